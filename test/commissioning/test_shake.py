"""The elasticity from a wrist sensor, against MuJoCo's rig, whose springs are known."""

import json
import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from simulated_wrist import DELAY, box_flags, cell_flags, logged, with_tool, write_table
from written_bags import BagWriter

from benchmarks.simulation.experiment import Experiment
from benchmarks.simulation.mounts import MOUNTS
from benchmarks.simulation.rig import Rig
from benchmarks.simulation.shaking import wrong_estimate
from benchmarks.simulation.wrist_sensor import Log, as_logged, felt_wrenches
from suction_grasp_totp import Gripper, InvalidInputError, fit_elasticity
from suction_grasp_totp.commissioning.recording.wrist import WristMotion
from suction_grasp_totp.commissioning.shake.findings import wary
from suction_grasp_totp.commissioning.shake.guess import Guess
from suction_grasp_totp.commissioning.shake.move import shake_move
from suction_grasp_totp.model.grasp.elasticity import pull_curve

SOFT = MOUNTS["soft"]
_STATES = ("times", "positions", "velocities", "accelerations")


def cut(move, end):
    return replace(move, **{name: getattr(move, name)[move.times <= end] for name in _STATES})


@pytest.fixture(scope="module")
def soft():
    cell = Experiment(SOFT, 1.1)
    trial, estimate = cell.trial(0, 0), wrong_estimate(SOFT, 3.0)
    gripper = replace(cell.gripper, elasticity=estimate, load_model="elastic")
    pose = trial.joint_names, trial.waypoints[0]
    move = shake_move(cell.robot, gripper, trial.box, *pose)
    move = cut(move, move.times[np.argmax(np.diff(move.times) > 0.5)])  # one stroke is quicker
    rig = Rig(cell.gripper, trial.box, SOFT)
    felt = felt_wrenches(rig, cell.arm.follow(move))
    assert not rig.leaked
    return SimpleNamespace(gripper=gripper, box=trial.box, move=move, felt=felt, pose=pose)


def test_the_command_finds_the_springs_behind_a_tool(soft, command, config_dir, tmp_path):
    gripper = with_tool(soft.gripper)
    times, positions, readings = logged(gripper, soft.move, soft.felt)
    writer = BagWriter().joint_states("/joint_states", times, soft.move.joint_names, positions)
    bag = writer.wrenches("/ft", times, readings, "sensor").write(tmp_path)
    flags = [*cell_flags(tmp_path, config_dir, gripper), *box_flags(soft.box), "--json"]
    outputs = ["-o", tmp_path / "fitted.yaml", "--plot", tmp_path / "fit.svg"]
    code, out, err = command("calibrate", "--shake", bag, *flags, *outputs)
    assert code == 0, err
    answer, fitted = json.loads(out), Gripper.from_yaml(tmp_path / "fitted.yaml")
    ((stretch, pull),) = fitted.elasticity.pull  # a plain spring gets no bend
    assert pull / stretch == pytest.approx(SOFT.slopes[0], rel=0.05)
    assert fitted.elasticity.shear_stiffness == pytest.approx(SOFT.slopes[0], rel=0.1)
    assert fitted.elasticity.damping_time == pytest.approx(SOFT.damping_time, rel=0.3)
    assert 0.1 <= fitted.elasticity.tolerance < 0.2
    assert replace(fitted, elasticity=gripper.elasticity) == gripper
    assert answer["delay"] == pytest.approx(DELAY, abs=0.002)
    assert answer["sensor_sign"] == "load" and not answer["undetermined"]
    assert "predicted" in (tmp_path / "fit.svg").read_text()


def test_a_bend_is_fitted_where_the_log_reaches_it(robot):
    mount = MOUNTS["bottoming"]
    cell = Experiment(mount, 1.3)
    trial = cell.trial(3, 0)
    move = cell.plan("elastic", trial)
    felt = felt_wrenches(Rig(cell.gripper, trial.box, mount), cell.arm.follow(move))
    log = as_logged(felt, np.random.default_rng(0))
    fit = fit_elasticity(robot, cell.gripper, trial.box, move, *log)  # with no estimate at all
    assert fit.gripper.load_model == "elastic"
    stretches, pulls = np.array([(0, 0), *fit.gripper.elasticity.pull]).T
    assert pulls[1] == pytest.approx(mount.pulls[1], rel=0.1)
    assert (np.diff(pulls) / np.diff(stretches))[-1] == pytest.approx(mount.slopes[-1], rel=0.1)


def test_a_bend_that_the_log_only_touches_is_softened_by_half(soft):
    bent = Guess(soft.gripper).bent(50.0, 1 / 16)
    slopes = pull_curve(wary(bent, reach=52.0).gripper().elasticity)[1]
    assert slopes[1] / slopes[0] == pytest.approx(1 / 4)
    assert wary(bent, reach=70.0) is None


def test_a_log_without_rocking_determines_nothing(soft, robot):
    times = np.arange(0, 1, 0.004)
    move = cut(soft.move.slowed(20), 1)
    rigid = WristMotion.along(robot, soft.gripper, move, times).wrenches(soft.box.body())
    noisy = rigid + np.random.default_rng(0).normal(0, 0.5, rigid.shape)
    fit = fit_elasticity(robot, soft.gripper, soft.box, move, times, noisy)
    assert fit.gripper == soft.gripper and "pull" in fit.undetermined
    assert any("does not determine" in warning for warning in fit.warnings)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t, w: (t, -w), "sign is reversed"),
        (lambda t, w: (t, w / 9.81), "times what the move needs"),
        (lambda t, w: (1000 * t, w), "in seconds"),
        (lambda t, w: (t[::-1], w), "must increase"),
        (lambda t, w: (t, w[:, :3]), "one for each time"),
        (lambda t, w: (t[:9], w[:9]), "at least 50"),
        (lambda t, w: (t.round(), w), "different times"),
        (lambda t, w: (t, np.vstack([w[:-1], np.full(6, 9.9e37)])), "rows that have no reading"),
    ],
)
def test_a_wrong_log_is_refused(soft, robot, spoil, message):
    log = spoil(*as_logged(soft.felt, np.random.default_rng(0)))
    with pytest.raises(InvalidInputError, match=message):
        fit_elasticity(robot, soft.gripper, soft.box, soft.move, *log)


def test_a_log_in_which_the_box_is_let_go_is_refused(soft, command, config_dir, tmp_path):
    felt = Log(soft.felt.times, soft.felt.wrenches * (soft.felt.times < 1)[:, None])
    columns = logged(soft.gripper, soft.move, felt)
    table = write_table(tmp_path / "log.csv", soft.move.joint_names, *columns)
    flags = [*cell_flags(tmp_path, config_dir, soft.gripper), *box_flags(soft.box)]
    code, _, err = command("calibrate", "--shake", table, *flags)
    assert code == 2 and re.search(r"at about 1\.[345] s", err)
    assert "needs --shake" in command("calibrate", "--pull", table, *flags)[2]


def test_the_offered_move_passes_the_check(soft, command, config_dir, tmp_path):
    names, pose = soft.pose
    (tmp_path / "pose.csv").write_text(f"{','.join(names)}\n{','.join(map(str, pose))}\n")
    flags = [*cell_flags(tmp_path, config_dir, soft.gripper)[:4], *box_flags(soft.box)]
    flags += ["--limits", config_dir / "joint_limits.yaml"]
    assert command("shake-move", tmp_path / "pose.csv", *flags, "-o", tmp_path / "a.yaml")[0] == 0
    assert command("check", tmp_path / "a.yaml", *flags)[0] == 0
