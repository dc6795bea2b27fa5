"""Kinematics and inverse dynamics of a tree of joints that may hold some bodies.

A placement is 12 numbers: a rotation by rows, then a translation. A body is 13: its mass, its first
moment, and its inertia about the frame's origin by rows. Efforts are linear in these.
"""

from typing import NamedTuple

import numpy as np

from ..validation import Array, Indices
from .loading import loops


class Tree(NamedTuple):
    """k joints, each after its parent. Each turns about its frame's z axis, or slides along it.

    Attributes:
        links: (k, 2) the parent, or -1 for the base, and 1 if the joint slides.
        placements: (k, 12) on the parent.
        bodies: (k, 13).
        gravity: (3,) in the base frame [m/s²].
    """

    links: Indices
    placements: Array
    bodies: Array
    gravity: Array


class Arm(NamedTuple):
    """How a tree's joints follow the columns of a state, and load `loaded` motors.

    Attributes:
        roles: (k, 2) each joint's column and its motor; -1 for none.
        gearing: (k, 2) a joint's position is the first times its column's, plus the second. Its
            motor bears the first times its torque.
    """

    tree: Tree
    roles: Indices
    gearing: Array
    loaded: int


class Frame(NamedTuple):
    """A frame that has a `placement` (12,) on a `joint`, or on the base for -1."""

    joint: int
    placement: Array


class Held(NamedTuple):
    """Bodies in a frame that has a `placement` (12,) on a `joint`, or on the base for -1.

    `bodies` (m, 14) end in 1 if the torques are to include the arm's own, and in 0 otherwise.
    """

    joint: int
    placement: Array
    bodies: Array


def efforts(arm: Arm, held: Held, states: Array) -> Array:
    """Return for `states` (3, n, d), with each body in turn, the torques and the wrench on it.

    That is (n, m (loaded + 6)), or (n, loaded) with no body.
    """
    count = len(held.bodies)
    result = np.empty((states.shape[1], count * (arm.loaded + 6) if count else arm.loaded))
    loops().efforts(arm, held, states, result)
    return result


def frame_poses(arm: Arm, frame: Frame, positions: Array) -> Array:
    """Return the frame's placements (n, 12) on the base, at `positions` (n, d)."""
    result = np.empty((len(positions), 12))
    loops().frame_poses(arm, frame, np.ascontiguousarray(positions, float), result)
    return result


def frame_rates(arm: Arm, frame: Frame, states: Array) -> Array:
    """Return the frame's twist and acceleration (n, 12) on its own axes, for `states` (3, n, d)."""
    result = np.empty((states.shape[1], 12))
    loops().frame_rates(arm, frame, states, result)
    return result
