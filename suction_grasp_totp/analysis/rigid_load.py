"""The lightest box that a rigid grasp loses along a timed trajectory.

Under the adjusted model a heavier box may hold again, so neither bisection nor a scan finds it.
But the wrench on a box is proportional to its mass: each instant is a ray of wrenches, which is
walked exactly, from one mass at which a cup switches stiffness to the next.

What remains is to choose the instants. The first failing mass jumps with time, and a dip can be
briefer than any fixed step. So a span of time is split wherever the wrench bends, a lighter box
fails between two instants, or two cups change the order in which they switch.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..analysis.wrenches import box_wrenches
from ..model.grasp.box import MAX_MASS, Box
from ..model.grasp.gripper import Gripper, rigid_model
from ..model.robot.robot import Robot
from ..path.quintics import PiecewiseQuintic
from ..progress import checkpoint
from ..trajectory.sampling import Blocks, block_batches
from ..trajectory.trajectory import Trajectory
from ..validation import Array, Mask
from .first_failure import LoadLimit
from .weak_stability import CAUSES, weak_rows

# A span of time is judged at these shares of it, and split into the parts between them.
_NODES = np.linspace(0, 1, 5)
_PARTS = len(_NODES) - 1
# Fifteen splits take a span of 32 ms to well under a nanosecond.
_MAX_SPLITS = 15
# A span is straight once its wrenches are this close to their chord, as a share of the largest.
# Its parts are sixteen times straighter.
_STRAIGHT = 1e-3
# Less than this is rounding, which is never straight [N/kg or N m/kg].
_NEGLIGIBLE = 1e-6
# A failure less than this share below the lightest one so far is not worth a search.
_MASS_TOLERANCE = 2e-4
# Cups whose pulls differ by less than this share of the threshold switch together.
_SAME_PULL = 1e-7
# A walk costs cups², so this bounds the spans that one round splits for the order of switching.
_ORDER_WORK = 1_000_000


def lightest_rigid_failure(
    robot: Robot,
    trajectory: Trajectory,
    gripper: Gripper,
    box: Box,
    active_cups: ArrayLike | None,
    *,
    weak: bool,
) -> LoadLimit:
    """Return the first failure under the gripper's rigid model, or else under `weak` stability."""
    judge = _Weak(gripper, active_cups) if weak else _Shared(gripper, active_cups)

    def per_kilogram(times: Array) -> Array:
        return box_wrenches(robot, trajectory, gripper, box, times) / box.mass

    playback = trajectory.playback
    lever = min(cup.radius for cup in gripper.cups)
    limit = LoadLimit(math.inf, float(trajectory.times[0]), "")
    batches = list(block_batches(playback))
    for done, blocks in enumerate(batches):
        checkpoint("searching", done / len(batches))
        limit = _search(_node_times(playback, blocks), per_kilogram, judge, lever, limit)
    return limit


def _node_times(playback: PiecewiseQuintic, blocks: Blocks) -> Array:
    """Return (blocks, 5) times, all inside their own segment: acceleration may jump at its end."""
    segments, fractions = blocks.samples(_NODES)
    times = playback.breaks[segments] + playback.steps[segments] * fractions
    just_before_end = np.nextafter(playback.breaks[segments + 1], -np.inf)
    return np.minimum(times, just_before_end).reshape(-1, len(_NODES))


