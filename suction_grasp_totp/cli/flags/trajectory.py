"""Load a timed trajectory from anywhere, to be played as joint_trajectory_controller would."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

import numpy as np

from ...formats.text import file_error
from ...io.motion import JointPoints
from ...io.path_file import read_timed
from ..output import warn
from .options import columns_from, fixed_positions_from

if TYPE_CHECKING:
    from ...model.robot.robot import Robot
    from ...trajectory.trajectory import Trajectory

# Far above any robot's values, and far below where a segment's polynomial overflows.
_MAX_MAGNITUDE = 1e12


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
    from ...trajectory.cubic_hermite import CubicTrajectory, through_spline
    from ...trajectory.trajectory import Trajectory

    motion = read_timed(args.trajectory, robot.joint_names, columns_from(args))
    warn_of_ignored_columns(motion)
    _refuse_absurd_values(motion, args.trajectory)
    spline = getattr(args, "spline", False)
    if motion.recorded and not spline:
        return _smoothed_recording(motion, args, robot)
    zeros = np.zeros_like(motion.positions)
    trajectory = (CubicTrajectory if motion.accelerations is None else Trajectory)(
        motion.joint_names,
        np.asarray(motion.times),
        motion.positions,
        zeros if motion.velocities is None else motion.velocities,
        zeros if motion.accelerations is None else motion.accelerations,
        fixed_positions_from(args),
    )
    if trajectory.times[0] > 0:
        warn(f"The first point is at {trajectory.times[0]:g} s. The way there is not judged.")
    if spline:
        return through_spline(trajectory)
    if motion.velocities is None and np.ptp(motion.positions, axis=0).any():
        by_spline = " Or pass --spline to judge a smooth curve through the points."
        raise file_error(
            args.trajectory,
            "there are no velocities, so this cannot be judged: joint_trajectory_controller joins "
            "such points by straight lines, with no bound on the acceleration between them. Add "
            "velocities, or time the path with `suction-totp retime`."
            + (by_spline if "spline" in args else ""),
        )
    if motion.velocities is not None and motion.accelerations is None:
        warn(
            "The file has no accelerations, so it is played as cubic segments. Their acceleration "
            "jumps at each point; a jump counts as jerk over the time between points."
        )
    return trajectory


def _smoothed_recording(motion: JointPoints, args: Namespace, robot: Robot) -> Trajectory:
    from ...commissioning.recording.smoothing import smoothed

    trajectory, cutoff = smoothed(robot, motion, fixed_positions_from(args))
    warn(f"These are recorded joint states. Whatever they have above {cutoff:.3g} Hz is left out.")
    for warning in trajectory.warnings:
        warn(warning)
    return trajectory


def _refuse_absurd_values(motion: JointPoints, source: str) -> None:
    for values in (motion.positions, motion.velocities, motion.accelerations):
        if values is not None and np.abs(values).max() > _MAX_MAGNITUDE:
            point, joint = np.unravel_index(np.abs(values).argmax(), values.shape)
            problem = (
                f"point {point}, joint '{motion.joint_names[joint]}': {values[point, joint]:g}"
            )
            raise file_error(source, f"{problem} is no robot's value. Give SI units.")


def warn_of_ignored_columns(motion: JointPoints) -> None:
    """Say which columns of a table were not used, in case one was meant as a joint."""
    for note in motion.notes:
        warn(note)
    if motion.ignored_columns:
        warn(f"Ignored columns that name no joint: {', '.join(motion.ignored_columns):.300}")
