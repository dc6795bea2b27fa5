"""Constraints on where a spline is, whatever its speed, such as its distance from an obstacle.

A place on a spline is the index of an interval plus a fraction of that interval.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...kernel import BandedRows
from ...validation import Array, Indices, Mask
from .limits import Linearized, SplineLimit
from .spline import TimedSpline

# A length that changes by less than this from one sample to the next has no ridge there.
_FLAT = 0.02


class PoseConstraints(NamedTuple):
    """m constraints `values <= 1`, each on the position at one of some `places` (m,).

    Attributes:
        gradients: The values' derivatives (m, d) by the position.
        keys: Distinct integers (m,), by which a constraint is known again in the next iteration.
    """

    places: Array
    values: Array
    gradients: Array
    keys: Indices


#: Finds the constraints that are near their limits, given a function from places to positions.
PoseFinder = Callable[[Callable[[Array], Array]], PoseConstraints]
#: Takes positions (m, d) to vectors (m, k), and to their Jacobians (m, k, d).
VectorFunction = Callable[[Array], tuple[Array, Array]]


def found_poses(find: PoseFinder) -> SplineLimit:
    """Keep the constraints that `find` gives, which may be others in each iteration."""

    def linearized(spline: TimedSpline) -> Linearized:
        places, values, gradients, keys = find(spline.positions)
        order = np.argsort(keys)
        rows = spline.along((spline.position_rows(places[order]), gradients[order, None]))
        return Linearized(values[order], rows, keys[order])

    return linearized


def within_unit_ball(vectors: VectorFunction, intervals: Mask, samples: int) -> SplineLimit:
    """Keep a vector that depends on the position no longer than 1, on some intervals.

    The vector may be an offset from a polyline, whose length has a sharp ridge inside each corner.
    So each of an interval's `samples` stands for the greatest length up to the next one.
    """
    counts = np.unique(samples * np.flatnonzero(intervals)[:, None] + np.arange(samples + 1))
    at_samples, has_next = counts / samples, np.diff(counts) == 1

    def linearized(spline: TimedSpline) -> Linearized:
        positions, places = spline.positions(at_samples), at_samples.copy()
        values, jacobians = vectors(positions)
        lengths = np.sqrt(np.einsum("ij,ij->i", values, values))
        gradients = np.einsum("mk,mkj->mj", values / (lengths[:, None] + 1e-300), jacobians)
        chords = np.diff(positions, axis=0)
        rise, fall = (np.einsum("mj,mj->m", x, chords) for x in (gradients[:-1], -gradients[1:]))
        # The tangents at two samples meet at this fraction of the way.
        meeting = (np.diff(lengths) + fall) / np.maximum(rise + fall, 1e-300)
        is_peak = has_next & (np.minimum(rise, fall) > _FLAT) & (meeting > 0) & (meeting < 1)
        if len(i := np.flatnonzero(is_peak)):
            places[i] += meeting[i] / samples
            both, weights = np.array([i, i + 1]), np.array([fall[i], rise[i]]) / (rise + fall)[i]
            moves = spline.positions(places[i]) - positions[both]
            peaks = lengths[both] + np.einsum("smj,smj->sm", gradients[both], moves)
            lengths[i] = np.maximum((weights * peaks).sum(axis=0), lengths[i])
            gradients[i] = np.einsum("sm,smj->mj", weights, gradients[both])
        points = spline.position_rows(places)
        of_squares = spline.along((points, (2 * lengths[:, None] * gradients)[:, None]))
        return _Squares(
            lengths, of_squares, spline.along((points, np.ascontiguousarray(jacobians)))
        )

    return linearized


class _Squares(Linearized):
    """The squares of some vectors' `lengths` (m,), with the Gauss-Newton part of their Hessians."""

    def __init__(self, lengths: Array, jacobian: BandedRows, of_vectors: BandedRows) -> None:
        super().__init__(lengths**2, jacobian)
        self._of_vectors = of_vectors

    def add_curvature(self, band: Array, weights: Array, duals: Array) -> None:
        super().add_curvature(band, weights, duals)
        each = len(self._of_vectors.firsts) // len(duals)
        self._of_vectors.add_products_to(band, np.repeat(2 * duals, each))
