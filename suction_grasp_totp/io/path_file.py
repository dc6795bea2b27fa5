"""Read paths and trajectories, whichever format the file has."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..formats.locations import Location, resolve
from ..formats.text import read_text, too_large
from ..formats.yaml_file import parse_yaml
from ..path.waypoints import MAX_WAYPOINTS
from .bags.bag import is_bag, open_bag
from .bags.topics import read_motion
from .motion import JointPoints
from .motion_message import parse_motion_message, renamed_joints
from .motion_table import parse_motion_table

_MESSAGE_SUFFIXES = (".yaml", ".yml", ".json")
_JOINT_NAMES_KEY = re.compile(r"""joint_names["']?\s*:""")


def read_path(
    location: Location,
    known_joints: Sequence[str] | None = None,
    columns: Mapping[str, str] | None = None,
) -> JointPoints:
    """Return a file's waypoints, and the first and the last point's velocities if it has any.

    ``known_joints`` (the robot's) tells a table's joints from its other columns. ``columns`` maps
    the file's own headings, or joint names, to ours.
    """
    return _read(location, known_joints, columns or {}, timed=False)


def read_timed(
    location: Location, known_joints: Sequence[str], columns: Mapping[str, str] | None = None
) -> JointPoints:
    """Return a file's timed points, with velocities and accelerations if it has them."""
    return _read(location, known_joints, columns or {}, timed=True)


def _read(
    location: Location, known_joints: Sequence[str] | None, columns: Mapping[str, str], timed: bool
) -> JointPoints:
    if is_bag(location):
        with open_bag(location) as bag:
            return read_motion(bag, known_joints, columns, timed)
    text = read_text(location, [*(known_joints or ()), *columns])
    if resolve(location).suffix.lower() in _MESSAGE_SUFFIXES or _JOINT_NAMES_KEY.search(text):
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
