"""Pairs of convex pieces, and their exact distances, which coal measures."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .. import kernel
from ..budget import require_work
from ..validation import Array, Indices, Mask
from .pieces import coal
from .table import PieceTable

_Transform = getattr(coal, "Transform3s", None) or coal.Transform3f
# The line between two closest points that are nearer than this has no reliable direction [m].
_APART = 1e-6
_TOLERANCE = 1e-8
# The work of measuring a pair [s]. A search measures a few hundred such sets.
_WORK_PER_PAIR = 1e-4


class Separation(NamedTuple):
    """The signed `distances` (m,) [m] of some pairs. Vectors are in the frame of each pair's b.

    Attributes:
        normals: The unit directions (m, 3) from b to a.
        points: The points (m, 3) of a that are closest to b.
    """

    distances: Array
    normals: Array
    points: Array

    def take(self, which: Indices | Mask) -> Separation:
        """Return those of some pairs."""
        return Separation._make(field[which] for field in self)


class Pairs:
    """m pairs of a moving piece `a` and a piece `b` of a table, each `at` a sample or an interval.

    The methods that take the joints' frames `poses` (n, k + 1, 4, 4) index them by `at`.
    """

    def __init__(self, table: PieceTable, rows: Indices) -> None:
        """`rows` (3, m) holds `at`, `a` and `b`."""
        self.table, self.rows = table, np.ascontiguousarray(rows, np.int64)
        self.at, self.a, self.b = self.rows

    def __len__(self) -> int:
        return len(self.at)

    def take(self, which: Indices | Mask) -> Pairs:
        """Return some of the pairs."""
        return Pairs(self.table, self.rows[:, which])

    def moved_to(self, at: Indices) -> Pairs:
        """Return the pairs at other samples (m,), or each at several samples (m, k) in turn."""
        rows = self.rows.repeat(at.shape[1], axis=1) if at.ndim > 1 else self.rows.copy()
        rows[0] = at.ravel()
        return Pairs(self.table, rows)

    def split(self) -> Pairs:
        """Return twice as many pairs, in which the two halves of each `b` take its place."""
        rows = self.rows.repeat(2, axis=1)
        rows[2] = self.table.children(self.b).ravel()
        return Pairs(self.table, rows)

    def join(self, *others: Pairs) -> Pairs:
        """Return these pairs and then the others."""
        return Pairs(self.table, np.hstack([self.rows, *(other.rows for other in others)]))

    def placed(self, poses: Array) -> tuple[Array, Array]:
        """Return the rotation (m, 3, 3) and the centre (m, 3) of each a in the frame of its b."""
        return kernel.place_pairs(self.table.arrays, poses, self.rows)

    def gaps(self, poses: Array, normals: Array) -> Array:
        """Return the room (m,) between the pairs along some normals (m, 3) [m].

        Whatever the normal, this is a lower bound on the distance.
        """
        return kernel.pair_gaps(self.table.arrays, poses, self.rows, normals)

    def guess(self, poses: Array) -> tuple[Array, Array]:
        """Return `gaps` (m,) and normals (m, 3), far more quickly than `measure` does."""
        return kernel.guess_planes(self.table.arrays, poses, self.rows)

    def distances(self, poses: Array) -> Array:
        """Return the distances (m,) [m], which are negative by the depth of an overlap."""
        return np.array([distance for distance, _ in self._results(poses)], dtype=float)

    def measure(self, poses: Array) -> Separation:
        """Return the distances with their directions and closest points."""
        distances, (normals, on_a, on_b) = np.empty(len(self)), np.zeros((3, len(self), 3))
        if not len(self):
            return Separation(distances, normals, on_a)
        for i, (distance, result) in enumerate(self._results(poses)):
            distances[i] = distance
            on_a[i], on_b[i] = result.getNearestPoint1(), result.getNearestPoint2()
            if distance < _APART:  # only then does Pinocchio 2's library give a normal
                normals[i] = result.normal
        normals = np.where(distances[:, None] < _APART, -normals, on_a - on_b)
        lengths = np.sqrt(np.einsum("mi,mi->m", normals, normals))[:, None]
        normals = np.where(lengths > 1e-12, normals / (lengths + 1e-300), (0.0, 0.0, 1.0))
        # Between parallel faces, a distance that is right to a micron leaves the normal 1° off.
        gaps, guesses = self.guess(poses)
        is_better = gaps > self.gaps(poses, normals)
        return Separation(distances, np.where(is_better[:, None], guesses, normals), on_a)

    def _results(self, poses: Array) -> Iterator[tuple[float, Any]]:
        """Yield each pair's distance, and coal's result, which the next pair overwrites."""
        size = f"measuring {len(self):,} pairs of shapes at once"
        require_work(len(self) * _WORK_PER_PAIR, size, "Simplify the meshes near the path")
        request, result = coal.DistanceRequest(), coal.DistanceResult()
        request.gjk_tolerance = _TOLERANCE
        if coal.__name__ != "coal":
            request.enable_nearest_points = True
        moved, origin, pieces = _Transform(), _Transform(), self.table.pieces
        pairs = zip(self.a.tolist(), self.b.tolist(), *self.placed(poses), strict=True)
        for a, b, rotation, center in pairs:
            moved.setTransform(rotation, center)
            result.clear()
            first, second = pieces[a].geometry, pieces[b].geometry
            yield coal.distance(first, moved, second, origin, request, result), result
