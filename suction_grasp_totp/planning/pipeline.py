"""`retime`: from waypoints to a checked trajectory."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from ..constraints.budget import budget_for, within
from ..constraints.inputs.review import refusals_noting
from ..model.grasp.box import Box
from ..model.grasp.gripper import Gripper
from ..model.mounting import mounted
from ..model.robot.robot import Robot
from ..options import Use, options_of, with_options
from ..progress import Deadline, watched_by
from ..trajectory.trajectory import Trajectory
from .answer import quickest_timing
from .assembly import assemble
from .inputs.ends import require_absorbable
from .inputs.request import parse_request
from .tool.report import checked_tool_motion, waypoint_times


@with_options(Use.RETIME)
def retime(
    robot: Robot,
    joint_names: Sequence[str],
    waypoints: ArrayLike,
    *,
    gripper: Gripper | None = None,
    box: Box | None = None,
    **options: Any,
) -> Trajectory:
    """Return the fastest checked timing of a path (docs/guarantees.md).

    Args:
        robot: Its model and limits.
        joint_names: The d columns of `waypoints`, in any order.
        waypoints: (n, d) [rad or m]. The straight segments between them are collision-free.
        gripper: Needed with a box. Its own mass counts with or without one.
        box: What is carried. None keeps the other limits alone.

    Raises:
        InvalidInputError: The input is malformed, incomplete or too large, or a moving end is more
            than the tolerance and the limits can absorb.
        InfeasibleError: The box or the arm cannot be held even at rest, or at a moving end.
        SolverError: No trajectory passed the final check.
        RetimingError: With the code TIMED_OUT, if the time limit runs out.
    """
    given = options_of(Use.RETIME, options)
    deadline = Deadline(given.time_limit)
    robot, gripper = mounted(robot, gripper)
    request = parse_request(robot, joint_names, waypoints, gripper, box, given)
    job, path, warnings = request.job, request.waypoints, request.warnings
    with watched_by(deadline), within(budget_for(given.time_limit)), refusals_noting(warnings):
        if request.legs:
            require_absorbable(request.legs, job.load.group)
        timing = quickest_timing(request.legs, job, deadline)

    times, motion = waypoint_times(timing, len(path)), None
    if request.tool:
        motion, doubts = checked_tool_motion(
            timing, request.tool, request.caps, path, times, request.tool_tolerances
        )
        warnings += doubts
    trajectory = assemble(timing, job, request.start, request.fixed_positions, warnings)
    warnings = (*trajectory.warnings, *job.spacing.controller.warnings(trajectory))
    return replace(trajectory, warnings=warnings, tool=motion, waypoint_times=times)
