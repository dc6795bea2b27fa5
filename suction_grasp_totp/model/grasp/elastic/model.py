"""The cups as springs: the forces and margins of a displaced box. docs/model.md states them.

The kernel's springs.hpp is the same equations, for the inner loops.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .... import kernel
from ....validation import Array, Indices, Mask
from ..elasticity import Elasticity, pull_curve, shear_curve
from ..model import GraspModel, GraspState, first_state, suction_center

#: A lip takes up this much shear before it can creep [m].
CREEP_ALLOWANCE = 2e-3
# A wrench is cut off here [N, N m], or its square would overflow and pass for balanced.
_LARGEST_LOAD = 1e12
_RIM = np.array([[1.0, 0], [-1, 0], [0, 1], [0, -1]])  # east, west, north and south


class ElasticModel(GraspModel):
    """Four springs and dampers on each active cup's rim.

    A displacement is the box's (t, θ) from the gripper [m, rad]. A cause is a number: a cup's
    index for its seal, the number of cups for slip, and after that each cup's creep.

    Attributes:
        tolerance: The greatest among the active cups'.
        stiffest: (6, 6) the stiffness with every spring on its steepest slope; `softest` likewise.
        damping: (6, 6) from a velocity to the wrench that the dampers oppose to it.
    """

    def __init__(
        self,
        *,
        positions: Array,
        radii: Array,
        suction: Array,
        active: Mask,
        friction: float,
        elasticities: Sequence[Elasticity],
    ) -> None:
        super().__init__(suction, active)
        self._positions, self._radii, self._friction = positions[active], radii[active], friction
        self._center, self._arm = suction_center(self._positions, self._radii, self.suction)
        own = [elasticities[index] for index in self.cup_indices.tolist()]
        self.tolerance = max(elasticity.tolerance for elasticity in own)
        pulls, shears = [pull_curve(e) for e in own], [shear_curve(e) for e in own]
        slopes, shear = _Rates.of(pulls), _Rates.of(shears)
        times = np.array([elasticity.damping_time for elasticity in own])

        self._slope, self._shear = slopes.first, shear.first
        self._axial_damper, self._shear_damper = times * slopes.last, times * shear.last
        self._pull_bends = _padded([(at[:-1], np.diff(slope)) for at, slope in pulls])
        self._shear_bends = _padded([_bends_between(*curve) for curve in shears])
        # A cup counts as bottomed out on a first slope that is steeper than its last.
        has_stop = slopes.first > 1.01 * slopes.last
        self._stop = np.where(has_stop, [at[0] for at, _ in pulls], -np.inf)
        self.softest = self._linear_springs(slopes.least, shear.least)
        self.stiffest = self._linear_springs(slopes.greatest, shear.greatest)
        self.damping = self._linear_springs(self._axial_damper, self._shear_damper)
        per_cup = [self._radii, self.suction, self._slope, self._shear, self._axial_damper]
        self.springs = kernel.Springs(
            np.column_stack([*self._positions.T, *per_cup]),
            self._pull_bends,
            self._shear_bends,
            self.damping,
            np.array([*self._center, self._arm, friction, self.suction.sum(), CREEP_ALLOWANCE]),
        )

    def cause_name(self, cause: int) -> str:
        """Return "cup 3", "slide" or "cup 3 creep"."""
        cups = len(self.active)
        if cause == cups:
            return "slide"
        return f"cup {cause}" if cause < cups else f"cup {cause - cups - 1} creep"

    def causes(self, state: GraspState) -> Indices:
        """Return (n,) what has the worst margin in each of a batch of states."""
        assert state.creep_margins is not None
        margins = [state.cup_margins, state.slip_margin, state.creep_margins]
        return np.asarray(np.column_stack(margins).argmin(axis=1))

    def assess(self, wrench: Array) -> GraspState:
        """Share a true wrench (6,), or wrenches (n, 6), among the springs at rest."""
        wrenches = wrench.reshape(-1, 6).clip(-_LARGEST_LOAD, _LARGEST_LOAD)
        found = kernel.settle(self.springs, wrenches, 1.0, None)
        state = self.state(found.displacements, np.zeros_like(found.displacements))
        state.min_margin[np.isinf(found.usage)] = -np.inf  # no balance was found
        return first_state(state) if wrench.ndim == 1 else state

    def state(
        self, displacements: Array, velocities: Array, stiffness: Array | float = 1.0
    ) -> GraspState:
        """Return the states at displacements (n, 6) and their rates (n, 6).

        `stiffness`, one or (n,), is a factor on every spring and damper.
        """
        # Stiffer springs do at a displacement what the nominal ones do at a larger one.
        factor = np.reshape(stiffness, (-1, 1))
        sinks, shears, twist = self._at_cups(factor * displacements)
        sink_rates, shear_rates, twist_rate = self._at_cups(factor * velocities)
        stretch, radii, mu = sinks.mean(axis=0), self._radii, self._friction

        pulls = self._slope * sinks + _bent(self._pull_bends, sinks)
        rim_pulls = (pulls + self._axial_damper * sink_rates) / 4
        east, west, north, south = rim_pulls
        shear_stiffness = self._shear + _bent(self._shear_bends, stretch)
        fx, fy = -shear_stiffness * shears - self._shear_damper * shear_rates
        mz = -(radii**2) * (shear_stiffness * twist + self._shear_damper * twist_rate)
        fz = -rim_pulls.sum(axis=0)
        shares = np.stack([fx, fy, fz, radii * (south - north), radii * (east - west), mz], axis=2)

        # The three margins. A moment over the radius is a difference of rim pulls.
        seal = 1 + (fz - np.abs(north - south) - np.abs(east - west)) / self.suction
        drift = np.hypot(*shears) + radii * np.abs(twist)
        drag = shear_stiffness * np.maximum(drift - factor * CREEP_ALLOWANCE, 0)
        creep = 1 + (fz - drag / mu) / self.suction
        x, y = (self._positions - self._center).T
        sliding = np.array([fx, fy, (mz + x * fy - y * fx) / self._arm]).sum(axis=2)
        slip = 1 + (fz.sum(axis=1) - np.linalg.norm(sliding, axis=0) / mu) / self.suction.sum()

        seal, creep = self._for_all_cups(seal, 1.0), self._for_all_cups(creep, 1.0)
        return GraspState(
            cup_wrenches=self._for_all_cups(shares, 0.0),
            cup_margins=seal,
            compressed=self._for_all_cups(stretch < self._stop, False),
            active=self.active,
            slide_margin=slip,
            rectangle_twist_margin=slip,
            cup_twist_margin=slip,
            slip_margin=slip,
            min_margin=np.minimum(slip, np.minimum(seal, creep).min(axis=1)),
            creep_margins=creep,
        )

    def total_wrenches(self, state: GraspState) -> Array:
        """Return (n, 6) what all cups apply to the box, about the gripper frame's origin."""
        shares = state.cup_wrenches[:, self.cup_indices]
        centers = np.pad(self._positions, ((0, 0), (0, 1)))
        totals = shares.sum(axis=1)
        totals[:, 3:] += np.cross(centers, shares[..., :3]).sum(axis=1)
        return np.asarray(totals)

    def _at_cups(self, displacements: Array) -> tuple[Array, Array, Array]:
        """Return the rim points' stretch (4, n, cups), the shear (2, n, cups) and twist (n, 1)."""
        tx, ty, tz, roll, pitch, yaw = displacements.T[:, :, None]
        x, y = self._positions.T
        rim_x = x + _RIM[:, 0, None, None] * self._radii
        rim_y = y + _RIM[:, 1, None, None] * self._radii
        return tz + roll * rim_y - pitch * rim_x, np.array([tx - yaw * y, ty + yaw * x]), yaw

    def _linear_springs(self, axial: Array, shear: Array) -> Array:
        """Return the (6, 6) stiffness of plain springs with these rates (active cups,)."""
        sinks, shears, twist = self._at_cups(np.eye(6))
        return np.asarray(
            np.einsum("pic,c,pjc->ij", sinks, axial / 4, sinks)
            + np.einsum("pic,c,pjc->ij", shears, shear, shears)
            + twist @ twist.T * (shear @ self._radii**2)
        ).copy(order="C")

    def _for_all_cups(self, values: np.ndarray, when_off: float) -> np.ndarray:
        """Widen (n, active cups, ...) to (n, cups, ...), in the type of `when_off`."""
        widened = np.full((len(values), len(self.active), *values.shape[2:]), when_off)
        widened[:, self.cup_indices] = values
        return widened


