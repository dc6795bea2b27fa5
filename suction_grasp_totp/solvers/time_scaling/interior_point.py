"""The least time under rows, by a primal-dual interior-point method with Mehrotra's corrector.

Each row touches three neighbouring coefficients, so a step is one banded Cholesky factorisation.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpbtrf, dpbtrs

from ... import kernel
from ...progress import checkpoint
from ...validation import Array
from .grid import SIMPSON, Grid, first_coefficients
from .linear_constraints import LinearConstraints

_MAX_ITERATIONS = 60
_COLD_START = 0.7  # of the guess
# A step goes at most this share of the way to a row, and to zero speed.
_TO_ROW, _TO_STANDSTILL = 0.99, 0.7


def solve(
    grid: Grid, rows: LinearConstraints, x: Array, prices: Array | None, gap: float
) -> tuple[Array, Array]:
    """Return the coefficients of σ̇² that take least time, and each row's price.

    Args:
        grid: The intervals.
        rows: The limits.
        x: (n + 2,) positive coefficients to start from. They need not keep the rows.
        prices: (m,) from a solve of nearly the same rows, 0 for a new row; None for a cold start.
        gap: Stop this close to the least time, as a fraction of it.
    """
    state = _Compiled([grid], rows, x, prices)
    state.converge(gap)
    return x * state.factors, state.prices


class Step(NamedTuple):
    """A change of the iterate."""

    factors: Array
    levels: Array
    slack: Array
    prices: Array


class Iterate:
    """The unknowns are factors on the starting x, and time is in units of the starting duration.

    `levels` holds the rows' usages and then σ̇², relative to its start, at the quadrature points.
    The coefficients of the `grids` follow one another.
    """

    def __init__(
        self, grids: Sequence[Grid], rows: LinearConstraints, x: Array, prices: Array | None
    ) -> None:
        self.count, self.size = count, size = len(rows.intervals), len(x)
        intervals = np.concatenate([rows.intervals, np.repeat(first_coefficients(grids), 3)])
        self.columns = columns = intervals + np.arange(3)[:, None]
        values = (grid.value.reshape(-1, 3).T for grid in grids)
        weights = np.ascontiguousarray(np.concatenate([rows.weights, *values], axis=1) * x[columns])
        speeds = weights[:, count:].sum(axis=0)
        weights[:, count:] /= speeds
        self.weights = weights
        widths = np.concatenate([grid.widths for grid in grids])
        times = (widths[:, None] * SIMPSON).ravel() / np.sqrt(speeds)
        self.half_times = times / (2 * times.sum())

        #: A cost for each unit of σ̇², which makes the time's gain stop at some speed.
        self.drag: Array | float = 0.0

        start = _COLD_START if prices is None else 1.0
        self.factors, self.levels = np.full(size, start), start * weights.sum(axis=0)
        room = 1 - self.levels[:count]
        if prices is None:
            self.slack = np.maximum(room, 1 - _COLD_START)
            self.prices = 0.5 / count / self.slack
        else:  # off the boundary, or the first steps would be tiny
            self.slack = np.maximum(np.abs(room), 0.03)
            self.prices = np.maximum(prices, 0.1 / count / self.slack)

    def converge(self, gap: float) -> None:
        """Step until the time is within `gap` of the least, as a fraction of it."""
        for iteration in range(_MAX_ITERATIONS):
            checkpoint("solving", iteration / _MAX_ITERATIONS)
            if not self.advance(gap):
                break

    def advance(self, gap: float) -> bool:
        """Take one step, or return False if none is needed or possible."""
        count, slack, prices, factors = self.count, self.slack, self.prices, self.factors
        speeds = self.levels[count:]
        # The duration is the sum of 2 half_times / √speeds, and `haste` is how fast that falls.
        haste = self.half_times / (speeds * np.sqrt(speeds))
        self.pull = haste - self.drag
        self.excess = self.excess_of_rows()
        self.ratio = prices / slack
        total = slack @ prices
        curvature = np.concatenate([self.ratio, 1.5 * haste / speeds])
        band = self.band(curvature)
        band[0] += total / count / factors**2  # a barrier keeps the coefficients positive
        self.cholesky, failed = dpbtrf(band, lower=1)
        if failed:
            return False

        step = self.newton(0.0, 0.0)
        gain = abs(self.pull @ step.levels[count:])
        if total < gap and gain < gap and self.excess.max() < gap / 10:
            return False
        primal, dual = longest_step(step.slack, slack, 1.0), longest_step(step.prices, prices, 1.0)
        predicted = (slack + primal * step.slack) @ (prices + dual * step.prices)
        # The method jams if the barrier falls while the objective still has far to go.
        aim = max(predicted**3 / total**2, min(total, 0.1 * gain), gap / 4) / count
        step = self.newton((aim - primal * dual * step.slack * step.prices) / slack, aim / factors)

        primal = longest_step(step.slack, slack, _TO_ROW)
        primal = min(primal, longest_step(step.factors, factors, _TO_STANDSTILL))
        prices += longest_step(step.prices, prices, _TO_ROW) * step.prices
        factors += primal * step.factors
        slack += primal * step.slack
        self.levels += primal * step.levels
        return True

    def excess_of_rows(self) -> Array:
        """Return by how much each row and its slack add up to more than 1."""
        return self.levels[: self.count] + self.slack - 1

    def band(self, curvature: Array) -> Array:
        """Return the Newton matrix for a curvature of each level, in LAPACK's lower band form."""
        band = np.zeros((self.size, 3))
        self._rows.add_products_to(band, curvature)
        return band.T

    @cached_property
    def _rows(self) -> kernel.BandedRows:
        return kernel.BandedRows.solid(self.weights.T, self.columns[0])

    def gather(self, push: Array) -> Array:
        """Return what a push on each level does to the factors."""
        sums = np.zeros(self.size)
        self._rows.add_to(sums, push)
        return sums

    def levels_of(self, factors: Array) -> Array:
        """Return what a change of the factors does to the levels."""
        return self._rows.times(factors)

    def direction(self, push: Array, barrier: Array | float) -> tuple[Array, Array]:
        """Return the change of the factors and of the levels for a push on each row."""
        right = self.gather(np.concatenate([push, self.pull]))
        factors = dpbtrs(self.cholesky, right + barrier, lower=1)[0]
        return factors, self.levels_of(factors)

    def newton(self, target_prices: Array | float, barrier: Array | float) -> Step:
        """Return the step towards these prices."""
        factors, levels = self.direction(-target_prices - self.ratio * self.excess, barrier)
        slack = -self.excess - levels[: self.count]
        return Step(factors, levels, slack, target_prices - self.prices - self.ratio * slack)


class _Compiled(Iterate):
    """The same steps in the kernel. On a short move, NumPy's calls cost more than their work."""

    #: For the kernel to fall back on where it is not compiled.
    advance_plainly = Iterate.advance

    def advance(self, gap: float) -> bool:
        return kernel.advance_timing(self, gap, _TO_ROW, _TO_STANDSTILL)


def longest_step(change: Array, value: Array, share: float) -> float:
    """Return the longest step, up to 1, that uses at most `share` of any positive `value`."""
    return share / max(share, -float((change / value).min()))
