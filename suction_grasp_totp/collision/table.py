"""The convex pieces of one job side by side, so that many pairs are measured at once."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..validation import Array, Indices
from .pieces import Piece


class PieceTable:
    """Each attribute has a row for each piece. The table grows as meshes are split.

    Attributes:
        frames: The joint that carries the piece, or -1 for the base.
        owners: The index of the link or the obstacle that it belongs to.
        poses: Its placement (4, 4) on that joint.
        extents: The half edges (3,) of the box around it, and `radii` the ball's radius [m].
    """

    def __init__(
        self, pieces: Sequence[Piece], frames: Indices, owners: Indices, mounts: Array
    ) -> None:
        """`mounts` (n, 4, 4) place the frames that hold the pieces' shapes on their joints."""
        self.pieces: list[Piece] = []
        self.frames = self.owners = np.empty(0, np.intp)
        self.poses = self._mounts = np.empty((0, 4, 4))
        self._sizes, self._flags = np.empty((0, 5)), np.empty((0, 3), bool)
        self._first_children: dict[int, int] = {}
        self._append(pieces, frames, owners, mounts)

    def children(self, parents: Indices) -> Indices:
        """Return the two rows (n, 2) into which each of some splittable pieces (n,) falls."""
        if new := sorted(set(parents.tolist()) - self._first_children.keys()):
            self._first_children |= {x: len(self.pieces) + 2 * i for i, x in enumerate(new)}
            pieces, twice = [y for x in new for y in self.pieces[x].children], np.repeat(new, 2)
            self._append(pieces, self.frames[twice], self.owners[twice], self._mounts[twice])
        firsts = np.array([self._first_children[x] for x in parents.tolist()], np.intp)
        return firsts[:, None] + np.arange(2)

    def support(self, rows: Indices, directions: Array) -> Array:
        """Return how far pieces (n,) reach along unit `directions` (n, 3) on their own axes [m]."""
        sizes = self._sizes[rows]
        reach = np.einsum("ij,ij->i", np.abs(directions), sizes[:, :3]) + sizes[:, 4]
        reach += sizes[:, 3] * np.hypot(directions[:, 0], directions[:, 1])
        if len(hulls := np.flatnonzero(self.is_hull[rows])):
            hulls = hulls[np.argsort(rows[hulls], kind="stable")]
            for own in np.split(hulls, np.flatnonzero(np.diff(rows[hulls])) + 1):
                reach[own] = (directions[own] @ self.pieces[rows[own[0]]].vertices.T).max(axis=1)  # type: ignore[union-attr]
        return np.asarray(reach)

    def _append(
        self, pieces: Sequence[Piece], frames: Indices, owners: Indices, mounts: Array
    ) -> None:
        self.pieces += pieces
        self.frames, self.owners = np.append(self.frames, frames), np.append(self.owners, owners)
        poses = mounts @ np.array([piece.pose for piece in pieces]).reshape(-1, 4, 4)
        self.poses = np.concatenate([self.poses, poses])
        self._mounts = np.concatenate([self._mounts, mounts])
        sizes = np.array([(*x.half, x.disc, x.ball) for x in pieces]).reshape(-1, 5)
        flags = [(x.vertices is not None, x.is_splittable, x.is_close_fit) for x in pieces]
        self._sizes = np.concatenate([self._sizes, sizes])
        self._flags = np.concatenate([self._flags, np.array(flags, bool).reshape(-1, 3)])
        self.is_hull, self.is_splittable, self.is_close_fit = self._flags.T
        self.halves, disc, ball = self._sizes[:, :3], self._sizes[:, 3:4], self._sizes[:, 4:]
        self.extents = self.halves + disc * (1, 1, 0) + ball
        self.radii = np.hypot(np.linalg.norm(self.halves, axis=1), disc[:, 0]) + ball[:, 0]
        self.is_box = ~self.is_hull & (disc + ball == 0)[:, 0]
