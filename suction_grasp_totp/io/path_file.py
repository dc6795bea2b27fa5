"""Read the points of a path or a trajectory, whichever format the file has, and write a path."""

import re
from collections.abc import Mapping, Sequence, Sized
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..errors import ErrorCode
from ..formats.locations import Location, resolve
from ..formats.text import file_error, read_text, too_large, write_atomically
from ..formats.yaml_file import parse_yaml
from ..path.waypoints import MAX_WAYPOINTS, parse_names
from ..validation import finite_array
from .bags.bag import is_bag, open_bag
from .bags.topics import read_motion
from .motion import JointPoints
from .motion_message import format_path_message, parse_motion_message, renamed_joints
from .motion_table import format_table, parse_motion_table

_FORMATS = {".csv": "csv", ".yaml": "yaml", ".yml": "yaml", ".json": "json"}
_JOINT_NAMES_KEY = re.compile(r"""joint_names["']?\s*:""")


def read_path(
    location: Location,
    known_joints: Sequence[str] | None = None,
    columns: Mapping[str, str] | None = None,
) -> JointPoints:
    """Return a file's waypoints, and the first and the last point's velocities if it has any.

    The result has `joint_names`, `positions` (n, d) [rad or m] and `warnings`.

    Args:
        known_joints: The robot's joints, which tell a table's joints from its other columns.
        columns: Maps the file's own headings, or joint names, to ours.
    """
    return _read(location, known_joints, columns or {}, timed=False)


def read_timed(
    location: Location, known_joints: Sequence[str] | None, columns: Mapping[str, str] | None = None
) -> JointPoints:
    """Return a file's timed points, with velocities and accelerations if it has them."""
    return _read(location, known_joints, columns or {}, timed=True)


def write_path(location: Location, joint_names: Sequence[str], waypoints: ArrayLike) -> None:
    """Write waypoints (n, d) [rad or m] as a table, YAML or JSON, as the file's name says."""
    kind, names = trajectory_format(location), parse_names(joint_names)
    count = max(len(waypoints), 1) if isinstance(waypoints, Sized) and np.iterable(waypoints) else 1
    if count > MAX_WAYPOINTS:
        raise too_large(location, f"{count:,} waypoints are more than {MAX_WAYPOINTS:,}.", count)
    rows = finite_array(waypoints, (count, len(names)), "The waypoints", ErrorCode.INVALID_PATH)
    if kind == "csv":
        write_atomically(location, format_table(names, rows).encode())
    else:
        write_atomically(location, format_path_message(names, rows, kind == "json").encode())


def trajectory_format(location: Location) -> str:
    """Return "csv", "yaml" or "json", from the end of a file's name."""
    suffix = resolve(location).suffix.lower()
    if suffix not in _FORMATS:
        raise file_error(location, f"the name must end in one of {', '.join(_FORMATS)}.")
    return _FORMATS[suffix]


def _read(
    location: Location, known_joints: Sequence[str] | None, columns: Mapping[str, str], timed: bool
) -> JointPoints:
    if is_bag(location):
        with open_bag(location) as bag:
            return read_motion(bag, known_joints, columns, timed)
    text = read_text(location, [*(known_joints or ()), *columns])
    kind = _FORMATS.get(resolve(location).suffix.lower())
    if kind in ("yaml", "json") or _JOINT_NAMES_KEY.search(text):
        if not timed:
            _require_few_waypoints(text, location)
        motion = parse_motion_message(parse_yaml(text, location), location, timed)
        return replace(motion, joint_names=renamed_joints(motion.joint_names, columns, location))
    return parse_motion_table(text, location, known_joints, timed, columns)


def _require_few_waypoints(text: str, location: Location) -> None:
    """Parsing a huge file takes many seconds, and counting its points does not."""
    listed = text.count("[") if "waypoints" in text else text.count("positions")
    count = listed // max(1, len(_JOINT_NAMES_KEY.findall(text)))  # a message may be repeated
    if count > 1.01 * MAX_WAYPOINTS:
        problem = (
            f"it has about {count:,} points; the limit is {MAX_WAYPOINTS:,}. Thin it or split it."
        )
        raise too_large(location, problem, count)
