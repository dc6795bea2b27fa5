"""`resume`: a trajectory that is unchanged up to some time, and timed anew from there."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..errors import ErrorCode, InvalidInputError
from ..model.grasp.box import Box
from ..model.grasp.gripper import Gripper
from ..model.robot.robot import Robot
from ..options import Use, options_of, with_options
from ..trajectory.motion import Motion
from ..trajectory.trajectory import ToolMotion, Trajectory
from ..validation import Array, parse_flag
from .inputs.builder import problem_for_trajectory
from .inputs.review import refusals_noting
from .inputs.settings import scaling_warnings, time_warnings, within_time_limit
from .option_types import ResumeOptions
from .plan import Plan
from .replanning.candidates import replan
from .replanning.inputs import parse_under_way, shifted
from .replanning.outcome import outcome_warnings
from .replanning.splice import Remainder
from .timed_for import after_stop, left_out_of_resume, record

if TYPE_CHECKING:
    from typing_extensions import Unpack


@with_options(Use.RESUME)
def resume(
    robot: Robot,
    trajectory: Trajectory,
    at: float,
    *,
    gripper: Gripper | None = None,
    box: Box | None = None,
    stop: bool = False,
    **options: Unpack[ResumeOptions],
) -> Trajectory:
    """Return the whole trajectory, unchanged up to `at` and retimed along its curve from there.

    Acceleration is continuous, the box's sway is carried over, and stops and pauses stay. Only the
    cups and `from_support` default to the trajectory's. Each other setting that it was timed for
    and that the call leaves out gets a warning. `Retimer.resume` keeps them all.

    Args:
        at: The time of the change, on the trajectory's clock [s]. It must leave time to compute
            and to send the result.
        box: The box that is carried, as it is known now.
        stop: Whether to come to rest as soon as the constraints allow. This is no safety function.

    Raises:
        InfeasibleError: No timing keeps the grasp or a torque from the state at `at`, or the
            rest of the motion collides.
        RetimingError: As `retime` does.
    """
    given = options_of(Use.RESUME, options)
    with within_time_limit(given):
        old, origin, at, spacing, warnings = parse_under_way(trajectory, at, given)
        problem, _ = problem_for_trajectory(
            robot, old, gripper, box, given, spacing, spacing.mean_jerk
        )
        if parse_flag(stop, "stop") and problem.min_duration:
            raise InvalidInputError(
                "Give stop or min_duration, not both.", ErrorCode.INVALID_OPTION
            )
        settings = record(gripper, box, options)
        warnings = (
            *left_out_of_resume(old, settings, stop),
            *problem.warnings,
            *warnings,
            *scaling_warnings(robot, given),
            *time_warnings(None, problem.min_duration),
        )
        remainder = Remainder.of(Motion.of(old, problem.joints.columns), at, spacing)
        subject = f"The motion at {origin + remainder.time:.3f} s"
        other = (
            "lower min_duration" if problem.min_duration > old.duration else "keep the old limits"
        )
        cure = f"Resume at another time, or {other}."
        problem = replace(problem, since=at, warnings=warnings, moving_end_wording=(subject, cure))
        with refusals_noting(warnings):
            plan = replan(problem, remainder, stop)
        plan = plan.noting(*outcome_warnings(old, plan, settings, stop))
        new = plan.trajectory(
            tool=_tool_motion(old, plan),
            waypoint_times=None if stop else _waypoint_times(old, plan),
            timed_for=after_stop(settings) if stop else settings,
        )
        return shifted(new, origin)


def _tool_motion(old: Trajectory, plan: Plan) -> ToolMotion | None:
    """Return how the tool moves. The curve is the old one, so its deviation is too."""
    tool = plan.problem.tool.track(plan.playback).motion if plan.problem.tool else None
    if tool and old.tool and old.tool.link == tool.link:
        return replace(tool, deviation=old.tool.deviation)
    return tool


def _waypoint_times(old: Trajectory, plan: Plan) -> Array | None:
    """Return when the new timing passes the places at which the old one passed its waypoints."""
    if old.waypoint_times is None:
        return None
    times = old.waypoint_times.copy()
    for timed, start in zip(plan.sections, plan.starts, strict=True):
        section = timed.section
        later = old.waypoint_times > section.origin + 1e-9
        # The curve's parameter is the old time. Later sections overwrite what lies beyond this one.
        places = np.minimum(old.waypoint_times[later] - section.origin + 1e-12, section.length)
        times[later] = start + timed.verification.playback.passing_times(places)
    return times
