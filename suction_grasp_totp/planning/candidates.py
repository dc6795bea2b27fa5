"""The candidates for a whole path, in the order in which they are tried.

A valid trajectory is complete before a quicker one is begun, so no search can cost the caller one.
Among obstacles that order is kept only under a time limit. The smoothest curve often collides
there, and making it valid takes longer than the search that beats it.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from ..budget import budget, within
from ..errors import ErrorCode, RetimingError
from ..path.route import Leg
from ..trajectory.spacing import TooManyPointsError
from .free import freedom_warnings, time_free
from .legs import time_legs
from .narrowing import exact, narrowed
from .plan import Plan, verify_and_join
from .problem import Problem
from .refinement.refine import refine
from .section.problem import TimedSection
from .section.sequence import TimedSequence
from .selection import Selection
from .shaped import is_bent, time_shaped
from .verification import Verification

# Shaping may be foreseen to take this fraction of a job's budget of work.
_SHAPING_FRACTION = 0.5
# About the work of a search among obstacles [s].
_SEARCH_WORK = 1.0
# A free curve that takes less than this fraction of the smoothest one's time beats the shaped one.
_CLEAR_GAIN = 0.8
# The tolerance is narrowed so many times, before the segments are followed exactly.
_NARROWINGS = 5
_Search = Callable[[Leg, TimedSequence, Verification], "TimedSequence | None"]
_NOT_SHAPED = (
    "The curve was not shaped for time, since that would take too long. The move holds, but may be "
    "about a tenth slower than it needs to be. Split the path, give a time_limit of some minutes, "
    "or turn shape_path off."
)


def plan_path(problem: Problem) -> Plan:
    """Return the quickest valid plan for a problem's path."""
    sections, selection = _sections(time_legs(problem)), Selection[Plan]()
    if draft := _draft(problem, sections):
        is_too_large = _consider_among_obstacles(problem, draft, selection)
    else:
        _consider_unshaped(problem, sections, selection)
        is_too_large = _consider_shaped(problem, selection.result(), selection)
    plan = selection.result()
    return plan.noting(*([_NOT_SHAPED] if is_too_large else []), *freedom_warnings(plan))


def _consider_among_obstacles(problem: Problem, draft: Plan, selection: Selection[Plan]) -> bool:
    """Search from a draft, and fall back if that gains nothing. Return as `_consider_shaped`."""
    if is_hurried := selection.may_time_out(_SEARCH_WORK):
        _consider_unshaped(problem, draft.sections, selection)
    is_too_large = _consider_shaped(problem, draft, selection)
    if not (selection.best and selection.best.duration < draft.duration):
        if not is_hurried:
            _consider_unshaped(problem, draft.sections, selection)
        if selection.best and selection.best.is_narrowed:  # a start that does not collide
            _consider_shaped(problem, selection.best, selection)
    return is_too_large


def _draft(problem: Problem, sections: Sequence[TimedSection]) -> Plan | None:
    """Return a start for the searches among obstacles. It may collide, and is never returned."""
    others = tuple(x for x in problem.constraints if not x.judges_curve)
    if not (problem.shape_path and sections) or others == problem.constraints:
        return None
    draft = verify_and_join(replace(problem, constraints=others), sections)
    return draft if draft.duration > problem.min_duration else None


def _consider_unshaped(
    problem: Problem, sections: Sequence[TimedSection], selection: Selection[Plan]
) -> None:
    """Try the smoothest curve, and then curves that are ever closer to the straight segments."""
    earlier = len(selection.refusals)
    plan = selection.consider(partial(refine, problem, sections, selection))
    if (plan and plan.is_valid) or not sections or _too_large(selection.refusals[earlier:]):
        return
    if any(x.judges_curve for x in problem.constraints):
        _consider_narrowed(problem, plan, selection)
    elif any(not timed.section.is_straight for timed in sections):
        selection.consider(partial(_plan_along, problem, problem.legs, selection, may_round=False))


