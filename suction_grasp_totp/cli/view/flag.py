"""The ``--view`` flag. viser is loaded only when it is used."""

from __future__ import annotations

import re
from argparse import ArgumentParser, Namespace
from collections.abc import Mapping
from importlib import metadata
from typing import TYPE_CHECKING, Any

from ...errors import RetimingError
from ...formats.text import write_atomically
from ..flags.options import bad_option
from ..output import warn

if TYPE_CHECKING:
    from ...io.motion import JointPoints
    from ...model.robot.robot import Robot
    from ...trajectory.trajectory import Trajectory

_OLDEST_VISER = (1, 1)
# What the flag holds when it names no file.
_SERVE = ""


def add_view_option(parser: ArgumentParser, shown: str = "the motion") -> None:
    """Declare the flag."""
    parser.add_argument(
        "--view",
        nargs="?",
        const=_SERVE,
        metavar="FILE.html",
        help=f"animate {shown} in 3D: write a page that needs no network or, with no name, serve "
        "it on 127.0.0.1 until Ctrl-C (needs viser)",
    )


def view_file(args: Namespace) -> str | None:
    """Return the file that the flag names, if any, or refuse a view that cannot be made."""
    if args.view is None:
        return None
    if args.view != _SERVE and not args.view.lower().endswith((".html", ".htm")):
        raise bad_option(f"--view {args.view}: the name must end in .html.", args.view)
    try:
        version = tuple(map(int, re.findall(r"\d+", metadata.version("viser"))))
    except metadata.PackageNotFoundError:
        version = ()
    if version < _OLDEST_VISER:
        oldest = ".".join(map(str, _OLDEST_VISER))
        raise bad_option(
            f'--view needs viser {oldest} or later: pip install "viser>={oldest}", or install this '
            "package with its extra [view].",
            args.view,
        )
    return args.view or None


def write_view(
    args: Namespace,
    robot: Robot,
    job: Mapping[str, Any],
    move: tuple[str, Trajectory],
    ghost: tuple[str, Trajectory] | None = None,
    path: JointPoints | None = None,
) -> str | None:
    """Write the page if the flag names a file, or else return it for `serve_view`.

    Args:
        job: The library's keyword arguments.
        move: A label and the trajectory to show.
        ghost: Likewise, to show beside it. None: the move along `path`, if that differs.
        path: What the move was retimed from.
    """
    if args.view is None:
        return None
    from .animation import Move, animate
    from .page import render

    if path and not ghost:
        ghost = _given_move(robot, path, job)
    shown = {name: job.get(name) for name in ("gripper", "box", "scene")}
    waypoints = _waypoints(robot, path, move[1], job) if path else None
    animation = animate(robot, Move(*move), ghost and Move(*ghost), waypoints=waypoints, **shown)
    for warning in animation.warnings:
        warn(warning)
    page = render(animation)
    if args.view == _SERVE:
        return page
    write_atomically(args.view, page)
    return None


def serve_view(page: str | None) -> None:
    """Serve what `write_view` returned, until Ctrl-C."""
    if page is not None:
        from .serving import serve

        serve(page)


def _given_move(
    robot: Robot, path: JointPoints, job: Mapping[str, Any]
) -> tuple[str, Trajectory] | None:
    """Time the job within the default tolerance and with no clearance, unless it was timed so."""
    import numpy as np

    from ...options import Options
    from ...planning.retime import retime

    usual: Any = Options.path_tolerance
    tolerance = job.get("path_tolerance", usual)
    if job.get("clearance") is None and np.max(tolerance) <= usual:
        return None
    given = {name: value for name, value in job.items() if name not in ("clearance", "max_tilt")}
    given["path_tolerance"] = np.minimum(tolerance, usual).tolist()
    try:
        return "Given path", retime(robot, path.joint_names, path.positions, **given)
    except RetimingError as error:
        warn(f"The view has no move along the given path. {error}")
        return None


def _waypoints(
    robot: Robot, path: JointPoints, trajectory: Trajectory, job: Mapping[str, Any]
) -> Any:
    """Return the path in the trajectory's columns, with continuous joints unwrapped."""
    import numpy as np

    names = trajectory.joint_names
    waypoints = path.positions[:, [path.joint_names.index(name) for name in names]]
    if job.get("unwrap_continuous", True):
        endless = [robot.joints[name].kind == "continuous" for name in names]
        waypoints[:, endless] = np.unwrap(waypoints[:, endless], axis=0)
    return waypoints
