"""Prove that nothing touches at any instant of a motion, and find how close it comes.

For a pair of convex pieces on an interval of time h, take their normal at its middle. The gap along
that normal is a lower bound on their distance at any time. No point accelerates by more than a
bound A, so the gap is at least the lesser of those at the interval's ends, less A h² / 8. An
interval on which that proves too little is split, until it does or the pair is seen to touch.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..path.quintics import PiecewiseQuintic
from ..progress import checkpoint
from ..validation import Array, Mask
from .model import AROUND, Candidates, CollisionModel
from .pairs import Pairs
from .resting import RELEASE, UNREPORTED, RestingContacts

# The first intervals are at least so many, and each moves a joint by about this [rad or m].
_LEAST_INTERVALS, _TRAVEL = 64, 0.06
_INTERVALS_PER_BATCH, _PARTS = 256, 4
# A pair that is within this of its required distance counts as too close [m].
_RESOLUTION = 1e-5
# The least distance is found to within this [m], plus this fraction of it.
_ACCURACY, _RELATIVE_ACCURACY = 1e-4, 0.005
# The search for the least distance first looks this far [m], and then farther by this factor.
_HORIZON, _FARTHER, _FARTHEST = 0.02, 4.0, 1e4


class Encounter(NamedTuple):
    """Two bodies at one `time`, their signed `distance` and the one that is `required` [m]."""

    time: float
    distance: float
    required: float
    names: tuple[str, str]


class Spans(NamedTuple):
    """The rising `edges` (2 m,) [s] of m spans of time, within which a `clearance` [m] holds."""

    edges: Array = np.empty(0)
    clearance: float = 0.0

    def clearance_at(self, times: Array) -> Array:
        """Return the clearance (n,) that holds at some times."""
        return np.asarray(self.clearance * (np.searchsorted(self.edges, times) % 2))


class _Measured(NamedTuple):
    """m pairs, each on an interval. `poses` starts with the frames at the intervals' middles.

    Attributes:
        times: The middle (m,) of each pair's interval, and `distances` the pair's there [m].
        least: A lower bound (m,) on the distance all through the interval [m].
        is_short: Whether the interval is so short that splitting it would tell no more.
        floors: What a resting contact allows (2, m), at the middle and all through the interval.
    """

    pairs: Pairs
    poses: Array
    times: Array
    distances: Array
    least: Array
    is_short: Mask
    floors: Array

    @property
    def is_exact(self) -> Mask:
        """Whether each pair's piece b is the shape itself, and not the hull of part of a mesh."""
        return np.asarray(~self.pairs.table.is_splittable[self.pairs.b])


