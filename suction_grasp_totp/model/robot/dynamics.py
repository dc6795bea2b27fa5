"""Joint torques and the wrench on a held body, from one pass of inverse dynamics."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pinocchio

from ... import kernel
from ...validation import Array
from .group import JointGroup
from .robot import Robot

#: A mass [kg], a centre of mass (3,) [m] and an inertia about it (3, 3) [kg m²].
MassProperties = tuple[float, Array, Array]


class Dynamics:
    """Inverse dynamics of a joint group that may carry a rigid body.

    Args:
        group: The joints that move.
        frame: The link that carries the bodies, or None.
        bodies: In `frame`. Each is carried alone, and has its own block of efforts.
        differences: Further blocks: by how much each of these changes the efforts, if it takes the
            place of the last of `bodies`.
    """

    def __init__(
        self,
        group: JointGroup,
        frame: str | None = None,
        bodies: Sequence[MassProperties] = (),
        differences: Sequence[MassProperties] = (),
    ) -> None:
        robot = group.robot
        # The tables of `kernel.Arm`: which column moves each joint, and which motor bears it.
        roles = np.full((len(robot.model_joints), 2), -1)
        gearing = np.column_stack([np.zeros(len(roles)), group.model_offset])
        for role, matrix in enumerate((group.to_model.T, group.to_loaded)):
            joints, sources = np.nonzero(matrix)
            roles[joints, role] = sources
            gearing[joints, 0] = matrix[joints, sources]
        self._arm = kernel.Arm(_tree(robot)[0], roles, gearing, len(group.loaded))

        # A row ends in 1 to count the arm's own torques. In a difference that cancels to 0.
        table = np.ones((len(bodies) + len(differences), 14))
        for row, body in zip(table, (*bodies, *differences), strict=True):
            row[:-1] = _linear_parameters(*body)
        if differences:
            table[len(bodies) :] -= table[len(bodies) - 1]
        self._held = kernel.Held(*_mount(robot, frame), table)

    def efforts(self, positions: Array, velocities: Array, accelerations: Array) -> Array:
        """Return, for states (n, d), each block's torques of the loaded joints and its wrench.

        The wrench is [fx, fy, fz, mx, my, mz] on the body, in its frame. With no body, there is one
        block, of torques alone.
        """
        states = np.array([positions, velocities, accelerations], dtype=float, order="C")
        return kernel.efforts(self._arm, self._held, states)

    def to_base(self, positions: Array, points: Array) -> Array:
        """Return where `points` (k, 3) of the frame are in the base, (3, k, n), at (n, d)."""
        arm, joint, placement = self._arm, self._held.joint, self._held.placement
        moved = np.repeat(points.T[:, :, None], len(positions), axis=2)
        while True:  # joint by joint towards the base; a placement is as `_flat` makes it
            moved = (placement[:9].reshape(3, 3) @ moved.reshape(3, -1)).reshape(moved.shape)
            moved += placement[9:, None, None]
            if joint < 0:
                return moved
            column, (multiplier, offset) = arm.roles[joint, 0], arm.gearing[joint]
            position = offset + (multiplier * positions[:, column] if column >= 0 else 0.0)
            (parent, slides), (x, y, _) = arm.tree.links[joint], moved
            if slides:
                moved[2] += position
            else:
                cosine, sine = np.cos(position), np.sin(position)
                moved[0], moved[1] = cosine * x - sine * y, sine * x + cosine * y
            joint, placement = parent, arm.tree.placements[joint]


@lru_cache(maxsize=8)
def _tree(robot: Robot) -> tuple[kernel.Tree, list[Any]]:
    """Return the model with every axis along z, and the turns (SE3) that this takes, base first."""
    model = robot.model
    data, neutral = model.createData(), np.zeros(model.nq)
    turns, links, placements, bodies = [pinocchio.SE3.Identity()], [], [], []
    for joint in range(1, model.njoints):  # each has one coordinate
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
            _linear_parameters(body.mass, body.lever @ turn, turn.T @ body.inertia @ turn)
        )
    tables = np.array(links, dtype=np.int64), np.array(placements), np.array(bodies)
    return kernel.Tree(*tables, robot.gravity), turns


@lru_cache(maxsize=8)
def _mount(robot: Robot, frame: str | None) -> tuple[int, Array]:
    """Return the tree's joint that carries a link, and the link's placement on it."""
    joint, placement = (0, pinocchio.SE3.Identity()) if frame is None else robot.mount(frame)
    return joint - 1, _flat(_tree(robot)[1][joint].inverse() * placement)


def _with_z_along(axis: Array) -> Array:
    """Return a rotation whose last column is a unit vector."""
    across = np.cross(np.eye(3)[np.abs(axis).argmin()], axis)
    across /= np.linalg.norm(across)
    return np.column_stack([across, np.cross(axis, across), axis])


def _flat(pose: Any) -> Array:
    """Return an SE3 as (12,): the rotation by rows, then the translation."""
    return np.concatenate([pose.rotation.ravel(), pose.translation])


def _linear_parameters(mass: float, center: Array, inertia: Array) -> Array:
    """Return (13,) the mass, its first moment and the inertia about the frame's origin."""
    first_moment = mass * center
    about_origin = (inertia + inertia.T) / 2 - first_moment[:, None] * center
    about_origin += (first_moment @ center) * np.eye(3)  # the parallel axis theorem
    return np.concatenate([[mass], first_moment, about_origin.ravel()])
