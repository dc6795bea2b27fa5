"""`check_trajectory` under the elastic model, on trajectories that it did not time."""

import re
from dataclasses import replace

import numpy as np
import pytest
from elastic_jobs import (
    BOTTOMING,
    CELL,
    FIRM,
    NAMES,
    ROBOT,
    SIDE,
    SOFT,
    TOP,
    box_of,
    cases_in_range,
    on,
    pushed,
    standing,
    unaware,
)
from elastic_reference import Case, Cups, Motion, simulate
from playback_check import mass_properties
from scipy.interpolate import CubicHermiteSpline
from simulated_rig import GRAVITY, gantry

from suction_grasp_totp import Box, Trajectory, check_trajectory, retime
from suction_grasp_totp.analysis.comparison import compare_moves
from suction_grasp_totp.trajectory.cubic_hermite import through_spline

GRIPPER = on(SOFT)


def check(trajectory, box, gripper=GRIPPER, **options):
    return check_trajectory(ROBOT, trajectory, gripper=gripper, box=box, **options)


def part(trajectory, points):
    fields = ("times", "positions", "velocities", "accelerations")
    return Trajectory(NAMES, *(getattr(trajectory, name)[points] for name in fields))


def nominal(box, motion):
    return simulate(Cups(GRIPPER), box, motion, [Case(mass_properties(box))])


def test_a_report_follows_the_box_past_the_last_point():
    (trajectory, motion), box = unaware(TOP), box_of(10)
    report, history = check(trajectory, box), nominal(box, motion)
    assert (report.violations, report.warnings) == ((), ())
    assert report.times[-1] > trajectory.duration + 2 / report.rocking.frequency
    assert (np.diff(report.times) > 0).all()
    after = report.times > trajectory.duration
    assert not report.usage["velocity"][after].any()
    assert {len(x) for x in (*report.usage.values(), report.wrenches)} == {len(report.times)}

    both = report.times <= history.times[-1]
    margins = np.interp(report.times, history.times, 1 - history.usages[:, 0].max(axis=1))
    assert report.grasp.min_margin[both] == pytest.approx(margins[both], abs=0.02)
    sway = np.interp(report.times, history.times, history.sway[:, 0])
    assert report.sway[both] == pytest.approx(sway[both], abs=0.03 * sway.max())


def test_a_box_that_a_rigid_grasp_would_hold_is_shaken_off():
    (trajectory, motion), box = unaware(TOP), box_of(13.5)
    assert check(trajectory, box, replace(GRIPPER, load_model="linear")).ok
    report, history = check(trajectory, box), nominal(box, motion)
    assert report.min_margin == pytest.approx(1 - history.peak_usage[0], abs=0.002)
    (violation,) = report.violations
    assert violation.startswith("The grasp fails")
    assert f"{report.min_margin:.3f} as played" in violation
    assert f"{report.rocking.worst_margin:.3f} there" in violation

    cup, time, stiffness = re.search(
        r"cup (\d).* at (\S+) s.* (\d+)% of the st", violation
    ).groups()
    named = simulate(Cups(GRIPPER), box, motion, [Case(mass_properties(box), int(stiffness) / 100)])
    when, cause = divmod(named.usages.argmax(), named.usages.shape[2])
    assert (int(cup), float(time)) == (cause, pytest.approx(named.times[when], abs=0.004))


def test_a_grasp_that_holds_only_as_played_does_not_pass():
    (trajectory, motion), box = unaware(TOP), box_of(11, center_range=(0.03, 0.03, 0))
    history = simulate(Cups(GRIPPER), box, motion, cases_in_range(GRIPPER, box))
    assert 1.1 * history.peak_usage[0] < 1 < 1.1 * history.peak_usage.max()
    report = check(trajectory, box)
    assert "holds as played, but not for every" in report.violations[0]
    assert report.rocking.worst_margin <= 1.002 - history.peak_usage.max()


