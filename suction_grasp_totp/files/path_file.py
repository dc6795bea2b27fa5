"""Read paths and trajectories, whichever format the file has."""

import re
from collections.abc import Sequence

from ..formats.locations import Location, resolve
from ..formats.text import read_text
from ..formats.yaml_file import parse_yaml
from .motion import Motion
from .motion_message import parse_motion_message
from .motion_table import parse_motion_table

_MESSAGE_SUFFIXES = (".yaml", ".yml", ".json")
_JOINT_NAMES_KEY = re.compile(r"""joint_names["']?\s*:""")


def read_path(location: Location, known_joints: Sequence[str] | None = None) -> Motion:
    """Return a file's waypoints, and the first point's velocities if it has any.

    ``known_joints`` (the robot's) tells a table's joints from its other columns.
    """
    return _read(location, known_joints, timed=False)


def read_timed(location: Location, known_joints: Sequence[str]) -> Motion:
    """Return a file's timed points, with velocities and accelerations if it has them."""
    return _read(location, known_joints, timed=True)


def _read(location: Location, known_joints: Sequence[str] | None, timed: bool) -> Motion:
    text = read_text(location, known_joints or ())
    if resolve(location).suffix.lower() in _MESSAGE_SUFFIXES or _JOINT_NAMES_KEY.search(text):
        return parse_motion_message(parse_yaml(text, location), location, timed)
    return parse_motion_table(text, location, known_joints, timed)
