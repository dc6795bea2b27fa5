"""Write a trajectory so that it reads back bit for bit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..formats.locations import Location, resolve
from ..formats.text import MAX_FILE_BYTES, file_error, too_large, write_atomically
from .motion_message import format_motion_message
from .motion_table import format_motion_table

if TYPE_CHECKING:
    from ..checking.trajectory import Trajectory

_FORMATS = {".csv": "csv", ".yaml": "yaml", ".yml": "yaml", ".json": "json"}


def trajectory_format(location: Location) -> str:
    """Return "csv", "yaml" or "json", from the end of a file's name."""
    suffix = resolve(location).suffix.lower()
    if suffix not in _FORMATS:
        raise file_error(location, f"the name must end in one of {', '.join(_FORMATS)}.")
    return _FORMATS[suffix]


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
