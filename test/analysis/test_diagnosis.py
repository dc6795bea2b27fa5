"""`diagnose` suggests only values that `retime` confirms."""

import time

import numpy as np
import pytest
from mistaken_jobs import BOX, GRIPPER, JOB, ROBOT, run

from suction_grasp_totp import ErrorCode, RetimingError, Suggestion, diagnose
from suction_grasp_totp.analysis import diagnosis as module

LINE = JOB.corners[:2]
NOISY = JOB.dense[::5] + 0.01 * np.random.default_rng(0).normal(size=JOB.dense[::5].shape)


def diagnosis_of(waypoints, **options):
    return diagnose(ROBOT, JOB.joint_names, waypoints, **{"gripper": GRIPPER} | options)


@pytest.mark.parametrize(
    ("waypoints", "options", "names"),
    [
        (NOISY, {"box": BOX}, ["path_tolerance"]),
        (NOISY, {"path_tolerance": 0.1, "tool_tolerance": 0.01}, ["tool_tolerance"]),
        (LINE, {"sample_period": 0.1}, ["sample_period", "sample_period"]),
    ],
)
def test_each_suggestion_is_what_retime_gives(waypoints, options, names):
    found, options = diagnosis_of(waypoints, **options), {"box": None} | options
    np.testing.assert_array_equal(found.trajectory.times, run(ROBOT, waypoints, **options).times)
    assert [x.option for x in found.suggestions] == names
    assert found.warnings == ()
    for x in found.suggestions:
        assert run(ROBOT, waypoints, **options | {x.option: x.value}).duration == x.duration
        assert 1.1 * x.duration < found.trajectory.duration
        assert ("clearance" in str(x)) == x.option.endswith("tolerance")


def test_it_suggests_no_more_tolerance_than_is_needed():
    [suggestion] = diagnosis_of(NOISY).suggestions
    assert suggestion.value < 0.1
    assert suggestion.duration < 1.35 * run(ROBOT, NOISY, box=None, path_tolerance=0.1).duration


@pytest.mark.parametrize(
    ("waypoints", "options"),
    [
        (LINE, {"sample_period": 0.004}),
        (LINE[:1], {}),
        (LINE[:1], {"path_tolerance": []}),
        (NOISY, {"min_duration": 30}),
    ],
)
def test_nothing_is_suggested_if_nothing_gains(waypoints, options):
    found = diagnosis_of(waypoints, **options)
    assert (found.suggestions, found.warnings) == ((), ())


def test_a_tolerance_that_differs_between_segments_is_left_alone():
    found = diagnosis_of(JOB.corners[:3], path_tolerance=[0, 0.01])
    assert found.suggestions == ()
    assert "path_tolerance differs between segments" in found.warnings[0]


def test_a_period_that_the_controller_cannot_play_is_skipped():
    found = diagnosis_of(LINE, sample_period=0.1, time_resolution=0.004)
    assert {x.value for x in found.suggestions} <= {None, 0.02, 0.004}
    assert found.suggestions


def test_the_time_limit_bounds_the_whole_call(monkeypatch):
    calls, retime, clock = [], module.retime, time.monotonic

    def slow_retime(*arguments, **options):
        calls.append(options)
        return retime(*arguments, **options)

    # Each call seems to take 400 s, so the third starts after the limit.
    monkeypatch.setattr(module, "retime", slow_retime)
    monkeypatch.setattr(time, "monotonic", lambda: clock() + 400 * len(calls))
    found = diagnosis_of(LINE, sample_period=0.1, shape_path=False, time_limit=1100)
    assert len(calls) == 3
    assert [(x.option, x.value) for x in found.suggestions] == [("sample_period", None)]
    assert "time_limit cut the diagnosis short" in found.warnings[0]


def test_the_job_as_given_is_refused_as_retime_refuses_it():
    for options, code in (
        ({"time_limit": 1e-9}, ErrorCode.TIMED_OUT),
        ({"path_tolerance": "wide"}, ErrorCode.INVALID_OPTION),
    ):
        with pytest.raises(RetimingError) as refusal:
            diagnosis_of(LINE, **options)
        assert refusal.value.code == code
    with pytest.raises(TypeError, match="path_tolerance"):
        diagnosis_of(LINE, path_tolerence=0.1)


def test_a_suggestion_reads_as_a_sentence():
    assert (
        str(Suggestion("sample_period", None, 1.5))
        == "Without sample_period the move takes 1.500 s."
    )
    assert str(Suggestion("tool_tolerance", 0.02, 1.5)) == (
        "With tool_tolerance 0.02 the move takes 1.500 s. The tool and the box then need that much "
        "clearance [m]."
    )
