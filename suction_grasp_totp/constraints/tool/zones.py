"""Measure the tool's travel along the sections of a route, before they are timed."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ... import kernel
from ...model.robot.kinematics import LINEAR
from ...model.robot.tool import Tool
from ...path.route import LEAST_SMOOTHING, Route, at_waypoints
from ...path.sections import Section
from ...solvers.time_scaling.reparameterized_path import ReparameterizedPath
from ...validation import Array
from .caps import SegmentChanges, Travel

_SAMPLES_PER_KNOT, _LEAST_SAMPLES = 8, 512
# An approach zone begins this fraction sooner, as the played motion is not quite the curve.
_TRAVEL_RESERVE = 1e-3


class RouteGeometry:
    """Says how far the tool travels along any section of a route, and where its segments change."""

    def __init__(self, tool: Tool, route: Route) -> None:
        self._tool, self.waypoint_count = tool, len(route.waypoints)
        self.along = lru_cache(maxsize=1)(self._along)  # every cap asks in turn
        is_exact = at_waypoints(route.tolerances) < LEAST_SMOOTHING
        is_exact[[0, *route.stops, -1]] = True
        # Whatever curves the other sections get, the tool passes these waypoints.
        self._sure = np.flatnonzero(is_exact)
        self._sure_places = tool.tracks(route.waypoints[self._sure])[0]

    def _along(
        self, section: Section, blended: ReparameterizedPath | None
    ) -> tuple[Travel, SegmentChanges]:
        """Return the least travel and the segment changes, both by the section's parameter."""
        knots, leg = section.knots, section.leg
        count = max(_SAMPLES_PER_KNOT * len(knots), _LEAST_SAMPLES)
        at = np.interp(np.linspace(0, len(knots) - 1, count), np.arange(len(knots)), knots)
        own = self._travel(section, at, blended)
        first, last = self._tool.tracks(leg.waypoints[[0, -1]])[0]
        # Straight lines through them are the least that it travels outside this section.
        before = _length([*self._sure_places[self._sure < leg.indices[0]], first])
        after = _length([last, *self._sure_places[self._sure > leg.indices[-1]]])
        scale = 1 - _TRAVEL_RESERVE
        travel = Travel(own.at, scale * (before + own.done), scale * (own.left + after))
        return travel, _segment_changes(section, at)

    def _travel(self, section: Section, at: Array, blended: ReparameterizedPath | None) -> Travel:
        """Return the travel within a section at about the parameters `at`."""
        places, derivatives = at, section.derivatives(at)
        if blended:  # which may be a short cut
            places = np.union1d(
                blended.reparameterization.inverse(at),
                np.linspace(0, blended.reparameterization.span, len(at)),
            )
            (at, *_), derivatives = blended(places)
        speeds = np.linalg.norm(self._tool.kinematics.twists(*derivatives[:2])[:, LINEAR], axis=1)
        return Travel.of(places, speeds)._replace(at=at)


def _length(points: list[Array]) -> float:
    return float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum())


def _segment_changes(section: Section, samples: Array) -> SegmentChanges:
    """A change lies between passing the waypoint and coming closer to the next segment."""
    inner, hair = section.parameters[1:-1], 1e-7 * section.length
    at = np.sort(np.concatenate([samples, inner - hair, inner + hair]))
    guesses = np.searchsorted(inner, at, side="right")
    nearest = kernel.nearest_chords(section.derivatives(at)[0], section.leg.waypoints, guesses)
    next_chords = 1 + np.arange(len(inner))
    # The first sample that is nearest to the next chord, and the one from which all are.
    first = np.searchsorted(np.maximum.accumulate(nearest.chords), next_chords)
    settled = np.searchsorted(np.minimum.accumulate(nearest.chords[::-1])[::-1], next_chords)
    earliest = np.minimum(inner, at[np.maximum(first - 1, 0)])
    latest = np.maximum(inner, at[np.minimum(settled, len(at) - 1)])
    return SegmentChanges(section.leg.indices[1:] - 1, earliest, latest)
