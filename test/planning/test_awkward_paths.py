from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from playback_check import assert_guarantees, play

from suction_grasp_totp import Robot, retime

AWKWARD = yaml.safe_load(
    (Path(__file__).parents[1] / "support" / "cases/awkward_paths.yaml").read_text()
)
NAMES = AWKWARD["joint_names"]
HOME = np.array([0.0, -0.5, 0.3, 1.6, 0.0, 1.2, 0.0])
JOINT1 = np.eye(7)[1]
FRAME = "suction_frame"


def s_curve(distance, velocity, acceleration, jerk):
    """The least time of a move from rest to rest, by bisection on its peak speed."""

    def ramp(speed):
        if speed * jerk > acceleration**2:
            return speed / acceleration + acceleration / jerk
        return 2 * np.sqrt(speed / jerk)

    low, high = 0.0, velocity
    for _ in range(100):
        speed = (low + high) / 2
        low, high = (speed, high) if speed * ramp(speed) < distance else (low, speed)
    return ramp(speed) + distance / speed


@pytest.mark.parametrize("case", AWKWARD["cases"], ids=lambda case: case["name"])
def test_reported_paths(case, robot, cell):
    trajectory = retime(robot, NAMES, case["waypoints"])
    assert_guarantees(cell, trajectory, case["waypoints"], FRAME)
    if "duration" in case:
        assert trajectory.duration == pytest.approx(case["duration"], rel=0.01)
        assert len(trajectory.times) == 1 or play(trajectory, 4000)[1].min() > -1e-9
    assert trajectory.duration <= 1.01 * case.get("at_most", np.inf)


@pytest.mark.parametrize("jerk", [20.0, 120.0, 3000.0, np.inf])
@pytest.mark.parametrize("distance", [0.05, 0.3, 1.0, 3.5])
@pytest.mark.parametrize("velocity_scaling", [1, 0.1, 0.001])
def test_a_straight_move_is_an_s_curve(distance, jerk, velocity_scaling, config_dir, cell):
    entry = {"has_acceleration_limits": True, "max_acceleration": 12, "has_effort_limits": False}
    entry |= {"has_jerk_limits": bool(np.isfinite(jerk)), "max_jerk": jerk}
    robot = Robot.from_urdf(config_dir / "robot.urdf", {"joint_limits": {"joint1": entry}})
    waypoints = [HOME, HOME + distance * JOINT1]
    trajectory = retime(robot, NAMES, waypoints, velocity_scaling=velocity_scaling)
    optimum = s_curve(distance, 3.3161 * velocity_scaling, 12, jerk)
    assert 0.999 <= trajectory.duration / optimum <= 1.01
    one_jerk = replace(cell, jerk={"joint1": jerk})
    assert_guarantees(
        one_jerk, trajectory, waypoints, FRAME, 100, velocity_scaling=velocity_scaling
    )


@pytest.mark.parametrize("size", [1e-300, 1e-15, 1e-9, 1e-6])
@pytest.mark.parametrize("tolerance", [0, 0.01])
def test_tiny_moves_end_exactly(size, tolerance, robot, cell):
    waypoints = HOME + size * np.eye(7)[0] * [[0], [1]]
    trajectory = retime(robot, NAMES, waypoints, path_tolerance=tolerance)
    assert_guarantees(cell, trajectory, waypoints, FRAME, path_tolerance=tolerance)
    assert 0 < trajectory.duration < 0.05


def test_noise_and_dwells_in_a_recording_cost_little(robot, cell):
    along = np.linspace(0, 1, 800)[:, None]
    clean = HOME + 0.6 * np.sin(3 * along * np.arange(1, 8) / 4)
    recorded = np.repeat(clean, np.where(np.arange(800) % 266 == 0, 300, 1), axis=0)
    recorded += np.random.default_rng(0).normal(size=recorded.shape) * 3e-4
    trajectory = retime(robot, NAMES, recorded)
    assert_guarantees(cell, trajectory, recorded, FRAME)
    assert trajectory.duration < 1.1 * retime(robot, NAMES, clean).duration


def test_tolerance_zero_stops_at_each_corner_and_warns_of_a_crawl(robot, cell):
    angles = np.linspace(0, 1, 14)[:, None]
    waypoints = HOME + np.sin(angles) * JOINT1 + (1 - np.cos(angles)) * np.eye(7)[2]
    trajectory = retime(robot, NAMES, waypoints, path_tolerance=0)
    assert_guarantees(cell, trajectory, waypoints, FRAME, path_tolerance=0)
    np.testing.assert_array_equal(trajectory.positions[~trajectory.velocities.any(1)], waypoints)
    assert "stops at 12 corners" in trajectory.warnings[0]
    assert not retime(robot, NAMES, waypoints[:3], path_tolerance=0).warnings


@pytest.mark.parametrize("tolerance", [1e-8, 1e-5, 1e-4, 1e-3])
def test_a_small_tolerance_is_never_much_slower_than_stopping(tolerance, robot, cell):
    waypoints = AWKWARD["cases"][4]["waypoints"]
    trajectory = retime(robot, NAMES, waypoints, path_tolerance=tolerance)
    assert_guarantees(cell, trajectory, waypoints, FRAME, path_tolerance=tolerance)
    assert trajectory.duration <= 1.001 * retime(robot, NAMES, waypoints, path_tolerance=0).duration


def test_a_long_path(robot, cell):
    waypoints = HOME + np.random.default_rng(1).uniform(-0.7, 0.7, (100, 7))
    trajectory = retime(robot, NAMES, waypoints)
    assert_guarantees(cell, trajectory, waypoints, FRAME)
    assert trajectory.velocities[1:-1].any(axis=1).all()
