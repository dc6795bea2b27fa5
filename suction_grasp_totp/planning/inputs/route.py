"""Parse the tolerances and the stops that a caller gives for a path."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from ...budget import MAX_DURATION
from ...errors import ErrorCode, InvalidInputError
from ...model.robot.tool import Tool
from ...options import Options
from ...path.route import Leg, MovingEnd, Route, at_waypoints, subdivided
from ...path.sections import EXACT
from ...validation import Array, parse_range, per_segment

_OPTION = ErrorCode.INVALID_OPTION
MAX_TOLERANCE = 10.0  # rad or m
# Twice what MoveIt's own timing allows itself [rad or m].
_WIDE_TOLERANCE = 0.2
_WIDE_TOOL_TOLERANCE = 0.3  # m
# The tool's lever is sampled this far apart [rad or m], and may be this fraction longer in between.
_LEVER_STEP, _LEVER_RESERVE = 0.1, 0.02
_MOST_LEVER_SAMPLES = 20_000


def parse_tolerances(options: Options, segments: int) -> tuple[Array, Array | None]:
    """Return `path_tolerance` and `tool_tolerance`, each (segments,)."""
    joints = per_segment(options.path_tolerance, "path_tolerance", segments, 0, MAX_TOLERANCE)
    if options.tool_tolerance is None:
        return np.resize(joints, segments), None
    tool = per_segment(options.tool_tolerance, "tool_tolerance [m]", segments, 0, math.inf)
    return np.resize(joints, segments), np.resize(tool, segments)


def joint_tolerances(tool: Tool, waypoints: Array, tool_tolerances: Array) -> Array:
    """Return for each segment the step in joint space that moves no point of a tool farther."""
    points, places = subdivided(waypoints, _LEVER_STEP, _MOST_LEVER_SAMPLES)
    batches = np.array_split(points, 1 + len(points) // 2048)
    levers = np.concatenate([tool.levers(batch) for batch in batches])
    # Each segment's longest lever, with the one at its last point.
    longest = np.maximum(np.maximum.reduceat(levers, places[:-1]), levers[places[1:]])
    steps = np.minimum(tool_tolerances / np.maximum(longest, 1e-9), MAX_TOLERANCE)
    # The lever also grows with the distance from the path.
    return np.asarray(steps / (1 + _LEVER_RESERVE + steps))


def tolerance_warnings(joints: Array, tool: Array | None, from_tool: Array | None) -> Iterator[str]:
    """Warn of tolerances that seem to be in another unit, or that have no effect.

    Args:
        from_tool: The `joint_tolerances` of the `tool`'s.
    """
    widest = float((joints if from_tool is None else np.minimum(joints, from_tool)).max(initial=0))
    if widest > _WIDE_TOLERANCE and widest in joints:
        yield (
            f"path_tolerance {widest:g} lets the joints leave the path by that many "
            "radians or metres, and the tool by about as many metres for each metre of reach. Is "
            "it in degrees or millimetres? 0.01 is usual."
        )
    if tool is None or from_tool is None or not np.isfinite(tool).any():
        return
    if tool.min() > _WIDE_TOOL_TOLERANCE:
        yield f"tool_tolerance is {tool.min():g} m. Is it in millimetres? Give metres."
    elif (from_tool > joints).all() and (joints == Options.path_tolerance).all():
        yield (
            f"The default path_tolerance of {joints[0]:g} is tighter than tool_tolerance on every "
            "segment, and holds as well. Raise it to use that room."
        )


def parse_route(
    waypoints: Array,
    tolerances: Array,
    options: Options,
    start: MovingEnd | None,
    end: MovingEnd | None,
) -> Route:
    """Return the route through waypoints (n, d), with the stops that the options ask for."""
    stops = _parse_stops(options, len(waypoints))
    indices = np.arange(len(waypoints))
    for name, state, inwards in (("start", start, indices), ("end", end, indices[::-1])):
        if state is None:
            continue
        has_left = (waypoints[inwards] != waypoints[inwards[0]]).any(axis=1)
        if not has_left.any():
            raise InvalidInputError(
                f"The path's {name} moves, but the path has no length. Give one that leads on.",
                ErrorCode.INVALID_PATH,
            )
        repeats_of_the_end = inwards[: has_left.argmax()].tolist()
        if clashes := stops.keys() & repeats_of_the_end:
            raise InvalidInputError(
                f"stop_at has waypoint {min(clashes)}, where {name}_velocities say that the robot "
                "moves. Leave one of them out.",
                _OPTION,
                min(clashes),
            )
    return Route(waypoints, tolerances, stops, start, end)


def legs_to_time(route: Route) -> tuple[float, list[Leg]]:
    """Return `Route.legs`, without legs that need no motion. Their pauses join the wait before."""
    wait, every_leg = route.legs()
    legs: list[Leg] = []
    for leg in every_leg:
        if not _needs_no_motion(leg):
            legs.append(leg)
        elif legs:
            legs[-1] = replace(legs[-1], pause=legs[-1].pause + leg.pause)
        else:
            wait += leg.pause
    return wait, legs


def _needs_no_motion(leg: Leg) -> bool:
    """Return whether a leg returns to its start and never goes farther than the tolerance."""
    if leg.has_moving_end or not np.array_equal(leg.waypoints[0], leg.waypoints[-1]):
        return False
    distances = np.linalg.norm(leg.waypoints - leg.waypoints[0], axis=1)
    return bool((distances <= np.maximum(at_waypoints(leg.tolerances), EXACT)).all())


def _parse_stops(options: Options, count: int) -> dict[int, float]:
    """Return the pause [s] by the index of each stop."""
    stop_at = _as_list(options.stop_at)
    seen: set[int] = set()
    for index in stop_at:
        is_index = isinstance(index, Integral) and not isinstance(index, bool)
        if not (is_index and 0 <= int(index) < count) or index in seen:
            raise InvalidInputError(
                f"stop_at takes waypoints from 0 to {count - 1}, each once; not {index!r:.40}.",
                _OPTION,
                index,
            )
        seen.add(index)
    pauses = [parse_range(x, "A pause [s]", 0, MAX_DURATION) for x in _as_list(options.pauses)]
    if pauses and not (stop_at and len(pauses) in (1, len(stop_at))):
        raise InvalidInputError(
            f"There are {len(pauses)} pauses for the {len(stop_at)} waypoints of stop_at. Name the "
            "stops there, and give one pause for all of them or one for each.",
            _OPTION,
            pauses,
        )
    each = np.resize(pauses or 0.0, len(stop_at)).tolist()
    return dict(zip(map(int, stop_at), each, strict=True))


def _as_list(value: Any) -> list[Any]:
    """Return none, one or several values. A mapping is one, since its keys are not all it says."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if value is None:
        return []
    return list(value) if np.iterable(value) and not isinstance(value, (str, Mapping)) else [value]
