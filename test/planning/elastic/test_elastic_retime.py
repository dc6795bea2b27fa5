"""`retime` under the elastic model, judged by the NumPy reference and the playback check."""

from dataclasses import replace

import numpy as np
import pytest
from elastic_jobs import (
    BELLOWS,
    BOTTOMING,
    CELL,
    FIRM,
    NAMES,
    ROBOT,
    SIDE,
    SOFT,
    SUCTION,
    TOP,
    TWO_OFF,
    UNEQUAL,
    box_of,
    judged,
    on,
)
from playback_check import assert_guarantees, mass_properties, usage
from simulated_rig import AXES, GRAVITY, gantry

from suction_grasp_totp import (
    Box,
    Cup,
    ErrorCode,
    InfeasibleError,
    InvalidInputError,
    check_trajectory,
    retime,
)
from suction_grasp_totp.example import load_jobs

ONE_CUP = replace(on(FIRM), cups=[Cup((0, 0, 0), 0.06, 500)])
ROW = replace(BOTTOMING, cups=[Cup((x, 0, 0), 0.03, SUCTION) for x in (-0.12, -0.04, 0.04, 0.12)])
RANGES = {"mass_tolerance": 0.1, "center_range": (0.02, 0.01, 0), "inertia_factor": 1.5}
GRASP_LIMITS = {"cup", "slip"}

# In each of these the move under the joint limits alone would fail.
HEAVY = {
    "top": (TOP.corners, BOTTOMING, box_of(24), {}),
    "side": (SIDE.corners, on(SOFT), box_of(16), {}),
    "dense": (TOP.dense, on(FIRM), box_of(18), {"path_tolerance": 0.002}),
    "cups off": (TOP.corners, on(BELLOWS), box_of(16), {"active_cups": TWO_OFF}),
    "unequal cups": (TOP.corners, UNEQUAL, box_of(16), {}),
    "one cup": (TOP.corners, ONE_CUP, Box((0.3, 0.3, 0.2), 12), {}),
    "a row of cups": (TOP.corners, ROW, Box((0.4, 0.2, 0.2), 8), {}),
    "uncertain box": (TOP.corners, on(FIRM), box_of(15, **RANGES), {}),
    "even points": (TOP.corners, on(SOFT), box_of(16), {"sample_period": 0.004}),
    "stops": (TOP.corners[:4], on(SOFT), box_of(17), {"path_tolerance": 0}),
}


def timed(waypoints, gripper, box, **options):
    options = {"path_tolerance": 0.1, **options}
    return retime(ROBOT, NAMES, waypoints, gripper=gripper, box=box, **options)


@pytest.mark.parametrize("name", ["top", "side", "unequal cups", "uncertain box"])
def test_shaping_gains_where_the_rocking_sets_the_speed(name):
    waypoints, gripper, box, options = HEAVY[name]
    shaped, smoothest = (
        timed(waypoints, gripper, box, **options, shape_path=x) for x in (True, False)
    )
    assert shaped.duration < 0.985 * smoothest.duration


def test_a_curve_that_a_rigid_model_shapes_rocks_the_box_no_more_than_the_smoothest():
    gripper, usages = on(FIRM), {True: [], False: []}
    rigid = replace(gripper, load_model="linear", safety_factor=2)
    for job in load_jobs():
        for shape_path, found in usages.items():
            box = job.box  # heavy enough for the rigid grasp to be near its limit
            trajectory = timed(job.corners, rigid, box, path_tolerance=0.01, shape_path=shape_path)
            found.append(
                1 - check_trajectory(ROBOT, trajectory, gripper=gripper, box=box).min_margin
            )
    assert np.mean(usages[True]) < 1.08 * np.mean(usages[False])
    assert max(usages[True]) < 1.08 * max(usages[False])


def kinds(trajectory):
    return {span.kind for span in trajectory.limited_by}


