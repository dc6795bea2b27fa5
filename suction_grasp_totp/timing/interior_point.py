"""The least time under rows, by a primal-dual interior-point method with Mehrotra's corrector.

Each row touches three neighbouring coefficients, so a step is one banded Cholesky factorisation.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpbtrf, dpbtrs

from ..validation import Array
from .grid import SIMPSON, Grid
from .rows import Rows

_MAX_ITERATIONS = 60
_ROW, _COLUMN = np.tril_indices(3)
_COLD_START = 0.7  # of the guess
# A step goes at most this share of the way to a row, and to zero speed.
_TO_ROW, _TO_STANDSTILL = 0.99, 0.7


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
    state = _Iterate(grid, rows, x, prices)
    for _ in range(_MAX_ITERATIONS):
        if not state.advance(gap):
            break
    return x * state.factors, state.prices


class _Step(NamedTuple):
    factors: Array
    levels: Array
    slack: Array
    prices: Array


class _Iterate:
    """The unknowns are factors on the starting x, and time is in units of the starting duration.

    `levels` holds the rows' usages and then σ̇², relative to its start, at the quadrature points.
    """

    def __init__(self, grid: Grid, rows: Rows, x: Array, prices: Array | None) -> None:
        self.count, self.size = count, size = len(rows.intervals), len(x)
        intervals = np.concatenate([rows.intervals, np.repeat(np.arange(grid.size), 3)])
        self.columns = columns = intervals + np.arange(3)[:, None]
        weights = np.concatenate([rows.weights, grid.value.reshape(-1, 3).T], axis=1) * x[columns]
        speeds = weights[:, count:].sum(axis=0)
        weights[:, count:] /= speeds
        self.weights, self.products = weights, weights[_ROW] * weights[_COLUMN]
        self.slots = ((_ROW - _COLUMN)[:, None] * size + columns[_COLUMN]).ravel()
        times = (grid.widths[:, None] * SIMPSON).ravel() / np.sqrt(speeds)
        self.half_times = times / (2 * times.sum())

        start = _COLD_START if prices is None else 1.0
        self.factors, self.levels = np.full(size, start), start * weights.sum(axis=0)
        room = 1 - self.levels[:count]
        if prices is None:
            self.slack = np.maximum(room, 1 - _COLD_START)
            self.prices = 0.5 / count / self.slack
        else:  # off the boundary, or the first steps would be tiny
            self.slack = np.maximum(np.abs(room), 0.03)
            self.prices = np.maximum(prices, 0.1 / count / self.slack)

    def advance(self, gap: float) -> bool:
        """Take one step, or return False if none is needed or possible."""
        count, slack, prices, factors = self.count, self.slack, self.prices, self.factors
        speeds = self.levels[count:]
        self.pull = self.half_times / (speeds * np.sqrt(speeds))
        self.excess = self.levels[:count] + slack - 1
        self.ratio = prices / slack
        total = slack @ prices
        curvature = np.concatenate([self.ratio, 1.5 * self.pull / speeds])
        band = np.bincount(self.slots, (self.products * curvature).ravel(), 3 * self.size)
        band[: self.size] += total / count / factors**2  # a barrier keeps the coefficients positive
        self.cholesky, failed = dpbtrf(band.reshape(3, -1), lower=1)
        if failed:
            return False

        step = self._newton(0.0, 0.0)
        gain = abs(self.pull @ step.levels[count:])
        if total < gap and gain < gap and self.excess.max() < gap / 10:
            return False
        primal, dual = _reach(step.slack, slack, 1.0), _reach(step.prices, prices, 1.0)
        predicted = (slack + primal * step.slack) @ (prices + dual * step.prices)
        # The method jams if the barrier falls while the objective still has far to go.
        aim = max(predicted**3 / total**2, min(total, 0.1 * gain), gap / 4) / count
        step = self._newton((aim - primal * dual * step.slack * step.prices) / slack, aim / factors)

        primal = _reach(step.slack, slack, _TO_ROW)
        primal = min(primal, _reach(step.factors, factors, _TO_STANDSTILL))
        prices += _reach(step.prices, prices, _TO_ROW) * step.prices
        factors += primal * step.factors
        slack += primal * step.slack
        self.levels += primal * step.levels
        return True

    def _newton(self, target_prices: Array | float, barrier: Array | float) -> _Step:
        push = np.concatenate([-target_prices - self.ratio * self.excess, self.pull])
        right = np.bincount(self.columns.ravel(), (self.weights * push).ravel(), self.size)
        factors = dpbtrs(self.cholesky, right + barrier, lower=1)[0]
        levels = np.einsum("ij,ij->j", self.weights, factors.take(self.columns))
        slack = -self.excess - levels[: self.count]
        return _Step(factors, levels, slack, target_prices - self.prices - self.ratio * slack)


def _reach(change: Array, value: Array, share: float) -> float:
    """Return the longest step, up to 1, that uses at most `share` of any positive `value`."""
    return share / max(share, -float((change / value).min()))
