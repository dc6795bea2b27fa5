from dataclasses import replace

import numpy as np
import pytest
from random_moves import assert_resumed
from slide import SLIDE, SPEED, change_time, cruise_time, slide

from suction_grasp_totp import (
    ErrorCode,
    InfeasibleError,
    InvalidInputError,
    Trajectory,
    check_trajectory,
    resume,
    retime,
)
from suction_grasp_totp.example import load_jobs


@pytest.mark.parametrize("period", [None, 0.004])
def test_a_slow_slide_speeds_up_in_the_closed_form_time(period):
    old = slide(0, 4, velocity_scaling=0.25, sample_period=period)
    new = resume(SLIDE, old, 1.0)
    left = 4 - old.sample(1.0)[0].item()
    assert new.duration - 1 == pytest.approx(cruise_time(left, SPEED, first=0.5), rel=0.02)
    assert (new.limited_by[0].kind, new.limited_by[0].end) == ("unchanged", pytest.approx(1, 0.01))
    assert not period or set(np.diff(new.times_ns)) == {4_000_000}


def test_a_stop_takes_the_closed_form_time():
    stopped = resume(SLIDE, slide(0, 4), 1.0, stop=True)
    assert stopped.duration - 1 == pytest.approx(change_time(SPEED), rel=0.02)
    assert not stopped.velocities[-1].any()
    assert not stopped.accelerations[-1].any()


def test_a_lighter_box_speeds_up_on_the_same_curve(robot, cell, gripper, job):
    old = retime(
        robot, job.joint_names, job.corners, gripper=gripper, box=replace(job.box, mass=20)
    )
    grasp = {"gripper": gripper, "box": replace(job.box, mass=6)}
    new = resume(robot, old, 0.31, **grasp)
    assert_resumed(cell, old, new, 0.31, gripper.frame, 800, **grasp)
    assert new.duration < 0.9 * old.duration
    places = (x.sample(x.waypoint_times)[0] for x in (old, new))
    np.testing.assert_allclose(*places, atol=1e-4)


def test_a_failed_cup_slows_the_rest(robot, cell, gripper, job):
    grasp = {"gripper": gripper, "box": replace(job.box, mass=11)}
    old = retime(robot, job.joint_names, job.corners, **grasp)
    grasp["active_cups"] = np.arange(8) != 3
    assert not check_trajectory(robot, old, **grasp).ok
    new = resume(robot, old, 0.02, **grasp)
    assert_resumed(cell, old, new, 0.02, gripper.frame, 800, **grasp)
    assert new.duration > old.duration


def test_a_box_that_is_already_failing_is_refused(robot, gripper, job):
    old = retime(robot, job.joint_names, job.corners)
    report = check_trajectory(robot, old, gripper=gripper, box=job.box)
    worst = report.times[report.grasp.min_margin.argmin()]
    with pytest.raises(InfeasibleError, match="cannot be absorbed") as refusal:
        resume(robot, old, worst, gripper=gripper, box=job.box)
    assert refusal.value.code == ErrorCode.GRASP_INFEASIBLE


@pytest.mark.parametrize("model", ["adjusted", "elastic"])
def test_a_stop_keeps_the_box(robot, cell, gripper, elastic, job, model):
    grasp = {"gripper": elastic if model == "elastic" else gripper, "box": job.box}
    old = retime(robot, job.joint_names, job.dense, velocity_scaling=0.5, **grasp)
    new = resume(robot, old, 0.7, stop=True, **grasp)
    assert check_trajectory(robot, new, **grasp).ok
    assert_resumed(cell, old, new, 0.7, gripper.frame, 800)
    assert new.duration < old.duration - 0.25
    assert np.linalg.norm(new.positions[-1] - old.positions[-1]) > 0.1


@pytest.mark.parametrize(
    ("model", "period", "index", "requests"),
    [
        ("rigid", None, 4, (0.3, 0.4, 0.5, 0.6)),
        ("rigid", None, 0, (0.5, 0.6)),
        ("rigid", 0.004, 4, (0.5, 0.6)),
        ("rigid", 0.004, 5, (0.19, 0.27)),
        ("rigid", 0.004, 2, (0.19, 0.27)),
        ("elastic", None, 4, (0.51, 0.63)),
        ("elastic", 0.008, 4, (0.15, 0.27)),
    ],
)
def test_an_earlier_stop_ends_no_later(robot, gripper, elastic, model, period, index, requests):
    """The old motions are time-optimal, so they leave the solver hardly any margin."""
    job = load_jobs()[index]
    grasp = {"gripper": elastic if model == "elastic" else gripper, "box": job.box}
    old = retime(robot, job.joint_names, job.corners, sample_period=period, **grasp)
    stops = [resume(robot, old, at, stop=True, **grasp) for at in requests]
    ends = [stop.duration for stop in stops]
    assert ends == sorted(ends)
    assert ends[-1] < old.duration - 0.09
    assert check_trajectory(robot, stops[0], **grasp).ok
    assert not stops[0].velocities[-1].any()


def test_a_stop_is_called_too_late_only_if_that_is_the_reason():
    moving = slide(0, 4, end_velocities=[SPEED / 2])
    with pytest.raises(InvalidInputError, match="too little of it is left"):
        resume(SLIDE, moving, moving.duration - 0.02, stop=True)
    with pytest.raises(InfeasibleError, match="velocity"):
        resume(SLIDE, moving, 1.0, stop=True, velocity_scaling=0.1)


