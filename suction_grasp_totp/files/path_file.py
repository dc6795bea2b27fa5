"""Read paths and trajectories, whichever format the file has."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..formats.locations import Location, resolve
from ..formats.text import file_error, read_text, too_large
from ..formats.yaml_file import parse_yaml
from ..path.waypoints import MAX_WAYPOINTS
from .motion import Motion
from .motion_message import parse_motion_message
from .motion_table import parse_motion_table

_MESSAGE_SUFFIXES = (".yaml", ".yml", ".json")
_JOINT_NAMES_KEY = re.compile(r"""joint_names["']?\s*:""")


def read_path(
    location: Location,
    known_joints: Sequence[str] | None = None,
    columns: Mapping[str, str] | None = None,
) -> Motion:
    """Return a file's waypoints, and the first and the last point's velocities if it has any.

    ``known_joints`` (the robot's) tells a table's joints from its other columns. ``columns`` maps
    the file's own headings, or joint names, to ours.
    """
    return _read(location, known_joints, columns or {}, timed=False)


def read_timed(
    location: Location, known_joints: Sequence[str], columns: Mapping[str, str] | None = None
) -> Motion:
    """Return a file's timed points, with velocities and accelerations if it has them."""
    return _read(location, known_joints, columns or {}, timed=True)


def _read(
    location: Location, known_joints: Sequence[str] | None, columns: Mapping[str, str], timed: bool
) -> Motion:
    text = read_text(location, [*(known_joints or ()), *columns])
    if resolve(location).suffix.lower() in _MESSAGE_SUFFIXES or _JOINT_NAMES_KEY.search(text):
        if not timed:
            _require_few_waypoints(text, location)
        motion = parse_motion_message(parse_yaml(text, location), location, timed)
        for name in columns.keys() - set(motion.joint_names):
            raise file_error(location, f"'{name}' is not among its joint_names.", name)
        return replace(motion, joint_names=tuple(columns.get(n, n) for n in motion.joint_names))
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
