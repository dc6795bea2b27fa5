"""The quickest stop along a curve: search for the shortest stretch in which one is possible."""

from __future__ import annotations

import numpy as np

from ...constraints.elastic.load import ElasticLoad
from ...errors import InfeasibleError, SolverError
from ...path.knots import MIN_STEP
from ...path.sections import Section
from ..assembly import Timing, settled
from ..job import Job
from ..section.refusals import EndsUnmetError, NoRoomError
from ..section.task import TimedSection
from ..strategy import time_sections
from .remainder import cut_short

# The search widens by the first factor, and ends when it has narrowed to the second.
_WIDER, _NARROW = 1.5, 1.015
# A rocking box needs more room than the joints. It gets this factor more at a time.
_MORE_ROOM = 1.2
# Along the curve, whose parameter is the old time [s].
_SHORTEST = 3 * MIN_STEP


def quickest_stop(section: Section, job: Job) -> Timing | None:
    """Return the quickest stop before the end of a section that starts moving, if there is one."""
    found = _shortest(section, job)
    while found:
        try:
            return settled([found], job)
        except (InfeasibleError, SolverError):
            if not isinstance(job.load, ElasticLoad):
                raise
        length, found = found.section.length, None
        while not found and (length := _MORE_ROOM * length) < section.length:
            found = _stop_within(section, length, job)
    return None


def _shortest(section: Section, job: Job) -> TimedSection | None:
    """Bracket the least length, and bisect. A rocking box is left out."""
    assert section.leg.start
    rates, speeds = job.rates, np.abs(section.leg.start.velocity)
    # An even stop that takes this long covers what half as long does at the old speed.
    braking = (speeds / rates.acceleration + rates.acceleration / rates.jerk * (speeds > 0)).max()
    length = min(max(braking / 2, _SHORTEST), section.length / _NARROW)
    too_short, enough, best = 0.0, section.length, None
    while enough > _NARROW * max(too_short, _SHORTEST):
        if found := _stop_within(section, length, job):
            enough = length
            if not best or found.motion.duration < best.motion.duration:
                best = found
        else:
            too_short = length
        middle = np.sqrt(too_short * enough)
        length = max(middle, enough / _WIDER) if best else min(middle, too_short * _WIDER)
    return best


def _stop_within(section: Section, length: float, job: Job) -> TimedSection | None:
    try:
        points = job.spacing.controller.max_points
        return time_sections([cut_short(section, length)], job, points)[0]
    except (EndsUnmetError, NoRoomError):
        return None
