import numpy as np
import pytest
from playback_check import assert_guarantees
from slide import SLIDE, slide

from suction_grasp_totp import ErrorCode, InvalidInputError, check_trajectory, retime
from suction_grasp_totp.example import load_jobs


@pytest.mark.parametrize(("number", "path"), [(0, "corners"), (3, "dense"), (7, "corners")])
def test_motoros2_keeps_every_guarantee_at_little_cost(robot, cell, gripper, number, path):
    job = load_jobs()[number]
    waypoints, options = getattr(job, path), {"gripper": gripper, "box": job.box}
    plain = retime(robot, job.joint_names, waypoints, **options)
    options["controller"] = "motoros2"
    trajectory = retime(robot, job.joint_names, waypoints, **options)
    assert_guarantees(cell, trajectory, waypoints, gripper.frame, 1500, **options)
    assert not (trajectory.times_ns % 1_000_000).any()
    assert trajectory.duration < 1.03 * plain.duration
    assert check_trajectory(robot, trajectory, **options).ok
    assert not check_trajectory(robot, plain, **options).ok


def test_a_rocking_box_is_simulated_on_the_cubics(robot, elastic, job):
    options = {"gripper": elastic, "box": job.box, "controller": "motoros2"}
    trajectory = retime(robot, job.joint_names, job.corners, **options)
    report = check_trajectory(robot, trajectory, **options)
    assert report.ok
    assert report.min_margin == pytest.approx(trajectory.min_margin, abs=1e-9)


@pytest.mark.parametrize("interpolation", ["cubic", "quintic"])
def test_the_plain_settings_stand_alone(robot, job, interpolation):
    options = {"interpolation": interpolation, "time_resolution": 0.004, "max_points": 30}
    trajectory = retime(robot, job.joint_names, job.corners, **options)
    assert len(trajectory.times) <= 30
    assert not (trajectory.times_ns % 4_000_000).any()
    assert check_trajectory(robot, trajectory, **options).ok


def test_what_motoros2_would_not_play_gets_a_warning():
    assert slide(0, 1, controller="motoros2").warnings == slide(0, 1).warnings
    assert "rest to rest" in slide(0, 1, controller="motoros2", start_velocities=[1]).warnings[-1]
    assert "cycle" in slide(0, 0.05, controller="motoros2", sample_period=0.002).warnings[-1]


def test_the_check_refuses_what_the_controller_would():
    dense = slide(0, 1, sample_period=0.001)
    violations = check_trajectory(SLIDE, dense, controller="motoros2").violations
    assert "the controller takes 200" in violations[0]
    assert "same time" in check_trajectory(SLIDE, dense, time_resolution=0.004).violations[0]


@pytest.mark.parametrize(
    ("options", "code", "words"),
    [
        ({"controller": "motoros"}, ErrorCode.INVALID_OPTION, "Did you mean 'motoros2'"),
        ({"interpolation": "linear"}, ErrorCode.INVALID_OPTION, "quintic, cubic"),
        ({"max_points": 2.5}, ErrorCode.INVALID_OPTION, "whole number"),
        ({"time_resolution": 1}, ErrorCode.INVALID_OPTION, "time_resolution"),
        ({"controller": "motoros2", "sample_period": 0.0025}, ErrorCode.INVALID_OPTION, "multiple"),
        ({"controller": "motoros2", "sample_period": 0.002}, ErrorCode.TOO_LARGE, "takes 200"),
        ({"max_points": 12, "path_tolerance": 0}, ErrorCode.TOO_LARGE, "takes 12"),
    ],
)
def test_bad_settings_are_refused(options, code, words):
    with pytest.raises(InvalidInputError, match=words) as refusal:
        slide(*np.arange(8) % 2, **options)
    assert refusal.value.code == code
