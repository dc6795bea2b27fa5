"""Split a leg of a path into sections, which are curves that are followed without a stop."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ..errors import ErrorCode, InvalidInputError
from ..validation import Array, Indices
from .quintics import PiecewiseQuintic
from .route import LEAST_SMOOTHING, Leg, at_waypoints
from .smoothing import smooth_curve

#: A tolerance of zero is treated as this distance [rad or m].
EXACT = 1e-9
# A curve may use this fraction of the tolerance. The rest is for the controller's interpolation.
_CURVE_FRACTION = 0.99
# A shorter parameter range would underflow in the time scaling.
_MIN_LENGTH = 1e-6
MAX_STOPS = 5000
# A waypoint is jitter if the path turns by over _JITTER_TURN [rad] beside a segment shorter than
# _JITTER_STEP tolerances. Lines that skip jitter may use _JITTER_FRACTION of the tolerance.
_JITTER_TURN, _JITTER_STEP, _JITTER_FRACTION = 0.25, 3.0, 0.8


@dataclass(frozen=True, eq=False)
class Section:
    """A curve q(u) for u from 0 to `length`, and the `leg` of k waypoints that it follows.

    Attributes:
        parameters: The u (k,) at which the curve passes each waypoint, in order.
        is_timed: Whether u is time, so that the curve already has the leg's states at its ends.
        is_reference_curve: Whether the tolerance is measured from the curve, not the waypoints.
        chosen_knots: Knots that replace the curve's own where those would not suit the solver.
        origin: For a part of an old trajectory, the old time at which u is 0 [s].
        is_free: Whether it may leave the tolerance, wherever the other constraints allow that.
    """

    curve: PiecewiseQuintic
    leg: Leg
    parameters: Array
    is_timed: bool = False
    is_reference_curve: bool = False
    chosen_knots: Array | None = None
    origin: float = 0.0
    is_free: bool = False

    @property
    def length(self) -> float:
        """The final value of u."""
        return float(self.parameters[-1])

    @property
    def is_straight(self) -> bool:
        """Whether the curve is a line."""
        return len(self.curve.steps) == 1 and not self.is_reference_curve

    @property
    def knots(self) -> Array:
        """The u at which the curve's jerk may jump, from 0 to `length`. Later knots are dropped."""
        breaks = self.curve.breaks if self.chosen_knots is None else self.chosen_knots
        return np.append(breaks[breaks < (1 - 1e-9) * self.length], self.length)

    def derivatives(self, u: Array) -> Array:
        """Return q, q′, q″ and q‴, (4, n, d)."""
        return self.curve.states_at(u, 4)


def straight_sections(leg: Leg) -> list[Section]:
    """Return lines that follow a leg within its tolerances and stop at each corner."""
    lines = list(islice(_lines(leg.waypoints, at_waypoints(_allowed(leg))), MAX_STOPS + 2))
    if len(lines) > MAX_STOPS + 1:
        tolerance = float(leg.tolerances.min())
        raise InvalidInputError(
            f"At path_tolerance {tolerance:g} the path stops at more than {MAX_STOPS} corners. "
            "Raise the tolerance or split the path.",
            ErrorCode.TOO_LARGE,
            tolerance,
        )
    return [_line(leg.part(part.start, part.stop - 1), along) for part, along in lines]


def smooth_section(leg: Leg, bounds: Array) -> Section | None:
    """Return the smoothest curve within a leg's tolerances and the position limits (2, d).

    Return None if there is no room to round the corners.
    """
    points, allowed = leg.waypoints, _allowed(leg)
    if (along := _along_line(points, at_waypoints(allowed))) is not None:
        return _line(leg, along)
    if leg.tolerances.min() < LEAST_SMOOTHING:
        return None
    for parameters, anchors in _parameterizations(points, at_waypoints(allowed)):
        curve = smooth_curve(points, parameters, anchors, allowed, bounds)
        if curve is not None:
            return Section(curve, leg, parameters)
    return None


def in_order(places: Array) -> Array:
    """Return `places` made nondecreasing. A run that steps back is set to its midrange."""
    return (np.maximum.accumulate(places) + np.minimum.accumulate(places[::-1])[::-1]) / 2


def _allowed(leg: Leg) -> Array:
    return np.asarray(np.maximum(_CURVE_FRACTION * leg.tolerances, EXACT / 2))


def _along_line(points: Array, allowed: Array) -> Array | None:
    """Return the fraction at which the line from the first point to the last passes each point.

    The fractions never decrease. Return None if the line misses a point by more than `allowed`.
    """
    if len(points) == 2:
        return np.array([0.0, 1.0])
    offsets = points - points[0]
    chord = offsets[-1]
    along = np.clip(offsets @ chord / max(chord @ chord, 1e-300), 0, 1)
    along = in_order(along)
    along[0], along[-1] = 0.0, 1.0
    errors = offsets - along[:, None] * chord
    return along if (np.einsum("ij,ij->i", errors, errors) <= allowed**2).all() else None


def _lines(points: Array, allowed: Array) -> Iterator[tuple[slice, Array]]:
    """Yield runs of points that one line follows, with the fractions at which it passes them."""
    first = 0
    while first < len(points) - 1:
        # Double the reach and then bisect, to find a far point that one line can reach.
        reach, beyond = 1, len(points) - first
        along = np.array([0.0, 1.0])
        while beyond - reach > 1:
            tried = min(2 * reach, (reach + beyond) // 2)
            run = slice(first, first + tried + 1)
            if (found := _along_line(points[run], allowed[run])) is None:
                beyond = tried
            else:
                reach, along = tried, found
        yield slice(first, first + reach + 1), along
        first += reach


def _line(leg: Leg, along: Array) -> Section:
    points = leg.waypoints
    length = max(math.dist(points[0], points[-1]), _MIN_LENGTH)
    slopes = np.tile((points[-1] - points[0]) / length, (2, 1))
    curve = PiecewiseQuintic(np.array([0, length]), points[[0, -1]], slopes, 0 * slopes)
    curve.coefficients[2:] = 0  # The higher coefficients hold only rounding errors.
    return Section(curve, leg, along * length)


def _parameterizations(points: Array, allowed: Array) -> Iterator[tuple[Array, Indices]]:
    """Yield each point's parameter and the indices of the points that shape the path, best first.

    The parameter is chord length. Jitter would add length that the curve does not have, so for a
    path with jitter the first choice measures the length along lines that skip it.
    """
    steps, least = np.diff(points, axis=0), allowed.min()
    lengths = np.maximum(np.linalg.norm(steps, axis=1), 1e-6 * least)
    turns = np.linalg.norm(np.diff(steps / lengths[:, None], axis=0), axis=1)
    is_short = np.minimum(lengths[1:], lengths[:-1]) < _JITTER_STEP * allowed[1:-1]
    if (turns[is_short] > _JITTER_TURN).any():
        parameters, anchors = np.zeros(len(points)), [0]
        for part, along in _lines(points, _JITTER_FRACTION * allowed):
            anchors.append(part.stop - 1)
            length = max(math.dist(points[part.start], points[part.stop - 1]), 1e-3 * least)
            parameters[part] = parameters[part.start] + length * along
        yield parameters, np.array(anchors)
    yield np.concatenate([[0.0], np.cumsum(lengths)]), np.arange(len(points))
