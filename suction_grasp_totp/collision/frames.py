"""The frames of all of a robot's joints, and bounds on how quickly what they carry can move."""

from __future__ import annotations

import numpy as np

from .. import kernel
from ..model.robot.group import JointGroup
from ..validation import Array, Indices, Mask

_IDENTITY = np.append(np.eye(3), np.zeros(3))


class JointFrames:
    """The k joints of a robot, as d moving ones place them. Frame -1 is the base.

    Each joint turns about its frame's z axis, or slides along it.

    Attributes:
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
        self._gearing = np.abs(joints.to_model)
        self.moves = np.asarray((self._carries & self._gearing.any(axis=0)).any(axis=1))
        self.upward = -joints.robot.gravity / (np.linalg.norm(joints.robot.gravity) + 1e-300)

    def mount(self, link: str) -> tuple[int, Array]:
        """Return the frame that carries a link, and the link's placement (4, 4) on it."""
        frame, pose = self._tree.frame(*self._joints.robot.mount(link)), np.eye(4)
        pose[:3, :3], pose[:3, 3] = frame.placement[:9].reshape(3, 3), frame.placement[9:]
        return frame.joint, pose

    def poses(self, positions: Array) -> Array:
        """Return every frame's placement (n, k + 1, 4, 4) on the base, at positions (n, d)."""
        poses = np.zeros((len(positions), len(self.parents) + 1, 4, 4))
        poses[..., 3, 3], poses[:, -1] = 1.0, np.eye(4)
        for joint in range(len(self.parents)):
            flat = kernel.frame_poses(self._arm, kernel.Frame(joint, _IDENTITY), positions)
            poses[:, joint, :3, :3], poses[:, joint, :3, 3] = (
                flat[:, :9].reshape(-1, 3, 3),
                flat[:, 9:],
            )
        return poses

    def gradients(
        self, poses: Array, first: Indices, second: Indices, points: Array, directions: Array
    ) -> Array:
        """Return how each joint moves m points along their directions, shape (m, d).

        Args:
            poses: The frames (m, k + 1, 4, 4) for each point.
            first: The frames (m,) that carry the points.
            second: The frames (m,) from which their motion is seen.
            points: Where they are (m, 3) in the base frame, which also holds `directions` (m, 3).
        """
        axes, origins = poses[:, :-1, :3, 2], poses[:, :-1, :3, 3]
        moments = np.cross(points[:, None] - origins, directions[:, None])
        along = np.where(self._slides[:, None], directions[:, None], moments)
        signs = self._carries[first].astype(float) - self._carries[second]
        return np.asarray((np.einsum("mkj,mkj->mk", axes, along) * signs) @ self._joints.to_model.T)

    def motion_bounds(self, farthest: Array) -> MotionBounds:
        """Return the bounds for a motion whose positions are never larger than `farthest` (d,)."""
        slid = self._slides * (farthest @ self._gearing + np.abs(self._joints.model_offset))
        lengths = np.linalg.norm(self._arm.tree.placements[:, 9:], axis=1) + slid
        between = self._carries[:, None] ^ self._carries
        return MotionBounds(between, (between @ lengths)[:, :-1], self._slides, self._gearing)


class MotionBounds:
    """Bounds on the motion of a point on one frame as another frame sees it, at any pose.

    Args:
        between: Whether each joint lies between two frames, shape (k + 1, k + 1, k).
        lengths: The length of the links from each frame to each joint, shape (k + 1, k) [m].
        gearing: How much each moving joint moves each joint, shape (d, k).
    """

    def __init__(self, between: Mask, lengths: Array, slides: Mask, gearing: Array) -> None:
        self._between, self._lengths = between, lengths
        self._slides, self._gearing = slides, gearing

    def rates(
        self, first: Indices, second: Indices, radii: Array, speeds: Array, accelerations: Array
    ) -> tuple[Array, Array]:
        """Return the greatest speed [m/s] and acceleration [m/s²] of some points.

        The leading axes of the arguments are broadcast against each other.

        Args:
            first: The frames that carry the points, at most `radii` from their origins [m].
            second: The frames from which they are seen.
            speeds: Bounds (..., d) on the joints' speeds, and `accelerations` likewise.
        """
        between = self._between[first, second]
        levers = between * np.where(self._slides, 1.0, self._lengths[first] + radii[..., None])
        speeds, accelerations = speeds @ self._gearing, accelerations @ self._gearing
        spin = _dot(between & ~self._slides, speeds)
        # The terms in two speeds: centripetal ones once, and a slide's Coriolis term twice.
        crossed = spin * _dot(levers * (1 + self._slides), speeds)
        return _dot(levers, speeds), _dot(levers, accelerations) + crossed


def _dot(first: Array | Mask, second: Array) -> Array:
    return np.asarray(np.einsum("...k,...k->...", first, second))
