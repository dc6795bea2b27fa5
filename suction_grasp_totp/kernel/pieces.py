"""Place the convex pieces on a robot and around it, and bound the distances of pairs of them.

`poses` (n, k + 1, 4, 4) holds the frames of k joints at n samples, and then the base as frame -1.
Each of m pairs has a sample `at`, a piece `a` and a piece `b`. Its normal is a unit vector from b
to a, in the frame of b.
"""

from typing import NamedTuple

import numpy as np

from ..validation import Array, Indices, Mask
from .dynamics import Arm
from .loading import loops


class Pieces(NamedTuple):
    """p convex pieces. Each is a hull, or a box that is swept by a disc about z and by a ball.

    Attributes:
        frames: (p,) the joint that carries each, or -1.
        placements: (p, 4, 4) on that joint.
        sizes: (p, 5) the box's half edges, and the radii of the disc and the ball. A hull has the
            box around it.
        spans: (p, 2) a hull's first row of `vertices` (v, 3), and the row after its last.
    """

    frames: Indices
    placements: Array
    sizes: Array
    spans: Indices
    vertices: Array


def joint_poses(arm: Arm, positions: Array) -> Array:
    """Return the `poses` at some positions (n, d)."""
    poses = np.empty((len(positions), len(arm.roles) + 1, 4, 4))
    loops().joint_poses(arm, np.ascontiguousarray(positions, float), poses)
    return poses


def place_pairs(pieces: Pieces, poses: Array, pairs: Indices) -> tuple[Array, Array]:
    """Return for pairs (3, m) the rotation (m, 3, 3) and the centre (m, 3) of a in b's frame."""
    rotations, centers = np.empty((pairs.shape[1], 3, 3)), np.empty((pairs.shape[1], 3))
    loops().place_pairs(pieces, poses, pairs, rotations, centers)
    return rotations, centers


def pair_gaps(pieces: Pieces, poses: Array, pairs: Indices, normals: Array) -> Array:
    """Return the room (m,) between pairs (3, m) along their normals (m, 3) [m].

    That is a lower bound on the distance for any normal.
    """
    gaps = np.empty(pairs.shape[1])
    loops().pair_gaps(pieces, poses, pairs, normals, gaps)
    return gaps


def guess_planes(pieces: Pieces, poses: Array, pairs: Indices) -> tuple[Array, Array]:
    """Return `pair_gaps` (m,) for normals (m, 3) that are good for most pairs, and those."""
    gaps, normals = np.empty(pairs.shape[1]), np.empty((pairs.shape[1], 3))
    loops().guess_planes(pieces, poses, pairs, gaps, normals)
    return gaps, normals


def near_pairs(
    pieces: Pieces, poses: Array, windows: Indices, candidates: Indices, levels: Array, extra: Array
) -> Mask:
    """Return which candidates may be near on each of w intervals, shape (c, w).

    A pair is not near if one plane in b's frame keeps it farther apart at both ends of an interval.

    Args:
        windows: (w, 3) the samples at each interval's start, middle and end.
        candidates: (3, c) the column of `levels` (w, g), the piece a and the piece b.
        extra: (c,) is added to the level, to give the distance that counts as near [m].
    """
    is_near = np.zeros((candidates.shape[1], len(windows)), dtype=bool)
    loops().near_pairs(pieces, poses, windows, candidates, levels, extra, is_near)
    return is_near


def gap_slopes(
    arm: Arm, pieces: Pieces, poses: Array, pairs: Indices, points: Array, normals: Array, d: int
) -> Array:
    """Return how the d columns of a position move each pair's point along its normal, (m, d).

    The `points` (m, 3) are fixed in a. They are given in b's frame, and seen from there.
    """
    slopes = np.zeros((pairs.shape[1], d))
    loops().gap_slopes(arm, pieces, poses, pairs, points, normals, slopes)
    return slopes
