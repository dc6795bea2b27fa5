"""Minimize the duration within a trust region, under constraints that span many coefficients.

The oscillation of a box depends on about the last second of motion, so the constraints on its grasp
margins form a wide band. They are linearizations that a step within the trust region may be unable
to satisfy, so they are soft: each may be violated in proportion to its dual variable.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ... import kernel
from ...validation import Array, Indices, Mask
from .grid import Grid
from .interior_point import Step
from .linear_constraints import LinearConstraints
from .soft_constraints import SoftConstraintSolver

# A banded constraint may be violated by this much for each unit of its dual variable, with the dual
# measured in the mean duration per coefficient.
_COMPLIANCE = 0.002
_GAP = 1e-3
_DUAL_PER_VIOLATION = 20.0
# This proximal weight applies to the coefficients that are not free.
_FROZEN_PROXIMAL_WEIGHT = 1e4


class BandedConstraints(NamedTuple):
    """A set of m constraints `values + slopes @ (x / x0 - 1) <= 1`, linearized at coefficients x0.

    Attributes:
        values: The constraint values (m,) at x0.
        slopes: The Jacobian's rows, concatenated. Row i is `slopes[offsets[i] : offsets[i + 1]]`,
            and it starts at the coefficient `firsts[i]`.
    """

    values: Array
    slopes: Array
    offsets: Indices
    firsts: Indices

    @staticmethod
    def none() -> BandedConstraints:
        """Return an empty set of constraints."""
        return BandedConstraints(
            np.empty(0), np.empty(0), np.zeros(1, np.intp), np.empty(0, np.intp)
        )

    @staticmethod
    def join(parts: Sequence[BandedConstraints]) -> BandedConstraints:
        """Return the constraints of all parts as one set."""
        lengths = np.concatenate([[0], *(np.diff(part.offsets) for part in parts)])
        values, slopes, _, firsts = (np.concatenate(field) for field in zip(*parts, strict=True))
        return BandedConstraints(values, slopes, np.cumsum(lengths), firsts)

    def scaled(self, factor: float) -> BandedConstraints:
        """Return the constraints with their left-hand sides multiplied by `factor`."""
        return self._replace(values=factor * self.values, slopes=factor * self.slopes)

    def values_at(self, factors: Array) -> Array:
        """Return the left-hand sides (m,) at `factors` = x / x0."""
        return np.asarray(self.values + self.matrix(len(factors)) @ (factors - 1))

    def matrix(self, size: int) -> sparse.csr_matrix:
        """Return the Jacobian as a sparse matrix with `size` columns."""
        shifts = np.repeat(self.firsts - self.offsets[:-1], np.diff(self.offsets))
        entries = self.slopes, np.arange(len(self.slopes)) + shifts, self.offsets
        return sparse.csr_matrix(entries, (len(self.values), size))


def solve(
    grids: Sequence[Grid],
    rows: LinearConstraints,
    wide: BandedConstraints,
    x: Array,
    radius: float,
    weight: float,
    free: Mask,
    pinned: Mask,
) -> Array:
    """Return the coefficients that minimize the duration, each within a factor 1 + `radius` of `x`.

    There is one grid for each section of the motion, and their coefficients are concatenated.

    Args:
        weight: The proximal weight, which holds still the coefficients that gain little by moving.
            A step costs `weight / 2` times its mean squared relative change, as a fraction of the
            duration.
        free: A mask of the coefficients to optimize. The others move only as far as `rows` require.
        pinned: A mask of the coefficients that the boundary conditions fix.
    """
    state = _TrustRegionIterate(grids, rows, wide, x, radius, weight, free, pinned)
    state.converge(_GAP)
    return x * state.factors


class _TrustRegionIterate(SoftConstraintSolver):
    """An iterate whose arrays list the banded constraints and the trust region before `rows`."""

    def __init__(
        self,
        grids: Sequence[Grid],
        rows: LinearConstraints,
        banded: BandedConstraints,
        x: Array,
        radius: float,
        proximal_weight: float,
        free: Mask,
        fixed: Mask,
    ) -> None:
        super().__init__(grids, rows, x, fixed)
        size, each = len(x), np.arange(len(x) + 1)
        # The trust region's constraints are scaled to be 0 at the current x and 1 at the edge.
        upper = BandedConstraints(np.zeros(size), np.full(size, 1 / radius), each, each[:-1])
        lower = upper.scaled(-1 - radius)
        self._banded = BandedConstraints.join([banded, upper, lower])
        self._matrix = self._banded.matrix(size)
        self._transposed = self._matrix.T.tocsr()
        self._width = max(3, int(np.diff(self._banded.offsets).max()))
        self._banded_count = len(self._banded.values)

        self.count += self._banded_count
        self._proximal_weights = np.where(free, proximal_weight, _FROZEN_PROXIMAL_WEIGHT) / size
        self.compliance = np.concatenate([np.zeros(self._banded_count), self.compliance])
        # Stiffen under a large proximal weight, or a violation would cost less than moving.
        self.compliance[: len(banded.values)] = _COMPLIANCE * size / max(1, proximal_weight / 3)
        self.values = np.concatenate([self._banded.values, self.values])
        self.slack = np.maximum(np.abs(1 - self.values[: self.count]), 0.1)
        # Badly violated constraints end with large duals, which are slow to reach from small ones.
        violation = max(float(banded.values.max(initial=0.0)) - 1, 0.0)
        self.duals = (0.2 + _DUAL_PER_VIOLATION * min(violation, 1.0)) / self.count / self.slack

    def constraint_band(self, curvature: Array) -> Array:
        band, banded = np.zeros((self.size, self._width)), self._banded
        band[:, :3] = super().constraint_band(curvature[self._banded_count :]).T
        weights = curvature[: self._banded_count]
        kernel.add_outer_products(banded.slopes, banded.offsets, banded.firsts, weights, band)
        band[:, 0] += self._proximal_weights
        return band.T

    def jacobian_transpose_times(self, rhs: Array) -> Array:
        banded, local = rhs[: self._banded_count], rhs[self._banded_count :]
        return np.asarray(super().jacobian_transpose_times(local) + self._transposed @ banded)

    def jacobian_times(self, factors: Array) -> Array:
        return np.concatenate([self._matrix @ factors, super().jacobian_times(factors)])

    def newton(self, target_duals: Array | float, barrier: Array | float) -> Step:
        return super().newton(target_duals, barrier - self._proximal_weights * (self.factors - 1))
