from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose

from suction_grasp_totp import Compliance, Cup, Gripper
from suction_grasp_totp.model.grasp.rigid.switching import beside_changes

VALUES = yaml.safe_load(
    (Path(__file__).parents[1] / "support" / "cases/grasp_values.yaml").read_text()
)


def random_gripper(rng, cups):
    return Gripper(
        "tool",
        [
            Cup((*rng.uniform(-0.2, 0.3, 2), 0), rng.uniform(0.01, 0.04), rng.uniform(80, 150))
            for _ in range(cups)
        ],
        friction=0.6,
        compliance=Compliance(rng.uniform(1, 3, 3), rng.uniform(0.1, 1, 3), -40.0),
    )


def literal_distribution(gripper, wrench, compliances):
    """The paper's QP with its A and W matrices written out."""

    def to_wrench(point):
        return np.vstack([np.eye(3), np.cross(np.eye(3), point)])

    rims = [
        [cup.radius * np.array(way) for way in ((1, 0, 0), (0, 1, 0), (-1, 0, 0), (0, -1, 0))]
        for cup in gripper.cups
    ]
    pairs = list(zip(gripper.cups, rims, strict=True))
    a = np.hstack([to_wrench(cup.position + point) for cup, rim in pairs for point in rim])
    w_inverse = np.diag(1 / np.repeat(compliances, 4, axis=0).ravel())
    forces = (w_inverse @ a.T @ np.linalg.solve(a @ w_inverse @ a.T, wrench)).reshape(-1, 12)
    return np.array(
        [np.hstack([*map(to_wrench, r)]) @ f for r, f in zip(rims, forces, strict=True)]
    )


@pytest.mark.parametrize("model", ["linear", "adjusted"])
@pytest.mark.parametrize("case", VALUES["distribution"], ids=lambda case: case["name"])
def test_reference_values(case, model, config_dir):
    gripper = replace(Gripper.from_yaml(config_dir / case["gripper"]), load_model=model)
    state = gripper.assess(case["wrench"], case.get("active_cups"))
    assert_allclose(state.cup_wrenches[state.active], case[model]["cup_wrenches"], atol=1e-5)
    assert_allclose(state.cup_margins[state.active], case[model]["cup_margins"], atol=1e-6)
    assert not state.cup_wrenches[~state.active].any()
    assert (state.cup_margins[~state.active] == 1).all()
    for mode, margin in case["slip"].items():
        assert getattr(state, f"{mode}_margin") == pytest.approx(margin, abs=1e-6)
    worst = min(*case["slip"].values(), *case[model]["cup_margins"])
    assert state.min_margin == pytest.approx(worst, abs=1e-6)


@pytest.mark.parametrize(
    ("case", "direction"),
    list(zip(VALUES["sizing"], [(0, 0, -14.81), (5, 0, -9.81), (14.81, 0, 0)], strict=True)),
)
def test_industry_sizing_rules(case, direction):
    gripper = Gripper("tool", [Cup((0, 0, 0), 0.1, case["total_suction"])], friction=0.5)
    state = gripper.assess([*np.multiply(61.33, direction), 0, 0, 0])
    assert state.min_margin == pytest.approx(1 - 1 / case["safety_factor"], abs=1e-3)


@pytest.mark.parametrize("cups", [1, 2, 3, 7, 20])
def test_any_layout_matches_the_literal_matrices(cups):
    rng = np.random.default_rng(cups)
    gripper = random_gripper(rng, cups)
    compliance = gripper.compliance
    wrenches = rng.normal(size=(10, 6)) * [40, 40, 50 * cups, 8, 8, 8]
    for wrench, shares in zip(wrenches, gripper.assess(wrenches).cup_wrenches, strict=True):
        first = literal_distribution(gripper, wrench, [compliance.normal] * cups)
        compressed = first[:, 2:3] > compliance.compressed_above
        second = np.where(compressed, compliance.compressed, compliance.normal)
        assert_allclose(shares, literal_distribution(gripper, wrench, second), atol=1e-7)


@pytest.mark.parametrize("model", ["linear", "adjusted"])
@pytest.mark.parametrize("cups", [1, 2, 5, 12, 60])
def test_walk_finds_the_first_failure_of_a_fine_scan(cups, model):
    rng = np.random.default_rng(cups)
    gripper = replace(random_gripper(rng, cups), load_model=model)
    start = rng.normal(size=(40, 6)) * [3, 3, 10, 0.3, 0.3, 0.1] * (rng.random((40, 1)) < 0.5)
    end = rng.normal(size=(40, 6)) * np.multiply([10, 10, 60, 3, 3, 1], cups)
    failures = gripper.model().first_failure(start, end)
    assert np.isfinite(failures.fraction).any()
    for a, b, fraction, _, normal, bound, _ in zip(start, end, *failures, strict=True):
        scan = np.linspace(0, min(fraction - 1e-7, 1), 500)[:, None]
        assert fraction == 0 or gripper.assess(a + scan * (b - a)).min_margin.min() >= 0
        if fraction <= 1:
            assert gripper.assess(a + (fraction + 1e-8) * (b - a)).min_margin < 0
        if 0 < fraction <= 1:
            assert normal @ (a + fraction * (b - a)) == pytest.approx(bound)
            assert normal @ a < bound


def test_walk_stops_at_a_narrow_band_and_at_a_tie(gripper):
    def pull(offset):
        return np.array([[0, 0, -900.0, 0, 900 * offset, 0]])

    model = gripper.model()
    off_centre = model.first_failure(np.zeros(6), pull(1e-5))
    assert gripper.assess(pull(1e-5)[0]).min_margin > 0
    assert 900 * off_centre.fraction[0] == pytest.approx(8 * 47.19, abs=0.2)
    assert off_centre.jumps[0]
    assert 900 * model.first_failure(np.zeros(6), pull(0)).fraction[0] == pytest.approx(8 * 47.19)


def test_a_failure_between_two_samples_that_hold_is_found(gripper):
    strong = replace(gripper, cups=[replace(cup, suction_force=243.0) for cup in gripper.cups])
    model = strong.model([False] + [True] * 7)
    rng = np.random.default_rng(0)
    even = np.array([0, 0, -1, -0.05 / 7, 0.12 / 7, 0]) * 392
    hidden = 0
    for tilts in rng.normal(size=(400, 2, 6)) * [0, 0, 0, 1, 1, 0]:
        start, end = wrenches = even + tilts

        def fails(shares, start=start, end=end):
            rays = start + shares[:, None] * (end - start)
            return np.isfinite(model.first_failure(np.zeros(6), rays).fraction).any()

        if not fails(np.array([0.0, 1.0])) and fails(np.linspace(0, 1, 300)):
            hidden += 1
            assert fails(beside_changes(model, wrenches)[1])
    assert hidden >= 3


@pytest.mark.parametrize("threshold", [-40.0, 0.0, 15.0])
def test_the_screens_never_hide_a_failure(threshold):
    rng = np.random.default_rng(1)
    gripper = random_gripper(rng, 40)
    compliance = Compliance((1, 1, 2.4), (1, 1, 0.13), threshold)
    model = replace(gripper, compliance=compliance).model()
    start, end = rng.normal(size=(2, 600, 6)) * [0, 0, 1800, 150, 150, 0] * rng.random((2, 600, 1))
    screened = model.first_failure(start, end).fraction
    for share in np.linspace(0, 1, 101):
        fails = model.assess(start + share * (end - start)).min_margin < 0
        assert (screened[fails] <= share).all()
    assert 10 < np.isfinite(screened).sum() < 590