@pytest.mark.parametrize("name", HEAVY)
def test_a_heavy_box_holds_with_little_to_spare(name):
    waypoints, gripper, box, options = HEAVY[name]
    options = {"path_tolerance": 0.1, **options}
    trajectory = timed(waypoints, gripper, box, **options)
    assert_guarantees(CELL, trajectory, waypoints, gripper.frame, most=300, **options)
    torque = usage(CELL, trajectory, gripper.frame, [mass_properties(box)], options, 300)[0]
    assert torque["torque"] <= 1.001

    history, rocking = judged(trajectory, gripper, box, tail=0.3), trajectory.rocking
    assert gripper.safety_factor * history.peak_usage.max() <= 1.005
    assert 0.96 < gripper.safety_factor * (1 - rocking.worst_margin) <= 1
    assert history.peak_usage.max() > (0.8 if box.is_uncertain else 0.97) * (
        1 - rocking.worst_margin
    )
    assert history.sway.max() <= 1.01 * rocking.peak_sway
    assert history.arrival_sway.max() <= 1.03 * rocking.arrival_sway
    # The kernel's longer steps overshoot a brief peak a little, which is on the safe side.
    assert -0.007 < trajectory.min_margin - (1 - history.peak_usage[0]) < 0.004
    margins = np.interp(trajectory.times, history.times, 1 - history.usages[:, 0].max(axis=1))
    assert trajectory.margins == pytest.approx(margins, abs=0.04)

    assert kinds(trajectory) & GRASP_LIMITS
    report = check_trajectory(ROBOT, trajectory, gripper=gripper, box=box)
    assert report.violations == ()
    assert report.rocking.worst_margin == pytest.approx(rocking.worst_margin, abs=1e-3)


def test_limited_by_covers_the_move_and_names_cups_that_are_on():
    trajectory = timed(TOP.corners, on(FIRM), box_of(16), active_cups=TWO_OFF)
    starts, ends = np.array([(span.start, span.end) for span in trajectory.limited_by]).T
    assert (starts[0], ends[-1]) == (0, trajectory.duration)
    assert (starts[1:] == ends[:-1]).all()
    assert (starts < ends).all()
    history = judged(trajectory, on(FIRM), box_of(16), tail=0.3)
    tight = np.flatnonzero(TWO_OFF)[1.1 * history.usages[..., :6].max(axis=(0, 1)) > 0.9]
    named = {int(span.name) for span in trajectory.limited_by if span.kind == "cup"}
    assert named
    assert named <= set(tight)


def test_a_light_box_costs_no_time():
    free, trajectory = timed(SIDE.corners, None, None), timed(SIDE.corners, BOTTOMING, box_of(3))
    assert trajectory.duration == pytest.approx(free.duration, rel=1e-4)
    assert not kinds(trajectory) & GRASP_LIMITS
    assert free.rocking is None


def test_the_search_is_repeatable_and_beats_slowing_the_whole_move():
    gripper, box = on(SOFT), box_of(16)
    first, again = (timed(TOP.corners, gripper, box) for _ in range(2))
    for name in ("times", "positions", "velocities", "accelerations", "margins"):
        np.testing.assert_array_equal(getattr(first, name), getattr(again, name))
    free = timed(TOP.corners, None, None)
    slowed = free.slowed(first.duration / free.duration)
    assert not check_trajectory(ROBOT, slowed, gripper=gripper, box=box).ok


def test_max_arrival_sway_makes_the_box_arrive_settled():
    gripper, box, limit = on(SOFT), box_of(10), 0.001
    assert timed(TOP.corners, gripper, box).rocking.arrival_sway > 3 * limit
    trajectory = timed(TOP.corners, gripper, box, max_arrival_sway=limit)
    assert 0.6 * limit < trajectory.rocking.arrival_sway <= limit
    assert judged(trajectory, gripper, box).arrival_sway.max() <= 1.03 * limit
    assert ("sway", "arrival") in {(span.kind, span.name) for span in trajectory.limited_by}


