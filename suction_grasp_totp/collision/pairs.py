"""Pairs of convex pieces at given poses, and the distances between them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..validation import Array, Indices, Mask
from .pieces import coal
from .table import PieceTable

_Transform = getattr(coal, "Transform3s", None) or coal.Transform3f
# The line between two closest points that are nearer than this has no reliable direction [m].
_APART = 1e-6


class Pairs(NamedTuple):
    """m pairs of a moving piece `a` and a piece `b`, each `at` one sample or interval."""

    at: Indices
    a: Indices
    b: Indices

    def take(self, which: Indices | Mask | slice) -> Pairs:
        """Return some of the pairs."""
        return Pairs(self.at[which], self.a[which], self.b[which])

    def split(self, table: PieceTable) -> Pairs:
        """Return twice as many pairs, in which the two halves of each `b` take its place."""
        return Pairs(self.at.repeat(2), self.a.repeat(2), table.children(self.b).ravel())

    @staticmethod
    def join(*parts: Pairs) -> Pairs:
        """Return the pairs of all parts."""
        return Pairs(*(np.concatenate(field) for field in zip(*parts, strict=True)))


class Separation(NamedTuple):
    """The signed `distances` (m,) [m] of some pairs, in the frame of each pair's piece b.

    Attributes:
        normals: The unit directions (m, 3) from b to a.
        points: The points (m, 3) of a that are closest to b.
    """

    distances: Array
    normals: Array
    points: Array


class PlacedPairs(NamedTuple):
    """Some `pairs` at their poses.

    Attributes:
        of_b: The placement (m, 4, 4) of each piece b in the base frame.
        rotations: The rotation (m, 3, 3) of each piece a in the frame of b.
        centers: Its centre (m, 3) in that frame [m].
    """

    table: PieceTable
    pairs: Pairs
    of_b: Array
    rotations: Array
    centers: Array

    @classmethod
    def at(cls, table: PieceTable, pairs: Pairs, poses: Array) -> PlacedPairs:
        """Place pairs by the joints' frames `poses` (n, k + 1, 4, 4), which `pairs.at` indexes."""
        of_a, of_b = (poses[pairs.at, table.frames[x]] @ table.poses[x] for x in pairs[1:])
        of_a[:, :3, 3] -= of_b[:, :3, 3]
        relative = of_b[:, :3, :3].transpose(0, 2, 1) @ of_a[:, :3]
        return cls(table, pairs, of_b, relative[..., :3], relative[..., 3])

    def take(self, which: Indices | Mask | slice) -> PlacedPairs:
        """Return some of the pairs."""
        return PlacedPairs(self.table, self.pairs.take(which), *(x[which] for x in self[2:]))

    def gaps(self, normals: Array) -> Array:
        """Return the room (m,) between each pair along a unit normal (m, 3) in b's frame [m].

        Whatever the normal, this is a lower bound on the distance.
        """
        own = np.einsum("mi,mij->mj", -normals, self.rotations)
        reach = self.table.support(self.pairs.a, own) + self.table.support(self.pairs.b, normals)
        return np.asarray(np.einsum("mi,mi->m", normals, self.centers) - reach)

    def guessed_normals(self) -> Array:
        """Return normals (m, 3) that separate most pairs that are well apart, at little cost."""
        of_a, of_b = self.table.halves[self.pairs.a], self.table.halves[self.pairs.b]
        # From a's centre, go to the nearest point of b's box, then of a's, then of b's again.
        on_b = np.clip(self.centers, -of_b, of_b)
        local = np.clip(np.einsum("mi,mij->mj", on_b - self.centers, self.rotations), -of_a, of_a)
        on_a = self.centers + np.einsum("mij,mj->mi", self.rotations, local)
        return _unit(on_a - np.clip(on_a, -of_b, of_b))

    def distances(self) -> Array:
        """Return each pair's distance (m,) [m], which is negative by the depth of an overlap."""
        return np.array([distance for distance, _ in self._results()], dtype=float)

    def measure(self) -> Separation:
        """Return each pair's distance, its direction and its closest point."""
        count = len(self.centers)
        distances, normals, on_a, on_b = np.empty(count), *np.zeros((3, count, 3))
        for i, (distance, result) in enumerate(self._results()):
            distances[i] = distance
            on_a[i], on_b[i] = result.getNearestPoint1(), result.getNearestPoint2()
            if distance < _APART:  # only then does Pinocchio 2's library give a normal
                normals[i] = result.normal
        normals = np.where(distances[:, None] < _APART, -normals, on_a - on_b)
        return Separation(distances, _unit(normals), on_a)

    def _results(self) -> Iterator[tuple[float, Any]]:
        """Yield each pair's distance, and coal's result, which the next pair overwrites."""
        request, result = coal.DistanceRequest(), coal.DistanceResult()
        if coal.__name__ != "coal":
            request.enable_nearest_points = True
        moved, origin, pieces = _Transform(), _Transform(), self.table.pieces
        poses = np.ascontiguousarray(self.rotations), np.ascontiguousarray(self.centers)
        for a, b, *pose in zip(self.pairs.a.tolist(), self.pairs.b.tolist(), *poses, strict=True):
            moved.setTransform(*pose)
            result.clear()
            first, second = pieces[a].geometry, pieces[b].geometry
            yield coal.distance(first, moved, second, origin, request, result), result


def _unit(vectors: Array) -> Array:
    """Return unit vectors (m, 3). One that has no direction, or is not finite, becomes +z."""
    lengths = np.sqrt(np.einsum("mi,mi->m", vectors, vectors))[:, None]
    return np.asarray(np.where(lengths > 1e-12, vectors / np.maximum(lengths, 1e-12), (0, 0, 1)))
