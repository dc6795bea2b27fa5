"""Everything in one job that can touch, and which pairs of it are near each other."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from .. import kernel
from ..model.scene.shape import Shape
from ..progress import checkpoint
from ..validation import Array, Indices, Mask
from .frames import JointFrames
from .pairs import Pairs, Separation
from .pieces import piece_of
from .table import PieceTable


class Role(IntEnum):
    """What a body is."""

    LINK = 0
    #: The gripper's body, or something that is attached to a link. It may rest on an obstacle.
    TOOLING = 1
    #: The box that is carried. It may rest on an obstacle too.
    BOX = 2
    #: A link that is fixed to the base and is no part of the arm, such as a table or a fence.
    FIXTURE = 3
    OBSTACLE = 4


#: The roles of what moves with the robot or is its base, and of what stands around it.
OWN, AROUND = (Role.LINK, Role.TOOLING, Role.BOX), (Role.FIXTURE, Role.OBSTACLE)


class Body(NamedTuple):
    """Some named `shapes` that are fixed in a `link`, and the `padding` that they keep [m]."""

    name: str
    role: Role
    link: str
    shapes: Sequence[Shape]
    padding: float = 0.0


class Candidates(NamedTuple):
    """c pairs of pieces that are judged, as `kernel.near_pairs` takes them.

    Attributes:
        rows: A column of the levels, the piece a and the piece b, shape (3, c). `near` has a level
            for each frame of a with each frame of b, and then one for that frame with obstacles.
        extra: The distance (c,) that each pair must keep in any case [m].
    """

    rows: Indices
    extra: Array

    def take(self, which: Mask) -> Candidates:
        """Return some of the candidates."""
        return Candidates(np.ascontiguousarray(self.rows[:, which]), self.extra[which])


class CollisionModel:
    """The bodies of a job as convex pieces, and the pairs of them that must not touch.

    The bodies of the robot come first. Only those that a joint carries are judged against the
    obstacles. Two bodies on the same joint are never judged against each other.

    Attributes:
        is_judged: Whether each of the robot's bodies is judged against each body.
        keeps_clearance: Whether each of those pairs must keep a free curve's clearance.
        overlaps: How deep each of those pairs may overlap [m].
        reach: How far the pieces on each frame reach from its origin, shape (k + 1,) [m].
    """

    def __init__(self, frames: JointFrames, bodies: Sequence[Body]) -> None:
        self.frames, self.bodies = frames, bodies
        self.names, self.roles = [x.name for x in bodies], np.array([x.role for x in bodies])
        self._padding = np.array([body.padding for body in bodies])
        mounts = {link: frames.mount(link) for link in {body.link for body in bodies}}
        self.body_frames = np.array([mounts[body.link][0] for body in bodies], np.intp)
        owners = np.repeat(np.arange(len(bodies)), [len(body.shapes) for body in bodies])
        joints = frames.poses(np.zeros((1, frames.columns)))[0, :-1, :, 3][frames.parents < 0]
        seen = {link: (joints @ np.linalg.inv(x).T)[:, :3] for link, (_, x) in mounts.items()}
        pieces = [
            piece_of(shape, mounts[body.link][0] >= 0, seen[body.link])
            for body in bodies
            for shape in body.shapes
        ]
        placements = np.array([mounts[body.link][1] for body in bodies]).reshape(-1, 4, 4)
        self.table = PieceTable(pieces, self.body_frames[owners], owners, placements[owners])

        own = self.body_frames[np.isin(self.roles, OWN)]
        self.is_judged = own[:, None] != self.body_frames
        self.keeps_clearance = frames.moves[own, None] & np.isin(self.roles, AROUND)
        self.overlaps = np.zeros(self.is_judged.shape)
        self._owners = owners  # of the pieces that are whole shapes
        table, self.reach = self.table, np.zeros(len(frames.moves))
        reach = np.linalg.norm(table.placements[:, :3, 3], axis=1) + table.radii
        np.maximum.at(self.reach, table.frames, np.where(table.frames < 0, 0.0, reach))

    def skip(self, pairs: Iterable[tuple[int, int]]) -> None:
        """Stop judging some pairs of bodies."""
        for first, second in map(sorted, pairs):
            if first < len(self.is_judged):
                self.is_judged[first, second] = False
            if second < len(self.is_judged):
                self.is_judged[second, first] = False

    def pieces_of(self, *roles: Role) -> Indices:
        """Return the pieces of the bodies that have some roles."""
        return np.flatnonzero(np.isin(self.roles, roles)[self._owners])

    def candidates(
        self, involving: Indices | None = None, against: Sequence[Role] = tuple(Role)
    ) -> Candidates:
        """Return the judged pairs whose b has one of some roles, or only those of some pieces."""
        owners, frames = self._owners, self.body_frames[self._owners]
        movers, is_wanted = np.flatnonzero(frames >= 0), np.zeros(len(Role), dtype=bool)
        is_wanted[list(against)] = True
        # The piece that is farther out is a, so only b can be on the base and be a concave mesh.
        is_pair = self.is_judged[owners[movers]][:, owners] & (frames[movers, None] > frames)
        is_pair &= is_wanted[self.roles[owners]]
        if involving is not None:
            is_involved = np.zeros(len(owners), dtype=bool)
            is_involved[involving] = True
            is_pair &= is_involved[movers, None] | is_involved
        a, b = np.nonzero(is_pair)
        a, count = movers[a], len(self.reach)
        of_b = np.where(self.is_obstacle(b), count, frames[b] % count)  # the base is the last frame
        columns = frames[a] * (count + 1) + of_b
        pairs = Pairs(self.table, np.array([columns, a, b]))
        return Candidates(pairs.rows, self.required(pairs))

    def is_obstacle(self, pieces: Indices) -> Mask:
        """Return whether each of some pieces belongs to an obstacle or a fixture."""
        return np.asarray(self.roles[self.table.owners[pieces]] >= Role.FIXTURE)

    def required(self, pairs: Pairs, clearance: Array | float = 0.0) -> Array:
        """Return the distances (m,) that pairs must keep, if obstacles need a `clearance` [m]."""
        a, b = self.table.owners[pairs.rows[1:]]
        padding = self._padding[a] * (self.roles[b] == Role.OBSTACLE)
        return np.asarray(padding + clearance * self.keeps_clearance[a, b] - self.overlaps[a, b])

    def names_of(self, a: int, b: int) -> tuple[str, str]:
        """Return the names of the bodies that two pieces belong to."""
        return self.names[self.table.owners[a]], self.names[self.table.owners[b]]

    def near(
        self,
        candidates: Candidates,
        poses: Array,
        windows: Indices,
        to_obstacles: Array | float,
        to_itself: float,
        slack: Array | None = None,
    ) -> Pairs:
        """Return the candidates that may come near on each of w intervals.

        Args:
            poses: The joints' frames (n, k + 1, 4, 4) at some samples.
            windows: The samples (w, 3) at each interval's start, middle and end.
            to_obstacles: The distance that counts as near beyond what a pair requires, for all
                intervals or for each [m]. `to_itself` is that within the robot.
            slack: What is added to both for each two frames, shape (w, k + 1, k + 1) [m].
        """
        is_near = self.may_be_near(candidates, poses, windows, to_obstacles, to_itself, slack)
        which, at = np.divmod(np.flatnonzero(is_near), len(windows))
        rows = candidates.rows[:, which]
        rows[0] = at
        return Pairs(self.table, rows)

    def may_be_near(
        self,
        candidates: Candidates,
        poses: Array,
        windows: Indices,
        to_obstacles: Array | float,
        to_itself: float,
        slack: Array | None = None,
    ) -> Mask:
        """Return what `near` finds as a flag (c, w) for each candidate and interval."""
        count = len(self.reach)
        levels = np.full((len(windows), count, count + 1), to_itself, dtype=float)
        levels[..., -1] = np.reshape(to_obstacles, (-1, 1))
        if slack is not None:
            levels += slack[..., [*range(count), -1]]
        pieces, (rows, extra) = self.table.arrays, candidates
        return kernel.near_pairs(
            pieces, poses, windows, rows, levels.reshape(len(windows), -1), extra
        )

    def near_at(self, candidates: Candidates, poses: Array, distance: float) -> Pairs:
        """Return the candidates that may be within a distance [m] of their limits at each pose."""
        windows = np.arange(len(poses)).repeat(3).reshape(-1, 3)
        return self.near(candidates, poses, windows, distance, distance)

    def within(
        self, candidates: Candidates | Pairs, poses: Array, distance: float
    ) -> tuple[Pairs, Separation]:
        """Return and measure the pairs that are within a distance [m] of what they must keep.

        Candidates are tried at each pose. A mesh is split until its pieces fit it closely.
        """
        pairs = (
            candidates
            if isinstance(candidates, Pairs)
            else self.near_at(candidates, poses, distance)
        )
        kept, separations = [], []
        while True:
            found = pairs.measure(poses)
            is_near = found.distances <= distance + self.required(pairs)
            fits = self.table.is_close_fit[pairs.b]
            kept.append(pairs.take(is_near & fits))
            separations.append(found.take(is_near & fits))
            if not (is_near & ~fits).any():
                fields = map(np.concatenate, zip(*separations, strict=True))
                return kept[0].join(*kept[1:]), Separation(*fields)
            checkpoint("checking for collisions", 0.0)
            pairs = pairs.take(is_near & ~fits).split()
