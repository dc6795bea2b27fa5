"""Flags that several subcommands share: ``add_X_options`` declares, ``X_from`` reads them."""

from __future__ import annotations

import os
import re
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from ...errors import ErrorCode, InvalidInputError
from ...formats.locations import resolve
from ...formats.table_cells import is_number, to_number
from ...model.grasp.box import Box
from ...model.grasp.gripper import Gripper
from ..output import warn

if TYPE_CHECKING:
    from ...model.robot.robot import Robot

_XYZ = ("X", "Y", "Z")
_BOX_FIELDS = (
    "size",
    "mass",
    "center",
    "orientation",
    "inertia",
    "mass_tolerance",
    "center_range",
    "inertia_factor",
)


def bad_option(problem: str, value: object = None) -> InvalidInputError:
    """Build the refusal of a command line, for the caller to raise."""
    return InvalidInputError(problem, ErrorCode.INVALID_OPTION, value)


def add_path_argument(parser: ArgumentParser, meaning: str = "the waypoints") -> None:
    """Declare the file that `read_path` takes."""
    parser.add_argument(
        "path",
        metavar="PATH",
        help=f"{meaning}: a table headed by joint names [rad or m], a JointTrajectory as YAML or "
        "JSON, or a ROS bag (BAG:/TOPIC names a topic). Times are ignored",
    )


def add_robot_options(parser: ArgumentParser, required: bool = True) -> None:
    """Declare the flags of `robot_from`, `fixed_positions_from` and `columns_from`."""
    add = add_model_options(parser, required).add_argument
    add(
        "--fixed-position",
        action="append",
        metavar="JOINT=VALUE",
        help="where a joint that the file does not move stands [rad or m]; may be repeated",
    )
    add(
        "--column",
        action="append",
        metavar="COLUMN=JOINT",
        help="read the file's column or joint name as this joint, or a column as JOINT.velocity, "
        "JOINT.acceleration, time or a wrist log's fx to mz; may be repeated",
    )


def add_model_options(parser: ArgumentParser, required: bool = True) -> Any:
    """Declare the flags of `robot_from` alone, and return their group."""
    group = parser.add_argument_group("robot")
    add = group.add_argument
    add("--urdf", required=required, metavar="FILE", help="URDF or xacro; package:// works")
    add(
        "--limits",
        action="append",
        default=[],
        metavar="FILE",
        help="MoveIt's or ros2_control's joint limits; may be repeated, later over earlier",
    )
    add(
        "--default-max-acceleration",
        type=float,
        metavar="A",
        help="for joints that have no acceleration limit [rad/s^2 or m/s^2]",
    )
    add(
        "--default-max-jerk",
        type=float,
        metavar="J",
        help="for joints that have no jerk limit [rad/s^3 or m/s^3]",
    )
    add(
        "--gravity",
        type=float,
        nargs=3,
        metavar=_XYZ,
        help="in the URDF's root link, for a wall or ceiling mount [m/s^2] (default 0 0 -9.81)",
    )
    add(
        "--xacro-arg",
        action="append",
        metavar="NAME:=VALUE",
        help="an argument of a xacro file; may be repeated",
    )
    return group


def columns_from(args: Namespace) -> dict[str, str]:
    """Return our name for each of the file's own."""
    return _assignments(args.column, "--column")


def robot_from(args: Namespace) -> Robot:
    """Load the robot."""
    from ...model.robot.robot import (
        Robot,  # Pinocchio is slow to import, and --help needs none of it
    )

    options: dict[str, Any] = {} if args.gravity is None else {"gravity": tuple(args.gravity)}
    return Robot.from_urdf(
        args.urdf,
        joint_limits=args.limits,
        default_max_acceleration=args.default_max_acceleration,
        default_max_jerk=args.default_max_jerk,
        xacro_args=_assignments(args.xacro_arg, "--xacro-arg") or None,
        srdf=getattr(args, "srdf", None),
        **options,
    )


def fixed_positions_from(args: Namespace) -> dict[str, float]:
    """Return the positions of the joints that do not move [rad or m]."""
    given = _assignments(args.fixed_position, "--fixed-position")
    for joint, text in given.items():
        if not is_number(text):
            raise bad_option(f"--fixed-position {joint}: '{text}' is not a number.", text)
    return {joint: to_number(text) for joint, text in given.items()}


def add_gripper_options(parser: ArgumentParser, required: bool = False) -> None:
    """Declare the flags of `gripper_from` and `active_cups_from`."""
    add = parser.add_argument_group("gripper").add_argument
    add(
        "--gripper", required=required, metavar="FILE", help="the gripper's YAML, as init writes it"
    )
    add(
        "--active-cups",
        metavar="LIST",
        help="the cups that are on, counted from 0 in the gripper file: 0,1,4-7 (default all)",
    )


def gripper_from(args: Namespace) -> Gripper | None:
    """Load the gripper, if one was given."""
    return None if args.gripper is None else Gripper.from_yaml(args.gripper)


