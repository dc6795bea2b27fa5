"""The convex pieces of one job side by side, so that many pairs are measured at once."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .. import kernel
from ..validation import Array, Indices
from .pieces import Piece


class PieceTable:
    """Each array has a row for each of the `pieces`. The table grows as meshes are split.

    Attributes:
        frames: The joint that carries the piece, or -1 for the base.
        owners: The index of the link or the obstacle that it belongs to.
        placements: Its pose (4, 4) on that joint.
        halves: The half edges (3,) of its box, and `radii` the radius of a ball around it [m].
        arrays: The same pieces as the kernel takes them.
    """

    def __init__(
        self, pieces: Sequence[Piece], frames: Indices, owners: Indices, mounts: Array
    ) -> None:
        """`mounts` (n, 4, 4) place the frames that hold the pieces' shapes on their joints."""
        self.pieces: list[Piece] = []
        self.frames = self.owners = np.empty(0, np.int64)
        self.placements = self._mounts = np.empty((0, 4, 4))
        self._sizes, self._counts = np.empty((0, 5)), np.empty((0, 3), np.int64)
        self._vertices = np.empty((0, 3))
        self._first_children: dict[int, int] = {}
        self._append(pieces, frames, owners, mounts)

    def children(self, parents: Indices) -> Indices:
        """Return the two rows (n, 2) into which each of some splittable pieces (n,) falls."""
        if new := sorted(set(parents.tolist()) - self._first_children.keys()):
            self._first_children |= {x: len(self.pieces) + 2 * i for i, x in enumerate(new)}
            pieces, twice = [y for x in new for y in self.pieces[x].children], np.repeat(new, 2)
            self._append(pieces, self.frames[twice], self.owners[twice], self._mounts[twice])
        firsts = np.array([self._first_children[x] for x in parents.tolist()], np.int64)
        return firsts[:, None] + np.arange(2)

    def _append(
        self, pieces: Sequence[Piece], frames: Indices, owners: Indices, mounts: Array
    ) -> None:
        self.pieces += pieces
        self.frames, self.owners = np.append(self.frames, frames), np.append(self.owners, owners)
        placements = mounts @ np.array([piece.pose for piece in pieces]).reshape(-1, 4, 4)
        self.placements = np.concatenate([self.placements, placements])
        self._mounts = np.concatenate([self._mounts, mounts])
        self._sizes = np.vstack([self._sizes, np.reshape([x.sizes for x in pieces], (-1, 5))])
        counts = [(len(x.vertices), x.is_splittable, x.is_close_fit) for x in pieces]
        self._counts = np.vstack([self._counts, np.array(counts, np.int64).reshape(-1, 3)])
        self._vertices = np.concatenate([self._vertices, *(x.vertices for x in pieces)])

        self.is_splittable, self.is_close_fit = self._counts[:, 1:].T.astype(bool)
        self.halves, (disc, ball) = self._sizes[:, :3], self._sizes[:, 3:].T
        self.radii = np.hypot(np.linalg.norm(self.halves, axis=1), disc) + ball
        self.is_box = (self._counts[:, 0] == 0) & (disc + ball == 0)
        ends = np.cumsum(self._counts[:, 0])
        spans = np.column_stack([ends - self._counts[:, 0], ends])
        self.arrays = kernel.Pieces(
            self.frames, self.placements, self._sizes, spans, self._vertices
        )
