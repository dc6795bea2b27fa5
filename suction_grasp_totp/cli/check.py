"""``suction-totp check``: judge anyone's timed trajectory."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..formats.text import write_atomically
from ..options import Use
from .flags import options
from .flags.job import add_job_flags, job_options_from
from .flags.scene import add_scene_options, scene_option_from
from .flags.trajectory import add_trajectory_options, trajectory_from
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
    from ..trajectory.report import Report
    from ..trajectory.trajectory import Trajectory

# joint_trajectory_controller rejects a trajectory that ends faster than this [rad/s or m/s].
_FINAL_SPEED = float(np.finfo(np.float32).eps)
_DESCRIPTION = """
Judge anyone's timed trajectory, as the controller plays it between the points, against the joint
limits. With --gripper, --box-size and --box-mass the grasp is judged too, and with --scene,
collisions. A file holds only the motion, so give the robot, gripper, box, scene and options that it
was timed for. The exit code is 1 if it fails.
"""


def register(subparsers: Any) -> None:
    """Add the subcommand."""
    summary = "judge a timed trajectory against the joint limits and, given a box, the grasp"
    parser = subparsers.add_parser("check", help=summary, description=_DESCRIPTION)
    parser.set_defaults(run=run)
    add_trajectory_options(parser)
    add_plot_option(parser)
    add_view_option(parser)
    options.add_robot_options(parser)
    options.add_gripper_options(parser)
    options.add_box_options(parser)
    add_scene_options(parser)
    add_job_flags(parser, Use.CHECK)


def run(args: Namespace) -> ExitCode:
    """Judge the trajectory and print the verdict."""
    from ..planning.check import check_trajectory

    options.refuse_overwriting(
        [args.plot, view_file(args)], [args.trajectory, *options.cell_files(args)]
    )
    if args.plot is not None:
        plot_format(args.plot)
    gripper, box, active_cups = options.grasp_from(args)
    robot = options.robot_from(args)
    trajectory = trajectory_from(args, robot)
    cell = {"gripper": gripper, "box": box, **scene_option_from(args)}
    report = check_trajectory(
        robot, trajectory, active_cups=active_cups, **cell, **job_options_from(args, Use.CHECK)
    )
    report = _with_ends_judged(report, trajectory)
    for warning in report.warnings:
        warn(warning)
    if args.plot is not None:
        write_atomically(args.plot, render(args.plot, trajectory, report, gripper))
    judged = replace(trajectory, tool=report.tool, least_distance=report.least_distance)
    page = write_view(args, robot, cell, ("Passes" if report.ok else "Fails", judged))
    fields = {
        "ok": report.ok,
        "duration": trajectory.duration,
        "min_margin": report.min_margin,
        "peak_usage": report.peak_usage,
        "violations": report.violations,
        "load_model": report.load_model,
        "safety_factor": report.safety_factor,
        "warnings": report.warnings,
        **rocking_fields(report.rocking),
        **tool_fields(report.tool),
        **distance_fields(report.least_distance),
    }
    answer(args, fields, _summary(report, trajectory))
    serve_view(page)
    return ExitCode.OK if report.ok else ExitCode.CHECK_FAILED


def _with_ends_judged(report: Report, trajectory: Trajectory) -> Report:
    """A trajectory may take over from a moving robot, but it has to leave it standing."""
    from ..path.route import REST_SPEED

    first, last = np.abs(trajectory.velocities[[0, -1]])
    if first.max() > REST_SPEED:
        warning = f"{trajectory.joint_names[first.argmax()]} already moves at the first point."
        report = replace(report, warnings=(*report.warnings, warning))
    if last.max() > _FINAL_SPEED:
        violation = (
            f"{trajectory.joint_names[last.argmax()]} is not at rest at the last point "
            f"(speed {last.max():.3g}), which joint_trajectory_controller rejects."
        )
        report = replace(report, violations=(*report.violations, violation))
    return report


def _summary(report: Report, trajectory: Trajectory) -> Iterator[str]:
    margin = "not judged: no box" if report.grasp is None else f"{report.min_margin:.3f}"
    used = ", ".join(f"{kind} {peak:.0%}" for kind, peak in report.peak_usage.items() if peak)
    yield "PASS" if report.ok else "FAIL"
    yield from (f"  {violation}" for violation in report.violations)
    yield f"duration      {trajectory.duration:.3f} s"
    yield f"grasp margin  {margin}"
    yield from model_lines(report.load_model, report.safety_factor)
    yield from rocking_lines(report.rocking)
    yield from tool_lines(report.tool)
    yield from distance_lines(report.least_distance)
    yield f"limits used   {used or 'none'}"
