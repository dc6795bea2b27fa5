"""`diagnose`: find the settings that make a move slow, by timing it with other values."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import ErrorCode, RetimingError
from ..model.grasp.box import Box
from ..model.grasp.gripper import Gripper
from ..model.robot.robot import Robot
from ..options import Use, options_of, with_options
from ..planning.inputs.settings import within_time_limit
from ..planning.retime import retime
from ..progress import deadline
from ..trajectory.trajectory import Trajectory

# The values that are tried for each option, from the greatest to the least [rad, m or s].
_TOLERANCES = {
    "path_tolerance": (0.1, 0.05, 0.03, 0.02, 0.01, 0.002, 1e-4),
    "tool_tolerance": (0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 5e-4),
}
_PERIODS = (0.05, 0.02, 0.01, 0.004, 0.002, 0.001)
# A value is suggested only if the move as given takes this many times as long.
_NOTICEABLE = 1.1
# It must also be within this factor of the duration at the widest tolerance, or with no period.
_NEAR_WIDEST, _NEAR_UNSAMPLED = 1.35, 1.05
# These errors end the call. Any other only rules out the value that was tried.
_FATAL = (ErrorCode.NOT_READY, ErrorCode.INTERNAL_ERROR)
_CLEARANCE = {
    "path_tolerance": " The path then needs that much clearance in joint space [rad or m].",
    "tool_tolerance": " The tool and the box then need that much clearance [m].",
}
_CUT_SHORT = (
    "The time_limit cut the diagnosis short, so a better value may have been missed. Raise "
    "time_limit to try them all."
)


@dataclass(frozen=True)
class Suggestion:
    """A value of one option that makes the move quicker. `str` gives it as a sentence.

    Attributes:
        option: "path_tolerance", "tool_tolerance" or "sample_period".
        value: The value to give [rad, m or s], or None to leave the option out.
        duration: What `retime` gives with that value and every other option unchanged [s].
    """

    option: str
    value: float | None
    duration: float

    def __str__(self) -> str:
        change = "Without " + self.option
        if self.value is not None:
            change = f"With {self.option} {self.value:g}"
        return f"{change} the move takes {self.duration:.3f} s.{_CLEARANCE.get(self.option, '')}"


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """The result of `diagnose`.

    Attributes:
        trajectory: What `retime` returns for the options as they were given.
        suggestions: The changes that gain noticeably, with the quickest first. There may be none.
        warnings: Sentences that say what was not tried, as when `time_limit` cut the search short.
    """

    trajectory: Trajectory
    suggestions: tuple[Suggestion, ...]
    warnings: tuple[str, ...] = ()


@with_options(Use.RETIME)
def diagnose(
    robot: Robot,
    joint_names: Sequence[str],
    waypoints: ArrayLike,
    *,
    gripper: Gripper | None = None,
    box: Box | None = None,
    **options: Any,
) -> Diagnosis:
    """Time a path as `retime` does, and look for a tolerance or a period that makes it quicker.

    It changes one option at a time and runs `retime` for each value, so it takes several times as
    long. It suggests the least change that gains about a tenth or more and comes near the best that
    the option can give. `time_limit` bounds the whole call.

    Raises:
        RetimingError: As `retime` does, for the options as they were given.
    """
    given = options_of(Use.RETIME, options)
    timed = partial(retime, robot, joint_names, waypoints, gripper=gripper, box=box, **options)
    found: list[Suggestion] = []
    warnings = []
    with within_time_limit(given):  # each call of `retime` shares this deadline
        trajectory = timed()
        attempt, worthwhile = partial(_attempt, timed), trajectory.duration / _NOTICEABLE
        if given.sample_period is not None:
            found += _shorter_periods(attempt, float(given.sample_period), worthwhile)
        for option in _TOLERANCES:
            if (value := getattr(given, option)) is None:
                continue
            if len(values := np.unique(np.asarray(value, dtype=float))) > 1:
                warnings.append(f"{option} differs between segments, so no other value was tried.")
            elif len(values):
                found += _wider_tolerance(attempt, option, float(values[0]), worthwhile)
        if deadline().has_cut_short:
            warnings.append(_CUT_SHORT)
    return Diagnosis(trajectory, tuple(sorted(found, key=lambda x: x.duration)), tuple(warnings))


_Attempt = Callable[[str, float | None], Suggestion | None]


def _attempt(
    timed: Callable[..., Trajectory], option: str, value: float | None
) -> Suggestion | None:
    """Time the path with one option changed. Return None if it is refused or runs out of time."""
    if deadline().has_cut_short:
        return None
    try:
        duration = timed(**{option: value}).duration
    except RetimingError as error:
        if error.code in _FATAL:
            raise
        deadline().has_cut_short |= error.code == ErrorCode.TIMED_OUT
        return None
    # A search that was cut short gives a duration that the caller's own call would not.
    return None if deadline().has_cut_short else Suggestion(option, value, duration)


def _shorter_periods(attempt: _Attempt, period: float, worthwhile: float) -> Iterator[Suggestion]:
    """Yield no period, and the longest that is almost as quick, if they beat `worthwhile` [s]."""
    unsampled = attempt("sample_period", None)
    if not (unsampled and unsampled.duration < worthwhile):
        return
    yield unsampled
    for shorter in (x for x in _PERIODS if x < period):
        tried = attempt("sample_period", shorter)
        if tried and tried.duration < min(worthwhile, _NEAR_UNSAMPLED * unsampled.duration):
            yield tried
            return


def _wider_tolerance(
    attempt: _Attempt, option: str, tolerance: float, worthwhile: float
) -> list[Suggestion]:
    """Return the least tolerance that beats `worthwhile` [s] and is near the widest one, if any."""
    least, quickest = [], math.inf
    for wider in (x for x in _TOLERANCES[option] if x > tolerance):
        if not (tried := attempt(option, wider)):
            continue
        quickest = min(quickest, tried.duration)
        if tried.duration >= min(worthwhile, _NEAR_WIDEST * quickest):
            break
        least = [tried]
    return least