def test_a_spline_through_positions_is_played_as_cubics():
    trajectory, box = unaware(TOP)[0], box_of(10)
    cubic = through_spline(
        part(trajectory, np.linspace(0, len(trajectory.times) - 1, 7, dtype=int))
    )
    curve = CubicHermiteSpline(cubic.times, cubic.positions, cubic.velocities)
    history = nominal(box, Motion(CELL, cubic, curve=curve))
    assert check(cubic, box).min_margin == pytest.approx(1 - history.peak_usage[0], abs=0.005)


@pytest.mark.parametrize("start", [-3.0, 1000.0])
def test_the_clock_may_start_anywhere(start):
    trajectory, box = unaware(TOP)[0], box_of(16)
    usual, late = (
        check(trajectory, box),
        check(replace(trajectory, times=start + trajectory.times), box),
    )
    assert vars(late.rocking) == pytest.approx(vars(usual.rocking), rel=1e-4)
    assert late.times[[0, -1]] == pytest.approx(start + usual.times[[0, -1]])
    sway = np.interp(late.times - start, usual.times, usual.sway)
    assert late.sway == pytest.approx(sway, abs=0.03 * sway.max())
    first, second = (float(re.search(r"at (\S+) s,", x.violations[-1])[1]) for x in (usual, late))
    assert second - first == pytest.approx(start, abs=0.002)


@pytest.mark.parametrize(
    ("points", "words"), [(slice(20, None), "starts moving"), (slice(30), "ends moving")]
)
def test_a_trajectory_that_is_cut_short_is_judged_with_a_warning(points, words):
    trajectory, box = part(unaware(TOP)[0], points), box_of(10)
    report, history = check(trajectory, box), nominal(box, Motion(CELL, trajectory))
    assert report.min_margin == pytest.approx(1 - history.peak_usage[0], abs=0.005)
    (warning,) = report.warnings
    assert words in warning


def test_the_sway_on_arrival_is_held_to_its_limit():
    trajectory, box = unaware(TOP)[0], box_of(10)
    sway = check(trajectory, box).rocking.arrival_sway
    assert check(trajectory, box, max_arrival_sway=1.01 * sway).ok
    (violation,) = check(trajectory, box, max_arrival_sway=0.99 * sway).violations
    assert f"arrives swaying by {1e3 * sway:.3g} mm" in violation


def test_a_grasp_that_fails_at_rest_says_so():
    assert check(standing(SIDE), box_of(10), on(FIRM)).ok
    assert "fails even at rest (cup " in check(standing(SIDE), box_of(35), on(FIRM)).violations[-1]


@pytest.mark.filterwarnings("error")
def test_a_box_that_topples_gets_one_plain_violation():
    report = check_trajectory(
        gantry(-GRAVITY),
        pushed((1, 1, 0), 0.3),
        gripper=GRIPPER,
        box=Box((0.3, 0.3, 2), 40),
        default_max_acceleration=10,
        max_arrival_sway=0.001,
    )
    (violation,) = report.violations
    assert "topples" in violation
    assert "inf" not in violation


def test_compared_moves_start_as_the_retimed_one_does():
    box, path = box_of(14), SIDE.corners[:3]
    free = retime(ROBOT, NAMES, path, path_tolerance=0.1)
    lifted = retime(ROBOT, NAMES, path, gripper=GRIPPER, box=box, from_support=True)
    for move in compare_moves(ROBOT, GRIPPER, box, free, lifted):
        report = check(move.trajectory, box, from_support=True)
        assert (move.holds, move.min_margin) == (report.ok, report.min_margin)


def test_the_trajectorys_own_cups_are_used_unless_others_are_given():
    trajectory = replace(unaware(TOP)[0], active_cups=(True, False) * 4)
    assert not check(trajectory, box_of(15), BOTTOMING).ok
    assert check(trajectory, box_of(15), BOTTOMING, active_cups=[True] * 8).ok
