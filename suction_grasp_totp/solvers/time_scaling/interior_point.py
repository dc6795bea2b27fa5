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
_TO_BOUNDARY, _TO_STANDSTILL = 0.99, 0.7
#: Adding this to the diagonal of a Newton matrix holds an unknown fixed.
FIXING_WEIGHT = 1e30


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
    state = _CompiledIterate([grid], rows, x, prices)
    state.converge(gap)
    return x * state.factors, state.duals


class Step(NamedTuple):
    """A change of the iterate."""

    factors: Array
    values: Array
    slack: Array
    duals: Array


class Iterate:
    """The unknowns are factors on the starting x, and time is in units of the starting duration.

    `levels` holds the rows' usages and then σ̇², relative to its start, at the quadrature points.
    The coefficients of the `grids` follow one another.
    """

    def __init__(
        self, grids: Sequence[Grid], rows: LinearConstraints, x: Array, duals: Array | None
    ) -> None:
        self.count, self.size = count, size = len(rows.intervals), len(x)
        intervals = np.concatenate([rows.intervals, np.repeat(first_coefficients(grids), 3)])
        self.columns = columns = intervals + np.arange(3)[:, None]
        bases = (grid.value.reshape(-1, 3).T for grid in grids)
        weights = np.ascontiguousarray(np.concatenate([rows.weights, *bases], axis=1) * x[columns])
        speeds = weights[:, count:].sum(axis=0)
        weights[:, count:] /= speeds
        self.weights = weights
        widths = np.concatenate([grid.widths for grid in grids])
        times = (widths[:, None] * SIMPSON).ravel() / np.sqrt(speeds)
        self.half_times = times / (2 * times.sum())

        #: A cost for each unit of σ̇², which makes the time's gain stop at some speed.
        self.regularizer: Array | float = 0.0

        start = _COLD_START if duals is None else 1.0
        self.factors, self.values = np.full(size, start), start * weights.sum(axis=0)
        margin = 1 - self.values[:count]
        if duals is None:
            self.slack = np.maximum(margin, 1 - _COLD_START)
            self.duals = 0.5 / count / self.slack
        else:  # off the boundary, or the first steps would be tiny
            self.slack = np.maximum(np.abs(margin), 0.03)
            self.duals = np.maximum(duals, 0.1 / count / self.slack)

    def converge(self, gap: float) -> None:
        """Step until the time is within `gap` of the least, as a fraction of it."""
        for iteration in range(_MAX_ITERATIONS):
            checkpoint("solving", iteration / _MAX_ITERATIONS)
            if not self.advance(gap):
                break

    def advance(self, gap: float) -> bool:
        """Take one step, or return False if none is needed or possible."""
        count, slack, duals, factors = self.count, self.slack, self.duals, self.factors
        speeds = self.values[count:]
        # The duration is the sum of 2 half_times / √speeds, and `haste` is how fast that falls.
        gradient = -self.half_times / (speeds * np.sqrt(speeds))
        self.descent = -gradient - self.regularizer
        self.residual = self.primal_residual()
        self.ratio = duals / slack
        complementarity = slack @ duals
        curvature = np.concatenate([self.ratio, -1.5 * gradient / speeds])
        band = self.newton_matrix(curvature)
        # A barrier keeps the coefficients positive.
        band[0] += complementarity / count / factors**2
        self.cholesky, failed = dpbtrf(band, lower=1)
        if failed:
            return False

        step = self.newton(0.0, 0.0)
        gain = abs(self.descent @ step.values[count:])
        if complementarity < gap and gain < gap and self.residual.max() < gap / 10:
            return False
        floor = max(min(complementarity, 0.1 * gain), gap / 4)
        barrier, target_duals = mehrotra_corrector(slack, duals, step.slack, step.duals, floor)
        step = self.newton(target_duals, barrier / factors)

        primal = longest_step(step.slack, slack, _TO_BOUNDARY)
        primal = min(primal, longest_step(step.factors, factors, _TO_STANDSTILL))
        duals += longest_step(step.duals, duals, _TO_BOUNDARY) * step.duals
        factors += primal * step.factors
        slack += primal * step.slack
        self.values += primal * step.values
        return True

    def primal_residual(self) -> Array:
        """Return by how much each row and its slack add up to more than 1."""
        return self.values[: self.count] + self.slack - 1

    def newton_matrix(self, curvature: Array) -> Array:
        """Return the Newton matrix for a curvature of each level, in LAPACK's lower band form."""
        band = np.zeros((self.size, 3))
        self._rows.add_products_to(band, curvature)
        return band.T

    @cached_property
    def _rows(self) -> kernel.BandedRows:
        return kernel.BandedRows.solid(self.weights.T, self.columns[0])

    def jacobian_transpose_times(self, rhs: Array) -> Array:
        """Return what a push on each level does to the factors."""
        sums = np.zeros(self.size)
        self._rows.add_to(sums, rhs)
        return sums

    def jacobian_times(self, factors: Array) -> Array:
        """Return what a change of the factors does to the levels."""
        return self._rows.times(factors)

    def direction(self, rhs: Array, barrier: Array | float) -> tuple[Array, Array]:
        """Return the change of the factors and of the levels for a push on each row."""
        sums = self.jacobian_transpose_times(np.concatenate([rhs, self.descent]))
        factors = dpbtrs(self.cholesky, sums + barrier, lower=1)[0]
        return factors, self.jacobian_times(factors)

    def newton(self, target_duals: Array | float, barrier: Array | float) -> Step:
        """Return the step towards these prices."""
        factors, values = self.direction(-target_duals - self.ratio * self.residual, barrier)
        slack = -self.residual - values[: self.count]
        return Step(factors, values, slack, target_duals - self.duals - self.ratio * slack)


class _CompiledIterate(Iterate):
    """The same steps in the kernel. On a short move, NumPy's calls cost more than their work."""

    #: For the kernel to fall back on where it is not compiled.
    advance_plainly = Iterate.advance

    def advance(self, gap: float) -> bool:
        return kernel.advance_timing(self, gap, _TO_BOUNDARY, _TO_STANDSTILL)


def mehrotra_corrector(
    slack: Array, duals: Array, slack_change: Array, dual_change: Array, floor: float
) -> tuple[float, Array]:
    """Return the barrier parameter and the target duals (m,), given the predictor's changes.

    The target for `slack @ duals` is at least `floor`, because the method stalls if the barrier
    falls while the objective still has far to go.
    """
    primal, dual = longest_step(slack_change, slack, 1.0), longest_step(dual_change, duals, 1.0)
    predicted = (slack + primal * slack_change) @ (duals + dual * dual_change)
    barrier = max(predicted**3 / (slack @ duals) ** 2, floor) / len(slack)
    return barrier, (barrier - primal * dual * slack_change * dual_change) / slack


def longest_step(change: Array, value: Array, fraction: float) -> float:
    """Return the longest step, up to 1, that uses at most `share` of any positive `value`."""
    return fraction / max(fraction, -float((change / value).min()))
