"""Linearize the distances of the near pairs along a spline, for the search for the quickest curve.

Each pair is constrained where it is closest on each interval, by the plane between its two closest
points. A box has a constraint for each near corner, so that it cannot rock through that plane.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import product

import numpy as np

from ...collision.model import AROUND, Candidates, CollisionModel
from ...collision.pairs import Pairs, Separation
from ...collision.resting import RestingContacts
from ...path.polyline import Polyline
from ...path.route import Leg, subdivided
from ...solvers.path_optimization.poses import PoseConstraints
from ...solvers.path_optimization.problem import ShapingProblem
from ...validation import Array, Indices, Mask

# The search keeps this much more than is required, near the path and off it [m].
_MARGIN, _FREE_MARGIN = 0.0007, 0.0015
# A pair is constrained once it is this close to its limit, near the path and off it [m].
_RANGE, _FREE_RANGE, _OWN_RANGE = 0.02, 0.07, 0.02
# A mesh is split once it is this close to its limit [m].
_SPLIT_RANGE = 0.02
# A pair is measured exactly once it is this close to its limit, if its bound is this loose [m].
_EXACT_RANGE, _LOOSE = 0.003, 2e-4
# Of the parts of a fine mesh, only so many of the nearest to a piece are followed.
_MOST_NEAR = 12
# A constraint's value changes by 1 over this many margins.
_SCALE = 30.0
# Where the given path has less room than is wanted, the search keeps this fraction of that room.
# A box that sways by more than the room must be slowed, so it keeps the second fraction.
_ROOM_KEPT, _ROOM_KEPT_TO_SWAY = 0.7, 0.9
# A body that rests may go this much deeper [m].
_SINKING = 0.0003
_SAMPLES = 4
# A corridor is searched for near pairs in steps this long [rad or m], but in only so many.
_PATH_STEP, _MOST_PATH_STEPS = 0.1, 500
_CORNERS = np.array(list(product((-1.0, 1.0), repeat=3)))
_MOST_PIECES = 1 << 22


def tight_poses(
    model: CollisionModel, positions: Array, distance: float, movers: Indices | None = None
) -> Mask:
    """Return at which positions (n, d) a free curve would be too close to an obstacle."""
    candidates, poses = model.candidates(movers, AROUND), model.frames.poses(positions)
    pairs, _ = model.within(candidates, poses, distance + 2 * _FREE_MARGIN)
    is_tight = np.zeros(len(positions), dtype=bool)
    is_tight[pairs.at[model.keeps_clearance[tuple(model.table.owners[pairs.rows[1:]])]]] = True
    return is_tight


class DistanceRows:
    """Finds the constraints on the distances. It is a `PoseFinder`.

    Args:
        distances: The distance to keep from obstacles on each interval [m].
        movers: The pieces to keep from everything. The default is all.
        sway: What those pieces keep beyond that [m]. Near the path they keep no more than the path
            has room for.
    """

    def __init__(
        self,
        model: CollisionModel,
        resting: RestingContacts,
        problem: ShapingProblem,
        distances: Array,
        movers: Indices | None = None,
        sway: float = 0.0,
    ) -> None:
        self._model, self._resting = model, resting
        every = model.candidates(movers)
        self._candidates = every.take(model.frames.moves[model.table.frames[every.rows[1]]])
        self._windows = _SAMPLES * np.arange(len(distances))[:, None] + (0, _SAMPLES // 2, _SAMPLES)
        self._path, self._is_free = Polyline(problem.leg.waypoints), problem.is_free
        self._distances, self._sway = distances, sway
        self._margins = problem.caution * np.where(problem.is_free, _FREE_MARGIN, _MARGIN)
        self._ranges = np.where(problem.is_free, _FREE_RANGE, _RANGE)
        if not problem.is_free.any():
            self._candidates = self._within_corridor(problem.leg)

    def add_to(self, problem: ShapingProblem) -> None:
        """Constrain a search, unless no pair can come near."""
        if len(self._candidates.extra):
            problem.limit_poses(self)

    def __call__(self, positions_at: Callable[[Array], Array]) -> PoseConstraints:
        """Return the constraints on a spline, given its function from places to positions."""
        frames = self._model.frames
        pairs, places, wanted, ranges = self._closest_places(positions_at)
        positions = positions_at(places)
        poses, placed = frames.poses(positions), pairs.moved_to(np.arange(len(pairs)))
        found = _separation(placed, poses, wanted + _EXACT_RANGE)
        wanted = self._within_room(pairs, wanted, found.distances, positions)
        rows, corners, points, gaps = _near_points(placed, poses, found, wanted + ranges)
        slopes = frames.slopes(placed.take(rows), poses, points, found.normals[rows])
        scales = _SCALE * self._margins[pairs.at[rows]]
        keys = ((pairs.at * _MOST_PIECES + pairs.a) * _MOST_PIECES + pairs.b)[rows] * 8 + corners
        values = 1 + (wanted[rows] - gaps) / scales
        return PoseConstraints(places[rows], values, -slopes / scales[:, None], keys)

    def _within_corridor(self, leg: Leg) -> Candidates:
        """Return the candidates that can come near while the curve is within a leg's tolerance."""
        model = self._model
        positions = subdivided(leg.waypoints, _PATH_STEP, _MOST_PATH_STEPS)[0]
        positions = positions[
            np.linspace(0, len(positions) - 1, min(len(positions), 2 * _MOST_PATH_STEPS)).astype(
                int
            )
        ]
        levers = model.frames.motion_bounds(np.abs(positions).max(axis=0), model.reach).levers
        slack = (leg.tolerances.max() + _PATH_STEP**2) * np.linalg.norm(levers, axis=0)
        windows = np.arange(len(positions) - 1)[:, None] + (0, 0, 1)
        level, poses = self._sway + self._margins.max(), model.frames.poses(positions)
        is_near = model.may_be_near(self._candidates, poses, windows, level, level, slack)
        return self._candidates.take(np.asarray(is_near.any(axis=1)))

    def _closest_places(
        self, positions_at: Callable[[Array], Array]
    ) -> tuple[Pairs, Array, Array, Array]:
        """Return the pairs that are near on each interval, and for each where it is closest.

        Also return the distance that each should keep, and the range beyond that [m].
        """
        model, count = self._model, len(self._is_free)
        poses = model.frames.poses(positions_at(np.arange(_SAMPLES * count + 1) / _SAMPLES))
        levels = self._distances + self._ranges + self._sway, _OWN_RANGE + self._sway
        pairs, parts = model.near(self._candidates, poses, self._windows, *levels), []
        while True:
            wanted = (
                model.required(pairs, self._distances[pairs.at])
                + self._margins[pairs.at]
                + self._sway
            )
            ranges = np.where(model.is_obstacle(pairs.b), self._ranges[pairs.at], _OWN_RANGE)
            distances = _sampled_distances(pairs, poses, wanted + _EXACT_RANGE)
            spare = distances.min(axis=1) - wanted
            if model.table.is_splittable[pairs.b].any():
                spare[_ranks(pairs, spare) >= _MOST_NEAR] = np.inf
            is_coarse = ~model.table.is_close_fit[pairs.b] & (spare < _SPLIT_RANGE)
            kept = np.flatnonzero(~is_coarse & (spare < ranges))
            places = pairs.at[kept] + _least_at(distances[kept]) / _SAMPLES
            parts.append((pairs.rows[:, kept], places, wanted[kept], ranges[kept]))
            if not is_coarse.any():
                rows, places, wanted, ranges = map(np.hstack, zip(*parts, strict=True))
                # Nothing can change the distance at an end of the curve.
                places = np.clip(places, 1 / _SAMPLES, count - 1 / _SAMPLES)
                return Pairs(model.table, rows), places, wanted, ranges
            pairs = pairs.take(is_coarse).split()

    def _within_room(self, pairs: Pairs, wanted: Array, found: Array, positions: Array) -> Array:
        """Lower the `wanted` distances (m,) to what the nearest place of the path allows."""
        model = self._model
        is_confined = ~(self._is_free[pairs.at] & model.is_obstacle(pairs.b))
        is_near = found < wanted + self._sway + _MARGIN
        if not len(rows := np.flatnonzero(is_confined & is_near)):
            return wanted
        poses = model.frames.poses(self._path.project(positions[rows]).points)
        pairs = pairs.take(rows).moved_to(np.arange(len(rows)))
        room, least = pairs.distances(poses), model.required(pairs)
        kept = least + (_ROOM_KEPT_TO_SWAY if self._sway else _ROOM_KEPT) * (room - least)
        rests = np.isfinite(self._resting.floors(pairs, poses))
        kept = np.where(rests, np.minimum(kept, room - _SINKING), kept)
        wanted[rows] = np.minimum(wanted[rows], kept)
        return wanted


