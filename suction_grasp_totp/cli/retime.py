"""``suction-totp retime``: time a path."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from ..formats.text import MAX_FILE_BYTES, write_atomically
from ..io.path_file import read_path, trajectory_format
from ..io.trajectory_file import most_points, write_trajectory
from ..options import Use, declared
from .flags import options
from .flags.job import add_job_flags, path_options_from
from .flags.scene import add_scene_options, scene_option_from
from .flags.trajectory import warn_of_ignored_columns
from .motion_lines import (
    distance_fields,
    distance_lines,
    rocking_fields,
    rocking_lines,
    tool_fields,
    tool_lines,
)
from .output import ExitCode, answer, model_lines, warn
from .plots.file import add_plot_option, plot_format, render
from .view.flag import add_view_option, serve_view, view_file, write_view

if TYPE_CHECKING:
    from ..io.motion import JointPoints
    from ..model.robot.robot import Robot
    from ..trajectory.trajectory import Trajectory
_DESCRIPTION = """
Find the fastest timing of a path within the joint limits. With --gripper, --box-size and
--box-mass the box also stays sealed and does not slip. Without -o, only a summary is printed.
With --scene nothing touches an obstacle, and --clearance then frees the curve to use the room
between them. Without --scene, leave room for --path-tolerance.
"""


def register(subparsers: Any) -> None:
    """Add the subcommand."""
    summary = "time a path within the joint limits and, given a box, the grasp's"
    parser = subparsers.add_parser("retime", help=summary, description=_DESCRIPTION)
    parser.set_defaults(run=run)
    options.add_path_argument(parser)
    add_output_options(parser, "the motion, beside that along the given path,")
    add_job_options(parser)


def add_job_options(parser: ArgumentParser) -> None:
    """Declare the robot, the gripper, the box and the options that `retime` takes."""
    options.add_robot_options(parser)
    options.add_gripper_options(parser)
    options.add_box_options(parser)
    add_scene_options(parser)
    add_job_flags(parser, Use.RETIME)


def add_output_options(parser: ArgumentParser, viewed: str) -> None:
    """Declare the files that a retimed trajectory can go to. `viewed` is what --view shows."""
    parser.add_argument(
        "-o",
        "--output",
        metavar="OUT",
        help="write the trajectory: a .csv table, or a JointTrajectory as .yaml or .json",
    )
    add_plot_option(parser)
    add_view_option(parser, viewed)


def refuse_bad_outputs(args: Namespace, inputs: list[str | None]) -> None:
    """Refuse, before any work, files that could not be written afterwards."""
    options.refuse_overwriting([args.output, args.plot, view_file(args)], inputs)
    if args.output is not None:
        trajectory_format(args.output)
    if args.plot is not None:
        plot_format(args.plot)


def write_outputs(args: Namespace, trajectory: Trajectory, **job: Any) -> None:
    """Write what was asked for. ``job`` is what `check_trajectory` needs for the plot."""
    from ..planning.check import check_trajectory

    if args.plot is not None:
        report = check_trajectory(trajectory=trajectory, **job)
        write_atomically(args.plot, render(args.plot, trajectory, report, job["gripper"]))
    if args.output is not None:  # last, so that a failed command leaves no new trajectory
        write_trajectory(args.output, trajectory)


def job_from(args: Namespace) -> tuple[Robot, JointPoints, dict[str, Any]]:
    """Read the robot and the path, and return them with the keyword arguments of `retime`."""
    gripper, box, active_cups = options.grasp_from(args)
    robot = options.robot_from(args)
    path = read_path(args.path, robot.joint_names, options.columns_from(args))
    warn_of_ignored_columns(path)
    job = path_options_from(args, path) | scene_option_from(args)
    job |= {"gripper": gripper, "box": box, "active_cups": active_cups}
    return robot, path, job | {"fixed_positions": options.fixed_positions_from(args)}


def run(args: Namespace) -> ExitCode:
    """Retime the path, write the files and print the summary."""
    from ..budget import Budget, within
    from ..planning.retime import retime

    refuse_bad_outputs(args, [args.path, *options.cell_files(args)])
    robot, path, job = job_from(args)
    limits = Budget()
    if args.output is not None:
        points = min(limits.points, most_points(args.output, path.positions))
        limits = limits._replace(
            points=points, points_reason=f"a file of {MAX_FILE_BYTES >> 20} MiB"
        )
    with within(limits):
        trajectory = retime(robot, path.joint_names, path.positions, **job)
    label = "Retimed" if job.get("clearance") is None else "Free"
    page = write_view(args, robot, job, (label, trajectory), path=path)
    return deliver(args, robot, trajectory, job, page)


def deliver(
    args: Namespace, robot: Robot, trajectory: Trajectory, job: dict[str, Any], page: str | None
) -> ExitCode:
    """Warn, write the files, print the summary and serve any `page` of the view.

    ``job`` has the library's keyword arguments.
    """
    for warning in trajectory.warnings:
        warn(warning)
    judged = {"gripper", "box", *(option.name for option in declared(Use.CHECK))}
    judged -= {"velocity_scaling", "acceleration_scaling"}  # a plot shows the robot's own limits
    write_outputs(args, trajectory, robot=robot, **{k: job[k] for k in judged & job.keys()})
    lines = list(summary_lines(trajectory, job["box"] is not None))
    if written := [name for name in (args.output, args.plot, args.view) if name]:
        lines.append(f"wrote         {', '.join(written)}")
    answer(args, trajectory_fields(trajectory), lines)
    serve_view(page)
    return ExitCode.OK


def trajectory_fields(trajectory: Trajectory) -> dict[str, Any]:
    """Return what ``--json`` says about a retimed trajectory."""
    return {
        "ok": True,
        "duration": trajectory.duration,
        "min_margin": trajectory.min_margin,
        "points": len(trajectory.times),
        "joint_names": trajectory.joint_names,
        "limited_by": [asdict(span) for span in trajectory.limited_by],
        "load_model": trajectory.load_model,
        "safety_factor": trajectory.safety_factor,
        "warnings": trajectory.warnings,
        **rocking_fields(trajectory.rocking),
        **tool_fields(trajectory.tool),
        **distance_fields(trajectory.least_distance),
        "waypoint_times": trajectory.waypoint_times,
    }


def summary_lines(trajectory: Trajectory, has_box: bool) -> Iterator[str]:
    """Yield what the summary says about a retimed trajectory."""
    yield f"duration      {trajectory.duration:.3f} s"
    yield f"points        {len(trajectory.times)}, of {', '.join(trajectory.joint_names)}"
    yield f"grasp margin  {f'{trajectory.min_margin:.3f}' if has_box else 'not judged: no box'}"
    yield from model_lines(trajectory.load_model, trajectory.safety_factor)
    yield from rocking_lines(trajectory.rocking)
    yield from tool_lines(trajectory.tool)
    yield from distance_lines(trajectory.least_distance)
    shares: dict[str, float] = defaultdict(float)
    for span in trajectory.limited_by if trajectory.duration else ():
        shares[span.kind] += (span.end - span.start) / trajectory.duration
    if shares:
        ranked = sorted(shares.items(), key=lambda item: -item[1])
        yield "limited by    " + ", ".join(f"{kind} {share:.0%}" for kind, share in ranked)
