"""`retime`: from waypoints to a checked trajectory."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..checking.budget import budget_for, within
from ..checking.inputs import checked_fixed, checked_grasp, load_for, unused_options
from ..checking.mounting import mounted
from ..checking.review import refusals_noting, review_job
from ..checking.trajectory import Trajectory
from ..grasp.box import Box
from ..grasp.gripper import Gripper
from ..pacing import Deadline, watched_by
from ..robot.group import LimitOptions, select_joints
from ..robot.robot import Robot
from .answer import quickest_answer
from .assembly import assemble
from .inputs import checked_path, end_warnings, require_rest
from .options import checked_settings, scaled, settings_warnings


def retime(
    robot: Robot,
    joint_names: Sequence[str],
    waypoints: ArrayLike,
    *,
    gripper: Gripper | None = None,
    box: Box | None = None,
    path_tolerance: float = 0.01,
    active_cups: ArrayLike | None = None,
    fixed_positions: Mapping[str, float] | None = None,
    velocity_scaling: float | None = None,
    acceleration_scaling: float | None = None,
    default_max_acceleration: float | None = None,
    sample_period: float | None = None,
    unwrap_continuous: bool = True,
    start_velocities: ArrayLike | None = None,
    solver: str = "interior_point",
    max_arrival_sway: float | None = None,
    from_support: bool = False,
    end_velocities: ArrayLike | None = None,
    default_max_jerk: float | None = None,
    torque_scaling: float = 1.0,
    time_limit: float | None = None,
    shape_path: bool = True,
) -> Trajectory:
    """Return the fastest checked timing of a path, from rest to rest (docs/guarantees.md).

    Args:
        robot: Its model and limits.
        joint_names: The d columns of `waypoints`, in any order.
        waypoints: (n, d) [rad or m]. The straight segments between them are collision-free.
        gripper: Needed with a box. Its own mass counts with or without one.
        box: What is carried. None keeps the joint limits alone.
        path_tolerance: How far the motion may leave those segments, Euclidean in joint space.
            0 follows them exactly and stops at each corner.
        active_cups: One boolean a cup. None: all are on.
        fixed_positions: Of joints that are not in the path [rad or m].
        velocity_scaling: A factor on the velocity limits, up to 1. None, or 0 as in MoveIt, is 1.
        acceleration_scaling: Likewise for the acceleration limits.
        default_max_acceleration: For joints that have no acceleration limit [rad/s² or m/s²].
        sample_period: Space the points evenly by this, 1 ms or more [s].
        unwrap_continuous: Continuous joints take the shortest way between waypoints.
        start_velocities: (d,) the first point's, if it has any. A moving start is refused.
        solver: "interior_point", or "slp" for the paper's slower method.
        max_arrival_sway: After the last point, no corner of the box swings farther than this
            from where it comes to rest [m]. For the elastic model.
        from_support: The box may stand on a support at first, so that its weight arrives as it
            is lifted. The timing also holds if it hangs from the start. For the elastic model.
        end_velocities: (d,) the last point's, if it has any. A moving end gets a warning.
        default_max_jerk: For joints that have no jerk limit [rad/s³ or m/s³].
        torque_scaling: A factor on the torque limits, up to 1. 0 means 1.
        time_limit: Give up after about this long [s]. One above 30 also admits a larger job.
        shape_path: Look for the quickest curve within the tolerance. False keeps the smoothest,
            whose answer comes sooner.

    Raises:
        InvalidInputError: The input is malformed, incomplete or too large.
        InfeasibleError: The box or the arm cannot be held even at rest.
        SolverError: No trajectory passed the final check.
        RetimingError: With the code TIMED_OUT, if the time limit runs out.
    """
    deadline = Deadline(time_limit)
    robot, gripper = mounted(robot, gripper)
    names, points = checked_path(robot, joint_names, waypoints, unwrap_continuous)
    require_rest(start_velocities, names)
    settings = checked_settings(path_tolerance, sample_period, solver, shape_path)
    grasp = checked_grasp(gripper, box, active_cups, from_support, max_arrival_sway)
    fixed = checked_fixed(fixed_positions)
    group = select_joints(
        robot,
        dict(zip(names, points[0].tolist(), strict=True)),
        np.ptp(points, axis=0) > 0,
        fixed,
        grasp.gripper.frame if grasp else None,
        LimitOptions(default_max_acceleration, default_max_jerk, torque_scaling),
    )
    group.require_limits()
    group, path = scaled(group, velocity_scaling, acceleration_scaling), points[:, group.columns]
    warnings = (
        *review_job(group, grasp, path),
        *settings_warnings(settings),
        *unused_options(grasp, from_support, max_arrival_sway),
        *end_warnings(end_velocities, names),
    )

    load = load_for(group, grasp)
    settings = replace(settings, tolerance=settings.tolerance / group.spread)
    assembled = partial(
        assemble,
        load=load,
        joint_names=names,
        start=points[0],
        even=settings.period is not None,
        fixed_positions=fixed,
        warnings=warnings,
    )
    with watched_by(deadline), within(budget_for(time_limit)), refusals_noting(warnings):
        return quickest_answer(path, load, settings, deadline, assembled)
