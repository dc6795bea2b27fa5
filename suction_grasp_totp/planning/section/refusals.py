"""The errors for a section that cannot be timed."""

from __future__ import annotations

from ...errors import ErrorCode, InfeasibleError, InvalidInputError, RetimingError, SolverError
from ...path.sections import Section
from ..verification import Verification


class NoRoomError(InvalidInputError):
    """A moving end leaves no room to take as long as is asked for."""


def moving_end_unmet(found: Verification, subject: str, cure: str) -> RetimingError:
    """Return the error for a moving end, from the verification of the closest timing."""
    shortfalls = (verdict.shortfall(found.playback) for _, verdict in found.verdicts)
    _, problem, code, value, cause, place = max(x for x in shortfalls if x)
    message = f"{subject} cannot be absorbed: in the closest timing found, {problem}. {cure}"
    if code == ErrorCode.INVALID_PATH:
        return InvalidInputError(message, code, value)
    return InfeasibleError(message, code, value, path_position=place, cause=cause)


def no_timing(section: Section, found: Verification) -> SolverError:
    """Return the error for a motion from rest to rest that no slowdown repaired."""
    broken = ", ".join(x.kind for x, verdict in found.verdicts if not verdict.is_accepted)
    first, last = section.leg.indices[[0, -1]].tolist()
    return SolverError(
        f"No timing of waypoints {first} to {last} was found that keeps these limits: {broken}. "
        "Try another path_tolerance or sample_period, and please report this job.",
        value=(first, last),
    )


def too_short(section: Section) -> NoRoomError:
    """Return the error for a section that its moving end would cross at once."""
    first, last = section.leg.indices[[0, -1]].tolist()
    return NoRoomError(
        f"The way from waypoint {first} to {last} is only {section.length:.3g} rad or m long, too "
        "short for an end that moves. Leave out the stop there, or lead the path on.",
        ErrorCode.INVALID_PATH,
        section.length,
    )


def too_slow(section: Section, duration: float, is_min_duration: bool) -> NoRoomError:
    """Return the error for a duration [s] that a moving end leaves no room for."""
    first, last = section.leg.indices[[0, -1]].tolist()
    option = "min_duration" if is_min_duration else "sample_period or time_resolution"
    return NoRoomError(
        f"With its moving end, the move from waypoint {first} to {last} cannot be made to last "
        f"{duration:.4g} s: there is no room to slow down. Lower {option}, or the end's speed.",
        ErrorCode.INVALID_OPTION,
        duration,
    )
