"""Load a timed trajectory from anywhere, to be played as joint_trajectory_controller would."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from typing import TYPE_CHECKING

from ...io.motion import JointPoints
from ...io.path_file import read_timed
from ...io.trajectory_file import require_plausible, require_velocities, trajectory_of
from ..output import warn
from .options import columns_from, fixed_positions_from

if TYPE_CHECKING:
    from ...model.robot.robot import Robot
    from ...trajectory.trajectory import Trajectory


def add_trajectory_argument(parser: ArgumentParser) -> None:
    """Declare the file of `trajectory_from`, for a subcommand that offers no ``--spline``."""
    parser.add_argument(
        "trajectory",
        metavar="TRAJECTORY",
        help="a table of time, JOINT, JOINT.velocity and JOINT.acceleration as retime writes it, "
        "a JointTrajectory as YAML or JSON, or a ROS bag (BAG:/TOPIC names a topic)",
    )


def add_trajectory_options(parser: ArgumentParser) -> None:
    """Declare the arguments of `trajectory_from`."""
    add_trajectory_argument(parser)
    parser.add_argument(
        "--spline",
        action="store_true",
        help="use only times and positions, joined by a cubic spline from rest to rest",
    )


def trajectory_from(args: Namespace, robot: Robot) -> Trajectory:
    """Load the trajectory, with a warning for each thing that the file leaves open."""
    from ...trajectory.cubic_hermite import through_spline

    motion = read_timed(args.trajectory, robot.joint_names, columns_from(args))
    spline = getattr(args, "spline", False)
    require_plausible(motion, args.trajectory)
    if motion.recorded and not spline:
        warn_of_ignored_columns(motion)
        return _smoothed_recording(motion, args, robot)
    used = replace(motion, velocities=None, accelerations=None) if spline else motion
    trajectory = trajectory_of(used, args.trajectory)
    for warning in trajectory.warnings:
        warn(warning)
    trajectory = replace(trajectory, fixed_positions=fixed_positions_from(args), warnings=())
    if spline:
        return through_spline(trajectory)
    by_spline = " Or pass --spline to judge a smooth curve through the points."
    require_velocities(motion, args.trajectory, by_spline if "spline" in args else "")
    return trajectory


def _smoothed_recording(motion: JointPoints, args: Namespace, robot: Robot) -> Trajectory:
    from ...commissioning.recording.smoothing import smoothed

    trajectory, cutoff = smoothed(robot, motion, fixed_positions_from(args))
    warn(f"These are recorded joint states. Whatever they have above {cutoff:.3g} Hz is left out.")
    for warning in trajectory.warnings:
        warn(warning)
    return trajectory


def warn_of_ignored_columns(motion: JointPoints) -> None:
    """Say which columns of a table were not used, in case one was meant as a joint."""
    for warning in motion.warnings:
        warn(warning)
