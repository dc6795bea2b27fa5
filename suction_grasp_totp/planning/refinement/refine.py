"""From sections that each pass alone to a plan that passes as a whole."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from ...constraints.at_rest import Poses
from ..cost import verifying_work
from ..plan import Plan, verify_and_join
from ..problem import Problem
from ..section.problem import TimedSection
from ..section.sequence import TimedSequence, lengthened
from ..selection import Selection
from .sqp import TrustRegionSqp
from .timings import Timings, Trial


def refine(problem: Problem, sections: Sequence[TimedSection], selection: Selection[Plan]) -> Plan:
    """Join sections, and retime the whole until `min_duration` and every constraint hold.

    Args:
        selection: Where valid plans are kept on the way, if the time may run out.
    """
    if not sections:
        problem.require_at_rest(Poses.last_of(problem.prefix))
        return verify_and_join(problem, sections)
    if not problem.constraints_with_memory:
        return verify_and_join(problem, lengthened(problem, sections, problem.min_duration))

    timings = Timings(problem, sections)
    work = verifying_work(problem, TimedSequence(sections).duration)
    if work and not selection.best and selection.may_time_out(work):
        selection.keep_fallback(partial(_first_valid, timings))
    plan = verify_and_join(problem, lengthened(problem, sections, problem.min_duration))
    if plan.is_misplaced or Trial.of(timings.initial, plan).is_accepted:
        return plan

    def keep_fallback(trial: Trial) -> None:
        if selection.may_time_out():
            selection.keep_fallback(lambda: timings.copy().deliver(trial))

    sqp = TrustRegionSqp(timings, plan)
    plan = timings.deliver(sqp.optimize(keep_fallback))
    return replace(plan, is_out_of_work=sqp.is_out_of_work)


def _first_valid(timings: Timings) -> Plan:
    """Slow the whole move evenly, guided by each constraint's cheap stand-in."""
    stand_ins = [constraint.screening() for constraint in timings.problem.constraints_with_memory]
    rough = timings.copy()
    trial = rough.slow_until_accepted(rough.evaluate(stand_ins, rough.initial), is_hasty=True)
    return timings.copy().deliver(replace(trial, playback=None))
