"""``suction-totp diagnose``: look for a tolerance or a period that makes a move quicker."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import asdict
from typing import Any

from .flags import options
from .output import ExitCode, answer, warn, with_flags
from .retime import add_job_options, job_from, summary_lines, trajectory_fields

_DESCRIPTION = """
Time a path as retime does, then time it again with other values of --path-tolerance,
--tool-tolerance and --sample-period, and print those that make the move noticeably quicker.
--time-limit bounds the whole search. No file is written.
"""
_NO_SUGGESTION = "none: no value that was tried makes the move noticeably quicker"


def register(subparsers: Any) -> None:
    """Add the subcommand."""
    summary = "look for a tolerance or a sample period that makes a move quicker"
    parser = subparsers.add_parser("diagnose", help=summary, description=_DESCRIPTION)
    parser.set_defaults(run=run)
    options.add_path_argument(parser)
    add_job_options(parser)


def run(args: Namespace) -> ExitCode:
    """Diagnose the path, and print its summary and the suggestions."""
    from ..analysis.diagnosis import diagnose

    robot, path, job = job_from(args)
    found = diagnose(robot, path.joint_names, path.positions, **job)
    for warning in (*found.trajectory.warnings, *found.warnings):
        warn(warning)
    suggestions = [{**asdict(x), "message": with_flags(str(x))} for x in found.suggestions]
    sentences = [x["message"] for x in suggestions] or [_NO_SUGGESTION]
    lines = [
        *summary_lines(found.trajectory, job["box"] is not None),
        *(f"suggestion    {sentence}" for sentence in sentences),
    ]
    answer(args, {**trajectory_fields(found.trajectory), "suggestions": suggestions}, lines)
    return ExitCode.OK
