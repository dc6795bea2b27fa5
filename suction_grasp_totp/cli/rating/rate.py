"""``suction-totp rate``: a path's duration against the box's mass."""

from __future__ import annotations

import math
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from ...errors import ErrorCode, InfeasibleError, InvalidInputError
from ...formats.text import write_atomically
from ...io.path_file import read_path
from ...model.grasp.box import Box
from ...options import Use
from ..flags import options
from ..flags.job import add_job_flags, path_options_from
from ..flags.scene import add_scene_options, scene_option_from
from ..flags.trajectory import warn_of_ignored_columns
from ..output import ExitCode, answer, model_lines, warn
from ..plots.file import add_plot_option, plot_format

if TYPE_CHECKING:
    from ...analysis.rating import Rating
    from ...trajectory.trajectory import Trajectory

_MOST_STEPS = 100
_DESCRIPTION = """
Time a path for boxes of one shape and rising mass, up to the heaviest that can be carried at any
speed. --box-size is needed; --box-mass adds your box to the table.
"""


def register(subparsers: Any) -> None:
    """Add the subcommand."""
    summary = "time a path for each mass of box, up to the heaviest that can be carried"
    parser = subparsers.add_parser("rate", help=summary, description=_DESCRIPTION)
    parser.set_defaults(run=run)
    add = parser.add_argument
    options.add_path_argument(parser)
    add(
        "-o",
        "--output",
        metavar="CSV",
        help="write the table of mass [kg], duration [s] and limited_by",
    )
    add_plot_option(parser, "duration against mass")
    add(
        "--steps",
        type=int,
        default=6,
        metavar="N",
        help=f"time at most N masses, from 1 to {_MOST_STEPS} (default 6)",
    )
    options.add_robot_options(parser)
    options.add_gripper_options(parser, required=True)
    options.add_box_options(parser)
    add_scene_options(parser)
    add_job_flags(parser, Use.RETIME)


def run(args: Namespace) -> ExitCode:
    """Rate the path, write the files and print the table."""
    from ...analysis.rating import rate
    from ...analysis.usable_load import NO_TORQUE
    from ...planning.retime import retime

    _refuse_bad_options(args)
    gripper, shape = options.gripper_from(args), options.box_from(args, default_mass=1.0)
    if gripper is None or shape is None:
        raise InvalidInputError("Give the box's shape with --box-size.", ErrorCode.INVALID_BOX)
    robot = options.robot_from(args)
    path = read_path(args.path, robot.joint_names, options.columns_from(args))
    warn_of_ignored_columns(path)
    job = path_options_from(args, path) | {
        "gripper": gripper,
        "active_cups": options.active_cups_from(args, gripper),
        "fixed_positions": options.fixed_positions_from(args),
        **scene_option_from(args),
    }

    def timer(box: Box | None) -> Trajectory:
        own = job if box else job | {"from_support": False, "max_arrival_sway": None}
        return retime(robot, path.joint_names, path.positions, box=box, **own)

    rating = rate(timer, gripper, shape, args.steps, [] if args.box_mass is None else [shape.mass])
    torques = (robot.joints[name].torque for name in robot.joints_to(gripper.frame))
    warnings = list(rating.warnings)
    if all(map(math.isinf, torques)):
        warnings.append(NO_TORQUE)
    for warning in warnings:
        warn(warning)
    if args.plot is not None:
        from .figure import render

        write_atomically(args.plot, render(plot_format(args.plot), rating, _cause(rating)))
    if args.output is not None:
        write_atomically(args.output, "".join(_csv_lines(rating)))
    fields = {
        "ok": True,
        "heaviest": rating.heaviest,
        "cause": _cause(rating),
        "rows": [asdict(row) for row in rating.rows],
        "load_model": gripper.load_model,
        "safety_factor": gripper.safety_factor,
        "warnings": warnings,
    }
    lines = [*_table(rating), *model_lines(gripper.load_model, gripper.safety_factor)]
    if written := [name for name in (args.output, args.plot) if name is not None]:
        lines.append(f"wrote         {', '.join(written)}")
    answer(args, fields, lines)
    return ExitCode.OK


def _refuse_bad_options(args: Namespace) -> None:
    inputs = [args.path, *options.cell_files(args)]
    options.refuse_overwriting([args.output, args.plot], inputs)
    if args.plot is not None:
        plot_format(args.plot)
    if args.output is not None and not args.output.lower().endswith(".csv"):
        raise options.bad_option(f"-o {args.output}: the name must end in .csv.", args.output)
    if not 1 <= args.steps <= _MOST_STEPS:
        raise options.bad_option(f"--steps must be from 1 to {_MOST_STEPS}.", args.steps)


def _cause(rating: Rating) -> str:
    """Say what stops a heavier box."""
    error = rating.beyond
    if error is None:
        return "nothing: no heavier box was tried"
    if not isinstance(error, InfeasibleError):
        return f"the search for a timing, which gave up on a heavier box ({error.code.name})"
    if error.code == ErrorCode.COLLISION:
        return f"a collision of {error.cause}, near waypoint {error.path_position:.0f}"
    if error.code == ErrorCode.TORQUE_INFEASIBLE:
        return f"the torque limit of {error.cause}, near waypoint {error.path_position:.0f}"
    return f"the grasp ({error.cause}), near waypoint {error.path_position:.0f}"


def _table(rating: Rating) -> Iterator[str]:
    yield "box [kg]  duration [s]  limited by"
    for row in rating.rows:
        shares = ", ".join(f"{kind} {x:.0%}" for kind, x in row.limited_by.items() if x >= 0.005)
        duration = "refused" if row.refusal else f"{row.duration:.3f}"
        yield f"{row.mass:8g}  {duration:>12}  {row.refusal or shares}".rstrip()
    yield f"heaviest box  {rating.heaviest:g} kg"
    yield f"set by        {_cause(rating)}"


def _csv_lines(rating: Rating) -> Iterator[str]:
    yield "mass,duration,limited_by\n"
    for row in rating.rows:
        duration = "" if math.isnan(row.duration) else f"{row.duration:.6f}"
        chief = "refused" if row.refusal else next(iter(row.limited_by), "")
        yield f"{row.mass:g},{duration},{chief}\n"
