"""Keep a spline within a radius of the path's segments, and take it past each waypoint in order."""

from __future__ import annotations

import numpy as np

from ... import kernel
from ...path.route import at_waypoints
from ...path.sections import in_order
from ...validation import Array, Indices
from .limits import Linearized
from .spline import BEZIER, TimedSpline, only

# Each interval has this many parts, and of a part's samples only the farthest makes a row.
_PARTS, _SAMPLES_PER_PART = 3, 5
# Waypoints share rows in the same way, so a finely sampled path is little more work to solve.
_WAYPOINT_PARTS = 10
_FRACTIONS = (np.arange(_PARTS * _SAMPLES_PER_PART) + 0.5) / (_PARTS * _SAMPLES_PER_PART)
# From Bézier points to the coefficients of 1, f, f² and f³.
_TO_POWERS = np.array([[1.0, 0, 0, 0], [-3, 3, 0, 0], [3, -6, 3, 0], [-1, 3, -3, 1]])
_AT_FRACTIONS = np.vander(_FRACTIONS, 4, increasing=True) @ _TO_POWERS
_NEWTON_STEPS = 3
# Sliding along the path is free, but the path ends or turns, so it is given this share of a cost.
_SLIDING_WEIGHT = 0.2


class _SquaredDistances(Linearized):
    """Squared lengths of m `offsets` (m, d) from the path, of points that have slopes `points`.

    `tangents` (m, d) are the unit directions in which a point can move with no change of distance.
    """

    def __init__(
        self, spline: TimedSpline, points: kernel.BandedRows, offsets: Array, tangents: Array
    ) -> None:
        jacobian = spline.along((points, 2 * offsets[:, None]))
        super().__init__(np.einsum("ij,ij->i", offsets, offsets), jacobian)
        self._points, self._sliding = points, spline.along((points, tangents[:, None]))

    def add_curvature(self, band: Array, weights: Array, duals: Array) -> None:
        super().add_curvature(band, weights, duals)
        self._points.add_products_to(band, np.repeat(2 * duals, len(self._points.offsets)))
        self._sliding.add_products_to(band, -2 * (1 - _SLIDING_WEIGHT) * duals)


class Corridor:
    """A limit that remembers where the spline passes each waypoint.

    A place on a spline is the number of an interval plus a fraction of it.

    Args:
        waypoints: (k, d).
        passing: (k,) about the place at which the first spline passes each.
        radii: (k - 1,) around each segment [rad or m].
    """

    def __init__(self, waypoints: Array, passing: Array, radii: Array) -> None:
        self._waypoints, self._radii = np.ascontiguousarray(waypoints), radii
        self._inner_radii = at_waypoints(radii)[1:-1, None]
        self._chords = np.diff(waypoints, axis=0)
        self._directions = self._chords / (np.linalg.norm(self._chords, axis=1)[:, None] + 1e-300)
        self._to_mixes = _TO_POWERS @ only(np.arange(4))
        #: (k - 2,) where the last spline came closest to each inner waypoint, in order.
        self.passing = passing[1:-1]
        _, self._part_starts, self._part_of = np.unique(
            np.floor(_WAYPOINT_PARTS * self.passing), return_index=True, return_inverse=True
        )

    def __call__(self, spline: TimedSpline) -> Linearized:
        """Return the squared distances, as shares of the squared radius."""
        bezier = spline.features[:, BEZIER]
        places, offsets, tangents, radii = (
            np.concatenate(both)
            for both in zip(self._at_waypoints(bezier), self._at_samples(bezier), strict=True)
        )
        intervals = np.minimum(places.astype(np.int64), spline.count - 1)
        powers = np.vander(places - intervals, 4, increasing=True)
        points = spline.point_rows(intervals, powers @ self._to_mixes / radii)
        return _SquaredDistances(spline, points, offsets / radii, tangents)

    def _at_waypoints(self, bezier: Array) -> tuple[Array, Array, Array, Array]:
        """Follow each waypoint's closest place, and return places, offsets, tangents and radii."""
        cubics, inner = _TO_POWERS @ bezier, self._waypoints[1:-1]
        places, offsets, tangents = kernel.closest_places(
            cubics, inner, self.passing, _NEWTON_STEPS
        )
        if (places[1:] < places[:-1]).any():
            places, offsets, tangents = kernel.closest_places(cubics, inner, in_order(places), 0)
        self.passing = places
        radii = self._inner_radii
        if len(self._part_starts) == len(places):
            return places, offsets, tangents, radii
        worst = self._farthest(np.einsum("ij,ij->i", offsets, offsets) / radii[:, 0] ** 2)
        return places[worst], offsets[worst], tangents[worst], radii[worst]

    def _farthest(self, distances: Array) -> Indices:
        """Return the farthest waypoint of each part."""
        farthest = np.maximum.reduceat(distances, self._part_starts)[self._part_of]
        candidates = np.where(distances < farthest, 0, np.arange(len(distances)))
        return np.asarray(np.maximum.reduceat(candidates, self._part_starts))

    def _at_samples(self, bezier: Array) -> tuple[Array, Array, Array, Array]:
        """Return the same of each part's sample that strays farthest."""
        places = (np.arange(len(bezier))[:, None] + _FRACTIONS).ravel()
        points = (_AT_FRACTIONS @ bezier).reshape(len(places), -1)
        guesses = np.searchsorted(self.passing, places, side="right")
        distances, chords, along = kernel.nearest_chords(points, self._waypoints, guesses)
        worst = (distances / self._radii[chords]).reshape(-1, _SAMPLES_PER_PART).argmax(axis=1)
        worst += _SAMPLES_PER_PART * np.arange(len(worst))
        chords = chords[worst]
        nearest = self._waypoints[chords] + along[worst, None] * self._chords[chords]
        return (
            places[worst],
            points[worst] - nearest,
            self._directions[chords],
            self._radii[chords, None],
        )
