from dataclasses import replace

import numpy as np
import pytest
from playback_check import assert_guarantees
from slide import SPEED, cruise_time, slide
from tool_check import Track

from suction_grasp_totp import ErrorCode, InvalidInputError, check_trajectory, retime


def kinds(trajectory):
    return {span.kind for span in trajectory.limited_by}


def test_a_capped_slide_takes_the_closed_form_time():
    capped = slide(0, 2, max_tool_speed=0.5, tool_link="tool")
    assert capped.duration == pytest.approx(cruise_time(2, 0.5), rel=0.005)
    assert capped.tool.peak_speed == pytest.approx(0.5, rel=1e-3)


def test_a_slow_segment_slows_only_itself():
    expected = cruise_time(2, SPEED, last=0.25) + cruise_time(0.5, 0.25, first=0.25)
    by_segment = slide(0, 2, 2.5, max_tool_speed=[np.inf, 0.25], tool_link="tool")
    approach = slide(0, 2.5, approach_distance=0.5, approach_speed=0.25, tool_link="tool")
    depart = slide(2.5, 0, depart_distance=0.5, depart_speed=0.25, tool_link="tool")
    for trajectory in (by_segment, approach, depart):
        assert trajectory.duration == pytest.approx(expected, rel=0.005)


def test_an_approach_reaches_back_over_a_stop():
    options = {"approach_distance": 0.5, "approach_speed": 0.25, "tool_link": "tool"}
    trajectory = slide(0, 2.3, 2.5, stop_at=[1], **options)
    q, v, _ = trajectory.sample(np.linspace(0, trajectory.duration, 2000))
    assert v[q > 2].max() == pytest.approx(0.25, rel=1e-3)
    assert v[q < 1.9].max() == pytest.approx(SPEED, rel=1e-3)


@pytest.mark.parametrize("model", ["adjusted", "linear", "elastic"])
def test_every_grasp_model_keeps_every_cap(robot, cell, gripper, elastic, job, model):
    gripper = elastic if model == "elastic" else replace(gripper, load_model=model)
    options = {
        "gripper": gripper,
        "box": replace(job.box, mass=14),
        "max_tool_speed": [1.0, 1.5, 1.5, 1.0],
        "max_tool_angular_speed": 1.0,
        "depart_distance": 0.03,
        "depart_speed": 0.2,
        "approach_distance": 0.05,
        "approach_speed": 0.1,
    }
    trajectory = retime(robot, job.joint_names, job.corners, **options)
    track = Track(cell, trajectory, gripper.frame, **options)
    track.assert_speeds()
    assert {"tool_speed", "tool_angular_speed", "depart_speed", "approach_speed"} <= kinds(
        trajectory
    )
    assert trajectory.tool.peak_speed == pytest.approx(track.speed.max(), rel=1e-3)
    assert trajectory.tool.peak_angular_speed == pytest.approx(track.angular_speed.max(), rel=1e-3)
    assert check_trajectory(robot, trajectory, **options).ok
    if model != "elastic":
        assert_guarantees(cell, trajectory, job.corners, gripper.frame, 800, **options)


def test_a_cap_is_no_slow_down_of_the_whole_move(robot, gripper, job):
    free = retime(robot, job.joint_names, job.corners, gripper=gripper)
    capped = retime(robot, job.joint_names, job.corners, gripper=gripper, max_tool_speed=1.5)
    assert capped.duration < 0.75 * free.duration * free.tool.peak_speed / 1.5


def test_the_check_names_the_cap_that_is_broken(robot, gripper, job):
    free = retime(robot, job.joint_names, job.corners)
    limits = {"max_tool_speed": 1.0, "approach_distance": 0.1, "approach_speed": 0.1}
    report = check_trajectory(robot, free, gripper=gripper, **limits)
    assert [("max_tool_speed" in x, "approach_speed" in x) for x in report.violations] == [
        (True, False),
        (False, True),
    ]
    assert report.peak_usage["tool_speed"] == pytest.approx(report.tool.peak_speed)


@pytest.mark.parametrize("path", ["corners", "dense"])
def test_the_reported_deviation_is_the_measured_one(robot, cell, gripper, job, path):
    options, waypoints = {"gripper": gripper, "box": job.box}, getattr(job, path)
    trajectory = retime(robot, job.joint_names, waypoints, **options)
    measured = Track(cell, trajectory, gripper.frame, 600, **options).deviations(waypoints).max()
    assert trajectory.tool.deviation == pytest.approx(measured, rel=0.02)


def test_a_move_is_tight_in_the_slot_and_free_in_the_air(robot, cell, gripper, job):
    options = {"gripper": gripper, "box": job.box, "path_tolerance": 0.1}
    tolerances = np.array([0.002, 0.05, 0.05, 0.002])
    mixed, tight = (
        retime(robot, job.joint_names, job.corners, tool_tolerance=x, **options)
        for x in (tolerances, 0.002)
    )
    track = Track(cell, mixed, gripper.frame, 600, **options)
    deviations = track.deviations(job.corners)
    assert (deviations <= tolerances[track.segments()]).all()
    assert deviations.max() > 0.01
    assert mixed.duration < 0.95 * tight.duration


def test_path_tolerance_by_segment_may_be_exact_on_one(robot, cell, job):
    options = {"path_tolerance": [0, 0.05, 0.05, 0.002]}
    trajectory = retime(robot, job.joint_names, job.corners, **options)
    assert_guarantees(cell, trajectory, job.corners, "link6", 800, **options)
    assert np.count_nonzero(~trajectory.velocities.any(axis=1)) == 3


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"max_tool_speed": 1}, "needs a gripper, or else tool_link"),
        ({"tool_tolerance": 0.01}, "such as 'tool'"),
        ({"max_tool_speed": 1, "tool_link": "tol"}, "Did you mean 'tool'"),
        ({"max_tool_speed": 1, "tool_link": "base"}, "moves the tool base"),
        ({"max_tool_speed": [1, 2, 3], "tool_link": "tool"}, "each of the path's 2 segments"),
        ({"max_tool_speed": 0, "tool_link": "tool"}, "max_tool_speed must be"),
        ({"max_tool_speed": np.nan, "tool_link": "tool"}, "finite"),
        ({"approach_speed": 0.1, "tool_link": "tool"}, "go together"),
        ({"depart_distance": 0.1, "tool_link": "tool"}, "go together"),
        ({"path_tolerance": [0.1, -1]}, "path_tolerance must be"),
    ],
)
def test_bad_tool_options_are_refused_by_name(options, words):
    with pytest.raises(InvalidInputError, match=words) as refusal:
        slide(0, 1, 2, **options)
    assert refusal.value.code == ErrorCode.INVALID_OPTION


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"max_tool_speed": 250}, "mm/s"),
        ({"max_tool_angular_speed": 90}, "degrees"),
        ({"approach_distance": 50, "approach_speed": 1}, "millimetres"),
        ({"tool_tolerance": 2}, "millimetres"),
        ({"tool_tolerance": 0.05}, "default path_tolerance"),
    ],
)
def test_figures_that_can_have_no_effect_get_a_warning(options, words):
    assert any(words in warning for warning in slide(0, 1, tool_link="tool", **options).warnings)