def _ranks(pairs: Pairs, distances: Array) -> Indices:
    """Return how many pairs are nearer than each, of those with the same a on the same interval."""
    groups = pairs.at * _MOST_PIECES + pairs.a
    order = np.lexsort((distances, groups))
    return np.asarray(np.argsort(order) - np.searchsorted(groups[order], groups))


def _sampled_distances(pairs: Pairs, poses: Array, exact_below: Array) -> Array:
    """Return the distances (m, samples) on each pair's interval. Far ones are lower bounds."""
    sampled = pairs.moved_to(_SAMPLES * pairs.at[:, None] + np.arange(_SAMPLES + 1))
    distances = sampled.guess(poses)[0].reshape(-1, _SAMPLES + 1)
    near = np.flatnonzero(distances.min(axis=1) < exact_below)
    # If the least of the bounds is the true distance, it is also the least distance.
    least = near * (_SAMPLES + 1) + distances[near].argmin(axis=1)
    loose = near[sampled.take(least).distances(poses) > distances.flat[least] + _LOOSE]
    if len(loose):
        rows = (loose[:, None] * (_SAMPLES + 1) + np.arange(_SAMPLES + 1)).ravel()
        distances.flat[rows] = sampled.take(rows).distances(poses)
    return distances


def _separation(pairs: Pairs, poses: Array, exact_below: Array) -> Separation:
    """Measure some pairs. For a box or a ball that is well apart, a guessed plane will do."""
    (distances, normals), centers = pairs.guess(poses), pairs.placed(poses)[1]
    is_ball = ~pairs.table.halves[pairs.a].any(axis=1)
    found = Separation(distances, normals, centers - pairs.table.radii[pairs.a, None] * normals)
    rows = np.flatnonzero((distances < exact_below) | ~(pairs.table.is_box[pairs.a] | is_ball))
    for field, exact in zip(found, pairs.take(rows).measure(poses), strict=True):
        field[rows] = exact
    return found


