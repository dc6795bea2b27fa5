from dataclasses import replace

import numpy as np
import pytest
from playback_check import (
    assert_guarantees,
    boxes_in_range,
    margins,
    mass_properties,
    usage,
    worst_margin,
    wrenches_on,
)

from suction_grasp_totp import Cup, check_trajectory, max_load, retime
from suction_grasp_totp.example import load_jobs

JOBS = load_jobs()


def options(job, figure, gripper):
    dense = figure.startswith("dense")
    grasp = {} if figure.endswith("without_grasp") else {"gripper": gripper, "box": job.box}
    tolerance = 0.002 if dense else float(figure.removeprefix("corners_"))
    return job.dense if dense else job.corners, {"path_tolerance": tolerance, **grasp}


@pytest.mark.parametrize(
    ("figure", "allowed"),
    [("dense", 0.02), ("dense_without_grasp", 0.02), ("corners_0.01", 0.03), ("corners_0.1", 0.03)],
)
def test_jobs_keep_every_guarantee_and_reach_the_known_durations(
    figure, allowed, robot, gripper, cell
):
    excess = []
    for job in JOBS:
        waypoints, given = options(job, figure, gripper)
        shaped = retime(robot, job.joint_names, waypoints, **given)
        smoothest = retime(robot, job.joint_names, waypoints, shape_path=False, **given)
        for trajectory in (shaped, smoothest):
            assert_guarantees(cell, trajectory, waypoints, gripper.frame, **given)
        assert shaped.duration <= smoothest.duration
        excess.append(smoothest.duration / job.reachable[figure] - 1)
    assert np.mean(excess) <= allowed
    assert max(excess) <= allowed + 0.03


def test_the_independent_check_can_fail(robot, gripper, cell):
    job = JOBS[0]
    free = retime(robot, job.joint_names, job.corners)
    with pytest.raises(AssertionError):
        assert_guarantees(cell, free, job.corners, gripper.frame, gripper=gripper, box=job.box)
    with pytest.raises(AssertionError, match="jerk"):
        assert_guarantees(cell, free, job.corners, gripper.frame, acceleration_scaling=0.99)
    with pytest.raises(AssertionError, match="leaves the path"):
        assert_guarantees(cell, free, job.corners, gripper.frame, path_tolerance=0.005)


@pytest.mark.parametrize("job", JOBS[:3], ids=lambda job: job.name)
def test_the_papers_solver_agrees(job, robot, gripper, cell):
    waypoints, given = options(job, "dense", gripper)
    reference = retime(robot, job.joint_names, waypoints, solver="slp", **given)
    assert_guarantees(cell, reference, waypoints, gripper.frame, **given)
    ours = retime(robot, job.joint_names, waypoints, **given)
    assert ours.duration == pytest.approx(reference.duration, rel=0.005)


@pytest.mark.parametrize("model", ["linear", "adjusted"])
def test_the_safety_factor_is_kept_and_not_exceeded(model, robot, gripper):
    job, careful = JOBS[0], replace(gripper, safety_factor=1.5, load_model=model)
    box = job.box.with_mass(30 if model == "linear" else 12)
    trajectory = retime(robot, job.joint_names, job.corners, gripper=careful, box=box)
    assert 1.5 <= max_load(robot, trajectory, careful, box) / box.mass <= 1.52
    if model == "linear":
        assert trajectory.min_margin == pytest.approx(1 / 3, abs=0.005)


@pytest.mark.parametrize("period", [0.001, 0.008, 0.25])
def test_a_sample_period_gives_even_points(period, robot, gripper, cell):
    job = JOBS[0]
    given = {"gripper": gripper, "box": job.box, "sample_period": period}
    trajectory = retime(robot, job.joint_names, job.corners, **given)
    assert_guarantees(cell, trajectory, job.corners, gripper.frame, **given)
    assert check_trajectory(robot, trajectory, gripper=gripper, box=job.box).ok


def test_limit_spans_cover_the_motion_and_name_limits_that_are_reached(robot, gripper):
    job = JOBS[0]
    trajectory = retime(robot, job.joint_names, job.corners, gripper=gripper, box=job.box)
    report = check_trajectory(robot, trajectory, gripper=gripper, box=job.box)
    spans = trajectory.limited_by
    assert [0, *(span.end for span in spans)] == [*(s.start for s in spans), trajectory.duration]
    assert {"jerk", "cup"} <= {span.kind for span in spans}
    for span in spans:
        if span.kind in report.usage:
            during = (report.times >= span.start) & (report.times <= span.end)
            assert report.usage[span.kind][during, job.joint_names.index(span.name)].max() > 0.9
    at_points = np.searchsorted(report.times, trajectory.times - 1e-12)
    np.testing.assert_allclose(trajectory.margins, report.grasp.min_margin[at_points], atol=1e-9)


def test_the_same_input_gives_the_same_output_in_any_column_order(robot, gripper):
    job = JOBS[2]
    first, again, flipped = (
        retime(robot, job.joint_names[::way], job.corners[:, ::way], gripper=gripper, box=job.box)
        for way in (1, 1, -1)
    )
    np.testing.assert_array_equal(first.times, again.times)
    np.testing.assert_array_equal(first.accelerations, again.accelerations)
    np.testing.assert_allclose(first.positions, flipped.positions[:, ::-1], atol=1e-4)


def test_a_gripper_with_64_cups(robot, gripper, cell):
    steps = 0.04 * (np.arange(8) - 3.5)
    many = replace(
        gripper,
        cups=[Cup((x, y, 0), 0.015, 20.0) for x in steps for y in steps],
        compliance=replace(gripper.compliance, compressed_above=-6.0),
    )
    job = JOBS[0]
    trajectory = retime(robot, job.joint_names, job.corners, gripper=many, box=job.box)
    assert "cup" in {span.kind for span in trajectory.limited_by}
    assert_guarantees(cell, trajectory, job.corners, many.frame, 300, gripper=many, box=job.box)


@pytest.mark.parametrize("job", [JOBS[0], JOBS[5]], ids=["top grasp", "side grasp"])
def test_a_thousand_boxes_from_inside_the_ranges_hold(job, robot, gripper, cell):
    box = replace(job.box, mass_tolerance=0.1, center_range=(0.02, 0.02, 0.03), inertia_factor=4)

    def worst_boxes(planned, count):
        trajectory = retime(robot, job.joint_names, job.corners, gripper=gripper, box=planned)
        _, moving, still = usage(cell, trajectory, gripper.frame, [mass_properties(box)], {}, 100)
        wrenches = np.concatenate([wrenches_on(b, moving) for b in boxes_in_range(box, count)])
        lighter = min(worst_margin(gripper, b, moving, still) for b in boxes_in_range(box, 10))
        return min(margins(gripper, wrenches).min(), lighter), trajectory

    margin, trajectory = worst_boxes(box, 1000)
    assert margin >= 0
    assert check_trajectory(robot, trajectory, gripper=gripper, box=box).ok
    margin, trajectory = worst_boxes(job.box, 50)
    assert margin < 0
    assert not check_trajectory(robot, trajectory, gripper=gripper, box=box).ok
