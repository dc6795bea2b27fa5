"""The library's options, as a request's fields give them."""

from typing import Any

import numpy as np

from ...errors import ErrorCode, InvalidInputError
from ...options import Use, Value, declared
from ...retiming.inputs.point_rates import PointRates, moves
from ..conversions import named_positions


def request_options(request: Any, use: Use) -> dict[str, Any]:
    """Return the options that a request sets. A field that is 0 or empty sets none."""
    options: dict[str, Any] = {"fixed_positions": fixed_positions(request)}
    for name, _, kind, _ in declared(use):
        if kind is Value.OTHER or not hasattr(request, name):
            continue
        value = getattr(request, name)
        if kind is Value.PER_SEGMENT:
            value = _by_segment(name, value, list(getattr(request, f"{name}s", ())))
        elif kind in (Value.NUMBERS, Value.INDICES):
            value = list(value) or None
        elif kind is not Value.FLAG:
            value = value or None
        if value is not None:
            options[name] = value
    return options


def fixed_positions(request: Any) -> dict[str, float]:
    """Return the positions of the joints that do not move."""
    return named_positions(request.fixed_joint_names, request.fixed_joint_positions)


def point_rates(path: Any) -> PointRates:
    """Return what a JointTrajectory's points say of its ends."""
    points, joints = path.points, len(path.joint_names)
    if not points:
        return PointRates()
    first, last = points[0], points[-1]
    if len(first.velocities) not in (0, joints):
        raise InvalidInputError(
            f"Point 0's velocities must be {joints} finite numbers or none, not "
            f"{list(first.velocities)!r:.80}.",
            ErrorCode.INVALID_PATH,
        )
    # A last point with a malformed list has always meant rest.
    is_whole = len(last.velocities) == joints
    return PointRates(
        list(first.velocities),
        list(first.accelerations),
        np.nan_to_num(last.velocities).tolist() if is_whole else None,
        any(moves(point.velocities) for point in points[1:-1]),
    )


def _by_segment(name: str, whole: float, each: list[float]) -> Any:
    """Join an option's field for the whole path with its list for the segments."""
    if name == "path_tolerance":  # has a default, and 0 follows the path exactly
        return each or whole
    if name != "tool_tolerance":  # no speed is 0, so that leaves a segment free
        each = [x or np.inf for x in each]
    return (np.minimum(each, whole or np.inf).tolist() if each else whole) or None
