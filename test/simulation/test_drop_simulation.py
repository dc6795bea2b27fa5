"""The library against the simulation, and the drop test that compares them."""

import json
import runpy
import subprocess
import sys
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pytest

from suction_grasp_totp import SolverError
from suction_grasp_totp.analysis.wrenches import box_wrenches

pytest.importorskip("mujoco", reason="the drop simulation needs it: pip install mujoco")

from benchmarks.simulation.carrying import carry
from benchmarks.simulation.convergence import least_rung
from benchmarks.simulation.experiment import Experiment, Result, Run
from benchmarks.simulation.layouts import make_gripper, with_suction
from benchmarks.simulation.mounts import MOUNTS
from benchmarks.simulation.planning import METHODS, plan
from benchmarks.simulation.report import as_text, summarize
from benchmarks.simulation.rig import Rig
from benchmarks.simulation.scene import BOX_DOFS, Resolution
from benchmarks.simulation.statics import CASES, LOADS, breaking_load, predicted_loads

ROOT = Path(__file__).resolve().parents[2]
FIRM = MOUNTS["firm"]


@pytest.fixture(scope="module")
def experiment():
    return Experiment(FIRM, safety_factor=1.25)


@pytest.mark.parametrize(
    ("case", "load"),
    [
        ("All cups", "peel about y"),
        ("Cups 0, 1 and 4 off", "pull 5 mm off centre"),
        ("Cups 0, 1 and 4 off", "twist"),
        ("Mixed cups", "peel at 45°"),
    ],
)
def test_linear_model_predicts_static_strength_from_the_safe_side(case, load):
    layout, active_cups = CASES[case]
    gripper = make_gripper(layout)
    predicted = predicted_loads(gripper, LOADS[load], active_cups)
    limit = min(predicted[m] for m in ("cup, linear", "slide", "rectangle twist", "cup twist"))
    assert limit <= breaking_load(gripper, LOADS[load], FIRM, active_cups) <= 1.15 * limit


@pytest.mark.parametrize("index", [0, 1], ids=["top", "side"])
def test_on_stiff_cups_the_box_feels_the_wrench_that_the_library_computes(experiment, index):
    robot, gripper, trial = experiment.robot, experiment.gripper, experiment.trial(0, index)
    box, step, span = trial.box.with_mass(3.0), 2e-4, 0.8
    trajectory = experiment.plan("none", trial)
    rig = Rig(gripper, box, FIRM.scaled(20), resolution=Resolution(step, armature=0.3))
    times = np.arange(0, span, step)
    felt = []
    for _ in islice(rig.play(experiment.arm.follow(trajectory, step)), 1, len(times) + 1):
        # A free joint's force is in the world's axes, its moment in the body's.
        force, moment = (rig.data.qfrc_constraint + rig.data.qfrc_actuator)[BOX_DOFS].reshape(2, 3)
        felt.append([*force @ rig.box.xmat.reshape(3, 3), *moment])
    expected = box_wrenches(robot, trajectory, gripper, box, times)
    error = np.abs(felt - expected)
    assert error[:, :3].max() < 0.02 * np.abs(expected[:, :3]).max()
    assert error[:, 3:].max() < 0.02 * np.abs(expected[:, 3:]).max()


def test_more_suction_never_loses_a_box(experiment):
    """The cups slide on this move. Without the seal's dwell, their hopping can open one."""
    trial = experiment.trial(0, 4)
    motion = experiment.arm.follow(experiment.plan("none", trial))
    failed = [
        any(carry(with_suction(experiment.gripper, share), trial.box, FIRM, motion))
        for share in (1.35, 1.45, 1.52, 1.563, 1.6)
    ]
    assert failed == [True, True, False, False, False]


def test_grasp_limits_save_a_box_that_joint_limits_drop(experiment):
    trial = experiment.trial(0, 0)
    result = experiment.run(trial, ("uniform", "adjusted"))
    motion = experiment.arm.follow(experiment.plan("none", trial))
    assert carry(experiment.gripper, trial.box, FIRM, motion).dropped
    assert not any(run.dropped for run in result.runs.values())
    assert result.fastest < result.runs["adjusted"].duration < result.runs["uniform"].duration


@pytest.mark.parametrize("start", ["hanging", "support"])
def test_elastic_timing_holds_a_rocking_box_that_linear_drops(start):
    experiment = Experiment(FIRM, safety_factor=1.1, springs="misjudged", start=start)
    runs = experiment.run(experiment.trial(0, 4), ("linear", "elastic")).runs
    assert [run.dropped for run in runs.values()] == [True, False]


