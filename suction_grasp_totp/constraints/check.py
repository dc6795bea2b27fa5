"""Judge any timed trajectory against the joint limits and the grasp."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import ErrorCode, InvalidInputError
from ..model.grasp.box import Box
from ..model.grasp.gripper import Gripper
from ..model.mounting import mounted
from ..model.robot.group import JointGroup, LimitOptions, select_joints
from ..model.robot.plausibility import soft_stop_warnings
from ..model.robot.robot import Robot
from ..options import Options, Use, options_of, with_options
from ..path.quintics import PiecewiseQuintic
from ..progress import Deadline, watched_by
from ..trajectory.controller import parse_controller
from ..trajectory.trajectory import EVEN_STEPS, Trajectory
from ..validation import Array
from .blocks import Played
from .budget import budget_for, checking_cost, require_load_work, within
from .inputs.job import (
    job_grasp,
    limit_options,
    load_for,
    parse_fixed,
    parse_grasp,
    parse_joints,
    require_following,
)
from .inputs.recording import unit_warnings
from .inputs.review import review_job
from .inspection import inspect
from .limits.joints import joint_limits
from .limits.tool_caps import ToolCaps
from .load import Grasp, Load
from .report import Report as Report
from .report import report_of
from .tool_motion import ToolTrack, chosen_tool


@with_options(Use.CHECK)
def check_trajectory(
    robot: Robot,
    trajectory: Trajectory,
    *,
    gripper: Gripper | None = None,
    box: Box | None = None,
    **options: Any,
) -> Report:
    """Play a trajectory as a controller would, and judge it as `retime` judges its own.

    Joint limits get 0.1% of slack. The grasp must hold with its safety factor, and at any speed
    override (docs/guarantees.md). `active_cups` and `from_support` default to the trajectory's.
    """
    given = options_of(Use.CHECK, options)
    deadline, controller = Deadline(given.time_limit), parse_controller(given)
    require_trajectory(trajectory)
    robot, gripper = mounted(robot, gripper)
    grasp, unused = timed_grasp(trajectory, gripper, box, given)
    caps = ToolCaps.checked(given, segments_of(trajectory))
    unplayable = tuple(controller.violations(trajectory))
    trajectory = controller.played(trajectory, bool(given.controller or given.interpolation))
    group, playback = moving_part(robot, trajectory, grasp, limit_options(given))
    group.require_limits()
    warnings = (
        *review_job(group, grasp, trajectory.positions[:, group.columns]),
        *unused,
        *controller.warnings(trajectory),
        *unit_warnings(robot, trajectory),
        *soft_stop_warnings(
            robot.joints, trajectory.joint_names, trajectory.positions, trajectory.velocities
        ),
    )
    # Resampling cannot keep the jerk of each quintic, and a controller at that rate sees the mean.
    played = Played(playback, load_for(group, grasp), mean_jerk=is_even(playback.steps))
    with watched_by(deadline), within(budget_for(given.time_limit)):
        require_checkable(played)
        tool = chosen_tool(played.load, gripper, given.tool_link, is_limited=bool(caps))
        limits, motion = joint_limits(played.load), None
        if tool:
            track = ToolTrack(tool, played)
            limits += track.limits(caps, trajectory.waypoint_times)
            motion = track.motion
            warnings += tuple(caps.warnings(track.travel.done[-1]))
        report = report_of(trajectory, inspect(played, limits))
    violations, warnings = unplayable + report.violations, warnings + report.warnings
    return replace(report, violations=violations, warnings=warnings, tool=motion)


def timed_grasp(
    trajectory: Trajectory, gripper: Gripper | None, box: Box | None, options: Options
) -> tuple[Grasp | None, tuple[str, ...]]:
    """As `job_grasp`, with the cups and the support that a trajectory was timed for as defaults."""
    if options.active_cups is None:
        options = replace(options, active_cups=trajectory.active_cups)
    grasp, unused = job_grasp(gripper, box, options)
    if grasp and options.from_support is None:
        grasp = grasp._replace(from_support=trajectory.from_support)
    return grasp, unused


def segments_of(trajectory: Trajectory) -> int | None:
    """Return the number of segments of the path that a trajectory was timed from, if known."""
    return None if trajectory.waypoint_times is None else len(trajectory.waypoint_times) - 1


def is_even(steps: Array) -> bool:
    """Whether points with these times (n,) between them [s] were resampled."""
    return len(steps) > 2 and bool(np.ptp(steps) < EVEN_STEPS)


def require_checkable(played: Played) -> None:
    """Refuse a motion that is too large to check."""
    load = played.load
    blocks = sum(len(batch.segments) for batch in played.batches())
    require_load_work(checking_cost(load, blocks), f"checking {blocks:,} parts of the move", load)


def box_wrenches(
    robot: Robot, trajectory: Trajectory, gripper: Gripper, box: Box, times: ArrayLike
) -> Array:
    """Return the wrenches (n, 6) that hold the nominal box rigidly, at `times` (n,) [s]."""
    require_trajectory(trajectory)
    robot, gripper = mounted(robot, gripper)
    grasp = parse_grasp(gripper, box, None)
    if grasp is None:
        raise InvalidInputError("Give the box that is carried.", ErrorCode.INVALID_BOX, box)
    group, playback = moving_part(robot, trajectory, grasp)
    load = Load(group, grasp)
    at = np.atleast_1d(np.asarray(times, dtype=float))
    return load.efforts(*playback.states(*playback.locate(at)))[:, load.wrench]


def require_trajectory(trajectory: Trajectory) -> None:
    """Refuse anything else."""
    if not isinstance(trajectory, Trajectory):
        raise InvalidInputError("Give a Trajectory.", ErrorCode.INVALID_PATH, trajectory)


def moving_part(
    robot: Robot,
    trajectory: Trajectory,
    grasp: Grasp | None,
    limits: LimitOptions | None = None,
) -> tuple[JointGroup, PiecewiseQuintic]:
    """Return the joints that a trajectory moves or loads, and how they are played."""
    names = parse_joints(robot, trajectory.joint_names)
    states = np.array([trajectory.positions, trajectory.velocities, trajectory.accelerations])
    require_following(robot, names, trajectory.positions)
    start = dict(zip(names, trajectory.positions[0].tolist(), strict=True))
    moves = (np.ptp(trajectory.positions, axis=0) > 0) | states[1:].any(axis=(0, 1))
    group = select_joints(
        robot,
        start,
        moves,
        parse_fixed(trajectory.fixed_positions),
        grasp.gripper.frame if grasp else None,
        limits or LimitOptions(),
    )
    return group, trajectory.playback_type(trajectory.times, *states[:, :, group.columns])
