"""How one link moves, in the terms that shake what it carries."""

from __future__ import annotations

import numpy as np
import pinocchio

from .. import kernel
from ..validation import Array
from .group import JointGroup

#: The columns of `FrameMotion.terms`, all in the link's frame: gravity's opposite; the origin's
#: acceleration, the angular acceleration and ω ωᵀ; the origin's velocity and ω.
RESTING, ADDED, VELOCITY = slice(3), slice(3, 18), slice(18, 24)


class FrameMotion:
    """Gives the motion of one link from the states of a joint group."""

    def __init__(self, group: JointGroup, frame: str) -> None:
        model, (last, placement) = group.robot.model, group.robot.mount(frame)
        joints = list(model.supports[last])[1:]
        columns = [joint - 1 for joint in joints]  # each joint has one coordinate
        data, neutral = model.createData(), np.zeros(model.nq)
        axes = [
            pinocchio.computeJointJacobian(model, data, neutral, joint).reshape(6, -1)[:, joint - 1]
            for joint in joints
        ]
        placements = [*(model.jointPlacements[joint] for joint in joints), placement]
        self._chain = kernel.Chain(
            np.array([pose.homogeneous for pose in placements]),
            np.array(axes).reshape(-1, 6),
            np.array(model.gravity.linear),
        )
        self._to_chain, self._offset = group.to_model[:, columns], group.model_offset[columns]
        self._to_loaded = group.to_loaded[columns]

    def resting(self, positions: Array) -> Array:
        """Return gravity's opposite (n, 3) in the frame [m/s²], at positions (n, d)."""
        return self.terms(positions, 0 * positions, 0 * positions)[:, RESTING]

    def added(self, positions: Array, velocities: Array, accelerations: Array) -> Array:
        """Return the ADDED columns of `terms`."""
        return self.terms(positions, velocities, accelerations)[:, ADDED]

    def terms(self, positions: Array, velocities: Array, accelerations: Array) -> Array:
        """Return the frame's motion (n, 24) for states (n, d)."""
        return kernel.chain_motion(self._chain, self._states(positions, velocities, accelerations))

    def terms_and_levers(
        self, positions: Array, velocities: Array, accelerations: Array
    ) -> tuple[Array, Array]:
        """Return `terms`, and (n, 6, loaded joints) from a wrench on a load to their torques."""
        states = self._states(positions, velocities, accelerations)
        jacobians = np.empty((*states.shape[1:], 6))
        terms = kernel.chain_motion(self._chain, states, jacobians)
        return terms, jacobians.transpose(0, 2, 1) @ self._to_loaded

    def _states(self, positions: Array, velocities: Array, accelerations: Array) -> Array:
        states = np.array([positions, velocities, accelerations]) @ self._to_chain
        states[0] += self._offset
        return np.asarray(states)
