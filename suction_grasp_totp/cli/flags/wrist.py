"""Load a log of joint states and wrenches. The sensor's flags are the monitor's parameters."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...io.bags.bag import split_choices
from ...io.wrist_log import read_wrist_log
from ...model.grasp.box import Box
from ...model.grasp.gripper import Gripper, own_body
from ...monitoring.settings import SIGNS, SUBTRACTED, MonitorSettings
from ...validation import Array
from ..output import warn
from .options import bad_option, columns_from, fixed_positions_from
from .trajectory import warn_of_ignored_columns

if TYPE_CHECKING:
    from ...commissioning.recording.wrist import WristMotion
    from ...model.robot.robot import Robot
    from ...trajectory.trajectory import Trajectory

_LONGEST = 1e9  # s
_LARGEST_READING = 1e6  # N or N m


class WristLog(NamedTuple):
    """A recording, in the gripper frame.

    Attributes:
        trajectory: Smoothed above `cutoff` [Hz].
        wrenches: (n, 6) what the sensor applies to the gripper, at the times of `motion`.
        besides: What they hold besides the box, as `besides_the_box` returns it.
        sign: The sensor's, as given or as found.
    """

    trajectory: Trajectory
    cutoff: float
    motion: WristMotion
    wrenches: Array
    besides: Array
    sign: str
    warnings: tuple[str, ...]


def add_wrist_options(parser: ArgumentParser) -> None:
    """Declare the flags of `wrist_log_from`."""
    add = parser.add_argument_group("wrist sensor and its log").add_argument
    add("--start", type=float, metavar="S", help="skip the log before this time [s from its start]")
    add("--end", type=float, metavar="S", help="skip the log after this time [s from its start]")
    add(
        "--sensor-frame",
        metavar="LINK",
        help="the readings' frame (default: the bag's frame_id, or else the gripper file's frame)",
    )
    add(
        "--sensor-pose",
        type=float,
        nargs=6,
        metavar=("X", "Y", "Z", "ROLL", "PITCH", "YAW"),
        help="in place of --sensor-frame: that frame's pose in the gripper frame [m, rad]",
    )
    add(
        "--sensor-sign",
        choices=SIGNS,
        help="load: it reads the pull of what hangs on it; reaction: minus that (default: as the "
        "log shows)",
    )
    add(
        "--sensor-subtracts",
        choices=SUBTRACTED,
        help="what the driver has taken off for the gripper and the given box (default nothing)",
    )
    add(
        "--no-gripper-mass",
        action="store_true",
        help="the readings do not include the gripper's own mass",
    )


def log_file(location: str) -> str:
    """Return a log's file without the topics named after it."""
    return str(split_choices(location)[0])


def wrist_log_from(
    args: Namespace, location: str, robot: Robot, gripper: Gripper, box: Box | None
) -> WristLog:
    """Read the log, and bring its readings into the gripper frame."""
    from ...commissioning.recording.smoothing import smoothed
    from ...commissioning.recording.wrist import WristMotion, besides_the_box, sensor_map

    start, end = args.start or 0.0, _LONGEST if args.end is None else args.end
    if not 0 <= start < end <= _LONGEST:
        raise bad_option("--start and --end are seconds from the log's start, in that order.")
    if args.sensor_frame and args.sensor_pose:
        raise bad_option("Give --sensor-frame or --sensor-pose, not both.")
    settings = MonitorSettings(sensor_frame=args.sensor_frame or "", sensor_pose=args.sensor_pose)
    span = args.start, args.end
    joints, readings = read_wrist_log(location, robot.joint_names, columns_from(args), span)
    warn_of_ignored_columns(joints)
    trajectory, cutoff = smoothed(robot, joints, fixed_positions_from(args))
    motion = WristMotion.along(robot, gripper, trajectory, readings.times)
    wrenches = readings.wrenches @ sensor_map(robot, gripper, settings, readings.frame).T

    subtracts = args.sensor_subtracts or "nothing"
    mass = 0.0 if subtracts == "weight_and_inertia" else motion.inertial_mass(wrenches)
    shown = next((name for name, factor in SIGNS.items() if factor * mass > 0), None)
    sign = args.sensor_sign or shown or settings.sensor_sign
    warnings = [*readings.notes, *trajectory.warnings]
    if shown not in (None, sign):
        warnings.append(
            f"The readings follow the motion as with --sensor-sign {shown}, not {sign}."
        )
    if shown is None and args.sensor_sign is None:
        warnings.append(f"The log does not show the sensor's sign: --sensor-sign {sign} is taken.")
    if np.abs(wrenches).max() > _LARGEST_READING:
        raise bad_option(f"{location}: the readings are beyond any sensor. Give N and N m.")
    for warning in warnings:
        warn(warning)
    tool = None if args.no_gripper_mass else own_body(gripper)
    besides = besides_the_box(tool, box.body() if box else None, subtracts)
    return WristLog(trajectory, cutoff, motion, SIGNS[sign] * wrenches, besides, sign, (*warnings,))
