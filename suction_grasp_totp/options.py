"""Every option of `retime`, `resume` and `check_trajectory`, declared once.

The functions' signatures, the command's flags and the reading of a request all come from `Options`.
"""

# ruff: noqa: RUF009  (`_option` only calls `field`)

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from enum import Enum, Flag, auto
from typing import Any, NamedTuple, TypeVar

from numpy.typing import ArrayLike

from .validation import suggestion

_Function = TypeVar("_Function", bound=Callable[..., Any])


class Use(Flag):
    """The functions that take an option."""

    RETIME = auto()
    RESUME = auto()
    CHECK = auto()
    TIMING = RETIME | RESUME
    ALL = RETIME | RESUME | CHECK


class Value(Enum):
    """What an option holds."""

    FLAG = auto()
    WORD = auto()
    NUMBER = auto()
    COUNT = auto()
    #: One number, or one for each segment of the path.
    PER_SEGMENT = auto()
    NUMBERS = auto()
    INDICES = auto()
    #: The command and the service each have their own way to spell it.
    OTHER = auto()


class Option(NamedTuple):
    """One field of `Options`."""

    name: str
    default: Any
    value: Value
    meaning: str


def _option(default: Any, value: Value, uses: Use, meaning: str) -> Any:
    return field(default=default, metadata={"value": value, "uses": uses, "meaning": meaning})


@dataclass(frozen=True, eq=False)
class Options:
    """What a caller gave, not yet checked. A new option goes last."""

    path_tolerance: ArrayLike = _option(
        0.01,
        Value.PER_SEGMENT,
        Use.RETIME,
        "How far the motion may leave the straight segments, Euclidean in joint space [rad or m]. "
        "0 follows them exactly and stops at each corner.",
    )
    active_cups: ArrayLike | None = _option(
        None, Value.OTHER, Use.ALL, "One boolean a cup. Default: all are on, or the trajectory's."
    )
    fixed_positions: Mapping[str, float] | None = _option(
        None, Value.OTHER, Use.TIMING, "Of joints that are not in the path [rad or m]."
    )
    velocity_scaling: float | None = _option(
        None, Value.NUMBER, Use.ALL, "The share of the velocity limits to use. 0 means 1."
    )
    acceleration_scaling: float | None = _option(
        None, Value.NUMBER, Use.ALL, "The share of the acceleration limits to use. 0 means 1."
    )
    default_max_acceleration: float | None = _option(
        None, Value.NUMBER, Use.ALL, "For joints with no acceleration limit [rad/s^2 or m/s^2]."
    )
    sample_period: float | None = _option(
        None, Value.NUMBER, Use.RETIME, "Space the points evenly by this, 0.001 or more [s]."
    )
    unwrap_continuous: bool = _option(
        True, Value.FLAG, Use.RETIME, "Continuous joints take the shortest way between waypoints."
    )
    start_velocities: ArrayLike | None = _option(
        None, Value.NUMBERS, Use.RETIME, "At the first point, one a joint [rad/s or m/s]."
    )
    solver: str = _option(
        "interior_point", Value.WORD, Use.RETIME, "interior_point, or slp: the paper's slower one."
    )
    max_arrival_sway: float | None = _option(
        None,
        Value.NUMBER,
        Use.ALL,
        "After the last point, no corner of the box swings farther than this from where it comes "
        "to rest [m]. For the elastic model.",
    )
    from_support: bool | None = _option(
        None,
        Value.FLAG,
        Use.ALL,
        "The box may stand on a support at first, so that its weight arrives as it is lifted. For "
        "the elastic model.",
    )
    end_velocities: ArrayLike | None = _option(
        None, Value.NUMBERS, Use.RETIME, "At the last point, one a joint [rad/s or m/s]."
    )
    default_max_jerk: float | None = _option(
        None, Value.NUMBER, Use.ALL, "For joints with no jerk limit [rad/s^3 or m/s^3]."
    )
    torque_scaling: float = _option(
        1.0, Value.NUMBER, Use.ALL, "The share of the torque limits to use. 0 means 1."
    )
    time_limit: float | None = _option(
        None,
        Value.NUMBER,
        Use.ALL,
        "Give up after about this long [s]. One above 30 also admits a larger job.",
    )
    shape_path: bool = _option(
        True,
        Value.FLAG,
        Use.RETIME,
        "Look for the quickest curve within the tolerance. The smoothest one is found sooner.",
    )
    max_tool_speed: ArrayLike | None = _option(
        None, Value.PER_SEGMENT, Use.ALL, "Of the tool's origin [m/s]."
    )
    max_tool_angular_speed: ArrayLike | None = _option(
        None, Value.PER_SEGMENT, Use.ALL, "Of the tool [rad/s]."
    )
    tool_link: str | None = _option(
        None, Value.WORD, Use.ALL, "The link that is the tool. Default: the gripper frame."
    )
    approach_distance: float | None = _option(
        None, Value.NUMBER, Use.ALL, "The last part of the tool's travel, for approach_speed [m]."
    )
    approach_speed: float | None = _option(
        None, Value.NUMBER, Use.ALL, "The tool's greatest speed within approach_distance [m/s]."
    )
    depart_distance: float | None = _option(
        None, Value.NUMBER, Use.ALL, "The first part of the tool's travel, for depart_speed [m]."
    )
    depart_speed: float | None = _option(
        None, Value.NUMBER, Use.ALL, "The tool's greatest speed within depart_distance [m/s]."
    )
    tool_tolerance: ArrayLike | None = _option(
        None,
        Value.PER_SEGMENT,
        Use.RETIME,
        "How far the tool and the box's corners may leave their route along the straight segments "
        "[m]. path_tolerance holds as well.",
    )
    stop_at: Sequence[int] | None = _option(
        None, Value.INDICES, Use.RETIME, "Waypoints to stop at exactly, counted from 0."
    )
    pauses: ArrayLike | None = _option(
        None,
        Value.NUMBERS,
        Use.RETIME,
        "How long to wait: one for all of stop_at, or one each [s].",
    )
    min_duration: float | None = _option(
        None, Value.NUMBER, Use.TIMING, "Take at least this long, from the first point [s]."
    )
    start_accelerations: ArrayLike | None = _option(
        None, Value.NUMBERS, Use.RETIME, "At the first point, one a joint [rad/s^2 or m/s^2]."
    )
    controller: str | None = _option(
        None,
        Value.WORD,
        Use.ALL,
        "What plays the points: a preset of the next three. Default: joint_trajectory_controller.",
    )
    interpolation: str | None = _option(
        None, Value.WORD, Use.ALL, "How it joins the points: quintic or cubic."
    )
    time_resolution: float | None = _option(
        None, Value.NUMBER, Use.ALL, "It cuts times to multiples of this [s]."
    )
    max_points: int | None = _option(None, Value.COUNT, Use.ALL, "It takes at most so many points.")
    constraints: Sequence[Any] | None = _option(
        None, Value.OTHER, Use.ALL, "Constraints of your own, which hold beside ours. Python only."
    )
    scene: Any = _option(
        None, Value.OTHER, Use.ALL, "The obstacles, as a Scene. Nothing may touch them."
    )
    clearance: float | None = _option(
        None,
        Value.NUMBER,
        Use.RETIME,
        "Frees the curve: it may leave the path wherever it stays this far from every obstacle "
        "of the scene [m].",
    )
    max_tilt: float | None = _option(
        None,
        Value.NUMBER,
        Use.RETIME,
        "How far gravity, seen from the gripper, may turn from the directions that it has along "
        "the path [rad]. Default: 0.2 with a clearance, and no limit without.",
    )


