"""Paths and trajectories as a trajectory_msgs/JointTrajectory, in YAML or JSON."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..formats.locations import Location
from ..formats.text import file_error
from ..path.route import REST_SPEED
from .motion import JointPoints, noting_refusal

# Fields that hold a JointTrajectory in MoveIt's messages, controller goals and our service.
_WRAPPERS = ("joint_trajectory", "trajectory", "path", "goal")
_POINT_FIELDS = ("positions", "velocities", "accelerations", "effort", "time_from_start")
_NANOSECONDS = 10**9


def parse_motion_message(document: Any, source: Location, timed: bool) -> JointPoints:
    """Return the motion of a parsed JointTrajectory, or of ``joint_names`` and ``waypoints``."""
    message = _unwrap(document, source)
    names = _items(message["joint_names"], "joint_names", source)
    if not all(type(name) in (str, int) for name in names):
        raise file_error(source, f"joint_names must be text, not {names!r:.80}. Use quotes.", names)
    joints = tuple(str(name).strip() for name in names)
    points = _points(message, source)
    positions = _field(points, "positions", joints, source)
    if positions is None:
        raise file_error(source, "the points have no positions.")
    if not timed:
        return _with_end_rates(JointPoints(joints, positions), points, source)
    return JointPoints(
        joints,
        positions,
        _field(points, "velocities", joints, source),
        _field(points, "accelerations", joints, source),
        np.array([_time(point, index, source) for index, point in enumerate(points)]),
    )


def _with_end_rates(
    path: JointPoints, points: list[dict[str, Any]], source: Location
) -> JointPoints:
    """Add what the points' rates say about how a path starts and ends."""
    notes: list[str] = []

    def of_point(index: int, field: str) -> NDArray[np.float64] | None:
        return _field([points[index]], field, path.joint_names, source, first_index=index)

    path = replace(path, velocities=of_point(0, "velocities"))
    with noting_refusal("first point's accelerations", notes):
        path = replace(path, accelerations=of_point(0, "accelerations"))
    with noting_refusal("last point's velocities", notes):
        path = replace(path, end_velocities=of_point(len(points) - 1, "velocities"))
    return replace(path, inner_points_move=any(map(_moves, points[1:-1])), notes=tuple(notes))


def _moves(point: Mapping[str, Any]) -> bool:
    velocities = point.get("velocities")
    return isinstance(velocities, list) and any(abs(_number(x)) > REST_SPEED for x in velocities)


def renamed_joints(
    names: tuple[str, ...], columns: Mapping[str, str], source: Location
) -> tuple[str, ...]:
    """Return a message's joint names, with those that `columns` gives in place of their own."""
    for name in columns:
        if name not in names:
            raise file_error(source, f"'{name}' is not among its joint_names.", name)
    return tuple(columns.get(name, name) for name in names)