def test_elastic_data_sheet_is_the_mount_and_not_the_trial():
    sheet = MOUNTS["bottoming"].data_sheet(tolerance=0.2)
    assert np.array(sheet.pull) == pytest.approx(
        np.array([[0.000222, 47.19], [0.006243, 118.6]]), rel=1e-3
    )
    assert (sheet.damping_time, sheet.tolerance) == (0.002, 0.2)
    bellows = MOUNTS["bellows"].data_sheet(tolerance=0.2)
    assert len(bellows.shear_stiffness) == len(bellows.pull)


def test_misjudged_springs_err_both_ways_within_their_bounds(experiment):
    misjudged = replace(experiment, springs="misjudged", tolerance=0.2)
    trials = [experiment.trial(0, index) for index in range(100)]
    mounts = [misjudged.true_mount(trial) for trial in trials]
    stiffness = np.array([mount.slopes[0] for mount in mounts]) / FIRM.slopes[0]
    damping = np.array([mount.damping_time for mount in mounts]) / FIRM.damping_time
    assert 0.8 <= stiffness.min() < 0.83 and 1.17 < stiffness.max() <= 1.2
    assert 0.5 <= damping.min() < 0.55 and 1.8 < damping.max() <= 2
    assert experiment.true_mount(trials[0]) == FIRM


@pytest.mark.parametrize("guess", [-20, 6, 7, 8, 40])
def test_the_least_rung_is_found_from_any_guess(guess):
    assert least_rung(lambda rung: rung >= 7, guess) == 7


def test_a_refusal_is_tried_at_rest(experiment):
    trial = experiment.trial(0, 1)
    result = experiment.run(replace(trial, box=trial.box.with_mass(200)), ["linear"])
    assert result.runs == {"linear": None}
    assert result.holds_at_rest is False


def test_a_solver_error_is_kept_and_is_no_refusal(experiment, monkeypatch):
    def give_up_on_linear(method, *arguments, **options):
        if method == "linear":
            raise SolverError("It gave up.")
        return plan(method, *arguments, **options)

    monkeypatch.setattr("benchmarks.simulation.experiment.plan", give_up_on_linear)
    summary = summarize([experiment.run(experiment.trial(0, 0), ["linear"])])
    assert (summary["solver_errors"], summary["refused"]) == ({"linear": 1}, {"linear": 0})
    assert "It gave up." in as_text(summary)


def test_summary_keeps_refusals_apart_from_drops():
    held, dropped = Run(3.0, False, False), Run(1.0, True, True)
    loads = {"linear": 8.0, "elastic": None}, {"linear": np.inf, "elastic": 8.0}
    summary = summarize(
        [
            Result("top", 10.0, 1.0, {"none": dropped, "linear": held}, loads[0], limit=2.0),
            Result("side", 10.0, 1.0, {"none": dropped, "linear": None}, loads[1], None, True),
        ]
    )
    assert summary["dropped"] == {"none": 2, "linear": 0}
    assert summary["refused"] == summary["refused_needlessly"] == {"none": 0, "linear": 1}
    assert summary["duration_ratio"] == {"none": 1.0, "linear": 3.0}
    assert summary["time_over_limit"] == {"none": None, "linear": {"mean": 0.5, "worst": 0.5}}
    assert summary["scores"]["linear"]["true_negative_ratio"] == 0.5
    assert summary["scores"]["elastic"]["true_negative_ratio"] == 0.5  # no answer is a miss
    assert "50.0%" in as_text(json.loads(json.dumps(summary, allow_nan=False)))


def drop_test(*arguments):
    command = [sys.executable, "-m", "benchmarks", "drop_test", *arguments]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)


def test_command_tries_every_method_with_elastic_among_them():
    done = drop_test("--trials", "1", "--layout", "mixed", "--mount", "bellows", "--json")
    assert done.returncode == 0, done.stderr
    report = json.loads(done.stdout)
    assert tuple(report["dropped"]) == METHODS
    assert "elastic" in report["dropped"] and "elastic" in report["scores"]


def test_command_prints_json_that_the_seed_decides_in_any_process(experiment):
    flags = "--trials 2 --seed 3 --safety-factor 1.25 --methods adjusted --jobs 2 --json"
    done = drop_test(*flags.split())
    assert done.returncode == 0, done.stderr
    assert "2/2 trials" in done.stderr
    again = experiment.run(experiment.trial(3, 1), ["adjusted"])
    reported = json.loads(done.stdout)["results"][1]["runs"]["adjusted"]
    assert reported == again.runs["adjusted"]._asdict()


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["--trials", "0"], "--trials must be"),
        (["--safety-factor", "0.5"], "at least 1"),
        (["--tolerance", "20"], "--tolerance must be"),
    ],
)
def test_command_explains_bad_arguments(arguments, complaint, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["benchmarks", "drop_test", *arguments])
    with pytest.raises(SystemExit) as stop:
        runpy.run_module("benchmarks", run_name="__main__")
    assert stop.value.code
    assert complaint in f"{capsys.readouterr().err}{stop.value.code}"
