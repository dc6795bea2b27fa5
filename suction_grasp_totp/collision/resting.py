"""The contacts of a box or a gripper that rests on something at the start or at the end."""

from __future__ import annotations

import numpy as np

from ..validation import Array
from .model import AROUND, CollisionModel, Role
from .pairs import Pairs

#: What is this close to an obstacle at an end, or this deep in it, rests on it [m].
CONTACT = 0.002
#: The contact may last until a point of the body has moved this far from that end [m].
RELEASE = 0.02
#: The least distance leaves the contact out for longer, or it would be that of the release [m].
UNREPORTED = 0.1
#: While it rests, the body may go this much deeper than it rests [m].
SINKING = 0.0005


class RestingContacts:
    """Finds the contacts at the joints' positions `ends` (2, d), and lets them last a little.

    Args:
        ends_at_rest: Whether the motion stops at its last point. If not, nothing rests there.

    Attributes:
        poses: The joints' frames (e, k + 1, 4, 4) at the one or two ends where something may rest.
    """

    def __init__(self, model: CollisionModel, ends: Array, ends_at_rest: bool) -> None:
        self._model, self.poses = model, model.frames.poses(ends if ends_at_rest else ends[:1])
        may_rest = model.candidates(model.pieces_of(Role.TOOLING, Role.BOX), AROUND)
        pairs, found = model.within(may_rest, self.poses, CONTACT)
        #: The least distance [m] that is allowed, by the end and the two bodies.
        self._floors = np.full((len(self.poses), *model.is_judged.shape), np.inf)
        floors = np.clip(found.distances, -CONTACT, 0.0) - SINKING
        owners = model.table.owners
        np.minimum.at(self._floors, (pairs.at, owners[pairs.a], owners[pairs.b]), floors)

    def floors(
        self, pairs: Pairs, poses: Array, travel: Array | None = None, release: float = RELEASE
    ) -> Array:
        """Return the least distance that each pair's contact allows, or infinity if none does.

        Args:
            travel: How much farther each pair's body may move [m], shape (..., m). The result has
                that shape, or else (m,).
            release: How far the body may move until the contact ends [m].
        """
        travel, owners = np.zeros(len(pairs)) if travel is None else travel, pairs.table.owners
        by_end, floors = (
            self._floors[:, owners[pairs.a], owners[pairs.b]],
            np.full_like(travel, np.inf),
        )
        if len(rows := np.flatnonzero(by_end.min(axis=0) < np.inf)):
            some = pairs.take(rows)
            left = release + 2 * self._model.required(some) - self.moved(some, poses)
            is_held = travel[..., None, rows] <= left
            floors[..., rows] = np.where(is_held, by_end[:, rows], np.inf).min(axis=-2)
        return floors

    def moved(self, pairs: Pairs, poses: Array) -> Array:
        """Return how far at most any point of each a is from its place at each end, (e, m) [m]."""
        table = pairs.table
        frames = table.frames[pairs.a]
        change = (poses[pairs.at, frames] - self.poses[:, frames]) @ table.placements[pairs.a]
        squares = np.einsum("emij,emij->emj", change, change)
        turn = np.sqrt(squares[..., :3].sum(axis=2) / 2)
        return np.asarray(np.sqrt(squares[..., 3]) + turn * table.radii[pairs.a])
