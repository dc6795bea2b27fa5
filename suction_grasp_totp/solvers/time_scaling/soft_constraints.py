"""Minimize the duration with soft constraints, for when boundary conditions fix coefficients.

From rest, slowing down satisfies every constraint. With a moving end the problem may be infeasible,
so each constraint may be violated in proportion to its dual variable, and the caller sees by how
much.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...validation import Array, Mask
from .grid import Grid
from .interior_point import FIXING_WEIGHT, Iterate, Step
from .linear_constraints import LinearConstraints

# A constraint may be violated by this much for each unit of its dual variable. A dual variable of 1
# means that relaxing the constraint by 1 is worth the whole duration.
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
    """Return the coefficients that minimize the duration, or come closest to being feasible.

    Args:
        pinned: A mask (n + 2,) of the coefficients of `x` that the boundary conditions fix.
        target: Coefficients (n + 2,) to approach as far as the constraints allow, instead of
            minimizing the duration.
    """
    state = SoftConstraintSolver([grid], rows, x, pinned)
    if target is not None:
        state.regularizer = state.half_times * (grid.speeds(x) / grid.speeds(target)).ravel() ** 1.5
    with np.errstate(all="ignore"):  # A grossly infeasible problem can make the method diverge.
        state.converge(gap)
    is_sane = ((state.factors > 1 / _MAX_FACTOR) & (state.factors < _MAX_FACTOR)).all()
    return x * state.factors if is_sane else x


class SoftConstraintSolver(Iterate):
    """An iterate whose constraints converge to `value + slack = 1 + compliance * dual`."""

    def __init__(
        self, grids: Sequence[Grid], rows: LinearConstraints, x: Array, fixed: Mask
    ) -> None:
        super().__init__(grids, rows, x, np.zeros(len(rows.intervals)))
        self._fixed = fixed
        self.compliance = np.full(self.count, _COMPLIANCE if fixed.any() else 0.0)
        # A violated constraint ends with a large dual, which is slow to reach from a small one.
        self.slack = np.maximum(self.slack, 0.1)
        self.duals = np.maximum(1.0 / self.count / self.slack, self.values[: self.count] - 1)

    def primal_residual(self) -> Array:
        """Return `value + slack - 1 - compliance * dual` for each constraint."""
        return super().primal_residual() - self.compliance * self.duals

    def newton_matrix(self, curvature: Array) -> Array:
        """Return the Newton matrix, in LAPACK's lower band form."""
        curvature[: self.count] /= 1 + self.compliance * self.ratio
        band = self.constraint_band(curvature)
        band[0, self._fixed] += FIXING_WEIGHT
        return band

    def constraint_band(self, curvature: Array) -> Array:
        """Return the Newton matrix before the fixed coefficients are accounted for."""
        return super().newton_matrix(curvature)

    def newton(self, target_duals: Array | float, barrier: Array | float) -> Step:
        """Return the Newton step toward `target_duals`, allowing for the compliance."""
        divisor = 1 + self.compliance * self.ratio
        residual = self.residual + self.compliance * (self.duals - target_duals)
        factors, values = self.direction(-target_duals - self.ratio / divisor * residual, barrier)
        slack = -(residual + values[: self.count]) / divisor
        return Step(factors, values, slack, target_duals - self.duals - self.ratio * slack)
