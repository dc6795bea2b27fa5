import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from suction_grasp_totp import (
    Box,
    Cup,
    ErrorCode,
    InfeasibleError,
    RetimingError,
    Trajectory,
    check_trajectory,
    retime,
)

START = [0.0, -0.5, 0.3, 1.6, 0.0, 1.2, 0.0]
GOAL = [0.0, 0.5, 0.3, 1.6, 0.0, 1.2, 0.0]
NAMES = ["turntable", *(f"joint{i}" for i in range(1, 7))]
BOX = Box((0.4, 0.3, 0.25), 8)


def changed(index, value):
    return [START, [*GOAL[:index], value, *GOAL[index + 1 :]]]


@pytest.mark.parametrize(
    ("names", "waypoints", "message"),
    [
        (NAMES, changed(2, np.nan), "Point 1 .* nan for joint2"),
        (NAMES, changed(2, np.inf), "Point 1 .* inf for joint2"),
        (NAMES, changed(3, "up"), "Point 1 .* up for joint3"),
        (NAMES, changed(3, None), "Point 1 .* None for joint3"),
        (NAMES, [START, GOAL[:-1]], "Point 1 .* 6 position"),
        (NAMES, START, "Point 0 .* 1 position"),
        (NAMES, [], "at least one point"),
        (NAMES, None, "at least one point"),
        (NAMES, changed(5, 2.6), r"Point 1 .* joint5 at 2.6, outside its limits \[.*\]\.$"),
        (NAMES, np.degrees([START, GOAL]), "in degrees"),
        ([*NAMES[:-1], "joint_6"], [START], "'joint_6'. Did you mean 'joint6'"),
        ([*NAMES[:-1], "joint5"], [START], "joint5 twice"),
        (set(NAMES), [START], "list of joint names"),
        (NAMES, changed(3, 1j), "Point 1 .* 1j for joint3"),
        ("joint1", [[0]], "list of joint names"),
    ],
)
def test_bad_paths(names, waypoints, message, robot):
    with pytest.raises(RetimingError, match=message) as refusal:
        retime(robot, names, waypoints)
    assert refusal.value.code == ErrorCode.INVALID_PATH


@pytest.mark.parametrize(
    ("options", "code", "message"),
    [
        ({"start_velocities": np.eye(7)[4]}, "INVALID_PATH", "start cannot be absorbed"),
        ({"path_tolerance": -1}, "INVALID_OPTION", "path_tolerance"),
        ({"path_tolerance": np.nan}, "INVALID_OPTION", "path_tolerance"),
        ({"velocity_scaling": 1.5}, "INVALID_OPTION", "velocity_scaling"),
        ({"sample_period": 1e-4}, "INVALID_OPTION", "sample_period"),
        ({"unwrap_continuous": "false"}, "INVALID_OPTION", "True or False"),
        ({"solver": "best"}, "INVALID_OPTION", "solver"),
        ({"fixed_positions": {"rail": 0}}, "INVALID_OPTION", "no movable joint 'rail'"),
        ({"fixed_positions": {"joint1": 90}}, "INVALID_OPTION", "radians"),
        ({"active_cups": [False] * 8}, "INVALID_GRIPPER", "No cup is active"),
        ({"active_cups": [0, 1, 2, 3, 4, 5, 6, 7]}, "INVALID_GRIPPER", "8 booleans"),
        ({"gripper": None}, "INVALID_GRIPPER", "needs a gripper"),
        ({"velocity_scaling": 1e-9}, "TOO_LARGE", "would last"),
        ({"velocity_scaling": 1e-300}, "TOO_LARGE", "would last"),
        ({"acceleration_scaling": 1e-300}, "TOO_LARGE", "would last"),
        ({"velocity_scaling": 1e-4, "sample_period": 1e-3}, "TOO_LARGE", "points"),
    ],
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_bad_options(options, code, message, robot, gripper):
    with pytest.raises(RetimingError, match=message) as refusal:
        retime(robot, NAMES, [START, GOAL], **{"gripper": gripper, "box": BOX, **options})
    assert refusal.value.code == ErrorCode[code]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mass": 0}, "mass must be positive"),
        ({"mass": None}, "mass must be a finite number"),
        ({"size": (0.4, 0, 0.2)}, "size must be positive"),
        ({"size": (400, 300, 250)}, "millimetres"),
        ({"center": (0, 0)}, "3 finite numbers"),
        ({"orientation": (0, 0, 0, 0)}, "unit quaternion"),
        ({"inertia": np.diag([1, 1, 5])}, "No body has"),
        ({"mass_tolerance": 10}, "a fraction"),
        ({"inertia_factor": 0.5}, "at least 1"),
    ],
)
def test_bad_boxes(change, message):
    with pytest.raises(RetimingError, match=message) as refusal:
        replace(BOX, **change)
    assert refusal.value.code == ErrorCode.INVALID_BOX


