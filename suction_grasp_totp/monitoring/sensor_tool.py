"""The part of a sensor's reading that the tool itself causes."""

import numpy as np
import pinocchio

from ..grasp.box import Body
from ..robot.robot import Robot
from ..validation import Array


class ToolDynamics:
    """Everything between the sensor and the cups' lips, as one rigid body. One thread at a time.

    Args:
        frame: The gripper frame.
        tool: The tool's mass properties in that frame.

    Attributes:
        joint_names: The d joints that move the tool, in the order of every array here.
    """

    def __init__(self, robot: Robot, frame: str, tool: Body) -> None:
        self.joint_names = names = robot.joints_to(frame)
        robot.require_positions(names, names, f"moves {frame}")  # refuses floating joints
        self._model, self._data = robot.model, robot.model.createData()
        self._parent, self._placement = robot.mount(frame)
        self._inertia = pinocchio.Inertia(*tool)
        self._to_model = np.zeros((robot.model.nq, len(names)))
        self._offset = np.zeros(robot.model.nq)
        for index, joint in enumerate(robot.joints[name] for name in robot.model_joints):
            if (source := joint.leader or joint.name) in names:
                self._to_model[index, names.index(source)] = joint.multiplier
                self._offset[index] = joint.offset

    def load(self, states: Array) -> tuple[Array, Array]:
        """Return the wrench (6,) that the sensor applies to the tool, and gravity (3,).

        Both are in the gripper frame.

        Args:
            states: (d, 3) each joint's position, velocity and acceleration.
        """
        positions, velocities, accelerations = states.T @ self._to_model.T
        data, placement = self._data, self._placement
        pinocchio.forwardKinematics(
            self._model, data, positions + self._offset, velocities, accelerations
        )
        gravity = (data.oMi[self._parent] * placement).actInv(self._model.gravity)
        velocity = placement.actInv(data.v[self._parent])
        acceleration = placement.actInv(data.a[self._parent])
        wrench = self._inertia * (acceleration - gravity) + self._inertia.vxiv(velocity)
        return np.array(wrench.vector), np.array(gravity.linear)
