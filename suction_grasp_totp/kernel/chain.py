"""The motion of the last frame of a chain of joints."""

from typing import NamedTuple

import numpy as np

from ..validation import Array
from .loading import compiled


class Chain(NamedTuple):
    """k joints, from the base outwards.

    Attributes:
        placements: (k + 1, 4, 4) of each joint on the one before, and of the frame on the last.
        axes: (k, 6) the linear and the angular velocity of a unit rate, in the joint's own frame.
            One of the two is zero.
        gravity: (3,) in the base frame [m/s²].
    """

    placements: Array
    axes: Array
    gravity: Array


def chain_motion(chain: Chain, states: Array, jacobians: Array | None = None) -> Array:
    """Return the frame's motion (n, 24) for positions, velocities and accelerations (3, n, k).

    The columns, all in the frame itself, are gravity's opposite, the acceleration of the origin,
    the angular acceleration, ω ωᵀ, the velocity of the origin and ω. `jacobians` (n, k, 6), if
    given, is filled with the last six for a unit rate of each joint.
    """
    terms = np.empty((states.shape[1], 24))
    compiled().chain_motion(chain, states, terms, jacobians)
    return terms
