"""A box that rocks on elastic cups.

A displacement is (t, θ) [m, rad] and a wrench (f, m) [N, N m], both in the gripper frame.
"""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..validation import Array, Indices
from .loading import compiled


class Springs(NamedTuple):
    """The active cups of an elastic grasp.

    Attributes:
        cups: (cups, 7) x, y, radius, suction force, the first slope of the pull, the first shear
            stiffness, and the axial damper.
        pull_bends: (cups, bends, 2) a stretch, and by how much the pull's slope changes there.
        shear_bends: Likewise for the slope of the shear stiffness over the stretch.
        damping: (6, 6) from a velocity to the wrench that the dampers oppose to it.
        grasp: (6,) x and y of the suction's centre, the arm of its twist, friction, the total
            suction, and the shear that a lip takes up without creeping.
    """

    cups: Array
    pull_bends: Array
    shear_bends: Array
    damping: Array
    grasp: Array


class Drive(NamedTuple):
    """One box and what a motion asks of it, step by step.

    Attributes:
        loads: (steps, 2, 6) the wrench of a rigid grasp at rest, and what the motion adds.
        arrival: The first step after the motion.
        center: (3,) of mass.
        corners: (k, 3) where sway is measured.
        feet: (feet, 4) the corners that stand on a support, and each one's share of the weight.
        lifts: (early steps, 3 + feet) the upward direction, and how far each foot has been raised.
    """

    loads: Array
    arrival: int
    center: Array
    corners: Array
    feet: Array
    lifts: Array


class Influence(NamedTuple):
    """How some unknowns change a drive. Each piece lies in one step and has three unknowns.

    Attributes:
        places: (pieces, 2) the step and the first unknown, both in order.
        effects: (pieces, 3, 7) what each unknown adds to the step's wrench and, as a fraction,
            to its duration.
    """

    places: Indices
    effects: Array


class Target(IntEnum):
    """What `slopes` differentiates: the usage, the swing, or the displacement along a direction."""

    USAGE = 0
    SWING = 1
    PROJECTION = 2


class Equilibria(NamedTuple):
    """Displacements (n, 6), tangent stiffnesses (n, 6, 6), and 1 less the worst margin (n,).

    The usage is infinite where no stable equilibrium was found.
    """

    displacements: Array
    tangents: Array
    usage: Array


def settle(
    springs: Springs, wrenches: Array, stiffness: Array | float, center: Array | None
) -> Equilibria:
    """Balance `wrenches` (n, 6) at factors `stiffness` (n,). With a `center`, as a pendulum."""
    results = np.empty((len(wrenches), 6 + 36 + 1))  # the fields of Equilibria, side by side
    factors = np.full(len(wrenches), stiffness, dtype=float)
    compiled().settle(springs, np.ascontiguousarray(wrenches), factors, center, results)
    return Equilibria(results[:, :6], results[:, 6:42].reshape(-1, 6, 6), results[:, 42])


def case_rows(
    *,
    stiffness: Array,
    weight: Array,
    push: Array,
    step: Array,
    support_weight: Array,
    support_stiffness: Array,
    start: Array,
    end: Array,
    gain: Array,
    loss: Array,
) -> Array:
    """Return c ways to run a drive, one a row.

    Args:
        stiffness: (c,) a factor on the springs and dampers.
        weight: (c,) a factor on the wrench at rest, and `push` one on what the motion adds.
        step: (c,) [s].
        support_weight: (c,) what a support carries at first [N], and `support_stiffness` its
            stiffness under each foot [N/m]. Both are 0 for a box that hangs.
        start: (c, 6) the displacement at first, and `end` the one that the swing dies down to.
        gain: (c, 6, 6) from a wrench to one step's change of velocity.
        loss: (c, 6, 6) from a velocity to what the dampers take from it in one step.
    """
    scalars = [stiffness, weight, push, step, support_weight, support_stiffness]
    matrices = [gain.reshape(-1, 36), loss.reshape(-1, 36)]
    return np.ascontiguousarray(np.column_stack([*scalars, start, end, *matrices]))


def peaks(springs: Springs, drive: Drive, cases: Array, bin_ends: Indices) -> tuple[Array, Indices]:
    """Simulate, and return the peaks (cases, bins, 3) in each bin of steps, and their steps.

    The three are the usage of the grasp, the sway of the farthest corner [m] and, from the
    arrival on, its swing about the case's `end`.
    """
    values = np.empty((len(cases), len(bin_ends), 3))
    steps = np.empty(values.shape, dtype=np.int64)
    compiled().peaks(springs, drive, cases, bin_ends, values, steps)
    return values, steps


def displacements(springs: Springs, drive: Drive, cases: Array) -> Array:
    """Simulate, and return the displacements (cases, steps, 6)."""
    result = np.empty((len(cases), len(drive.loads), 6))
    compiled().displacements(springs, drive, cases, result)
    return result


def slopes(
    springs: Springs,
    drive: Drive,
    case: Array,
    traced: Array,
    influence: Influence,
    targets: Indices,
    out: Array,
    directions: Array | None = None,
) -> None:
    """Write the derivatives of some of one case's values by the unknowns to `out`.

    Args:
        traced: (steps, 6) the case's displacements.
        targets: (k, 5), in order of step: the step, the `Target`, the first unknown wanted, the one
            after the last that acts before the step, and where in `out` their derivatives begin.
        directions: (k, 6) for the targets that are projections.
    """
    directions = np.zeros((len(targets), 6)) if directions is None else directions
    compiled().slopes(springs, drive, case, traced, influence, targets, directions, out)
