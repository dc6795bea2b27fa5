"""The candidates for what is left of a move: a new timing, a stop, or the old timing as it is."""

from __future__ import annotations

from dataclasses import replace

from ...errors import ErrorCode, InvalidInputError
from ...path.sections import Section
from ...trajectory.motion import Motion, joined
from ..cost import verifying_work
from ..plan import Plan, verify_and_join
from ..problem import Problem
from ..refinement.refine import refine
from ..section.sequence import time_sections
from ..selection import Selection
from .splice import Remainder
from .stopping import quickest_stop


def replan(problem: Problem, remainder: Remainder, stop: bool) -> Plan:
    """Return the quickest valid plan for the rest of a move, or with `stop` the soonest at rest."""
    selection, sections = Selection[Plan](), remainder.sections(problem)
    if not sections or (stop and remainder.is_at_rest):
        standing = replace(problem, prefix=_with_nothing_to_time(problem, remainder, stop))
        selection.consider(lambda: refine(standing, [], selection))
        return selection.result()
    last = len(remainder.whole.times) - 1
    if stop:  # at the latest, where the trajectory stops anyway
        leg = replace(sections[0].leg, pause=0.0)
        sections, last = [replace(sections[0], leg=leg)], int(leg.indices[-1])
    old = replace(problem, prefix=remainder.up_to(last))
    problem = replace(problem, prefix=remainder.up_to(sections[0].leg.indices[0]))
    comes_to_rest = not (stop and sections[0].leg.end)

    def unchanged() -> Plan | None:
        if old.prefix.duration < old.min_duration or not comes_to_rest:
            return None
        plan = verify_and_join(old, [], remainder.splice)
        return plan if plan.is_valid else None

    is_old_first = selection.may_time_out(verifying_work(old, old.prefix.duration))
    if is_old_first:
        selection.consider(unchanged)
    new = None
    if stop:
        new = selection.consider(lambda: quickest_stop(problem, remainder, sections[0], selection))
    if not new and not comes_to_rest:
        if selection.best or selection.refusals:  # the search was cut short, or says why it failed
            return selection.result()
        if not (kept := verify_and_join(old, [], remainder.splice)).is_valid:
            raise kept.refusal()
        raise _too_late()
    new = new or selection.consider(lambda: _retimed(problem, sections, selection))
    if not is_old_first and not (new and new.is_valid and new.duration < old.prefix.duration):
        selection.consider(unchanged)
    if not selection.best and (kept := verify_and_join(old, [], remainder.splice)).is_misplaced:
        raise kept.refusal()  # no timing of that curve could have helped
    return selection.result()


def _retimed(problem: Problem, sections: list[Section], selection: Selection[Plan]) -> Plan:
    timed = time_sections(problem, sections, problem.segments_left)
    if not timed.is_valid:
        raise timed.refusal()
    return refine(problem, timed.sections, selection)


def _with_nothing_to_time(problem: Problem, remainder: Remainder, stop: bool) -> Motion:
    """Return the whole motion for a robot that stands at the splice, or is at its last point."""
    whole = remainder.whole
    if stop:
        if not remainder.is_at_rest:
            raise _too_late()
        return remainder.up_to(remainder.splice)
    if (missing := problem.min_duration - whole.duration) < 1e-9:
        return whole
    if not remainder.is_at_rest:
        raise InvalidInputError(
            "The trajectory ends moving, and nothing of it is left to slow down for min_duration. "
            "Resume earlier.",
            ErrorCode.INVALID_OPTION,
            problem.min_duration,
        )
    return joined([whole, problem.spacing.pause(whole.states[0, -1], missing)])


def _too_late() -> InvalidInputError:
    return InvalidInputError(
        "The trajectory ends moving, and too little of it is left to stop in. Stop earlier.",
        ErrorCode.INVALID_OPTION,
    )
