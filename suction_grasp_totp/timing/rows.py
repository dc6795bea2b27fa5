"""Every limit as rows `row @ x <= 1`, each on the three coefficients of one interval.

Rest is x = 0, so dividing a limit by its slack at rest gives this form. A limit is taken at three
points of each interval, and its rows are the control points of the parabola through the three.
That bounds the limit across the interval and not just at those points.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..validation import Array, Indices
from .grid import ENDS_AND_MIDDLE, GAUSS_POINTS, Grid, bernstein

_FROM_POINTS = np.linalg.inv(bernstein(ENDS_AND_MIDDLE)[0])
_FROM_GAUSS_POINTS = np.linalg.inv(bernstein(GAUSS_POINTS)[0])
# The factors in L, over the 1.5 that the tangent leaves on the right-hand side.
_JERK_FACTORS = np.array([1.0, 1.5, 0.5]) / 1.5


class Rows(NamedTuple):
    """m rows: `weights` (3, m) on the coefficients `intervals + (0, 1, 2)`, and `labels` (m,)."""

    weights: Array
    intervals: Indices
    labels: Indices

    @staticmethod
    def join(parts: Sequence[Rows]) -> Rows:
        """Return the rows of all parts."""
        return Rows._make(np.concatenate(field, axis=-1) for field in zip(*parts, strict=True))

    def usage(self, x: Array) -> Array:
        """Return (m,), 1 where a row is tight."""
        return np.asarray((self.weights * x[self.intervals + np.arange(3)[:, None]]).sum(axis=0))


class Cuts(NamedTuple):
    """m half-spaces `normals @ efforts <= bounds`, each found at one of the caller's `samples`."""

    samples: Indices
    normals: Array
    bounds: Array
    labels: Indices

    @staticmethod
    def none(width: int) -> Cuts:
        """Return no cuts on effort vectors of length `width`."""
        nothing = np.empty(0, dtype=np.intp)
        return Cuts(nothing, np.empty((0, width)), np.empty(0), nothing)

    @staticmethod
    def join(parts: Sequence[Cuts]) -> Cuts:
        """Return the cuts of all parts."""
        return Cuts._make(np.concatenate(field) for field in zip(*parts, strict=True))

    def slack(self, efforts: Array) -> Array:
        """Return (m,) how far inside its cut each of `efforts` (m, width) is."""
        return np.asarray(self.bounds - np.einsum("ij,ij->i", self.normals, efforts))

    def tightened(self, rests: Array, share: float) -> Cuts:
        """Return the cuts moved a share of the way to the efforts at rest."""
        return self._replace(bounds=self.bounds - share * self.slack(rests))

    def take(self, which: Indices) -> Cuts:
        """Return the cuts at some indices."""
        return Cuts._make(field[which] for field in self)


def second_order(grid: Grid, a: Array, b: Array, intervals: Indices | slice = slice(None)) -> Array:
    """Return the rows (n, 3, 3, r) of `a σ̈ + b σ̇² <= 1`, from `a` and `b` (n, 3 points, r)."""
    basis = np.stack([grid.slope[intervals] / 2, grid.value[intervals]], axis=-1)
    return _control_points(_FROM_POINTS, basis @ np.stack([a, b], axis=2))


def jerk_rows(grid: Grid, derivatives: Array, x: Array) -> Array:
    """Return the rows (n, 3, 3, 2 r) of `|jerk| <= 1`, linearised at the coefficients `x`.

    Jerk is √x L, with L = q‴ x + 1.5 q″ x′ + 0.5 q′ x″. The tangent of 1/√x lies below it, so
    whatever keeps these rows keeps the limit. They are taken at the Gauss points, because the
    parabola through those is the jerk of the quintic that a controller plays.

    Args:
        derivatives: (n, 3 Gauss points, 3, r) q‴, q″ and q′ over the jerk limit.
    """
    value = grid.gauss_basis[..., 0]
    at = (value @ x[grid.coefficient_of][:, :, None])[..., None]
    linear = (grid.gauss_basis * (np.sqrt(at) * _JERK_FACTORS)) @ derivatives
    linear = _control_points(_FROM_GAUSS_POINTS, linear)
    tangent = _control_points(_FROM_GAUSS_POINTS, value[..., None] / (3 * at))
    return np.concatenate([tangent + linear, tangent - linear], axis=-1)


def _control_points(from_samples: Array, rows: Array) -> Array:
    return np.asarray((from_samples @ rows.reshape(len(rows), 3, -1)).reshape(rows.shape))
