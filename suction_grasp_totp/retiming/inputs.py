"""Check what a caller asks for, against the robot."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import ErrorCode, InvalidInputError
from ..grasp.box import Box
from ..grasp.gripper import Gripper
from ..path.waypoints import checked_names, checked_points, unwrapped
from ..robot.group import POSITION_SLACK, JointGroup
from ..robot.joint import Joint
from ..robot.robot import Robot
from ..validation import Array, finite, finite_array
from .load import Grasp, Load
from .uncertain_load import UncertainLoad

_PATH, _OPTION = ErrorCode.INVALID_PATH, ErrorCode.INVALID_OPTION
# Below this a start is at rest: a standing robot's measured speed is not exactly zero.
REST_SPEED = 1e-3  # rad/s or m/s
# How far a mimic joint's column may differ from what its leader implies [rad or m].
_MIMIC_TOLERANCE = 1e-4
MAX_POSITION = 1e6  # rad or m


def checked_path(
    robot: Robot, joint_names: Any, waypoints: Any, unwrap_continuous: bool
) -> tuple[tuple[str, ...], Array]:
    """Return the names and the (points, joints) positions, unwrapped and within limits."""
    names = checked_joints(robot, joint_names)
    points = checked_points(waypoints, names)
    joints = [robot.joints[name] for name in names]
    for column, joint in enumerate(joints):
        _require_within_limits(joint, points[:, column])
    require_following(robot, names, points)
    if not isinstance(unwrap_continuous, (bool, np.bool_)):
        raise InvalidInputError("unwrap_continuous is True or False.", _OPTION, unwrap_continuous)
    for column, joint in enumerate(joints):
        if unwrap_continuous and joint.wraps and not joint.leader:
            points[:, column] = unwrapped(points[:, column])
    return names, points


def checked_joints(robot: Robot, joint_names: Any) -> tuple[str, ...]:
    """Return the names of distinct one-axis joints of the robot."""
    if not isinstance(robot, Robot):
        raise InvalidInputError("Make the robot with Robot.from_urdf.", _OPTION, robot)
    names = checked_names(joint_names)
    for name in names:
        robot.joint(name, _PATH)
    robot.require_positions(names, names, "is in the path")
    return names


def _require_within_limits(joint: Joint, positions: Array) -> None:
    lower, upper = max(joint.lower, -MAX_POSITION), min(joint.upper, MAX_POSITION)
    outside = (positions < lower - POSITION_SLACK) | (positions > upper + POSITION_SLACK)
    if not outside.any():
        return
    index = int(outside.argmax())
    unit, cure, scale = ("degrees", "radians", math.pi / 180)
    if joint.kind == "prismatic":
        unit, cure, scale = ("millimetres", "metres", 1e-3)
    message = (
        f"Point {index} of the path has {joint.name} at {positions[index]:.10g}, outside its "
        f"limits [{lower:.10g}, {upper:.10g}]."
    )
    far = np.abs(positions).max() > 1.5 * max(abs(lower), abs(upper))
    if far and lower <= scale * positions.min() and scale * positions.max() <= upper:
        message += f" Is the path in {unit}? Give {cure}."
    elif min(abs(positions[index] - lower), abs(positions[index] - upper)) < 1e-4:
        message += " If that is rounding, clip the path to the limits."
    raise InvalidInputError(message, _PATH, float(positions[index]))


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


def require_rest(start_velocities: Any, names: Sequence[str]) -> None:
    """Refuse a first point that moves. None or an empty list says nothing."""
    if start_velocities is None or (np.iterable(start_velocities) and not list(start_velocities)):
        return
    speeds = finite_array(start_velocities, (len(names),), "Point 0's velocities", _PATH)
    fastest = int(np.abs(speeds).argmax())
    if abs(speeds[fastest]) > REST_SPEED:
        raise InvalidInputError(
            f"Point 0 of the path is not at rest: {names[fastest]} has the velocity "
            f"{speeds[fastest]:g}. Trajectories start at rest, so stop the robot first.",
            _PATH,
            float(speeds[fastest]),
        )


def checked_range(value: Any, name: str, low: float, high: float) -> float:
    """Return an option that lies in [low, high]."""
    number = finite(value, name, _OPTION)
    if not low <= number <= high:
        raise InvalidInputError(
            f"{name} must be from {low:g} to {high:g}, not {number:.10g}.", _OPTION, value
        )
    return number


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
