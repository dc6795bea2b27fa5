"""What a trajectory was timed for is kept by `Retimer`, and is never dropped in silence."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from slide import SLIDE, SPEED, slide

from suction_grasp_totp import (
    Constraint,
    InvalidInputError,
    Retimer,
    Verdict,
    check_trajectory,
    resume,
    retime,
)

SETTINGS = [
    {"velocity_scaling": 0.1},
    {"acceleration_scaling": 0.5},
    {"torque_scaling": 0.5},
    {"default_max_jerk": 40.0},
    {"max_tool_speed": 0.5, "tool_link": "tool"},
    {"approach_distance": 0.1, "approach_speed": 0.2, "tool_link": "tool"},
    {"min_duration": 9.0},
    {"time_resolution": 0.004},
    {"max_points": 500},
]


def left_out(result):
    return [warning for warning in result.warnings if "was timed for" in warning]


def peak_speed(trajectory):
    return np.abs(trajectory.velocities).max()


@pytest.mark.parametrize("settings", SETTINGS, ids=lambda x: next(iter(x)))
def test_resume_names_each_setting_that_is_left_out(settings):
    old = slide(0, 2, **settings)
    warnings = left_out(resume(SLIDE, old, 0.5))
    assert all(any(f"{name}=" in warning for warning in warnings) for name in settings)
    assert len(warnings) == len(settings)
    assert not left_out(resume(SLIDE, old, 0.5, **settings))
    kept = Retimer(SLIDE).resume(old, 0.5)
    assert not left_out(kept)
    assert kept.duration == pytest.approx(old.duration, rel=0.02)
    assert kept.timed_for == old.timed_for


def test_a_setting_that_restricts_nothing_is_not_missed():
    old = slide(0, 2, velocity_scaling=1, torque_scaling=1.0, min_duration=0, constraints=[])
    assert not left_out(resume(SLIDE, old, 0.5))


def test_a_trajectory_without_a_record_warns_of_a_jump_in_speed():
    old = replace(slide(0, 2, velocity_scaling=0.1), timed_for=None)
    assert any("10.0 times the old peak speed" in x for x in resume(SLIDE, old, 0.5).warnings)
    assert not any("peak speed" in x for x in resume(SLIDE, old, 0.5, velocity_scaling=1).warnings)


def test_a_later_change_to_the_callers_list_does_not_reach_the_record():
    speeds = [0.5, 1.0]
    old = slide(0, 1, 2, max_tool_speed=speeds, tool_link="tool")
    speeds[0] = 9.0
    assert old.timed_for["max_tool_speed"] == (0.5, 1.0)


@pytest.mark.parametrize("at", [0.3001, 0.5, 0.7777])
@pytest.mark.parametrize("tick", [0.0007, 0.004])
def test_a_resumed_trajectory_stays_on_the_controllers_ticks(at, tick):
    old = slide(0, 2, velocity_scaling=0.5, time_resolution=tick)
    new = resume(SLIDE, old, at, velocity_scaling=1, time_resolution=tick)
    assert new.duration < 0.9 * old.duration
    assert not (new.times_ns % round(tick * 1e9)).any()
    assert check_trajectory(SLIDE, new, time_resolution=tick).ok
    assert not (Retimer(SLIDE).resume(old, at, stop=True).times_ns % round(tick * 1e9)).any()


def test_resume_refuses_a_controller_that_cannot_play_the_result():
    with pytest.raises(InvalidInputError, match="cubics"):
        resume(SLIDE, slide(0, 2), 0.5, controller="motoros2")
    with pytest.raises(InvalidInputError, match="no multiples"):
        resume(SLIDE, slide(0, 2), 0.5, time_resolution=0.004)


def test_a_stop_that_is_no_shorter_than_the_move_says_so():
    old = slide(0, 2)
    late, early = (resume(SLIDE, old, at, stop=True) for at in (old.duration - 0.05, 0.5))
    assert any("no shorter than the move" in warning for warning in late.warnings)
    assert not any("no shorter" in warning for warning in early.warnings)


def test_keeping_the_old_timing_under_other_settings_is_told():
    old = slide(0, 2)
    seen = False
    for at in old.duration - np.linspace(0.02, 0.1, 9):
        new = resume(SLIDE, old, at, max_points=999)
        is_kept = new.limited_by[-1].kind == "unchanged"
        assert any("old timing is kept" in warning for warning in new.warnings) == is_kept
        assert not any("old timing is kept" in x for x in resume(SLIDE, old, at).warnings)
        seen |= is_kept
    assert seen


def test_a_cell_gives_what_the_functions_give(robot, gripper, job):
    cell = Retimer(robot, gripper=gripper, velocity_scaling=0.5, path_tolerance=0.05)
    settings = {"gripper": gripper, "box": job.box, "velocity_scaling": 0.5}
    old = cell.retime(job.joint_names, job.corners, box=job.box)
    expected = retime(robot, job.joint_names, job.corners, path_tolerance=0.05, **settings)
    np.testing.assert_array_equal(old.times, expected.times)
    new = cell.resume(pickle.loads(pickle.dumps(old)), 0.3)
    np.testing.assert_array_equal(new.times, resume(robot, old, 0.3, **settings).times)
    assert new.load_model == gripper.load_model
    assert cell.check(new, box=job.box).ok


def test_a_cell_keeps_the_options_of_the_first_call():
    cell = Retimer(SLIDE, velocity_scaling=0.5, min_duration=1.0)
    old = cell.retime(["x"], [[0], [2]], velocity_scaling=0.1)
    kept, quicker = cell.resume(old, 1.0), cell.resume(old, 1.0, velocity_scaling=0.8)
    assert peak_speed(kept) == pytest.approx(0.1 * SPEED, rel=0.01)
    assert not left_out(kept)
    assert peak_speed(quicker) == pytest.approx(0.8 * SPEED, rel=0.01)
    assert cell.resume(old, 0.2, stop=True).duration < 1.0
    assert any("instead of the cell's 0.5" in x for x in cell.resume(quicker, 1.2).warnings)


def test_a_cell_checks_against_its_own_scaling():
    report = Retimer(SLIDE, velocity_scaling=0.5).check(slide(0, 2))
    assert not report.ok
    assert report.peak_usage["velocity"] == pytest.approx(2, rel=0.01)


def test_a_cell_refuses_a_misspelt_option():
    with pytest.raises(TypeError, match="velocity_scaling"):
        Retimer(SLIDE, velocity_scale=0.5)


def test_unchecked_does_not_read_as_perfect(robot, gripper, job):
    timed = retime(robot, job.joint_names, job.corners, gripper=gripper, box=job.box)
    hurried = timed.slowed(0.3)
    assert math.isnan(hurried.min_margin)
    assert any("unchecked" in warning for warning in hurried.warnings)
    for trajectory in (timed, timed.slowed(2)):
        assert "grasp is not judged" in left_out(check_trajectory(robot, trajectory))[0]
        assert not left_out(check_trajectory(robot, trajectory, gripper=gripper, box=job.box))
    assert "grasp is not judged" in left_out(resume(robot, timed, 0.3, gripper=gripper))[0]


class Fixed(Constraint):
    def __init__(self, kind, utilization=0.5):
        self.kind, self.utilization = kind, utilization

    def verify(self, playback):
        return Verdict(self.utilization)


def test_each_constraint_that_is_left_out_is_named():
    first, second = Fixed("first"), Fixed("second")
    old = Retimer(SLIDE, constraints=[first]).retime(["x"], [[0], [2]], constraints=[second])
    for result in (
        resume(SLIDE, old, 0.5, constraints=[first]),
        check_trajectory(SLIDE, old, constraints=[first]),
    ):
        (warning,) = left_out(result)
        assert "constraint second" in warning
    assert {"first", "second"} < Retimer(SLIDE, constraints=[first]).check(old).peak_usage.keys()
    (violation,) = check_trajectory(SLIDE, old, constraints=[first, Fixed("third", 2)]).violations
    assert "third reaches 200.0%" in violation
