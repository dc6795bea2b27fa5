"""How far a tool's points leave the routes that they take along a path's straight segments."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .. import kernel
from ..model.robot.tool import Tool
from ..path.route import subdivided
from ..validation import Array, Indices
from .blocks import Played, Samples

# A route is drawn as chords this long in joint space, which miss it by 0.1 mm at 2 m of reach.
_CHORD = 0.02
_MOST_CHORDS = 100_000
# The search for the nearest chord goes downhill a few chords at a time, so it is repeated.
_DESCENTS = 3
_BLOCKS_PER_BATCH = 4096
# Inside a corner the distance peaks sharply between two samples. So a peak that has this share of
# its segment's worst, and is more than rounding [m], is sampled again between its neighbours.
_NEARLY_WORST, _ROUNDING = 0.8, 1e-9
_AROUND_PEAK = np.linspace(0, 1, 33)


def deviations(
    tool: Tool, played: Played, waypoints: Array, times: Array, each: bool = True
) -> Array:
    """Return for each segment of a path the farthest that a point of the tool is from its route.

    Args:
        waypoints: (n, d) which the motion passes at `times` (n,) [s].
        each: False is quicker, and only the greatest of the results is then exact.
    """
    worst = np.zeros(len(waypoints) - 1)
    if not np.diff(waypoints, axis=0).any():
        return worst
    routes = _Routes(tool, waypoints, times)
    for blocks in played.batches(_BLOCKS_PER_BATCH):
        samples = Samples(played, *blocks.nodes())
        segments, distances = routes.distances(samples, each)
        np.maximum.at(worst, segments, distances)
        least = np.maximum(_NEARLY_WORST * (worst[segments] if each else worst.max()), _ROUNDING)
        if len(around := _around_peaks(samples.times, distances, least)):
            np.maximum.at(worst, *routes.distances(Samples.at_times(played, around), each))
    return worst


def _around_peaks(times: Array, values: Array, least: Array) -> Array:
    """Return dense times around each local maximum of `values` (n,) that is above `least` (n,)."""
    padded = np.pad(values, 1)
    peaks = np.flatnonzero((values > least) & (values >= padded[:-2]) & (values >= padded[2:]))
    before, after = times.take(peaks - 1, mode="clip"), times.take(peaks + 1, mode="clip")
    return np.asarray(before[:, None] + (after - before)[:, None] * _AROUND_PEAK).ravel()


class _Routes:
    """Where each point of a tool goes if the joints follow the straight segments."""

    def __init__(self, tool: Tool, waypoints: Array, times: Array) -> None:
        self._tool, self._waypoints, self._times = tool, waypoints, times
        self._steps = np.diff(waypoints, axis=0)
        length = np.linalg.norm(self._steps, axis=1).sum()
        drawn, places = subdivided(waypoints, max(_CHORD, length / _MOST_CHORDS))
        self._first_chords, self._chord_counts = places[:-1], np.diff(places)
        self._drawn = drawn

    @cached_property
    def _routes(self) -> Array:
        return self._tool.tracks(self._drawn)

    def distances(self, samples: Samples, each: bool) -> tuple[Indices, Array]:
        """Return each sample's segment of the path (n,), and its farthest point's distance [m]."""
        positions = samples.played.playback.states(samples.segments, samples.fractions, 1)[0]
        guesses = np.searchsorted(self._times[1:-1], samples.times, side="right")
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
            to_beat = found if each else _NEARLY_WORST * found.max()
            if len(own := np.flatnonzero(bounds[point] > np.maximum(to_beat, _ROUNDING))):
                measured = _distances(tracks[point, own], self._routes[point], chords[own])
                found[own] = np.maximum(found[own], np.minimum(measured, bounds[point, own]))
        return segments, found


def _distances(points: Array, route: Array, chords: Indices) -> Array:
    for _ in range(_DESCENTS):
        distances, chords, _ = kernel.nearest_chords(points, route, chords)
    return distances
