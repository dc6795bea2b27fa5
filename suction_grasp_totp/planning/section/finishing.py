"""Give a solved timing the points that the caller gets, and slow it until those pass."""

from __future__ import annotations

from itertools import compress

import numpy as np

from ...constraints.budget import checking_cost, require_load_work
from ...constraints.elastic.load import ElasticLoad
from ...solvers.time_scaling.lengthening import lengthen
from ...solvers.time_scaling.problem import Cause
from ...solvers.time_scaling.solver import TimeScalingSolver
from ..job import Job
from ..motion import Motion, Nanoseconds, require_size
from ..spacing import LEAST_SEGMENTS, thinned
from .refusals import EndsUnmetError, no_timing, too_slow
from .task import Task, TimedSection, Verdict, duration_of, laid_out

#: What limits a section that `min_duration` has slowed.
HELD_BACK = Cause("min_duration", "")
_MAX_SLOWDOWNS = 24
# A slow-down adds at least this share, which doubles with each try, up to a factor.
_PLAIN_GROWTH, _GROWTH, _MOST_GROWTH = 2e-4, 2e-3, 1.5
# A moving end cannot be slowed, so its motion keeps farther inside the limits, up to this factor.
_MOST_CAUTION = 1.25
# Work that has begun may go this far over its budget.
_OVERRUN = 1.6
# Before the whole is slowed, a segment that fails is halved up to so many times.
_MAX_HALVINGS = 3
# Caution is given up when it has made things worse by this factor.
_WORSE = 1.004
# In choosing points, this share of a rate's limit is as bad as this share of the tolerance.
_RATE_ERROR, _POSITION_ERROR = 0.02, 0.005


def finished(
    task: Task,
    scaling: TimeScalingSolver,
    known: tuple[Motion, Verdict] | None = None,
    least: float = 0.0,
) -> TimedSection:
    """Return the checked motion of a scaling as it stands.

    Args:
        known: Its motion with a point at each knot, and the verdict on those as quintics.
        least: The duration that it is to take, if that is longer than its own [s].
    """
    spacing, duration = task.job.spacing, least
    # Plain points stand at the solver's knots, and are played as it meant them.
    is_plain = spacing.tick == 1 and spacing.controller.interpolation == "quintic"
    is_plain &= scaling.problem.grid.size < task.most_points
    unmet: list[EndsUnmetError] = []
    is_off_curve = bool(known and known[1].astray.any())
    for tries in range(_MAX_SLOWDOWNS):
        if not (known and is_plain):
            known = _tried(task, scaling, duration, least, is_plain)
        (motion, verdict), known = known, None
        if verdict.ok:
            timed = unchecked(task, scaling, motion, verdict)
            return timed._replace(causes=[HELD_BACK] * len(timed.causes)) if least else timed
        # Slowing down brings a motion closer to its curve only if that adds points.
        is_lost = verdict.astray.any() and (is_off_curve or not spacing.period)
        if is_lost or np.isnan(verdict.stretches).any():
            break
        growth = min(1 + (_PLAIN_GROWTH if is_plain else _GROWTH) * 2**tries, _MOST_GROWTH)
        stretch = max(float(verdict.stretches.max()), growth)
        if not scaling.is_pinned:
            duration = motion.duration * stretch
            continue
        unmet.append(EndsUnmetError(unchecked(task, scaling, motion, verdict), verdict))
        scaling.constraint_tightening *= stretch**2
        # If more caution makes it worse, what is over lies where the end leaves no choice.
        if (
            scaling.constraint_tightening > _MOST_CAUTION
            or unmet[-1].excess > _WORSE * unmet[0].excess
        ):
            break
        scaling.solve()
    if len(motion.times) >= task.most_points:
        raise spacing.too_many()
    if scaling.is_pinned:
        unmet.append(EndsUnmetError(unchecked(task, scaling, motion, verdict), verdict))
        raise min(unmet, key=lambda error: error.excess)
    raise no_timing(task.section, verdict)


