"""What a rigid body needs from the gripper, as matrices."""

import numpy as np

from ....validation import Array
from ..box import Body

#: A motion term is (a, α, ω ωᵀ): the origin's acceleration less gravity, the angular acceleration
#: and the products of the angular velocity, all in the gripper frame.
MOTION_TERMS = 15
# (3, 3, 3): `_LEVI_CIVITA @ b` is the matrix that takes a to a × b.
_LEVI_CIVITA = np.cross(np.eye(3)[:, None], np.eye(3))


def inertia_matrix(body: Body) -> Array:
    """Return M (6, 6) about the gripper frame's origin."""
    mass, center, inertia = body
    to_center = np.hstack([np.eye(3), _LEVI_CIVITA @ center])  # t + θ × p
    matrix = mass * to_center.T @ to_center
    matrix[3:, 3:] += inertia
    return np.asarray(matrix)


def wrench_matrix(body: Body) -> Array:
    """Return (6, MOTION_TERMS): from motion terms to the wrench that a rigid grasp applies."""
    matrix, axes = inertia_matrix(body), np.eye(3)
    # m ω × (ω × p) and ω × I ω, with I about the origin, by the entries of ω ωᵀ.
    first_moment = body.mass * body.center
    force = axes[:, :, None] * first_moment - first_moment[:, None, None] * axes
    moment = _LEVI_CIVITA @ matrix[3:, 3:]
    return np.hstack([matrix, np.concatenate([force, moment]).reshape(6, 9)])
