"""The path that a caller asks for, and its legs from one stop to the next."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..validation import Array, Indices

#: An end slower than this is at rest, since a standing robot's measured speed is not exactly 0.
REST_SPEED = 1e-3  # rad/s or m/s
#: Rounding a corner by less than this saves no time over stopping there [rad or m].
LEAST_SMOOTHING = 2e-7


class MovingEnd(NamedTuple):
    """The joints' velocities and accelerations (d,) at an end that is not at rest."""

    velocity: Array
    acceleration: Array


@dataclass(frozen=True, eq=False)
class Leg:
    """A run of k waypoints that can be passed without stopping.

    Attributes:
        waypoints: The joint positions (k, d) [rad or m], each different from the one before.
        indices: The index (k,) of each waypoint in the caller's list.
        tolerances: How far the motion may deviate from each segment, (k - 1,) [rad or m].
        start, end: The states at the two ends, or None for an end at rest.
        pause: How long the robot stands still at the end [s].
    """

    waypoints: Array
    indices: Indices
    tolerances: Array
    start: MovingEnd | None = None
    end: MovingEnd | None = None
    pause: float = 0.0

    @property
    def has_moving_end(self) -> bool:
        """Whether the leg starts or ends in motion."""
        return bool(self.start or self.end)

    def part(self, first: int, last: int) -> Leg:
        """Return the leg from waypoint `first` to `last`. An end made by the cut is at rest."""
        is_last = last == len(self.waypoints) - 1
        return Leg(
            self.waypoints[first : last + 1],
            self.indices[first : last + 1],
            self.tolerances[first:last],
            self.start if first == 0 else None,
            self.end if is_last else None,
            self.pause if is_last else 0.0,
        )


@dataclass(frozen=True, eq=False)
class Route:
    """The whole path, with its tolerances, stops and end states.

    Attributes:
        waypoints: The joint positions (n, d) [rad or m].
        tolerances: How far the motion may deviate from each segment, (n - 1,) [rad or m].
        stops: The pause [s] at each waypoint where the motion must stop, by waypoint index.
        start, end: The states at the two ends, or None for an end at rest.
    """

    waypoints: Array
    tolerances: Array
    stops: Mapping[int, float] = field(default_factory=dict)
    start: MovingEnd | None = None
    end: MovingEnd | None = None

    def legs(self) -> tuple[float, list[Leg]]:
        """Return how long to stand at the start [s], and the legs that follow."""
        points, indices = distinct(self.waypoints)
        pauses: dict[int, float] = {}
        for index, pause in self.stops.items():
            at = int(np.searchsorted(indices, index, side="right")) - 1
            pauses[at] = pauses.get(at, 0.0) + pause
        if len(points) == 1:
            return pauses.get(0, 0.0), []
        # Repeated waypoints form zero-length segments, whose tolerances limit the one beside them.
        tolerances = np.minimum.reduceat(self.tolerances, indices[:-1])
        whole = Leg(points, indices, tolerances, self.start, self.end)
        # No smooth curve can join a segment that must be followed exactly, so the motion stops
        # there.
        exact_ends = np.flatnonzero(np.diff(tolerances < LEAST_SMOOTHING)) + 1
        cuts = sorted({0, *pauses, *exact_ends.tolist(), len(points) - 1})
        legs = [replace(whole.part(a, b), pause=pauses.get(b, 0.0)) for a, b in pairwise(cuts)]
        return pauses.get(0, 0.0), legs


def distinct(waypoints: Array) -> tuple[Array, Indices]:
    """Return the waypoints that differ from the one before, and their indices."""
    indices = np.flatnonzero(np.append(True, np.diff(waypoints, axis=0).any(axis=1)))
    return waypoints[indices], indices


def at_waypoints(tolerances: Array) -> Array:
    """Return each waypoint's tolerance (k,), the smaller of the `tolerances` (k - 1,) beside it."""
    padded = np.concatenate([tolerances[:1], tolerances, tolerances[-1:]])
    return np.asarray(np.minimum(padded[:-1], padded[1:]))


def on_segments(waypoints: Array, parameters: Array, at: Array) -> tuple[Indices, Array]:
    """Return the segments (n,) and points (n, d) of a polyline at the parameter values `at` (n,).

    The polyline passes its `waypoints` (k, d) at `parameters` (k,).
    """
    segments = np.searchsorted(parameters[1:-1], at, side="right")
    widths = np.maximum(parameters[segments + 1] - parameters[segments], 1e-300)
    along = (at - parameters[segments]) / widths
    chords = waypoints[segments + 1] - waypoints[segments]
    return segments, waypoints[segments] + along[:, None] * chords


def subdivided(waypoints: Array, step: float, most: int) -> tuple[Array, Indices]:
    """Return points at most `step` apart along a polyline, and each waypoint's index among them.

    On a polyline that is longer than `most` steps, the step grows to match.
    """
    if len(waypoints) == 1:
        return waypoints, np.zeros(1, np.intp)
    lengths = np.linalg.norm(np.diff(waypoints, axis=0), axis=1)
    counts = np.maximum(np.ceil(lengths / max(step, lengths.sum() / most)), 1).astype(np.intp)
    places = np.concatenate([[0], np.cumsum(counts)])
    return on_segments(waypoints, places.astype(float), np.arange(places[-1] + 1.0))[1], places
