"""The least time when some coefficients are pinned, so that the rows may be impossible.

From rest, slowing down keeps every row. From a moving end nothing may, so each row gives way in
proportion to its price, and the caller sees by how much.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...validation import Array, Mask
from .grid import Grid
from .interior_point import FIXING_WEIGHT, Iterate, Step
from .linear_constraints import LinearConstraints

# A row may pass 1 by this if a unit of it is worth the whole duration.
_COMPLIANCE = 1e-3
_MAX_FACTOR = 1e12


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
        state.regularizer = state.half_times * (grid.speeds(x) / grid.speeds(target)).ravel() ** 1.5
    with np.errstate(all="ignore"):  # rows that are far from possible can make it diverge
        state.converge(gap)
    is_sane = ((state.factors > 1 / _MAX_FACTOR) & (state.factors < _MAX_FACTOR)).all()
    return x * state.factors if is_sane else x


class SoftConstraintSolver(Iterate):
    """Each level ends with `level + slack = 1 + softness * price`."""

    def __init__(
        self, grids: Sequence[Grid], rows: LinearConstraints, x: Array, fixed: Mask
    ) -> None:
        super().__init__(grids, rows, x, np.zeros(len(rows.intervals)))
        self._fixed = fixed
        self.compliance = np.full(self.count, _COMPLIANCE if fixed.any() else 0.0)
        # A row that is over ends at a high price, which is slow to reach from a low one.
        self.slack = np.maximum(self.slack, 0.1)
        self.duals = np.maximum(1.0 / self.count / self.slack, self.values[: self.count] - 1)

    def primal_residual(self) -> Array:
        """Return by how much each row and its slack add up to more than they may."""
        return super().primal_residual() - self.compliance * self.duals

    def newton_matrix(self, curvature: Array) -> Array:
        """Return the Newton matrix, in LAPACK's lower band form."""
        curvature[: self.count] /= 1 + self.compliance * self.ratio
        band = self.constraint_band(curvature)
        band[0, self._fixed] += FIXING_WEIGHT
        return band

    def constraint_band(self, curvature: Array) -> Array:
        """Return what the levels add to the Newton matrix."""
        return super().newton_matrix(curvature)

    def newton(self, target_duals: Array | float, barrier: Array | float) -> Step:
        """Return the step towards these prices."""
        divisor = 1 + self.compliance * self.ratio
        residual = self.residual + self.compliance * (self.duals - target_duals)
        factors, values = self.direction(-target_duals - self.ratio / divisor * residual, barrier)
        slack = -(residual + values[: self.count]) / divisor
        return Step(factors, values, slack, target_duals - self.duals - self.ratio * slack)
