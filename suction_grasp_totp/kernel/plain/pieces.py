"""The twins of cpp/pieces.hpp."""

from __future__ import annotations

import numpy as np

from ...validation import Array, Indices, Mask
from ..dynamics import Arm, Frame
from ..pieces import Pieces
from .dynamics import frame_poses

_PAIRS_PER_BATCH = 100_000


def joint_poses(arm: Arm, positions: Array, out: Array) -> None:
    """Each joint's frame is placed as any other frame is."""
    out[:], flat = np.eye(4), np.empty((len(out), 12))
    for joint in range(len(arm.roles)):
        frame_poses(arm, Frame(joint, np.append(np.eye(3), np.zeros(3))), positions, flat)
        out[:, joint, :3, :3], out[:, joint, :3, 3] = flat[:, :9].reshape(-1, 3, 3), flat[:, 9:]


def place_pairs(
    pieces: Pieces, poses: Array, pairs: Indices, rotations: Array, centers: Array
) -> None:
    """Both pieces are placed on the base first."""
    rotations[:], centers[:] = _relative(pieces, poses, *pairs)


def pair_gaps(pieces: Pieces, poses: Array, pairs: Indices, normals: Array, out: Array) -> None:
    """The gap is the centres' distance along the normal, less how far both pieces reach."""
    out[:] = _gaps(pieces, pairs[1], pairs[2], *_relative(pieces, poses, *pairs), normals)


def guess_planes(pieces: Pieces, poses: Array, pairs: Indices, gaps: Array, normals: Array) -> None:
    """The guess sees only the boxes around the pieces."""
    normals[:] = _guess(pieces, pairs[1], pairs[2], *_relative(pieces, poses, *pairs))
    pair_gaps(pieces, poses, pairs, normals, gaps)


def near_pairs(
    pieces: Pieces,
    poses: Array,
    windows: Indices,
    candidates: Indices,
    levels: Array,
    extra: Array,
    out: Mask,
) -> None:
    """A ball around a rules out most pairs, and then the plane that is guessed at the middle."""
    sizes = pieces.sizes
    radii = np.hypot(np.linalg.norm(sizes[:, :3], axis=1), sizes[:, 3]) + sizes[:, 4]
    extents = sizes[:, :3] + sizes[:, 3:4] * (1, 1, 0) + sizes[:, 4:]
    for batch in np.array_split(np.arange(len(windows)), 1 + out.size // _PAIRS_PER_BATCH):
        which, at = (x.ravel() for x in np.meshgrid(np.arange(len(out)), batch))
        columns, a, b = candidates[:, which]
        level = levels[at, columns] + extra[which]
        first, last = (_relative(pieces, poses, windows[at, x], a, b)[1] for x in (0, 2))
        ends = (
            np.linalg.norm(np.maximum(np.abs(x) - extents[b], 0), axis=1) for x in (first, last)
        )
        is_near = (sum(ends) - np.linalg.norm(last - first, axis=1)) / 2 - radii[a] <= level
        which, at, a, b, level = (x[is_near] for x in (which, at, a, b, level))
        start, middle, end = (_relative(pieces, poses, x, a, b) for x in windows[at].T)
        normals = _guess(pieces, a, b, *middle)
        out[which, at] = ~(
            np.minimum(*(_gaps(pieces, a, b, *x, normals) for x in (start, end))) > level
        )


def gap_slopes(
    arm: Arm,
    pieces: Pieces,
    poses: Array,
    pairs: Indices,
    points: Array,
    normals: Array,
    out: Array,
) -> None:
    """A joint that carries a moves the point with it, and one that carries b the other way."""
    at, a, b = pairs
    of_b = poses[at, pieces.frames[b]] @ pieces.placements[b]
    points = np.einsum("mij,mj->mi", of_b[:, :3, :3], points) + of_b[:, :3, 3]
    normals = np.einsum("mij,mj->mi", of_b[:, :3, :3], normals)
    carries = np.eye(len(arm.roles) + 1, len(arm.roles))
    for joint, (parent, _) in enumerate(arm.tree.links):
        carries[joint] += carries[parent]
    signs = carries[pieces.frames[a]] - carries[pieces.frames[b]]
    for joint, (_, slides) in enumerate(arm.tree.links):
        axis, origin = poses[at, joint, :3, 2], poses[at, joint, :3, 3]
        velocity = axis if slides else np.cross(axis, points - origin)
        if (column := arm.roles[joint, 0]) >= 0:
            out[:, column] += signs[:, joint] * arm.gearing[joint, 0] * (velocity * normals).sum(1)


def _relative(
    pieces: Pieces, poses: Array, at: Indices, a: Indices, b: Indices
) -> tuple[Array, Array]:
    of_a, of_b = (poses[at, pieces.frames[x]] @ pieces.placements[x] for x in (a, b))
    back = of_b[:, :3, :3].transpose(0, 2, 1)
    return back @ of_a[:, :3, :3], np.einsum("mij,mj->mi", back, (of_a - of_b)[:, :3, 3])


def _reach(pieces: Pieces, rows: Indices, directions: Array, as_box: bool) -> Array:
    sizes = pieces.sizes[rows]
    reach = (np.abs(directions) * sizes[:, :3]).sum(axis=1) + sizes[:, 4]
    reach += sizes[:, 3] * np.hypot(directions[:, 0], directions[:, 1])
    for row in () if as_box else np.unique(rows):
        if len(vertices := pieces.vertices[slice(*pieces.spans[row])]):
            reach[rows == row] = (directions[rows == row] @ vertices.T).max(axis=1)
    return np.asarray(reach)


def _gaps(
    pieces: Pieces,
    a: Indices,
    b: Indices,
    rotations: Array,
    centers: Array,
    normals: Array,
    as_box: bool = False,
) -> Array:
    own = np.einsum("mi,mij->mj", -normals, rotations)
    reach = _reach(pieces, a, own, as_box) + _reach(pieces, b, normals, as_box)
    return np.asarray((normals * centers).sum(axis=1) - reach)


def _guess(pieces: Pieces, a: Indices, b: Indices, rotations: Array, centers: Array) -> Array:
    """Return the best of the two boxes' axes, and of a line between near points of the boxes."""
    of_a, of_b, on_a = pieces.sizes[a, :3], pieces.sizes[b, :3], centers
    for _ in range(3):
        local = np.einsum("mi,mij->mj", np.clip(on_a, -of_b, of_b) - centers, rotations)
        on_a = centers + np.einsum("mij,mj->mi", rotations, np.clip(local, -of_a, of_a))
    line = on_a - np.clip(on_a, -of_b, of_b)
    length = np.linalg.norm(line, axis=1, keepdims=True)
    axes = np.array([*np.eye(3)[:, None] + 0 * line, *rotations.transpose(2, 0, 1)])
    axes *= np.where((axes * centers).sum(axis=2, keepdims=True) < 0, -1, 1)
    normals = np.array([np.where(length > 1e-9, line / (length + 1e-300), axes[0]), *axes])
    gaps = [_gaps(pieces, a, b, rotations, centers, x, as_box=True) for x in normals]
    return np.asarray(normals[np.argmax(gaps, axis=0), np.arange(len(a))])
