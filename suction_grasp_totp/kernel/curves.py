"""Evaluate quintic segments, and measure points against a polyline.

`coefficients` (6, segments, d) are by powers of the fraction of a segment, lowest first, and
`steps` (segments,) are the segments' durations.
"""

from typing import NamedTuple

import numpy as np

from ..validation import Array, Indices
from .loading import loops
from .rows import BandedRows


def polynomial_states(
    coefficients: Array, steps: Array, segments: Indices, fractions: Array, orders: int
) -> Array:
    """Return the value and its derivatives (orders, n, d) at `fractions` (n,) of `segments`."""
    states = np.empty((orders, len(segments), coefficients.shape[2]))
    places = np.ascontiguousarray(segments, np.int64), np.ascontiguousarray(fractions, float)
    loops().polynomial_states(coefficients, steps, *places, states)
    return states


def polynomial_extremes(coefficients: Array, steps: Array, order: int) -> Array:
    """Return the least and the greatest value (2, segments, d) of a derivative, up to the third."""
    extremes = np.empty((2, *coefficients.shape[1:]))
    loops().polynomial_extremes(coefficients, steps, order, extremes)
    return extremes


def bspline_basis(knots: Array, at: Array, order: int = 0) -> BandedRows:
    """Return the rows from a quintic B-spline's control points to a derivative `at` (n,).

    The first and the last of `knots` each stand six times.
    """
    firsts = knots[6:-6].searchsorted(at, side="right")  # the first control point that acts
    values = np.empty((len(at), 6))
    loops().bspline_basis(knots, at, firsts, order, values)
    return BandedRows.solid(values, firsts)


class Nearest(NamedTuple):
    """For each of n points its distance, the chord that it is nearest to, and the share of it."""

    distances: Array
    chords: Indices
    along: Array


def nearest_chords(points: Array, corners: Array, guesses: Indices) -> Nearest:
    """Measure `points` (n, d or more) against the guessed chords (n,) and their two neighbours.

    Chord i joins rows i and i + 1 of `corners` (k, d). Further columns of the points are ignored.
    """
    found = Nearest(np.empty(len(points)), np.array(guesses, np.int64), np.empty(len(points)))
    loops().nearest_chords(points, np.ascontiguousarray(corners), *found)
    return found
