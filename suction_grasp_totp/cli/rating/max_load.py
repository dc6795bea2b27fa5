"""``suction-totp max-load``: the heaviest box that a timed trajectory can carry, and may."""

from __future__ import annotations

import math
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ...errors import ErrorCode, InvalidInputError
from ...model.grasp.box import Box
from ...model.grasp.gripper import Gripper
from ...options import Use
from ...progress import Deadline, watched_by
from ..flags import options
from ..flags.job import add_job_flags
from ..flags.trajectory import add_trajectory_options, trajectory_from
from ..output import ExitCode, answer, warn

if TYPE_CHECKING:
    from ...analysis.max_load import LoadLimit
    from ...analysis.usable_load import UsableLoad
_DESCRIPTION = """
Find the heaviest box of a given shape that a timed trajectory can carry. The maximum load is where
the grasp fails, with no safety factor. The usable load also counts the safety factor, the box's
ranges and the joints' torque. --box-size is needed; --box-mass only compares your box with the
answer, or says which mass --box-inertia is for.
"""


def register(subparsers: Any) -> None:
    """Add the subcommand."""
    summary = "find the heaviest box of a given shape that a timed trajectory can carry"
    parser = subparsers.add_parser("max-load", help=summary, description=_DESCRIPTION)
    parser.set_defaults(run=run)
    add_trajectory_options(parser)
    parser.add_argument(
        "--load-model",
        metavar="MODEL",
        help="the grasp model: elastic, adjusted, linear, or weak, which is only for comparison "
        "(default: the gripper's)",
    )
    options.add_robot_options(parser)
    options.add_gripper_options(parser, required=True)
    options.add_box_options(parser)
    add_job_flags(parser, Use.CHECK, only=("from_support", "torque_scaling", "time_limit"))
    parser.set_defaults(from_support=False, torque_scaling=1.0)


def run(args: Namespace) -> ExitCode:
    """Print the first mass that the grasp loses, and the usable load with what sets it."""
    from ...analysis.max_load import load_limit
    from ...analysis.usable_load import usable_load

    gripper, box = options.gripper_from(args), options.box_from(args, default_mass=1.0)
    if gripper is None or box is None:
        raise InvalidInputError("Give the box's shape with --box-size.", ErrorCode.INVALID_BOX)
    if box.is_uncertain:
        warn("The maximum load is for the nominal box. Only the usable load counts its ranges.")
    grasp: dict[str, Any] = {
        "active_cups": options.active_cups_from(args, gripper),
        "from_support": args.from_support,
    }
    robot = options.robot_from(args)
    trajectory = trajectory_from(args, robot)
    with watched_by(Deadline(args.time_limit)):
        limit = load_limit(robot, trajectory, gripper, box, load_model=args.load_model, **grasp)
        if limit.load_model != "weak":  # with which nobody should plan
            gripper = replace(gripper, load_model=limit.load_model)
        grasp |= {"torque_scaling": args.torque_scaling, "time_limit": args.time_limit}
        try:
            usable = usable_load(robot, trajectory, gripper, box, **grasp)
            remarks = usable.warnings
        except InvalidInputError as error:
            if error.code == ErrorCode.INVALID_OPTION:
                raise
            # The maximum load needs no joint limits, and stands.
            usable, remarks = None, (f"The usable load is not known. {error}",)
    warnings = tuple(dict.fromkeys((*limit.warnings, *remarks)))
    for warning in warnings:
        warn(warning)

    fields = {
        "ok": True,
        "max_load": limit.mass,
        "time": limit.time if math.isfinite(limit.mass) else None,
        "cause": limit.cause or None,
        "load_model": limit.load_model,
        "usable": None if usable is None else _usable_fields(usable, gripper),
        "warnings": warnings,
    }
    given = None if args.box_mass is None else box
    lines = [*_limit_lines(limit, gripper, given), *_usable_lines(usable, gripper, given)]
    answer(args, fields, lines)
    return ExitCode.OK


def _usable_fields(usable: UsableLoad, gripper: Gripper) -> dict[str, Any]:
    return {
        "mass": usable.mass,
        "limited_by": usable.limited_by or None,
        "joint": usable.joint or None,
        "load_model": gripper.load_model,
        "safety_factor": gripper.safety_factor,
    }


def _limit_lines(limit: LoadLimit, gripper: Gripper, box: Box | None) -> Iterator[str]:
    if math.isinf(limit.mass):
        yield f"maximum load  none: no mass makes the grasp fail ({limit.load_model} model)"
        return
    yield f"maximum load  {limit.mass:.4g} kg ({limit.load_model} model, no safety factor)"
    yield f"fails first   {limit.cause} at {limit.time:.3f} s"
    # The elastic model's safety factor is on the suction, so no ratio of masses shows it.
    if box and limit.load_model == "elastic":
        yield f"this box      {box.mass:g} kg is {box.mass / limit.mass:.0%} of that"
    elif box:
        yield (
            f"this box      {box.mass:g} kg leaves a safety factor of {limit.mass / box.mass:.2f}; "
            f"the gripper asks for {gripper.safety_factor:g}"
        )


def _usable_lines(usable: UsableLoad | None, gripper: Gripper, box: Box | None) -> Iterator[str]:
    if usable is None:
        yield "usable load   not known: see the warning"
    elif math.isinf(usable.mass):
        yield "usable load   no mass fails the grasp or a joint"
    else:
        over = f"; this box, of {box.mass:g} kg, is over" if box and box.mass > usable.mass else ""
        yield f"usable load   {usable.mass:g} kg{over}"
        grasp = f"the grasp ({gripper.load_model} model, safety factor {gripper.safety_factor:g})"
        joint = f"the {usable.limited_by} limit of {usable.joint}"
        yield f"set by        {joint if usable.joint else grasp}"
