"""The room that each corner of a carried box has to sway in, at each step of its simulation."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...collision.pairs import Pairs
from ...collision.resting import CONTACT, RELEASE
from ...trajectory.playback import Playback
from ...validation import Array, Indices, Mask
from ..elastic_grasp.simulation import Run
from .constraint import CollisionConstraint

# One plane between the box and a near piece serves for about this long [s].
_PLANE_TIME = 0.004
# What pushes the box in a direction that has this cosine with the vertical can support it.
_UPWARD = 0.7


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


def room_around_box(
    rigid: CollisionConstraint,
    box: Indices,
    frame: str,
    run: Run,
    playback: Playback,
    within: float,
    sway: float,
) -> Room:
    """Return the corners that are `within` a distance [m] of what they must keep.

    Args:
        box: The box's piece (1,).
        frame: The gripper frame.
        run: Any run of the box's simulation along the playback.
        sway: The box's greatest sway [m], by which it may sink onto what it rests on at an end.
    """
    model, table, curve = rigid.model, rigid.model.table, playback.curve
    count, half = len(run.drive.loads), max(1, round(_PLANE_TIME / run.step / 2))
    times = playback.start + run.step * np.arange(count)
    # The box stands still from its arrival on, so later steps share that pose.
    moving = min(run.drive.arrival + 1, count)
    poses = model.frames.poses(curve.states(*curve.locate(times[:moving]), 1)[0])
    first = min(int(np.searchsorted(times, playback.since)), moving - 1)
    middles = np.append(np.arange(first, moving - 1, 2 * half), moving - 1)
    at_middles = poses[middles]

    spans = rigid.spans(playback)
    farthest = within + (spans.clearance if len(spans.edges) else 0.0)
    pairs = model.near_at(model.candidates(box), at_middles, farthest)
    pairs = pairs.take(~_rests(rigid, box, pairs, at_middles, sway))
    pairs, found = model.within(pairs, at_middles, farthest)

    # Neighbouring planes share a step, so nothing slips between them. The last serves to the end.
    starts = np.maximum(middles[pairs.at] - half, first)
    stops = np.where(
        pairs.at < len(middles) - 1, np.minimum(middles[pairs.at] + half + 1, count), count
    )
    normals = _best_planes(pairs, found.normals, poses, np.minimum([starts, stops - 1], moving - 1))
    planes = np.repeat(np.arange(len(starts)), stops - starts)
    steps = np.arange(len(planes)) + (stops - np.cumsum(stops - starts))[planes]
    pairs, normals = pairs.take(planes).moved_to(np.minimum(steps, moving - 1)), normals[planes]
    required = model.required(pairs, spans.clearance_at(times[steps]))

    # On the box's own axes, each normal points from the other piece to the box.
    is_a = pairs.a == box[0]
    on_box = np.where(
        is_a[:, None], np.einsum("mi,mij->mj", normals, pairs.placed(poses)[0]), -normals
    )
    in_frame = np.linalg.inv(model.frames.mount(frame)[1]) @ table.placements[box[0]]
    toward, corners = -on_box @ in_frame[:3, :3].T, run.drive.corners
    depths = toward @ corners.T
    gaps = pairs.gaps(poses, normals)[:, None] + depths.max(axis=1, keepdims=True) - depths
    rows, corner = np.nonzero(gaps - required[:, None] < within)
    directions = np.hstack([toward[rows], np.cross(corners[corner], toward[rows])])
    others = np.where(is_a, pairs.b, pairs.a)
    room = Room(steps[rows], others[rows], gaps[rows, corner], required[rows], directions)
    return room.take(np.argsort(room.steps, kind="stable"))


def _best_planes(pairs: Pairs, normals: Array, poses: Array, ends: Indices) -> Array:
    """Return the normals (m, 3) that leave the most room at both `ends` (2, m) of each pair's time.

    As the box passes an edge, that is the normal at the closer end, and not the one at the middle.
    """
    both = [pairs.moved_to(end) for end in ends]
    tried = np.array([normals, *(end.guess(poses)[1] for end in both)])
    room = [np.minimum(*(end.gaps(poses, x) for end in both)) for x in tried]
    return np.asarray(tried[np.argmax(room, axis=0), np.arange(len(pairs))])


def _rests(
    rigid: CollisionConstraint, box: Indices, pairs: Pairs, poses: Array, sway: float
) -> Mask:
    """Return whether the box of each pair is near an end, and rests on the other piece there.

    It also rests on what is beneath it, if it could sag onto that.
    """
    model, resting = rigid.model, rigid.resting
    near, found = model.within(model.candidates(box, own=False), resting.poses, CONTACT + sway)
    normals = np.einsum("mij,mj->mi", model.table.placements[near.b, :3, :3], found.normals)
    near = near.take((normals @ model.frames.upward > _UPWARD) | (found.distances <= CONTACT))
    is_support = np.zeros((2, len(model.names)), dtype=bool)
    is_support[near.at, model.table.owners[near.b]] = True
    is_at_end = resting.moved(pairs, poses) <= RELEASE + 2 * (sway + model.required(pairs))
    return np.asarray((is_support[:, model.table.owners[pairs.b]] & is_at_end).any(axis=0))
