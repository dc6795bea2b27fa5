"""Check all that a caller gives `retime`, and make a job of it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...constraints.inputs.job import job_grasp, limit_options, load_for, parse_fixed
from ...constraints.inputs.review import review_job
from ...constraints.limits.tool_caps import ToolCaps
from ...constraints.tool_motion import chosen_tool
from ...model.grasp.box import Box
from ...model.grasp.gripper import Gripper
from ...model.robot.group import select_joints
from ...model.robot.robot import Robot
from ...model.robot.tool import Tool
from ...options import Options
from ...path.route import Leg, MovingEnd, Route
from ...validation import Array, Mask, parse_flag
from ..job import Job
from ..motion import Motion
from ..spacing import Spacing
from ..tool.zones import RouteZones
from .ends import end_warnings, parse_end
from .path import parse_path
from .route import (
    joint_tolerances,
    legs_to_time,
    parse_route,
    parse_tolerances,
    tolerance_warnings,
)
from .settings import parse_min_duration, parse_solver, parse_spacing, scaled, time_warnings


class Request(NamedTuple):
    """A job, and what is needed to answer its caller.

    Attributes:
        waypoints: (n, d) of the joints that move.
        start: The first position of each of the caller's columns, in their order.
        tool_tolerances: (n - 1,) [m].
    """

    job: Job
    legs: list[Leg]
    waypoints: Array
    start: dict[str, float]
    fixed_positions: dict[str, float]
    tool: Tool | None
    caps: ToolCaps
    tool_tolerances: Array | None
    warnings: tuple[str, ...]


def parse_request(
    robot: Robot,
    joint_names: Any,
    waypoints: Any,
    gripper: Gripper | None,
    box: Box | None,
    options: Options,
) -> Request:
    """Refuse what is wrong with a call of `retime` for a mounted gripper, and note any doubts."""
    names, points = parse_path(robot, joint_names, waypoints, options.unwrap_continuous)
    segments = len(points) - 1
    first = parse_end(robot, names, "start", options.start_velocities, options.start_accelerations)
    last = parse_end(robot, names, "end", options.end_velocities)
    tolerances, tool_tolerances = parse_tolerances(options, segments)
    spacing, solver = parse_spacing(options), parse_solver(options.solver)
    shape = parse_flag(options.shape_path, "shape_path")
    min_duration = parse_min_duration(options)
    caps = ToolCaps.checked(options, segments)
    grasp, unused = job_grasp(gripper, box, options)

    start = dict(zip(names, points[0].tolist(), strict=True))
    fixed, moves = parse_fixed(options.fixed_positions), _moving_columns(points, first, last)
    frame = grasp.gripper.frame if grasp else None
    group = select_joints(robot, start, moves, fixed, frame, limit_options(options))
    group.require_limits()
    group = scaled(group, options.velocity_scaling, options.acceleration_scaling)
    path = np.ascontiguousarray(points[:, group.columns])
    first, last = _in_columns(first, group.columns), _in_columns(last, group.columns)
    warnings = (*review_job(group, grasp, path), *unused, *end_warnings(last))

    load = load_for(group, grasp)
    tool = chosen_tool(load, gripper, options.tool_link, bool(caps) or tool_tolerances is not None)
    allowed, from_tool = tolerances / group.spread, None
    if tool and tool_tolerances is not None and group.names:
        from_tool = joint_tolerances(tool, path, tool_tolerances)
        allowed = np.minimum(allowed, from_tool)
    route = parse_route(path, allowed, options, first, last)
    warnings += (
        *tolerance_warnings(tolerances, tool_tolerances, from_tool),
        *time_warnings(spacing.period, min_duration, max(route.stops.values(), default=0.0)),
    )

    wait, legs = legs_to_time(route)
    if not legs:  # the robot only stands, so there is no speed to cap
        wait, caps = max(wait, min_duration), ToolCaps()
    job = Job(load, spacing, solver, _lead(route, spacing, wait), shape, min_duration)
    if tool and caps:
        job = replace(job, tool_limits=RouteZones(caps, tool, route))
    return Request(job, legs, path, start, fixed, tool, caps, tool_tolerances, warnings)


def _moving_columns(points: Array, *ends: MovingEnd | None) -> Mask:
    """Return (d,) which joints move along a path (n, d), or at one of its ends."""
    moves = np.ptp(points, axis=0) > 0
    for end in ends:
        if end:
            moves |= (end.velocity != 0) | (end.acceleration != 0)
    return np.asarray(moves)


def _in_columns(end: MovingEnd | None, columns: list[int]) -> MovingEnd | None:
    return MovingEnd(end.velocity[columns], end.acceleration[columns]) if end else None


def _lead(route: Route, spacing: Spacing, wait: float) -> Motion:
    """Return the first point, or the points of a wait there [s]."""
    lead = spacing.pause(route.waypoints[0], wait)
    if route.start:
        lead.states[1:, 0, :-1] = route.start
    return lead
