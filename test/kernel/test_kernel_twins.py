"""The compiled loops against their plain twins, and the dynamics against Pinocchio's."""

from copy import deepcopy
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from gantry_cell import OVER, move
from playback_check import mass_properties, wrenches_on
from random_jobs import random_cell, random_job

from suction_grasp_totp import Box, InfeasibleError, Obstacle, kernel, retime
from suction_grasp_totp.example import load_jobs
from suction_grasp_totp.kernel import plain
from suction_grasp_totp.kernel.loading import compiled
from suction_grasp_totp.model.robot.dynamics import Dynamics
from suction_grasp_totp.model.robot.group import LimitOptions, select_joints

JOB = load_jobs()[0]
WRAPPERS = (kernel.curves, kernel.dynamics, kernel.pieces, kernel.rigid, kernel.rows, kernel.spline)


def arrays_in(arguments):
    """Yield what a loop may have filled in."""
    for value in arguments:
        if isinstance(value, kernel.Found):
            # Cups that mirror each other fail together, and either may be blamed.
            yield from (value.fraction, value.faces[:, -1])
        elif isinstance(value, np.ndarray) and value.dtype == float:
            yield value
        elif isinstance(value, np.ndarray) and value.dtype == bool:
            yield value.mean()  # rows that tie are chosen by rounding
        elif hasattr(value, "factors"):
            yield from (value.factors, value.slack)


@pytest.fixture
def compared(monkeypatch):
    """Runs every loop both ways and compares the results. Gives the names of those that ran."""
    ran = set()

    def both_ways(name):
        def loop(*arguments):
            copies = deepcopy(arguments)
            result = getattr(compiled(), name)(*arguments)
            assert getattr(plain, name)(*copies) == result
            for found, expected in zip(arrays_in(arguments), arrays_in(copies), strict=True):
                scale = np.abs(expected[np.isfinite(expected)]).max(initial=1.0)
                allowed = 0.01 if name == "screen_rows" else 1e-7 * scale
                np.testing.assert_allclose(found, expected, rtol=0, atol=allowed, err_msg=name)
            ran.add(name)
            return result

        return loop

    loops = SimpleNamespace(**{name: both_ways(name) for name in plain.__all__})
    for module in WRAPPERS:
        monkeypatch.setattr(module, "loops", lambda: loops)
    return ran


def test_every_loop_does_what_its_twin_does_on_the_example_cell(compared, robot, gripper):
    uncertain = replace(JOB.box, mass_tolerance=0.1, center_range=(0.02, 0.0, 0.01))
    for box in (JOB.box, uncertain):
        retime(robot, JOB.joint_names, JOB.corners, gripper=gripper, box=box)
    wedge = Obstacle("wedge", mesh=([[0.3, -1, 0], [0.7, -1, 0], [0.5, 1, 0.65]], [[0, 1, 2]]))
    post = Obstacle("post", cylinder={"radius": 0.05, "length": 1}, xyz=(0.5, 0.16, 0.5))
    move(OVER + np.outer(range(4), [0, 0.001, 0, 0.01]), wedge, post, path_tolerance=0.1)
    assert compared == set(plain.__all__)


@pytest.mark.parametrize("seed", range(6))
def test_and_on_random_jobs(seed, compared):
    robot, _, names, waypoints, job = random_job(seed)
    try:
        retime(robot, names, waypoints, **job, shape_path=False)
    except InfeasibleError:
        assert "first_failures" in compared
    else:
        assert "advance_timing" in compared


def test_the_plain_loops_alone_give_the_same_answer(robot, gripper, monkeypatch):
    job = {"gripper": gripper, "box": JOB.box, "shape_path": False}
    expected = retime(robot, JOB.joint_names, JOB.corners, **job)
    for module in WRAPPERS:
        monkeypatch.setattr(module, "loops", lambda: plain)
    found = retime(robot, JOB.joint_names, JOB.corners, **job)
    np.testing.assert_allclose(found.times, expected.times, atol=1e-6)
    assert [(x.kind, x.name) for x in found.limited_by] == [
        (x.kind, x.name) for x in expected.limited_by
    ]


@pytest.mark.parametrize("seed", range(12))
def test_the_dynamics_are_pinocchios(seed):
    rng = np.random.default_rng(seed)
    robot, cell = random_cell(rng)
    names = robot.joint_names
    group = select_joints(
        robot, dict.fromkeys(names, 0), np.ones(len(names), bool), {}, "tool", LimitOptions()
    )
    boxes = [Box(rng.uniform(0.1, 0.5, 3), mass, rng.uniform(0, 0.1, 3)) for mass in (3, 7)]
    states = rng.normal(size=(3, 5, len(names)))  # an odd number, as the kernel takes pairs
    arm, jacobians, moving, _ = cell.dynamics(names, *states, "tool")
    wrenches = np.array([wrenches_on(mass_properties(box), moving) for box in boxes])
    torques = arm + np.einsum("nij,bni->bnj", jacobians, wrenches)
    loaded = [names.index(name) for name in group.loaded]
    first, second = np.concatenate([torques[..., loaded], wrenches], axis=2)

    dynamics = Dynamics(group, "tool", [boxes[0].body()], [boxes[1].body()])
    np.testing.assert_allclose(
        dynamics.efforts(*states), np.hstack([first, second - first]), atol=1e-9
    )
    np.testing.assert_allclose(Dynamics(group).efforts(*states), arm[:, loaded], atol=1e-9)


@pytest.mark.parametrize("order", range(4))
def test_an_undefined_segment_has_no_extremes(order):
    coefficients = np.ones((6, 2, 1))
    coefficients[5, 1] = np.nan
    extremes = kernel.polynomial_extremes(coefficients, np.ones(2), order)
    assert np.isnan(extremes[..., 0]).tolist() == [[False, True]] * 2


ROWS = kernel.BandedRows.solid(np.ones((2, 3)), np.array([0, 2]))


@pytest.mark.parametrize(
    "call",
    [
        lambda: ROWS.times(np.ones(4)),
        lambda: ROWS._replace(firsts=np.array([-1, 0])).times(np.ones(5)),
        lambda: ROWS._replace(offsets=np.array([[2, 1, 0]])).add_to(np.ones(5), np.ones(2)),
        lambda: ROWS.add_products_to(np.zeros((5, 2)), np.ones(2)),
        lambda: kernel.polynomial_states(np.ones((6, 2, 1)), np.ones(2), [2], [0.5], 1),
        lambda: kernel.nearest_chords(np.ones((1, 2)), np.ones((3, 2)), [2]),
        lambda: kernel.point_slopes(np.ones((2, 1, 4, 6)), np.ones((5, 1)), [2], np.ones((1, 1))),
    ],
)
def test_an_index_out_of_range_is_refused(call):
    with pytest.raises(ValueError, match="does not fit"):
        call()
