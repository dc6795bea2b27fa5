"""Keep a spline within a radius of the path's segments, and take it past each waypoint in order."""

from __future__ import annotations

import numpy as np

from ... import kernel
from ...path.route import at_waypoints
from ...path.sections import in_order
from ...validation import Array, Indices
from .limits import Linearized
from .spline import BEZIER, TO_POWERS, TimedSpline

# Each interval is split into parts, and only the farthest sample of each part is constrained.
_PARTS, _SAMPLES_PER_PART = 3, 5
# Waypoints are grouped in the same way, so a densely sampled path is little more work to solve.
_WAYPOINT_PARTS = 10
_FRACTIONS = (np.arange(_PARTS * _SAMPLES_PER_PART) + 0.5) / (_PARTS * _SAMPLES_PER_PART)
_AT_FRACTIONS = np.vander(_FRACTIONS, 4, increasing=True) @ TO_POWERS
_NEWTON_STEPS = 3
# Sliding along the path changes no distance, but the path ends or turns. So the Hessian keeps this
# fraction of its weight in the direction of the path.
_SLIDING_WEIGHT = 0.2


class _SquaredDistances(Linearized):
    """Constraints on the squared distances of m spline points from the path.

    Args:
        points: The Jacobian of the points, divided by the corridor's radius.
        offsets: The vectors (m, d) from the path to the points, divided by that radius.
        tangents: The unit directions (m, d) in which each point can move at a constant distance.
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
    """The corridor constraint, which tracks where the spline passes each waypoint.

    A place on a spline is the index of an interval plus a fraction of that interval.

    Args:
        waypoints: The joint positions (k, d) that define the path.
        passing: The approximate place (k,) at which the first spline passes each waypoint.
        radii: The corridor's radius (k - 1,) around each segment [rad or m].
    """

    def __init__(self, waypoints: Array, passing: Array, radii: Array) -> None:
        self._waypoints, self._radii = np.ascontiguousarray(waypoints), radii
        self._inner_radii = at_waypoints(radii)[1:-1, None]
        self._chords = np.diff(waypoints, axis=0)
        self._directions = self._chords / (np.linalg.norm(self._chords, axis=1)[:, None] + 1e-300)
        #: The places (k - 2,), in order, where the latest spline is closest to the inner waypoints.
        self.passing = passing[1:-1]
        _, self._part_starts, self._part_of = np.unique(
            np.floor(_WAYPOINT_PARTS * self.passing), return_index=True, return_inverse=True
        )

    def __call__(self, spline: TimedSpline) -> Linearized:
        """Return the constraints on the squared distances, each divided by its squared radius."""
        bezier = spline.features[:, BEZIER]
        places, offsets, tangents, radii = (
            np.concatenate(both)
            for both in zip(self._at_waypoints(bezier), self._at_samples(bezier), strict=True)
        )
        points = spline.position_rows(places)
        points.values[:] /= radii[:, :, None]
        return _SquaredDistances(spline, points, offsets / radii, tangents)

    def _at_waypoints(self, bezier: Array) -> tuple[Array, Array, Array, Array]:
        """Update `passing`, and return places, offsets, tangents and radii for the waypoints."""
        cubics, inner = TO_POWERS @ bezier, self._waypoints[1:-1]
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
        """Return the index of the waypoint in each part that is farthest from the spline."""
        farthest = np.maximum.reduceat(distances, self._part_starts)[self._part_of]
        candidates = np.where(distances < farthest, 0, np.arange(len(distances)))
        return np.asarray(np.maximum.reduceat(candidates, self._part_starts))

    def _at_samples(self, bezier: Array) -> tuple[Array, Array, Array, Array]:
        """Return places, offsets, tangents and radii for the farthest sample of each part."""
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
