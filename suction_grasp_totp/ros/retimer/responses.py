"""The retimer's results as the responses of its services."""

import math
from collections.abc import Iterator
from typing import Any

from builtin_interfaces.msg import Time

from ...analysis.max_load import LoadLimit
from ...model.grasp.box import Box
from ...msg import LimitSpan
from ...srv import MaxLoad
from ...trajectory.trajectory import LeastDistance, Rocking, ToolMotion, Trajectory
from ..conversions import doubles, stamp_seconds, trajectory_to_message
from .payload import Carried


def timed_response(response_type: Any, trajectory: Trajectory, carried: Carried | None) -> Any:
    """Return the success of `~/retime` or of `~/resume`."""
    margins = [1.0] * len(trajectory.times) if trajectory.margins is None else trajectory.margins
    response = response_type(
        success=True,
        message=f"{trajectory.duration:.3f} s in {len(trajectory.times)} points",
        warnings=[*trajectory.warnings, *(carried.warnings if carried else ())],
        trajectory=trajectory_to_message(trajectory),
        min_margin=float(trajectory.min_margin),
        margins=doubles(margins),
        limited_by=[
            LimitSpan(start=float(span.start), end=float(span.end), kind=span.kind, name=span.name)
            for span in trajectory.limited_by
        ],
    )
    if trajectory.waypoint_times is not None:
        response.waypoint_times = doubles(trajectory.waypoint_times)
    if carried is None:
        response.message += ", for the joint limits alone."
        _add_tool(response, trajectory.tool)
        _add_least_distance(response, trajectory.least_distance)
        return response
    response.box_mass = carried.box.mass
    response.load_model, response.safety_factor = trajectory.load_model, trajectory.safety_factor
    response.mass_source, response.mass_age = carried.mass_source, carried.mass_age
    response.message += (
        f", with a worst margin of {trajectory.min_margin:.3f} for {carried.box.mass:g} kg, by the "
        f"{trajectory.load_model} model with the safety factor {trajectory.safety_factor:g}."
    )
    if trajectory.rocking:
        _add_rocking(response, trajectory.rocking)
    _add_tool(response, trajectory.tool)
    _add_least_distance(response, trajectory.least_distance)
    response.message = f"{response.message} {carried.provenance}".rstrip()
    return response


def stamp_warnings(stamp: Time, at: float, now: Time) -> Iterator[str]:
    """Warn if a controller would not go smoothly on to an answer that changes at `at` [s]."""
    began = stamp_seconds(stamp)
    late = stamp_seconds(now) - began - at
    if began <= 0:
        yield (
            "The trajectory has no stamp, so a controller would play this answer from its first "
            "point. Set header.stamp to the time at which the old trajectory began."
        )
    elif late > 0:
        yield (
            f"`at` passed {late:.3g} s ago by this node's clock. A controller that has played on "
            "since would jump to this answer. Ask again with a later `at`."
        )


def max_load_response(limit: LoadLimit, box: Box) -> MaxLoad.Response:
    """Return the success of `~/max_load`."""
    warnings = list(limit.warnings)
    if any(box.center_range) or box.inertia_factor != 1:
        warnings.append("The box is taken as nominal, without center_range and inertia_factor.")
    verdict = "No mass fails"
    if math.isfinite(limit.mass):
        verdict = f"{limit.mass:.4g} kg fails first, by {limit.cause} at {limit.time:.3f} s"
    summary = f"{verdict} ({limit.load_model} model, no safety factor)."
    return MaxLoad.Response(
        success=True,
        message=" ".join([summary, *warnings]),
        max_load=limit.mass,
        time=limit.time,
        cause=limit.cause,
        load_model=limit.load_model,
        warnings=warnings,
    )


def _add_tool(response: Any, tool: ToolMotion | None) -> None:
    if tool is None:
        return
    response.peak_tool_speed = tool.peak_speed
    response.peak_tool_angular_speed = tool.peak_angular_speed
    response.message += f" The tool reaches {tool.peak_speed:.3g} m/s"
    if tool.deviation is not None:
        response.tool_deviation = tool.deviation
        response.message += f" and leaves its route by up to {1e3 * tool.deviation:.1f} mm"
    response.message += "."


def _add_least_distance(response: Any, least: LeastDistance | None) -> None:
    if least is None:
        return
    response.least_distance, response.least_distance_time = float(least.distance), float(least.time)
    response.least_distance_between = list(least.between)
    response.message += (
        f" The least distance is {1e3 * least.distance:.1f} mm, between "
        f"{' and '.join(least.between)} at {least.time:.3f} s."
    )


def _add_rocking(response: Any, rocking: Rocking) -> None:
    response.rocking_frequency = float(rocking.frequency)
    response.peak_sway = float(rocking.peak_sway)
    response.arrival_sway = float(rocking.arrival_sway)
    response.message += (
        f" The box rocks at {rocking.frequency:.1f} Hz; its corners sway by up to "
        f"{1e3 * rocking.peak_sway:.1f} mm, and by {1e3 * rocking.arrival_sway:.2f} mm on arrival."
    )
