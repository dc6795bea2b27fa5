"""The least time under rows, by a primal-dual interior-point method.

Each row touches three neighbouring coefficients, so a step is one banded Cholesky factorisation.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg.lapack import dpbtrf, dpbtrs

from ..validation import Array
from .grid import Grid
from .rows import Rows

_MAX_ITERATIONS = 60
_FEASIBLE = 2e-5
_ROW, _COLUMN = np.tril_indices(3)
_SIMPSON = np.array([1, 4, 1]) / 6


def solve(
    grid: Grid, rows: Rows, x: Array, prices: Array | None, gap: float
) -> tuple[Array, Array]:
    """Return the coefficients of σ̇² that take least time, and each row's price.

    Args:
        grid: The intervals.
        rows: The limits.
        x: (n + 2,) positive coefficients to start from. They need not keep the rows.
        prices: (m,) from a solve of nearly the same rows, 0 for a new row; None for a cold start.
        gap: Stop this close to the least time, as a fraction of it.
    """
    # The unknowns are the factors on `x`, and time is in units of the starting duration.
    size = len(x)
    nodes = Rows(
        grid.value.reshape(-1, 3).T, np.repeat(np.arange(grid.size), 3), np.empty(0, np.intp)
    )
    both = Rows.join([rows, nodes])
    count = len(rows.intervals)
    columns = both.intervals + np.arange(3)[:, None]
    weights = both.weights * x[columns]
    start = weights[:, count:].sum(axis=0)
    weights[:, count:] /= start
    shares = (grid.widths[:, None] * _SIMPSON).ravel() / np.sqrt(start)
    shares /= shares.sum()
    products = weights[_ROW] * weights[_COLUMN]
    slots = ((_ROW - _COLUMN)[:, None] * size + columns[_COLUMN]).ravel()
    flat = columns.ravel()

    def apply(vector: Array) -> Array:
        return np.asarray(np.einsum("ij,ij->j", weights, vector.take(columns)))

    y = np.ones(size)
    level = apply(y)
    if prices is None:
        y *= 0.7
        level *= 0.7
        slack = np.maximum(1 - level[:count], 0.3)
        z = 0.5 / count / slack
    else:
        slack = np.maximum(np.abs(1 - level[:count]), 0.03)
        z = np.maximum(prices, 0.1 / count / slack)
    for _ in range(_MAX_ITERATIONS):
        speeds = level[count:]
        pull = 0.5 * shares / (speeds * np.sqrt(speeds))
        excess = level[:count] + slack - 1
        ratio = z / slack
        curvature = np.concatenate([ratio, 1.5 * pull / speeds])
        band = np.bincount(slots, (products * curvature).ravel(), 3 * size).reshape(3, size)
        total = slack @ z
        keep = total / count / y
        band[0] += keep / y
        factor, failed = dpbtrf(band, lower=1, overwrite_ab=1)
        if failed:
            break

        def direction(
            target: Array | float, bound: Array | float
        ) -> tuple[Array, Array, Array, Array]:
            push = np.concatenate([-ratio * excess - target, pull])
            step = dpbtrs(
                factor, np.bincount(flat, (weights * push).ravel(), size) + bound, lower=1
            )[0]
            change = apply(step)
            d_slack = -excess - change[:count]
            return step, change, d_slack, target - z - ratio * d_slack

        step, change, d_slack, d_z = direction(0.0, 0.0)
        gain = pull @ change[count:]
        if total < gap and abs(gain) < gap and excess.max() < max(_FEASIBLE, gap / 10):
            break
        primal = 1 / max(1, -(d_slack / slack).min())
        dual = 1 / max(1, -(d_z / z).min())
        predicted = (slack + primal * d_slack) @ (z + dual * d_z)
        aim = max(total * (predicted / total) ** 3, min(total, 0.1 * abs(gain)), gap / 4) / count
        step, change, d_slack, d_z = direction(
            (aim - primal * dual * d_slack * d_z) / slack, aim / y
        )
        primal = 1 / max(1, -(d_slack / slack).min() / 0.99, -(step / y).min() / 0.7)
        dual = 1 / max(1, -(d_z / z).min() / 0.99)
        y += primal * step
        level += primal * change
        slack += primal * d_slack
        z += dual * d_z
    return x * y, z
