"""Cases with an answer on paper: a centred box on a gantry, and the rigid limits."""

from dataclasses import replace

import numpy as np
import pytest
from elastic_jobs import (
    BOTTOMING,
    FIRM,
    ROBOT,
    SIDE,
    SOFT,
    SUCTION,
    TOP,
    TWO_OFF,
    UNEQUAL,
    box_of,
    exact,
    on,
    pushed,
    unaware,
)
from playback_check import distribution
from simulated_rig import AXES, GRAVITY, gantry

from suction_grasp_totp import Box, Cup, Elasticity, Trajectory, check_trajectory, max_load

BOX = Box((0.4, 0.3, 0.2), 12)
STILL = Trajectory(AXES, [0], *np.zeros((3, 1, 3)))
SOFT_SPRING = 8 * SUCTION / 0.01  # N/m, of all cups


def report_on(trajectory, gripper, box=BOX, **options):
    return check_trajectory(
        gantry(), trajectory, gripper=gripper, box=box, default_max_acceleration=50, **options
    )


@pytest.mark.parametrize(
    ("gripper", "mass", "sag"),
    [
        (exact(on(SOFT)), 12, 12 * GRAVITY / SOFT_SPRING),
        (on(SOFT), 12, 12 * GRAVITY / SOFT_SPRING / 0.8),
        (exact(BOTTOMING), 8 * 47.19 / GRAVITY, 0.000222),
        (BOTTOMING, 8 * (47.19 + SUCTION) / 2 / GRAVITY, (0.000222 + 0.006243) / 2 / 0.8),
    ],
)
def test_a_hanging_box_sags_along_the_curve_at_the_least_stiffness(gripper, mass, sag):
    report = report_on(STILL, gripper, BOX.with_mass(mass))
    assert report.rocking.peak_sway == pytest.approx(sag, rel=1e-4)
    assert report.rocking.arrival_sway < 1e-4 * sag
    assert report.rocking.worst_margin == pytest.approx(1 - mass * GRAVITY / 8 / SUCTION, abs=1e-4)


def test_a_small_box_on_cups_that_hardly_shear_is_slowest_to_bounce():
    box = Box((0.3, 0.2, 0.002), 12, inertia=4e-4 * np.eye(3))
    rocking = report_on(STILL, on(SOFT, shear_stiffness=1e6), box).rocking
    assert rocking.frequency == pytest.approx(np.sqrt(SOFT_SPRING / 12) / 2 / np.pi, rel=1e-4)


def test_a_tall_box_rolls_as_a_pendulum_on_a_spring():
    box = Box((0.3, 0.2, 0.8), 12)
    springs = SOFT_SPRING * (0.05**2 + 0.03**2 / 2)
    inertia = 12 * ((0.2**2 + 0.8**2) / 12 + 0.4**2)
    expected = np.sqrt((springs + 12 * GRAVITY * 0.4) / inertia) / 2 / np.pi
    rocking = report_on(STILL, on(SOFT, shear_stiffness=1e7), box).rocking
    assert rocking.frequency == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("damping_time", [1e-4, 0.002, 0.008])
