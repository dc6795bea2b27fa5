"""The least time when some coefficients are pinned, so that the rows may be impossible.

From rest, slowing down keeps every row. From a moving end nothing may, so each row gives way in
proportion to its price, and the caller sees by how much.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...validation import Array, Mask
from .grid import Grid
from .interior_point import Iterate, Step
from .linear_constraints import LinearConstraints

# A row may pass 1 by this if a unit of it is worth the whole duration.
_SOFTNESS = 1e-3
_IMMOVABLE, _MOST_FACTOR = 1e30, 1e12


def solve(
    grid: Grid,
    rows: LinearConstraints,
    x: Array,
    gap: float,
    pinned: Mask,
    target: Array | None = None,
) -> Array:
    """Return the coefficients that take least time, or come closest to keeping the rows.

    Args:
        pinned: (n + 2,) the coefficients of `x` that stay.
        target: (n + 2,) coefficients to come close to instead, as far as the rows allow.
    """
    state = SoftConstraintSolver([grid], rows, x, pinned)
    if target is not None:
        state.drag = state.half_times * (grid.speeds(x) / grid.speeds(target)).ravel() ** 1.5
    with np.errstate(all="ignore"):  # rows that are far from possible can make it diverge
        state.converge(gap)
    is_sane = ((state.factors > 1 / _MOST_FACTOR) & (state.factors < _MOST_FACTOR)).all()
    return x * state.factors if is_sane else x


class SoftConstraintSolver(Iterate):
    """Each level ends with `level + slack = 1 + softness * price`."""

    def __init__(
        self, grids: Sequence[Grid], rows: LinearConstraints, x: Array, pinned: Mask
    ) -> None:
        super().__init__(grids, rows, x, np.zeros(len(rows.intervals)))
        self._pinned = pinned
        self.softness = np.full(self.count, _SOFTNESS if pinned.any() else 0.0)
        # A row that is over ends at a high price, which is slow to reach from a low one.
        self.slack = np.maximum(self.slack, 0.1)
        self.prices = np.maximum(1.0 / self.count / self.slack, self.levels[: self.count] - 1)

    def excess_of_rows(self) -> Array:
        """Return by how much each row and its slack add up to more than they may."""
        return super().excess_of_rows() - self.softness * self.prices

    def band(self, curvature: Array) -> Array:
        """Return the Newton matrix, in LAPACK's lower band form."""
        curvature[: self.count] /= 1 + self.softness * self.ratio
        band = self.band_of_levels(curvature)
        band[0, self._pinned] += _IMMOVABLE
        return band

    def band_of_levels(self, curvature: Array) -> Array:
        """Return what the levels add to the Newton matrix."""
        return super().band(curvature)

    def newton(self, target_prices: Array | float, barrier: Array | float) -> Step:
        """Return the step towards these prices."""
        give = 1 + self.softness * self.ratio
        excess = self.excess + self.softness * (self.prices - target_prices)
        factors, levels = self.direction(-target_prices - self.ratio / give * excess, barrier)
        slack = -(excess + levels[: self.count]) / give
        return Step(factors, levels, slack, target_prices - self.prices - self.ratio * slack)
