from dataclasses import replace

import numpy as np
import pytest
from playback_check import assert_guarantees
from slide import SPEED, cruise_time, slide

from suction_grasp_totp import InvalidInputError, check_trajectory, retime


def test_stops_and_pauses_add_up():
    trajectory = slide(0, 1, 1, 2, stop_at=[0, 2, 3], pauses=[0.1, 0.5, 0.2])
    leg = cruise_time(1, SPEED)
    assert trajectory.duration == pytest.approx(2 * leg + 0.8, rel=0.003)
    assert trajectory.waypoint_times == pytest.approx(
        [0, *[0.1 + leg] * 2, 0.6 + 2 * leg], rel=0.003
    )
    pauses = [span.end - span.start for span in trajectory.limited_by if span.kind == "pause"]
    assert pauses == pytest.approx([0.1, 0.5, 0.2])


@pytest.mark.parametrize("period", [None, 0.008])
def test_the_arm_stands_exactly_at_a_stop(robot, cell, gripper, job, period):
    options = {"gripper": gripper, "box": job.box, "sample_period": period}
    trajectory = retime(robot, job.joint_names, job.corners, stop_at=[2], pauses=0.3, **options)
    assert_guarantees(cell, trajectory, job.corners, gripper.frame, 800, **options)
    q, v, _ = trajectory.sample(trajectory.waypoint_times[2] + np.linspace(0, 0.3, 7))
    np.testing.assert_allclose(q, np.tile(job.corners[2], (7, 1)), atol=1e-12)
    np.testing.assert_allclose(v, 0, atol=1e-12)


def test_the_swing_is_followed_through_a_pause(robot, elastic, job):
    grasp = {"gripper": elastic, "box": replace(job.box, mass=16)}
    trajectory = retime(robot, job.joint_names, job.corners, stop_at=[2], pauses=0.05, **grasp)
    assert {"cup", "slip"} & {span.kind for span in trajectory.limited_by}
    assert check_trajectory(robot, trajectory, **grasp).ok


@pytest.mark.parametrize(
    "options",
    [{}, {"start_velocities": [0.4]}, {"end_velocities": [0.4]}, {"stop_at": [1], "pauses": 1}],
)
def test_min_duration_is_met_and_hardly_passed(options):
    trajectory = slide(0, 1, 2, min_duration=4, **options)
    assert 4 <= trajectory.duration < 4.001
    assert "min_duration" in {span.kind for span in trajectory.limited_by}


def test_min_duration_changes_no_longer_move_and_makes_a_standing_one_wait():
    assert slide(0, 2, min_duration=0.5).duration == slide(0, 2).duration
    assert slide(1, min_duration=0.5).duration == 0.5


def test_min_duration_keeps_a_rocking_box(robot, elastic, job):
    grasp = {"gripper": elastic, "box": replace(job.box, mass=16)}
    trajectory = retime(robot, job.joint_names, job.corners, min_duration=2, **grasp)
    assert 2 <= trajectory.duration < 2.02
    assert check_trajectory(robot, trajectory, **grasp).ok


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"stop_at": [3]}, "from 0 to 2"),
        ({"stop_at": [1, 1]}, "each once"),
        ({"stop_at": [0.5]}, "from 0 to 2"),
        ({"pauses": 1}, "Name the stops"),
        ({"stop_at": [1], "pauses": [1, 2]}, "2 pauses"),
        ({"stop_at": [1], "pauses": -1}, "A pause"),
        ({"stop_at": [0], "start_velocities": [1]}, "Leave one of them out"),
        ({"min_duration": -1}, "min_duration"),
    ],
)
def test_bad_stops_are_refused(options, words):
    with pytest.raises(InvalidInputError, match=words):
        slide(0, 1, 2, **options)


def test_a_path_that_never_leaves_its_tolerance_keeps_its_times():
    assert slide(0, 0.001, 0, min_duration=2).duration == 2
    assert slide(0, 0.001, 0, stop_at=[2], pauses=2).duration == 2
    twitching = slide(0, 1, 1.001, 1, 2, stop_at=[1, 3], pauses=[1, 2])
    assert twitching.duration == pytest.approx(3 + 2 * slide(0, 1).duration)


def test_one_waypoint_takes_a_limit_for_each_of_no_segments():
    assert slide(1, max_tool_speed=[], tool_link="tool").duration == 0


def test_a_stop_may_be_an_array_of_no_dimension():
    paused = slide(0, 1, 2, stop_at=np.array(1), pauses=np.array(0.5))
    assert paused.duration == slide(0, 1, 2, stop_at=[1], pauses=[0.5]).duration


@pytest.mark.parametrize("stop_at", [{1: 0.5}, [1, np.array([1, 2])]])
def test_stops_that_are_no_list_of_indices_are_refused(stop_at):
    with pytest.raises(InvalidInputError, match="stop_at takes waypoints"):
        slide(0, 1, 2, stop_at=stop_at)
