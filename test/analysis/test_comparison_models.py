from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog
from simulated_rig import rim_matrix

from suction_grasp_totp import Cup, Gripper, RetimingError
from suction_grasp_totp.analysis.l1_distribution import l1_distribution
from suction_grasp_totp.analysis.weak_stability import assess_weak


def random_gripper(rng, count):
    cups = [
        Cup((*rng.uniform(-0.1, 0.2, 2), 0), rng.uniform(0.01, 0.04), rng.uniform(40, 150))
        for _ in range(count)
    ]
    return Gripper("tool", cups, friction=0.7)


def random_wrenches(rng, count):
    return rng.normal([0, 0, -100, 0, 0, 0], [40, 40, 150, 10, 10, 5], (count, 6))


def best_suction_margin(cups, wrench):
    """Maximise the worst cup margin over each cup's (fz, mx, my), which must add up."""
    rows, sums = [], np.zeros((3, 3 * len(cups) + 1))
    for index, cup in enumerate(cups):
        x, y, _ = cup.position
        own = slice(3 * index, 3 * index + 3)
        sums[:, own] = [[1, 0, 0], [y, 1, 0], [-x, 0, 1]]
        for signs in product((1, -1), repeat=2):
            row = np.zeros(3 * len(cups) + 1)
            row[own], row[-1] = np.array([-cup.radius, *signs]) / cup.radius / cup.suction_force, 1
            rows.append(row)
    cost = -np.eye(len(rows[0]))[-1]
    return -linprog(cost, rows, np.ones(len(rows)), sums, wrench[2:5], bounds=(None, None)).fun


@pytest.mark.parametrize("count", [1, 2, 5, 12])
def test_weak_stability_is_the_linear_program_that_defines_it(count):
    rng = np.random.default_rng(count)
    gripper, wrenches = random_gripper(rng, count + 1), random_wrenches(rng, 20)
    found = assess_weak(gripper, wrenches, [False, *[True] * count]).suction_margin
    best = [best_suction_margin(gripper.cups[1:], w) for w in wrenches]
    assert found == pytest.approx(best, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("model", ["linear", "adjusted"])
def test_weak_stability_is_never_stricter_on_suction_loss(gripper, model):
    rng = np.random.default_rng(0)
    layouts = [gripper.cups, gripper.cups[:4], *(random_gripper(rng, n).cups for n in (1, 3, 9))]
    for cups in layouts:
        judged, wrenches = replace(gripper, cups=cups, load_model=model), random_wrenches(rng, 2000)
        weak, shared = assess_weak(judged, wrenches), judged.assess(wrenches)
        gain = weak.suction_margin - shared.cup_margins.min(axis=1)
        assert gain.min() > -1e-9
        assert gain.max() > 0.1 or len(cups) == 1
        assert (weak.min_margin >= shared.min_margin - 1e-9).all()


def test_weak_stability_still_slips(gripper):
    state = assess_weak(gripper, [700, 0, 0, 0, 0, 0])
    assert state.suction_margin == 1
    assert state.min_margin == pytest.approx(1 - 700 / (0.7 * 8 * 118.6))


def test_l1_shares_add_up_to_the_wrench():
    rng = np.random.default_rng(1)
    gripper, wrenches = random_gripper(rng, 6), random_wrenches(rng, 100)
    wrenches[0], wrenches[1] = 0, 1e-6 * wrenches[1]
    shares = l1_distribution(gripper, wrenches, [True, False, True, True, True, True])
    levers = np.cross([cup.position for cup in gripper.cups], shares[..., :3])
    totals = shares.sum(axis=1) + np.pad(levers.sum(axis=1), ((0, 0), (3, 0)))
    assert totals == pytest.approx(wrenches, rel=1e-6, abs=1e-10)
    assert not shares[:, 1].any()


def test_l1_reaches_the_least_sum_of_the_papers_program(gripper):
    def least_sum(cups, wrench):
        matrix = rim_matrix(cups)
        one = np.eye(matrix.shape[1])
        return linprog(
            np.repeat([0, 1], len(one)),
            np.block([[-one, -one], [one, -one]]),
            np.zeros(2 * len(one)),
            np.hstack([matrix, 0 * matrix]),
            wrench,
            bounds=(None, None),
        ).fun

    centred = [replace(gripper.cups[0], position=(0, 0, 0))]
    for wrench in random_wrenches(np.random.default_rng(2), 4):
        needed = sum(least_sum(centred, share) for share in l1_distribution(gripper, wrench))
        assert needed == pytest.approx(least_sum(gripper.cups, wrench))


def test_l1_concentrates_a_pull_that_springs_spread(gripper):
    rng = np.random.default_rng(3)
    points = rng.uniform([-0.06, -0.03, 0], [0.06, 0.03, 0], (50, 3))
    wrenches = np.hstack([np.tile([0, 0, -300], (50, 1)), np.cross(points, [0, 0, -300])])
    pulls = -l1_distribution(gripper, wrenches)[..., 2]
    spread = -replace(gripper, load_model="linear").assess(wrenches).cup_wrenches[..., 2]
    assert ((pulls > 1e-6).sum(axis=1) <= 3).all()
    assert (pulls.max(axis=1) > 1.3 * spread.max(axis=1)).all()


def test_l1_ties_go_to_the_lowest_cup_whatever_the_batch(gripper):
    # Cups 0 and 1 have the same y, so either takes this sideways force with no twist.
    assert l1_distribution(gripper, [10, 0, 0, 0, 0, 0.5])[0] == pytest.approx([10, 0, 0, 0, 0, 0])
    wrenches = random_wrenches(np.random.default_rng(4), 12).round(-1)
    alone = np.array([l1_distribution(gripper, wrench) for wrench in wrenches])
    assert l1_distribution(gripper, wrenches) == pytest.approx(alone, abs=1e-6)


@pytest.mark.parametrize("model", [assess_weak, l1_distribution])
def test_a_bad_wrench_is_refused(gripper, model):
    with pytest.raises(RetimingError, match="six finite numbers"):
        model(gripper, [0, 0, np.nan, 0, 0, 0])


@pytest.mark.parametrize("model", [assess_weak, l1_distribution])
def test_a_file_name_in_place_of_a_gripper_is_refused(model):
    with pytest.raises(RetimingError, match="from_yaml"):
        model("gripper.yaml", np.zeros(6))
