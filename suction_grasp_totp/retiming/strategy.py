"""Choose between rounding a path's corners and stopping at them."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import nullcontext

import numpy as np

from ..errors import ErrorCode, InvalidInputError, RetimingError, SolverError
from ..pacing import as_part
from ..path.route import Leg
from ..path.sections import Section, smooth_section, straight_sections
from ..robot.group import JointGroup
from ..validation import Array
from .forecast import require_affordable, require_stops
from .job import Job
from .motion import require_size
from .section.guess import guess_section
from .section.refusals import EndsUnmetError, NoRoomError
from .section.solving import time_section
from .section.task import Task, TimedSection, duration_of
from .shaped import shaped
from .spacing import LEAST_SEGMENTS

_RATES = ("velocity", "acceleration", "jerk")
_UNMET = (EndsUnmetError, NoRoomError)


def time_legs(legs: Sequence[Leg], job: Job) -> list[list[TimedSection]]:
    """Return for each leg the checked motions that follow it, one after another."""
    if len(legs) > 1:
        require_stops(len(legs), job.load)
    pauses = [job.spacing.pause(leg.waypoints[-1], leg.pause) for leg in legs]
    segments = job.spacing.controller.max_points - sum(len(x.times) - 1 for x in pauses)
    segments -= len(job.lead.times)
    timed: list[list[TimedSection]] = []
    for index, leg in enumerate(legs):
        with as_part("timing", index, len(legs)) if len(legs) > 1 else nullcontext():
            timed.append(_time_leg(leg, job, segments // (len(legs) - index)))
        segments -= sum(section.task.most_points - 1 for section in timed[-1])
    return timed


def time_sections(sections: Sequence[Section], job: Job, segments: int) -> list[TimedSection]:
    """Return a checked motion along each section, with at most so many `segments` in all."""
    if len(sections) > 1:
        require_stops(len(sections), job.load)
    if segments < LEAST_SEGMENTS * len(sections):
        raise job.spacing.too_many()
    tasks = [Task(section, job, 1 + segments // len(sections)) for section in sections]
    guesses = [guess_section(task) for task in tasks]
    require_affordable(sections, guesses, job)
    timed = []
    for index, (task, guess) in enumerate(zip(tasks, guesses, strict=True)):
        with as_part("timing", index, len(tasks)):
            timed.append(time_section(task, guess))
    return timed


def _time_leg(leg: Leg, job: Job, segments: int) -> list[TimedSection]:
    group = job.load.group
    if not leg.has_moving_end:
        _require_reachable(leg.waypoints, group)
    unmet: list[EndsUnmetError] = []

    def timed(sections: list[Section]) -> list[TimedSection]:
        # A line back to its own start stands for waypoints that are all within the tolerance.
        moving = [x for x in sections if _goes_anywhere(x)]
        try:
            return time_sections(moving, job, segments) if moving else []
        except EndsUnmetError as error:
            unmet.append(error)
            # A curve that is shaped to the state may do what this one cannot.
            if len(moving) == 1 and (rescued := _rescued(leg, unmet)):
                return rescued
            raise

    try:
        rounded, section = None, smooth_section(leg, np.array([group.lower, group.upper]))
        if section is not None and section.is_straight:
            return timed([section])
        if section is not None:
            try:
                rounded = timed([section])
            except SolverError:
                rounded = None  # straight lines are easier
        if rounded and not _stopping_may_be_quicker(rounded[0], leg.waypoints, group):
            return rounded
        try:
            stopping = timed(straight_sections(leg))
        except RetimingError as error:
            if rounded and (error.code == ErrorCode.TOO_LARGE or isinstance(error, _UNMET)):
                return rounded
            raise
    except _UNMET:
        if not unmet:
            raise
        raise _refusal(leg, min(unmet, key=lambda error: error.excess)) from None
    return rounded if rounded and duration_of(rounded) <= duration_of(stopping) else stopping


def _require_reachable(waypoints: Array, group: JointGroup) -> None:
    with np.errstate(over="ignore", divide="ignore"):
        travel = np.maximum(np.ptp(waypoints, axis=0), 1e-6)
        least = np.maximum(travel / group.velocity, np.sqrt(travel / group.acceleration))
        require_size(float(np.maximum(least, np.cbrt(travel / group.jerk)).max()), 0)


def _goes_anywhere(section: Section) -> bool:
    leg = section.leg
    if not section.is_straight or (leg.waypoints[0] != leg.waypoints[-1]).any():
        return True
    if leg.has_moving_end:
        raise InvalidInputError(
            "The path ends where it starts without leaving its tolerance, so there is nothing for "
            "a moving end to follow. Give a path that leads somewhere.",
            ErrorCode.INVALID_PATH,
        )
    return False


def _rescued(leg: Leg, unmet: list[EndsUnmetError]) -> list[TimedSection]:
    """Shape the last attempt. If that fails too, it joins the others."""
    try:
        return shaped(leg, [unmet[-1].attempt], is_rescue=True)
    except EndsUnmetError as error:
        unmet.append(error)
    except SolverError:
        pass
    return []


def _refusal(leg: Leg, unmet: EndsUnmetError) -> RetimingError:
    ends = " and ".join(name for name in ("start", "end") if getattr(leg, name))
    return unmet.refusal(
        f"The motion at the path's {ends}",
        "Lower that speed, lead the path straight on for longer there, or raise the tolerance.",
    )


def _stopping_may_be_quicker(rounded: TimedSection, waypoints: Array, group: JointGroup) -> bool:
    """Compare with S-curves from waypoint to waypoint, which know only the joints' rates."""
    if np.mean([cause.kind not in _RATES for cause in rounded.causes]) > 0.25:
        return False
    steps = np.abs(np.diff(waypoints, axis=0))
    # The time that velocity, acceleration or jerk alone would need, to its power.
    v, a, j = (
        (steps / limit).max(axis=1) for limit in (group.velocity, group.acceleration, group.jerk)
    )
    v, a, j = (x[v > 0] for x in (v, a, j))
    ramp = np.minimum(np.minimum(j / a, np.cbrt(j / 2)), np.sqrt(j / v))
    push = np.maximum(a, np.divide(j, ramp, out=np.zeros_like(j), where=ramp > 0))
    durations = np.where(
        v * (v - ramp) >= push, v + push / v + ramp, ramp + np.sqrt(ramp**2 + 4 * push)
    )
    return bool(durations.sum() < duration_of([rounded]))