def _consider_narrowed(problem: Problem, failed: Plan | None, selection: Selection[Plan]) -> None:
    """Narrow the tolerance until a plan is valid or cannot win. Narrower ones are slower still."""
    legs = problem.legs
    for attempts_left in reversed(range(_NARROWINGS + 1)):
        legs, earlier = (
            narrowed(legs, failed) if attempts_left else exact(legs),
            len(selection.refusals),
        )
        plan = selection.consider(partial(_plan_along, problem, legs, selection))
        if failed and _too_large(selection.refusals[earlier:]):
            del selection.refusals[earlier:]  # the cause is what the wider curve failed on
            return
        if not (selection.refusals[earlier:] or (plan and not plan.is_valid)):
            return
        failed = plan


def _plan_along(
    problem: Problem, legs: tuple[Leg, ...], selection: Selection[Plan], may_round: bool = True
) -> Plan | None:
    """Time other legs for the problem's path. Return None if that cannot beat the best plan."""
    sections = _sections(time_legs(replace(problem, legs=legs), may_round))
    if selection.best and TimedSequence(sections).duration >= selection.best.duration:
        return None
    return refine(problem, sections, selection)


def _consider_shaped(problem: Problem, start: Plan, selection: Selection[Plan]) -> bool:
    """Try the free curve and the shaped one. Return whether they would take too much work."""
    if not problem.shape_path or start.is_held_back or start.is_out_of_work:
        return False
    with within(budget()._replace(work=_SHAPING_FRACTION * budget().work)):
        free = None
        if problem.is_free:
            free = selection.consider(partial(_plan_shaped, problem, start, selection, time_free))
        if not (free and free.is_valid and free.duration < _CLEAR_GAIN * start.duration):
            selection.consider(partial(_plan_shaped, problem, start, selection, _time_bent))
    return _too_large(selection.refusals)


def _plan_shaped(
    problem: Problem, first: Plan, selection: Selection[Plan], search: _Search
) -> Plan | None:
    """Search each leg from its timing in the `first` plan, and keep what gains on that.

    If some legs are freed, the others are shaped.
    """

    def searched(leg: Leg, start: TimedSequence, search: _Search) -> TimedSequence:
        of_leg = Selection[TimedSequence]()
        of_leg.best = start if first is selection.best else None  # a draft may collide
        of_leg.consider(partial(search, leg, start, first.verification))
        selection.refusals += of_leg.refusals
        return of_leg.best or start

    starts = [_along(leg, first) for leg in problem.legs]
    chosen = [searched(*both, search) for both in zip(problem.legs, starts, strict=True)]
    if chosen == starts:
        return None
    for index, start in enumerate(starts):
        if search is time_free and chosen[index] is start:
            chosen[index] = searched(problem.legs[index], start, _time_bent)
    return refine(problem, _sections(chosen), selection)


def _along(leg: Leg, plan: Plan) -> TimedSequence:
    """Return a plan's sections along one of its legs."""
    first, last = (bisect_right(plan.sections, x, key=_last_waypoint) for x in leg.indices[[0, -1]])
    return TimedSequence(plan.sections[first:last])


def _last_waypoint(timed: TimedSection) -> int:
    return int(timed.section.leg.indices[-1])


def _time_bent(leg: Leg, start: TimedSequence, whole: Verification) -> TimedSequence | None:
    return time_shaped(leg, start, whole) if is_bent(start) else None


def _sections(legs: Sequence[TimedSequence]) -> list[TimedSection]:
    return [timed for leg in legs for timed in leg.sections]


def _too_large(refusals: Sequence[RetimingError]) -> bool:
    """Return whether a candidate was dropped for the work that it would take."""
    of_work = (x for x in refusals if not isinstance(x, TooManyPointsError))
    return any(refusal.code == ErrorCode.TOO_LARGE for refusal in of_work)
