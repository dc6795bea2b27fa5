"""What a trajectory could hide between the places at which it is sampled."""

from dataclasses import replace

import numpy as np
import pytest
from slide import SLIDE, URDF, slide

from suction_grasp_totp import Robot, Trajectory, check_trajectory, retime
from suction_grasp_totp.path.quintics import PiecewiseQuintic
from suction_grasp_totp.trajectory.cubic_hermite import CubicTrajectory, PiecewiseCubic

DENSE = np.linspace(0, 1, 2001)


@pytest.mark.parametrize("kind", [PiecewiseQuintic, PiecewiseCubic])
@pytest.mark.parametrize("order", [0, 1, 2])
def test_extremes_are_those_of_dense_samples(kind, order):
    states = np.random.default_rng(0).normal(size=(3, 2001, 1)) * [[[0.3]], [[1]], [[8]]]
    motion = kind(np.arange(2001.0), *states)
    values = np.vander(DENSE, 6 - order, increasing=True) @ motion.polynomials(order)[..., 0]
    low, high = motion.extremes(order)
    assert low[:, 0] == pytest.approx(values.min(axis=0), abs=1e-4)
    assert high[:, 0] == pytest.approx(values.max(axis=0), abs=1e-4)


def test_a_hump_of_speed_is_found_beside_a_lesser_one():
    # It leaves at 97.5% of the limit, and passes it within the first eighth of the segment.
    rising = Trajectory(["x"], [0, 1], [[0], [0.9]], [[1.95], [1.98]], [[3.5], [6.0]])
    speed = np.abs(rising.sample(DENSE)[1]).max()
    robot = Robot.from_urdf_string(URDF, default_max_acceleration=100)
    report = check_trajectory(robot, rising)
    assert speed > 2.004
    assert report.peak_usage["velocity"] == pytest.approx(speed / 2, abs=1e-5)
    assert "velocity limit" in report.violations[0]


def test_a_tool_cap_holds_on_a_segment_between_two_samples():
    cruise = Trajectory(["x"], [0, 1], [[0], [1]], [[1], [1]], [[0], [0]])
    cruise = replace(cruise, waypoint_times=[0, 0.4001, 0.4002, 1])
    report = check_trajectory(SLIDE, cruise, tool_link="tool", max_tool_speed=[2, 0.5, 2])
    assert "200.0% of its max_tool_speed" in report.violations[0]


def test_a_lone_waypoint_may_have_no_caps():
    assert slide(0, tool_link="tool", max_tool_speed=[]).duration == 0


def test_the_deviation_is_that_at_the_very_corner():
    robot = Robot.from_urdf_string(
        URDF.replace('<child link="tool"/>', '<child link="cart"/>').replace(
            "</robot>",
            """<link name="cart"/><joint name="y" type="prismatic"><parent link="cart"/>
            <child link="tool"/><axis xyz="0 1 0"/>
            <limit lower="-10" upper="10" velocity="2" effort="0"/></joint></robot>""",
        ),
        default_max_acceleration=8,
    )
    corner = [[-0.7, 0], [0, 0], [0, 1]]
    trajectory = retime(robot, ["x", "y"], corner, path_tolerance=0.1, shape_path=False)
    positions = trajectory.sample(np.linspace(0, trajectory.duration, 50_000))[0]
    farthest = np.abs(positions).min(axis=1).max()
    assert trajectory.tool.deviation == pytest.approx(farthest, rel=0.005)


def test_points_timed_for_cubics_are_played_as_the_named_controller_does():
    states = [[0], [0.2]], [[0], [0]], [[20], [0]]
    timed = CubicTrajectory(["x"], [0, 1], *states)
    assert check_trajectory(SLIDE, timed).ok
    assert check_trajectory(SLIDE, timed, controller="motoros2").ok
    for options in ({"controller": "joint_trajectory_controller"}, {"interpolation": "quintic"}):
        assert "acceleration limit" in check_trajectory(SLIDE, timed, **options).violations[0]
        without = replace(timed, accelerations=[[0], [0]])
        usage = check_trajectory(SLIDE, without, **options).peak_usage["velocity"]
        assert usage == pytest.approx(1.5 * 0.2 / 2)


def test_the_speed_of_a_lone_point_is_not_dropped_in_silence():
    report = check_trajectory(SLIDE, Trajectory(["x"], [0], [[0]], [[100]], [[0]]))
    assert any("lone point" in warning for warning in report.warnings)
