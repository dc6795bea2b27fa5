"""Parse the trajectory that a caller gives `resume`, and read what it says of its own timing."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...budget import MAX_DURATION
from ...errors import ErrorCode, InvalidInputError
from ...options import Options
from ...path.knots import MIN_STEP
from ...trajectory.controller import Controller, parse_controller
from ...trajectory.cubic_hermite import CubicTrajectory
from ...trajectory.spacing import Spacing, is_even
from ...trajectory.trajectory import Trajectory, require_trajectory
from ...validation import parse_range
from ..inputs.joints import parse_fixed

# A longer period is not kept: the change could only begin at the next point, and would take several
# periods, so that a stop might end later than the move itself [s].
_LONGEST_PERIOD = 0.1
# A file or a controller may have rounded the times by this much [s].
_ROUNDING = 1e-3


class UnderWay(NamedTuple):
    """The caller's trajectory on a clock that starts at 0.

    Attributes:
        origin: Its first time on the caller's clock [s].
        at: When it is to change [s].
        spacing: What the new points are to keep.
    """

    trajectory: Trajectory
    origin: float
    at: float
    spacing: Spacing
    warnings: tuple[str, ...]


def parse_under_way(trajectory: Trajectory, at: Any, options: Options) -> UnderWay:
    """Refuse a trajectory that cannot be resumed at that time of its own clock [s]."""
    controller = parse_controller(options)
    _require_resumable(trajectory, controller)
    origin, end = trajectory.times[[0, -1]].tolist()
    at = parse_range(at, "at, a time of the trajectory [s],", origin, end)
    fixed = {**trajectory.fixed_positions, **parse_fixed(options.fixed_positions)}
    old = replace(shifted(trajectory, -origin), fixed_positions=fixed)

    warnings = []
    if not _waypoint_times_fit(old):
        old = replace(old, waypoint_times=None)
        warnings.append(
            "The trajectory's waypoint_times do not lie within its times, so they are left out."
        )
    period = _period_of(old)
    if period and period / 1e9 > _LONGEST_PERIOD:
        warnings.append(
            f"The trajectory's points are {period / 1e9:g} s apart, too far for a prompt change, "
            f"so the new ones are not evenly spaced. A period up to {_LONGEST_PERIOD:g} s is kept."
        )
        period = None
    return UnderWay(old, origin, at - origin, Spacing(period, controller), tuple(warnings))


def shifted(trajectory: Trajectory, delay: float) -> Trajectory:
    """Return the same trajectory so much later [s]."""
    passing, least = trajectory.waypoint_times, trajectory.least_distance
    spans = (replace(x, start=x.start + delay, end=x.end + delay) for x in trajectory.limited_by)
    return replace(
        trajectory,
        times=trajectory.times + delay,
        limited_by=tuple(spans),
        waypoint_times=None if passing is None else passing + delay,
        least_distance=least and replace(least, time=least.time + delay),
    )


def _require_resumable(trajectory: Trajectory, controller: Controller) -> None:
    require_trajectory(trajectory)
    if isinstance(trajectory, CubicTrajectory):
        raise InvalidInputError(
            "This trajectory is played as cubics, whose acceleration jumps, so it cannot be "
            "resumed. Give one with accelerations, for a controller that plays quintics.",
            ErrorCode.INVALID_PATH,
        )
    if controller.interpolation != "quintic":
        raise InvalidInputError(
            "A controller that plays cubics cannot splice in a trajectory, as its acceleration "
            "jumps. Let the move end, and time the next one with retime.",
            ErrorCode.INVALID_OPTION,
        )
    if controller.resolution > 1 and (trajectory.times_ns % controller.resolution).any():
        raise InvalidInputError(
            f"The trajectory's times are no multiples of {controller.resolution / 1e9:g} s, so "
            "this controller does not play it as it is. Give the time_resolution that it was "
            "timed for.",
            ErrorCode.INVALID_OPTION,
        )
    if abs(origin := float(trajectory.times[0])) > MAX_DURATION:
        raise InvalidInputError(
            f"The trajectory starts at {origin:.10g} s, where times are too coarsely rounded to "
            "keep the limits. Count its times, and `at`, from its first point.",
            ErrorCode.INVALID_PATH,
            origin,
        )


def _waypoint_times_fit(trajectory: Trajectory) -> bool:
    times = trajectory.waypoint_times
    if times is None:
        return True
    return len(times) > 0 and times[0] > -_ROUNDING and times[-1] < trajectory.duration + _ROUNDING


def _period_of(trajectory: Trajectory) -> int | None:
    """Return the time between evenly spaced points [ns], unless the solver cannot keep it."""
    steps = np.diff(trajectory.times)
    return round(steps[0] * 1e9) if is_even(steps) and steps[0] > MIN_STEP - 1e-9 else None
