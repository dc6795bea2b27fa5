"""Joint torques and the wrench on a held body, from one pass of inverse dynamics."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pinocchio

from ... import kernel
from ...validation import Array
from .group import JointGroup
from .tree import inertial_parameters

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
        self._arm = robot.tree.arm(group.to_model, group.model_offset, group.to_loaded)

        # A row ends in 1 to count the arm's own torques. In a difference that cancels to 0.
        table = np.ones((len(bodies) + len(differences), 14))
        for row, body in zip(table, (*bodies, *differences), strict=True):
            row[:-1] = inertial_parameters(*body)
        if differences:
            table[len(bodies) :] -= table[len(bodies) - 1]
        mount = (0, pinocchio.SE3.Identity()) if frame is None else robot.mount(frame)
        self._held = kernel.Held(*robot.tree.frame(*mount), table)

    def efforts(self, positions: Array, velocities: Array, accelerations: Array) -> Array:
        """Return, for states (n, d), each block's torques of the loaded joints and its wrench.

        The wrench is [fx, fy, fz, mx, my, mz] on the body, in its frame. With no body, there is one
        block, of torques alone.
        """
        states = np.array([positions, velocities, accelerations], dtype=float, order="C")
        return kernel.efforts(self._arm, self._held, states)
