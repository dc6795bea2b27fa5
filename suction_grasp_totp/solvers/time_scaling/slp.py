"""Minimize the duration by sequential linear programming (the paper's Algorithm 2).

This solver is the reference for the default interior-point solver, and is far slower.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from ...errors import SolverError
from ...validation import Array
from .grid import SIMPSON, Grid
from .linear_constraints import LinearConstraints

_MAX_ITERATIONS = 60


def solve(
    grid: Grid, rows: LinearConstraints, x: Array, duals: Array | None, gap: float
) -> tuple[Array, Array]:
    """Solve as `interior_point.solve` does, but ignore the dual variables and return zero ones."""
    columns = rows.intervals + np.arange(3)[:, None]
    row_indices = np.broadcast_to(np.arange(len(rows.intervals)), columns.shape)
    matrix = sparse.csr_matrix(
        (rows.weights.ravel(), (row_indices.ravel(), columns.ravel())),
        (len(rows.intervals), len(x)),
    )

    def duration(coefficients: Array) -> float:
        return float(grid.widths @ (grid.speeds(coefficients) ** -0.5 @ SIMPSON))

    # Every constraint holds at rest, so slowing down makes any start feasible.
    x = x / max(1.0, float((matrix @ x).max()))
    radius = 1.0
    for _ in range(_MAX_ITERATIONS):
        slopes = -0.5 * grid.widths[:, None] * SIMPSON * grid.speeds(x) ** -1.5
        gradient = np.bincount(
            grid.coefficient_of.ravel(), np.einsum("np,npk->nk", slopes, grid.value).ravel()
        )
        current = duration(x)
        cost = gradient * x / current
        # The unknowns are factors on x, within a trust region.
        result = linprog(
            cost * len(x),
            A_ub=matrix @ sparse.diags(x),
            b_ub=np.maximum(matrix @ x, 1),
            bounds=(1 / (1 + radius), 1 + radius),
            method="highs",
        )
        if result.x is None:  # SciPy 1.8 withholds success from a point that is 1e-5 outside
            raise SolverError(f"HiGHS failed: {result.message}", value=result.status)
        predicted, actual = cost @ (1 - result.x), 1 - duration(x * result.x) / current
        if actual > 0:
            x = x * result.x
        if predicted < gap / 4:
            break
        if actual < predicted / 4:
            radius /= 2
    return x, np.zeros(len(rows.intervals))
