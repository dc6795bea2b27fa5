"""`resume`: a trajectory that is unchanged up to some time, and timed anew from there."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...checking.blocks import Played
from ...checking.budget import budget_for, within
from ...checking.check import (
    is_even,
    moving_part,
    require_checkable,
    require_trajectory,
    segments_of,
    timed_grasp,
)
from ...checking.foreign import CubicTrajectory
from ...checking.inputs.job import checked_fixed, limit_options, load_for
from ...checking.inputs.mounting import mounted
from ...checking.inputs.review import refusals_noting, review_job
from ...checking.limits.tool_caps import ToolCaps
from ...checking.limits.tool_speed import ToolSpeed
from ...checking.tool_motion import ToolTrack, chosen_tool
from ...checking.trajectory import Trajectory
from ...errors import ErrorCode, InvalidInputError
from ...grasp.box import Box
from ...grasp.gripper import Gripper
from ...options import Options, Use, options_of, with_options
from ...pacing import Deadline, watched_by
from ...robot.robot import Robot
from ...timing import interior_point
from ...timing.course import MIN_STEP
from ...validation import Array, checked_flag, checked_range
from ..assembly import Timing, assemble
from ..inputs.settings import checked_min_duration, scaled, time_warnings
from ..job import Job
from ..motion import Motion
from ..spacing import Spacing
from .remainder import Remainder
from .rest_of_move import timed_anew


@with_options(Use.RESUME)
def resume(
    robot: Robot,
    trajectory: Trajectory,
    at: float,
    *,
    gripper: Gripper | None = None,
    box: Box | None = None,
    stop: bool = False,
    **options: Any,
) -> Trajectory:
    """Return the whole trajectory, unchanged up to `at` and retimed along its curve from there.

    Acceleration is continuous, the box's swing is carried over, and stops and pauses stay. Only the
    cups and `from_support` default to the trajectory's: give every other limit again.

    Args:
        at: On the trajectory's clock [s]. It must leave time to compute and to send the answer.
        box: What is carried, as it is known now.
        stop: Come to rest as soon as the limits and the grasp allow. This is no safety function.

    Raises:
        InfeasibleError: No timing keeps the grasp or a torque from the state at `at`.
        RetimingError: As `retime` does.
    """
    given = options_of(Use.RESUME, options)
    deadline = Deadline(given.time_limit)
    old, since, spacing = _checked_old(trajectory, at, given)
    stop, min_duration = checked_flag(stop, "stop"), checked_min_duration(given)
    if stop and min_duration:
        raise InvalidInputError("Give stop or min_duration, not both.", ErrorCode.INVALID_OPTION)
    robot, gripper = mounted(robot, gripper)
    caps = ToolCaps.checked(given, segments_of(old))
    grasp, unused = timed_grasp(old, gripper, box, given)
    grasp = grasp and grasp._replace(since=since)
    group, playback = moving_part(robot, old, grasp, limit_options(given))
    group.require_limits()
    group = scaled(group, given.velocity_scaling, given.acceleration_scaling)
    warnings = (
        *review_job(group, grasp, old.positions[:, group.columns]),
        *unused,
        *time_warnings(None, min_duration),
    )
    load = load_for(group, grasp)
    tool = chosen_tool(load, gripper, given.tool_link, bool(caps))

    with watched_by(deadline), within(budget_for(given.time_limit)), refusals_noting(warnings):
        require_checkable(played := Played(playback, load))
        limits = ToolTrack(tool, played).limits(caps, old.waypoint_times) if tool and caps else []
        remainder = Remainder.of(
            _motion(old, group.columns), math.ceil(round(since * 1e9, 3)), bool(spacing.period)
        )
        job = Job(load, spacing, interior_point.solve, remainder.whole, False, min_duration)
        timing, job = timed_anew(remainder, job, limits, stop)

    start = dict(zip(old.joint_names, old.positions[0].tolist(), strict=True))
    warnings += tuple(_dropped_warnings(old, since, limits, box))
    new = assemble(timing, job, start, old.fixed_positions, warnings)
    motion = ToolTrack(tool, timing.played).motion if tool else None
    if motion and old.tool and old.tool.link == motion.link:
        motion = replace(motion, deviation=old.tool.deviation)
    passing = None if stop else _waypoint_times(old, remainder, timing)
    first = float(trajectory.times[0])
    return replace(
        new,
        times=first + new.times,
        limited_by=tuple(
            replace(x, start=first + x.start, end=first + x.end) for x in new.limited_by
        ),
        tool=motion,
        waypoint_times=None if passing is None else first + passing,
    )


def _checked_old(
    trajectory: Trajectory, at: Any, given: Options
) -> tuple[Trajectory, float, Spacing]:
    """Return the trajectory and `at` on a clock that starts at 0, and the points' spacing."""
    require_trajectory(trajectory)
    if isinstance(trajectory, CubicTrajectory):
        raise InvalidInputError(
            "This trajectory is played as cubics, whose acceleration jumps, so it cannot be "
            "resumed. Give one with accelerations, for a controller that plays quintics.",
            ErrorCode.INVALID_PATH,
        )
    first, last = trajectory.times[[0, -1]].tolist()
    since = checked_range(at, "at, a time of the trajectory [s],", first, last) - first
    passing = trajectory.waypoint_times
    old = replace(
        trajectory,
        times=trajectory.times - first,
        fixed_positions={**trajectory.fixed_positions, **checked_fixed(given.fixed_positions)},
        waypoint_times=None if passing is None else passing - first,
    )
    steps = np.diff(old.times)
    has_period = is_even(steps) and steps[0] > MIN_STEP - 1e-9
    return old, since, Spacing(round(steps[0] * 1e9) if has_period else None)


def _motion(old: Trajectory, columns: list[int]) -> Motion:
    states = np.array([old.positions, old.velocities, old.accelerations])[..., columns]
    return Motion(old.times_ns, np.pad(states, ((0, 0), (0, 0), (0, 1))))


def _dropped_warnings(
    old: Trajectory, since: float, limits: Sequence[ToolSpeed], box: Box | None
) -> Iterator[str]:
    """Warn of what the old timing kept and the new one was not told of."""
    if old.load_model and box is None:
        yield "The trajectory was timed for a box, and none is given now: the grasp is not judged."
    slowed_by = {span.kind for span in old.limited_by if span.end > since and "_" in span.kind}
    for kind in sorted(slowed_by - {limit.kind for limit in limits} - {"min_duration"}):
        yield f"The old timing was limited by {kind}, and this one is not. Give that limit again."


def _waypoint_times(old: Trajectory, remainder: Remainder, timing: Timing) -> Array | None:
    """Return when the new timing passes the places at which the old one passed its waypoints."""
    if old.waypoint_times is None:
        return None
    times = old.waypoint_times.copy()
    for index, timed in enumerate(timing.sections):
        start = remainder.whole.times[timed.section.leg.indices[0]]
        later = old.waypoint_times > start + 1e-9
        places = np.minimum(old.waypoint_times[later] - start + 1e-12, timed.section.length)
        times[later] = timing.passing(index, places)
    return times
