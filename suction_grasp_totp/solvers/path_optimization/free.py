"""The search for a curve that is free of the path, except on some stretches that stay near it.

Each interval of the spline is either free or confined to the path tolerance. The knots slide, so
the search also chooses where the curve leaves the path and where it returns.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...path.polyline import Polyline
from ...path.route import Leg
from ...path.sections import Section, in_order
from ...validation import Array, Mask
from .limits import SplineLimit
from .poses import within_unit_ball
from .problem import ShapingProblem
from .search import Schedule
from .spline import TimedSpline

# The search aims for this fraction of the tolerance, at so many places of each interval.
_AIM, _PLACES = 0.97, 4
# Sliding along the path changes no distance, but the path ends or turns. So a step in the direction
# of the path counts with this factor in the Hessian.
_SLIDING = 0.1
# About how far a joint moves from the path [rad or m]. Its limits count if they are within reach.
_FREEDOM = 0.5
_PLACES_FOR_WAYPOINTS, _MOST_DISTANCES = 16, 4_000_000


class FreeShapingProblem(ShapingProblem):
    """The search for the quickest curve between a leg's ends. It need not pass the waypoints.

    Args:
        is_free: Whether each interval between the `knots` may leave the leg's tolerance.
        reach: How far a free interval may leave each of the leg's segments, or None for no limit.
    """

    schedule = Schedule(iterations=60, free_iterations=14, gap=2e-2, largest_move=0.25)

    def __init__(
        self, leg: Leg, knots: Array, states: Array, is_free: Mask, reach: Array | None
    ) -> None:
        self._is_free, self._reach = is_free, reach
        super().__init__(leg, knots, states, knots[:0], start_is_valid=True)
        self.is_free, self._freedom = is_free, _FREEDOM

    def _corridors(self, passing: Array) -> list[SplineLimit]:
        tolerances = ((~self._is_free, self.leg.tolerances), (self._is_free, self._reach))
        return [
            self._near_path(x, radii) for x, radii in tolerances if x.any() and radii is not None
        ]

    def _near_path(self, intervals: Mask, radii: Array) -> SplineLimit:
        path = Polyline(self.leg.waypoints)
        tangents = path.steps / np.linalg.norm(path.steps, axis=1)[:, None]
        across = np.eye(tangents.shape[1])

        def offsets(positions: Array) -> tuple[Array, Array]:
            _, segments, nearest = path.project(positions)
            scales, along = 1 / (_AIM * radii[segments, None]), tangents[segments]
            jacobians = across - (1 - _SLIDING) * along[:, :, None] * along[:, None]
            return scales * (positions - nearest), scales[..., None] * jacobians

        return within_unit_ball(offsets, intervals, _PLACES)

    def _finisher(self, spline: TimedSpline) -> Callable[[], Section]:
        return lambda: self._section(spline, self._passing(spline))

    def _passing(self, spline: TimedSpline) -> Array:
        """A free curve passes a waypoint where it comes closest to it."""
        inner, count = self.leg.waypoints[1:-1], _PLACES_FOR_WAYPOINTS * spline.count
        places = np.linspace(0, spline.count, count + 1)
        positions = spline.positions(places)
        squares = (positions**2).sum(axis=1)
        batches = np.array_split(inner, 1 + len(inner) * count // _MOST_DISTANCES)
        closest = [(squares - 2 * batch @ positions.T).argmin(axis=1) for batch in batches]
        return in_order(places[np.concatenate(closest)])
