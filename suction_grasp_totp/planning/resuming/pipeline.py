"""`resume`: a trajectory that is unchanged up to some time, and timed anew from there."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...constraints.blocks import Played
from ...constraints.budget import budget_for, within
from ...constraints.check import moving_part, require_checkable, segments_of, timed_grasp
from ...constraints.inputs.job import limit_options, load_for
from ...constraints.inputs.review import refusals_noting, review_job
from ...constraints.limits.tool_caps import ToolCaps
from ...constraints.load import Load
from ...constraints.tool_motion import ToolTrack, chosen_tool
from ...errors import ErrorCode, InvalidInputError
from ...model.grasp.box import Box
from ...model.grasp.gripper import Gripper
from ...model.mounting import mounted
from ...model.robot.robot import Robot
from ...model.robot.tool import Tool
from ...options import Options, Use, options_of, with_options
from ...path.quintics import PiecewiseQuintic
from ...progress import Deadline, watched_by
from ...solvers.time_scaling import interior_point
from ...trajectory.trajectory import ToolMotion, Trajectory
from ...validation import Array, parse_flag
from ..assembly import Timing, assemble
from ..inputs.settings import parse_min_duration, scaled, time_warnings
from ..job import Job
from ..motion import Motion
from .remainder import Remainder
from .rest_of_move import timed_anew
from .under_way import UnderWay, parse_under_way, shifted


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
    under_way = parse_under_way(trajectory, at, given)
    old, spacing = under_way.trajectory, under_way.spacing
    stop, min_duration = parse_flag(stop, "stop"), parse_min_duration(given)
    if stop and min_duration:
        raise InvalidInputError("Give stop or min_duration, not both.", ErrorCode.INVALID_OPTION)
    robot, gripper = mounted(robot, gripper)
    caps = ToolCaps.checked(given, segments_of(old))
    load, playback, warnings = _parse_load(robot, under_way, gripper, box, given)
    warnings += (*under_way.warnings, *time_warnings(None, min_duration))
    tool = chosen_tool(load, gripper, given.tool_link, bool(caps))

    with watched_by(deadline), within(budget_for(given.time_limit)), refusals_noting(warnings):
        require_checkable(played := Played(playback, load))
        limits = []
        if tool and caps:
            track = ToolTrack(tool, played)
            limits = track.limits(caps, old.waypoint_times)
            warnings += tuple(caps.warnings(track.travel.done[-1]))
        motion = _as_motion(old, load.group.columns)
        remainder = Remainder.of(motion, under_way.at, bool(spacing.period))
        job = Job(load, spacing, interior_point.solve, remainder.whole, min_duration=min_duration)
        timing, job = timed_anew(remainder, job, limits, stop, under_way.origin)

    start = dict(zip(old.joint_names, old.positions[0].tolist(), strict=True))
    warnings += tuple(under_way.dropped_warnings(limits, box, given))
    new = replace(
        assemble(timing, job, start, old.fixed_positions, warnings),
        tool=_tool_motion(tool, timing, old) if tool else None,
        waypoint_times=None if stop else _waypoint_times(old, remainder, timing),
    )
    return shifted(new, under_way.origin)


def _parse_load(
    robot: Robot, under_way: UnderWay, gripper: Gripper | None, box: Box | None, given: Options
) -> tuple[Load, PiecewiseQuintic, tuple[str, ...]]:
    """Return what moves and is carried, how its joints were to be played, and any warnings."""
    old = under_way.trajectory
    grasp, unused = timed_grasp(old, gripper, box, given)
    if grasp:
        grasp = grasp._replace(since=under_way.at)
    group, playback = moving_part(robot, old, grasp, limit_options(given))
    group.require_limits()
    group = scaled(group, given.velocity_scaling, given.acceleration_scaling)
    warnings = (*review_job(group, grasp, old.positions[:, group.columns]), *unused)
    return load_for(group, grasp), playback, warnings


def _as_motion(old: Trajectory, columns: list[int]) -> Motion:
    states = np.array([old.positions, old.velocities, old.accelerations])[..., columns]
    no_parameter = np.zeros((3, len(old.times), 1))
    return Motion(old.times_ns, np.concatenate([states, no_parameter], axis=2))


def _tool_motion(tool: Tool, timing: Timing, old: Trajectory) -> ToolMotion:
    """The curve is the old one, and so is the tool's deviation."""
    motion = ToolTrack(tool, timing.played).motion
    if old.tool and old.tool.link == motion.link:
        return replace(motion, deviation=old.tool.deviation)
    return motion


def _waypoint_times(old: Trajectory, remainder: Remainder, timing: Timing) -> Array | None:
    """Return when the new timing passes the places at which the old one passed its waypoints."""
    if old.waypoint_times is None:
        return None
    times = old.waypoint_times.copy()
    for index, timed in enumerate(timing.sections):
        start = remainder.whole.times[timed.section.leg.indices[0]]
        later = old.waypoint_times > start + 1e-9
        # The curve's parameter is the old time. Later sections overwrite what lies beyond this one.
        places = np.minimum(old.waypoint_times[later] - start + 1e-12, timed.section.length)
        times[later] = timing.passing(index, places)
    return times
