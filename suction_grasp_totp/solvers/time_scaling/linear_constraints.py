"""Linear constraints `row @ x <= 1`, each on the three coefficients of one grid interval.

Rest is x = 0, so dividing a limit by its slack at rest gives this form. A limit is evaluated at
three points of each interval, and its three rows are the Bézier points of the parabola through
those values. That bounds the limit across the interval and not just at the three points.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...validation import Array, Indices
from .grid import ENDS_AND_MIDDLE, GAUSS_POINTS, Grid, bernstein

_FROM_POINTS_TWICE = np.tile(np.linalg.inv(bernstein(ENDS_AND_MIDDLE)[0]), 2)
_FROM_GAUSS_POINTS_TWICE = np.tile(np.linalg.inv(bernstein(GAUSS_POINTS)[0]), 2)
# These are the factors in L (see JerkRows), divided by the tangent's right-hand side of 1.5.
_JERK_FACTORS = np.array([1.0, 1.5, 0.5]) / 1.5


class LinearConstraints(NamedTuple):
    """A set of m linear constraints on the coefficients of σ̇².

    Constraint i applies the column i of `weights` (3, m) to the three coefficients that start at
    `intervals[i]`. Its entry in `labels` (m,) says which limit it comes from.
    """

    weights: Array
    intervals: Indices
    labels: Indices

    @staticmethod
    def join(parts: Sequence[LinearConstraints]) -> LinearConstraints:
        """Return the constraints of all parts as one set."""
        return LinearConstraints._make(
            np.concatenate(field, axis=-1) for field in zip(*parts, strict=True)
        )

    def utilization(self, x: Array) -> Array:
        """Return each constraint's utilization (m,) at `x`, which is 1 where it is active."""
        return np.asarray((self.weights * x[self.intervals + np.arange(3)[:, None]]).sum(axis=0))


class CuttingPlanes(NamedTuple):
    """A set of m half-spaces `normals @ efforts <= bounds` on the joint torques and the wrench.

    Each cut was found at the caller's sample whose index is in `samples` (m,).
    """

    samples: Indices
    normals: Array
    bounds: Array
    labels: Indices

    @staticmethod
    def none(width: int) -> CuttingPlanes:
        """Return an empty set of cuts on effort vectors of length `width`."""
        nothing = np.empty(0, dtype=np.intp)
        return CuttingPlanes(nothing, np.empty((0, width)), np.empty(0), nothing)

    @staticmethod
    def join(parts: Sequence[CuttingPlanes]) -> CuttingPlanes:
        """Return the cuts of all parts."""
        return CuttingPlanes._make(np.concatenate(field) for field in zip(*parts, strict=True))

    def slack(self, efforts: Array) -> Array:
        """Return how far each of `efforts` (m, width) is inside its own cut, (m,)."""
        return np.asarray(self.bounds - np.einsum("ij,ij->i", self.normals, efforts))

    def tightened(self, rests: Array, share: float) -> CuttingPlanes:
        """Return the cuts moved the fraction `share` of the way to the efforts at rest, `rests`."""
        return self._replace(bounds=self.bounds - share * self.slack(rests))

    def take(self, which: Indices) -> CuttingPlanes:
        """Return the cuts at the indices `which`."""
        return CuttingPlanes._make(field[which] for field in self)


def second_order_maps(grid: Grid) -> Array:
    """Return the matrices (n, 9, 6) that build each interval's constraint `a σ̈ + b σ̇² <= 1`.

    Each maps `a` at the interval's three points, followed by `b` there, to three rows of three
    weights.
    """
    basis = np.concatenate([grid.slope / 2, grid.value], axis=1).transpose(0, 2, 1)
    return (_FROM_POINTS_TWICE[:, None] * basis[:, None]).reshape(grid.size, 9, 6)


class JerkRows:
    """The jerk limits of r joints as constraint rows, linearized at any given coefficients.

    Jerk is √x L, with L = q‴ x + 1.5 q″ x′ + 0.5 q′ x″, so the limit is |L| <= 1/√x. The tangent of
    1/√x lies below it, so the linearization is conservative. The rows are evaluated at the Gauss
    points, because the parabola through those is the jerk of the quintic that a controller plays.

    Args:
        derivatives: The values of q‴, q″ and q′ divided by the jerk limit, (n, 3 points, 3, r).
    """

    def __init__(self, grid: Grid, derivatives: Array) -> None:
        self._grid, self._value = grid, np.ascontiguousarray(grid.gauss_basis[..., 0])
        linear = (grid.gauss_basis * _JERK_FACTORS) @ derivatives
        both_ways = np.concatenate([linear, -linear], axis=-1)
        tangent = np.broadcast_to(self._value[..., None] / 3, both_ways.shape)
        #: The terms that √x multiplies at each point, followed by those that 1/x multiplies, (n, 6,
        #: 3 coefficients × 2 r).
        self._parts = np.concatenate([both_ways, tangent], axis=1).reshape(grid.size, 6, -1)

    def at(self, x: Array) -> Array:
        """Return the rows (n, 3, 3 coefficients, 2 r), linearized at the coefficients `x`."""
        speeds = (self._value @ x[self._grid.coefficient_of][:, :, None]).transpose(0, 2, 1)
        weights = _FROM_GAUSS_POINTS_TWICE * np.concatenate([np.sqrt(speeds), 1 / speeds], axis=2)
        return np.asarray((weights @ self._parts).reshape(len(weights), 3, 3, -1))
