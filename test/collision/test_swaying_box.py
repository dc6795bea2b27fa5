"""A box that sways on its cups touches nothing, by an independent simulation."""

from dataclasses import replace

import numpy as np
import pytest
from elastic_reference import Case, Cups, Motion, corners_of, moves, simulate
from gantry_cell import BOX, CELL, FLOOR, GRIPPER, ROBOT, block, box_mesh, move, sampled
from playback_check import mass_properties

from suction_grasp_totp import (
    Elasticity,
    ErrorCode,
    InfeasibleError,
    InvalidInputError,
    Obstacle,
    Scene,
    check_trajectory,
    resume,
)
from suction_grasp_totp.planning import candidates

SOFT = replace(GRIPPER, elasticity=Elasticity([(0.02, 120)], 6000, 0.004, 0.1), load_model=None)
HELD = {"gripper": SOFT, "box": BOX.with_mass(6)}
#: Across and straight down to the floor, with a stop between.
PLACE = np.array([[0, 0, 0.45, 0], [1, 0, 0.45, 0], [1, 0, 0.2, 0]])


def slot(gap):
    sides = ((0.6, 0.9 - gap), (1.1 + gap, 1.4))
    return [block(f"side_{i}", (a, -1, 0), (b, 1, 0.2)) for i, (a, b) in enumerate(sides)]


def widest_in_slot(trajectory, rim=0.2, side=None):
    """Return how far a corner that is below the slot's rim gets from the middle, less 0.1 m."""
    box = HELD["box"]
    cases = [Case(mass_properties(box), stiffness) for stiffness in (0.9, 0.95, 1.0, 1.05, 1.1)]
    history = simulate(Cups(SOFT), box, Motion(CELL, trajectory, "lips"), cases, step=5e-4)
    times, q = sampled(trajectory)
    x, z = (np.interp(history.times, times, q[:, i])[:, None, None] for i in (0, 2))
    corners = corners_of(box) + np.einsum(
        "kij,tcj->tcki", moves(corners_of(box)), history.displacements
    )
    is_inside = z - corners[..., 2] < rim
    offsets = (x + corners[..., 0] - 1)[is_inside]
    return (side * offsets if side else np.abs(offsets)).max() - 0.1


def test_in_a_slot_narrower_than_the_sway_the_move_slows_until_the_box_fits():
    job = HELD | {"path_tolerance": 0}
    blind = move(PLACE, **job)
    sway = widest_in_slot(blind)
    assert sway > 0.003

    wide = move(PLACE, FLOOR, *slot(2 * sway), **job)
    assert wide.duration == blind.duration
    assert wide.least_distance.distance == pytest.approx(sway, rel=0.15)

    narrow = Scene([FLOOR, *slot(sway / 3)])
    (violation,) = check_trajectory(ROBOT, blind, scene=narrow, **HELD).violations
    assert violation.startswith("As the box sways on its cups, carried_box touches side_")
    fitted = move(PLACE, scene=narrow, **job)
    assert 0.5 * sway / 3 < widest_in_slot(fitted) < sway / 3
    assert fitted.least_distance.distance > 0
    assert any(span.kind == "sway" and span.name.startswith("side_") for span in fitted.limited_by)
    # Timing the sway is far cheaper than slowing everything until it is a third.
    assert blind.duration < fitted.duration < 1.2 * blind.duration
    assert widest_in_slot(resume(ROBOT, blind, 0.1, scene=narrow, **HELD)) < sway / 3


@pytest.mark.parametrize("options", [{}, {"clearance": 0.02}])
def test_a_curve_leaves_room_for_the_sway(options):
    trajectory = move(PLACE, FLOOR, *slot(0.004), **HELD, **options)
    assert trajectory.least_distance.distance > 0
    assert check_trajectory(ROBOT, trajectory, scene=Scene([FLOOR, *slot(0.004)]), **HELD).ok
    if "clearance" not in options:  # the reference here knows no tilt
        assert widest_in_slot(trajectory) < 0.004


def test_a_collision_is_named_although_a_narrower_curve_is_too_large(monkeypatch):
    def too_large(*_):
        raise InvalidInputError("The job is too large.", ErrorCode.TOO_LARGE)

    monkeypatch.setattr(candidates, "_plan_along", too_large)
    with pytest.raises(InfeasibleError, match="As the box sags"):
        move(PLACE[:2], block("bump", (0.45, -1, 0), (0.55, 1, 0.2476)), **HELD)


def test_a_box_that_sags_onto_an_obstacle_is_refused_at_that_place():
    """It hangs 6 kg * g / (4 * 6000 N/m) = 2.5 mm low, and 2.7 mm on the softest cups."""
    line = PLACE[:2]
    with pytest.raises(
        InfeasibleError, match=r"As the box sags.*carried_box touches bump"
    ) as caught:
        move(line, block("bump", (0.45, -1, 0), (0.55, 1, 0.2476)), **HELD)
    assert caught.value.code == ErrorCode.COLLISION
    assert 0.34 < caught.value.path_position < 0.66
    assert (
        move(line, block("bump", (0.45, -1, 0), (0.55, 1, 0.246)), **HELD).least_distance.distance
        < 0.0013
    )


def test_the_walls_of_a_bin_count_while_the_box_stands_on_its_floor():
    """The bin is so low that the box is in it only during its last 15 mm."""
    blind = move(PLACE, path_tolerance=0, **HELD)
    for gap, is_ok in ((0.02, True), (0.0025, False)):
        mesh = box_mesh((0.9 - gap, -0.5, 0), (1.1 + gap, 0.5, 0.015), open_top=True)
        assert (
            check_trajectory(ROBOT, blind, scene=Scene([Obstacle("bin", mesh=mesh)]), **HELD).ok
            == is_ok
        )


def test_a_box_that_ends_against_a_wall_does_not_sway_into_it():
    wall = block("wall", (1.1015, -1, 0), (1.3, 1, 0.4))
    blind = move(PLACE[:2], **HELD)
    assert widest_in_slot(blind, rim=0.4, side=1) > 0.005
    trajectory = move(PLACE[:2], wall, **HELD)
    assert widest_in_slot(trajectory, rim=0.4, side=1) < 0.0015
