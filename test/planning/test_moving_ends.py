from dataclasses import replace

import numpy as np
import pytest
from playback_check import assert_guarantees
from slide import PUSH, SPEED, change_time, cruise_time, slide

from suction_grasp_totp import ErrorCode, InvalidInputError, check_trajectory, retime
from suction_grasp_totp.planning.inputs.point_rates import PointRates


def heading(start, end):
    return (end - start) / np.linalg.norm(end - start)


@pytest.mark.parametrize("first", [0.01, 0.2, 1.0, SPEED])
@pytest.mark.parametrize("last", [0.0, 0.6, SPEED])
def test_a_slide_takes_the_closed_form_time(first, last):
    trajectory = slide(0, 1.5, start_velocities=[first], end_velocities=[last])
    assert trajectory.duration == pytest.approx(cruise_time(1.5, SPEED, first, last), rel=0.01)
    assert trajectory.velocities[[0, -1], 0].tolist() == [first, last]


def test_a_start_in_the_middle_of_a_ramp_goes_on_as_the_whole_move_does():
    whole = slide(0, 2)
    q, v, a = (x[0] for x in whole.sample(0.15))
    rest = slide(q[0], 2, start_velocities=v, start_accelerations=a)
    assert a[0] > 0.99 * PUSH
    assert rest.duration == pytest.approx(whole.duration - 0.15, rel=0.005)


@pytest.mark.parametrize("options", [{}, {"sample_period": 0.01}, {"controller": "motoros2"}])
def test_a_start_that_points_off_the_path_swerves(robot, cell, gripper, job, options):
    points = job.corners
    ends = {
        "start_velocities": 0.5 * heading(*points[:2]) + 0.04,
        "start_accelerations": np.full(7, -0.2),
        "end_velocities": 0.3 * heading(*points[-2:]),
    }
    options = options | ends | {"gripper": gripper, "box": replace(job.box, mass=13)}
    trajectory = retime(robot, job.joint_names, points, **options)
    assert_guarantees(cell, trajectory, points, gripper.frame, 800, **options)
    assert any("ends moving" in warning for warning in trajectory.warnings)


def test_a_rocking_box_takes_a_moving_start(robot, elastic, job):
    grasp = {"gripper": elastic, "box": replace(job.box, mass=16)}
    start = 0.5 * heading(*job.corners[:2])
    trajectory = retime(robot, job.joint_names, job.corners, start_velocities=start, **grasp)
    assert (trajectory.velocities[0] == start).all()
    assert check_trajectory(robot, trajectory, **grasp).ok


def test_a_start_backwards_turns_within_the_tolerance():
    trajectory = slide(0, 1, start_velocities=[-0.2], path_tolerance=0.02)
    assert -0.02 <= trajectory.sample(np.linspace(0, 0.3, 300))[0].min() < -0.005


def test_a_refusal_says_by_how_much():
    braking = SPEED * change_time(SPEED) / 2  # with the acceleration back at 0, a little less
    with pytest.raises(
        InvalidInputError, match=r"beyond the path\. The tolerance is 0.01"
    ) as error:
        slide(0, 0.1, start_velocities=[SPEED])
    assert error.value.code == ErrorCode.INVALID_PATH
    assert error.value.value == pytest.approx(braking - 0.1, rel=0.02)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"start_velocities": [3]}, "150.0% of its limit"),
        ({"end_velocities": [1.5], "velocity_scaling": 0.5}, "end, x has the velocity"),
        ({"start_velocities": [1.9], "start_accelerations": [8]}, "bound to reach"),
        ({"start_velocities": [-1]}, "beyond the path"),
        ({"end_velocities": [-1]}, "getting up to that speed"),
        (
            {"start_velocities": [1], "max_tool_speed": 0.5, "tool_link": "tool"},
            "200.0% of its max",
        ),
        ({"start_velocities": [1, 2]}, "start_velocities must be 1"),
    ],
)
def test_impossible_ends_are_refused(options, words):
    with pytest.raises(InvalidInputError, match=words):
        slide(0, 1, **options)


@pytest.mark.parametrize(
    ("rates", "given", "options", "warned"),
    [
        (PointRates([1], [2]), {}, ["start_velocities", "start_accelerations"], 0),
        (PointRates([0], [2], [3]), {}, ["end_velocities"], 0),
        (PointRates([0], [5], [0], True), {}, [], 0),
        (PointRates([0], [5], [3], True), {}, [], 1),
        (PointRates([1], [2], [0], True), {}, ["start_velocities", "start_accelerations"], 1),
        (PointRates([1], [2]), {"start_velocities": [0]}, [], 1),
    ],
)
def test_the_velocities_of_an_old_timing_are_not_misread(rates, given, options, warned):
    ends, warnings = rates.ends(given)
    assert (list(ends), len(warnings)) == (options, warned)
