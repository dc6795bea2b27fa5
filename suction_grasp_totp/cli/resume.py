"""``suction-totp resume``: time the rest of a trajectory anew, or stop it."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from ..options import Use
from .flags import options
from .flags.job import add_job_flags, job_options_from
from .flags.scene import add_scene_options, scene_option_from
from .flags.trajectory import add_trajectory_argument, trajectory_from
from .output import ExitCode
from .retime import add_output_options, deliver, refuse_bad_outputs
from .view.flag import write_view

_DESCRIPTION = """
Keep a trajectory as it is up to --at, and time the rest anew along the same curve: for another
box, other cups or other limits, or to stop. A file holds only the motion, so give again the robot,
gripper, box, scene and options that are to hold.
"""


def register(subparsers: Any) -> None:
    """Add the subcommand."""
    summary = "keep a trajectory up to some time, and time the rest anew along the same curve"
    parser = subparsers.add_parser("resume", help=summary, description=_DESCRIPTION)
    parser.set_defaults(run=run)
    add = parser.add_argument
    add_trajectory_argument(parser)
    add(
        "--at",
        type=float,
        required=True,
        metavar="S",
        help="the trajectory stays as it is until this time of its own [s]",
    )
    add(
        "--stop",
        action="store_true",
        help="come to rest as soon after --at as the limits allow; this is no safety function",
    )
    add_output_options(parser, "the new motion beside the old")
    options.add_robot_options(parser)
    options.add_gripper_options(parser)
    options.add_box_options(parser)
    add_scene_options(parser)
    add_job_flags(parser, Use.RESUME)


def run(args: Namespace) -> ExitCode:
    """Resume the trajectory, write the files and print the summary."""
    from ..planning.resume import resume

    refuse_bad_outputs(args, [args.trajectory, *options.cell_files(args)])
    gripper, box, active_cups = options.grasp_from(args)
    robot = options.robot_from(args)
    job = job_options_from(args, Use.RESUME) | scene_option_from(args)
    job |= {"gripper": gripper, "box": box, "active_cups": active_cups}
    old = trajectory_from(args, robot)
    trajectory = resume(robot, old, args.at, stop=args.stop, **job)
    page = write_view(args, robot, job, ("Resumed", trajectory), ("Before", old))
    return deliver(args, robot, trajectory, job, page)
