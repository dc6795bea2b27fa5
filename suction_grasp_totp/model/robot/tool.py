"""Where the tool is and how fast it moves."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...validation import Array
from .dynamics import Dynamics
from .group import JointGroup

#: The columns of a twist.
LINEAR, ANGULAR = slice(3), slice(3, 6)


class Tool:
    """A link of a joint group, with some `points` (k, 3) that are fixed in it: its origin first."""

    def __init__(self, group: JointGroup, link: str, corners: Array | None = None) -> None:
        self.link = link
        self.points = np.zeros((1, 3)) if corners is None else np.vstack([np.zeros(3), corners])
        unloaded = replace(group, loaded=(), to_loaded=group.to_loaded[:, :0])
        self._dynamics = Dynamics(unloaded, link, [(1.0, np.zeros(3), np.eye(3))])

    def twists(self, positions: Array, velocities: Array) -> Array:
        """Return its linear and angular velocity (n, 6) in its own axes, for states (n, d)."""
        # Velocities that are given as accelerations add just this to the wrench on a unit ball.
        # The second half of the states stands still, to take gravity's part off.
        still = np.zeros((2 * len(positions), positions.shape[1]))
        pushes = np.concatenate([velocities, still[: len(positions)]])
        wrenches = self._dynamics.efforts(np.concatenate([positions, positions]), still, pushes)
        return np.asarray(wrenches[: len(positions)] - wrenches[len(positions) :])

    def tracks(self, positions: Array) -> Array:
        """Return (k, n, 3) where its points are in the base frame [m], at positions (n, d)."""
        # Every point is a mix of the origin and the tips of the three axes.
        origin_and_tips = np.vstack([np.zeros(3), np.eye(3)])
        tips = self._dynamics.to_base(positions, origin_and_tips).transpose(1, 2, 0)
        mixes = np.column_stack([1 - self.points.sum(axis=1), self.points])
        return np.asarray(mixes @ tips.reshape(4, -1)).reshape(len(mixes), -1, 3)

    def levers(self, positions: Array) -> Array:
        """Return (n,) the most that any point moves [m] for a unit step of the joints."""
        count, joints = positions.shape
        twists = self.twists(positions.repeat(joints, axis=0), np.tile(np.eye(joints), (count, 1)))
        twists = twists.reshape(count, 1, joints, 6)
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
