"""The loops of solvers/path_optimization/, whose spline.py and corridor.py explain the terms."""

from typing import NamedTuple

import numpy as np

from ..validation import Array, Indices
from .loading import loops


def point_slopes(weights: Array, controls: Array, intervals: Indices, mixes: Array) -> Array:
    """Return (m, d, 9) the slopes of m points by five steps and four control points, in turn.

    Args:
        weights: (n, features, 4, 6) what each control point adds to each feature of an interval,
            and the slopes of that by the five steps.
        controls: (n + 3, d).
        intervals: (m,) of the points, each of which is a mix (m, features) of that one's features.
    """
    slopes = np.empty((len(intervals), controls.shape[1], 9))
    loops().point_slopes(weights, controls, np.ascontiguousarray(intervals), mixes, slopes)
    return slopes


def add_slopes_along(slopes: Array, directions: Array, rows: Array) -> None:
    """Add the slopes of `direction · point` to `rows` (m, k, 4 d + 5), for (m, k, d) directions."""
    loops().add_slopes_along(slopes, np.ascontiguousarray(directions), rows)


class Closest(NamedTuple):
    """m places on a curve, its offsets (m, d) from their targets there, and its tangents (m, d).

    A tangent is shorter than 1 as far as the curve bends away from the target.
    """

    places: Array
    offsets: Array
    tangents: Array


def closest_places(cubics: Array, targets: Array, places: Array, steps: int) -> Closest:
    """Take Newton steps from `places` (m,) to where a curve is closest to `targets` (m, d).

    `cubics` (n, 4, d) are by powers of the fraction of an interval. A place is the number of an
    interval plus that fraction.
    """
    found = Closest(places.copy(), np.empty(targets.shape), np.empty(targets.shape))
    loops().closest_places(cubics, targets, steps, *found)
    return found
