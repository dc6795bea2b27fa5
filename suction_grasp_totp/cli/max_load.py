"""``suction-totp max-load``: the heaviest box that a timed trajectory can carry."""

from __future__ import annotations

import math
from argparse import Namespace
from typing import Any

from ..errors import ErrorCode, InvalidInputError
from . import options
from .output import ExitCode, answer, warn
from .rocking import add_rocking_options
from .trajectory_input import add_trajectory_options, trajectory_from


def register(subparsers: Any) -> None:
    """Add the subcommand."""
    summary = "find the heaviest box of a given shape that a timed trajectory can carry"
    parser = subparsers.add_parser("max-load", help=summary, description=summary)
    parser.set_defaults(run=run)
    add_trajectory_options(parser)
    parser.add_argument(
        "--load-model",
        metavar="MODEL",
        help="elastic, adjusted, linear or weak (default: the gripper's)",
    )
    options.add_robot_options(parser)
    options.add_gripper_options(parser, required=True)
    options.add_box_options(parser)
    add_rocking_options(parser, arrival=False)


def run(args: Namespace) -> ExitCode:
    """Print the first mass that fails, and when and why it does."""
    from ..analysis.max_load import load_limit

    gripper, box = options.gripper_from(args), options.box_from(args, default_mass=1.0)
    if gripper is None or box is None:
        raise InvalidInputError("Give the box's shape with --box-size.", ErrorCode.INVALID_BOX)
    if box.is_uncertain:
        warn("The maximum load is for the nominal box. Its ranges of uncertainty are not used.")
    active_cups = options.active_cups_from(args, gripper)
    robot = options.robot_from(args)
    trajectory = trajectory_from(args, robot)
    limit = load_limit(
        robot,
        trajectory,
        gripper,
        box,
        load_model=args.load_model,
        active_cups=active_cups,
        from_support=args.from_support,
    )
    for warning in limit.warnings:
        warn(warning)

    model, fails = limit.load_model, math.isfinite(limit.mass)
    lines = [f"maximum load  none: no mass makes the grasp fail ({model} model)"]
    if fails:
        lines = [
            f"maximum load  {limit.mass:.4g} kg ({model} model, no safety factor)",
            f"fails first   {limit.cause} at {limit.time:.3f} s",
        ]
    if fails and args.box_mass is not None:
        ratio = limit.mass / box.mass
        # The elastic model's safety factor is on the suction, so no ratio of masses shows it.
        lines.append(
            f"this box      {box.mass:g} kg is {1 / ratio:.0%} of that"
            if model == "elastic"
            else f"this box      {box.mass:g} kg leaves a safety factor of {ratio:.2f}; "
            f"the gripper asks for {gripper.safety_factor:g}"
        )
    fields = {
        "ok": True,
        "max_load": limit.mass,
        "time": limit.time if fails else None,
        "cause": limit.cause or None,
        "load_model": model,
        "warnings": limit.warnings,
    }
    answer(args, fields, lines)
    return ExitCode.OK
