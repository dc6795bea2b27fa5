"""Write a trajectory so that it reads back bit for bit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..formats.locations import Location, resolve
from ..formats.text import MAX_FILE_BYTES, file_error, too_large, write_atomically
from ..validation import Array
from .motion_message import format_motion_message
from .motion_table import format_motion_table

if TYPE_CHECKING:
    from ..trajectory.trajectory import Trajectory

_FORMATS = {".csv": "csv", ".yaml": "yaml", ".yml": "yaml", ".json": "json"}
# What a point takes beside its states, and what one of those numbers does.
_BYTES = {"csv": (8, 19.6), "yaml": (100, 20.6), "json": (108, 20.6)}
# What a joint that stands takes beside its position: two zeros and three separators.
_STANDING_BYTES = 11


def trajectory_format(location: Location) -> str:
    """Return "csv", "yaml" or "json", from the end of a file's name."""
    suffix = resolve(location).suffix.lower()
    if suffix not in _FORMATS:
        raise file_error(location, f"the name must end in one of {', '.join(_FORMATS)}.")
    return _FORMATS[suffix]


def most_points(location: Location, waypoints: Array) -> int:
    """Return about how many points a file holds of a trajectory through `waypoints` (n, d)."""
    moves = np.ptp(waypoints, axis=0) > 0
    per_point, per_number = _BYTES[trajectory_format(location)]
    moving = 3 * int(moves.sum()) * per_number
    standing = sum(len(repr(x)) + _STANDING_BYTES for x in waypoints[0, ~moves].tolist())
    return int(MAX_FILE_BYTES / (per_point + moving + standing))


def write_trajectory(location: Location, trajectory: Trajectory) -> None:
    """Write a table, or a JointTrajectory as YAML or JSON, as the file's name says."""
    kind = trajectory_format(location)
    names = trajectory.joint_names
    states = [trajectory.positions, trajectory.velocities, trajectory.accelerations]
    if kind == "csv":
        text = format_motion_table(names, np.column_stack([trajectory.times, *states]))
    else:
        stacked = np.stack(states, axis=1)
        text = format_motion_message(names, trajectory.times_ns, stacked, as_json=kind == "json")
    data = text.encode()
    if len(data) > MAX_FILE_BYTES:
        problem = (
            f"{len(trajectory.times):,} points need more than {MAX_FILE_BYTES >> 20} MiB, which "
            "could not be read back. Use a longer sample period, or split the path."
        )
        raise too_large(location, problem, len(data))
    write_atomically(location, data)
