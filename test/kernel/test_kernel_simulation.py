"""The kernel's equilibria, histories and peaks, against the NumPy reference."""

import numpy as np
import pytest
from elastic_jobs import (
    BELLOWS,
    BOTTOMING,
    FIRM,
    ROBOT,
    SIDE,
    SOFT,
    TOP,
    TWO_OFF,
    UNEQUAL,
    box_of,
    on,
    unaware,
)
from elastic_reference import Case, Cups, simulate
from playback_check import mass_properties

from suction_grasp_totp import Elasticity, kernel
from suction_grasp_totp.constraints.elastic_grasp.gripper_motion import PlayedFrame
from suction_grasp_totp.constraints.elastic_grasp.simulation import (
    RESIDUAL_SWAY,
    SWAY,
    UTILIZATION,
    Simulation,
)
from suction_grasp_totp.model.grasp.elastic.cases import Cases
from suction_grasp_totp.planning.inputs.grasp import parse_grasp
from suction_grasp_totp.planning.inputs.joints import moving_part

GRASPS = {
    "firm": (on(FIRM), None),
    "soft": (on(SOFT), None),
    "bottoming": (BOTTOMING, None),
    "bellows, two off": (on(BELLOWS), TWO_OFF),
    "unequal": (UNEQUAL, None),
}
# Stiffness, override and mass. Five, so that a second set of the kernel's four lanes is used.
FACTORS = np.array([(1, 1, 1), (0.8, 1, 1), (1.2, 1, 1), (1.2, 0.8, 1), (0.9, 0.9, 0.6)])


def kernel_run(gripper, active, box, trajectory, from_support=False, step=None):
    grasp = parse_grasp(gripper, box, active)
    group, playback = moving_part(ROBOT, trajectory, gripper.frame)
    played = PlayedFrame(group.kinematics(gripper.frame), playback)
    ends, cases = played.resting[[0, -1]], Cases(*FACTORS.T)
    simulation = Simulation(grasp.model, [box.body()], box.corners(), cases, ends, from_support)
    simulation.step = step or simulation.step
    return simulation.run(played)[0]


def reference_run(gripper, active, box, motion, **options):
    cases = [Case(mass_properties(box.with_mass(box.mass * m)), k, s) for k, s, m in FACTORS]
    return simulate(Cups(gripper, active), box, motion, cases, **options)


@pytest.mark.parametrize("name", GRASPS)
@pytest.mark.parametrize("centre", [None, np.array([0.015, -0.01, 0.12])])
def test_equilibria_and_their_stiffness(name, centre):
    gripper, active = GRASPS[name]
    cups, rng = Cups(gripper, active), np.random.default_rng(1)
    wrenches = rng.uniform([-150, -150, -500, -15, -25, -10], [150, 150, 20, 15, 25, 10], (12, 6))
    factors = rng.uniform(0.7, 1.3, len(wrenches))
    found = kernel.settle(gripper.model(active).springs, wrenches, factors, centre)
    for wrench, k, at, tangent, usage in zip(wrenches, factors, *found, strict=True):
        assert at == pytest.approx(cups.balance(wrench, k, centre), abs=1e-9)
        assert usage == pytest.approx(cups.usages(at, 0 * at, k).max(), abs=1e-9)
        nudged = cups.balance(wrench + np.array([0, 0, 0, 1e-4, -2e-4, 1e-4]), k, centre)
        assert tangent @ (at - nudged) == pytest.approx([0, 0, 0, 1e-4, -2e-4, 1e-4], abs=1e-6)


def test_a_balance_is_found_on_cups_that_stiffen_sharply():
    gripper = on(Elasticity([(0.005, 20), (0.0052, 118.6)], [5e3, 5e4], 0.002))
    wrench = [69.5, 24.1, -190.7, -1.5, -1.2, -0.8]
    assert gripper.assess(wrench).min_margin == pytest.approx(0.688, abs=0.005)