def _least_at(distances: Array) -> Array:
    """Return the fractional index (m,) of the least of evenly spaced distances (m, k).

    The square of the distance between a point and a line that it passes is a parabola.
    """
    squares, best = distances * np.abs(distances), distances.argmin(axis=1)
    middle = np.clip(best, 1, distances.shape[1] - 2)
    before, at, after = np.take_along_axis(squares, middle[:, None] + (-1, 0, 1), axis=1).T
    curvature = before - 2 * at + after
    is_curved = curvature > 1e-14
    vertex = middle + (before - after) / np.where(is_curved, 2 * curvature, 1.0)
    return np.asarray(np.where(is_curved, np.clip(vertex, middle - 1, middle + 1), best))


def _near_points(
    pairs: Pairs, poses: Array, found: Separation, within: Array
) -> tuple[Indices, Indices, Array, Array]:
    """Return the points of each piece a that are `within` a distance of its pair's plane.

    Returns:
        For each point its pair, its number, its place in b's frame, and its distance [m].
    """
    table, (rotations, centers) = pairs.table, pairs.placed(poses)
    points = (table.halves[pairs.a, None] * _CORNERS) @ rotations.transpose(0, 2, 1)
    is_box = table.is_box[pairs.a, None]
    points = np.where(is_box[..., None], points + centers[:, None], found.points[:, None])
    heights = np.einsum("mki,mi->mk", points, found.normals)
    gaps = found.distances[:, None] + heights - heights.min(axis=1, keepdims=True)
    rows, corners = np.nonzero((gaps < within[:, None]) & (is_box | (np.arange(8) == 0)))
    return rows, corners, points[rows, corners], gaps[rows, corners]
