"""Check the path and the options that a caller gives `retime`."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..checking.inputs import checked_joints, require_following
from ..errors import ErrorCode, InvalidInputError
from ..path.waypoints import checked_points, unwrapped
from ..robot.group import POSITION_SLACK
from ..robot.joint import Joint
from ..robot.robot import Robot
from ..validation import Array, finite_array

_PATH, _OPTION = ErrorCode.INVALID_PATH, ErrorCode.INVALID_OPTION
# Below this a start is at rest: a standing robot's measured speed is not exactly zero.
REST_SPEED = 1e-3  # rad/s or m/s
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


def require_rest(start_velocities: Any, names: Sequence[str]) -> None:
    """Refuse a first point that moves. None or an empty list says nothing."""
    if moving := _fastest(start_velocities, names, "Point 0's velocities"):
        raise InvalidInputError(
            f"Point 0 of the path is not at rest: {moving[0]} has the velocity "
            f"{moving[1]:g}. Trajectories start at rest, so stop the robot first.",
            _PATH,
            moving[1],
        )


def end_warnings(end_velocities: Any, names: Sequence[str]) -> Iterator[str]:
    """Warn of a last point that moves. None or an empty list says nothing."""
    if moving := _fastest(end_velocities, names, "The last point's velocities"):
        yield (
            f"The path's last point gives {moving[0]} the velocity {moving[1]:g}, but the "
            "trajectory ends at rest. To pass through it, add the next move to the same path."
        )


def _fastest(velocities: Any, names: Sequence[str], label: str) -> tuple[str, float] | None:
    """Return the joint that moves fastest and its velocity, unless all are at rest."""
    if velocities is None or (np.iterable(velocities) and not list(velocities)):
        return None
    speeds = finite_array(velocities, (len(names),), label, _PATH)
    index = int(np.abs(speeds).argmax())
    return (names[index], float(speeds[index])) if abs(speeds[index]) > REST_SPEED else None