@pytest.mark.parametrize("name", GRASPS)
def test_each_cups_wrench_and_margins_in_any_state(name):
    gripper, active = GRASPS[name]
    cups, model, rng = Cups(gripper, active), gripper.model(active), np.random.default_rng(2)
    at = rng.normal(size=(200, 6)) * [2e-3, 2e-3, 2e-3, 0.02, 0.02, 0.02]
    rate, k = 30 * rng.permutation(at), rng.uniform(0.7, 1.3, len(at))
    state, usages, count = model.state(at, rate, k), cups.usages(at, rate, k), len(cups.radii)
    shares = cups.shares(at, rate, k)[0]
    assert state.cup_wrenches[:, state.active] == pytest.approx(shares, abs=1e-6)
    assert not state.cup_wrenches[:, ~state.active].any()
    assert model.total_wrenches(state) == pytest.approx(cups.wrench(at, rate, k), abs=1e-6)
    assert state.cup_margins[:, state.active] == pytest.approx(1 - usages[:, :count])
    assert state.slip_margin == pytest.approx(1 - usages[:, count])
    assert state.min_margin.clip(max=1) == pytest.approx(1 - usages.max(axis=1).clip(min=0))

    numbers = np.flatnonzero(state.active)
    names = [*(f"cup {i}" for i in numbers), "slide", *(f"cup {i} creep" for i in numbers)]
    causes = [model.cause_name(cause) for cause in model.causes(state)]
    for cause, usage in zip(causes, usages, strict=True):
        assert cause == names[usage.argmax()] or usage.max() < 0
    assert any(cause.endswith("creep") for cause in causes)


@pytest.mark.parametrize(
    ("name", "job", "mass"),
    [
        ("firm", TOP, 13),
        ("soft", SIDE, 12),
        ("bottoming", TOP, 20),
        ("bellows, two off", TOP, 13),
        ("unequal", SIDE, 8),
    ],
)
def test_histories_and_peaks_along_a_move(name, job, mass):
    (trajectory, motion), box = unaware(job), box_of(mass)
    expected = reference_run(*GRASPS[name], box, motion)

    run = kernel_run(*GRASPS[name], box, trajectory)
    peaks = run.peaks.max(axis=1)
    assert peaks[:, UTILIZATION] == pytest.approx(expected.peak_usage, rel=0.004)
    assert peaks[:, SWAY] == pytest.approx(expected.sway.max(axis=0), rel=0.005)
    assert peaks[:, RESIDUAL_SWAY] == pytest.approx(expected.arrival_sway, rel=0.03, abs=1e-5)
    worst_step = run.steps[0, run.peaks[0, :, UTILIZATION].argmax(), UTILIZATION]
    at_worst = np.interp(worst_step * run.step, expected.times, expected.usages[:, 0].max(axis=1))
    assert at_worst == pytest.approx(expected.peak_usage[0], rel=0.004)

    # Small steps leave nothing but the equations to differ.
    run = kernel_run(*GRASPS[name], box, trajectory, step=1e-4)
    for case, traced in enumerate(run.trace(np.arange(len(FACTORS)))):
        times = np.arange(len(traced)) * run.step / FACTORS[case, 1]
        within = expected.times <= times[-1]
        for column, values in zip(traced.T, expected.displacements[within, case].T, strict=True):
            error = np.interp(expected.times[within], times, column) - values
            assert np.abs(error).max() < 0.002 * np.abs(values).max()


@pytest.mark.parametrize(("name", "job", "mass"), [("soft", SIDE, 7), ("unequal", TOP, 13)])
def test_a_box_lifted_off_a_support(name, job, mass):
    (trajectory, motion), box = unaware(job), box_of(mass)
    expected = reference_run(*GRASPS[name], box, motion, from_support=True, step=5e-4, tail=0.2)
    run = kernel_run(*GRASPS[name], box, trajectory, from_support=True)
    hanging, lifted = np.split(run.peaks[..., UTILIZATION].max(axis=1), 2)
    assert lifted == pytest.approx(expected.peak_usage, rel=0.005)
    assert lifted != pytest.approx(hanging, rel=0.01)
