"""``suction-totp shake-move``: a move to record for ``calibrate --shake``."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

import numpy as np

from ...io.path_file import read_path, trajectory_format
from ...io.trajectory_file import write_trajectory
from ...model.grasp.gripper import Gripper
from ..flags import options
from ..flags.scene import add_scene_options, scene_option_from
from ..flags.trajectory import warn_of_ignored_columns
from ..flags.wrist import log_file
from ..motion_lines import distance_fields, distance_lines
from ..output import ExitCode, answer, warn

_DESCRIPTION = """
Write a short move that rocks a box on its cups, checked against the joint limits and the grasp.
Run it with that box, record the joint states and the wrist's wrench, and give the recording to
calibrate --shake. --box-size and --box-mass are needed. Only --scene checks for collisions.
"""


def register(subparsers: Any) -> None:
    """Add the subcommand."""
    summary = "write a short, checked move that rocks a box, to record for calibrate --shake"
    parser = subparsers.add_parser("shake-move", help=summary, description=_DESCRIPTION)
    parser.set_defaults(run=run)
    add = parser.add_argument
    options.add_path_argument(parser, "the move starts and ends at this path's first point")
    add(
        "-o",
        "--output",
        required=True,
        metavar="OUT",
        help="write the move: a .csv table, or a JointTrajectory as .yaml or .json",
    )
    add(
        "--stroke",
        type=float,
        default=0.1,
        metavar="M",
        help="how far the gripper travels in each stroke, 0.005 to 0.5 [m] (default 0.1)",
    )
    options.add_robot_options(parser)
    options.add_gripper_options(parser, required=True)
    options.add_box_options(parser)
    add_scene_options(parser)


def run(args: Namespace) -> ExitCode:
    """Plan the move, write it and say how much room it needs."""
    from ...commissioning.shake.move import DOUBT, shake_move

    inputs = [log_file(args.path), *options.cell_files(args)]
    options.refuse_overwriting([args.output], inputs)
    trajectory_format(args.output)
    gripper, box = Gripper.from_yaml(args.gripper), options.box_from(args)
    if box is None:
        raise options.bad_option("Give the box that will be shaken: --box-size and --box-mass.")
    robot = options.robot_from(args)
    path = read_path(args.path, robot.joint_names, options.columns_from(args))
    warn_of_ignored_columns(path)
    move = shake_move(
        robot,
        gripper,
        box,
        path.joint_names,
        path.positions[0],
        stroke=args.stroke,
        active_cups=options.active_cups_from(args, gripper),
        fixed_positions=options.fixed_positions_from(args),
        **scene_option_from(args),
    )
    for warning in move.warnings:
        warn(warning)
    write_trajectory(args.output, move)
    travel = float(np.abs(move.positions - move.positions[0]).max())
    fields = {"duration": move.duration, "min_margin": move.min_margin, "joint_travel": travel}
    fields |= distance_fields(move.least_distance)
    caution = "" if args.scene else "Collisions are not checked. "
    lines = [
        f"duration      {move.duration:.3f} s",
        f"grasp margin  {move.min_margin:.3f}, with the stiffness off by up to {DOUBT:g} times",
        f"room needed   strokes of {args.stroke:g} m and a twist; a joint moves up to {travel:.2f}",
        *distance_lines(move.least_distance),
        f"wrote         {args.output}",
        f"{caution}Record from 1 s before the move to 2 s after it.",
    ]
    answer(args, {"ok": True, **fields, "warnings": move.warnings}, lines)
    return ExitCode.OK
