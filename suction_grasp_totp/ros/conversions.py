"""Between ROS messages and the library's values."""

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from builtin_interfaces.msg import Duration, Time
from geometry_msgs.msg import Point, Quaternion, Vector3
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from ..errors import ErrorCode, InvalidInputError
from ..model.grasp.box import Box
from ..model.robot.robot import Robot
from ..msg import Box as BoxMessage
from ..trajectory.cubic_hermite import CubicTrajectory
from ..trajectory.trajectory import Trajectory

_NANOSECONDS = 10**9
_NO_ROTATION = (0.0, 0.0, 0.0, 1.0)


def box_from_message(message: BoxMessage, mass: float | None = None) -> Box:
    """Return the box as the message gives it, in `message.frame`; `mass` overrides its mass."""
    center = _xyz(message.center)
    orientation = (*_xyz(message.orientation), message.orientation.w)
    inertia: Any = np.reshape(message.inertia, (3, 3))
    return Box(
        size=_xyz(message.size),
        mass=message.mass if mass is None else mass,
        center=center if message.has_center or any(center) else None,
        orientation=orientation if any(orientation) and orientation != _NO_ROTATION else None,
        inertia=inertia if inertia.any() else None,
        mass_tolerance=message.mass_tolerance,
        center_range=_xyz(message.center_range),
        inertia_factor=message.inertia_factor or 1.0,
    )


def box_in_gripper_frame(box: Box, frame: str, robot: Robot, gripper_frame: str) -> Box:
    """Return `box`, whose centre and orientation are in the link `frame`, in the gripper frame."""
    if frame in ("", gripper_frame):
        return box
    if box.center is None:
        raise InvalidInputError(
            f"The box is given in {frame!r}, not in the gripper frame, so it needs a center.",
            ErrorCode.INVALID_BOX,
            frame,
        )
    try:
        pose = robot.fixed_transform(frame, gripper_frame)
    except InvalidInputError as error:
        raise InvalidInputError(f"box.frame: {error}", ErrorCode.INVALID_BOX, frame) from None
    turned = Rotation.from_matrix(pose[:3, :3]) * Rotation.from_quat(
        box.orientation or _NO_ROTATION
    )
    return replace(
        box,
        center=tuple(pose[:3, :3] @ box.center + pose[:3, 3]),
        orientation=tuple(turned.as_quat()),
    )


def box_to_message(box: Box) -> BoxMessage:
    """Return the message of a box in the gripper frame."""
    x, y, z, w = box.orientation or _NO_ROTATION
    return BoxMessage(
        size=xyz_message(Vector3, box.size),
        mass=box.mass,
        has_center=box.center is not None,
        center=xyz_message(Point, box.center or (0.0, 0.0, 0.0)),
        orientation=Quaternion(x=x, y=y, z=z, w=w),
        inertia=np.zeros(9) if box.inertia is None else np.ravel(box.inertia),
        mass_tolerance=box.mass_tolerance,
        center_range=xyz_message(Vector3, box.center_range),
        inertia_factor=box.inertia_factor,
    )


def path_to_message(joint_names: Iterable[str], waypoints: ArrayLike) -> JointTrajectory:
    """Return a path without times; `waypoints` has shape (points, joints)."""
    points = [JointTrajectoryPoint(positions=row) for row in _rows(waypoints)]
    return JointTrajectory(joint_names=list(joint_names), points=points)


def trajectory_to_message(trajectory: Trajectory) -> JointTrajectory:
    """Return a trajectory as joint_trajectory_controller wants it: no stamp and no effort."""
    states = map(_rows, (trajectory.positions, trajectory.velocities, trajectory.accelerations))
    points = [
        JointTrajectoryPoint(
            positions=positions,
            velocities=velocities,
            accelerations=accelerations,
            time_from_start=Duration(sec=time // _NANOSECONDS, nanosec=time % _NANOSECONDS),
        )
        for time, positions, velocities, accelerations in zip(
            trajectory.times_ns.tolist(), *states, strict=True
        )
    ]
    return JointTrajectory(joint_names=list(trajectory.joint_names), points=points)


def trajectory_from_message(message: JointTrajectory) -> Trajectory:
    """Return a timed trajectory as joint_trajectory_controller plays it.

    That is cubic segments if it has no accelerations. Without velocities the controller's
    acceleration has no bound, so those are required.
    """
    names = tuple(message.joint_names)
    stamps = [point.time_from_start for point in message.points]
    times = np.array([stamp.sec * _NANOSECONDS + stamp.nanosec for stamp in stamps]) / _NANOSECONDS
    positions, velocities = _field(message, "positions"), _field(message, "velocities")
    if any(point.accelerations for point in message.points):
        return Trajectory(names, times, positions, velocities, _field(message, "accelerations"))
    return CubicTrajectory(names, times, positions, velocities, np.zeros_like(positions))


def named_positions(names: Sequence[str], positions: Sequence[float]) -> dict[str, float]:
    """Return a request's `fixed_joint_names` and `fixed_joint_positions` as a mapping."""
    if len(names) != len(positions) or len(set(names)) != len(names):
        raise InvalidInputError(
            f"fixed_joint_names needs one different name for each of the {len(positions)} "
            f"fixed_joint_positions; it is {list(names)!r:.200}.",
            ErrorCode.INVALID_OPTION,
            list(names),
        )
    return dict(zip(names, positions, strict=True))


def doubles(values: ArrayLike) -> array:
    """Return a flat `float64[]` field. A message takes it as it is, where it would check a list."""
    return array("d", np.asarray(values, dtype=float).tobytes())


def xyz_message(message_type: Any, values: Iterable[float]) -> Any:
    """Return three numbers as a Point or a Vector3."""
    x, y, z = map(float, values)
    return message_type(x=x, y=y, z=z)


def stamp_seconds(stamp: Time) -> float:
    """Return a stamp in seconds."""
    return float(stamp.sec + 1e-9 * stamp.nanosec)


def _rows(values: ArrayLike) -> list[array]:
    width, flat = np.shape(values)[1], doubles(values)
    return [flat[start : start + width] for start in range(0, len(flat), width)]


def _field(message: JointTrajectory, field: str) -> Any:
    rows = [getattr(point, field) for point in message.points]
    for index, row in enumerate(rows):
        if len(row) != len(message.joint_names):
            raise InvalidInputError(
                f"Point {index} has {len(row)} {field} for {len(message.joint_names)} joints. "
                f"A timed trajectory needs {field} for every joint at every point.",
                ErrorCode.INVALID_PATH,
                index,
            )
    return np.array(rows)


def _xyz(vector: Any) -> tuple[float, float, float]:
    return vector.x, vector.y, vector.z
