"""A first joint-limits file and the nodes' parameters."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ...formats.yaml_file import BLANK
from ...model.robot.joint import Joint
from ...model.robot.robot import Robot
from ...model.robot.urdf.limits import RATE_FIELDS
from .commented_yaml import Entry, as_text, note

# For a joint that turns, and for one that slides.
_UNITS = {
    "velocity": ("rad/s", "m/s"),
    "acceleration": ("rad/s^2", "m/s^2"),
    "jerk": ("rad/s^3", "m/s^3"),
    "effort": ("N m", "N"),
}
_OPTIONAL = ("jerk", "effort")


class LimitsDraft(NamedTuple):
    """A file's text, and the keys that the user has to fill in for at least one joint."""

    text: str
    blanks: list[str]


def draft_limits(robot: Robot, frame: str, defaults: Mapping[str, float | None]) -> LimitsDraft:
    """Return a file with the limits that the joints which move `frame` still lack.

    `defaults` fills in a kind of limit, such as "jerk", for all of them.
    """
    joints = [robot.joints[name] for name in robot.joints_to(frame)]
    entries = tuple(Entry(joint.name, tuple(_limits(joint, defaults))) for joint in joints)
    text = as_text(
        [
            note("Written by suction-totp init: the limits that the robot's own files lack."),
            note("Take them from its manual or its controller. For degrees, write !degrees 400."),
            Entry("joint_limits", entries),
        ]
    )
    blanks = (limit.key for joint in entries for limit in joint.value if limit.value == BLANK)
    return LimitsDraft(text, list(dict.fromkeys(blanks)))


def _limits(joint: Joint, defaults: Mapping[str, float | None]) -> Iterator[Entry]:
    for kind, (turning, sliding) in _UNITS.items():
        unit = sliding if joint.kind == "prismatic" else turning
        limit = getattr(joint, RATE_FIELDS[kind])
        if math.isfinite(limit):
            yield note(f"max_{kind} is known: {limit:.4g} {unit}")
            continue
        yield Entry(f"has_{kind}_limits", True)
        way_out = "; to go without, delete this line and the one above" if kind in _OPTIONAL else ""
        yield Entry(f"max_{kind}", defaults.get(kind) or BLANK, unit + way_out)


def node_parameters(
    robot: Robot,
    urdf_file: str,
    xacro_args: Sequence[str],
    limits_files: Sequence[str],
    gripper_file: str,
    frame: str,
) -> str:
    """Return one parameter file for both nodes. The file names must hold wherever they start."""
    shared = (
        Entry("urdf_file", urdf_file, '"" takes the robot_description topic instead'),
        *([Entry("xacro_args", list(xacro_args))] if xacro_args else []),
        Entry("gravity", robot.gravity.tolist(), "m/s^2 in the URDF's root link"),
        Entry("gripper_file", gripper_file),
    )
    retimer = (Entry("joint_limits_file", list(limits_files), "later outranks earlier"),)
    monitor = (
        Entry("sensor_frame", frame, "CHECK: the frame_id of the wrist sensor's readings"),
        Entry("sensor_sign", "load", "CHECK: reaction, if a hanging weight reads as upward"),
        Entry("use_gripper_mass", True, "CHECK: false, if the driver subtracts the tool"),
        Entry("sensor_subtracts", "nothing", "CHECK: weight, if it subtracts the box too"),
    )
    return as_text(
        [
            note("Written by suction-totp init. The package's config/ explains every parameter."),
            Entry("/**/suction_retimer", (Entry("ros__parameters", (*shared, *retimer)),)),
            Entry("/**/grasp_monitor", (Entry("ros__parameters", (*shared, *monitor)),)),
        ]
    )
