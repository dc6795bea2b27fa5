"""Choose between rounding a path's corners and stopping at them."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace

import numpy as np

from ..errors import ErrorCode, InvalidInputError, RetimingError, SolverError
from ..model.robot.group import JointGroup
from ..path.route import Leg
from ..path.sections import Section, smooth_section, straight_sections
from ..progress import as_part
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
# S-curves say nothing of a motion that something else limits for more than this share of its knots.
_MOST_OTHER_CAUSES = 0.25
_UNMET = (EndsUnmetError, NoRoomError)


def time_legs(legs: Sequence[Leg], job: Job) -> list[list[TimedSection]]:
    """Return for each leg the checked motions that follow it, one after another."""
    if len(legs) > 1:
        require_stops(len(legs), job.load)
    pauses = [job.spacing.pause(leg.waypoints[-1], leg.pause) for leg in legs]
    # Each leg gets an equal share of the segments that the controller's `max_points` still allow.
    taken = len(job.lead.times) + sum(len(pause.times) - 1 for pause in pauses)
    segments = job.spacing.controller.max_points - taken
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
    if not leg.has_moving_end:
        _require_reachable(leg.waypoints, job.load.group)
    attempts = _Attempts(leg, job, segments)
    try:
        return _rounded_or_stopping(leg, job.load.group, attempts)
    except _UNMET:
        if not attempts.unmet:
            raise
        raise attempts.refusal() from None


class _Attempts:
    """Times one leg along several curves, and keeps what could not meet a moving end."""

    def __init__(self, leg: Leg, job: Job, segments: int) -> None:
        self._leg, self._job, self._segments = leg, job, segments
        self.unmet: list[EndsUnmetError] = []

    def timed(self, sections: list[Section]) -> list[TimedSection]:
        """Return the checked motions along sections that make up the leg."""
        moving = [section for section in sections if _goes_anywhere(section)]
        # The section that had the leg's pause may just have been left out.
        moving[-1] = replace(moving[-1], leg=replace(moving[-1].leg, pause=self._leg.pause))
        try:
            return time_sections(moving, self._job, self._segments)
        except EndsUnmetError as error:
            self.unmet.append(error)
            if len(moving) == 1 and (rescued := self._rescued(error.attempt)):
                return rescued
            raise

    def refusal(self) -> RetimingError:
        """Build the caller's error from the attempt that came closest."""
        ends = " and ".join(name for name in ("start", "end") if getattr(self._leg, name))
        return min(self.unmet, key=lambda error: error.excess).refusal(
            f"The motion at the path's {ends}",
            "Lower that speed, lead the path straight on for longer there, or raise the tolerance.",
        )

    def _rescued(self, attempt: TimedSection) -> list[TimedSection]:
        """A curve that is shaped to the end's state may do what the attempt's could not."""
        try:
            return shaped(self._leg, [attempt], is_rescue=True)
        except EndsUnmetError as error:
            self.unmet.append(error)
        except SolverError:
            pass
        return []


def _rounded_or_stopping(leg: Leg, group: JointGroup, attempts: _Attempts) -> list[TimedSection]:
    section = smooth_section(leg, np.array([group.lower, group.upper]))
    if section is not None and section.is_straight:
        return attempts.timed([section])
    rounded = None
    if section is not None:
        with suppress(SolverError):  # straight lines are easier
            rounded = attempts.timed([section])
    if rounded and not _stopping_may_be_quicker(rounded[0], leg.waypoints, group):
        return rounded
    try:
        stopping = attempts.timed(straight_sections(leg))
    except RetimingError as error:
        if rounded and (error.code == ErrorCode.TOO_LARGE or isinstance(error, _UNMET)):
            return rounded
        raise
    return rounded if rounded and duration_of(rounded) <= duration_of(stopping) else stopping


def _require_reachable(waypoints: Array, group: JointGroup) -> None:
    """Refuse limits so low that the joints' travel alone would take too long."""
    with np.errstate(over="ignore", divide="ignore"):
        travel = np.maximum(np.ptp(waypoints, axis=0), 1e-6)
        least = np.maximum(travel / group.velocity, np.sqrt(travel / group.acceleration))
        require_size(float(np.maximum(least, np.cbrt(travel / group.jerk)).max()), 0)


def _goes_anywhere(section: Section) -> bool:
    """A line back to its own start stands for waypoints that are all within the tolerance."""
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


def _stopping_may_be_quicker(rounded: TimedSection, waypoints: Array, group: JointGroup) -> bool:
    """Compare with S-curves from waypoint to waypoint, which know only the joints' rates."""
    if np.mean([cause.kind not in _RATES for cause in rounded.causes]) > _MOST_OTHER_CAUSES:
        return False
    return bool(_s_curve_durations(waypoints, group).sum() < rounded.motion.duration)


def _s_curve_durations(waypoints: Array, group: JointGroup) -> Array:
    """Return the least time from rest to rest on each segment that has a length [s].

    v [s], a [s²] and j [s³] are a segment's length over its limit of velocity, acceleration and
    jerk. `ramp` is the time in which the acceleration builds up, and `push` the length over the
    acceleration that is then reached.
    """
    steps = np.abs(np.diff(waypoints, axis=0))
    v, a, j = (
        (steps / limit).max(axis=1) for limit in (group.velocity, group.acceleration, group.jerk)
    )
    v, a, j = (x[v > 0] for x in (v, a, j))
    # A ramp is ended by the acceleration limit, by the length, or by the velocity limit.
    ramp = np.minimum.reduce([j / a, np.cbrt(j / 2), np.sqrt(j / v)])
    push = np.maximum(a, np.divide(j, ramp, out=np.zeros_like(j), where=ramp > 0))
    cruises = v * (v - ramp) >= push
    return np.where(cruises, v + push / v + ramp, ramp + np.sqrt(ramp**2 + 4 * push))