def test_the_swing_is_carried_over(robot, elastic, job):
    """The check simulates from the first point, so it fails a timing that forgets the swing."""
    heavy, light = ({"gripper": elastic, "box": replace(job.box, mass=m)} for m in (19, 16))
    old = retime(robot, job.joint_names, job.corners, **heavy)
    new = resume(robot, old, 0.4, **light)
    assert new.duration < old.duration
    assert {"cup", "slip"} & {span.kind for span in new.limited_by}
    assert check_trajectory(robot, new, **light).ok


@pytest.mark.parametrize("at", [0.0, 0.4, 1.4, 2.0])
def test_stops_and_pauses_stay(at):
    old = slide(0, 1, 2, stop_at=[1], pauses=0.5, velocity_scaling=0.5)
    new = resume(SLIDE, old, at)
    q, v, _ = new.sample(new.waypoint_times[1] + np.array([0, 0.5]))
    np.testing.assert_allclose([q - 1, v], 0, atol=1e-9)
    assert new.duration < old.duration


def test_the_ends_of_a_trajectory_can_be_resumed_too():
    old = slide(0, 1)
    assert resume(SLIDE, old, old.duration).duration == old.duration
    assert resume(SLIDE, old, old.duration - 0.002).duration <= old.duration
    assert resume(SLIDE, old, 0, stop=True).duration == 0


def test_a_limit_that_is_not_given_again_gets_a_warning():
    cap = {"max_tool_speed": 0.5, "tool_link": "tool"}
    old = slide(0, 1, **cap)
    assert any("tool_speed" in warning for warning in resume(SLIDE, old, 0.5).warnings)
    kept = resume(SLIDE, old, 0.5, **cap)
    assert kept.tool.peak_speed < 0.5005
    assert not any("tool_speed" in warning for warning in kept.warnings)


def test_bad_calls_are_refused():
    old = slide(0, 1)
    with pytest.raises(InvalidInputError, match=r"at, a time of the trajectory"):
        resume(SLIDE, old, 500)
    with pytest.raises(InvalidInputError, match="cubics"):
        resume(SLIDE, slide(0, 1, controller="motoros2"), 0.1)
    with pytest.raises(TypeError, match="path_tolerance"):
        resume(SLIDE, old, 0.1, path_tolerance=0.1)


def later(trajectory, delay):
    spans = (replace(x, start=x.start + delay, end=x.end + delay) for x in trajectory.limited_by)
    times, passing = trajectory.times + delay, trajectory.waypoint_times + delay
    return replace(trajectory, times=times, waypoint_times=passing, limited_by=tuple(spans))


def foreign(points):
    """Two metres in four seconds with the least jerk, in evenly spaced points."""
    times = np.linspace(0, 4, points)
    place = np.poly1d([12, -30, 20, 0, 0, 0])(np.poly1d([1 / 4, 0]))
    return Trajectory(("x",), times, *(place.deriv(order)(times)[:, None] for order in range(3)))


def test_min_duration_holds_when_nothing_is_left_to_slow_down():
    new = resume(SLIDE, slide(0, 1, stop_at=[1], pauses=1), 1.5, min_duration=5)
    assert new.duration == pytest.approx(5)
    assert new.positions[-2:].ravel().tolist() == [1, 1]
    moving = slide(0, 1, end_velocities=[0.5])
    with pytest.raises(InvalidInputError, match="min_duration"):
        resume(SLIDE, moving, moving.duration, min_duration=5)


def test_sparse_even_points_do_not_delay_a_stop():
    old = foreign(5)
    stopped = resume(SLIDE, old, 2.0, stop=True)
    assert stopped.duration - 2 == pytest.approx(change_time(old.velocities[2, 0]), rel=0.03)
    assert any("not evenly spaced" in warning for warning in stopped.warnings)


@pytest.mark.parametrize("points", [4001, 8001])
def test_dense_points_do_not_hold_the_new_motion_back(points):
    sparse, dense = (resume(SLIDE, foreign(count), 1.2) for count in (301, points))
    assert dense.duration == pytest.approx(sparse.duration, rel=0.01)
    assert dense.duration < 2.4
    assert check_trajectory(SLIDE, dense).ok


def test_a_clock_that_does_not_start_at_zero():
    old = slide(0, 1, max_tool_speed=0.5, tool_link="tool")
    new = resume(SLIDE, later(old, -5), -4.5)
    np.testing.assert_allclose(new.times + 5, resume(SLIDE, old, 0.5).times, atol=1e-9)
    assert any("tool_speed" in warning for warning in new.warnings)
    with pytest.raises(InvalidInputError, match=r"The motion at 100\.5"):
        resume(SLIDE, later(old, 100), 100.5, velocity_scaling=0.1)
    with pytest.raises(InvalidInputError, match="from its first point"):
        resume(SLIDE, later(old, 1.7e9), 1.7e9 + 0.5)


@pytest.mark.parametrize("passing", [[], [0, 50, 100], [-10, -9, -8]])
def test_waypoint_times_of_another_clock_place_no_limit(passing):
    old = replace(slide(0, 1, 2, velocity_scaling=0.5), waypoint_times=passing)
    assert any("waypoint_times" in warning for warning in resume(SLIDE, old, 0.5).warnings)
    with pytest.raises(InvalidInputError, match="not known"):
        resume(SLIDE, old, 0.5, max_tool_speed=[2, 0.5], tool_link="tool")


def test_a_tool_speed_in_millimetres_gets_a_warning():
    new = resume(SLIDE, slide(0, 1), 0.1, max_tool_speed=500, tool_link="tool")
    assert any("mm/s" in warning for warning in new.warnings)
