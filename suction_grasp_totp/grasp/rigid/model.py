"""The margins of a grasp, and where along a line of wrenches it first fails."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ... import kernel
from ...validation import Array, Indices, Mask
from ..model import SLIP_MODES, GraspModel, GraspState
from .distribution import Springs
from .slip import MODE_OF_ROW, slip_rows

# Bounds the work arrays of one batch of lines.
_BATCH_ELEMENTS = 250_000


class Failures(NamedTuple):
    """The first failure on each of n lines of wrenches.

    Attributes:
        fraction: (n,) how far along the line, from 0 to 1; infinite where it holds throughout.
        cause: (n,) what fails, for `RigidModel.cause_name`.
        normals: (n, 6) with `bounds` (n,), the face `normal @ wrench <= bound` that the line
            leaves through: a margin's row or, where `jumps` (n,), the plane where a cup switches.
    """

    fraction: Array
    cause: Indices
    normals: Array
    bounds: Array
    jumps: Mask

    @staticmethod
    def none(lines: int) -> Failures:
        """Return lines that all hold, to be filled in."""
        causes, jumps = np.zeros(lines, dtype=np.intp), np.zeros(lines, dtype=bool)
        return Failures(np.full(lines, np.inf), causes, np.zeros((lines, 6)), np.ones(lines), jumps)

    @staticmethod
    def join(parts: list[Failures]) -> Failures:
        """Return the lines of all parts."""
        return Failures._make(np.concatenate(field) for field in zip(*parts, strict=True))

    def first_of(self, walks: int) -> tuple[Indices, Indices, Failures]:
        """Take the lines as `walks` runs over the same samples, one run after another.

        Returns the samples that fail, the first walk on which each does, and that failure.
        """
        failed = np.isfinite(self.fraction).reshape(walks, -1)
        samples = np.flatnonzero(failed.any(axis=0))
        walk = failed[:, samples].argmax(axis=0)
        lines = walk * failed.shape[1] + samples
        return samples, walk, Failures._make(field[lines] for field in self)

    def keep_earlier(
        self, lines: Indices, fraction: Array, cause: Indices, normals: Array, bounds: Array
    ) -> None:
        """Record failures on some lines, where they come before those already known."""
        earlier = fraction < self.fraction[lines]
        for field, values in zip(self, (fraction, cause, normals, bounds), strict=False):
            field[lines[earlier]] = values[earlier]
        self.jumps[lines[earlier]] = False


class RigidModel(GraspModel):
    """The `linear` model or, given a `compressed` compliance, the `adjusted` one.

    A cause is a number: a cup's index in the gripper, or the number of cups plus a slip mode.
    """

    def __init__(
        self,
        *,
        positions: Array,
        radii: Array,
        suction: Array,
        active: Mask,
        friction: float,
        normal: tuple[float, float, float],
        compressed: tuple[float, float, float] | None,
        compressed_above: float | None,
    ) -> None:
        super().__init__(suction, active)
        self.springs = Springs(positions[active], radii[active])
        self.slip_rows = slip_rows(positions[active], radii[active], self.suction, friction)
        self.switches = compressed is not None
        self.threshold = np.inf if compressed_above is None else compressed_above
        self._normal = 1 / np.array(normal)
        self._compressed = 1 / np.array(compressed or normal)
        unit = self.springs.deflect(np.ones((len(self.suction), 1)), self.springs.to_normal_load)
        #: (active cups, 6): from a wrench to each cup's fz in the first pass.
        self.first_pass = self.springs.levers @ unit
        #: (2, 6): to the slope of those forces along x and y.
        self.first_tilt = unit[1:]
        self.cups = kernel.RigidCups(
            np.column_stack([self.springs.x, self.springs.y, self.springs.radii, self.suction]),
            self.first_pass,
            self.springs.to_normal_load,
            normal=self._normal[2],
            compressed=self._compressed[2],
            threshold=self.threshold if self.switches else np.inf,
            slip_rows=self.slip_rows,
        )

    def cause_name(self, cause: int) -> str:
        """Return "cup 3" or a slip mode."""
        cups = len(self.active)
        return f"cup {cause}" if cause < cups else SLIP_MODES[cause - cups]

    def assess(self, wrench: Array) -> GraspState:
        """Return the state for a wrench (6,) or for wrenches (n, 6)."""
        wrenches = wrench.reshape(-1, 6).T
        bottomed = self.first_pass @ wrenches > self.threshold
        stiffness = np.where(bottomed, self._compressed[:, None, None], self._normal[:, None, None])
        shares = self.springs.share(stiffness, wrenches)
        peel = (np.abs(shares[3]) + np.abs(shares[4])) / self.springs.radii[:, None]

        shape = (wrenches.shape[1], len(self.active))
        cup_wrenches, cup_margins = np.zeros((*shape, 6)), np.ones(shape)
        compressed = np.zeros(shape, dtype=bool)
        margins = 1 + (shares[2] - peel) / self.suction[:, None]
        cup_wrenches[:, self.cup_indices] = shares.T
        cup_margins[:, self.cup_indices] = margins.T
        compressed[:, self.cup_indices] = bottomed.T
        modes = 1 - np.maximum.reduceat(self.slip_rows @ wrenches, [0, 4, 12])
        slip = modes.min(axis=0)
        scalars = np.array([*modes, slip, np.minimum(slip, cup_margins.min(axis=1))])
        if wrench.ndim == 1:
            return GraspState(
                cup_wrenches[0], cup_margins[0], compressed[0], self.active, *scalars[:, 0].tolist()
            )
        return GraspState(cup_wrenches, cup_margins, compressed, self.active, *scalars)

    def min_margins(self, wrenches: Array) -> Array:
        """Return the worst margin (n,) of wrenches (n, 6), quicker than `assess`."""
        stiffness = self.stiffness(self.first_pass @ wrenches.T > self.threshold)
        cups = self.cup_usage(stiffness, self.springs.to_normal_load @ wrenches.T).max(axis=0)
        usage = np.maximum(cups, (self.slip_rows @ wrenches.T).max(axis=0))
        return np.asarray(1 - (usage if self.active.all() else np.maximum(usage, 0)))

    def plainly_holds(self, corners: Array) -> Mask:
        """Return (n,) whether all holds in the hull of zero and the wrenches `corners` (k, n, 6).

        A quick screen ahead of the walk: it says no wherever a cup switches inside that hull.
        """
        wrenches = corners.reshape(-1, 6).T
        # While all cups are alike, the first pass is the answer.
        forces = self.first_pass @ wrenches
        peel = np.abs(self.first_tilt @ wrenches).sum(axis=0) * (self.springs.radii.max() / 2)
        least = forces.min(axis=0)
        holds = (peel - least <= self.suction.min()) & (
            (self.slip_rows @ wrenches).max(axis=0) <= 1
        )
        if self.switches:
            holds &= (
                least > self.threshold if self.threshold < 0 else forces.max(0) <= self.threshold
            )
        return np.asarray(holds.reshape(len(corners), -1).all(axis=0))

    def stiffness(self, compressed: Mask) -> Array:
        """Return each cup's stiffness along z for a pattern of compressed cups."""
        return np.asarray(self._normal[2] + (self._compressed[2] - self._normal[2]) * compressed)

    def cup_usage(self, stiffness: Array, loads: Array) -> Array:
        """Return 1 - margin, (active cups, n), under normal loads (3, n) with frozen stiffness."""
        strain = self.springs.strain(stiffness, self.springs.deflect(stiffness, loads))
        return strain / self.suction[:, None]

    def first_failure(self, start: Array, end: Array) -> Failures:
        """Walk straight lines of wrenches, from `start` (n, 6) to `end` (n, 6).

        The walk is exact. Between the planes where cups switch stiffness every margin is concave,
        so a piece holds if both its ends do; a scan would step over a narrow failing band.
        """
        start, end = np.broadcast_arrays(start, end)
        batch = max(1, _BATCH_ELEMENTS // len(self.suction))
        if len(end) > batch:
            parts = [
                self.first_failure(start[i : i + batch], end[i : i + batch])
                for i in range(0, len(end), batch)
            ]
            return Failures.join(parts)
        failures = Failures.none(len(end))
        self._walk_cups(start, end, failures)
        self._walk_slip(start.T, end.T, failures)
        return failures

    def _walk_slip(self, start: Array, end: Array, failures: Failures) -> None:
        before, after = self.slip_rows @ start, self.slip_rows @ end
        lines = np.flatnonzero(np.maximum(before, after).max(axis=0) > 1)
        if not len(lines):
            return
        crossings = _crossings(before[:, lines], after[:, lines])
        rows = crossings.argmin(axis=0)
        causes, faces = len(self.active) + MODE_OF_ROW[rows], self.slip_rows[rows]
        failures.keep_earlier(lines, crossings.min(axis=0), causes, faces, np.ones(len(rows)))

    def _walk_cups(self, start: Array, end: Array, failures: Failures) -> None:
        lines, low, high, opener = kernel.first_failing_pieces(self.cups, start, end)
        if not len(lines):
            return
        origin, change = start[lines].T, (end[lines] - start[lines]).T
        middle = origin + (low + high) / 2 * change
        stiffness = self.stiffness(self.first_pass @ middle > self.threshold)
        before, after = (
            self._rim_usage(stiffness, self.springs.to_normal_load @ (origin + share * change))
            for share in (low, high)
        )
        crossings = _crossings(before, after)
        # Where a piece fails from its start, blame the cup that is worst off.
        rows = np.where(before.max(axis=0) > 1, before.argmax(axis=0), crossings.argmin(axis=0))
        within = np.minimum(crossings.min(axis=0), 1.0)
        corner, cup = np.divmod(rows, len(self.suction))
        normals, bounds = self.cup_rows(stiffness, cup, corner), np.ones(len(lines))

        jumps = (within == 0) & (opener >= 0)
        if jumps.any():
            planes = self.first_pass[opener[jumps]]
            rising = np.sign(np.sum(planes * change.T[jumps], axis=1))
            normals[jumps], bounds[jumps] = rising[:, None] * planes, rising * self.threshold
        failures.fraction[lines] = low + within * (high - low)
        failures.cause[lines] = self.cup_indices[cup]
        failures.normals[lines], failures.bounds[lines] = normals, bounds
        failures.jumps[lines] = jumps

    def _rim_usage(self, stiffness: Array, loads: Array) -> Array:
        """Return the four linear rows of every cup's usage, (4 * active cups, n)."""
        deflection = self.springs.deflect(stiffness, loads)
        tilts = (_CORNERS @ deflection)[:, None] * self.springs.radii[:, None] / 2
        usage = stiffness / self.suction[:, None] * (tilts - self.springs.levers @ deflection)
        return np.asarray(usage.reshape(-1, loads.shape[1]))

    def cup_rows(self, stiffness: Array, cup: Indices, corner: Indices) -> Array:
        """Return (n, 6) rows `row @ wrench <= 1`, each one sign choice in a cup's margin."""
        springs = self.springs
        levers = _CORNERS[corner] * springs.radii[cup, None] / 2 - springs.levers[cup]
        scale = stiffness[cup, np.arange(len(cup))] / self.suction[cup]
        return np.asarray(springs.deflect(stiffness, levers.T * scale).T @ springs.to_normal_load)


# The signs that |mx| + |my| can take.
_CORNERS = np.array([[0.0, 1, 1], [0, 1, -1], [0, -1, 1], [0, -1, -1]])


def _crossings(before: Array, after: Array) -> Array:
    """Return the fraction at which linear usages first exceed 1; infinite if they never do."""
    crossings = np.where(before > 1, 0.0, np.inf)
    np.divide(1 - before, after - before, out=crossings, where=(before <= 1) & (after > 1))
    return crossings
