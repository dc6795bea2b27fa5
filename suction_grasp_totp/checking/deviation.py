"""How far a tool's points leave the routes that they take along a path's straight segments."""

from __future__ import annotations

import numpy as np

from .. import kernel
from ..path.route import subdivided
from ..robot.tool import Tool
from ..validation import Array, Indices
from .blocks import Played, Samples

# A route is drawn as chords this long in joint space, which miss it by 0.1 mm at 2 m of reach.
_CHORD = 0.02
_MOST_CHORDS = 100_000
_DESCENTS = 3
_BLOCKS_PER_BATCH = 4096


def deviations(tool: Tool, played: Played, waypoints: Array, times: Array) -> Array:
    """Return for each segment of a path the farthest that a point of the tool is from its route.

    Args:
        waypoints: (n, d) which the motion passes at `times` (n,) [s].
    """
    worst = np.zeros(len(waypoints) - 1)
    length = np.linalg.norm(np.diff(waypoints, axis=0), axis=1).sum()
    if not length:
        return worst
    drawn, places = subdivided(waypoints, max(_CHORD, length / _MOST_CHORDS))
    routes = tool.tracks(drawn)
    for blocks in played.batches(_BLOCKS_PER_BATCH):
        samples = Samples(played, *blocks.nodes())
        positions = played.playback.states(samples.segments, samples.fractions, 1)[0]
        guesses = np.searchsorted(times[1:-1], samples.times, side="right")
        _, segments, along = kernel.nearest_chords(positions, waypoints, guesses)
        beside = waypoints[segments] + along[:, None] * np.diff(waypoints, axis=0)[segments]
        tracks, others = np.split(tool.tracks(np.concatenate([positions, beside])), 2, axis=1)
        # The pose that is nearest in joint space gives a bound, with no error from the chords.
        distances = np.linalg.norm(tracks - others, axis=2)
        chords = places[segments] + (along * (np.diff(places)[segments] - 1e-9)).astype(np.intp)
        for own, track, route in zip(distances, tracks, routes, strict=True):
            np.minimum(own, _distances(np.ascontiguousarray(track), route, chords), out=own)
        np.maximum.at(worst, segments, distances.max(axis=0))
    return worst


def _distances(points: Array, route: Array, chords: Indices) -> Array:
    for _ in range(_DESCENTS):
        distances, chords, _ = kernel.nearest_chords(points, route, chords)
    return distances
