"""Options in another unit, options that make a move crawl, and jobs that are too large."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from mistaken_jobs import BOX, GRIPPER, JOB, ROBOT, refusal_of, run, warning_of
from scipy.interpolate import CubicSpline

from suction_grasp_totp import Cup, ErrorCode, Trajectory, check_trajectory, diagnose, load_limit
from suction_grasp_totp.budget import Budget, within
from suction_grasp_totp.example import load_jobs
from suction_grasp_totp.path.quintics import PiecewiseQuintic
from suction_grasp_totp.planning.section import solving
from suction_grasp_totp.progress import watched_by
from suction_grasp_totp.trajectory.cubic_hermite import through_spline

MOVE = run(shape_path=False)  # its short steps near corners show any rounding


def laps(count):
    return np.vstack([JOB.corners] * count)


def recorded(count, noise):
    curve = CubicSpline(np.linspace(0, 1, len(JOB.dense)), JOB.dense)(np.linspace(0, 1, count))
    return curve + noise * np.random.default_rng(0).normal(size=curve.shape)


def stored(transform):
    arrays = (MOVE.times, MOVE.positions, MOVE.velocities, MOVE.accelerations)
    return Trajectory(MOVE.joint_names, *map(transform, arrays))


def test_options_in_another_unit():
    assert "degrees or millimetres" in warning_of(path_tolerance=1)
    assert "Give seconds: 0.008" in run(sample_period=8).warnings[0]
    assert run(path_tolerance=0.1, sample_period=0.008).warnings == ()


def test_a_last_point_that_moves():
    onwards = 0.2 * (JOB.corners[-1] - JOB.corners[-2])
    assert "ends moving" in warning_of(end_velocities=onwards)
    assert run(end_velocities=[1e-6] * 7).warnings == ()


def test_times_in_milliseconds():
    crawl = through_spline(replace(MOVE, times=1000 * MOVE.times))
    assert "milliseconds" in check_trajectory(ROBOT, crawl).warnings[0]
    assert "milliseconds" in load_limit(ROBOT, crawl, GRIPPER, BOX).warnings[0]
    assert check_trajectory(ROBOT, MOVE.slowed(50), gripper=GRIPPER, box=BOX).warnings == ()


@pytest.mark.parametrize(
    ("transform", "words"),
    [
        (lambda x: np.round(x, 6), "6 decimals"),
        (np.vectorize(lambda x: float(f"{x:g}")), "6 digits"),
        (lambda x: x.astype(np.float32), "single precision"),
    ],
)
def test_rounding_is_named_when_it_can_explain_a_failure(transform, words):
    report = check_trajectory(ROBOT, stored(transform))
    assert not report.ok
    assert words in report.warnings[0]


def test_rounding_is_not_blamed_for_a_move_that_is_too_fast():
    report = check_trajectory(
        ROBOT, replace(stored(lambda x: x).slowed(0.7), positions=MOVE.positions.round(8))
    )
    assert not report.ok
    assert report.warnings == ()


@pytest.mark.parametrize(
    ("waypoints", "options", "name"),
    [
        (recorded(400, 0.005), {}, "path_tolerance"),
        (recorded(100, 0), {"path_tolerance": 1e-6}, "path_tolerance"),
        (recorded(60, 0), {"path_tolerance": 0}, "path_tolerance"),
        (JOB.corners, {"sample_period": 0.1}, "sample_period"),
    ],
)
def test_the_cure_for_a_crawl_cures_it(waypoints, options, name):
    diagnosis = diagnose(ROBOT, JOB.joint_names, waypoints, gripper=GRIPPER, **options)
    slow = diagnosis.trajectory
    [warning] = slow.warnings
    [cure] = [x for x in diagnosis.suggestions if x.option == name and x.value is not None]
    cured = run(waypoints=waypoints, box=None, **{name: cure.value})
    assert name in warning
    assert cured.warnings == ()
    assert cured.duration == cure.duration
    assert cured.duration < 0.85 * slow.duration


@pytest.mark.parametrize(
    ("waypoints", "options"), [(recorded(60, 0.01), {}), (JOB.corners, {"sample_period": 0.1})]
)
def test_a_warning_of_a_slow_setting_times_nothing_again(waypoints, options, monkeypatch):
    solves, solve = [], solving.TimeScalingSolver.solve
    monkeypatch.setattr(solving.TimeScalingSolver, "solve", lambda x: solves.append(x) or solve(x))
    assert "diagnose" in warning_of(waypoints=waypoints, box=None, **options)
    with_warning = len(solves)
    solves.clear()
    monkeypatch.setattr("suction_grasp_totp.planning.retime.slow_setting_warnings", lambda *_: ())
    assert run(waypoints=waypoints, box=None, **options).warnings == ()
    assert with_warning == len(solves) > 0


def test_a_period_is_warned_of_once_it_costs_a_tenth():
    assert "sample_period 0.05" in warning_of(box=None, sample_period=0.05)
    assert run(box=None, sample_period=0.05).duration > 1.1 * run(box=None).duration
    assert run(box=None, sample_period=0.02).warnings == ()


@pytest.mark.parametrize("job", load_jobs()[:4])
def test_a_move_that_is_slow_for_a_good_reason_is_no_crawl(job):
    for options in ({}, {"velocity_scaling": 0.1}, {"acceleration_scaling": 0.05}):
        assert run(waypoints=job.dense, path_tolerance=0.002, **options).warnings == ()


def test_a_job_that_is_too_large_is_refused_before_anything_is_solved():
    cups = [Cup((0.02 * x, 0.02 * y), 0.008, 10) for x in range(-8, 8) for y in range(-4, 4)]
    for options, words in (
        ({"waypoints": laps(300), "sample_period": 0.001}, "sample_period"),
        ({"waypoints": laps(600), "path_tolerance": 0}, "2,998 corners"),
        (
            {
                "waypoints": laps(10),
                "gripper": replace(GRIPPER, cups=cups),
                "box": replace(BOX, mass_tolerance=0.1),
            },
            "128 cups",
        ),
    ):
        stages = set()
        with watched_by(lambda stage, done, seen=stages: seen.add(stage)):
            refusal = refusal_of(**options)
        assert refusal.code == ErrorCode.TOO_LARGE
        assert words in str(refusal)
        assert "the limit is 30 s" in str(refusal)
        assert stages <= {"fitting the curve"}


def test_a_long_time_limit_admits_a_larger_job_and_a_short_one_ends_it():
    with within(Budget(work=1e-3)):
        assert refusal_of().code == ErrorCode.TOO_LARGE
        assert run(time_limit=600, shape_path=False).duration == MOVE.duration
    assert refusal_of(time_limit=1e-6).code == ErrorCode.TIMED_OUT
    assert refusal_of(time_limit=-1).code == ErrorCode.INVALID_OPTION


def test_a_long_motion_needs_little_memory_beyond_its_segments():
    times = np.arange(100_001) * 1e-3
    states = [np.sin(times[:, None] + np.arange(7) + k * np.pi / 2) for k in range(3)]
    tracemalloc.start()
    try:
        played = PiecewiseQuintic(times, *states)
        speeds = played.peaks(1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 2.5 * played.coefficients.nbytes
    ends = np.maximum(np.abs(states[1][1:]), np.abs(states[1][:-1]))
    np.testing.assert_allclose(speeds, ends, atol=1e-6)