#: Returns which pairs are not settled, and which of those need finer pieces and not less time.
_Judge = Callable[[_Measured], tuple[Mask, Mask]]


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
        self._peaks = np.pad(np.hstack([speeds, curve.peaks(2)]), ((0, 1), (0, 0)))
        travel = curve.steps[:, None] * speeds
        farthest = (np.abs(curve.coefficients[0]) + travel).max(axis=0)
        self._bounds = model.frames.motion_bounds(farthest, model.reach)
        # Time counts too, so that a pause does not merge with the motion beside it.
        by_travel = travel.max(axis=1, initial=0.0) / _TRAVEL
        by_time = _LEAST_INTERVALS * curve.steps / curve.steps.sum()
        progress = np.append(0, np.cumsum(by_travel + by_time))
        count = max(_LEAST_INTERVALS, round(by_travel.sum()))
        edges = np.interp(np.linspace(0, progress[-1], count + 1), progress, curve.breaks)
        self._edges = edges if corners is None else np.union1d(edges, corners)

    def too_close(self, spans: Spans) -> list[Encounter]:
        """Return moments at which a pair is too close, in order. Without any, none ever is."""
        model, found = self._model, []

        def judge(measured: _Measured) -> tuple[Mask, Mask]:
            clearance = spans.clearance_at(measured.times)
            required = model.required(measured.pairs, clearance)
            floors = np.where(clearance > 0, np.inf, measured.floors)  # nothing rests off the path
            now, throughout = (np.minimum(required, floor) for floor in floors)
            is_open = ~(measured.least > throughout)  # written so that NaN fails
            is_near = measured.is_short | ~(measured.distances > now + _RESOLUTION)
            fails = is_open & is_near & measured.is_exact
            for i in np.flatnonzero(fails):
                time, distance = float(measured.times[i]), float(measured.distances[i])
                names = model.names_of(measured.pairs.a[i], measured.pairs.b[i])
                found.append(Encounter(time, distance, float(required[i]), names))
            return is_open & ~fails, is_near

        edges = np.union1d(self._edges, spans.edges)
        self._search(edges, model.candidates(), spans.clearance_at, judge, RELEASE)
        return sorted(found)

    def closest(self) -> Encounter | None:
        """Return the closest approach to an obstacle, leaving out the resting contacts."""
        candidates, horizon = self._model.candidates(against=AROUND), _HORIZON
        while len(candidates.extra) and horizon < _FARTHEST:
            search = _ClosestSearch(self._model, horizon)
            self._search(self._edges, candidates, search.level_at, search.judge, UNREPORTED)
            if search.closest:
                return search.closest
            horizon *= _FARTHER
        return None

    def _search(
        self,
        edges: Array,
        candidates: Candidates,
        level_at: Callable[[Array], Array | float],
        judge: _Judge,
        release: float,
    ) -> None:
        """Refine the pairs that may come within a level of an obstacle, or touch the robot.

        A resting contact lasts until the body has moved by `release` [m].
        """
        for first in range(0, len(edges) - 1, _INTERVALS_PER_BATCH):
            batch = edges[first : first + _INTERVALS_PER_BATCH + 1]
            intervals = np.column_stack([batch[:-1], batch[1:]])
            poses, travel, sags = self._motion_on(intervals)
            count = len(intervals)
            windows = np.arange(count)[:, None] + (count, 0, count + 1)
            windows[-1, -1] = 3 * count - 1  # every other interval ends where the next one starts
            level = level_at(intervals.mean(axis=1))
            pairs = self._model.near(candidates, poses, windows, level, 0.0, sags + _RESOLUTION)
            while len(pairs):
                checkpoint("checking for collisions", first / len(edges))
                is_open, is_coarse = judge(
                    self._measure(intervals, pairs, poses, travel, sags, release)
                )
                is_coarse &= pairs.table.is_splittable[pairs.b]
                finer = pairs.take(is_open & is_coarse).split()
                intervals, pairs = _refined(intervals, pairs.take(is_open & ~is_coarse), finer)
                if len(pairs):
                    poses, travel, sags = self._motion_on(intervals)

    def _motion_on(self, intervals: Array) -> tuple[Array, Array, Array]:
        """Return the frames at the middles, starts and ends of n intervals, and two bounds [m].

        They are how far a point moves from the middle, and how far it leaves its chord. Each is
        for every frame as every other sees it, shape (n, k + 1, k + 1).
        """
        curve, (starts, ends) = self._curve, intervals.T
        times = np.concatenate([(starts + ends) / 2, starts, ends])
        poses = self._model.frames.poses(curve.states_at(times, 1)[0])
        inner = curve.breaks[1:-1]
        first, last = inner.searchsorted(starts, "right"), inner.searchsorted(ends)
        # Every second reduction is of a gap between two intervals.
        bounds = np.column_stack([first, np.maximum(first, last) + 1]).ravel()
        peaks = np.maximum.reduceat(self._peaks[: bounds.max() + 1], bounds)[::2]
        speeds, accelerations = self._bounds.rates(*np.hsplit(peaks, 2))
        widths = (ends - starts)[:, None, None]
        return poses, speeds * widths / 2, accelerations * widths**2 / 8

    def _measure(
        self,
        intervals: Array,
        pairs: Pairs,
        poses: Array,
        travel: Array,
        sags: Array,
        release: float,
    ) -> _Measured:
        count, frames = len(intervals), pairs.table.frames
        own = pairs.at, frames[pairs.a], frames[pairs.b]
        distances, normals, _ = pairs.measure(poses)
        at_ends = pairs.moved_to(pairs.at[:, None] + (count, 2 * count))
        gaps = at_ends.gaps(poses, normals.repeat(2, axis=0)).reshape(-1, 2).min(axis=1)
        # Pieces that just touch have no reliable normal, and then only the second bound is of use.
        least = np.maximum(gaps - sags[own], distances - travel[own])
        floors = self._resting.floors(pairs, poses, np.outer((0, 1), travel[own]), release)
        is_alike = (floors[0] == floors[1]) | (travel[own] < _ACCURACY)
        is_short = is_alike & (distances - least < _RESOLUTION)
        times = intervals.mean(axis=1)[pairs.at]
        return _Measured(pairs, poses, times, distances, least, is_short, floors)


