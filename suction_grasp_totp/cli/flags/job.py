"""The library's options as flags, and the ends that a path's own points give."""

from __future__ import annotations

import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from typing import Any

from ...io.motion import JointPoints
from ...options import Option, Use, Value, declared
from ..output import warn, with_flags

# These go to the robot, so that every subcommand has them.
_OF_THE_ROBOT = ("default_max_acceleration", "default_max_jerk")
_ONE_A_JOINT = ("start_velocities", "start_accelerations", "end_velocities")
_FROM_THE_FILE = "In the order of PATH's joints. Default: what PATH gives, or 0."
# What --help adds to an option's own meaning.
_MORE_HELP = {
    **dict.fromkeys(_ONE_A_JOINT, _FROM_THE_FILE),
    "sample_period": "Default: uneven spacing.",
    "controller": "The other preset is motoros2.",
}


def add_job_flags(parser: ArgumentParser, use: Use, only: tuple[str, ...] = ()) -> None:
    """Declare a flag for each option of a function, or for some of them."""
    group = parser.add_argument_group(
        "job options",
        "A LIST is one value, or several with commas: 0.5,1.0" if use is Use.RETIME else None,
    )
    for option in _flagged(use):
        if only and option.name not in only:
            continue
        flag, meaning = option.name.replace("_", "-"), _help(option, use)
        if option.value is not Value.FLAG:
            kind, metavar = _TYPES[option.value]
            metavar = (
                "X" if option.value is Value.PER_SEGMENT and use is not Use.RETIME else metavar
            )
            group.add_argument(f"--{flag}", type=kind, metavar=metavar, help=meaning)
        elif option.default:
            off: dict[str, Any] = {"dest": option.name, "action": "store_const", "const": False}
            group.add_argument(f"--no-{flag}", help=f"Turns this off: {meaning}", **off)
        else:
            group.add_argument(f"--{flag}", action="store_const", const=True, help=meaning)


def _help(option: Option, use: Use) -> str:
    sentences = [with_flags(option.meaning)]
    if option.value is Value.PER_SEGMENT and use is Use.RETIME:  # a trajectory has no segments
        sentences.append("One value, or one for each segment of the path.")
    if option.value is not Value.FLAG and option.default is not None:
        sentences.append(f"Default: {option.default}.")
    if option.name in _MORE_HELP:
        sentences.append(_MORE_HELP[option.name])
    return " ".join(sentences).replace("%", "%%")  # argparse formats it


def job_options_from(args: Namespace, use: Use) -> dict[str, Any]:
    """Return the options whose flags were given. The others keep the library's defaults."""
    values = {option.name: getattr(args, option.name, None) for option in _flagged(use)}
    return {name: value for name, value in values.items() if value is not None}


def path_options_from(args: Namespace, path: JointPoints) -> dict[str, Any]:
    """Return the options of `retime`, with the velocities of a path's first and last point."""
    from ...planning.inputs.point_rates import PointRates  # --help needs no SciPy

    given = job_options_from(args, Use.RETIME)
    for name in _ONE_A_JOINT:
        # A table's joints are read in the robot's order, but the user types the file's.
        if path.column_order and len(given.get(name, ())) == len(path.column_order):
            by_joint = dict(zip(path.column_order, given[name], strict=True))
            given[name] = [by_joint[joint] for joint in path.joint_names]
    rows = (path.velocities, path.accelerations, path.end_velocities)
    start_velocities, start_accelerations, end_velocities = (
        None if row is None else row[0] for row in rows
    )
    rates = PointRates(
        start_velocities, start_accelerations, end_velocities, path.inner_points_move
    )
    ends, warnings = rates.ends(given)
    for warning in warnings:
        warn(warning)
    return given | ends


def _flagged(use: Use) -> list[Option]:
    return [x for x in declared(use) if x.value is not Value.OTHER and x.name not in _OF_THE_ROBOT]


def _numbers(text: str) -> list[float]:
    if re.fullmatch(r"-?\d+,\d+", text.strip()):
        before, after = text.split(",")
        raise ArgumentTypeError(
            f"'{text}' could be one number or two. Write {before}.{after}, or {before}.0,{after}.0"
        )
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise ArgumentTypeError(f"'{text:.80}' is no list of numbers, such as 0.5,1.0") from None


def _one_or_each(text: str) -> float | list[float]:
    numbers = _numbers(text)
    return numbers[0] if len(numbers) == 1 else numbers


def _indices(text: str) -> list[int]:
    if not re.fullmatch(r"\d{1,9}(,\d{1,9})*", text.replace(" ", "")):
        raise ArgumentTypeError(f"'{text:.80}' is no list of indices, such as 2,5")
    return [int(part) for part in text.split(",")]


_TYPES: dict[Value, tuple[Any, str]] = {
    Value.WORD: (str, "NAME"),
    Value.NUMBER: (float, "X"),
    Value.COUNT: (int, "N"),
    Value.PER_SEGMENT: (_one_or_each, "LIST"),
    Value.NUMBERS: (_numbers, "LIST"),
    Value.INDICES: (_indices, "LIST"),
}
