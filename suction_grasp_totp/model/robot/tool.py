"""Where the tool is and how fast it moves."""

from __future__ import annotations

import numpy as np

from ...validation import Array
from .group import JointGroup
from .kinematics import ANGULAR, LINEAR


class Tool:
    """A link of a joint group, and some points that are fixed in it.

    Attributes:
        points: The link's origin and then any `corners`, shape (k, 3), in the link's frame [m].
    """

    def __init__(self, group: JointGroup, link: str, corners: Array | None = None) -> None:
        self.link, self.kinematics = link, group.kinematics(link)
        self.points = np.zeros((1, 3)) if corners is None else np.vstack([np.zeros(3), corners])

    def twists(self, positions: Array, velocities: Array, accelerations: Array) -> Array:
        """Return the link's twists (n, 6) on its own axes, for joint states (n, d)."""
        return self.kinematics.rates(positions, velocities, accelerations)[0]

    def tracks(self, positions: Array) -> Array:
        """Return where the points are in the root link (k, n, 3) [m], at positions (n, d)."""
        rotations, origins = self.kinematics.poses(positions)
        turned = self.points @ rotations.reshape(-1, 3).T
        return np.asarray(turned.reshape(len(self.points), -1, 3) + origins)

    def levers(self, positions: Array) -> Array:
        """Return the most that any point moves (n,) [m] for a unit step of the joints."""
        twists = self.kinematics.jacobians(positions).transpose(0, 2, 1)[:, None]
        jacobians = twists[..., LINEAR] + np.cross(twists[..., ANGULAR], self.points[:, None])
        squares = np.linalg.eigvalsh(jacobians.transpose(0, 1, 3, 2) @ jacobians)[..., -1]
        return np.asarray(np.sqrt(squares.max(axis=1)))


def last_link(group: JointGroup) -> str | None:
    """Return the link at the end of the moving joints that is likeliest to carry a tool."""
    robot, moving = group.robot, set(group.names)

    def rank(link: str) -> tuple[int, bool, int]:
        joints = robot.joints_to(link)
        moved_by = len(moving.intersection(joints)) if group.known.issuperset(joints) else 0
        return moved_by, link.endswith("tool0"), robot.links[link]

    best = max(robot.links, key=rank)
    return best if rank(best)[0] else None
