"""`retime`: from waypoints to a checked trajectory."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..checking.elastic_load import ElasticLoad
from ..checking.inputs import checked_fixed, checked_grasp, load_for, unused_options
from ..checking.trajectory import Trajectory
from ..errors import ErrorCode, InvalidInputError
from ..grasp.box import Box
from ..grasp.gripper import Gripper
from ..robot.group import JointGroup, select_joints
from ..robot.robot import Robot
from ..timing import interior_point
from ..timing.estimate import MIN_STEP
from ..timing.scaling import Solver
from .assembly import assemble
from .inputs import (
    checked_path,
    checked_range,
    require_rest,
)
from .section_timing import Settings
from .steadying import steady
from .strategy import time_path

MAX_TOLERANCE = 10.0  # rad or m
MAX_SAMPLE_PERIOD = 10.0  # s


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
    velocity_scaling: float = 1.0,
    acceleration_scaling: float = 1.0,
    default_max_acceleration: float | None = None,
    sample_period: float | None = None,
    unwrap_continuous: bool = True,
    start_velocities: ArrayLike | None = None,
    solver: str = "interior_point",
    max_arrival_sway: float | None = None,
    from_support: bool = False,
) -> Trajectory:
    """Return the fastest checked timing of a path, from rest to rest (docs/guarantees.md).

    Args:
        robot: Its model and limits.
        joint_names: The d columns of `waypoints`, in any order.
        waypoints: (n, d) [rad or m]. The straight segments between them are collision-free.
        gripper: Needed with a box.
        box: What is carried. None keeps the joint limits alone.
        path_tolerance: How far the motion may leave those segments, Euclidean in joint space.
            0 follows them exactly and stops at each corner.
        active_cups: One boolean a cup. None: all are on.
        fixed_positions: Of joints that are not in the path [rad or m].
        velocity_scaling: A factor on the velocity limits, up to 1. As in MoveIt, 0 means 1.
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

    Raises:
        InvalidInputError: The input is malformed, incomplete or too large.
        InfeasibleError: The box or the arm cannot be held even at rest.
        SolverError: No trajectory passed the final check.
    """
    names, points = checked_path(robot, joint_names, waypoints, unwrap_continuous)
    require_rest(start_velocities, names)
    settings = _settings(path_tolerance, sample_period, solver)
    grasp = checked_grasp(gripper, box, active_cups, from_support, max_arrival_sway)
    fixed = checked_fixed(fixed_positions)
    group = select_joints(
        robot,
        dict(zip(names, points[0].tolist(), strict=True)),
        np.ptp(points, axis=0) > 0,
        fixed,
        grasp.gripper.frame if grasp else None,
        default_max_acceleration,
    )
    group.require_limits()
    load = load_for(_scaled(group, velocity_scaling, acceleration_scaling), grasp)

    settings = replace(settings, tolerance=settings.tolerance / group.spread)
    sections, warnings = time_path(points[:, group.columns], load, settings)
    warnings += unused_options(grasp, from_support, max_arrival_sway)
    verdict = None
    if isinstance(load, ElasticLoad) and sections:
        sections, verdict = steady(sections, load, settings)
        if solver == "slp":
            warnings += ("solver 'slp' timed the joints only: it cannot solve for a rocking box.",)
    return assemble(
        sections,
        load,
        names,
        points[0],
        verdict=verdict,
        even=settings.period is not None,
        fixed_positions=fixed,
        warnings=group.warnings + warnings,
    )


def _settings(path_tolerance: float, sample_period: float | None, solver: str) -> Settings:
    period = None
    if sample_period is not None:
        seconds = checked_range(sample_period, "sample_period [s]", MIN_STEP, MAX_SAMPLE_PERIOD)
        period = round(seconds * 1e9)
    tolerance = checked_range(path_tolerance, "path_tolerance", 0, MAX_TOLERANCE)
    return Settings(tolerance, period, _solver(solver))


def _solver(name: str) -> Solver:
    name = str(name)
    if name == "interior_point":
        return interior_point.solve
    if name == "slp":
        from ..timing import slp  # only the reference needs scipy.optimize

        return slp.solve
    raise InvalidInputError(
        f"solver is 'interior_point' or 'slp', not {name!r}.", ErrorCode.INVALID_OPTION, name
    )


def _scaled(group: JointGroup, velocity: float, acceleration: float) -> JointGroup:
    velocity = checked_range(velocity, "velocity_scaling", 0, 1) or 1.0
    acceleration = checked_range(acceleration, "acceleration_scaling", 0, 1) or 1.0
    return replace(
        group, velocity=group.velocity * velocity, acceleration=group.acceleration * acceleration
    )