def test_a_step_of_acceleration_rings_as_a_damped_spring(damping_time):
    gripper = exact(on(SOFT, damping_time=damping_time))
    report = report_on(pushed((0, 0, -5), 0.2), gripper)
    rate = np.sqrt(SOFT_SPRING / BOX.mass)
    decay = damping_time * rate**2 / 2
    ringing = np.sqrt(rate**2 - decay**2)

    def stretch_and_pull(t):
        """The shares of the step that the springs, and the springs and dampers, have taken up."""
        cos, sin = np.cos(ringing * t), decay / ringing * np.sin(ringing * t)
        return (1 - np.exp(-decay * t) * np.array([cos + sin, cos - sin])) * (t >= 0)

    def lifted(t, override=1.0):
        shares = stretch_and_pull(t) - stretch_and_pull(t - 0.2 / override)
        return BOX.mass * (GRAVITY + 5 * override**2 * shares)

    stretch, pull = lifted(np.linspace(0, 0.5, 5001))
    assert report.rocking.peak_sway == pytest.approx(stretch.max() / SOFT_SPRING, rel=0.002)
    assert report.min_margin == pytest.approx(1 - pull.max() / 8 / SUCTION, abs=5e-4)
    overrides = np.linspace(0.6, 1, 81)[:, None]
    after = lifted(0.2 / overrides + np.linspace(0, 0.1, 201), overrides)[0]
    swing = np.abs(after - BOX.mass * GRAVITY).max() / SOFT_SPRING
    assert report.rocking.arrival_sway == pytest.approx(swing, rel=0.03)
    # A report's samples are those of the nearest step, up to 1 ms away.
    early = report.times < 0.25
    stretch, pull = lifted(report.times[early])
    assert -report.wrenches[early, 2] == pytest.approx(pull, abs=0.1 * 5 * BOX.mass)
    assert report.sway[early] == pytest.approx(stretch / SOFT_SPRING, abs=0.1 * 5 / rate**2)


def test_a_box_snatched_off_a_support_overshoots_by_the_speed_it_is_left_behind_with():
    gripper, lift = exact(on(SOFT, damping_time=1e-5)), pushed((0, 0, -5), 0.1)
    pull = BOX.mass * (GRAVITY + 5 + np.sqrt(5**2 + 2 * 5 * GRAVITY))
    report = report_on(lift, gripper, from_support=True)
    assert 1 - report.min_margin == pytest.approx(pull / 8 / SUCTION, rel=0.01)


@pytest.mark.parametrize(("cups", "active"), [(BOTTOMING.cups, TWO_OFF), (UNEQUAL.cups, None)])
def test_one_slope_at_rest_is_the_papers_linear_distribution(cups, active):
    plain = Elasticity([(0.004, 100)], 9000, 0.002)
    gripper = replace(BOTTOMING, cups=[replace(cup, elasticity=plain) for cup in cups])
    wrenches = np.random.default_rng(0).normal(size=(20, 6)) * [100, 100, 300, 20, 20, 20]
    state = gripper.assess(wrenches, active)
    holding = [cup for cup, is_on in zip(cups, state.active, strict=True) if is_on]
    shares = distribution(holding, [(1 / 9000, 1 / 9000, 0.004 / 100)] * len(holding))
    expected = np.einsum("cij,nj->nci", shares, wrenches)
    assert state.cup_wrenches[:, state.active] == pytest.approx(expected, abs=1e-7)
    linear = replace(gripper, load_model="linear").assess(wrenches, active)
    assert state.cup_margins == pytest.approx(linear.cup_margins)


def test_one_cup_holds_what_its_suction_and_rim_allow():
    gripper = replace(on(FIRM), cups=[Cup((0, 0, 0), 0.03, 100)])
    state = gripper.assess([12, 0, -40, 0.3, -0.6, 0.15])
    assert state.cup_margins == pytest.approx([1 - (40 + 0.9 / 0.03) / 100])
    assert state.slip_margin == pytest.approx(1 - (40 + np.hypot(12, 0.15 / 0.03) / 0.7) / 100)


@pytest.mark.parametrize("job", [TOP, SIDE])
def test_stiffer_cups_approach_the_rigid_load(job):
    arguments = ROBOT, unaware(job)[0]
    rigid = max_load(*arguments, BOTTOMING, box_of(1), load_model="linear")
    errors = []
    for stretch in (1e-3, 1e-6):
        gripper = on(Elasticity([(stretch, SUCTION)], SUCTION / stretch, 0.002, 0))
        errors.append(abs(max_load(*arguments, gripper, box_of(1)) / rigid - 1))
    assert errors[1] < 0.004 < errors[0]