def format_motion_message(
    joint_names: Sequence[str],
    times_ns: NDArray[np.int64],
    states: NDArray[np.float64],
    as_json: bool,
) -> str:
    """Return a JointTrajectory at full precision. ``states`` has shape (points, 3, joints)."""
    points = [
        {
            **dict(zip(_POINT_FIELDS, state, strict=False)),
            "time_from_start": {"sec": time // _NANOSECONDS, "nanosec": time % _NANOSECONDS},
        }
        for time, state in zip(times_ns.tolist(), states.tolist(), strict=True)
    ]
    names = json.dumps(list(joint_names), ensure_ascii=False)
    if as_json:
        body = ",\n".join(map(json.dumps, points))
        return f'{{"joint_names": {names}, "points": [\n{body}\n]}}\n'
    return f"joint_names: {names}\npoints:\n" + "".join(map(_yaml_point, points))


def format_path_message(
    joint_names: Sequence[str], waypoints: NDArray[np.float64], as_json: bool
) -> str:
    """Return a JointTrajectory that has positions alone, at full precision."""
    names = json.dumps(list(joint_names), ensure_ascii=False)
    if as_json:
        body = ",\n".join(json.dumps({"positions": row}) for row in waypoints.tolist())
        return f'{{"joint_names": {names}, "points": [\n{body}\n]}}\n'
    rows = (", ".join(map(_yaml_float, row)) for row in waypoints.tolist())
    return f"joint_names: {names}\npoints:\n" + "".join(f"- positions: [{x}]\n" for x in rows)


def _yaml_point(point: dict[str, Any]) -> str:
    # By hand, because PyYAML takes a second for every thousand points.
    lines = [f"{key}: [{', '.join(map(_yaml_float, point[key]))}]" for key in _POINT_FIELDS[:3]]
    lines.append(
        "time_from_start: {{sec: {sec}, nanosec: {nanosec}}}".format(**point["time_from_start"])
    )
    return "- " + "\n  ".join(lines) + "\n"


def _yaml_float(value: float) -> str:
    """YAML 1.1, which the ros2 command reads, takes 1e-05 for text and 1.0e-05 for a number."""
    text = repr(value)
    return text if "." in text else text.replace("e", ".0e")


def _unwrap(document: Any, source: Location) -> dict[str, Any]:
    while isinstance(document, dict) and "joint_names" not in document:
        inner = [key for key in _WRAPPERS if key in document]
        if len(inner) != 1:
            break
        document = document[inner[0]]
        if isinstance(document, list) and len(document) > 1:
            raise file_error(source, f"'{inner[0]}' has {len(document)} entries. Keep one.")
        if isinstance(document, list) and document:
            document = document[0]
    if not isinstance(document, dict) or "joint_names" not in document:
        found = f" Its keys are {list(document)!r:.200}." if isinstance(document, dict) else ""
        raise file_error(source, f"expected 'joint_names' with 'points' or 'waypoints'.{found}")
    return document


def _points(message: dict[str, Any], source: Location) -> list[dict[str, Any]]:
    keys = [key for key in ("points", "waypoints") if key in message]
    if len(keys) != 1:
        problem = f"expected either 'points' or 'waypoints'. The keys are {list(message)!r:.200}."
        raise file_error(source, problem)
    entries = _items(message[keys[0]], keys[0], source)
    points = [entry if isinstance(entry, dict) else {"positions": entry} for entry in entries]
    for index, point in enumerate(points):
        for key in point:
            if key not in _POINT_FIELDS:
                problem = f"point {index} has an unknown field {key!r:.60}."
                raise file_error(source, f"{problem} Fields are {', '.join(_POINT_FIELDS)}.", key)
    return points


def _items(value: Any, name: str, source: Location) -> list[Any]:
    if not isinstance(value, list) or not value:
        raise file_error(source, f"{name} must be a list that is not empty, not {value!r:.60}.")
    if value[-1] == "...":
        raise file_error(source, f"{name} is cut short. Use ros2 topic echo --full-length.")
    return value


def _field(
    points: list[dict[str, Any]],
    field: str,
    joints: Sequence[str],
    source: Location,
    first_index: int = 0,
) -> NDArray[np.float64] | None:
    """Return a field (points, joints), or None if no point has it. Errors count from an index."""
    if all(point.get(field) in (None, []) for point in points):
        return None
    rows = []
    for index, point in enumerate(points, first_index):
        values = _items(point.get(field), f"'{field}' of point {index}", source)
        if len(values) != len(joints):
            problem = f"point {index} has {len(values)} {field} for {len(joints)} joints."
            raise file_error(source, problem, values)
        rows.append([_number(value) for value in values])
    array = np.array(rows)
    if not np.isfinite(array).all():
        row, joint = np.argwhere(~np.isfinite(array))[0]
        value = points[row][field][joint]
        problem = f"point {first_index + row}, joint '{joints[joint]}': {value!r:.40} in {field}"
        raise file_error(source, f"{problem} is not a finite number.", value)
    return array


def _number(value: Any) -> float:
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        return math.nan


def _time(point: dict[str, Any], index: int, source: Location) -> float:
    time = point.get("time_from_start")
    seconds = _number(time)
    for whole, part in (("sec", "nanosec"), ("secs", "nsecs")):  # ROS 2, ROS 1
        if isinstance(time, dict) and set(time) <= {whole, part}:
            total = _number(time.get(whole, 0)) * _NANOSECONDS + _number(time.get(part, 0))
            seconds = total / _NANOSECONDS
    if not math.isfinite(seconds):
        problem = f"point {index} needs time_from_start: {{sec: S, nanosec: N}}, not {time!r:.60}."
        raise file_error(source, problem, time)
    return seconds