def declared(use: Use) -> list[Option]:
    """Return the options that any of some functions take, in order."""
    return [
        Option(x.name, x.default, x.metadata["value"], x.metadata["meaning"])
        for x in fields(Options)
        if use & x.metadata["uses"]
    ]


_NAMES = {use: {x.name for x in declared(use)} for use in (Use.RETIME, Use.RESUME, Use.CHECK)}


def options_of(use: Use, given: Mapping[str, Any]) -> Options:
    """Return a function's keyword arguments, refusing an unknown one as Python itself would."""
    for name in given:
        if name not in _NAMES[use]:
            raise TypeError(f"unexpected keyword argument {name!r}.{suggestion(name, _NAMES[use])}")
    return Options(**given)


def with_options(use: Use, last: Sequence[str] = ()) -> Callable[[_Function], _Function]:
    """Spell out a function's `**options` in its signature and its docstring, for `help`.

    Args:
        last: Older options that the function gained later, and so lists after all others.
    """

    def decorate(function: _Function) -> _Function:
        signature = inspect.signature(function)
        options = sorted(declared(use), key=lambda option: option.name in last)
        # Python 3.10 has no Unpack, so `get_type_hints` could not evaluate the annotation.
        function.__annotations__["options"] = Any
        *own, _ = signature.parameters.values()  # the last is `**options`
        keyword = inspect.Parameter.KEYWORD_ONLY
        added = [inspect.Parameter(x.name, keyword, default=x.default) for x in options]
        vars(function)["__signature__"] = signature.replace(parameters=[*own, *added])
        lines = "".join(f"\n    {x.name}: {x.meaning}" for x in options)
        function.__doc__ = f"{inspect.getdoc(function)}\n\nOptions:{lines}"
        return function

    return decorate
