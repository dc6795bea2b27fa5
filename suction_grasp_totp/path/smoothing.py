"""Fit the smoothest quintic B-spline that stays within a tolerance of a polyline.

The fit minimizes roughness plus a weighted squared distance from the polyline. Each pass is one
banded solve, after which the weights rise where the curve is outside the tolerance and fall
elsewhere. The knots are as close as each corner needs and the first weights are scaled to match, so
about ten passes are enough.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg.lapack import dpbsv

from ..kernel import bspline_basis
from ..progress import checkpoint
from ..validation import Array, Indices
from .knots import graded_knots
from .quintics import PiecewiseQuintic
from .route import at_waypoints, on_segments

_DEGREE = 5
# These were tuned for least duration on the example jobs; none is sensitive.
_KNOT_GROWTH = 0.3
_MIN_INTERVALS = 16
_SECOND_DERIVATIVE_WEIGHT = 0.5
_FREE_PASSES = 5  # After these passes, weights only rise.
_MAX_PASSES = 60
_MAX_CHANGE = 7.0  # One pass changes a weight by at most this factor.
_TARGET_UTILIZATION = 0.97  # The weights aim for this fraction of the tolerance.
_FIT_AT = (np.arange(3) + 0.5) / 3
_VERIFY_AT = np.arange(12) / 12
# The controller's interpolation must not cross a position limit that the curve runs along.
_LIMIT_INSET = 0.005  # This is a fraction of the tolerance.
# A control point is held fixed by a weight that is this many times its diagonal entry.
_FIXING_WEIGHT = 1e12
_MAX_GAIN = 1e7
_KNOT_SHRINKS = (1.0, 0.4)  # A fit that fails is tried again with closer knots.


def smooth_curve(
    points: Array, parameters: Array, anchors: Indices, tolerances: Array, bounds: Array
) -> PiecewiseQuintic | None:
    """Return a curve from the first of `points` (n, d) to the last, or None if none is found.

    Args:
        parameters: The curve parameter (n,) at which the curve is to pass each point.
        anchors: The indices of the points that shape the polyline. The rest lie close to one.
        tolerances: The distance (n - 1,) allowed between the curve and each segment, measured at
            equal parameters [rad or m].
        bounds: The lower and upper position limits (2, d).
    """
    places, origin = parameters[anchors], points[0]
    sizes = _knot_sizes(points[anchors], places, at_waypoints(tolerances)[anchors])
    inset = np.minimum(_LIMIT_INSET * tolerances.min(), (bounds[1] - bounds[0]) / 4)
    inner = bounds - origin + [inset, -inset]
    for shrink in _KNOT_SHRINKS:
        breaks = graded_knots(places, shrink * sizes, _KNOT_GROWTH)
        if breaks is None:
            return None
        knots = np.concatenate([np.zeros(_DEGREE), breaks, np.full(_DEGREE, breaks[-1])])
        control = _fit(points - origin, parameters, knots, tolerances, inner)
        if control is not None:
            q, *derivatives = (
                bspline_basis(knots, breaks, order).times(control) for order in range(3)
            )
            return PiecewiseQuintic(breaks, q + origin, *derivatives)
    return None


def _knot_sizes(points: Array, places: Array, tolerances: Array) -> Array:
    """Return the knot spacing at each point: enough to round its corner or follow its curvature."""
    lengths = np.diff(places)
    turns = np.linalg.norm(np.diff(np.diff(points, axis=0) / lengths[:, None], axis=0), axis=1)
    reach = tolerances[1:-1] / np.maximum(turns, 1e-12)
    sizes = 2 * np.minimum(reach, np.sqrt(reach * (lengths[1:] + lengths[:-1]) / 2))
    return np.minimum(np.concatenate([[np.inf], sizes, [np.inf]]), places[-1] / _MIN_INTERVALS)


def _fit(
    points: Array, parameters: Array, knots: Array, tolerances: Array, bounds: Array
) -> Array | None:
    """Return the control points of a spline within the tolerance, or None."""
    breaks, count = knots[_DEGREE:-_DEGREE], len(knots) - _DEGREE - 1
    at = _within(breaks, _FIT_AT)
    segments, targets = on_segments(points, parameters, at)
    squared_tolerances = np.concatenate([tolerances[segments], at_waypoints(tolerances)]) ** 2
    at = np.concatenate([at, parameters])
    targets = np.ascontiguousarray(np.concatenate([targets, points]))
    basis = bspline_basis(knots, at)
    first = basis.firsts
    roughness = np.ascontiguousarray(_roughness(knots).T)
    # The samples of a knot interval divide up an initial weight that matches the roughness there.
    scale = 0.5 / (np.diff(breaks)[first] ** 3 * np.bincount(first)[first])
    gains, outside, allowed = np.ones(len(at)), np.zeros(len(at)), 1.0

    for passes in range(_MAX_PASSES):
        checkpoint("fitting the curve", passes / _MAX_PASSES)
        weights = scale * gains
        band, rhs = roughness.copy(), np.zeros((count, points.shape[1]))
        basis.add_products_to(band, weights)
        basis.add_to(rhs, weights[:, None] * targets)
        control = _solve(band.T, rhs, points[-1], bounds)
        if control is None:
            return None
        errors = _squared_norms(basis.times(control) - targets) / squared_tolerances
        if passes >= _FREE_PASSES and errors.max() <= allowed:
            between = _within(breaks, _VERIFY_AT)
            segments, expected = on_segments(points, parameters, between)
            squares = _squared_norms(bspline_basis(knots, between).times(control) - expected)
            if (worst := (squares / tolerances[segments] ** 2).max()) <= 1:
                return control
            allowed = errors.max() / worst
        change = errors / (_TARGET_UTILIZATION**2 * allowed)
        if passes >= _FREE_PASSES:
            # A weight that is far too small hardly moves the curve, so the weight of a sample that
            # stays outside grows ever faster.
            outside = (outside + 1) * (errors > allowed)
            change = np.clip(change, 1, _MAX_CHANGE) ** np.maximum(outside, 1)
        change = np.minimum(np.maximum(change, 1 / _MAX_CHANGE), _MAX_CHANGE)
        gains = np.minimum(gains * change, _MAX_GAIN)
    return None


def _squared_norms(vectors: Array) -> Array:
    return (vectors * vectors) @ np.ones(vectors.shape[1])  # far quicker than sum(axis=1)


def _within(breaks: Array, fractions: Array) -> Array:
    """Return the parameters at `fractions` of each knot interval."""
    return np.asarray(breaks[:-1, None] + np.diff(breaks)[:, None] * fractions).ravel()


def _roughness(knots: Array) -> Array:
    """Return the lower band of the quadratic form for ∫ h² |q‴|² + |q″|² / 2, h the knot spacing.

    The factor h² lets tight corners, which are driven slowly, bend more sharply.
    """
    count = len(knots) - _DEGREE - 1
    band = np.zeros((_DEGREE + 1, count))
    # Each column holds the finite differences that give one control point of a derivative.
    stencil = np.ones((1, count))
    for order in (1, 2, 3):
        degree = _DEGREE + 1 - order
        spans = (knots[_DEGREE + 1 : count + degree] - knots[order:count]) / degree
        wider = np.zeros((order + 1, count - order))
        wider[1:] = stencil[:, 1:]
        wider[:-1] -= stencil[:, :-1]
        stencil = wider / spans
        if order > 1:
            weighted = stencil * (spans**3 if order == 3 else _SECOND_DERIVATIVE_WEIGHT * spans)
            for j in range(order + 1):
                band[: order + 1 - j, j : j + count - order] += weighted[j:] * stencil[j]
    return band


def _solve(band: Array, rhs: Array, end: Array, bounds: Array) -> Array | None:
    """Return control points from zero to `end` within `bounds`, which then bound the curve too."""
    last = _FIXING_WEIGHT * band[0, -1]
    band[0, 0] *= _FIXING_WEIGHT
    band[0, -1] += last
    rhs[-1] += last * end
    _, control, failed = dpbsv(band, rhs, lower=1)
    if failed:
        return None
    control = np.ascontiguousarray(control)
    inner = control[1:-1]
    outside = (inner < bounds[0]) | (inner > bounds[1])
    # Fix each outlying point at its bound, and solve again so that its neighbors follow smoothly.
    for joint in np.flatnonzero(outside.any(axis=0)):
        joint_band, joint_rhs = band.copy(), rhs[:, joint].copy()
        for _ in range(4):
            clipped = np.clip(inner[:, joint], *bounds[:, joint])
            fixing = _FIXING_WEIGHT * band[0, 1:-1] * (clipped != inner[:, joint])
            joint_band[0, 1:-1] += fixing
            joint_rhs[1:-1] += fixing * clipped
            control[:, joint] = dpbsv(joint_band, joint_rhs, lower=1)[1]
        inner[:, joint] = np.clip(inner[:, joint], *bounds[:, joint])
    control[0], control[-1] = 0.0, end
    return np.asarray(control)
