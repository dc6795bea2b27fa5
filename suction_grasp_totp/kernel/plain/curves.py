"""Polynomials, B-splines and polylines."""

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval
from numpy.typing import ArrayLike
from scipy.interpolate import BSpline

from ...validation import Array, Indices

_GRID = np.linspace(0, 1, 9)


def polynomial_states(
    coefficients: Array, steps: Array, segments: Indices, fractions: Array, states: Array
) -> None:
    """By the chain rule, each derivative divides by the segment's duration."""
    for order, state in enumerate(states):
        derivative = polyder(coefficients[:, segments], order) / steps[segments, None] ** order
        state[:] = _values(derivative, fractions[:, None])


def polynomial_extremes(coefficients: Array, steps: Array, order: int, extremes: Array) -> None:
    """A cubic turns where a parabola is zero. Higher degrees take Newton steps from samples."""
    polynomial = polyder(coefficients, order) / steps[:, None] ** order
    slope = polyder(polynomial)
    if order >= 2:
        c, b = slope[:2]
        a = slope[2] if len(slope) > 2 else np.zeros_like(c)
        # The roots of the slope, in the form that does not cancel when a is small.
        half = -(b + np.copysign(np.sqrt(np.maximum(b * b - 4 * a * c, 0)), b)) / 2
        turns = np.clip([_near_ratio(half, a), _near_ratio(c, half)], 0, 1)
        samples = _values(polynomial, _GRID[[0, -1], None, None])
    else:
        samples = _values(polynomial, _GRID[:, None, None])
        turns = _GRID[np.array([samples.argmin(axis=0), samples.argmax(axis=0)])]
        for _ in range(2):
            step = _near_ratio(_values(slope, turns), _values(polyder(slope), turns))
            turns = np.clip(turns - step, 0, 1)
    values = np.concatenate([samples, _values(polynomial, turns)])
    extremes[:] = values.min(axis=0), values.max(axis=0)


def _values(polynomial: ArrayLike, at: Array) -> Array:
    return np.asarray(polyval(at, np.asarray(polynomial), tensor=False))


def _near_ratio(top: Array, bottom: Array) -> Array:
    """Divide, with 0 for a quotient that is far outside a segment or undefined."""
    return np.divide(top, bottom, out=np.zeros_like(top), where=np.abs(top) < 2 * np.abs(bottom))


def bspline_basis(knots: Array, at: Array, firsts: Indices, order: int, values: Array) -> None:
    """Only six neighbouring control points act at once, so every sixth can share a spline."""
    combs = np.arange(len(knots) - 6)[:, None] % 6 == np.arange(6)
    shared = BSpline(knots, combs.astype(float), 5)(at, order)
    values[:] = np.take_along_axis(shared, (firsts[:, None] + np.arange(6)) % 6, axis=1)


def nearest_chords(
    points: Array, corners: Array, distances: Array, chords: Indices, along: Array
) -> None:
    """`chords` comes in as the guesses."""
    tried = np.clip(chords + np.array([[0], [-1], [1]]), 0, len(corners) - 2)
    spans = corners[tried + 1] - corners[tried]
    offsets = points[:, : corners.shape[1]] - corners[tried]
    shares = np.clip((offsets * spans).sum(axis=2) / ((spans**2).sum(axis=2) + 1e-300), 0, 1)
    misses = np.linalg.norm(offsets - shares[..., None] * spans, axis=2)
    best = misses.argmin(axis=0), np.arange(len(points))
    distances[:], chords[:], along[:] = misses[best], tried[best], shares[best]
