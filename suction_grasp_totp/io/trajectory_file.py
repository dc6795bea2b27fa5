"""Read a trajectory from a file, and write one so that it reads back bit for bit."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..formats.locations import Location
from ..formats.text import MAX_FILE_BYTES, file_error, too_large, write_atomically
from ..validation import Array
from .motion import JointPoints
from .motion_message import format_motion_message
from .motion_table import format_motion_table
from .path_file import read_timed, trajectory_format

if TYPE_CHECKING:
    from ..trajectory.trajectory import Trajectory

# Far above any robot's values, and far below where a segment's polynomial overflows.
_MAX_MAGNITUDE = 1e12
# What a point takes beside its states, and what one of those numbers does.
_BYTES = {"csv": (8, 19.6), "yaml": (100, 20.6), "json": (108, 20.6)}
# What a joint that stands takes beside its position: two zeros and three separators.
_STANDING_BYTES = 11


def read_trajectory(
    location: Location,
    known_joints: Sequence[str] | None = None,
    columns: Mapping[str, str] | None = None,
) -> Trajectory:
    """Return the trajectory in a CSV, YAML or JSON file or in a bag. It is unchecked.

    Its `warnings` say what the file leaves open. The arguments are those of `read_path`.
    """
    points = read_timed(location, known_joints, columns)
    if points.recorded:
        raise file_error(
            location,
            "these are measured joint states, whose noise would count as motion. Judge them with "
            "`suction-totp check`, which smooths them.",
        )
    require_velocities(points, location)
    return trajectory_of(points, location)


def trajectory_of(points: JointPoints, location: Location) -> Trajectory:
    """Return a file's timed points as a controller would play them."""
    from ..trajectory.cubic_hermite import CubicTrajectory  # `--help` needs no SciPy
    from ..trajectory.trajectory import Trajectory

    require_plausible(points, location)
    times, zeros, warnings = np.asarray(points.times), np.zeros_like(points.positions), []
    if times[0] > 0:
        warnings.append(f"The first point is at {times[0]:g} s. The way there is not judged.")
    if points.velocities is not None and points.accelerations is None:
        warnings.append(
            "The file has no accelerations, so it is played as cubic segments. Their acceleration "
            "jumps at each point; a jump counts as jerk over the time between points."
        )
    return (CubicTrajectory if points.accelerations is None else Trajectory)(
        points.joint_names,
        times,
        points.positions,
        zeros if points.velocities is None else points.velocities,
        zeros if points.accelerations is None else points.accelerations,
        min_margin=math.nan,
        warnings=(*points.warnings, *warnings),
    )


def require_velocities(points: JointPoints, location: Location, other_cure: str = "") -> None:
    """Refuse points that move and have no velocities."""
    if points.velocities is None and np.ptp(points.positions, axis=0).any():
        raise file_error(
            location,
            "there are no velocities, so this cannot be judged: joint_trajectory_controller joins "
            "such points by straight lines, with no bound on the acceleration between them. Add "
            f"velocities, or time the path with `suction-totp retime`.{other_cure}",
        )


def require_plausible(points: JointPoints, location: Location) -> None:
    """Refuse values that no robot has."""
    for values in (points.positions, points.velocities, points.accelerations):
        if values is not None and np.abs(values).max() > _MAX_MAGNITUDE:
            point, joint = np.unravel_index(np.abs(values).argmax(), values.shape)
            place = f"point {point}, joint '{points.joint_names[joint]}': {values[point, joint]:g}"
            raise file_error(location, f"{place} is no robot's value. Give SI units.")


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
