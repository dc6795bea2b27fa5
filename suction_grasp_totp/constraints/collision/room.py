"""The room that each corner of a carried box has to sway in, at each step of its simulation."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...collision.model import AROUND
from ...collision.pairs import Pairs
from ...collision.resting import CONTACT, SINKING
from ...trajectory.playback import Playback
from ...validation import Array, Indices, Mask
from ..elastic_grasp.simulation import Run
from .constraint import CollisionConstraint

# One plane between the box and a near piece serves for about this long [s].
_PLANE_TIME = 0.004
# Two directions whose cosine is above this are alike.
_ALIKE = 0.7


class Room(NamedTuple):
    """m pairs of a corner of the box and a plane behind which a piece lies, in order of time.

    Attributes:
        steps: The step of the simulation (m,).
        pieces: The piece (m,) behind each plane.
        gaps: The distance (m,) of the rigidly held corner from the plane [m].
        required: The distance (m,) that it must keep [m].
        directions: The rows (m, 6) that take the box's displacement to the corner's toward it.
    """

    steps: Indices
    pieces: Indices
    gaps: Array
    required: Array
    directions: Array

    @property
    def widths(self) -> Array:
        """How far each corner may sway toward its plane [m]."""
        return self.gaps - self.required

    def take(self, which: Indices | Mask) -> Room:
        """Return some of the rows."""
        return Room._make(field[which] for field in self)


class SwayingBox(NamedTuple):
    """The box's `piece` (1,) in the model of the `rigid` constraint, and the gripper's `frame`."""

    rigid: CollisionConstraint
    piece: Indices
    frame: str

    def room(
        self, run: Run, playback: Playback, within: float, sway: float, release: float
    ) -> Room:
        """Return the corners that are `within` a distance [m] of what they must keep.

        Args:
            run: Any run of the box's simulation along the playback.
            sway: Its greatest sway [m], by which it may sink onto what it rests on at an end.
            release: How far it moves until it no longer rests [m].
        """
        model, curve, count = self.rigid.model, playback.curve, len(run.drive.loads)
        times, spans = playback.start + run.step * np.arange(count), self.rigid.spans(playback)
        # The gripper stands still from its arrival on, so later steps share that pose.
        poses = model.frames.poses(curve.states_at(times[: run.drive.arrival + 1], 1)[0])
        last, half = len(poses) - 1, max(1, round(_PLANE_TIME / run.step / 2))
        first = min(int(np.searchsorted(times, playback.since)), last)
        middles = np.append(np.arange(first, last, 2 * half), last)
        windows = np.clip(middles[:, None] + (-half, 0, half), first, last)
        farthest = within + (spans.clearance if len(spans.edges) else 0.0)
        pairs, normals = self._planes(poses, windows, farthest, sway, release)

        # Neighbouring planes share a step, so nothing slips between them. The last one lasts.
        starts, stops = windows[pairs.at, 0], windows[pairs.at, 2] + 1
        stops[pairs.at == len(windows) - 1] = count
        planes = np.repeat(np.arange(len(starts)), stops - starts)
        steps = np.arange(len(planes)) + (stops - np.cumsum(stops - starts))[planes]
        pairs, normals = pairs.take(planes).moved_to(np.minimum(steps, last)), normals[planes]
        clearance = spans.clearance_at(times[steps])
        floors = np.where(clearance > 0, np.inf, self.rigid.resting.floors(pairs, poses))
        nearest = pairs.gaps(poses, normals)
        # A box that rests against a wall may sway into it only if it has no room at all.
        floors = np.maximum(floors, nearest - SINKING)
        required = np.minimum(model.required(pairs, clearance), floors)

        toward, corners = self._toward(pairs, poses, normals), run.drive.corners
        depths = toward @ corners.T
        gaps = nearest[:, None] + depths.max(axis=1, keepdims=True) - depths
        rows, corner = np.nonzero(gaps - required[:, None] < within)
        directions = np.hstack([toward[rows], np.cross(corners[corner], toward[rows])])
        others = np.where(pairs.a == self.piece, pairs.b, pairs.a)
        room = Room(steps[rows], others[rows], gaps[rows, corner], required[rows], directions)
        return room.take(np.argsort(room.steps, kind="stable"))

    def _planes(
        self, poses: Array, windows: Indices, distance: float, sway: float, release: float
    ) -> tuple[Pairs, Array]:
        """Return the pairs that come within a distance [m] in each window, and their normals."""
        model, middles = self.rigid.model, poses[windows[:, 1]]
        pairs = model.near(model.candidates(self.piece), poses, windows, distance, distance)
        pairs, found = model.within(pairs, middles, distance + self._farthest_move(poses, windows))
        is_judged = ~self._rests(pairs, found.normals, middles, sway, release)
        pairs, ends = pairs.take(is_judged), windows[pairs.at[is_judged], ::2].T
        return pairs, _best_planes(pairs, found.normals[is_judged], poses, ends)

    def _farthest_move(self, poses: Array, windows: Indices) -> float:
        """Return about how far the box moves between the middle of a window and an end [m]."""
        model = self.rigid.model
        frame = model.table.frames[self.piece[0]]
        change = np.diff(poses[windows, frame], axis=1)
        turn = np.linalg.norm(change[..., :3, :3], axis=(2, 3)) * model.reach[frame]
        return float((np.linalg.norm(change[..., :3, 3], axis=2) + turn).max())

    def _toward(self, pairs: Pairs, poses: Array, normals: Array) -> Array:
        """Return the directions (m, 3) from the box to the other piece, in the gripper frame."""
        model = self.rigid.model
        as_a = -np.einsum("mi,mij->mj", normals, pairs.placed(poses)[0])
        on_box = np.where((pairs.a == self.piece)[:, None], as_a, normals)
        box_axes = model.table.placements[self.piece[0], :3, :3]
        return np.asarray(on_box @ box_axes.T @ model.frames.mount(self.frame)[1][:3, :3])

    def _rests(
        self, pairs: Pairs, normals: Array, poses: Array, sway: float, release: float
    ) -> Mask:
        """Return whether the box of each pair is near an end, and above what it may sag onto there.

        The walls of a bin that it stands in face another way, so they still count.
        """
        model, resting, table = self.rigid.model, self.rigid.resting, pairs.table
        candidates = model.candidates(self.piece, AROUND)
        near, found = model.within(candidates, resting.poses, CONTACT + sway)
        at_ends, now = (
            np.einsum("mij,mj->mi", table.placements[b, :3, :3], x)
            for b, x in ((near.b, found.normals), (pairs.b, normals))
        )
        supports = at_ends @ model.frames.upward > _ALIKE
        near, at_ends = near.take(supports), at_ends[supports]
        is_at_end = resting.moved(pairs, poses) <= release + 2 * (sway + model.required(pairs))
        is_same = (table.owners[near.b, None] == table.owners[pairs.b]) & (at_ends @ now.T > _ALIKE)
        return np.asarray((is_same & is_at_end[near.at]).any(axis=0))


def _best_planes(pairs: Pairs, normals: Array, poses: Array, ends: Indices) -> Array:
    """Return the normals (m, 3) that leave the most room at both `ends` (2, m) of each pair's time.

    As the box passes an edge, that is the normal at the closer end, and not the one at the middle.
    """
    both = [pairs.moved_to(end) for end in ends]
    tried = np.array([normals, *(end.guess(poses)[1] for end in both)])
    room = [np.minimum(*(end.gaps(poses, x) for end in both)) for x in tried]
    return np.asarray(tried[np.argmax(room, axis=0), np.arange(len(pairs))])
