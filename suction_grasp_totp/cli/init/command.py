"""``suction-totp init``: write a cell's first files, and draw its gripper."""

from __future__ import annotations

import os
import shlex
import sys
from argparse import Namespace
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...errors import ErrorCode
from ...formats.locations import resolve
from ...formats.text import file_error, write_atomically
from ...formats.yaml_file import BLANK
from ...validation import positive
from ..flags import options
from ..output import ExitCode, answer, warn
from . import questions

if TYPE_CHECKING:
    from ...commissioning.new_cell.gripper_draft import GripperDraft, GripperFacts
    from ...model.grasp.gripper import Gripper
    from ...model.robot.robot import Robot

_GRIPPER, _LIMITS, _NODES, _PICTURE = FILES = (
    "gripper.yaml",
    "joint_limits.yaml",
    "node_params.yaml",
    "gripper.png",
)
_MOST_FLANGES = 6
_DESCRIPTION = f"""
Write {", ".join(FILES)} for your own cell. It needs --offset, --cup-diameter, --grid with --pitch
or --cup, and --pull-off-force or --vacuum; on a terminal it asks for what it lacks. The files mark
each estimate, and have {BLANK} for what only you can know.
"""


def register(subparsers: Any) -> None:
    """Add the subcommand."""
    summary = "write a gripper file, a limits file and node parameters for your own cell"
    parser = subparsers.add_parser("init", help=summary, description=_DESCRIPTION)
    parser.set_defaults(run=run)
    add = parser.add_argument
    add(
        "-o",
        "--output",
        default="cell",
        metavar="FOLDER",
        help="the folder for the files (default cell)",
    )
    add("--force", action="store_true", help="replace files that are there, with any edits")
    options.add_model_options(parser)
    questions.add_fact_options(parser)


def run(args: Namespace) -> ExitCode:
    """Gather the facts, write the files, and say what is left to do."""
    from ...commissioning.new_cell.flanges import likely_flanges
    from ...commissioning.new_cell.gripper_draft import draft_gripper
    from ...commissioning.new_cell.robot_files import draft_limits, node_parameters

    paths = _output_paths(args)
    defaults = {kind: _default_limit(args, kind) for kind in ("acceleration", "jerk")}
    without_defaults = vars(args) | {f"default_max_{kind}": None for kind in defaults}
    robot = options.robot_from(Namespace(**without_defaults))
    known = _gathered(args, robot)
    draft = draft_gripper(_gripper_facts(known))
    warnings = _warnings(robot, draft)
    limits = draft_limits(robot, known.frame, defaults)
    nodes = node_parameters(
        robot,
        _absolute(args.urdf),
        [entry if ":=" in entry else entry.replace("=", ":=", 1) for entry in args.xacro_arg or ()],
        [_absolute(name) for name in (*args.limits, paths[_LIMITS])],
        _absolute(paths[_GRIPPER]),
        known.frame,
    )
    contents: dict[str, str | bytes] = {_GRIPPER: draft.text, _LIMITS: limits.text, _NODES: nodes}
    if find_spec("matplotlib"):
        from .figure import render

        contents[_PICTURE] = render(robot, draft.gripper, known.box_size)
    else:
        warnings.append("There is no picture, as that needs Matplotlib: pip install matplotlib")
    _write({paths[name]: content for name, content in contents.items()})

    for warning in warnings:
        warn(warning)
    blanks = {paths[_GRIPPER]: draft.blanks, paths[_LIMITS]: limits.blanks}
    fields = {
        "ok": True,
        "frame": known.frame,
        "flanges": [flange.link for flange in likely_flanges(robot)],
        "files": [paths[name] for name in contents],
        "estimates": draft.estimates,
        "to_fill_in": {path: keys for path, keys in blanks.items() if keys},
        "warnings": warnings,
    }
    answer(args, fields, _summary(fields, robot, draft.gripper, _cell_flags(args, paths)))
    return ExitCode.OK


def _output_paths(args: Namespace) -> dict[str, str]:
    """Return where each file goes, or refuse before any question if one is in the way."""
    folder = resolve(args.output)
    paths = {name: str(folder / name) for name in FILES}
    if folder.is_dir():
        options.refuse_overwriting(paths.values(), [args.urdf, *args.limits])
    elif os.path.lexists(folder):
        raise options.bad_option(f"-o {args.output} is a file. Name a folder.", args.output)
    if not args.force and (taken := [path for path in paths.values() if os.path.lexists(path)]):
        raise options.bad_option(
            f"There is already {', '.join(taken)}. Name another folder with -o, or give --force "
            "to replace that, with any edits.",
            taken,
        )
    return paths


def _default_limit(args: Namespace, kind: str) -> float | None:
    name = f"default_max_{kind}"
    value = getattr(args, name)
    return None if value is None else positive(value, name, ErrorCode.INVALID_OPTION)


