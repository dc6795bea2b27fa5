"""The margins of a grasp, and where along a line of wrenches it first fails."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .... import kernel
from ....validation import Array, Indices, Mask
from ..model import SLIP_MODES, GraspModel, GraspState
from .distribution import Springs
from .slip import FIRST_ROWS, MODE_OF_ROW, slip_rows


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


class RigidModel(GraspModel):
    """The `linear` model or, given a `compressed` compliance, the `adjusted` one.

    The adjusted model takes two passes. The first shares the load among cups that are all alike.
    A cup whose fz is then above the `threshold` is bottomed out, or compressed, in the second.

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
        self._causes = np.concatenate([self.cup_indices, len(active) + MODE_OF_ROW])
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
        modes = 1 - np.maximum.reduceat(self.slip_rows @ wrenches, FIRST_ROWS)
        slip = modes.min(axis=0)
        scalars = np.array([*modes, slip, np.minimum(slip, cup_margins.min(axis=1))])
        if wrench.ndim == 1:
            return GraspState(
                cup_wrenches[0], cup_margins[0], compressed[0], self.active, *scalars[:, 0].tolist()
            )
        return GraspState(cup_wrenches, cup_margins, compressed, self.active, *scalars)

    def min_margins(self, wrenches: Array) -> Array:
        """Return the worst margin (n,) of wrenches (n, 6), quicker than `assess`."""
        usage = kernel.rigid_usages(self.cups, wrenches)
        # As in `assess`, a cup that is off has a margin of 1.
        return np.asarray(1 - (usage if self.active.all() else np.maximum(usage, 0)))

    def first_failure(self, start: Array, end: Array) -> Failures:
        """Walk straight lines of wrenches, from `start` (n, 6) to `end` (n, 6).

        The walk is exact. Between the planes where cups switch stiffness every margin is concave,
        so a piece holds if both its ends do; a scan would step over a narrow failing band. In
        the first piece that does not hold, a margin is the least of four rows that are linear in
        the wrench, and the first of them to cross zero gives the place.

        Cups that switch at the same load, as on a symmetric gripper, may do so in any order that
        a slight tilt of the load would give. The grasp must hold in each.
        """
        if start.shape != end.shape:
            start, end = np.broadcast_arrays(start, end)
        return self.failures(kernel.first_failures(self.cups, start, end))

    def failures(self, found: kernel.Found) -> Failures:
        """Name the causes of what the kernel found."""
        fraction, culprit, faces = found
        return Failures(fraction, self._causes[culprit], faces[:, :6], faces[:, 6], faces[:, 7] > 0)