def test_bad_grippers(robot, gripper):
    with pytest.raises(RetimingError, match="off the lip plane"):
        Cup((0, 0, 0.01), 0.03, 100)
    with pytest.raises(RetimingError, match="millimetres"):
        Cup((0, 0, 0), 30, 100)
    with pytest.raises(RetimingError, match="Cups 0 and 8"):
        replace(gripper, cups=gripper.cups + gripper.cups[:1])
    with pytest.raises(RetimingError, match="six finite numbers"):
        gripper.assess([0, 0, np.nan, 0, 0, 0])
    with pytest.raises(RetimingError, match="Did you mean 'suction_frame'"):
        retime(robot, NAMES, [START], gripper=replace(gripper, frame="suction"), box=BOX)


def test_too_many_waypoints_or_stops_are_refused(robot):
    with pytest.raises(RetimingError, match="limit is 100000"):
        retime(robot, NAMES, np.tile(START, (100_001, 1)))
    with pytest.raises(RetimingError, match="more than 5000 corners"):
        retime(robot, NAMES, [START, GOAL] * 2600, path_tolerance=0)


def test_a_box_that_fails_at_rest_is_refused_with_place_cause_and_load(robot, gripper):
    # The tool turns from pointing down, through level at the middle waypoint, and back.
    down = np.array([0, 0, 0.3, 1.6, 0, np.pi - 1.9, 0])
    level = down - np.pi / 2 * np.eye(7)[5]
    linear, box = replace(gripper, load_model="linear"), Box((0.4, 0.3, 0.6), 40)
    with pytest.raises(InfeasibleError, match=r"even at rest.*loses suction") as refusal:
        retime(robot, NAMES, [down, level, down], gripper=linear, box=box)
    error = pickle.loads(pickle.dumps(refusal.value))
    assert error.code == ErrorCode.GRASP_INFEASIBLE
    assert 0.5 < error.path_position < 1.5
    assert error.cause.startswith("cup ")

    def held(mass):
        return retime(robot, NAMES, [down, level, down], gripper=linear, box=box.with_mass(mass))

    assert held(0.99 * error.max_load).min_margin >= 0
    with pytest.raises(InfeasibleError):
        held(1.01 * error.max_load)
    with pytest.raises(InfeasibleError, match="at waypoint 0"):
        retime(robot, NAMES, [level], gripper=linear, box=box)


def test_the_check_names_what_a_trajectory_breaks(robot, gripper):
    good = retime(robot, NAMES, [START, GOAL])
    assert check_trajectory(robot, good, gripper=gripper, box=BOX).ok
    (too_fast,) = check_trajectory(robot, good.slowed(0.9988)).violations
    assert "joint1" in too_fast
    assert "jerk" in too_fast
    heavy = check_trajectory(robot, good, gripper=gripper, box=BOX.with_mass(40))
    assert any("grasp fails" in violation for violation in heavy.violations)
    shifted = replace(good, positions=good.positions + 2.7 * np.eye(7)[1])
    assert "joint1 passes its position limit" in check_trajectory(robot, shifted).violations[0]


def test_even_spacing_does_not_hide_jerk(robot):
    stop_and_go = START + 0.05 * np.arange(4)[:, None] * np.eye(7)[1]
    trajectory = Trajectory(NAMES, 0.2 * np.arange(4), stop_and_go, *np.zeros((2, 4, 7)))
    assert "jerk" in check_trajectory(robot, trajectory).violations[0]


def test_importing_the_package_loads_no_scipy(config_dir):
    code = "import sys, suction_grasp_totp; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=config_dir.parent).returncode == 0
