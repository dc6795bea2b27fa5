"""What a request's fields give the library, and which of them have no effect."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import ErrorCode, InvalidInputError
from ...options import Options, Use, Value, declared
from ...planning.inputs.point_rates import PointRates, moves
from ...srv import ResumeTrajectory, RetimeTrajectory
from ...trajectory.trajectory import Trajectory
from ..conversions import named_positions, trajectory_from_message

# A response's waypoint times may pass its last point by rounding alone [s].
_ROUNDING = 1e-3


def request_options(request: Any, use: Use) -> dict[str, Any]:
    """Return the options that a request sets. A number that is 0, or an empty field, sets none."""
    options: dict[str, Any] = {"fixed_positions": fixed_positions(request)}
    for option in declared(use):
        if option.value is Value.OTHER or not hasattr(request, option.name):
            continue
        value = getattr(request, option.name)
        if option.value is Value.PER_SEGMENT:
            value = _by_segment(option.name, value, list(getattr(request, f"{option.name}s")))
        elif option.value in (Value.NUMBERS, Value.INDICES):
            value = list(value) or None
        elif option.value is not Value.FLAG:
            value = value or None
        if value is not None:
            options[option.name] = value
    if getattr(request, "has_clearance", False):  # which tells 0 from none
        options["clearance"] = request.clearance
    return options


def fixed_positions(request: Any) -> dict[str, float]:
    """Return the positions of the joints that do not move."""
    return named_positions(request.fixed_joint_names, request.fixed_joint_positions)


def names_a_box(request: Any) -> bool:
    """Whether a request says anything of a body. A zeroed message says nothing."""
    box = request.box
    numbers = [box.mass, box.mass_tolerance, *box.inertia]
    for vector in (box.size, box.center, box.center_range):
        numbers += [vector.x, vector.y, vector.z]
    return bool(request.object_id or any(numbers) or box.has_center or box.frame)


def point_rates(path: Any) -> PointRates:
    """Return what a JointTrajectory's points say of its ends."""
    if not path.points:
        return PointRates()
    first, last, joints = path.points[0], path.points[-1], len(path.joint_names)
    if len(first.velocities) not in (0, joints):
        raise InvalidInputError(
            f"Point 0's velocities must be {joints} finite numbers or none, not "
            f"{list(first.velocities)!r:.80}.",
            ErrorCode.INVALID_PATH,
        )
    return PointRates(
        start_velocities=list(first.velocities),
        start_accelerations=list(first.accelerations),
        end_velocities=None if _has_malformed_end(path) else list(last.velocities),
        inner_points_move=any(moves(point.velocities) for point in path.points[1:-1]),
    )


def old_trajectory(request: ResumeTrajectory.Request) -> Trajectory:
    """Return the trajectory that is under way, with any `waypoint_times`."""
    old = trajectory_from_message(request.trajectory)
    if not request.waypoint_times:
        return old
    old = replace(old, waypoint_times=np.array(request.waypoint_times))
    latest, end = max(request.waypoint_times), old.times[-1]
    if latest > end + _ROUNDING:  # the limits of the segments beyond the end would hold nowhere
        raise InvalidInputError(
            f"waypoint_times go on until {latest:g} s, and the trajectory ends at {end:g} s. Give "
            "those of the response that gave this trajectory.",
            ErrorCode.INVALID_OPTION,
            latest,
        )
    return old


def unused_field_warnings(request: Any, moving_joints: list[str]) -> Iterator[str]:
    """Warn of what a request to retime or to resume sets, and the library is never given."""
    if not names_a_box(request):
        if not request.no_box:
            yield (
                "The request has no box, so the grasp was not checked. Give box.size and box.mass, "
                "or set no_box if the gripper is empty."
            )
        if request.active_cups:
            yield "active_cups has no effect, as there is no box."
    if request.object_instance and not request.object_id:
        yield "object_instance has no effect, as there is no object_id."
    if both := [name for name in request.fixed_joint_names if name in moving_joints]:
        yield f"The fixed position of {', '.join(both)} has no effect, as the points give another."


def path_warnings(request: RetimeTrajectory.Request) -> Iterator[str]:
    """Warn of what a request says of its path in vain."""
    if request.path_tolerances and request.path_tolerance != Options.path_tolerance:
        yield "path_tolerance has no effect, as path_tolerances is given."
    if _has_malformed_end(request.path):
        yield "The last point's velocities are not used, as they are not one finite number a joint."


def _has_malformed_end(path: Any) -> bool:
    """Such an end is not refused, since released clients could send one to mean rest."""
    velocities = path.points[-1].velocities
    return len(velocities) not in (0, len(path.joint_names)) or not np.isfinite(velocities).all()


def _by_segment(name: str, whole: float, each: list[float]) -> Any:
    """Join an option's field for the whole path with its list for the segments."""
    if name == "path_tolerance":  # has a default, and 0 follows the path exactly
        return each or whole
    if not each:
        return whole or None
    if name != "tool_tolerance":  # no speed is 0, so that leaves a segment free
        each = [limit or np.inf for limit in each]
    return np.minimum(each, whole or np.inf).tolist()
