"""Time what is left of a move, or leave it as it is where that is at least as good."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...constraints.elastic.load import ElasticLoad
from ...constraints.elastic.verdict import ElasticVerdict
from ...constraints.inspection import inspect
from ...constraints.limits.joints import joint_limits
from ...constraints.limits.tool_speed import ToolSpeed
from ...errors import ErrorCode, InvalidInputError, RetimingError
from ...path.sections import Section
from ..assembly import Timing, settled
from ..job import Job
from ..motion import Motion, joined
from ..section.refusals import EndsUnmetError, NoRoomError
from ..strategy import time_sections
from .remainder import Remainder
from .stopping import quickest_stop


def timed_anew(
    remainder: Remainder, job: Job, limits: Sequence[ToolSpeed], stop: bool, origin: float
) -> tuple[Timing, Job]:
    """Return the new timing, and the job with the lead that it follows.

    Args:
        limits: On the tool, by the old time.
        stop: End at the quickest stop, and not at the end of the curve.
        origin: The first point's time on the caller's clock, for messages [s].
    """
    old_times = remainder.whole.times

    def tool_limits(section: Section, _: object) -> list[ToolSpeed]:
        return [limit.from_place(old_times[section.leg.indices[0]]) for limit in limits]

    sections = remainder.sections(job.rates, bool(job.spacing.period))
    first, last = remainder.splice, len(old_times) - 1
    if not sections or (stop and remainder.is_at_rest):
        job = replace(job, lead=_with_nothing_to_time(remainder, job, stop))
        return settled([], job), job
    job = replace(job, lead=remainder.lead(sections[0].leg.indices[0]), tool_limits=tool_limits)
    if stop:
        if found := quickest_stop(sections[0], job):
            return found, job
        # There is no stop sooner than the one that the trajectory has anyway.
        if (leg := sections[0].leg).end:
            raise _too_late()
        sections, last = [replace(sections[0], leg=replace(leg, pause=0.0))], leg.indices[-1]

    old = replace(job, lead=remainder.lead(last))
    try:
        timing = settled(time_sections(sections, job, job.spacing.controller.max_points), job)
    except RetimingError as error:
        if error.code != ErrorCode.TIMED_OUT and (kept := _unchanged(old, first, limits)):
            # A state that leaves no room is no news: the old timing was at its limits there.
            if not isinstance(error, (EndsUnmetError, NoRoomError)):
                kept = kept.noting(f"The old timing is kept, as no new one was found. {error}")
            return kept, old
        if isinstance(error, EndsUnmetError):
            subject = f"The motion at {origin + old_times[first]:.3f} s"
            is_too_slow = job.min_duration > old.lead.duration
            other = "lower min_duration" if is_too_slow else "keep the old limits"
            raise error.refusal(subject, f"Resume at another time, or {other}.") from None
        raise
    if timing.motion.duration >= old.lead.duration and (kept := _unchanged(old, first, limits)):
        return kept, old
    return timing, job


def _with_nothing_to_time(remainder: Remainder, job: Job, stop: bool) -> Motion:
    """Return the whole answer for a robot that stands at the splice, or is at its last point."""
    whole = remainder.whole
    if stop:
        if not remainder.is_at_rest:
            raise _too_late()
        return remainder.lead(remainder.splice)
    missing = job.min_duration - whole.duration
    if missing < 1e-9:
        return whole
    if not remainder.is_at_rest:
        raise InvalidInputError(
            "The trajectory ends moving, and nothing of it is left to slow down for min_duration. "
            "Resume earlier.",
            ErrorCode.INVALID_OPTION,
            job.min_duration,
        )
    return joined([whole, job.spacing.pause(whole.states[0, -1, :-1], missing)])


def _too_late() -> InvalidInputError:
    return InvalidInputError(
        "The trajectory ends moving, and too little of it is left to stop in. Stop earlier.",
        ErrorCode.INVALID_OPTION,
    )


def _unchanged(job: Job, first: int, limits: Sequence[ToolSpeed]) -> Timing | None:
    """Return a job's lead as its whole timing, if that passes the check from its point `first`."""
    whole, load = job.lead, job.load
    if whole.duration < job.min_duration:
        return None
    own = Motion(whole.nanoseconds[first:], whole.states[:, first:])
    found = inspect(job.played(own), [*joint_limits(load), *limits])
    if any(found.violations()):
        return None
    played = job.played(whole)
    margins, least, verdict = np.ones(len(whole.times)), found.min_margin, None
    if isinstance(load, ElasticLoad):
        verdict = ElasticVerdict(load, played.playback)
        if any(verdict.violations()):
            return None
        margins, least = verdict.nominal_margins(whole.times), verdict.nominal_margin
    elif load.grasp:
        margins = load.margins(load.efforts(*whole.states[..., :-1]))
    remarks = tuple(verdict.warnings()) if verdict else ()
    return Timing([], np.empty(0), whole, played, margins, least, verdict, remarks)
