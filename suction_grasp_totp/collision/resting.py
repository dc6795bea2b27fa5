"""The contacts of a box or a gripper that rests on something at the start or at the end."""

from __future__ import annotations

import numpy as np

from ..validation import Array, Indices
from .model import CollisionModel, Role
from .pairs import Pairs

#: What is this close to an obstacle at an end, or this deep in it, rests on it [m].
CONTACT = 0.002
#: The contact may last until a point of the body has moved this far from that end [m].
RELEASE = 0.02
# Meanwhile the body may go this much deeper than it rests [m].
_SINKING = 0.0005


class RestingContacts:
    """Finds the contacts at the joints' positions `ends` (2, d), and lets them last a little.

    Attributes:
        poses: The joints' frames (2, k + 1, 4, 4) at the ends.
    """

    def __init__(self, model: CollisionModel, ends: Array) -> None:
        self._model, self.poses, table = model, model.frames.poses(ends), model.table
        may_rest = model.movers[model.roles[table.owners[model.movers]] != Role.LINK]
        placed, found = model.obstacles_within(self.poses, CONTACT, may_rest)
        #: The least distance [m] that is allowed, by the end and the two bodies.
        self._floors: dict[tuple[int, int, int], float] = {}
        for end, a, b, distance in zip(*placed.pairs, found.distances.tolist(), strict=True):
            key = (end, table.owners[a], table.owners[b])
            floor = min(max(distance, -CONTACT), 0.0) - _SINKING
            self._floors[key] = min(self._floors.get(key, 0.0), floor)

    def floors(self, pairs: Pairs, poses: Array, travel: Array | float = 0.0) -> Array:
        """Return the least distance (m,) that each pair's contact allows, or infinity if none does.

        Args:
            poses: The joints' frames that `pairs.at` indexes.
            travel: The contact must also hold if the body moves on by this much [m].
        """
        floors, owners = np.full(len(pairs.at), np.inf), self._model.table.owners
        for (end, a, b), floor in self._floors.items():
            if len(own := np.flatnonzero((owners[pairs.a] == a) & (owners[pairs.b] == b))):
                some = pairs.take(own)
                release = RELEASE + 2 * self._model.required(some)
                moved = (
                    self.moved(end, some.a, poses, some.at)
                    + np.broadcast_to(travel, len(floors))[own]
                )
                own = own[moved <= release]
                floors[own] = np.minimum(floors[own], floor)
        return floors

    def moved(self, end: int, pieces: Indices, poses: Array, at: Indices) -> Array:
        """Return a bound (m,) on how far any point of some pieces is from its place at an end."""
        table = self._model.table
        frames = table.frames[pieces]
        change = (poses[at, frames] - self.poses[end, frames]) @ table.poses[pieces]
        turn = np.sqrt(np.einsum("mij,mij->m", change[:, :3, :3], change[:, :3, :3]) / 2)
        return np.asarray(np.linalg.norm(change[:, :3, 3], axis=1) + turn * table.radii[pieces])
