"""Does a gripper frame's +z point away from the arm, as it must?"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...validation import Array
from .robot import Robot

# A shorter link says nothing of where the arm lies [m].
_LEAST_LINK = 0.02
# The cosine at which +z points back along the last link.
_BACKWARDS = -0.8


def direction_warnings(robot: Robot, frame: str) -> Iterator[str]:
    """Warn of a gripper frame whose +z does not seem to point at the box."""
    link = _last_link(robot, frame)
    if link is None:
        return
    if link[2] < _BACKWARDS:
        yield (
            f"+z of the gripper's frame {frame} points back into the arm. Is it upside down? It "
            "must point from the cups into the box."
        )
    elif link[0] > -_BACKWARDS and frame.endswith(("flange", "ee_link")):
        yield (
            f"+x of the gripper's frame {frame} points out of the arm, as ROS-Industrial's flanges "
            "do. Is it the right link? +z must point from the cups into the box, as tool0's does."
        )


def _last_link(robot: Robot, frame: str) -> Array | None:
    """Return the direction (3,) in a frame from the nearest joint that is not at its origin."""
    pose = robot.mount(frame)[1]
    for name in reversed(robot.chain_to(frame)):
        if (length := np.linalg.norm(pose.translation)) > _LEAST_LINK:
            return np.asarray(pose.rotation.T @ pose.translation / length)
        if robot.joints[name].kind == "prismatic":  # beyond it, the offset depends on the stroke
            break
        pose = robot.model.jointPlacements[robot.model.getJointId(name)] * pose
    return None
