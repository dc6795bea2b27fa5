"""The tool tolerance: how far the tool and the box leave their routes along the segments."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ... import kernel
from ...model.robot.tool import Tool
from ...path.route import subdivided
from ...path.sections import Section
from ...solvers.time_scaling.reparameterized_path import ReparameterizedPath
from ...trajectory.playback import Playback, Samples
from ...validation import Array, Indices
from ..constraint import Constraint
from ..verdict import Verdict

# A route is drawn as chords this long in joint space, which miss it by 0.1 mm at 2 m of reach.
_CHORD = 0.02
_MOST_CHORDS = 100_000
# The search for the nearest chord goes downhill a few chords at a time, so it is repeated.
_DESCENTS = 3
_BLOCKS_PER_BATCH = 4096
# What a tolerance of zero means for the tool [m].
_EXACT = 1e-7
# Inside a corner the distance peaks sharply between samples. So a peak that has this fraction of
# its segment's worst, and is more than rounding [m], is sampled again between its neighbours.
_NEARLY_WORST, _ROUNDING = 0.8, 1e-9
_AROUND_PEAK = np.linspace(0, 1, 33)


class ToolToleranceConstraint(Constraint):
    """Keeps every point of a tool within `tolerances` (n - 1,) [m] along n `waypoints`.

    The corridor has been narrowed to match, so the solvers need nothing from it.
    """

    kind, has_memory = "tool_tolerance", False

    def __init__(self, routes: ToolRoutes, tolerances: Array) -> None:
        self._routes, self._tolerances = routes, tolerances

    def along(self, section: Section, blended: ReparameterizedPath | None) -> None:
        return None

    def verify(self, playback: Playback) -> Verdict:
        if not len(distances := playback.cached(self._routes.deviations)):
            return Verdict(0.0)
        utilization = distances / (self._tolerances + _EXACT)
        segment = int(utilization.argmax())
        violation = f"The tool leaves segment {segment} by {1e3 * distances[segment]:.3g} mm."
        return Verdict(utilization[segment], violation)


def _around_peaks(times: Array, values: Array, least: Array) -> Array:
    """Return dense times around each local maximum of `values` (n,) that is above `least` (n,)."""
    padded = np.pad(values, 1)
    peaks = np.flatnonzero((values > least) & (values >= padded[:-2]) & (values >= padded[2:]))
    before, after = times.take(peaks - 1, mode="clip"), times.take(peaks + 1, mode="clip")
    return np.asarray(before[:, None] + (after - before)[:, None] * _AROUND_PEAK).ravel()


class ToolRoutes:
    """Where each point of a tool goes if the joints follow the segments between some waypoints.

    Args:
        each: Whether every segment's deviation must be exact, and not only the greatest.
    """

    def __init__(self, tool: Tool, waypoints: Array, each: bool) -> None:
        self._tool, self._waypoints, self._each = tool, waypoints, each
        self._steps = np.diff(waypoints, axis=0)
        drawn, places = subdivided(waypoints, _CHORD, _MOST_CHORDS)
        self._first_chords, self._chord_counts = places[:-1], np.diff(places)
        self._drawn = drawn

    @cached_property
    def _routes(self) -> Array:
        return self._tool.tracks(self._drawn)

    def deviations(self, playback: Playback) -> Array:
        """Return for each segment the farthest that a point of the tool is from its route [m]."""
        worst, times = np.zeros(len(self._steps)), playback.waypoint_times(len(self._waypoints))
        for blocks in playback.in_batches(_BLOCKS_PER_BATCH) if self._steps.any() else ():
            samples = Samples(playback, *blocks.nodes())
            segments, distances = self._distances(samples, times)
            np.maximum.at(worst, segments, distances)
            nearly = _NEARLY_WORST * (worst[segments] if self._each else worst.max())
            if len(
                around := _around_peaks(samples.times, distances, np.maximum(nearly, _ROUNDING))
            ):
                np.maximum.at(worst, *self._distances(playback.samples_at(around), times))
        return worst

    def _distances(self, samples: Samples, times: Array) -> tuple[Indices, Array]:
        """Return each sample's segment of the path (n,), and its farthest point's distance [m]."""
        positions = samples.playback.curve.states(samples.segments, samples.fractions, 1)[0]
        guesses = np.searchsorted(times[1:-1], samples.times, side="right")
        _, segments, along = kernel.nearest_chords(positions, self._waypoints, guesses)
        beside = self._waypoints[segments] + along[:, None] * self._steps[segments]
        tracks, others = np.split(self._tool.tracks(np.concatenate([positions, beside])), 2, axis=1)
        # The pose that is nearest in joint space gives a bound, with no error from the chords.
        bounds = np.linalg.norm(tracks - others, axis=2)
        counts = self._chord_counts[segments]
        within = np.minimum((along * counts).astype(np.intp), counts - 1)
        chords = self._first_chords[segments] + within
        # The points go in the order of their bounds. Most cannot beat what the first have reached.
        found = np.zeros(len(segments))
        for point in np.argsort(-bounds.max(axis=1)):
            to_beat = found if self._each else _NEARLY_WORST * found.max()
            if len(own := np.flatnonzero(bounds[point] > np.maximum(to_beat, _ROUNDING))):
                measured = _to_route(tracks[point, own], self._routes[point], chords[own])
                found[own] = np.maximum(found[own], np.minimum(measured, bounds[point, own]))
        return segments, found


def _to_route(points: Array, route: Array, chords: Indices) -> Array:
    for _ in range(_DESCENTS):
        distances, chords, _ = kernel.nearest_chords(points, route, chords)
    return distances
