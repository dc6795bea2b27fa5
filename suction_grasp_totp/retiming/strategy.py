"""Choose between rounding a path's corners and stopping at them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..checking.load import Load
from ..errors import ErrorCode, InvalidInputError, SolverError
from ..pacing import as_part
from ..path.sections import Section, smooth_section, straight_sections
from ..robot.group import JointGroup
from ..timing import interior_point
from ..validation import Array
from .forecast import require_affordable, require_stops
from .motion import require_size
from .section_timing import Settings, TimedSection, guess_section, time_section


def time_path(waypoints: Array, load: Load, settings: Settings) -> list[TimedSection]:
    """Return checked motions that follow `waypoints` (n, d) one after another."""
    group = load.group
    if not group.names:
        return []
    with np.errstate(over="ignore", divide="ignore"):
        travel = np.maximum(np.ptp(waypoints, axis=0), 1e-6)
        least = np.maximum(travel / group.velocity, np.sqrt(travel / group.acceleration))
        require_size(float(np.maximum(least, np.cbrt(travel / group.jerk)).max()), 0)

    def timed(sections: list[Section]) -> list[TimedSection]:
        # A line back to its own start stands for waypoints that are all within the tolerance.
        moving = [
            s for s in sections if not s.is_straight or np.any(s.waypoints[0] != s.waypoints[-1])
        ]
        if not moving:
            return []
        if len(moving) > 1:
            require_stops(len(moving), load)
        guesses = [guess_section(section, load, settings) for section in moving]
        is_slp = settings.solver is not interior_point.solve
        require_affordable(moving, guesses, load, settings.period, is_slp)
        result = []
        for index, (section, guess) in enumerate(zip(moving, guesses, strict=True)):
            with as_part("timing", index, len(moving)):
                result.append(time_section(section, guess, load, settings))
        return result

    rounded = None
    section = smooth_section(waypoints, settings.tolerance, np.array([group.lower, group.upper]))
    if section is not None and section.is_straight:
        return timed([section])
    if section is not None:
        try:
            rounded = timed([section])
        except SolverError:
            rounded = None  # straight lines are easier
    if rounded and not _stopping_may_be_quicker(rounded[0], waypoints, group):
        return rounded

    try:
        stopping = timed(straight_sections(waypoints, settings.tolerance))
    except InvalidInputError as error:
        if rounded and error.code == ErrorCode.TOO_LARGE:
            return rounded
        raise
    return rounded if rounded and duration_of(rounded) <= duration_of(stopping) else stopping


def duration_of(sections: Sequence[TimedSection]) -> float:
    """Return the time that some sections take, one after another [s]."""
    return float(sum(section.motion.times[-1] for section in sections))


def _stopping_may_be_quicker(rounded: TimedSection, waypoints: Array, group: JointGroup) -> bool:
    """Compare with S-curves from waypoint to waypoint, which know nothing of torque or grasp."""
    if np.mean(rounded.labels >= 3 * len(group.names)) > 0.25:
        return False
    steps = np.abs(np.diff(waypoints, axis=0))
    # The time that velocity, acceleration or jerk alone would need, to its power.
    v, a, j = (
        (steps / limit).max(axis=1) for limit in (group.velocity, group.acceleration, group.jerk)
    )
    v, a, j = (x[v > 0] for x in (v, a, j))
    ramp = np.minimum(np.minimum(j / a, np.cbrt(j / 2)), np.sqrt(j / v))
    push = np.maximum(a, np.divide(j, ramp, out=np.zeros_like(j), where=ramp > 0))
    durations = np.where(
        v * (v - ramp) >= push, v + push / v + ramp, ramp + np.sqrt(ramp**2 + 4 * push)
    )
    return bool(durations.sum() < duration_of([rounded]))