class _Rates(NamedTuple):
    """Of each cup's curve, (cups,) [N/m]."""

    first: Array
    last: Array
    least: Array
    greatest: Array

    @classmethod
    def of(cls, curves: list[tuple[Array, Array]]) -> _Rates:
        table = np.array([(rates[0], rates[-1], rates.min(), rates.max()) for _, rates in curves])
        return cls(*table.T)


def _bends_between(stretches: Array, values: Array) -> tuple[Array, Array]:
    """Return where straight lines through the values, level at both ends, bend and by how much."""
    changes = np.diff(np.diff(values) / np.diff(stretches), prepend=0.0, append=0.0)
    return stretches[: len(changes)][changes != 0], changes[changes != 0]


def _padded(bends: list[tuple[Array, Array]]) -> Array:
    """Return (cups, most bends, 2), with bends of no effect for the cups that have fewer."""
    table = np.zeros((len(bends), max(len(at) for at, _ in bends), 2))
    for row, (at, changes) in zip(table, bends, strict=True):
        row[: len(at), 0], row[: len(at), 1] = at, changes
    return table


def _bent(bends: Array, stretches: Array) -> Array | float:
    """Return what `bends` (cups, k, 2) add to a straight line at stretches (..., cups)."""
    return sum(change * np.maximum(stretches - at, 0) for at, change in bends.transpose(1, 2, 0))