def _search(
    times: Array,
    per_kilogram: Callable[[Array], Array],
    judge: _Shared | _Weak,
    lever: float,
    limit: LoadLimit,
) -> LoadLimit:
    """Return `limit` or a lighter failure within the spans whose nodes are `times` (spans, 5).

    `lever` [m] turns a force into the moment that matters as much.
    """
    largest = np.full(2, _NEGLIGIBLE)  # force and moment so far
    for _ in range(_MAX_SPLITS):
        wrenches = per_kilogram(times.ravel())
        mass, node, cause = judge.lightest_failure(wrenches, limit.mass)
        if mass < limit.mass:
            limit = LoadLimit(mass, float(times.flat[node]), cause)
        largest = np.maximum(largest, np.abs(wrenches).reshape(-1, 2, 3).max(axis=(0, 2)))
        force, moment = largest
        allowed = _STRAIGHT * np.repeat([force, moment + lever * force], 3)

        nodes = wrenches.reshape(len(times), len(_NODES), 6)
        chords = nodes[:, :1] + _NODES[:, None] * (nodes[:, -1:] - nodes[:, :1])
        is_bent = (np.abs(nodes - chords) > allowed).any(axis=(1, 2))
        split = np.repeat(is_bent, _PARTS)  # for each part of each span
        if math.isfinite(limit.mass):
            lighter = (1 - _MASS_TOLERANCE) * limit.mass * nodes
            split |= judge.may_fail_between(
                lighter[:, :-1].reshape(-1, 6), lighter[:, 1:].reshape(-1, 6)
            )
        if not split.any():
            break
        starts, ends = times[:, :-1].reshape(-1, 1)[split], times[:, 1:].reshape(-1, 1)[split]
        times = np.minimum(starts + _NODES * (ends - starts), ends)
    return limit


class _Shared:
    """Judges rays of wrenches by the linear or the adjusted distribution."""

    def __init__(self, gripper: Gripper, active_cups: ArrayLike | None) -> None:
        self._model = rigid_model(gripper, active_cups)

    def lightest_failure(self, per_kilogram: Array, below: float) -> tuple[float, int, str]:
        """Return the least mass under `below` that fails on rays (n, 6), its ray and its cause."""
        model = self._model
        # A walk merges switches that are close for its length, so it must not be far too long.
        # The first goes to twice the mass that would fail if no cup switched on the way.
        usage = 1 - model.min_margins(per_kilogram).min()
        reach = below if math.isfinite(below) else 2 / max(usage, 2 / MAX_MASS)
        while True:
            failures = model.first_failure(np.zeros(6), reach * per_kilogram)
            ray = int(failures.fraction.argmin())
            mass = float(reach * failures.fraction[ray])
            if math.isfinite(mass) or reach >= min(below, MAX_MASS):
                return mass, ray, model.cause_name(int(failures.cause[ray]))
            reach *= 4

    def may_fail_between(self, starts: Array, ends: Array) -> Mask:
        """Return (n,) whether a triangle from zero to two wrenches whose rays hold may not hold.

        Margins are concave between the switching planes, so a failure shows at a corner of the
        cells that the planes cut. Those lie on the two rays, on the far side, or where two planes
        cross, and there two cups change the order in which they switch.
        """
        model = self._model
        if not model.switches:
            return np.zeros(len(starts), dtype=bool)
        fails = np.isfinite(model.first_failure(starts, ends).fraction)
        if model.threshold == 0:  # no plane crosses a ray
            return np.asarray(fails)
        # Above 1, a cup has switched on the way out from zero; the greatest did so first.
        pulls = np.maximum(np.array([starts, ends]) @ model.first_pass.T / model.threshold, 1)
        # Sorted by their mean order, the pulls fall somewhere if the two rays differ in order.
        order = pulls.sum(axis=0).argsort(axis=1)
        steps = np.diff(np.take_along_axis(pulls, order[None], axis=2), axis=2)
        disorder = -steps.min(axis=(0, 2), initial=0.0)
        worst = np.argsort(-disorder)[: max(_PARTS, _ORDER_WORK // len(model.suction) ** 2)]
        fails[worst] |= disorder[worst] > _SAME_PULL
        return np.asarray(fails)


class _Weak:
    """Judges rays of wrenches by weak stability, whose wrenches that hold are a convex set."""

    def __init__(self, gripper: Gripper, active_cups: ArrayLike | None) -> None:
        self._rows, self._causes = weak_rows(gripper, active_cups)

    def lightest_failure(self, per_kilogram: Array, below: float) -> tuple[float, int, str]:
        usage = per_kilogram @ self._rows.T
        ray, row = divmod(int(usage.argmax()), len(self._rows))
        mass = float(1 / usage[ray, row]) if usage[ray, row] > 1 / MAX_MASS else math.inf
        return mass, ray, CAUSES[self._causes[row]]

    def may_fail_between(self, starts: Array, ends: Array) -> Mask:
        return np.zeros(len(starts), dtype=bool)
