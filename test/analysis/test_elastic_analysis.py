"""The maximum load, scoring, steady wrenches and calibration, with an elastic gripper."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from elastic_jobs import (
    BELLOWS,
    BOTTOMING,
    GANTRY_CELL,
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
from elastic_reference import Case, Cups, Motion, simulate
from playback_check import mass_properties
from simulated_rig import AXES, GANTRY, GRAVITY, gantry, rig_log

from suction_grasp_totp import (
    Box,
    InvalidInputError,
    Trajectory,
    assess_weak,
    calibrate,
    load_limit,
    max_load,
    retime,
)
from suction_grasp_totp.cli.main import main
from suction_grasp_totp.commissioning.scoring import models_for
from suction_grasp_totp.io.gripper_file import write_gripper
from suction_grasp_totp.io.trajectory_file import write_trajectory

BOX = Box((0.4, 0.3, 0.2), 1)
STILL = Trajectory(AXES, [0], *np.zeros((3, 1, 3)))


def scan(cups, box, motion, masses, stiffnesses):
    """Return the reference's history of each mass at each stiffness, and the masses that fail."""
    cases = [Case(mass_properties(box.with_mass(m)), k) for m in masses for k in stiffnesses]
    history = simulate(cups, box, motion, cases, tail=0.3)
    return history, masses[history.peak_usage.reshape(len(masses), -1).max(axis=1) > 1]


@pytest.mark.parametrize(
    ("job", "gripper", "active"), [(TOP, on(SOFT), None), (SIDE, on(BELLOWS), TWO_OFF)]
)
def test_the_maximum_load_is_where_a_scan_of_masses_first_fails(job, gripper, active):
    (trajectory, motion), box = unaware(job), box_of(1)
    limit = load_limit(ROBOT, trajectory, gripper, box, active_cups=active)
    masses = limit.mass * np.array([0.5, 0.7, 0.85, 0.95, 0.994, 1.006])
    cups = Cups(gripper, active)
    history, failing = scan(cups, box, motion, masses, np.geomspace(0.8, 1.2, 9))
    assert failing.tolist() == [masses[-1]]
    when, _, cause = np.unravel_index(history.usages.argmax(), history.usages.shape)
    numbers = np.flatnonzero(active or [True] * 8)
    names = [*(f"cup {i}" for i in numbers), "slide", *(f"cup {i} creep" for i in numbers)]
    assert (limit.cause, limit.time) == (names[cause], pytest.approx(history.times[when], abs=0.02))


def test_a_light_box_that_resonates_is_the_first_to_fail():
    rate, gripper = 2 * np.pi * 9, exact(on(SOFT, damping_time=0.001))
    t = np.linspace(0, 1, 181)
    states = [1 - np.cos(rate * t), rate * np.sin(rate * t), rate**2 * np.cos(rate * t)]
    shaking = Trajectory(AXES, t, *(np.outer(x, [0, 12 / rate**2, 0]) for x in states))
    masses = np.geomspace(1, 16, 41)
    failing = scan(Cups(gripper), BOX, Motion(GANTRY_CELL, shaking), masses, [1.0])[1]
    assert failing[-1] < 8, "heavier boxes should hold again"
    assert failing[0] / 1.08 < max_load(gantry(), shaking, gripper, BOX) <= failing[0]


def test_the_maximum_load_ignores_the_given_mass_the_ranges_and_the_safety_factor():
    trajectory = unaware(TOP)[0]
    usual = load_limit(ROBOT, trajectory, BOTTOMING, box_of(1))
    other = load_limit(
        ROBOT,
        replace(trajectory, times=trajectory.times + 5),
        replace(BOTTOMING, safety_factor=3),
        box_of(500, mass_tolerance=0.3, center_range=(0.05, 0.05, 0)),
    )
    assert (other.mass, other.time) == pytest.approx((usual.mass, usual.time + 5))


def test_a_support_lowers_the_maximum_load():
    arguments = gantry(), pushed((0, 0, -5), 0.3), on(SOFT), BOX
    lifted = max_load(*arguments, from_support=True)
    assert lifted < 0.9 * max_load(*arguments)
    assert max_load(gantry(), replace(arguments[1], from_support=True), on(SOFT), BOX) == lifted
    with pytest.raises(InvalidInputError, match="from_support needs the elastic model"):
        max_load(*arguments, from_support=True, load_model="linear")


def test_a_box_at_rest_fails_by_its_weight_or_topples():
    hanging = max_load(gantry(), STILL, on(SOFT), BOX)
    assert hanging == pytest.approx(8 * SUCTION / GRAVITY, rel=0.005)
    upright = load_limit(gantry(-GRAVITY), STILL, on(SOFT), BOX)
    springs = 0.8 * 8 * 11860 * (0.05**2 + 0.03**2 / 2)
    assert upright.mass == pytest.approx(springs / GRAVITY / 0.1, rel=0.005)
    assert upright.cause == "toppling"


