"""The monitor as a program without ROS uses it."""

import math

import pytest

from suction_grasp_totp import GraspMonitor, RetimingError


def test_a_reading_gives_the_margin_of_that_load(gripper):
    monitor = GraspMonitor(gripper)
    state = monitor.read([0, 0, 100, 0, 0, 0], gripper.frame, stamp=0.01, now=0.01)
    expected = gripper.assess([0, 0, -100, 0, 0, 0])
    assert state.grasp.min_margin == pytest.approx(expected.min_margin)
    assert state.grasp.min_margin < 1
    assert isinstance(monitor.read([math.nan] * 6, gripper.frame, 0.02, 0.02), RetimingError)
