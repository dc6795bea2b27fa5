"""What to say when a section cannot be timed."""

from __future__ import annotations

from operator import itemgetter

import numpy as np

from ...constraints.blocks import Samples
from ...constraints.inspection import LIMIT_TOLERANCE
from ...constraints.limits.limit import Limit
from ...errors import ErrorCode, InfeasibleError, InvalidInputError, RetimingError, SolverError
from ...path.sections import Section
from .task import TimedSection, Verdict


class EndsUnmetError(SolverError):
    """No timing along one curve has the state of a moving end. Another curve may have.

    Attributes:
        attempt: The motion that came closest, which has failed its check.
        excess: The slow-down that it would need.
    """

    def __init__(self, attempt: TimedSection, verdict: Verdict) -> None:
        super().__init__("A moving end cannot be absorbed.")
        self.attempt, self._verdict = attempt, verdict
        self.excess = float(np.nan_to_num(verdict.stretches, nan=np.inf).max())

    def refusal(self, subject: str, cure: str) -> RetimingError:
        """Build the caller's error, from the words for the state and for what would help."""
        found, section = self._verdict.found, self.attempt.section
        load, start = (
            found.played.load,
            f"{subject} cannot be absorbed: in the closest timing found,",
        )
        if load.grasp and (on_grasp := np.flatnonzero(found.cuts.labels >= load.joints)).size:
            first = on_grasp[found.failures.times[on_grasp].argmin()]
            cause = load.grasp.model.cause_name(found.cuts.labels[first] - load.joints)
            motion, factor = self.attempt.motion, load.grasp.gripper.safety_factor
            place = np.interp(found.failures.times[first], motion.times, motion.states[0, :, -1])
            return InfeasibleError(
                f"{start} the grasp is not sure to hold ({cause}). The nominal box's margin is "
                f"{found.min_margin:.3f}, and the safety factor needs {1 - 1 / factor:.3f}. {cure}",
                ErrorCode.GRASP_INFEASIBLE,
                found.min_margin,
                path_position=section.place(float(place)),
                cause=cause,
            )
        share, limit, name = self._worst_share()
        problem = f"{name} would need {share:.1%} of its {limit.title(name)}"
        if self.excess == 1:
            problem = "the motion would leave the tolerance or a position limit"
        elif limit.kind == "torque":
            code = ErrorCode.TORQUE_INFEASIBLE
            return InfeasibleError(f"{start} {problem}. {cure}", code, share, cause=name)
        return InvalidInputError(f"{start} {problem}. {cure}", ErrorCode.INVALID_PATH, share)

    def _worst_share(self) -> tuple[float, Limit, str]:
        """What an end's own state breaks comes first, since the rest may follow from that."""
        found = self._verdict.found
        last = len(found.played.playback.steps) - 1
        ends = Samples(found.played, np.array([0, last]), np.array([0.0, 1.0]))
        at_ends = {limit: limit.shares(ends) for limit in found.usage if limit.kind != "jerk"}
        is_broken = any((shares > 1 + LIMIT_TOLERANCE).any() for shares in at_ends.values())
        figures = [
            (float(peak), limit, name)
            for limit, shares in (at_ends if is_broken else found.usage).items()
            for name, peak in zip(limit.names, shares.max(axis=0), strict=True)
        ]
        return max(figures, key=itemgetter(0))


class NoRoomError(InvalidInputError):
    """A moving end leaves no room to take as long as is asked for."""


def no_timing(section: Section, verdict: Verdict) -> SolverError:
    """Build the error for a motion from rest to rest that no slow-down mended."""
    broken = "the limits"
    if verdict.astray.any():
        broken = "the path tolerance and the position limits"
    elif len(verdict.found.cuts.samples):
        broken = "the grasp"
    first, last = section.leg.indices[[0, -1]].tolist()
    return SolverError(
        f"No timing of waypoints {first} to {last} was found that keeps {broken}. "
        "Try another path_tolerance or sample_period, and please report this job.",
        value=(first, last),
    )


def too_short(section: Section) -> NoRoomError:
    """Build the refusal of a section that its moving end would cross at once."""
    first, last = section.leg.indices[[0, -1]].tolist()
    return NoRoomError(
        f"The way from waypoint {first} to {last} is only {section.length:.3g} rad or m long, too "
        "short for an end that moves. Leave out the stop there, or lead the path on.",
        ErrorCode.INVALID_PATH,
        section.length,
    )


def too_slow(section: Section, duration: float, is_min_duration: bool) -> NoRoomError:
    """Build the refusal of a duration [s] that a moving end leaves no room for."""
    first, last = section.leg.indices[[0, -1]].tolist()
    option = "min_duration" if is_min_duration else "sample_period or time_resolution"
    return NoRoomError(
        f"With its moving end, the move from waypoint {first} to {last} cannot be made to last "
        f"{duration:.4g} s: there is no room to slow down. Lower {option}, or the end's speed.",
        ErrorCode.INVALID_OPTION,
        duration,
    )
