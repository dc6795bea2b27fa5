"""The frames of all of a robot's joints, and bounds on how quickly what they carry can move."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import kernel
from ..model.robot.group import JointGroup
from ..validation import Array
from .pairs import Pairs


class JointFrames:
    """The k joints of a robot, as d moving ones place them. Frame -1 is the base.

    Each joint turns about its frame's z axis, or slides along it.

    Attributes:
        columns: The number d.
        parents: The frame (k,) that each joint is mounted on.
        moves: Whether the moving joints move each frame, shape (k + 1,).
        upward: The unit vector (3,) against gravity in the base frame, or zeros without gravity.
    """

    def __init__(self, joints: JointGroup) -> None:
        self._joints, self._tree = joints, joints.robot.tree
        self._arm = self._tree.arm(joints.to_model, joints.model_offset)
        self.parents, slides = self._arm.tree.links.T
        self._slides, count = slides.astype(bool), len(self.parents)
        # Whether joint j (column) is between the base and frame i (row).
        self._carries = np.eye(count + 1, count, dtype=bool)
        for joint, parent in enumerate(self.parents):
            self._carries[joint] |= self._carries[parent]
        self._gearing, self.columns = np.abs(joints.to_model), len(joints.names)
        self.moves = np.asarray((self._carries & self._gearing.any(axis=0)).any(axis=1))
        self.upward = -joints.robot.gravity / (np.linalg.norm(joints.robot.gravity) + 1e-300)

    def mount(self, link: str) -> tuple[int, Array]:
        """Return the frame that carries a link, and the link's placement (4, 4) on it."""
        frame, pose = self._tree.frame(*self._joints.robot.mount(link)), np.eye(4)
        pose[:3, :3], pose[:3, 3] = frame.placement[:9].reshape(3, 3), frame.placement[9:]
        return frame.joint, pose

    def poses(self, positions: Array) -> Array:
        """Return every frame's placement (n, k + 1, 4, 4) on the base, at positions (n, d)."""
        return kernel.joint_poses(self._arm, positions)

    def slopes(self, pairs: Pairs, poses: Array, points: Array, normals: Array) -> Array:
        """Return how each joint moves a point of each piece a along a normal, shape (m, d).

        The points (m, 3) and the normals (m, 3) are in the frame of b, and seen from there.
        """
        count, pieces = self.columns, pairs.table.arrays
        return kernel.gap_slopes(self._arm, pieces, poses, pairs.rows, points, normals, count)

    def turning(self, poses: Array, frame: int, direction: Array) -> Array:
        """Return how each joint turns a fixed direction (3,) as a frame sees it, (n, 3, d)."""
        gearing = self._joints.to_model * (self._carries[frame] & ~self._slides)
        # Seen from a frame that turns at ω, a fixed direction u turns at u × ω.
        turns = poses[:, :-1, :3, 2] @ np.cross(direction, np.eye(3))
        return np.asarray((gearing @ turns @ poses[:, frame, :3, :3]).transpose(0, 2, 1))

    def motion_bounds(self, farthest: Array, reach: Array) -> MotionBounds:
        """Return the bounds for a motion whose positions are never larger than `farthest` (d,).

        Args:
            reach: How far what each frame carries reaches from its origin, shape (k + 1,) [m].
        """
        slid = self._slides * (farthest @ self._gearing + np.abs(self._joints.model_offset))
        lengths = np.linalg.norm(self._arm.tree.placements[:, 9:], axis=1) + slid
        between = self._carries[:, None] ^ self._carries
        # No point on a frame is farther from a joint than the links between them are long.
        radii = (between @ lengths)[:, :-1] + reach[:, None]
        levers = between * np.where(self._slides, 1.0, radii[:, None])
        # In the terms with two speeds, a slide counts twice: that is the Coriolis term.
        factors = levers, between & ~self._slides, levers * (1 + self._slides)
        return MotionBounds._make(np.moveaxis(x @ self._gearing.T, 2, 0) for x in factors)


class MotionBounds(NamedTuple):
    """Bounds on the motion of any point on one frame as another frame sees it, at any pose.

    Each field has a factor for each moving joint and each two frames, shape (d, k + 1, k + 1).

    Attributes:
        levers: From the joint's speed to the point's, and `spins` to its frame's angular speed.
        crossed: From the joint's speed, times that angular speed, to the point's acceleration.
    """

    levers: Array
    spins: Array
    crossed: Array

    def rates(self, speeds: Array, accelerations: Array) -> tuple[Array, Array]:
        """Take the joints' greatest speeds and accelerations (n, d) to those (n, k + 1, k + 1)."""
        linear, spins, crossed = (np.tensordot(speeds, factors, 1) for factors in self)
        return linear, np.tensordot(accelerations, self.levers, 1) + spins * crossed
