"""The simulation against hand calculations, and the library against the simulation."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from suction_grasp_totp import Box, Compliance
from suction_grasp_totp.retiming.check import box_wrenches

pytest.importorskip("mujoco", reason="the drop simulation needs MuJoCo: pip install mujoco")
ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT))

from benchmarks.simulation.arm import Motion  # noqa: E402
from benchmarks.simulation.experiment import Experiment, Result, Run  # noqa: E402
from benchmarks.simulation.planning import METHODS, plan  # noqa: E402
from benchmarks.simulation.report import as_text, summarize  # noqa: E402
from benchmarks.simulation.rig import Rig, carry  # noqa: E402
from benchmarks.simulation.scene import MOUNTS, TIME_STEP, Mount  # noqa: E402
from benchmarks.simulation.statics import (  # noqa: E402
    LAYOUTS,
    LOADS,
    breaking_load,
    predicted_loads,
)

FIRM = MOUNTS["firm"]
SUCTION = 8 * 118.6  # N
FACING_DOWN = [0, 0, 1, 0, 1, 0, 0]


@pytest.fixture(scope="module")
def experiment():
    return Experiment(FIRM, safety_factor=1.25)


@pytest.mark.parametrize(
    ("load", "by_hand"),
    [
        ("pull", SUCTION),
        ("shear along x", 0.7 * SUCTION),
        ("shear at 45°", 0.7 * SUCTION),
        ("twist", 0.7 * SUCTION * (np.hypot(0.12, 0.05) + np.hypot(0.04, 0.05)) / 2),
    ],
)
def test_static_strength_is_suction_and_coulomb_friction(gripper, load, by_hand):
    assert breaking_load(gripper, LOADS[load], FIRM) == pytest.approx(by_hand, rel=0.04)


@pytest.mark.parametrize("active_cups", LAYOUTS.values(), ids=LAYOUTS)
@pytest.mark.parametrize("load", ["pull 5 mm off centre", "peel about y", "peel at 45°", "twist"])
def test_linear_model_predicts_static_strength_from_the_safe_side(gripper, load, active_cups):
    predicted = predicted_loads(gripper, LOADS[load], active_cups)
    limit = min(predicted[m] for m in ("cup, linear", "slide", "rectangle twist", "cup twist"))
    assert limit <= breaking_load(gripper, LOADS[load], FIRM, active_cups) <= 1.1 * limit


def test_a_stop_resists_peel_better(gripper):
    soft, stopped = (
        breaking_load(gripper, LOADS["peel about y"], MOUNTS[name])
        for name in ("soft", "bottoming")
    )
    assert stopped > 1.2 * soft


def test_simulation_ignores_the_model_settings(gripper):
    other = replace(gripper, compliance=Compliance((3, 1, 9)), load_model=None, safety_factor=4)
    first, second = (breaking_load(g, LOADS["peel about x"], FIRM) for g in (gripper, other))
    assert first == second


def test_an_opened_seal_stays_open(gripper):
    rig = Rig(gripper, Box(size=(0.4, 0.3, 0.2), mass=20), FIRM)
    rig.model.opt.gravity[:] = 0
    rig.data.xfrc_applied[-1, 4] = 100  # N m, well over what it takes
    for _ in range(100):
        rig.advance()
        if rig.leaked:
            break
    opened = rig.data.ctrl == 0
    assert 0 < opened.sum() < 8
    rig.data.xfrc_applied[-1] = [0, 0, -500, 0, 0, 0]  # press it back on
    for _ in range(50):
        rig.advance()
    assert not rig.data.ctrl[opened].any()


@pytest.mark.parametrize(("share", "dropped"), [(0.95, False), (1.05, True)])
def test_a_lift_drops_the_box_when_newton_says(gripper, share, dropped):
    mass, frequency = 40.0, 4.0  # kg, rad/s
    peak = share * SUCTION / mass - 9.81
    times = np.arange(0, 2 * np.pi / frequency, TIME_STEP)
    poses = np.tile(np.array(FACING_DOWN, dtype=float), (len(times), 1))
    # Twice the integral of peak (1 - cos(frequency t)) / 2.
    poses[:, 2] += peak / 2 * (times**2 / 2 + (np.cos(frequency * times) - 1) / frequency**2)
    box = Box(size=(0.4, 0.3, 0.2), mass=mass)
    assert carry(gripper, box, FIRM, Motion(poses)).dropped == dropped


@pytest.mark.parametrize("index", [0, 1], ids=["top", "side"])
def test_on_stiff_cups_the_box_feels_the_wrench_that_the_library_computes(experiment, index):
    robot, gripper, trial = experiment.robot, experiment.gripper, experiment.trial(0, index)
    box, step = trial.box.with_mass(3.0), 2e-4
    trajectory = plan("none", robot, gripper, trial, box)
    rig = Rig(gripper, box, Mount(stretch=1e-4), time_step=step)
    felt = []
    for _ in rig.play(experiment.arm.follow(trajectory, step)):
        # A free joint's force is in the world's axes, its moment in the body's.
        force, moment = (rig.data.qfrc_constraint + rig.data.qfrc_actuator)[-6:].reshape(2, 3)
        felt.append([*force @ rig.box.xmat.reshape(3, 3), *moment])
    times = np.arange(0, trajectory.duration, step)
    expected = box_wrenches(robot, trajectory, gripper, box, times)
    error = np.abs(felt[1 : len(times) + 1] - expected)
    assert error[:, :3].max() < 0.02 * np.abs(expected[:, :3]).max()
    assert error[:, 3:].max() < 0.02 * np.abs(expected[:, 3:]).max()


@pytest.mark.parametrize("index", [0, 13], ids=["top", "side"])
def test_grasp_limits_save_a_box_that_joint_limits_drop(experiment, index):
    runs = experiment.run(experiment.trial(0, index), ("none", "uniform", "adjusted")).runs
    assert [run.dropped for run in runs.values()] == [True, False, False]
    assert runs["none"].duration < runs["adjusted"].duration < runs["uniform"].duration


@pytest.mark.parametrize(("stretch", "dropped"), [(FIRM.stretch, True), (FIRM.stretch / 8, False)])
def test_a_move_at_the_rigid_limit_drops_a_box_that_can_rock(experiment, stretch, dropped):
    gripper, trial = replace(experiment.gripper, safety_factor=1.0), experiment.trial(0, 4)
    trajectory = plan("linear", experiment.robot, gripper, trial, trial.box)
    motion = experiment.arm.follow(trajectory, TIME_STEP / 4)
    assert carry(gripper, trial.box, Mount(stretch), motion).dropped == dropped


def test_summary_keeps_refusals_apart_from_drops():
    held, dropped = Run(3.0, False, False), Run(1.0, True, True)
    summary = summarize(
        [
            Result("top", 10.0, {"none": dropped, "linear": held}, {"linear": 8.0}, 2.0),
            Result("side", 10.0, {"none": dropped, "linear": None}, {"linear": np.inf}, None),
        ]
    )
    assert summary["dropped"] == {"none": 2, "linear": 0}
    assert summary["refused"] == {"none": 0, "linear": 1}
    assert summary["time_over_limit"] == {"none": None, "linear": {"mean": 0.5, "worst": 0.5}}
    assert summary["scores"]["linear"]["true_negative_ratio"] == 0.5
    assert "50.0%" in as_text(json.loads(json.dumps(summary, allow_nan=False)))


def drop_test(*arguments):
    command = [sys.executable, "benchmarks/drop_test.py", *arguments]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)


def test_command_prints_json_that_the_seed_decides(experiment):
    done = drop_test("--trials", "2", "--seed", "3", "--safety-factor", "1.25", "--json")
    assert done.returncode == 0, done.stderr
    report = json.loads(done.stdout)
    assert tuple(report["dropped"]) == METHODS
    assert "2/2 trials" in done.stderr
    again = experiment.run(experiment.trial(3, 1), ["adjusted"])
    assert report["results"][1]["runs"]["adjusted"] == again.runs["adjusted"]._asdict()


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [(["--trials", "0"], "--trials must be"), (["--safety-factor", "0.5"], "at least 1")],
)
def test_command_explains_bad_arguments(arguments, complaint):
    done = drop_test(*arguments)
    assert done.returncode != 0
    assert complaint in done.stderr
    assert "Traceback" not in done.stderr
