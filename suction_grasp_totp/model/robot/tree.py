"""Convert a Pinocchio model to the tables that the kernel's batched loops read."""

from __future__ import annotations

from typing import Any

import numpy as np
import pinocchio

from ... import kernel
from ...validation import Array


class KinematicTree:
    """A Pinocchio model with one coordinate a joint, turned so that every joint's axis is z."""

    def __init__(self, model: Any) -> None:
        data, neutral = model.createData(), np.zeros(model.nq)
        turns, links, placements, bodies = [pinocchio.SE3.Identity()], [], [], []
        for joint in range(1, model.njoints):
            jacobian = pinocchio.computeJointJacobian(model, data, neutral, joint).reshape(6, -1)
            linear, angular = jacobian[:, joint - 1].reshape(2, 3)
            parent, slides = model.parents[joint], not angular.any()
            turns.append(pinocchio.SE3(_with_z_along(linear if slides else angular), np.zeros(3)))
            links.append((parent - 1, slides))
            placements.append(
                _flat(turns[parent].inverse() * model.jointPlacements[joint] * turns[joint])
            )
            body, turn = model.inertias[joint], turns[joint].rotation
            bodies.append(
                inertial_parameters(body.mass, body.lever @ turn, turn.T @ body.inertia @ turn)
            )
        tables = np.array(links, dtype=np.int64), np.array(placements), np.array(bodies)
        self._tree, self._turns = kernel.Tree(*tables, np.array(model.gravity.linear)), turns

    def arm(self, to_model: Array, offset: Array, to_loaded: Array | None = None) -> kernel.Arm:
        """Return the tree as it is driven by d columns of joint states.

        Args:
            to_model: The model's k coordinates are `positions @ to_model + offset`. Shape (d, k).
            to_loaded: The matrix (k, motors) that gathers the torques which are wanted.
        """
        to_loaded = np.zeros((len(offset), 0)) if to_loaded is None else to_loaded
        roles = np.full((len(offset), 2), -1)
        gearing = np.column_stack([np.zeros(len(offset)), offset])
        for role, matrix in enumerate((to_model.T, to_loaded)):
            joints, sources = np.nonzero(matrix)
            roles[joints, role] = sources
            gearing[joints, 0] = matrix[joints, sources]
        return kernel.Arm(self._tree, roles, gearing, to_loaded.shape[1])

    def frame(self, joint: int, placement: Any) -> kernel.Frame:
        """Return the frame that has a `placement` (SE3) on one of the model's joints."""
        return kernel.Frame(joint - 1, _flat(self._turns[joint].inverse() * placement))


def inertial_parameters(mass: float, center: Array, inertia: Array) -> Array:
    """Return a body's mass, first moment and inertia about the frame's origin, as 13 numbers."""
    first_moment = mass * center
    about_origin = (inertia + inertia.T) / 2 - first_moment[:, None] * center
    about_origin += (first_moment @ center) * np.eye(3)  # the parallel axis theorem
    return np.concatenate([[mass], first_moment, about_origin.ravel()])


def _with_z_along(axis: Array) -> Array:
    """Return a rotation whose last column is the unit vector `axis`."""
    across = np.cross(np.eye(3)[np.abs(axis).argmin()], axis)
    across /= np.linalg.norm(across)
    return np.column_stack([across, np.cross(axis, across), axis])


def _flat(pose: Any) -> Array:
    """Return an SE3 as 12 numbers: the rotation by rows, and then the translation."""
    return np.concatenate([pose.rotation.ravel(), pose.translation])
