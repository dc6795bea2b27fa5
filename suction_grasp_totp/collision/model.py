"""Everything in one job that can touch, and which pairs of it are near each other."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..budget import require_work
from ..model.scene.shape import Shape
from ..validation import Array, Indices, Mask
from .frames import JointFrames
from .pairs import Pairs, PlacedPairs, Separation
from .pieces import piece_of
from .table import PieceTable

#: The work of measuring one pair [s].
WORK_PER_PAIR = 1e-5
_CURE = "Leave out the obstacles that are far away, simplify the meshes"


class Role(IntEnum):
    """What a body is."""

    LINK = 0
    #: The gripper's body, or something that is attached to a link. It may rest on an obstacle.
    TOOLING = 1
    #: The box that is carried. It may rest on an obstacle too.
    BOX = 2
    OBSTACLE = 3


class Body(NamedTuple):
    """Some named `shapes` that are fixed in a `link`, and the `padding` that they keep [m]."""

    name: str
    role: Role
    link: str
    shapes: Sequence[Shape]
    padding: float = 0.0


class CollisionModel:
    """The bodies of a job as convex pieces, and the pairs of them that must not touch.

    The bodies of the robot come first. Only those that a joint carries are judged against the
    obstacles. Two bodies on the same joint are never judged against each other.

    Attributes:
        is_judged: Whether each of the robot's bodies is judged against each body.
        overlaps: How deep each two of the robot's bodies may overlap [m].
        movers: The table's rows of the pieces that a joint carries.
    """

    def __init__(self, frames: JointFrames, bodies: Sequence[Body]) -> None:
        self.frames, self.bodies = frames, bodies
        self.names, self.roles = [x.name for x in bodies], np.array([x.role for x in bodies])
        self._padding = np.array([body.padding for body in bodies])
        mounts = {link: frames.mount(link) for link in {body.link for body in bodies}}
        self.body_frames = np.array([mounts[body.link][0] for body in bodies], np.intp)
        owners = np.repeat(np.arange(len(bodies)), [len(body.shapes) for body in bodies])
        carriers = zip(bodies, self.body_frames.tolist(), strict=True)
        pieces = [piece_of(x, as_hull=frame >= 0) for body, frame in carriers for x in body.shapes]
        placements = np.array([mounts[body.link][1] for body in bodies]).reshape(-1, 4, 4)
        self.table = PieceTable(pieces, self.body_frames[owners], owners, placements[owners])

        own = self.body_frames[self.roles != Role.OBSTACLE]
        self.is_judged = own[:, None] != self.body_frames
        self.overlaps = np.zeros((len(own), len(own)))
        is_obstacle = self.roles[owners] == Role.OBSTACLE
        self.movers = np.flatnonzero(self.table.frames >= 0)
        self._own, self._obstacles = np.flatnonzero(~is_obstacle), np.flatnonzero(is_obstacle)
        poses = self.table.poses[self._obstacles]
        reach = np.einsum(
            "mij,mj->mi", np.abs(poses[:, :3, :3]), self.table.extents[self._obstacles]
        )
        self._low, self._high = poses[:, :3, 3] - reach, poses[:, :3, 3] + reach
        self.skip(())

    @property
    def has_obstacles(self) -> bool:
        """Whether anything is judged against an obstacle."""
        return bool(self.is_judged[:, self.roles == Role.OBSTACLE].any())

    def skip(self, pairs: Iterable[tuple[int, int]]) -> None:
        """Stop judging some pairs of bodies."""
        for first, second in map(sorted, pairs):
            if first < len(self.is_judged):
                self.is_judged[first, second] = False
            if second < len(self.is_judged):
                self.is_judged[second, first] = False
        table, own = self.table, self._own
        owners, frames = table.owners[own], table.frames[own]
        # The piece that is farther out is a, so only b can be on the base and be a concave mesh.
        a, b = np.nonzero(self.is_judged[owners][:, owners] & (frames[:, None] > frames))
        self._own_pairs = np.array([a, b])

    def is_obstacle(self, pieces: Indices) -> Mask:
        """Return whether each of some pieces belongs to an obstacle."""
        return np.asarray(self.roles[self.table.owners[pieces]] == Role.OBSTACLE)

    def required(self, pairs: Pairs, clearance: Array | float = 0.0) -> Array:
        """Return the distances (m,) that pairs must keep, if obstacles need a `clearance` [m]."""
        owners, moves = self.table.owners, self.frames.moves[self.table.frames[pairs.a]]
        a, b = owners[pairs.a], np.minimum(owners[pairs.b], len(self.overlaps) - 1)
        from_obstacle = self._padding[a] + clearance * moves
        return np.where(self.is_obstacle(pairs.b), from_obstacle, -self.overlaps[a, b])

    def names_of(self, a: int, b: int) -> tuple[str, str]:
        """Return the names of the bodies that two pieces belong to."""
        return self.names[self.table.owners[a]], self.names[self.table.owners[b]]

    def place(self, pairs: Pairs, poses: Array) -> PlacedPairs:
        """Place pairs by the joints' frames `poses` (n, k + 1, 4, 4)."""
        count = len(pairs.at)
        require_work(count * WORK_PER_PAIR, f"measuring {count:,} pairs of shapes", _CURE)
        return PlacedPairs.at(self.table, pairs, poses)

    def near_obstacles(
        self, poses: Array, within: Array | float, movers: Indices | None = None
    ) -> Pairs:
        """Return the pairs with an obstacle that may be near on each interval between some poses.

        Args:
            poses: The joints' frames (n + 1, k + 1, 4, 4). Between two, each piece's centre is
                taken to move on a straight line.
            within: The distance that counts as near, beyond any padding [m]. It is broadcast to
                the shape (n, movers).
            movers: The pieces to consider. The default is all that move.
        """
        table, movers = self.table, self.movers if movers is None else movers
        centers, owners = self._centers(poses, movers), table.owners[movers]
        chords = np.linalg.norm(np.diff(centers, axis=0), axis=2)
        reach = within + chords / 2 + table.radii[movers] + self._padding[owners]
        widest = reach.max(axis=0)[:, None]
        low, high = centers.min(axis=0) - widest, centers.max(axis=0) + widest
        is_near = ((low[:, None] <= self._high) & (high[:, None] >= self._low)).all(axis=2)
        a, b = np.nonzero(is_near & self.is_judged[owners][:, table.owners[self._obstacles]])
        b = self._obstacles[b]
        of_b = table.poses[b]
        local = np.abs((centers[:, a] - of_b[:, :3, 3]).transpose(1, 0, 2) @ of_b[:, :3, :3])
        outside = np.maximum(local - table.extents[b, None], 0)
        distances = np.sqrt(np.einsum("mni,mni->nm", outside, outside))
        at, which = np.nonzero(distances[1:] + distances[:-1] <= 2 * reach[:, a])
        return Pairs(at, movers[a[which]], b[which])

    def near_itself(
        self, poses: Array, within: Array | float, movers: Indices | None = None
    ) -> Pairs:
        """Do as `near_obstacles` does within the robot. `within` is for each piece of a pair."""
        (a, b), centers = self._own_pairs, self._centers(poses, self._own)
        if movers is None:
            movers = self.movers
        else:
            a, b = self._own_pairs[:, np.isin(self._own_pairs, movers).any(axis=0)]
        reach = np.tile(self.table.radii[self._own], (len(poses) - 1, 1))
        reach[:, movers] += within
        apart = centers[:, a] - centers[:, b]
        squares, steps = np.einsum("nmi,nmi->nm", apart, apart), np.diff(apart, axis=0)
        # The least squared length of a vector that changes along a straight line.
        least = np.minimum(squares[1:], squares[:-1]) - np.einsum("nmi,nmi->nm", steps, steps) / 4
        at, which = np.nonzero(least <= (reach[:, a] + reach[:, b]) ** 2)
        return Pairs(at, a[which], b[which])

    def measure_near(
        self, pairs: Pairs, poses: Array, within: float
    ) -> tuple[PlacedPairs, Separation]:
        """Measure pairs at their poses, and return those `within` a distance beyond their padding.

        A mesh is split until its pieces fit it closely.
        """
        placed_parts, found_parts = [], []
        while True:
            placed = self.place(pairs, poses)
            levels = within + self.required(pairs)
            may_be_near = placed.gaps(placed.guessed_normals()) <= levels
            placed = placed.take(may_be_near)
            found = placed.measure()
            is_near, fits = (
                found.distances <= levels[may_be_near],
                self.table.is_close_fit[placed.pairs.b],
            )
            placed_parts.append(placed.take(is_near & fits))
            found_parts.append([field[is_near & fits] for field in found])
            if not (is_near & ~fits).any():
                break
            pairs = placed.pairs.take(is_near & ~fits).split(self.table)
        arrays = map(np.concatenate, zip(*(x[2:] for x in placed_parts), strict=True))
        whole = PlacedPairs(self.table, Pairs.join(*(x.pairs for x in placed_parts)), *arrays)
        return whole, Separation(*map(np.concatenate, zip(*found_parts, strict=True)))

    def obstacles_within(
        self, poses: Array, within: float, movers: Indices | None = None
    ) -> tuple[PlacedPairs, Separation]:
        """Return the pairs with an obstacle that are within a distance [m] at each pose."""
        pairs = self.near_obstacles(np.concatenate([poses, poses[-1:]]), within, movers)
        return self.measure_near(pairs, poses, within)

    def _centers(self, poses: Array, pieces: Indices) -> Array:
        """Return the centres (n, pieces, 3) of some pieces in the base frame."""
        carriers = poses[:, self.table.frames[pieces], :3]
        return np.asarray(np.einsum("npij,pj->npi", carriers, self.table.poses[pieces, :, 3]))
