"""Linearize the distances of the near pairs along a spline, for the search for the quickest curve.

Each pair is constrained where it is closest on each interval, by the plane between its two closest
points. A box has a constraint for each near corner, so that it cannot rock through that plane.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import product

import numpy as np

from ...collision.model import CollisionModel
from ...collision.pairs import Pairs, PlacedPairs, Separation
from ...collision.resting import RestingContacts
from ...path.polyline import Polyline
from ...solvers.path_optimization.poses import PoseConstraints
from ...solvers.path_optimization.problem import ShapingProblem
from ...validation import Array, Indices, Mask

# The search keeps this much more than is required, near the path and off it [m].
_MARGIN, _FREE_MARGIN = 0.0007, 0.0015
# A pair is constrained once it is this close to its limit, near the path and off it [m].
_RANGE, _FREE_RANGE, _OWN_RANGE = 0.03, 0.12, 0.03
# A mesh is split once it is this close to its limit [m].
_SPLIT_RANGE = 0.02
# A constraint's value changes by 1 over this many margins.
_SCALE = 30.0
# Where the given path has less room than is wanted, the search keeps this fraction of that room.
_ROOM_KEPT = 0.7
# A body that rests may go this much deeper [m].
_SINKING = 0.0003
_SAMPLES = 4
_CORNERS = np.array(list(product((-1.0, 1.0), repeat=3)))
_MOST_PIECES = 1 << 22


def tight_poses(
    model: CollisionModel, positions: Array, distance: float, movers: Indices | None = None
) -> Mask:
    """Return at which positions (n, d) a free curve would be too close to an obstacle."""
    poses = model.frames.poses(positions)
    pairs = model.obstacles_within(poses, distance + 2 * _FREE_MARGIN, movers)[0].pairs
    is_tight = np.zeros(len(positions), dtype=bool)
    is_tight[pairs.at[model.frames.moves[model.table.frames[pairs.a]]]] = True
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
        self._model, self._resting, self._movers = model, resting, movers
        self._path, self._is_free = Polyline(problem.leg.waypoints), problem.is_free
        self._distances, self._sway = distances, sway
        self._margins = problem.caution * np.where(problem.is_free, _FREE_MARGIN, _MARGIN)
        self._ranges = np.where(problem.is_free, _FREE_RANGE, _RANGE)

    def __call__(self, positions_at: Callable[[Array], Array]) -> PoseConstraints:
        """Return the constraints on a spline, given its function from places to positions."""
        model, count = self._model, len(self._is_free)
        poses = model.frames.poses(positions_at(np.arange(_SAMPLES * count + 1) / _SAMPLES))
        pairs, places = self._closest_places(poses)
        positions = positions_at(places)
        poses = model.frames.poses(positions)
        placed = model.place(pairs._replace(at=np.arange(len(places))), poses)
        found = placed.measure()
        wanted = self._within_room(pairs, self._wanted(pairs), found.distances, positions)
        rows, corners, points, gaps = _near_points(placed, found, wanted + self._range(pairs))

        pairs, of_b = pairs.take(rows), placed.of_b[rows, :3]
        points = np.einsum("mij,mj->mi", of_b[..., :3], points) + of_b[..., 3]
        normals = np.einsum("mij,mj->mi", of_b[..., :3], found.normals[rows])
        frames = model.table.frames[pairs.a], model.table.frames[pairs.b]
        gradients = model.frames.gradients(poses[rows], *frames, points, normals)
        scales = _SCALE * self._margins[pairs.at]
        keys = ((pairs.at * _MOST_PIECES + pairs.a) * _MOST_PIECES + pairs.b) * 8 + corners
        values = 1 + (wanted[rows] - gaps) / scales
        return PoseConstraints(places[rows], values, -gradients / scales[:, None], keys)

    def _wanted(self, pairs: Pairs) -> Array:
        return (
            self._model.required(pairs, self._distances[pairs.at])
            + self._margins[pairs.at]
            + self._sway
        )

    def _range(self, pairs: Pairs) -> Array:
        return np.where(self._model.is_obstacle(pairs.b), self._ranges[pairs.at], _OWN_RANGE)

    def _closest_places(self, poses: Array) -> tuple[Pairs, Array]:
        """Return the pairs that are in range on each interval, and where they are closest."""
        model, knots = self._model, poses[::_SAMPLES]
        within = (self._distances + self._ranges + self._sway)[:, None]
        pairs = Pairs.join(
            model.near_obstacles(knots, within, self._movers),
            model.near_itself(knots, _OWN_RANGE / 2 + self._sway, self._movers),
        )
        kept, places = [], []
        while True:
            pairs = pairs.take(model.frames.moves[model.table.frames[pairs.a]])
            middle = model.place(pairs._replace(at=_SAMPLES * pairs.at + _SAMPLES // 2), poses)
            normals = middle.guessed_normals()
            ends = (pairs._replace(at=_SAMPLES * (pairs.at + end)) for end in (0, 1))
            gaps = np.minimum(*(model.place(end, poses).gaps(normals) for end in ends))
            pairs = pairs.take(gaps < self._wanted(pairs) + self._range(pairs))

            at = (_SAMPLES * pairs.at[:, None] + np.arange(_SAMPLES + 1)).ravel()
            sampled = Pairs(at, pairs.a.repeat(_SAMPLES + 1), pairs.b.repeat(_SAMPLES + 1))
            distances = model.place(sampled, poses).distances().reshape(-1, _SAMPLES + 1)
            # Nothing can change the distance at an end of the curve.
            distances[pairs.at == 0, 0] = distances[pairs.at == len(knots) - 2, -1] = np.nan
            spare = np.nanmin(distances, axis=1) - self._wanted(pairs)
            is_coarse = ~model.table.is_close_fit[pairs.b] & (spare < _SPLIT_RANGE)
            is_kept = ~is_coarse & (spare < self._range(pairs))
            kept.append(pairs.take(is_kept))
            places.append(pairs.at[is_kept] + _least_at(distances[is_kept]) / _SAMPLES)
            if not is_coarse.any():
                return Pairs.join(*kept), np.concatenate(places)
            pairs = pairs.take(is_coarse).split(model.table)

    def _within_room(self, pairs: Pairs, wanted: Array, found: Array, positions: Array) -> Array:
        """Lower the `wanted` distances (m,) to what the nearest place of the path allows."""
        model = self._model
        is_confined = ~(self._is_free[pairs.at] & model.is_obstacle(pairs.b))
        if not len(rows := np.flatnonzero(is_confined & (found < 2 * wanted + _SPLIT_RANGE / 4))):
            return wanted
        poses = model.frames.poses(self._path.project(positions[rows]).points)
        pairs = pairs.take(rows)._replace(at=np.arange(len(rows)))
        room, least = model.place(pairs, poses).distances(), model.required(pairs)
        kept = least + _ROOM_KEPT * (room - least)
        rests = np.isfinite(self._resting.floors(pairs, poses))
        wanted[rows] = np.minimum(
            wanted[rows], np.where(rests, np.minimum(kept, room - _SINKING), kept)
        )
        return wanted


def _least_at(distances: Array) -> Array:
    """Return the fractional index (m,) of the least of evenly spaced distances (m, k).

    The square of the distance between a point and a line that it passes is a parabola.
    """
    squares, best = distances * np.abs(distances), np.nanargmin(distances, axis=1)
    middle = np.clip(best, 1, distances.shape[1] - 2)
    before, at, after = np.take_along_axis(squares, middle[:, None] + (-1, 0, 1), axis=1).T
    curvature = before - 2 * at + after
    is_curved = curvature > 1e-14
    vertex = middle + (before - after) / np.where(is_curved, 2 * curvature, 1.0)
    return np.asarray(np.where(is_curved, np.clip(vertex, middle - 1, middle + 1), best))


def _near_points(
    placed: PlacedPairs, found: Separation, within: Array
) -> tuple[Indices, Indices, Array, Array]:
    """Return the points of each piece a that are `within` a distance of its pair's plane.

    Returns:
        For each point its pair, its number, its place in b's frame, and its distance [m].
    """
    table, a = placed.table, placed.pairs.a
    points = (table.halves[a, None] * _CORNERS) @ placed.rotations.transpose(0, 2, 1)
    is_box = table.is_box[a, None]
    points = np.where(is_box[..., None], points + placed.centers[:, None], found.points[:, None])
    heights = np.einsum("mki,mi->mk", points, found.normals)
    gaps = found.distances[:, None] + heights - heights.min(axis=1, keepdims=True)
    rows, corners = np.nonzero((gaps < within[:, None]) & (is_box | (np.arange(8) == 0)))
    return rows, corners, points[rows, corners], gaps[rows, corners]
