"""Prove that nothing touches at any instant of a motion, and find how close it comes.

For a pair of convex pieces on an interval of time h, take their normal at its middle. The gap along
that normal is a lower bound on their distance at any time. No point accelerates by more than a
bound A, so the gap is at least the lesser of those at the interval's ends, less A h² / 8. An
interval on which that proves too little is split, until it does or the pair is seen to touch.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..path.quintics import PiecewiseQuintic
from ..progress import checkpoint
from ..validation import Array, Indices
from .model import CollisionModel
from .pairs import Pairs, PlacedPairs
from .resting import RestingContacts

# The first intervals are at least so many, and each moves a joint by at most this [rad or m].
_LEAST_INTERVALS, _TRAVEL = 32, 0.1
_INTERVALS_PER_BATCH, _PARTS = 128, 4
# A pair that is within this of its required distance counts as too close [m].
_RESOLUTION = 1e-5
# The least distance is found to within this [m], plus this fraction of it.
_ACCURACY, _RELATIVE_ACCURACY = 1e-4, 0.002
# The search for the least distance first looks this far [m], and then farther by this factor.
_HORIZON, _FARTHER, _FARTHEST = 0.05, 4.0, 1e4


class Encounter(NamedTuple):
    """Two bodies at one `time`, their signed `distance` and the one that is `required` [m]."""

    time: float
    distance: float
    required: float
    names: tuple[str, str]


class Spans(NamedTuple):
    """The rising `edges` (2 m,) [s] of m spans of time, within which a `clearance` [m] holds."""

    edges: Array
    clearance: float

    def clearance_at(self, times: Array) -> Array:
        """Return the clearance (n,) that holds at some times."""
        return np.asarray(self.clearance * (np.searchsorted(self.edges, times) % 2))


_NO_SPANS = Spans(np.empty(0), 0.0)


class Sweep:
    """A collision model that follows a curve of its joints.

    Args:
        speeds: The joints' greatest speeds (segments, d) on each of the curve's segments.
        corners: The times at which the curve's velocity may jump.
    """

    def __init__(
        self,
        model: CollisionModel,
        resting: RestingContacts,
        curve: PiecewiseQuintic,
        speeds: Array,
        corners: Array | None = None,
    ) -> None:
        self._model, self._resting, self._curve = model, resting, curve
        self._peaks = np.vstack(
            [np.hstack([speeds, curve.peaks(2)]), np.zeros(2 * speeds.shape[1])]
        )
        travel = curve.steps[:, None] * speeds
        farthest = (np.abs(curve.coefficients[0]) + travel).max(axis=0)
        self._bounds = model.frames.motion_bounds(farthest)
        # Time counts a little too, so that a pause does not merge with the motion beside it.
        progress = travel.max(axis=1, initial=0.0) / _TRAVEL
        progress = np.append(
            0, np.cumsum(progress + _LEAST_INTERVALS * curve.steps / curve.steps.sum())
        )
        count = max(_LEAST_INTERVALS, round(progress[-1]) - _LEAST_INTERVALS)
        edges = np.interp(np.linspace(0, progress[-1], count + 1), progress, curve.breaks)
        self._edges = edges if corners is None else np.union1d(edges, corners)
        self._found: list[Encounter] = []
        self._closest: Encounter | None = None
        self._horizon, self._spans = 0.0, _NO_SPANS

    def too_close(self, spans: Spans | None = None) -> list[Encounter]:
        """Return moments at which a pair is too close, in order. Without any, none ever is."""
        self._found, self._horizon, self._spans = [], 0.0, spans or _NO_SPANS
        self._search()
        return sorted(self._found)

    def closest(self) -> Encounter | None:
        """Return the closest approach to an obstacle, leaving out the resting contacts."""
        self._closest, self._horizon, self._spans = None, _HORIZON, _NO_SPANS
        while self._model.has_obstacles and not self._closest and self._horizon < _FARTHEST:
            self._search()
            self._horizon *= _FARTHER
        return self._closest

    def _search(self) -> None:
        edges = np.union1d(self._edges, self._spans.edges)
        for first in range(0, len(edges) - 1, _INTERVALS_PER_BATCH):
            checkpoint("checking for collisions", first / len(edges))
            batch = edges[first : first + _INTERVALS_PER_BATCH + 1]
            intervals = np.column_stack([batch[:-1], batch[1:]])
            pairs, guesses = self._broad_phase(intervals), True
            while len(pairs.at):
                checkpoint("checking for collisions", first / len(edges))
                intervals, pairs = self._round(intervals, pairs, guesses)
                guesses = False

    def _broad_phase(self, intervals: Array) -> Pairs:
        model = self._model
        poses = self._poses(np.append(intervals[:, 0], intervals[-1, 1]))
        peaks = (x[:, None] for x in self._peaks_on(intervals))
        _, accelerations = self._rates(model.movers, np.full(len(model.movers), -1), *peaks)
        sags = accelerations * np.diff(intervals) ** 2 / 8 + _RESOLUTION
        level = self._level() + self._spans.clearance_at(intervals.mean(axis=1))[:, None]
        pairs = model.near_obstacles(poses, sags + level)
        return pairs if self._horizon else Pairs.join(pairs, model.near_itself(poses, sags))

    def _round(self, intervals: Array, pairs: Pairs, guesses: bool) -> tuple[Array, Pairs]:
        """Settle what can be settled, and return shorter intervals and finer pairs for the rest."""
        model, table, count = self._model, self._model.table, len(intervals)
        middles, widths = intervals.mean(axis=1), np.diff(intervals)[:, 0]
        poses = self._poses(np.concatenate([middles, *intervals.T]))
        peaks = (x[pairs.at] for x in self._peaks_on(intervals))
        speeds, accelerations = self._rates(pairs.a, table.frames[pairs.b], *peaks)
        sags = accelerations * widths[pairs.at] ** 2 / 8
        middle, *ends = (
            model.place(pairs._replace(at=pairs.at + x * count), poses) for x in range(3)
        )
        clearance = self._spans.clearance_at(middles)[pairs.at]
        required = model.required(pairs, clearance)
        floors = (
            self._resting.floors(pairs, poses),
            self._resting.floors(pairs, poses, speeds * widths[pairs.at] / 2),
        )
        at_middle, throughout = (
            np.where(clearance > 0, required, np.minimum(required, x)) for x in floors
        )

        def lower_bounds(normals: Array, rows: Indices | slice) -> Array:
            return np.asarray(
                np.minimum(*(end.take(rows).gaps(normals) for end in ends)) - sags[rows]
            )

        def wanted(rows: Indices | slice) -> Array:
            if not self._horizon:
                return throughout[rows]
            return np.where(np.isinf(floors[1][rows]), self._level(), -np.inf)

        rows = np.arange(len(pairs.at))
        if guesses:
            rows = rows[lower_bounds(middle.guessed_normals(), slice(None)) <= wanted(slice(None))]
        middle = middle.take(rows)
        distances, normals, _ = middle.measure()
        lower, is_exact = lower_bounds(normals, rows), ~table.is_splittable[middle.pairs.b]
        # Once the interval is this short, the bound is the distance.
        is_short = middle.gaps(normals) - lower < _RESOLUTION
        times = middles[middle.pairs.at]
        if self._horizon:
            counts = np.isinf(floors[0][rows])
            self._note_closest(middle, np.where(counts, distances, np.inf), times, poses)
            is_open = (lower <= wanted(rows)) & ~(is_short & is_exact)
            is_coarse = ~is_exact & (is_short | (counts & (distances <= self._level())))
        else:
            is_open = lower <= throughout[rows]
            is_near = is_short | (distances <= at_middle[rows] + _RESOLUTION)
            fails = is_open & is_near & is_exact
            self._note_failures(
                middle.pairs.take(fails), times[fails], distances[fails], required[rows][fails]
            )
            is_open, is_coarse = is_open & ~fails, is_near & ~is_exact
        pairs = middle.pairs
        return _refined(
            intervals,
            pairs.take(is_open & ~is_coarse),
            pairs.take(is_open & is_coarse).split(table),
        )

    def _level(self) -> float:
        """Return the distance below which the search for the closest approach goes on [m]."""
        if not (self._horizon and self._closest):
            return self._horizon
        distance = self._closest.distance
        return distance - _ACCURACY - _RELATIVE_ACCURACY * abs(distance)

    def _note_failures(self, pairs: Pairs, times: Array, distances: Array, required: Array) -> None:
        names = map(self._model.names_of, pairs.a.tolist(), pairs.b.tolist())
        self._found += map(Encounter, times.tolist(), distances.tolist(), required.tolist(), names)

    def _note_closest(
        self, placed: PlacedPairs, distances: Array, times: Array, poses: Array
    ) -> None:
        table = self._model.table
        is_exact = ~table.is_splittable[placed.pairs.b]
        for among in (is_exact, ~is_exact):
            if not (among & (distances < self._level())).any():
                continue
            best = int(np.where(among, distances, np.inf).argmin())
            pair, distance = placed.pairs.take(np.array([best])), distances[best]
            # A hull is closer than its triangles. One of those gives a distance to beat.
            while table.is_splittable[pair.b[0]]:
                halves = pair.split(table)
                both = self._model.place(halves, poses).distances()
                pair, distance = halves.take(np.argsort(both)[:1]), both.min()
            if distance < (self._closest.distance if self._closest else self._horizon):
                names = self._model.names_of(pair.a[0], pair.b[0])
                self._closest = Encounter(float(times[best]), float(distance), 0.0, names)

    def _poses(self, times: Array) -> Array:
        return self._model.frames.poses(self._curve.states(*self._curve.locate(times), 1)[0])

    def _peaks_on(self, intervals: Array) -> Iterator[Array]:
        """Yield bounds (n, d) on the joints' speeds and accelerations on some intervals (n, 2)."""
        inner = self._curve.breaks[1:-1]
        first, last = (
            inner.searchsorted(intervals[:, 0], "right"),
            inner.searchsorted(intervals[:, 1]),
        )
        bounds = np.column_stack([first, np.maximum(first, last) + 1]).ravel()
        peaks = self._peaks[: bounds.max() + 1]
        yield from np.split(np.maximum.reduceat(peaks, bounds)[::2], 2, axis=1)

    def _rates(
        self, pieces: Indices, seen_from: Indices, speeds: Array, accelerations: Array
    ) -> tuple[Array, Array]:
        table = self._model.table
        radii = np.linalg.norm(table.poses[pieces, :3, 3], axis=1) + table.radii[pieces]
        return self._bounds.rates(table.frames[pieces], seen_from, radii, speeds, accelerations)


def _refined(intervals: Array, to_split: Pairs, to_keep: Pairs) -> tuple[Array, Pairs]:
    """Return the next intervals and their pairs: parts of some intervals, and others whole."""
    split, in_split = np.unique(to_split.at, return_inverse=True)
    kept, in_kept = np.unique(to_keep.at, return_inverse=True)
    edges = np.linspace(intervals[split, 0], intervals[split, 1], _PARTS + 1, axis=1)
    parts = np.stack([edges[:, :-1], edges[:, 1:]], axis=2).reshape(-1, 2)
    at = (_PARTS * in_split[:, None] + np.arange(_PARTS)).ravel()
    on_parts = Pairs(at, to_split.a.repeat(_PARTS), to_split.b.repeat(_PARTS))
    on_whole = to_keep._replace(at=len(parts) + in_kept)
    return np.concatenate([parts, intervals[kept]]), Pairs.join(on_parts, on_whole)
