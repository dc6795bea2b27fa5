"""Say when an option makes the move much longer, and which value would cure that.

Each cure is found by timing the path again, so that is done only when a quick sign shows a crawl.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..constraints.budget import budget, within
from ..errors import ErrorCode, RetimingError
from ..model.robot.group import JointGroup
from ..path.route import Leg
from .job import Job
from .section.task import TimedSection, duration_of
from .shaped import shaped_if_quicker
from .strategy import time_legs

_TOLERANCES = (0.1, 0.05, 0.03, 0.02, 0.01, 0.002, 1e-4)  # rad or m
_PERIODS = (0.05, 0.02, 0.01, 0.004)  # s
# A value cures if it comes this close to the duration at the loosest tolerance, or with no period.
_CURED_TOLERANCE, _CURED_PERIOD = 1.35, 1.05
# An option is worth a warning if it makes the move this many times as long as its cure does.
_COSTLY_TOLERANCE, _COSTLY_PERIOD = 1.5, 1.1
# A shorter period costs little, unless it is this share of the time between stops [s].
_CHEAP_PERIOD, _CHEAP_SHARE = 0.015, 0.02
# Sparse corners cost what they cost. Only a path of more points, this close, can hide a smooth one.
_MANY_POINTS, _SHORT_STEP = 10, 0.2
# Such a path crawls if it takes this many times as long as its joints' travel alone would.
_CRAWL = 2.2
# More stops than this are a crawl that the caller probably did not intend.
_MANY_STOPS = 8
# A cure that would take longer than this to try is not looked for [s].
_MOST_WORK = 4.0


def crawl_warnings(
    legs: Sequence[Leg], job: Job, sections: Sequence[TimedSection]
) -> Iterator[str]:
    """Yield what `path_tolerance` and `sample_period` cost the `sections` along some legs."""
    if not sections:
        return
    duration, period = duration_of(sections), (job.spacing.period or 0) / 1e9
    if period > min(_CHEAP_PERIOD, _CHEAP_SHARE * duration / len(sections)):
        unsampled = min(duration, _duration_with(legs, job, None))
        yield from _period_warnings(
            period, duration, unsampled, lambda x: _duration_with(legs, job, round(x * 1e9))
        )
        duration = unsampled
    yield from _tolerance_warnings(legs, job, sections, duration)


def _tolerance_warnings(
    legs: Sequence[Leg], job: Job, sections: Sequence[TimedSection], duration: float
) -> Iterator[str]:
    spread = job.load.group.spread
    tolerances = spread * np.concatenate([leg.tolerances for leg in legs])
    tolerance, cure = float(tolerances.min()), None
    # A caller who varies the tolerance or caps the tool may want the move slow.
    is_deliberate = np.ptp(tolerances) > 0 or any(timed.task.tool_limits for timed in sections)

    def duration_within(tried: float) -> float:
        wider = [replace(x, tolerances=np.full_like(x.tolerances, tried / spread)) for x in legs]
        return _duration_with(wider, job, None)

    if not is_deliberate and _may_crawl(legs, job.load.group, duration):
        looser = [x for x in _TOLERANCES if x > 1.01 * tolerance]
        cure = _least_cure(looser, duration_within, duration)
    corners = len(sections) - len(legs)
    if cure:
        wider, cured = cure
        stops = f" and stops at {corners} corners" if corners > 0 else ""
        yield (
            f"At path_tolerance {tolerance:g} the motion follows every kink and all noise in the "
            f"path{stops}, so it crawls: {duration:.4g} s. path_tolerance {wider:g} would give "
            f"about {cured:.3g} s."
        )
    elif corners > _MANY_STOPS:
        yield (
            f"At path_tolerance {tolerance:g} the motion stops at {corners} corners, so "
            "it crawls. A larger tolerance lets it round them."
        )


def _duration_with(legs: Sequence[Leg], job: Job, period: int | None) -> float:
    """Return what some legs take with another period [s], as far as that is quickly found."""
    found, job = math.inf, replace(job, spacing=job.spacing._replace(period=period))
    try:
        with within(budget()._replace(work=_MOST_WORK)):
            timed = time_legs(legs, job)
            found = sum(map(duration_of, timed))
            return sum(map(duration_of, map(shaped_if_quicker, legs, timed)))
    except RetimingError as error:
        if error.code == ErrorCode.TIMED_OUT:
            raise
        return found


def _period_warnings(
    period: float, duration: float, unsampled: float, duration_at: Callable[[float], float]
) -> Iterator[str]:
    if duration < _COSTLY_PERIOD * unsampled:
        return
    cure = "Leave it out"
    for shorter in (x for x in _PERIODS if x < period):
        if (cured := duration_at(shorter)) <= _CURED_PERIOD * unsampled:
            cure += f", or give {shorter:g} for {cured:.3g} s"
            break
    yield (
        f"sample_period {period:g} makes the move {duration / unsampled - 1:.0%} longer: "
        f"{duration:.3g} s instead of {unsampled:.3g} s. {cure}."
    )


def _least_cure(
    tolerances: Sequence[float], duration_at: Callable[[float], float], duration: float
) -> tuple[float, float] | None:
    """Return the least of some falling tolerances that ends the crawl, and its duration [s]."""
    cure, quickest = None, None
    for tolerance in tolerances:
        found = duration_at(tolerance)
        quickest = quickest or found
        if found > min(_CURED_TOLERANCE * quickest, duration / _COSTLY_TOLERANCE):
            break
        cure = tolerance, found
    return cure


def _may_crawl(legs: Sequence[Leg], group: JointGroup, duration: float) -> bool:
    """Whether a dense path takes far longer than one S-curve over each joint's travel would."""
    waypoints = np.concatenate([leg.waypoints for leg in legs])
    if len(waypoints) <= _MANY_POINTS:
        return False
    stride = min(1 + len(waypoints) // 25, 100)  # skips the noise, which would count as travel
    travel = np.abs(np.diff(waypoints[::stride], axis=0, append=waypoints[-1:])).sum(axis=0)
    speed = np.minimum(group.velocity, np.sqrt(travel * group.acceleration)) + 1e-30
    plain = travel / speed + speed / group.acceleration + group.acceleration / group.jerk
    if duration <= _CRAWL * plain.max():
        return False
    return bool(np.median(np.linalg.norm(np.diff(waypoints, axis=0), axis=1)) <= _SHORT_STEP)