def test_from_support_holds_from_both_starts():
    gripper, box, path = on(SOFT), box_of(14), SIDE.corners[:3]
    hanging = timed(path, gripper, box)
    report = check_trajectory(ROBOT, hanging, gripper=gripper, box=box, from_support=True)
    assert "lifted off its support" in report.violations[0]

    trajectory = timed(path, gripper, box, from_support=True)
    assert (hanging.from_support, trajectory.from_support) == (False, True)
    for options in ({}, {"from_support": True, "step": 5e-4}):
        history = judged(trajectory, gripper, box, tail=0.2, **options)
        assert gripper.safety_factor * history.peak_usage.max() <= 1.005


@pytest.mark.parametrize("count", [1, 3])
def test_a_path_that_does_not_move_reports_the_hanging_box(count):
    box = Box((0.4, 0.3, 0.2), 12)
    trajectory = retime(
        gantry(), AXES, np.zeros((count, 3)), gripper=on(SOFT), box=box, from_support=True
    )
    assert trajectory.duration == 0
    assert trajectory.margins == pytest.approx([1 - 12 * GRAVITY / 8 / SUCTION])
    assert trajectory.rocking.peak_sway == pytest.approx(12 * GRAVITY / 8 / 11860 / 0.8, rel=1e-4)
    assert "never lifts the box" in trajectory.warnings[-1]


def on_gantry(box, gravity=GRAVITY, **options):
    path = [[0, 0, 0], [0.3, 0, -0.1]]
    options = {"gripper": on(SOFT), "box": box, "default_max_acceleration": 10, **options}
    return retime(gantry(gravity), AXES, path, **options)


@pytest.mark.parametrize(
    ("share", "mass_tolerance", "words"),
    [(0.995, 0, "is on the edge of failing"), (1.01, 0, "fails"), (0.92, 0.1, "fails")],
)
def test_a_box_with_no_room_at_rest_is_refused(share, mass_tolerance, words):
    limit = 8 * SUCTION / GRAVITY
    box = Box((0.4, 0.3, 0.2), share * limit / 1.1, mass_tolerance=mass_tolerance)
    with pytest.raises(InfeasibleError, match=f"grasp {words} even at rest.*suction") as refusal:
        on_gantry(box)
    assert refusal.value.code == ErrorCode.GRASP_INFEASIBLE
    assert refusal.value.max_load == pytest.approx(limit, rel=1e-3)


def test_a_tall_box_that_stands_on_soft_cups_topples():
    with pytest.raises(InfeasibleError, match="topples") as refusal:
        on_gantry(Box((0.3, 0.3, 2), 40), -GRAVITY)
    springs = 0.8 * 8 * 11860 * (0.05**2 + 0.03**2 / 2)
    assert refusal.value.max_load == pytest.approx(springs / GRAVITY, rel=1e-3)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"max_arrival_sway": 2}, "millimetres"),
        ({"max_arrival_sway": 0}, "at least"),
        ({"max_arrival_sway": "0.001"}, "finite number"),
        ({"from_support": "no"}, "True or False"),
        (
            {"max_arrival_sway": 0.001, "gripper": replace(BOTTOMING, load_model="linear")},
            "needs the elastic model",
        ),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(InvalidInputError, match=words) as refusal:
        on_gantry(box_of(5), **options)
    assert refusal.value.code == ErrorCode.INVALID_OPTION


def test_options_that_do_nothing_get_a_warning():
    empty = on_gantry(None, max_arrival_sway=0.001)
    assert "max_arrival_sway has no effect, as there is no box." in empty.warnings
    rigid = on_gantry(box_of(5), gripper=replace(BOTTOMING, load_model="linear"), from_support=True)
    assert "from_support has no effect, as the linear model is rigid." in rigid.warnings
    assert (rigid.rocking, rigid.from_support) == (None, False)
