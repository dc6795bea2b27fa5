"""Minimize the duration by a primal-dual interior-point method with Mehrotra's corrector.

Each constraint involves three neighboring coefficients, so a Newton step takes one banded Cholesky
factorization.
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
_COLD_START = 0.7  # A cold start scales the initial guess by this factor.
# A step goes at most these fractions of the way to a constraint's boundary and to zero speed.
_TO_BOUNDARY, _TO_STANDSTILL = 0.99, 0.7
#: Adding this to the diagonal of a Newton matrix holds an unknown fixed.
FIXING_WEIGHT = 1e30


def solve(
    grid: Grid, rows: LinearConstraints, x: Array, duals: Array | None, gap: float
) -> tuple[Array, Array]:
    """Return the coefficients of σ̇² that minimize the duration, and the dual variables (m,).

    Args:
        rows: The m constraints.
        x: Positive coefficients (n + 2,) to start from. They need not be feasible.
        duals: The dual variables (m,) from a solve of nearly the same constraints, with 0 for each
            new constraint, or None for a cold start.
        gap: The solver stops when the duration is within this fraction of the optimum.
    """
    state = _CompiledIterate([grid], rows, x, duals)
    state.converge(gap)
    return x * state.factors, state.duals


class Step(NamedTuple):
    """A Newton step, which holds the change of each of the iterate's arrays."""

    factors: Array
    values: Array
    slack: Array
    duals: Array


class Iterate:
    """The state of the method, with time in units of the starting duration.

    The coefficients of the `grids` are concatenated in `x`.

    Attributes:
        factors: The unknowns (size,), which multiply the starting `x`.
        values: The `count` constraint values, followed by σ̇² at the quadrature points relative to
            its starting value. All are linear in `factors`.
        weights, columns: The three nonzero entries of each value's Jacobian, and their columns.
        slack, duals: Each constraint's slack and dual variable, (count,).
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

        #: A linear cost on σ̇² at the quadrature points, which puts the optimum at a finite speed.
        self.regularizer: Array | float = 0.0

        start = _COLD_START if duals is None else 1.0
        self.factors, self.values = np.full(size, start), start * weights.sum(axis=0)
        margin = 1 - self.values[:count]
        if duals is None:
            self.slack = np.maximum(margin, 1 - _COLD_START)
            self.duals = 0.5 / count / self.slack
        else:  # Start away from the boundary, or the first steps would be tiny.
            self.slack = np.maximum(np.abs(margin), 0.03)
            self.duals = np.maximum(duals, 0.1 / count / self.slack)

    def converge(self, gap: float) -> None:
        """Iterate until the duration is within the fraction `gap` of the optimum."""
        for iteration in range(_MAX_ITERATIONS):
            checkpoint("solving", iteration / _MAX_ITERATIONS)
            if not self.advance(gap):
                break

    def advance(self, gap: float) -> bool:
        """Take one step, or return False if none is needed or possible."""
        count, slack, duals, factors = self.count, self.slack, self.duals, self.factors
        speeds = self.values[count:]
        # The objective is the duration, which is the sum of 2 half_times / √speeds.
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
        """Return `value + slack - 1` for each constraint, which is zero at a solution."""
        return self.values[: self.count] + self.slack - 1

    def newton_matrix(self, curvature: Array) -> Array:
        """Return `Jᵀ diag(curvature) J` in LAPACK's lower band form. J is the values' Jacobian."""
        band = np.zeros((self.size, 3))
        self._rows.add_products_to(band, curvature)
        return band.T

    @cached_property
    def _rows(self) -> kernel.BandedRows:
        return kernel.BandedRows.solid(self.weights.T, self.columns[0])

    def jacobian_transpose_times(self, rhs: Array) -> Array:
        """Return `Jᵀ rhs`, where `rhs` has one entry for each of the values."""
        sums = np.zeros(self.size)
        self._rows.add_to(sums, rhs)
        return sums

    def jacobian_times(self, factors: Array) -> Array:
        """Return `J factors`, the change of the values for a change of the factors."""
        return self._rows.times(factors)

    def direction(self, rhs: Array, barrier: Array | float) -> tuple[Array, Array]:
        """Return the changes of the factors and values for the constraints' right-hand side."""
        sums = self.jacobian_transpose_times(np.concatenate([rhs, self.descent]))
        factors = dpbtrs(self.cholesky, sums + barrier, lower=1)[0]
        return factors, self.jacobian_times(factors)

    def newton(self, target_duals: Array | float, barrier: Array | float) -> Step:
        """Return the Newton step toward `target_duals`. `barrier` adds to the right-hand side."""
        factors, values = self.direction(-target_duals - self.ratio * self.residual, barrier)
        slack = -self.residual - values[: self.count]
        return Step(factors, values, slack, target_duals - self.duals - self.ratio * slack)


class _CompiledIterate(Iterate):
    """An iterate that steps in the C++ kernel, because NumPy's overhead dominates short moves."""

    #: The kernel falls back on this method when it is not compiled.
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
    barrier = max(float(predicted**3 / (slack @ duals) ** 2), floor) / len(slack)
    return barrier, (barrier - primal * dual * slack_change * dual_change) / slack


def longest_step(change: Array, value: Array, fraction: float) -> float:
    """Return the longest step, up to 1, that uses at most `fraction` of any positive `value`."""
    return fraction / max(fraction, -float((change / value).min()))