def _gathered(args: Namespace, robot: Robot) -> Namespace:
    """Return the facts from the flags and, if those make no gripper, from questions."""
    from ...commissioning.new_cell.flanges import clear_favourite

    def link(name: str) -> str:
        robot.mount(name)
        return name

    known = questions.facts_from(args)
    known.frame = link(args.frame) if args.frame else clear_favourite(robot)
    if not (lacking := questions.lacking(known)):
        return known
    flanges = f"Likely flanges: {_flange_list(robot)}."
    if not (sys.stdin and sys.stdin.isatty()):
        raise options.bad_option(
            f"init still needs {'; '.join(lacking.values())}. On a terminal it asks. {flanges}"
        )
    if not args.frame:
        question = f"{flanges}\nWhich link carries the gripper?"
        known.frame = questions.ask(question, link, known.frame or "") or known.frame
    answers = ["--frame", known.frame, *questions.ask_for_the_rest(known)]
    print(f"To skip these questions next time, add: {shlex.join(answers)}", file=sys.stderr)
    return known


def _gripper_facts(known: Namespace) -> GripperFacts:
    from ...commissioning.new_cell.gripper_draft import GripperFacts

    cups: list[dict[str, Any]] = [{"position": place} for place in known.cup]
    if known.grid:
        pitch = known.pitch or [0.0]
        grid = dict(zip(("rows", "columns"), known.grid, strict=True))
        cups.insert(0, {"grid": grid | {"pitch": pitch if len(pitch) > 1 else pitch[0]}})
    elif known.pitch:
        raise options.bad_option("--pitch needs --grid.")
    as_given = (
        *("frame", "offset_rpy", "cup_diameter", "pull_off_force", "shear_force", "vacuum"),
        *("rated_vacuum", "effective_diameter", "stroke", "safety_factor"),
    )
    return GripperFacts(
        **{name: getattr(known, name) for name in as_given},
        offset=known.offset if len(known.offset) == 3 else [0.0, 0.0, *known.offset],
        cups=cups,
        mass=known.gripper_mass,
        center_of_mass=known.gripper_center,
        porous=known.porous is not False,
    )


def _warnings(robot: Robot, draft: GripperDraft) -> list[str]:
    """Refuse a gripper that this robot cannot have, and return the doubts about both."""
    from ...model.grasp.plausibility import reserve_warnings
    from ...model.mounting import mounted
    from ...planning.inputs.review import review_mounted

    gripper = draft.gripper
    of_gripper = review_mounted(robot, gripper)
    # While the mass is left to fill in, its absence is no news.
    of_model = mounted(robot, gripper)[0].model_warnings
    of_model = tuple(x for x in of_model if not (draft.blanks and x.startswith("Neither")))
    warnings = [*of_model, *robot.limit_warnings, *of_gripper]
    if not any(robot.carried_mass.values()):
        warnings.append("The URDF gives the arm no mass, so no torque counts the arm itself.")
    return [*warnings, *reserve_warnings(gripper)]


def _absolute(name: str) -> str:
    return name if name.startswith("package:") else os.path.abspath(resolve(name))


def _write(contents: dict[str, str | bytes]) -> None:
    folder = Path(next(iter(contents))).parent
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise file_error(folder, f"cannot make the folder: {error.strerror}.") from None
    for path, content in contents.items():
        write_atomically(path, content)


def _flange_list(robot: Robot) -> str:
    from ...commissioning.new_cell.flanges import likely_flanges

    return ", ".join(
        flange.link + " (+z does not point out)" * (not flange.faces_out)
        for flange in likely_flanges(robot)[:_MOST_FLANGES]
    )


def _cell_flags(args: Namespace, paths: dict[str, str]) -> str:
    """Return the flags that give this cell to the other commands."""
    words = ["--urdf", args.urdf]
    words += (word for entry in args.xacro_arg or () for word in ("--xacro-arg", entry))
    words += (word for name in (*args.limits, paths[_LIMITS]) for word in ("--limits", name))
    words += ["--gravity", *(f"{x:g}" for x in args.gravity)] if args.gravity else []
    return shlex.join([*words, "--gripper", paths[_GRIPPER]])


def _summary(fields: dict[str, Any], robot: Robot, gripper: Gripper, flags: str) -> Iterator[str]:
    force = gripper.cups[0].suction_force
    yield f"flange        {gripper.frame}; the likely ones are {_flange_list(robot)}"
    yield (
        f"cups          {len(gripper.cups)}, each holding {force:.3g} N in pull and "
        f"{gripper.friction * force:.3g} N in shear"
    )
    yield f"grasp model   {gripper.load_model}, safety factor {gripper.safety_factor:g}" + (
        "" if gripper.elasticity else "; it sees no box rock, which needs --stroke"
    )
    yield from (f"estimated     {key}: {why}" for key, why in fields["estimates"].items())
    yield f"wrote         {', '.join(fields['files'])}"
    for path, keys in fields["to_fill_in"].items():
        yield f"fill in       each {BLANK} in {path}: {', '.join(keys)}"
    if fields["files"][-1].endswith(_PICTURE):
        yield f"look at       {fields['files'][-1]}: is the box where yours is?"
    yield f"then          suction-totp retime PATH {flags} --box-size X Y Z --box-mass M"
