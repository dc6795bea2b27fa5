"""Every limit as rows `row @ x <= 1`, each on the three coefficients of one interval.

Rest is x = 0, so dividing a limit by its slack at rest gives this form. A limit is taken at the
start, middle and end of each interval, and the middle row is replaced by the control point of the
parabola through the three. That bounds the limit across the interval and not just at its points.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..validation import Array, Indices
from .grid import Grid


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

    def take(self, which: Indices) -> Cuts:
        """Return the cuts at some indices."""
        return Cuts._make(field[which] for field in self)


def second_order(grid: Grid, a: Array, b: Array, intervals: Indices | slice = slice(None)) -> Array:
    """Return the rows (n, 3, 3, r) of `a σ̈ + b σ̇²`, from `a` and `b` (n, 3 points, r)."""
    return grid.slope[intervals, ..., None] * (a[:, :, None] / 2) + (
        grid.value[intervals, ..., None] * b[:, :, None]
    )


def jerk_rows(grid: Grid, derivatives: Array, x: Array) -> Array:
    """Return the rows (n, 3, 3, 2 r) of `|jerk| <= 1`, linearised at the coefficients `x`.

    Jerk is √x L, with L = q‴ x + 1.5 q″ x′ + 0.5 q′ x″. The tangent of 1/√x lies below it, so
    whatever keeps these rows keeps the limit.

    Args:
        derivatives: (n, 3 points, 3, r) q′, q″ and q‴ over the jerk limit.
    """
    at = grid.at_points(x)[0][:, :, None, None]
    basis = np.stack([grid.bend / 3, grid.slope, grid.value / 1.5], axis=-1)
    linear = (basis * np.sqrt(at)) @ derivatives
    tangent = grid.value[..., None] / (3 * at)
    return np.concatenate([tangent + linear, tangent - linear], axis=-1)


def across_intervals(rows: Array) -> Array:
    """Replace the middle rows of `rows` (n, 3 points, ...) by control points, in place."""
    rows[:, 1] = 2 * rows[:, 1] - (rows[:, 0] + rows[:, 2]) / 2
    return rows