def active_cups_from(args: Namespace, gripper: Gripper | None) -> tuple[bool, ...] | None:
    """Return one flag a cup, or None if all are on."""
    if args.active_cups is None:
        return None
    if gripper is None:
        raise bad_option("--active-cups needs --gripper.")
    active = [False] * len(gripper.cups)
    usage = f"--active-cups takes cup numbers from 0 to {len(active) - 1}, such as 0,2-3, each once"
    for part in re.split(r"[,\s]+", args.active_cups.strip()):
        span = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", part)
        cups = range(int(span[1]), int(span[2] or span[1]) + 1) if span else range(0)
        # A repeat is probably a mask such as 1,1,0,0, which would mean other cups.
        if not cups or cups[-1] >= len(active) or any(active[cup] for cup in cups):
            raise bad_option(f"{usage}, not '{args.active_cups}'.", args.active_cups)
        active[cups.start : cups.stop] = [True] * len(cups)
    return tuple(active)


def add_box_options(parser: ArgumentParser) -> None:
    """Declare the flags of `box_from`."""
    group = parser.add_argument_group(
        "box", "In the gripper frame: at the cups' lips, with +z towards the box."
    )

    def add(name: str, values: tuple[str, ...], meaning: str) -> None:
        count = len(values) if len(values) > 1 else None
        group.add_argument(f"--box-{name}", type=float, nargs=count, metavar=values, help=meaning)

    add("size", _XYZ, "edge lengths along the box's own axes [m]")
    add("mass", ("M",), "the box's mass, without the gripper's [kg]")
    add("center", _XYZ, "centre of mass [m] (default: the middle of a box centred on the cups)")
    add("orientation", (*_XYZ, "W"), "the box's axes, as a quaternion (default 0 0 0 1)")
    add(
        "inertia",
        ("IXX", "IXY", "IXZ", "IYY", "IYZ", "IZZ"),
        "about the centre of mass, in the box's axes [kg m^2] (default: uniform density)",
    )
    add("mass-tolerance", ("F",), "the true mass is within this fraction of --box-mass (default 0)")
    add(
        "center-range",
        _XYZ,
        "the true centre is within +/- this on each gripper axis [m] (default 0 0 0)",
    )
    add(
        "inertia-factor",
        ("F",),
        "the true inertia per kg is 1 to F times the nominal one (default 1)",
    )


def box_from(args: Namespace, default_mass: float | None = None) -> Box | None:
    """Build the box, or return None if no box flag was given.

    ``default_mass`` [kg] is for a subcommand whose answer does not depend on the mass.
    """
    fields = {name: getattr(args, f"box_{name}") for name in _BOX_FIELDS}
    fields = {name: value for name, value in fields.items() if value is not None}
    if not fields:
        return None
    if default_mass is not None and "inertia" not in fields:  # an inertia belongs to one mass
        fields.setdefault("mass", default_mass)
    for name in ("size", "mass"):
        if name not in fields:
            raise InvalidInputError(f"The box needs --box-{name}.", ErrorCode.INVALID_BOX, name)
    if "inertia" in fields:
        xx, xy, xz, yy, yz, zz = fields["inertia"]
        fields["inertia"] = ((xx, xy, xz), (xy, yy, yz), (xz, yz, zz))
    return Box(**fields)


def grasp_from(args: Namespace) -> tuple[Gripper | None, Box | None, tuple[bool, ...] | None]:
    """Return the gripper, the box and the active cups, for a job that needs both or neither."""
    gripper, box = gripper_from(args), box_from(args)
    if gripper is None and box is not None:
        raise bad_option("A box needs --gripper, the gripper that holds it.")
    if gripper is not None and box is None and gripper.mass:
        warn("There is no box, so the gripper counts as empty. Give --box-size and --box-mass.")
    elif gripper is not None and box is None:
        raise bad_option(
            "--gripper needs --box-size and --box-mass. With no box, leave --gripper out."
        )
    return gripper, box, active_cups_from(args, gripper)


def cell_files(args: Namespace) -> list[str | None]:
    """Return the files that describe the robot, the gripper and the obstacles."""
    return [args.urdf, *args.limits, args.gripper, args.scene, args.srdf]


def refuse_overwriting(outputs: Iterable[str | None], inputs: Iterable[str | None]) -> None:
    """Refuse, before any work, an output that has no folder or is another of the job's files."""
    taken = {os.path.realpath(resolve(name)) for name in inputs if name is not None}
    for name in outputs:
        if name is None:
            continue
        path = os.path.realpath(resolve(name))
        if path in taken:
            raise bad_option(f"Writing {name} would replace another file of this job.", name)
        if os.path.isdir(path) or not os.path.isdir(os.path.dirname(path)):
            raise bad_option(f"Cannot write {name}: name a file in a folder that exists.", name)
        taken.add(path)


def _assignments(entries: list[str] | None, flag: str) -> dict[str, str]:
    values: dict[str, str] = {}
    for entry in entries or ():
        parts = re.fullmatch(r"(.+?):?=(.*)", entry, re.DOTALL)
        if parts is None or parts[1] in values:
            raise bad_option(f"{flag} takes NAME=VALUE, each name once, not '{entry}'.", entry)
        values[parts[1]] = parts[2]
    return values
