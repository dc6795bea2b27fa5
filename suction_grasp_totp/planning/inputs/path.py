"""Parse the path that a caller gives `retime`."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...errors import ErrorCode, InvalidInputError
from ...model.robot.group import POSITION_SLACK
from ...model.robot.joint import Joint
from ...model.robot.robot import Robot
from ...path.waypoints import parse_points, unwrapped
from ...validation import Array, parse_flag
from .joints import parse_joints, require_following

_PATH = ErrorCode.INVALID_PATH
MAX_POSITION = 1e6  # rad or m


def parse_path(
    robot: Robot, joint_names: Any, waypoints: Any, unwrap_continuous: bool
) -> tuple[tuple[str, ...], Array]:
    """Return the names and the (points, joints) positions, unwrapped and within limits."""
    names = parse_joints(robot, joint_names)
    points = parse_points(waypoints, names)
    joints = [robot.joints[name] for name in names]
    for column, joint in enumerate(joints):
        _require_within_limits(joint, points[:, column])
    require_following(robot, names, points)
    unwraps = parse_flag(unwrap_continuous, "unwrap_continuous")
    for column, joint in enumerate(joints):
        if unwraps and joint.wraps and not joint.leader:
            points[:, column] = unwrapped(points[:, column])
    return names, points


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
        f"limits [{lower:.10g}, {upper:.10g}]"
        + (f", from {joint.range_source}." if joint.range_source else ".")
    )
    far = np.abs(positions).max() > 1.5 * max(abs(lower), abs(upper))
    if far and lower <= scale * positions.min() and scale * positions.max() <= upper:
        message += f" Is the path in {unit}? Give {cure}."
    elif min(abs(positions[index] - lower), abs(positions[index] - upper)) < 1e-4:
        message += " If that is rounding, clip the path to the limits."
    raise InvalidInputError(message, _PATH, float(positions[index]))
