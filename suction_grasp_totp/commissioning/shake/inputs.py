"""Check a shake's log against its move, before anything is fitted to it."""

from __future__ import annotations

from collections.abc import Iterator, Sized
from typing import Any

import numpy as np

from ...constraints.elastic_grasp.gripper_motion import PlayedFrame
from ...errors import ErrorCode, InvalidInputError
from ...model.grasp.box import Box
from ...model.grasp.gripper import Gripper
from ...model.mounting import mounted
from ...model.robot.robot import Robot
from ...planning.inputs.grasp import parse_grasp
from ...planning.inputs.joints import moving_part, parse_joints
from ...trajectory.trajectory import Trajectory
from ...validation import Array, finite_array
from ..cup_log import readings
from .prediction import LEAST_FORCE, MIN_READINGS, Log, Rocked
from .search import Search

_CODE = ErrorCode.INVALID_OPTION
MAX_DURATION = 60.0  # s, of the move and of the log
_MAX_LOG = 600.0  # s
_MOVING = 0.02  # rad/s or m/s
_SLOWEST_RATE = 50.0  # Hz
# The force's slow part is compared with the move's once it varies by this many standard errors.
_CLEAR = 20.0
_GAINS = (0.4, 4.0)  # the least and the greatest ratio of logged to needed force


def prepared(
    robot: Robot,
    gripper: Gripper,
    box: Box,
    trajectory: Trajectory,
    times: Any,
    wrenches: Any,
    besides: Array,
) -> tuple[Search, Array, tuple[str, ...]]:
    """Return the search for `fit_sensed`'s arguments, the times from the start, and warnings."""
    if not isinstance(trajectory, Trajectory):
        raise InvalidInputError("Give a Trajectory.", ErrorCode.INVALID_PATH, trajectory)
    parse_joints(robot, trajectory.joint_names)  # which refuses what is no Robot
    robot, gripper = mounted(robot, gripper)
    grasp = parse_grasp(gripper, box, trajectory.active_cups)
    if grasp is None:
        raise InvalidInputError("Give the box that was carried.", ErrorCode.INVALID_BOX, box)
    times, wrenches = _parse_log(times, wrenches)
    times -= trajectory.times[0]
    if trajectory.duration > MAX_DURATION or times[-1] - times[0] > _MAX_LOG:
        raise InvalidInputError(
            f"The move lasts {trajectory.duration:.4g} s and the log {times[-1] - times[0]:.4g} s; "
            f"the limits are {MAX_DURATION:g} and {_MAX_LOG:g} s. Take a part that starts at rest, "
            "and give the times in seconds.",
            ErrorCode.TOO_LARGE,
        )
    group, playback = moving_part(robot, trajectory, gripper.frame)
    rocked = Rocked(PlayedFrame(group.kinematics(gripper.frame), playback), box.corners(), besides)
    body = box.body()
    log = Log(times, wrenches, rocked.rigid(body), rocked.duration)
    rocked.until(log.end)
    _require_same_move(log, rocked.rigid(body))
    search = Search(rocked, log, body, trajectory.active_cups)
    return search, times, tuple(_warnings(trajectory, log))


def _parse_log(times: Any, wrenches: Any) -> tuple[Array, Array]:
    count = len(times) if isinstance(times, Sized) and np.iterable(times) else 0
    if count < MIN_READINGS:
        message = f"The log needs at least {MIN_READINGS} readings, not {count}."
        raise InvalidInputError(message, _CODE, count)
    times = finite_array(times, (count,), "The times", _CODE)
    wrenches = finite_array(wrenches, (count, 6), "The wrenches, one for each time,", _CODE)
    falls = np.diff(times) < 0
    if falls.any():
        row = int(falls.argmax()) + 1
        raise InvalidInputError(
            f"The times must increase, but reading {row} is at {times[row]:g} s and the one "
            f"before at {times[row - 1]:g} s.",
            _CODE,
            row,
        )
    if (distinct := len(np.unique(times))) < MIN_READINGS:
        raise InvalidInputError(
            f"The log's readings have only {distinct} different times; {MIN_READINGS} are needed. "
            "Give each its own, in seconds with their fractions.",
            _CODE,
            distinct,
        )
    return times, readings(wrenches, "The wrenches")


def _require_same_move(log: Log, rigid: Array) -> None:
    """Refuse a force that does not follow the move: rocking only adds to what that needs."""
    expected = log.sampled(rigid, log.rough_delay)[:, :3]
    expected, force = (x - x.mean(axis=0) for x in (expected, log.wrenches[:, :3]))
    size = float(np.linalg.norm(expected))
    if size <= _CLEAR * force.std() or expected.std() < LEAST_FORCE:
        return
    gain = float((expected * force).sum() / size**2)
    if not _GAINS[0] < gain < _GAINS[1]:
        cure = (
            "Check the box's mass, the sensor's frame, and that the log is in N and of this move."
        )
        if gain < -_GAINS[0]:
            cure = "Its sign is reversed: the cups pull a hanging box towards -z."
        raise InvalidInputError(
            f"The logged force is {gain:.2g} times what the move needs. {cure}", _CODE, gain
        )


def _warnings(trajectory: Trajectory, log: Log) -> Iterator[str]:
    if np.abs(trajectory.velocities[0]).max() > _MOVING:
        yield "The arm already moves at the start, where the box is taken to hang still."
    if (rate := 1 / np.median(np.diff(log.times))) < _SLOWEST_RATE:
        yield f"With {rate:.3g} readings a second, quick rocking passes for slow. Log 100 or more."
