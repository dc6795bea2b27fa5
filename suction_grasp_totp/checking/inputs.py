"""Check the joints and the grasp that a caller names, against the robot."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import ErrorCode, InvalidInputError
from ..grasp.box import Box
from ..grasp.gripper import Gripper
from ..path.waypoints import checked_names
from ..robot.group import JointGroup
from ..robot.joint import Joint
from ..robot.robot import Robot
from ..validation import Array
from .load import Grasp, Load
from .uncertain_load import UncertainLoad

_PATH, _OPTION = ErrorCode.INVALID_PATH, ErrorCode.INVALID_OPTION
# How far a mimic joint's column may differ from what its leader implies [rad or m].
_MIMIC_TOLERANCE = 1e-4


def checked_joints(robot: Robot, joint_names: Any) -> tuple[str, ...]:
    """Return the names of distinct one-axis joints of the robot."""
    if not isinstance(robot, Robot):
        raise InvalidInputError("Make the robot with Robot.from_urdf.", _OPTION, robot)
    names = checked_names(joint_names)
    for name in names:
        robot.joint(name, _PATH)
    robot.require_positions(names, names, "is in the path")
    return names


def require_following(robot: Robot, names: Sequence[str], points: Array) -> None:
    """Refuse a mimic joint's column of `points` (n, joints) unless it follows its leader."""
    for column, joint in enumerate(robot.joints[name] for name in names):
        if joint.leader:
            _require_following(joint, column, names, points)


def _require_following(joint: Joint, column: int, names: Sequence[str], points: Array) -> None:
    if joint.leader in names:
        expected = joint.multiplier * points[:, names.index(joint.leader)] + joint.offset
        cure = "Correct it or leave its column out."
    else:
        expected, cure = np.full(len(points), points[0, column]), f"Put {joint.leader} in the path."
    if (wrong := joint.distance(points[:, column], expected) > _MIMIC_TOLERANCE).any():
        index = int(wrong.argmax())
        raise InvalidInputError(
            f"Point {index} of the path has {joint.name} at {points[index, column]:g}, but it "
            f"mimics {joint.leader}, which puts it at {expected[index]:g}. {cure}",
            _PATH,
            float(points[index, column]),
        )


def checked_fixed(fixed_positions: Any) -> dict[str, float]:
    """Return the positions of the joints that the path does not move."""
    if fixed_positions is not None and not isinstance(fixed_positions, Mapping):
        raise InvalidInputError(
            "fixed_positions must map joint names to positions.", _OPTION, fixed_positions
        )
    return dict(fixed_positions or {})


def checked_grasp(gripper: Any, box: Any, active_cups: Any) -> Grasp | None:
    """Return the grasp to keep, or None for joint limits alone."""
    if gripper is not None and not isinstance(gripper, Gripper):
        raise InvalidInputError("gripper must be a Gripper.", ErrorCode.INVALID_GRIPPER, gripper)
    if box is None:
        return None
    if not isinstance(box, Box):
        raise InvalidInputError("box must be a Box.", ErrorCode.INVALID_BOX, box)
    if gripper is None:
        raise InvalidInputError(
            "A box needs a gripper to hold it. Give both or neither.", ErrorCode.INVALID_GRIPPER
        )
    return Grasp(gripper, box, gripper.model(active_cups))


def load_for(group: JointGroup, grasp: Grasp | None) -> Load:
    """Return the efforts that a job has to keep within limits."""
    return UncertainLoad(group, grasp) if grasp and grasp.box.is_uncertain else Load(group, grasp)