@pytest.mark.parametrize("gravity", [0, -GRAVITY])
def test_no_mass_fails_that_weighs_nothing_or_only_presses(gravity):
    limit = load_limit(gantry(gravity), STILL, BOTTOMING, replace(BOX, center=(0, 0, 0)))
    assert (limit.mass, limit.cause) == (math.inf, "")


def test_the_elastic_model_needs_an_elasticity(gripper):
    assert "elastic" not in models_for(gripper)
    with pytest.raises(InvalidInputError, match="needs the gripper's `elasticity`"):
        max_load(gantry(), STILL, gripper, BOX, load_model="elastic")


def test_score_shows_the_drop_that_only_the_elastic_model_foresees(tmp_path, monkeypatch, capsys):
    # A step of 4 m/s² overshoots to nearly 8: the limits are 69 kg if rigid, and 55 kg if not.
    monkeypatch.chdir(tmp_path)
    (tmp_path / "gantry.urdf").write_text(GANTRY)
    write_trajectory("lift.csv", pushed((0, 0, -4), 0.3))
    write_gripper("soft.yaml", on(SOFT))
    (tmp_path / "trials.csv").write_text(
        "trajectory,size_x,size_y,size_z,mass,outcome\n"
        "lift.csv,0.4,0.3,0.2,50,held\nlift.csv,0.4,0.3,0.2,60,dropped\n"
    )
    line = f"score trials.csv --urdf gantry.urdf --gravity 0 0 {GRAVITY} --gripper soft.yaml --json"
    assert main(line.split()) == 0
    models = json.loads(capsys.readouterr().out)["models"]
    foreseen = {name: fields["true_negative_ratio"] for name, fields in models.items()}
    assert foreseen == {"elastic": 1, "linear": 0, "weak": 0}
    assert models["elastic"]["false_alarm_rate"] == 0


def test_a_measured_wrench_is_shared_among_the_springs_at_rest():
    wrench, cups = np.array([60, -40, -420, 9, -14, 3.0]), Cups(UNEQUAL)
    at, state = cups.balance(wrench), UNEQUAL.assess(wrench)
    assert state.cup_wrenches == pytest.approx(cups.shares(at, 0 * at)[0], abs=1e-6)
    assert state.min_margin == pytest.approx(1 - cups.usages(at, 0 * at).max())
    assert isinstance(state.min_margin, float)
    assert UNEQUAL.assess([np.zeros(6), wrench]).min_margin.tolist() == [1, state.min_margin]


def test_cups_count_as_bottomed_out_until_they_leave_their_stop():
    pulls = np.outer([47, 47.4], [0, 0, -8, 0, 0, 0])
    assert BOTTOMING.assess(pulls).compressed.tolist() == [[True] * 8, [False] * 8]
    assert not on(SOFT).assess(pulls).compressed.any()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("size", [1e6, 1e150, 1e300])
def test_an_absurd_wrench_never_passes(size):
    assert UNEQUAL.assess(np.full(6, size)).min_margin < 0


def test_weak_stability_ignores_the_springs_and_is_never_stricter_about_seals():
    wrenches = np.random.default_rng(0).normal(size=(50, 6)) * [50, 50, 200, 15, 15, 5]
    weak = assess_weak(BOTTOMING, wrenches)
    rigid = replace(BOTTOMING, elasticity=None, load_model=None)
    np.testing.assert_array_equal(weak.min_margin, assess_weak(rigid, wrenches).min_margin)
    assert (weak.suction_margin >= BOTTOMING.assess(wrenches).cup_margins.min(axis=1) - 1e-9).all()


@pytest.mark.parametrize("stiffens", [True, False])
def test_calibration_keeps_the_elastic_model_and_says_that_it_fitted_another(stiffens):
    true = BOTTOMING if stiffens else on(SOFT)
    base = rig_log(replace(true, load_model="linear"), rows=200)[0]
    noise = np.random.default_rng(0).normal(size=(len(base), 8, 3))
    fit = calibrate(true, base, true.assess(base).cup_wrenches[..., :3] + noise)
    assert (fit.gripper.load_model, fit.gripper.elasticity) == ("elastic", true.elasticity)
    assert bool(fit.parameters) == stiffens
    assert fit.errors["elastic"] == pytest.approx(np.sqrt(2 / np.pi), rel=0.1)
    warnings = " ".join(fit.warnings)
    assert "keeps the elastic model" in warnings
    assert "gets the linear model" not in warnings


def test_the_maximum_load_says_when_the_support_is_never_left():
    box = Box((0.4, 0.3, 0.2), 12)
    still = retime(gantry(), AXES, np.zeros((1, 3)))
    assert not load_limit(gantry(), still, on(SOFT), box).warnings
    [warning] = load_limit(gantry(), still, on(SOFT), box, from_support=True).warnings
    assert "never lifts the box" in warning


def test_an_elasticity_that_a_rigid_model_ignores_gets_a_warning():
    rigid, box = replace(on(SOFT), load_model="linear"), Box((0.4, 0.3, 0.2), 12)
    trajectory = retime(gantry(), AXES, np.zeros((1, 3)), gripper=rigid, box=box)
    assert "The elasticity has no effect" in trajectory.warnings[-1]
