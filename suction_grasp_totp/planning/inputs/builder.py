"""Build the `Problem` of a path or of a trajectory. Both go through `_base_problem`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...constraints.constraint import Constraint
from ...constraints.elastic_grasp.constraint import ElasticGraspConstraint
from ...constraints.tool.caps import parse_tool_caps
from ...constraints.tool.speed import RouteSpeedLimit, ToolSpeedLimit
from ...constraints.tool.tolerance import ToolRoutes, ToolToleranceConstraint
from ...constraints.tool.track import ToolTracker
from ...constraints.tool.zones import RouteGeometry
from ...model.grasp.box import Box
from ...model.grasp.gripper import Gripper
from ...model.mounting import mounted
from ...model.payload import PayloadDynamics
from ...model.robot.group import LimitOptions, select_joints
from ...model.robot.robot import Robot
from ...options import Options
from ...path.route import REST_SPEED, MovingEnd
from ...solvers.time_scaling.initial_guess import RateLimits
from ...trajectory.motion import Motion
from ...trajectory.playback import Playback
from ...trajectory.sampling import batch_size_for
from ...trajectory.spacing import Spacing
from ...trajectory.trajectory import Trajectory
from ...validation import Array, Mask, parse_flag
from ..cost import require_verifiable
from ..problem import Problem
from .constraints import constraints_for
from .ends import end_warnings, parse_end
from .grasp import grasp_of
from .joints import moving_columns, parse_fixed
from .path import parse_path
from .review import review_job
from .route import joint_tolerances, legs_to_time, parse_route, parse_tolerances, tolerance_warnings
from .scene import joints_to_free, scene_for_motion, scene_for_path
from .settings import (
    parse_min_duration,
    parse_solver,
    parse_spacing,
    scaled,
    scaling_warnings,
    time_warnings,
)
from .tool import chosen_tool

_MOVING_END_CURE = (
    "Lower that speed, lead the path straight on for longer there, or raise the tolerance."
)


def problem_for_path(
    robot: Robot,
    joint_names: Any,
    waypoints: Any,
    gripper: Gripper | None,
    box: Box | None,
    options: Options,
) -> Problem:
    """Return the problem of timing a path, or raise InvalidInputError for what is wrong with it."""
    robot, gripper = mounted(robot, gripper)
    names, points = parse_path(robot, joint_names, waypoints, options.unwrap_continuous)
    start = parse_end(robot, names, "start", options.start_velocities, options.start_accelerations)
    end = parse_end(robot, names, "end", options.end_velocities)
    tolerances, tool_tolerances = parse_tolerances(options, len(points) - 1)
    moves = np.ptp(points, axis=0) > 0
    for state in (start, end):
        moves |= np.any(state, axis=0) if state else False
    if options.clearance is not None:
        moves = joints_to_free(robot, names, moves, gripper, options)
    fixed, spacing = parse_fixed(options.fixed_positions), parse_spacing(options)
    problem = _base_problem(
        robot, gripper, box, options, spacing, names, points, moves, fixed, len(points) - 1
    )
    joints, tracker = problem.joints, problem.tool

    path = np.ascontiguousarray(points[:, joints.columns])
    start, end = (MovingEnd(*np.array(x)[:, joints.columns]) if x else None for x in (start, end))
    allowed, from_tool = tolerances / joints.spread, None
    if tracker and tool_tolerances is not None and joints.names:
        from_tool = joint_tolerances(tracker.tool, path, tool_tolerances)
        allowed = np.minimum(allowed, from_tool)
    route = parse_route(path, allowed, options, start, end)
    wait, legs = legs_to_time(route)
    prefix = spacing.pause(path[0], wait if legs else max(wait, problem.min_duration))
    if start:
        prefix.states[1:, 0] = start

    on_tool: list[Constraint] = []
    routes = ToolRoutes(tracker.tool, path, tool_tolerances is not None) if tracker else None
    if tracker and tracker.caps and legs:
        geometry = RouteGeometry(tracker.tool, route)
        on_tool += [RouteSpeedLimit(cap, tracker, geometry) for cap in tracker.caps]
    if routes and tool_tolerances is not None:
        on_tool.append(ToolToleranceConstraint(routes, tool_tolerances))
    warnings = (
        *scaling_warnings(robot, options),
        *end_warnings(end),
        *tolerance_warnings(tolerances, tool_tolerances, from_tool),
        *time_warnings(
            spacing.period, problem.min_duration, max(route.stops.values(), default=0.0)
        ),
        *_solver_warnings(options, problem, bool(start or end)),
    )
    ends = " and ".join(name for name, state in (("start", start), ("end", end)) if state)
    problem = _adding(problem, on_tool, warnings)
    return replace(
        _adding(problem, *scene_for_path(problem, gripper, box, options, route)),
        prefix=prefix,
        legs=tuple(legs),
        waypoint_count=len(path),
        tool_routes=routes,
        shape_path=parse_flag(options.shape_path, "shape_path"),
        moving_end_wording=(f"The motion at the path's {ends}", _MOVING_END_CURE),
        is_free=options.clearance is not None,
        free_reach=from_tool,
    )


def problem_for_trajectory(
    robot: Robot,
    trajectory: Trajectory,
    gripper: Gripper | None,
    box: Box | None,
    options: Options,
    spacing: Spacing,
    mean_jerk: bool,
) -> tuple[Problem, Playback]:
    """Return the problem that a timed trajectory must satisfy, and that trajectory's playback.

    The cups and the support that it was timed for are the defaults, and the limits on the tool are
    placed along it by its own clock.
    """
    robot, gripper = mounted(robot, gripper)
    names, moves = moving_columns(robot, trajectory)
    passing = trajectory.waypoint_times
    segments, fixed = (
        None if passing is None else len(passing) - 1,
        parse_fixed(trajectory.fixed_positions),
    )
    if options.active_cups is None:
        options = replace(options, active_cups=trajectory.active_cups)
    if options.from_support is None and box and gripper and gripper.load_model == "elastic":
        options = replace(options, from_support=trajectory.from_support)
    problem = _base_problem(
        robot, gripper, box, options, spacing, names, trajectory.positions, moves, fixed, segments
    )
    positions = trajectory.positions[:, problem.joints.columns]
    stops = bool(np.abs(trajectory.velocities[-1]).max() <= REST_SPEED)
    problem = _adding(problem, *scene_for_motion(problem, gripper, box, options, positions, stops))
    curve = trajectory.curve_of(problem.joints.columns)
    playback = Playback(problem.joints, curve, mean_jerk=mean_jerk, batch_size=problem.batch_size)
    require_verifiable(problem, sum(len(x.segments) for x in playback.batches), "parts of the move")
    if not ((tracker := problem.tool) and tracker.caps):
        return problem, playback
    placed = ((cap, tracker.zones(cap, playback, passing)) for cap in tracker.caps)
    on_tool = [ToolSpeedLimit(cap, tracker.tool, zones) for cap, zones in placed if zones]
    return _adding(problem, on_tool, tuple(tracker.warnings(tracker.track(playback)))), playback


def _base_problem(
    robot: Robot,
    gripper: Gripper | None,
    box: Box | None,
    options: Options,
    spacing: Spacing,
    names: Sequence[str],
    positions: Array,
    moves: Mask,
    fixed: Mapping[str, float],
    segments: int | None,
) -> Problem:
    """Return a problem with every constraint but those on the tool, for a mounted gripper.

    Args:
        positions: The waypoints or the trajectory's points, shape (n, names).
        moves: Whether each of the `names` moves.
        segments: The number of the path's segments, if that is known.
    """
    solver, min_duration = parse_solver(options.solver), parse_min_duration(options)
    caps = parse_tool_caps(options, segments)
    grasp, unused = grasp_of(gripper, box, options)
    columns = dict(zip(names, positions[0].tolist(), strict=True))
    limits = LimitOptions(*(getattr(options, name) for name in LimitOptions._fields))
    joints = select_joints(
        robot, columns, moves, fixed, grasp.gripper.frame if grasp else None, limits
    )
    joints.require_limits()
    joints = scaled(joints, options)
    path = positions[:, joints.columns]
    warnings = (*review_job(joints, grasp, path), *unused)

    is_limited = bool(caps) or options.tool_tolerance is not None
    tool = chosen_tool(joints, grasp, gripper, options.tool_link, is_limited)
    jerk = joints.jerk
    if spacing.tick > 1:
        jerk = np.minimum(jerk, joints.acceleration / spacing.least_ramp)
    dynamics = PayloadDynamics(joints, grasp)
    return Problem(
        joints=joints,
        constraints=constraints_for(dynamics, grasp, jerk, path[[0, -1]], options.constraints),
        spacing=spacing,
        rates=RateLimits(joints.velocity, joints.acceleration, jerk),
        columns=columns,
        fixed_positions=fixed,
        tool=ToolTracker(tool, caps) if tool else None,
        batch_size=batch_size_for(dynamics.width),
        solver=solver,
        min_duration=min_duration,
        warnings=warnings,
        prefix=Motion.standing(path[0], np.zeros(1, np.int64)),
    )


def _adding(problem: Problem, more: Sequence[Constraint], warnings: tuple[str, ...]) -> Problem:
    """Return a problem with more constraints and warnings. Those with memory stay last."""
    constraints = sorted([*problem.constraints, *more], key=lambda x: x.has_memory)
    return replace(problem, constraints=tuple(constraints), warnings=problem.warnings + warnings)


def _solver_warnings(options: Options, problem: Problem, has_moving_end: bool) -> Iterator[str]:
    is_elastic = any(isinstance(x, ElasticGraspConstraint) for x in problem.constraints)
    if options.solver == "slp" and is_elastic:
        yield "solver 'slp' timed the joints only: it cannot solve for a rocking box."
    if options.solver == "slp" and has_moving_end:
        yield "solver 'slp' cannot solve for a moving end, so the default solver did that part."
