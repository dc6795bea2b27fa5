"""From a force/torque sensor's readings to wrenches in the gripper frame."""

import math

import numpy as np
import pinocchio
from numpy.typing import ArrayLike

from ..validation import Array

AXES = ("force.x", "force.y", "force.z", "torque.x", "torque.y", "torque.z")


def pose_from_xyz_rpy(xyz_rpy: ArrayLike) -> Array:
    """Return the (4, 4) pose for x, y, z [m] and roll, pitch, yaw [rad], as in a URDF origin."""
    values = np.asarray(xyz_rpy, dtype=float)
    return np.array(pinocchio.SE3(pinocchio.rpy.rpyToMatrix(values[3:]), values[:3]).homogeneous)


def wrench_map(sensor_in_gripper: Array) -> Array:
    """Return the (6, 6) map from a wrench in the sensor's frame to the same in the gripper's.

    Args:
        sensor_in_gripper: (4, 4) pose of the sensor's frame in the gripper frame.
    """
    rotation, position = sensor_in_gripper[:3, :3], sensor_in_gripper[:3, 3]
    return np.block([[rotation, np.zeros((3, 3))], [pinocchio.skew(position) @ rotation, rotation]])


class LowPass:
    """A first-order filter that takes samples at any spacing.

    Args:
        cutoff: [Hz]. 0 passes samples through.
    """

    def __init__(self, cutoff: float) -> None:
        self._rate = 2 * math.pi * cutoff
        self._value: Array | None = None

    def reset(self) -> None:
        """Start again from the next sample."""
        self._value = None

    def update(self, sample: Array, elapsed: float) -> Array:
        """Return the filtered value, `elapsed` [s] after the last sample."""
        if self._rate and self._value is not None:
            sample = sample + math.exp(-self._rate * elapsed) * (self._value - sample)
        self._value = sample
        return sample
