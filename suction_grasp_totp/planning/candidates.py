"""The candidates for a whole path, in the order in which they are tried.

A valid trajectory is complete before a quicker one is begun, so no search can cost the caller one.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from ..budget import budget, within
from ..errors import ErrorCode
from ..trajectory.spacing import TooManyPointsError
from .legs import time_legs
from .plan import Plan
from .problem import Problem
from .refinement.refine import refine
from .section.sequence import TimedSequence
from .selection import Selection
from .shaped import is_bent, time_shaped

# Shaping may be foreseen to take this fraction of a job's budget of work.
_SHAPING_FRACTION = 0.5
_NOT_SHAPED = (
    "The curve was not shaped for time, since that would take too long. The move holds, but may be "
    "about a tenth slower than it needs to be. Split the path, give a time_limit of some minutes, "
    "or turn shape_path off."
)


def plan_path(problem: Problem) -> Plan:
    """Return the quickest valid plan for a problem's path."""
    timed_legs = time_legs(problem)
    selection = Selection[Plan]()
    selection.consider(partial(_plan, problem, timed_legs, selection))
    if not (first := selection.best):
        is_rounded = any(not x.section.is_straight for leg in timed_legs for x in leg.sections)
        if is_rounded and not _too_large(selection):
            selection.consider(partial(_plan_stopping, problem, selection))
    elif problem.shape_path and not (first.is_held_back or first.is_out_of_work):
        with within(budget()._replace(work=_SHAPING_FRACTION * budget().work)):
            selection.consider(partial(_plan_shaped, first, timed_legs, selection))
        if _too_large(selection):
            return selection.result().noting(_NOT_SHAPED)
    return selection.result()


def _plan(problem: Problem, legs: Sequence[TimedSequence], selection: Selection[Plan]) -> Plan:
    return refine(problem, [timed for leg in legs for timed in leg.sections], selection)


def _plan_stopping(problem: Problem, selection: Selection[Plan]) -> Plan:
    """Follow the straight segments exactly, with a stop at each corner."""
    return _plan(problem, time_legs(problem, may_round=False), selection)


def _plan_shaped(
    first: Plan, legs: Sequence[TimedSequence], selection: Selection[Plan]
) -> Plan | None:
    """Shape each leg, starting from its timing in the `first` plan, and keep it if that gains."""
    sections, chosen, has_gained = iter(first.sections), [], False
    for leg, unrefined in zip(first.problem.legs, legs, strict=True):
        start = TimedSequence([next(sections) for _ in unrefined.sections])
        of_leg = Selection[TimedSequence]()
        of_leg.best = start
        if is_bent(start):
            of_leg.consider(partial(time_shaped, leg, start, first.verification))
        selection.refusals += of_leg.refusals
        chosen.append(of_leg.result())
        has_gained |= chosen[-1] is not start
    return _plan(first.problem, chosen, selection) if has_gained else None


def _too_large(selection: Selection[Plan]) -> bool:
    """Return whether a candidate was dropped for the work that it would take."""
    refusals = (x for x in selection.refusals if not isinstance(x, TooManyPointsError))
    return any(refusal.code == ErrorCode.TOO_LARGE for refusal in refusals)
