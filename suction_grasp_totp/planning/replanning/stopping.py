"""The quickest stop along a curve: search for the shortest stretch in which one is possible.

The solver can fail for two reasons. The stretch may be too short, which a longer one cures. Or the
old motion may leave no margin to a limit, which no length cures. The old motion is then kept past
that place, and the stop begins at a later splice, as it would for a later request.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ...errors import ErrorCode, InfeasibleError, RetimingError, SolverError
from ...path.knots import MIN_STEP
from ...path.quintics import PiecewiseQuintic
from ...path.sections import Section
from ...trajectory.motion import Motion
from ..plan import Plan, verify_and_join
from ..problem import Problem
from ..refinement.refine import refine
from ..section.problem import TimedSection
from ..section.refusals import NoRoomError
from ..section.sequence import time_sections
from ..selection import Selection
from ..verification import verify
from .splice import Remainder, cut_short

# The search widens by the first factor, and ends when it has narrowed to the second.
_WIDER, _NARROW = 1.5, 1.015
# A rocking box needs more room than the joints. It gets this factor more at a time.
_MORE_ROOM = 1.2
# Along the curve, whose parameter is the old time [s].
_SHORTEST = 3 * MIN_STEP
# If a stretch is only too short, the slowdown that it needs falls at least with this power of its
# length, or its excess over 1 falls to this fraction. An acceleration limit gives a power of 0.5.
_LEAST_POWER, _LEFT_OVER = 0.1, 0.7
# A stretch that needs less than this slowdown is nearly long enough, so less may be left of that.
_MARGINAL, _LEFT_OF_MARGINAL = 1.02, 0.25
# Later splices lie on a grid of the old time with this step [s]. At most so many are tried.
_SPLICE_STEP, _MAX_SPLICES = 0.01, 8
# Requests are tried ahead on a grid with this step [s], until the stop is below this part of the
# old speed. At most so many are tried.
_AHEAD_STEP, _BRAKING, _MAX_AHEAD = 0.1, 0.99, 4
# A timing that needs a greater slowdown than this does not pass by its mean jerk either.
_NEAR_MISS = 1.1


class _Start(NamedTuple):
    """A splice, the problem that keeps the old motion up to it, and the curve from there."""

    remainder: Remainder
    problem: Problem
    section: Section

    def stop_within(self, length: float) -> TimedSection | None:
        """Return a stop after a length of the curve, or the closest timing if there is any."""
        part = cut_short(self.section, length)
        try:
            timed = time_sections(self.problem, [part], self.problem.segments_left).sections[0]
        except NoRoomError:
            return None
        return timed if _passes(timed) else _sampled(timed) or timed

    def end_of(self, stop: TimedSection | None) -> float:
        """Return when a stop from this start is at rest, on the old clock [s]."""
        return self.section.origin + stop.motion.duration if stop else math.inf

    def later(self, length: float) -> _Start | None:
        """Return the next start after a length, if the old motion holds until then."""
        old, section = self.remainder, self.section
        time = _SPLICE_STEP * math.ceil((section.origin + length) / _SPLICE_STEP)
        new = Remainder.of(old.whole, time, self.problem.spacing)
        if not old.time < new.time < section.origin + section.length - _SHORTEST:
            return None
        kept = self.problem.play(new.whole.part(slice(old.splice, new.splice + 1)))
        if verify([x for x in self.problem.constraints if not x.has_memory], kept).violations:
            return None
        problem = replace(self.problem, prefix=new.up_to(new.splice))
        return _Start(new, problem, new.sections(problem)[0])


def quickest_stop(
    problem: Problem, remainder: Remainder, section: Section, selection: Selection[Plan]
) -> Plan | None:
    """Return the quickest stop before the end of a section that starts moving, if there is one."""
    best: Plan | None = None
    for start, found in _candidates(_Start(remainder, problem, section)):
        plan = _with_room_to_sway(start, found, best.duration if best else math.inf, selection)
        if plan and (plan := _verified_from(remainder.splice, plan)).is_valid:
            best = min(best or plan, plan, key=attrgetter("duration"))
            selection.keep_fallback(partial(replace, best))
    return best


def _candidates(first: _Start) -> list[tuple[_Start, TimedSection]]:
    """Return the shortest stop from a start and from some later ones, the soonest at rest first.

    The solver is local, so it can miss a stop that it finds from a later splice. The sign of that
    is a stop which keeps the old speed for a while. One solve then tells whether to search there.
    """
    ahead, best = _shortest(first)
    start, stops = ahead, [(ahead, best)] if best else []
    for _ in range(_MAX_AHEAD):
        now, origin = ahead.section.origin, start.section.origin
        time = _AHEAD_STEP * (math.floor(now / _AHEAD_STEP + 1e-6) + 1)
        is_braking = best and np.interp(time - origin, *best.motion.table[:2, :, -1]) < _BRAKING
        if is_braking or not (later := ahead.later(time - now - 1e-9)):
            break
        ahead, end = later, origin + (best.section if best else start.section).length
        length = (end - ahead.section.origin) / _NARROW
        probe = ahead.stop_within(length) if length > _SHORTEST else None
        # Between samples the old jerk ripples, so a near miss says little about shorter stops.
        is_near_miss = best and probe and _slowdown(probe) < _NEAR_MISS
        if _passes(probe) or (is_near_miss and first.problem.spacing.period):
            later, found = _shortest(ahead)
            stops += [(later, found)] if found else []
            if later.end_of(found) < start.end_of(best):
                ahead, start, best = later, later, found
    return sorted(stops, key=lambda stop: stop[0].end_of(stop[1]))


def _with_room_to_sway(
    start: _Start, found: TimedSection | None, to_beat: float, selection: Selection[Plan]
) -> Plan | None:
    """Lengthen a stop until the constraints with memory hold, or it ends after `to_beat` [s]."""
    while found and start.end_of(found) < to_beat:
        try:
            return refine(start.problem, [found], selection)
        except RetimingError as error:
            if not (start.problem.constraints_with_memory and _may_need_room(error)):
                raise
        start, found = _longer(start, found.section.length)
    return None


def _shortest(start: _Start, splices: int = _MAX_SPLICES) -> tuple[_Start, TimedSection | None]:
    """Bracket the least length, and bisect. A rocking box is left out."""
    section, rates, spacing = start.section, start.problem.rates, start.problem.spacing
    assert section.leg.start
    speeds = np.abs(section.leg.start.velocity)
    # An even stop that takes this long covers what half as long does at the old speed.
    braking = (speeds / rates.acceleration + rates.acceleration / rates.jerk * (speeds > 0)).max()
    length = min(max(braking / 2, _SHORTEST), section.length / _NARROW)
    too_short, enough, best, failed = 0.0, section.length, None, None
    while enough > _NARROW * max(too_short, _SHORTEST):
        timed = start.stop_within(length)
        if timed and _passes(timed):
            enough = length
            if not best or timed.motion.duration < best.motion.duration:
                best = timed
        elif splices and not best and (later := _past_failure(start, failed, timed)):
            return _shortest(later, splices - 1)
        else:
            too_short, failed = length, timed
        least = spacing.whole_ticks(failed.motion.duration) if failed and spacing.period else 0
        if best and best.motion.nanoseconds[-1] == least:  # no length between saves a period
            break
        middle = np.sqrt(too_short * enough)
        length = max(middle, enough / _WIDER) if best else min(middle, too_short * _WIDER)
    return start, best


def _longer(start: _Start, length: float) -> tuple[_Start, TimedSection | None]:
    """Return the next stop that passes beyond a length, if there is one."""
    failed = None
    while (length := _MORE_ROOM * length) < start.section.length:
        if _passes(timed := start.stop_within(length)):
            return start, timed
        if later := _past_failure(start, failed, timed):
            return _shortest(later)
        failed = timed
    return start, None


def _past_failure(
    start: _Start, shorter: TimedSection | None, longer: TimedSection | None
) -> _Start | None:
    """Return a start past the place where two stops fail, if more length did not help there."""
    if not (shorter and longer):
        return None
    if shorter.motion.duration > start.section.length:  # the old motion is at rest sooner
        return None
    growth = longer.section.length / shorter.section.length
    before, after = _slowdown(shorter), _slowdown(longer)
    left_over = _LEFT_OVER if before > _MARGINAL else _LEFT_OF_MARGINAL
    has_helped = after * growth**_LEAST_POWER < before or after - 1 < left_over * (before - 1)
    excess = longer.verification.slowdowns - 1
    failing = (excess > excess.max() / 2) | longer.verification.needs_cuts
    if has_helped or not failing.any():
        return None
    return start.later(longer.motion.progress[1:][failing].max())


def _sampled(timed: TimedSection) -> TimedSection | None:
    """Return the evenly spaced points of a timing that failed at its knots, if they pass.

    The solver bounds the peak jerk, which overshoots between the old samples. The check of evenly
    spaced points bounds only the mean jerk over each period.
    """
    task, motion, spacing = timed.task, timed.motion, timed.task.problem.spacing
    if not spacing.period or _slowdown(timed) > _NEAR_MISS:
        return None
    times = np.arange(0, spacing.whole_ticks(motion.duration) + 1, spacing.period)
    if len(times) > task.max_points:
        return None
    curve = PiecewiseQuintic(motion.times, *motion.table)
    table = curve.states_at(np.minimum(times / 1e9, motion.duration))
    table[:, [0, -1]] = motion.table[:, [0, -1]]
    found = task.verify(even := Motion(times, table))
    return timed._replace(motion=even, verification=found) if found.is_accepted else None


def _verified_from(first: int, plan: Plan) -> Plan:
    """Return a plan whose verification includes the old motion that was kept after a point."""
    if plan.first == first:
        return plan
    whole = verify_and_join(plan.problem, plan.sections, first, (plan.motion, plan.playback))
    return whole.noting(*plan.notes)


def _may_need_room(error: RetimingError) -> bool:
    """Return whether an error is about one timing. A joint limit's has the code INVALID_PATH."""
    is_unmet = error.code == ErrorCode.INVALID_PATH
    return is_unmet or isinstance(error, (InfeasibleError, NoRoomError, SolverError))


def _passes(timed: TimedSection | None) -> bool:
    return bool(timed and timed.verification.is_accepted)


def _slowdown(timed: TimedSection) -> float:
    """Return about the factor by which a timing would have to be slowed to pass."""
    for_cuts = (x.slowdown for _, x in timed.verification.verdicts if len(x.cut_segments))
    return max([timed.excess, *for_cuts])
