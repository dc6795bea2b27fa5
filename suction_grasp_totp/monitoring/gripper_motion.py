"""How the gripper moves for given joint states, and what it takes to move a body with it."""

from typing import Any, NamedTuple

import numpy as np
import pinocchio

from ..model.robot.robot import Robot
from ..validation import Array


class GripperMotion(NamedTuple):
    """The gripper frame's pose (SE3) in the world, and three spatial motions on its own axes."""

    pose: Any
    gravity: Any
    velocity: Any
    acceleration: Any

    def weight(self, body: Any) -> Array:
        """Return the wrench (6,) that holds a pinocchio.Inertia against gravity."""
        return -np.array((body * self.gravity).vector)

    def inertial(self, body: Any) -> Array:
        """Return the wrench (6,) that it takes, beyond that, to move it with the gripper."""
        return np.array((body * self.acceleration + body.vxiv(self.velocity)).vector)

    def velocity_of(self, point: Array) -> Array:
        """Return the velocity (3,), on the world's axes, of a point (3,) of the gripper frame."""
        spin = pinocchio.skew(self.velocity.angular)
        return np.asarray(self.pose.rotation @ (self.velocity.linear + spin @ point))


class GripperKinematics:
    """Forward kinematics of the gripper frame. One thread at a time.

    Attributes:
        joint_names: The d joints that move the gripper, in the order of every array here.
    """

    def __init__(self, robot: Robot, frame: str) -> None:
        self.joint_names = names = robot.joints_to(frame)
        robot.require_positions(names, names, f"moves {frame}")  # refuses floating joints
        self._model, self._data = robot.model, robot.model.createData()
        self._parent, self._placement = robot.mount(frame)
        self._to_model = np.zeros((robot.model.nq, len(names)))
        self._offset = np.zeros(robot.model.nq)
        for index, joint in enumerate(robot.joints[name] for name in robot.model_joints):
            if (source := joint.leader or joint.name) in names:
                self._to_model[index, names.index(source)] = joint.multiplier
                self._offset[index] = joint.offset

    def motion(self, states: Array) -> GripperMotion:
        """Return the motion for each joint's position, velocity and acceleration, (d, 3)."""
        positions, velocities, accelerations = states.T @ self._to_model.T
        data, placement = self._data, self._placement
        pinocchio.forwardKinematics(
            self._model, data, positions + self._offset, velocities, accelerations
        )
        pose = data.oMi[self._parent] * placement
        return GripperMotion(
            pose,
            pose.actInv(self._model.gravity),
            placement.actInv(data.v[self._parent]),
            placement.actInv(data.a[self._parent]),
        )
