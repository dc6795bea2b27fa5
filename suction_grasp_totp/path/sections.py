"""Split a path into sections, each a curve that starts and ends at rest."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..errors import ErrorCode, InvalidInputError
from ..validation import Array, Indices
from .quintics import Quintics
from .smoothing import smooth_curve

#: What a tolerance of zero means [rad or m].
EXACT = 1e-9
# Rounding a corner by less than this saves no time over stopping there.
_LEAST_SMOOTHING = 2e-6
# A curve uses this share of the tolerance. The rest is for the controller's interpolation.
_CURVE_SHARE = 0.99
# A shorter parameter range would underflow in the time scaling.
_LEAST_LENGTH = 1e-6
MAX_STOPS = 5000


@dataclass(frozen=True, eq=False)
class Section:
    """A curve q(u) for u from 0 to `length`, and the k waypoints that it follows.

    Attributes:
        waypoints: (k, d).
        parameters: (k,) the u at which the curve passes each, in order.
        indices: (k,) their places in the caller's list.
    """

    curve: Quintics
    waypoints: Array
    parameters: Array
    indices: Indices

    @property
    def length(self) -> float:
        """The last u."""
        return float(self.parameters[-1])

    @property
    def is_straight(self) -> bool:
        """Whether the curve is a line."""
        return len(self.curve.steps) == 1

    def derivatives(self, u: Array) -> Array:
        """Return q, q′, q″ and q‴, (4, n, d)."""
        return self.curve.states(*self.curve.locate(u), 4)

    def place(self, u: float) -> float:
        """Return a parameter as a fractional index of the caller's waypoints."""
        return float(np.interp(u, self.parameters, self.indices))


def straight_sections(waypoints: Array, tolerance: float) -> list[Section]:
    """Return lines that follow `waypoints` (n, d) within the tolerance and stop at each corner."""
    points, indices = _distinct(waypoints)
    allowed = max(_CURVE_SHARE * tolerance, EXACT / 2)
    sections, first = [], 0
    while first < len(points) - 1:
        # Gallop, then bisect, for a far waypoint that one line reaches.
        reach, beyond = 1, len(points) - first
        while beyond - reach > 1:
            tried = min(2 * reach, (reach + beyond) // 2)
            if _along_line(points[first : first + tried + 1], allowed) is None:
                beyond = tried
            else:
                reach = tried
        part = slice(first, first + reach + 1)
        sections.append(_line(points[part], indices[part], allowed))
        first += reach
        if len(sections) > MAX_STOPS:
            raise InvalidInputError(
                f"At path_tolerance {tolerance:g} the path stops at more than {MAX_STOPS} corners. "
                "Raise the tolerance or split the path.",
                ErrorCode.TOO_LARGE,
                tolerance,
            )
    return sections


def smooth_section(waypoints: Array, tolerance: float, bounds: Array) -> Section | None:
    """Return the smoothest curve within the tolerance and the position limits `bounds` (2, d).

    None if there is no room to round the corners.
    """
    points, indices = _distinct(waypoints)
    allowed = max(_CURVE_SHARE * tolerance, EXACT / 2)
    if _along_line(points, allowed) is not None:
        return _line(points, indices, allowed)
    if tolerance < _LEAST_SMOOTHING:
        return None
    anchors = _anchors(points, allowed / 2)
    parameters = _parameters(points, anchors)
    curve = smooth_curve(points, parameters, anchors, allowed, bounds)
    return None if curve is None else Section(curve, points, parameters, indices)


def _distinct(waypoints: Array) -> tuple[Array, Indices]:
    indices = np.flatnonzero(np.append(True, np.diff(waypoints, axis=0).any(axis=1)))
    return waypoints[indices], indices


def _along_line(points: Array, allowed: float) -> Array | None:
    """Return where the line from the first point to the last passes each, as growing fractions."""
    if len(points) == 2:
        return np.array([0.0, 1.0])
    offsets = points - points[0]
    chord = offsets[-1]
    along = np.clip(offsets @ chord / max(chord @ chord, 1e-300), 0, 1)
    # Where the points step back, the line passes them all halfway between the extremes.
    along = (np.maximum.accumulate(along) + np.minimum.accumulate(along[::-1])[::-1]) / 2
    along[0], along[-1] = 0.0, 1.0
    misses = offsets - along[:, None] * chord
    return along if np.einsum("ij,ij->i", misses, misses).max() <= allowed**2 else None


def _line(points: Array, indices: Indices, allowed: float) -> Section:
    along = _along_line(points, allowed)
    assert along is not None
    length = max(math.dist(points[0], points[-1]), _LEAST_LENGTH)
    slopes = np.tile((points[-1] - points[0]) / length, (2, 1))
    curve = Quintics(np.array([0, length]), points[[0, -1]], slopes, 0 * slopes)
    curve.coefficients[2:] = 0  # rounding
    return Section(curve, points, along * length, indices)


def _anchors(points: Array, radius: float) -> Indices:
    """Return the first and last point, and between them points at least `radius` apart."""
    if np.linalg.norm(np.diff(points, axis=0), axis=1).min() >= radius:
        return np.arange(len(points))
    rows, anchors = points.tolist(), [0]
    for index in range(1, len(rows) - 1):
        if math.dist(rows[index], rows[anchors[-1]]) >= radius:
            anchors.append(index)
    while len(anchors) > 1 and math.dist(rows[-1], rows[anchors[-1]]) < radius / 4:
        anchors.pop()
    return np.array([*anchors, len(rows) - 1])


def _parameters(points: Array, anchors: Indices) -> Array:
    """Return chord length between the anchors, so that a dwell's noise adds no length."""
    chords = np.diff(points[anchors], axis=0)
    lengths = np.linalg.norm(chords, axis=1)
    starts = np.concatenate([[0.0], np.cumsum(lengths)])
    if len(anchors) == len(points):
        return starts
    chord = np.searchsorted(anchors[1:-1], np.arange(len(points)), side="right")
    along = np.einsum("ij,ij->i", points - points[anchors[chord]], chords[chord]) / lengths[chord]
    parameters = starts[chord] + np.clip(along, 0, lengths[chord])
    parameters[-1] = starts[-1]
    return np.asarray(np.maximum.accumulate(parameters))