class _ClosestSearch:
    """Branch and bound for the closest approach that is within a `horizon` [m]."""

    def __init__(self, model: CollisionModel, horizon: float) -> None:
        self._model, self._horizon = model, horizon
        self.closest: Encounter | None = None

    @property
    def level(self) -> float:
        """The distance below which a pair could still improve on the closest [m]."""
        if not self.closest:
            return self._horizon
        return self.closest.distance - _ACCURACY - _RELATIVE_ACCURACY * abs(self.closest.distance)

    def level_at(self, times: Array) -> float:
        """Return the `level`, which is the same at all times."""
        return self.level

    def judge(self, measured: _Measured) -> tuple[Mask, Mask]:
        """Note the closest of some pairs, and act as a `_Judge`."""
        counts_now, counts_ever = np.isinf(measured.floors)
        distances = np.where(counts_now, measured.distances, np.inf)
        for among in (measured.is_exact, ~measured.is_exact):
            own = np.where(among, distances, np.inf)
            self._note(measured, int(own.argmin()), float(own.min()))
        is_open = counts_ever & (measured.least <= self.level)
        is_done = measured.is_short & measured.is_exact
        return is_open & ~is_done, measured.is_short | (distances <= self.level)

    def _note(self, measured: _Measured, row: int, distance: float) -> None:
        to_beat = self.closest.distance if self.closest else self._horizon
        pair = measured.pairs.take(np.array([row]))
        # A hull is closer than its triangles. One of those gives a distance to beat.
        while distance < to_beat and pair.table.is_splittable[pair.b[0]]:
            halves = pair.split()
            both = halves.distances(measured.poses)
            pair, distance = halves.take(np.argsort(both)[:1]), float(both.min())
        if distance < to_beat:
            names = self._model.names_of(pair.a[0], pair.b[0])
            self.closest = Encounter(float(measured.times[row]), distance, 0.0, names)


def _refined(intervals: Array, to_split: Pairs, to_keep: Pairs) -> tuple[Array, Pairs]:
    """Return the next intervals and their pairs: parts of some intervals, and others whole."""
    split, in_split = np.unique(to_split.at, return_inverse=True)
    kept, in_kept = np.unique(to_keep.at, return_inverse=True)
    edges = np.linspace(intervals[split, 0], intervals[split, 1], _PARTS + 1, axis=1)
    parts = np.stack([edges[:, :-1], edges[:, 1:]], axis=2).reshape(-1, 2)
    on_parts = to_split.moved_to(_PARTS * in_split[:, None] + np.arange(_PARTS))
    on_whole = to_keep.moved_to(len(parts) + in_kept)
    return np.concatenate([parts, intervals[kept]]), on_parts.join(on_whole)
