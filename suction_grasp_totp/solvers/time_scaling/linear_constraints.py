"""Every limit as rows `row @ x <= 1`, each on the three coefficients of one interval.

Rest is x = 0, so dividing a limit by its slack at rest gives this form. A limit is taken at three
points of each interval, and its rows are the control points of the parabola through the three.
That bounds the limit across the interval and not just at those points.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...validation import Array, Indices
from .grid import ENDS_AND_MIDDLE, GAUSS_POINTS, Grid, bernstein

_FROM_POINTS_TWICE = np.tile(np.linalg.inv(bernstein(ENDS_AND_MIDDLE)[0]), 2)
_FROM_GAUSS_POINTS_TWICE = np.tile(np.linalg.inv(bernstein(GAUSS_POINTS)[0]), 2)
# The factors in L, over the 1.5 that the tangent leaves on the right-hand side.
_JERK_FACTORS = np.array([1.0, 1.5, 0.5]) / 1.5


class LinearConstraints(NamedTuple):
    """m rows: `weights` (3, m) on the coefficients `intervals + (0, 1, 2)`, and `labels` (m,)."""

    weights: Array
    intervals: Indices
    labels: Indices

    @staticmethod
    def join(parts: Sequence[LinearConstraints]) -> LinearConstraints:
        """Return the rows of all parts."""
        return LinearConstraints._make(
            np.concatenate(field, axis=-1) for field in zip(*parts, strict=True)
        )

    def usage(self, x: Array) -> Array:
        """Return (m,), 1 where a row is tight."""
        return np.asarray((self.weights * x[self.intervals + np.arange(3)[:, None]]).sum(axis=0))


class CuttingPlanes(NamedTuple):
    """m half-spaces `normals @ efforts <= bounds`, each found at one of the caller's `samples`."""

    samples: Indices
    normals: Array
    bounds: Array
    labels: Indices

    @staticmethod
    def none(width: int) -> CuttingPlanes:
        """Return no cuts on effort vectors of length `width`."""
        nothing = np.empty(0, dtype=np.intp)
        return CuttingPlanes(nothing, np.empty((0, width)), np.empty(0), nothing)

    @staticmethod
    def join(parts: Sequence[CuttingPlanes]) -> CuttingPlanes:
        """Return the cuts of all parts."""
        return CuttingPlanes._make(np.concatenate(field) for field in zip(*parts, strict=True))

    def slack(self, efforts: Array) -> Array:
        """Return (m,) how far inside its cut each of `efforts` (m, width) is."""
        return np.asarray(self.bounds - np.einsum("ij,ij->i", self.normals, efforts))

    def tightened(self, rests: Array, share: float) -> CuttingPlanes:
        """Return the cuts moved a share of the way to the efforts at rest."""
        return self._replace(bounds=self.bounds - share * self.slack(rests))

    def take(self, which: Indices) -> CuttingPlanes:
        """Return the cuts at some indices."""
        return CuttingPlanes._make(field[which] for field in self)


def second_order_maps(grid: Grid) -> Array:
    """Return (n, 9, 6), which give the rows of `a σ̈ + b σ̇² <= 1` on each interval.

    They take `a` at its three points and then `b`, to the three coefficients of three rows.
    """
    basis = np.concatenate([grid.slope / 2, grid.value], axis=1).transpose(0, 2, 1)
    return (_FROM_POINTS_TWICE[:, None] * basis[:, None]).reshape(grid.size, 9, 6)


class JerkRows:
    """The rows of `|jerk| <= 1` for r joints, linearised at any coefficients.

    Jerk is √x L, with L = q‴ x + 1.5 q″ x′ + 0.5 q′ x″. The tangent of 1/√x lies below it, so
    whatever keeps these rows keeps the limit. They are taken at the Gauss points, because the
    parabola through those is the jerk of the quintic that a controller plays.

    Args:
        derivatives: (n, 3 Gauss points, 3, r) q‴, q″ and q′ over the jerk limit.
    """

    def __init__(self, grid: Grid, derivatives: Array) -> None:
        self._grid, self._value = grid, np.ascontiguousarray(grid.gauss_basis[..., 0])
        linear = (grid.gauss_basis * _JERK_FACTORS) @ derivatives
        both_ways = np.concatenate([linear, -linear], axis=-1)
        tangent = np.broadcast_to(self._value[..., None] / 3, both_ways.shape)
        #: (n, 6, 3 coefficients × 2 r) at each point what √x multiplies, then what 1/x does.
        self._parts = np.concatenate([both_ways, tangent], axis=1).reshape(grid.size, 6, -1)

    def at(self, x: Array) -> Array:
        """Return (n, 3, 3 coefficients, 2 r)."""
        speeds = (self._value @ x[self._grid.coefficient_of][:, :, None]).transpose(0, 2, 1)
        weights = _FROM_GAUSS_POINTS_TWICE * np.concatenate([np.sqrt(speeds), 1 / speeds], axis=2)
        return np.asarray((weights @ self._parts).reshape(len(weights), 3, 3, -1))
