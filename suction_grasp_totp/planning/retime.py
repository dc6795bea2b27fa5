"""`retime`: from waypoints to a verified trajectory."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from ..model.grasp.box import Box
from ..model.grasp.gripper import Gripper
from ..model.robot.robot import Robot
from ..options import Use, options_of, with_options
from ..trajectory.trajectory import Trajectory
from .candidates import plan_path
from .diagnostics import slow_setting_warnings
from .inputs.builder import problem_for_path
from .inputs.ends import require_absorbable
from .inputs.review import refusals_noting
from .inputs.settings import within_time_limit
from .option_types import RetimeOptions
from .plan import Plan
from .timed_for import record

if TYPE_CHECKING:
    from typing_extensions import Unpack


@with_options(Use.RETIME)
def retime(
    robot: Robot,
    joint_names: Sequence[str],
    waypoints: ArrayLike,
    *,
    gripper: Gripper | None = None,
    box: Box | None = None,
    **options: Unpack[RetimeOptions],
) -> Trajectory:
    """Return the quickest verified timing of a path (docs/guarantees.md).

    Args:
        robot: The robot's model and limits.
        joint_names: The d columns of `waypoints`, in any order.
        waypoints: The path, shape (n, d) [rad or m]. Its straight segments must be collision-free.
        gripper: The gripper, which a box needs. Its own mass counts with or without a box.
        box: The box that is carried. Without one, only the other limits are kept.

    Raises:
        InvalidInputError: The input is malformed, incomplete or too large, or a moving end is more
            than the tolerance and the limits can absorb.
        InfeasibleError: A constraint fails even at rest or at a moving end, or the path collides.
        SolverError: No trajectory passed the final check.
        RetimingError: With the code TIMED_OUT, if no valid trajectory was found in the time limit.
    """
    given = options_of(Use.RETIME, options)
    with within_time_limit(given):
        problem = problem_for_path(robot, joint_names, waypoints, gripper, box, given)
        with refusals_noting(problem.warnings):
            require_absorbable(problem.legs, problem.joints)
            plan = plan_path(problem)
        plan = plan.noting(*slow_setting_warnings(plan))
        return replace(_trajectory_of(plan), timed_for=record(gripper, box, options))


def _trajectory_of(plan: Plan) -> Trajectory:
    """Add to a plan how the tool moves, and when each waypoint is passed."""
    problem, new, tool = plan.problem, plan.verification.playback, None
    if problem.tool and problem.tool_routes:
        deviation = float(new.cached(problem.tool_routes.deviations).max(initial=0.0))
        track = problem.tool.track(new)
        tool = replace(track.motion, deviation=deviation)
        plan = plan.noting(*problem.tool.warnings(track))
    trajectory = plan.trajectory(tool=tool, waypoint_times=plan.waypoint_times())
    if warnings := tuple(problem.spacing.controller.warnings(trajectory)):
        return replace(trajectory, warnings=trajectory.warnings + warnings)
    return trajectory
