"""The quickest stop along a curve: search for the shortest stretch in which one is possible."""

from __future__ import annotations

import numpy as np

from ...errors import InfeasibleError, SolverError
from ...path.knots import MIN_STEP
from ...path.sections import Section
from ..plan import Plan
from ..problem import Problem
from ..refinement.refine import refine
from ..section.problem import TimedSection
from ..section.refusals import NoRoomError
from ..section.sequence import time_sections
from ..selection import Selection
from .splice import cut_short

# The search widens by the first factor, and ends when it has narrowed to the second.
_WIDER, _NARROW = 1.5, 1.015
# A rocking box needs more room than the joints. It gets this factor more at a time.
_MORE_ROOM = 1.2
# Along the curve, whose parameter is the old time [s].
_SHORTEST = 3 * MIN_STEP


def quickest_stop(problem: Problem, section: Section, selection: Selection[Plan]) -> Plan | None:
    """Return the quickest stop before the end of a section that starts moving, if there is one."""
    found = _shortest(section, problem)
    while found:
        try:
            return refine(problem, [found], selection)
        except (InfeasibleError, SolverError):
            if not problem.constraints_with_memory:
                raise
        length, found = found.section.length, None
        while not found and (length := _MORE_ROOM * length) < section.length:
            found = _stop_within(section, length, problem)
    return None


def _shortest(section: Section, problem: Problem) -> TimedSection | None:
    """Bracket the least length, and bisect. A rocking box is left out."""
    assert section.leg.start
    rates, speeds = problem.rates, np.abs(section.leg.start.velocity)
    # An even stop that takes this long covers what half as long does at the old speed.
    braking = (speeds / rates.acceleration + rates.acceleration / rates.jerk * (speeds > 0)).max()
    length = min(max(braking / 2, _SHORTEST), section.length / _NARROW)
    too_short, enough, best = 0.0, section.length, None
    while enough > _NARROW * max(too_short, _SHORTEST):
        if found := _stop_within(section, length, problem):
            enough = length
            if not best or found.motion.duration < best.motion.duration:
                best = found
        else:
            too_short = length
        middle = np.sqrt(too_short * enough)
        length = max(middle, enough / _WIDER) if best else min(middle, too_short * _WIDER)
    return best


def _stop_within(section: Section, length: float, problem: Problem) -> TimedSection | None:
    try:
        timed = time_sections(problem, [cut_short(section, length)], problem.segments_left)
    except NoRoomError:
        return None
    return timed.sections[0] if timed.is_valid else None
