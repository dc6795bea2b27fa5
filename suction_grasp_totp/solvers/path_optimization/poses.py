"""Constraints on where a spline is, whatever its speed, such as its distance from an obstacle.

A place on a spline is the index of an interval plus a fraction of that interval.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...kernel import BandedRows
from ...validation import Array, Indices
from .limits import Linearized, SplineLimit
from .spline import TimedSpline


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


def within_unit_ball(vectors: VectorFunction, places: Array) -> SplineLimit:
    """Keep a vector that depends on the position no longer than 1, at some places (m,)."""

    def linearized(spline: TimedSpline) -> Linearized:
        values, jacobians = vectors(spline.positions(places))
        points = spline.position_rows(places)
        of_squares = spline.along((points, 2 * values[:, None] @ jacobians))
        return _Squares(values, of_squares, spline.along((points, np.ascontiguousarray(jacobians))))

    return linearized


class _Squares(Linearized):
    """The squared lengths of `vectors` (m, k), with the Gauss-Newton part of their Hessians."""

    def __init__(self, vectors: Array, jacobian: BandedRows, of_vectors: BandedRows) -> None:
        super().__init__(np.einsum("ij,ij->i", vectors, vectors), jacobian)
        self._of_vectors, self._length = of_vectors, vectors.shape[1]

    def add_curvature(self, band: Array, weights: Array, duals: Array) -> None:
        super().add_curvature(band, weights, duals)
        self._of_vectors.add_products_to(band, np.repeat(2 * duals, self._length))
