"""The curve that is shaped for time: what it gains, what it keeps, and when it is not used."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from playback_check import assert_guarantees
from scipy.interpolate import BSpline

from suction_grasp_totp import (
    InfeasibleError,
    InvalidInputError,
    RetimingError,
    Robot,
    SolverError,
    retime,
)
from suction_grasp_totp.budget import Budget, within
from suction_grasp_totp.errors import ErrorCode
from suction_grasp_totp.example import load_jobs
from suction_grasp_totp.progress import watched_by
from suction_grasp_totp.solvers.path_optimization.spline import Feature, TimedSpline, only

JOBS = load_jobs()
JOB, NAMES = JOBS[0], JOBS[0].joint_names
HEAVY = [JOBS[index] for index in (0, 4, 10)]
# In a share of the duration saved: 0.0005 for a figure's rounding, the rest for another processor.
SAVING_ERROR = 0.002
# What a general solver reached under the joint limits alone, and the smoothest curve's duration.
with (Path(__file__).parents[1] / "support" / "cases" / "tube_optimum.csv").open() as file:
    KNOWN = {(row["job"], float(row["path_tolerance"])): row for row in csv.DictReader(file)}


@pytest.fixture
def saving(robot, gripper, cell):
    """Gives the share of the duration that shaping saves, once the guarantees have been checked."""

    def of(waypoints, **options):
        shaped = retime(robot, NAMES, waypoints, **options)
        assert_guarantees(cell, shaped, waypoints, gripper.frame, most=1000, **options)
        smoothest = retime(robot, NAMES, waypoints, shape_path=False, **options)
        return 1 - shaped.duration / smoothest.duration

    return of


def same(first, second):
    fields = ("times", "positions", "velocities", "accelerations")
    return all(np.array_equal(getattr(first, x), getattr(second, x)) for x in fields)


def raising(error):
    """A watcher that ends the work as soon as the shaping has begun."""

    def watcher(stage, done):
        if stage == "shaping the curve":
            raise error

    return watched_by(watcher)


@pytest.mark.parametrize("tolerance", [0.01, 0.1])
@pytest.mark.parametrize("job", JOBS, ids=lambda job: job.name)
def test_it_reaches_the_general_solvers_duration(job, tolerance, robot, gripper, cell):
    known = KNOWN[job.name, tolerance]
    shaped = retime(robot, NAMES, job.corners, path_tolerance=tolerance)
    assert_guarantees(cell, shaped, job.corners, gripper.frame, path_tolerance=tolerance)
    assert shaped.duration == pytest.approx(float(known["optimum_s"]), rel=0.006)
    smoothest = retime(robot, NAMES, job.corners, path_tolerance=tolerance, shape_path=False)
    assert smoothest.duration == pytest.approx(float(known["released_s"]), abs=1e-3)


@pytest.mark.parametrize(
    ("model", "mean", "least"),
    [
        (None, 0.11, 0.097),
        ("linear", 0.077, 0.008),
        ("adjusted", 0.078, 0.016),
        ("elastic", 0.106, 0.084),
    ],
)
def test_it_saves_what_the_evidence_claims(model, mean, least, robot, gripper, elastic):
    """The figures are those of the table under "Shaping" in docs/evidence.md."""
    if model:
        gripper = elastic if model == "elastic" else replace(gripper, load_model=model)
    savings = []
    for job in JOBS:
        grasp = {"gripper": gripper, "box": job.box} if model else {}
        shaped, smoothest = (
            retime(robot, NAMES, job.corners, shape_path=x, **grasp) for x in (True, False)
        )
        savings.append(1 - shaped.duration / smoothest.duration)
    assert np.mean(savings) == pytest.approx(mean, abs=SAVING_ERROR)
    assert min(savings) == pytest.approx(least, abs=SAVING_ERROR)


@pytest.mark.parametrize(
    ("model", "weight", "measured"),
    [("linear", 1.6, (0.051, 0.031, 0.071)), ("adjusted", 1, (0.055, 0.055, 0.09))],
    ids=["linear", "adjusted"],
)
def test_the_gain_survives_a_grasp_that_sets_the_speed(model, weight, measured, gripper, saving):
    gripper = replace(gripper, load_model=model)
    for job, share in zip(HEAVY, measured, strict=True):
        box = job.box.with_mass(weight * job.box.mass)
        assert saving(job.corners, gripper=gripper, box=box) > share - SAVING_ERROR, job.name


def test_it_survives_a_boxs_ranges(gripper, saving):
    box = replace(JOB.box, mass_tolerance=0.1, center_range=(0.02, 0.02, 0.02), inertia_factor=4)
    assert saving(JOB.corners, gripper=gripper, box=box) > 0.05 - SAVING_ERROR


def test_torque_shapes_the_curve(robot, gripper):
    job = {"gripper": replace(gripper, load_model="linear"), "box": JOB.box, "torque_scaling": 0.25}
    shaped, smoothest = (
        retime(robot, NAMES, JOB.corners, shape_path=x, **job) for x in (True, False)
    )
    by_torque = sum(x.end - x.start for x in smoothest.limited_by if x.kind == "torque")
    assert by_torque > 0.4 * smoothest.duration
    assert shaped.duration < 0.945 * smoothest.duration


@pytest.mark.parametrize(("corners", "tolerance"), [(3, 0.001), (10, 0.01), (50, 0.1)])
def test_paths_of_many_corners_gain(corners, tolerance, saving):
    waypoints = JOB.corners[0] + np.random.default_rng(0).uniform(-0.4, 0.4, (corners + 2, 7))
    assert saving(waypoints, path_tolerance=tolerance) > 0.04


def test_dense_and_noisy_paths_gain(saving):
    assert saving(JOB.dense, path_tolerance=0.002) > 0.015
    finer = JOB.dense[:-1, None] + np.arange(5)[:, None] / 5 * np.diff(JOB.dense, axis=0)[:, None]
    noise = np.random.default_rng(0).normal(0, 0.001, (995, 7))
    assert saving(finer.reshape(-1, 7) + noise) > 0.02


def test_evenly_spaced_points_gain(saving):
    assert saving(JOB.corners, sample_period=0.004) > 0.08


def test_a_path_that_starts_and_turns_on_position_limits_gains(robot, saving):
    waypoints = JOB.corners.copy()
    for column, rows in ((1, [0, 1]), (2, [2]), (3, [3, 4])):
        waypoints[:, column] += robot.joints[NAMES[column]].upper - waypoints[:, column].max()
        waypoints[rows, column] = robot.joints[NAMES[column]].upper
        waypoints[:, column] = np.minimum(waypoints[:, column], waypoints[rows[0], column])
    assert saving(waypoints) > 0.05


def test_a_path_that_doubles_back_is_passed_in_order(saving):
    assert saving(np.vstack([JOB.corners, JOB.corners[-2::-1]]), path_tolerance=0.05) > 0.05


def test_the_same_input_gives_the_same_output(robot, gripper):
    job = {"gripper": gripper, "box": JOB.box}
    first = retime(robot, NAMES, JOB.corners, **job)
    retime(robot, NAMES, JOB.dense, **job)
    assert same(first, retime(robot, NAMES, np.asfortranarray(JOB.corners), **job))


@pytest.mark.parametrize(("points", "tolerance"), [([0, -1], 0.1), (slice(None), 0)])
def test_a_line_and_an_exact_path_are_left_alone(points, tolerance, robot):
    job = robot, NAMES, JOB.corners[points]
    smoothest = retime(*job, path_tolerance=tolerance, shape_path=False)
    assert same(retime(*job, path_tolerance=tolerance), smoothest)


@pytest.mark.parametrize(
    ("error", "warned"),
    [
        (SolverError("no timing"), None),
        (InfeasibleError("tilted too far", ErrorCode.GRASP_INFEASIBLE), None),
        (RetimingError("late", ErrorCode.TIMED_OUT), "time_limit was running out"),
    ],
)
def test_where_shaping_fails_the_smoothest_curve_is_the_answer(error, warned, robot):
    with raising(error):
        answer = retime(robot, NAMES, JOB.corners)
    assert same(answer, retime(robot, NAMES, JOB.corners, shape_path=False))
    assert [warned in warning for warning in answer.warnings] == [True] * bool(warned)


def test_a_caller_can_still_end_the_work(robot):
    with (
        raising(RetimingError("stop", ErrorCode.NOT_READY)),
        pytest.raises(RetimingError, match="stop"),
    ):
        retime(robot, NAMES, JOB.corners)


def test_a_path_that_is_too_long_to_shape_is_answered_with_a_warning(robot):
    with within(Budget(work=0.03)):
        answer = retime(robot, NAMES, JOB.corners)
        smoothest = retime(robot, NAMES, JOB.corners, shape_path=False)
        allowed = retime(robot, NAMES, JOB.corners, time_limit=600)
    [warning] = answer.warnings
    assert "not shaped" in warning
    assert "time_limit" in warning
    assert same(answer, smoothest)
    assert (smoothest.warnings, allowed.warnings) == ((), ())
    assert allowed.duration < 0.92 * answer.duration


def test_an_arm_without_jerk_limits_gains(config_dir, limits):
    free = {name: {**x, "has_jerk_limits": False} for name, x in limits["joint_limits"].items()}
    robot = Robot.from_urdf(config_dir / "robot.urdf", {"joint_limits": free})
    shaped, smoothest = (retime(robot, NAMES, JOB.corners, shape_path=x) for x in (True, False))
    assert shaped.duration < 0.94 * smoothest.duration


@pytest.mark.parametrize("value", ["false", None, 0.5])
def test_the_option_is_a_boolean(value, robot):
    with pytest.raises(InvalidInputError, match="shape_path is True or False"):
        retime(robot, NAMES, JOB.corners, shape_path=value)


@pytest.fixture
def spline():
    rng = np.random.default_rng(0)
    controls = np.pad(rng.normal(size=(8, 3)), ((2, 2), (0, 0)), "edge")
    return TimedSpline(controls, rng.uniform(0.1, 1, 9))


def test_the_spline_is_scipys(spline):
    times = np.append(0, np.cumsum(spline.steps))
    reference = BSpline(np.pad(times, 3, "edge"), spline.controls, 3)
    at, curve = np.linspace(0, times[-1], 97), spline.curve()
    expected = [reference(at, order) for order in range(4)]
    np.testing.assert_allclose(curve.states(*curve.locate(at), 4), expected, atol=1e-7)
    np.testing.assert_allclose(spline.features[:, Feature.JERK], reference(times[:-1], 3))
    velocity = reference.derivative().c[1 : spline.count + 1]
    np.testing.assert_allclose(spline.features[:, Feature.VELOCITY_BOUND], velocity, atol=1e-12)


@pytest.mark.parametrize("feature", Feature)
def test_its_slopes_are_its_differences(feature, spline):
    rng = np.random.default_rng(1)
    change, directions = rng.normal(size=spline.size), rng.normal(size=(spline.count, 2, 3))
    after, before = (spline.moved(x * change).features[:, feature] for x in (1e-6, -1e-6))
    expected = (after - before) / 2e-6
    rows = spline.point_rows(np.arange(spline.count), only([feature] * spline.count))
    np.testing.assert_allclose(rows.times(change), expected.ravel(), rtol=1e-6, atol=1e-6)
    along = spline.along((rows, directions)).times(change)
    np.testing.assert_allclose(along, (directions @ expected[..., None]).ravel(), 1e-6, 1e-6)
