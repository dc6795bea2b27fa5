"""Where a joint trajectory takes the gripper, by MuJoCo's own reading of the URDF."""

from pathlib import Path
from typing import NamedTuple

import mujoco
import numpy as np
from scipy.interpolate import BPoly
from scipy.spatial.transform import Rotation

from suction_grasp_totp import Trajectory

from .scene import STANDARD

# A box can still fall once the arm has stopped.
STANDSTILL = 3.0  # s


class Motion(NamedTuple):
    """The gripper frame's pose in the world at every time step, starting from rest.

    Attributes:
        poses: (n, 7) position [m] and quaternion (w, x, y, z).
        time_step: [s].
        arrival: The step from which the gripper stands still. None: it never does.
    """

    poses: np.ndarray
    time_step: float = STANDARD.time_step
    arrival: int | None = None

    def accelerations(self) -> np.ndarray:
        """Return (n - 1, 6) for a free joint: linear in the world, angular in the gripper frame.

        They are the differences that MuJoCo's integrator sums back to `poses`.
        """
        turns = rotations(self.poses)
        steps = np.hstack(
            [np.diff(self.poses[:, :3], axis=0), (turns[:-1].inv() * turns[1:]).as_rotvec()]
        )
        return np.diff(steps, axis=0, prepend=0.0) / self.time_step**2


def rotations(poses: np.ndarray) -> Rotation:
    """Return the frame-to-world rotations of poses (..., 7)."""
    return Rotation.from_quat(poses[..., [4, 5, 6, 3]])


def then_standing(poses: np.ndarray, time_step: float = STANDARD.time_step) -> Motion:
    """Return the motion that goes through poses (n, 7) and stays at the last for STANDSTILL."""
    standing = np.tile(poses[-1], (round(STANDSTILL / time_step), 1))
    return Motion(np.vstack([poses, standing]), time_step, arrival=len(poses))


class Arm:
    """A robot that follows its trajectory exactly, carrying the link `frame`."""

    def __init__(self, urdf: Path, frame: str) -> None:
        spec = mujoco.MjSpec.from_file(str(urdf))
        spec.compiler.fusestatic = False  # or a link on a fixed joint loses its name
        self._model = spec.compile()
        self._data = mujoco.MjData(self._model)
        self._frame = self._data.body(frame)

    def follow(self, trajectory: Trajectory, time_step: float = STANDARD.time_step) -> Motion:
        """Join the points with quintics, as a controller does, then stand for STANDSTILL."""
        states = [trajectory.positions, trajectory.velocities, trajectory.accelerations]
        curve = BPoly.from_derivatives(trajectory.times, np.stack(states, axis=1))
        times = np.arange(0, trajectory.duration + time_step, time_step)
        columns = [self._model.joint(name).qposadr[0] for name in trajectory.joint_names]
        poses = np.empty((len(times), 7))
        qpos, xpos, xquat = self._data.qpos, self._frame.xpos, self._frame.xquat
        for pose, positions in zip(
            poses, curve(np.minimum(times, trajectory.duration)), strict=True
        ):
            qpos[columns] = positions
            mujoco.mj_kinematics(self._model, self._data)
            pose[:3], pose[3:] = xpos, xquat
        return then_standing(poses, time_step)