def lengthened(sections: list[TimedSection], job: Job, least: float) -> list[TimedSection]:
    """Return sections that make the whole job last `least` [s]; the same list if it does.

    A section with a moving end has little room, so those from rest to rest wait if there are any.
    """
    missing = least - laid_out(job, sections)[0].duration if least else 0.0
    if missing < 1e-9 or not sections:
        return sections
    free = [not timed.section.leg.has_moving_end for timed in sections]
    waits = free if any(free) else [True] * len(sections)
    # A nanosecond more for each section, which rounding may take away.
    stretch = 1 + (missing + 1e-9 * len(sections)) / duration_of(list(compress(sections, waits)))
    return [
        finished(timed.task, timed.solver, least=stretch * timed.motion.duration) if wait else timed
        for timed, wait in zip(sections, waits, strict=True)
    ]


def unchecked(
    task: Task, scaling: TimeScalingSolver, motion: Motion, verdict: Verdict
) -> TimedSection:
    """Return a motion with what limits it, whatever the verdict."""
    job, times = task.job, np.append(0.0, np.cumsum(scaling.problem.grid.durations(scaling.x)))
    is_needed = isinstance(job.load, ElasticLoad) or job.min_duration
    return TimedSection(
        task,
        motion,
        verdict.found,
        times * motion.duration / times[-1],
        task.causes(scaling.problem, scaling.tightest()),
        scaling if is_needed else None,
    )


def _tried(
    task: Task, scaling: TimeScalingSolver, duration: float, least: float, is_plain: bool
) -> tuple[Motion, Verdict]:
    """Return the points of a timing that takes at least a `duration` [s], and the verdict."""
    spacing, load = task.job.spacing, task.job.load
    total = max(spacing.whole_ticks(max(duration, scaling.duration)), LEAST_SEGMENTS * spacing.tick)
    # The forecast did not know by how much the grasp or a torque would slow the move.
    require_size(total / 1e9, 1 + total // spacing.period if spacing.period else 0)
    stretch = total / 1e9 / scaling.duration if is_plain and duration else 1.0
    if scaling.is_pinned:
        stretch, must_wait = 1.0, least > scaling.duration
        if (must_wait or spacing.tick > 1) and not lengthen(scaling, total / 1e9):
            raise too_slow(task.section, total / 1e9, must_wait)
    motion = task.motion(scaling.problem, scaling.x, stretch)
    if is_plain:
        return motion, task.judge(motion)
    if not scaling.is_pinned:
        total = max(total, spacing.whole_ticks(motion.duration))
    if not spacing.period:
        return _beside_knots(task, motion, spacing.on_ticks(motion, total))
    count = 1 + total // spacing.period
    if count > task.most_points:
        raise spacing.too_many(count)
    require_load_work(checking_cost(load, count) / _OVERRUN, f"checking {count:,} points", load)
    even = motion.resampled(np.arange(0, total + 1, spacing.period, dtype=np.int64))
    return even, task.judge(even)


def _beside_knots(task: Task, motion: Motion, times: Nanoseconds) -> tuple[Motion, Verdict]:
    """Take as many points at `times` as are allowed, and more where a segment is far off."""
    spacing = task.job.spacing
    if len(times) > task.most_points:
        rates, tolerance = task.job.rates, max(float(task.section.leg.tolerances.min()), 1e-6)
        position = np.full(len(rates.velocity), _POSITION_ERROR * tolerance)
        scales = np.array(
            [position, _RATE_ERROR * rates.velocity, _RATE_ERROR * rates.acceleration]
        )
        kind = spacing.controller.trajectory_type.playback_type
        times = times[thinned(motion.resampled(times), task.most_points, kind, scales)]
    points = motion.resampled(times)
    verdict = task.judge(points)
    tried = [(points, verdict)]
    for _ in range(_MAX_HALVINGS):
        is_off = verdict.astray | (verdict.stretches > 1)
        is_off[verdict.found.cuts.samples] = True
        finer = spacing.halved(times, is_off)
        if not len(times) < len(finer) <= task.most_points:
            break
        times, points = finer, motion.resampled(finer)
        verdict = task.judge(points)
        tried.append((points, verdict))
    return min(tried, key=lambda pair: _badness(pair[1]))


def _badness(verdict: Verdict) -> tuple[bool, float]:
    """Return whether it strays, and about the slow-down that it needs."""
    cuts, at = verdict.found.cuts, verdict.found.failures
    room = np.maximum(cuts.slack(at.rest), 1e-300)
    for_grasp = np.sqrt(np.maximum(1 - cuts.slack(at.moving) / room, 1)).max(initial=1.0)
    return bool(verdict.astray.any()), float(max(verdict.stretches.max(), for_grasp))
