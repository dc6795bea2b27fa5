"""Parse the joints that a caller names, and find those that a trajectory moves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...errors import ErrorCode, InvalidInputError
from ...model.mounting import require_robot
from ...model.robot.group import JointGroup, LimitOptions, select_joints
from ...model.robot.joint import Joint
from ...model.robot.robot import Robot
from ...path.quintics import PiecewiseQuintic
from ...path.waypoints import parse_names
from ...trajectory.trajectory import Trajectory
from ...validation import Array, Mask

_PATH, _OPTION = ErrorCode.INVALID_PATH, ErrorCode.INVALID_OPTION
# How far a mimic joint's column may differ from what its leader implies [rad or m].
_MIMIC_TOLERANCE = 1e-4


def parse_joints(robot: Robot, joint_names: Any) -> tuple[str, ...]:
    """Return the names of distinct one-axis joints of the robot."""
    require_robot(robot)
    names = parse_names(joint_names)
    for name in names:
        robot.joint(name, _PATH)
    robot.require_positions(names, names, "is in the path")
    return names


def require_following(robot: Robot, names: Sequence[str], points: Array) -> None:
    """Raise InvalidInputError unless each mimic joint's column of `points` follows its leader."""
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


def parse_fixed(fixed_positions: Any) -> dict[str, float]:
    """Return the positions of the joints that the path does not move."""
    if fixed_positions is not None and not isinstance(fixed_positions, Mapping):
        raise InvalidInputError(
            "fixed_positions must map joint names to positions.", _OPTION, fixed_positions
        )
    return dict(fixed_positions or {})


def moving_columns(robot: Robot, trajectory: Trajectory) -> tuple[tuple[str, ...], Mask]:
    """Return a trajectory's joint names, and whether each of those joints moves."""
    names = parse_joints(robot, trajectory.joint_names)
    require_following(robot, names, trajectory.positions)
    rates = np.array([trajectory.velocities, trajectory.accelerations])
    return names, (np.ptp(trajectory.positions, axis=0) > 0) | rates.any(axis=(0, 1))


def moving_part(
    robot: Robot, trajectory: Trajectory, frame: str
) -> tuple[JointGroup, PiecewiseQuintic]:
    """Return the joints that a trajectory moves with a load on a link, and how they are played."""
    names, moves = moving_columns(robot, trajectory)
    start = dict(zip(names, trajectory.positions[0].tolist(), strict=True))
    fixed = parse_fixed(trajectory.fixed_positions)
    joints = select_joints(robot, start, moves, fixed, frame, LimitOptions())
    return joints, trajectory.curve_of(joints.columns)
