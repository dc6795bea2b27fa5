"""Give a solved timing the points that the caller gets, and slow it until those pass."""

from __future__ import annotations

from operator import attrgetter

import numpy as np

from ...budget import require_size
from ...solvers.time_scaling.lengthening import lengthen
from ...solvers.time_scaling.problem import Cause
from ...solvers.time_scaling.solver import TimeScalingSolver
from ...trajectory.motion import Motion, Nanoseconds
from ...trajectory.spacing import LEAST_SEGMENTS, thinned
from ..cost import require_verifiable
from ..verification import Verification
from .problem import SectionProblem, TimedSection
from .refusals import no_timing, too_slow

#: What limits a section that `min_duration` has slowed.
HELD_BACK = Cause("min_duration", "")
_MAX_SLOWDOWNS = 24
# A slowdown adds at least this fraction, which doubles with each try, up to a factor.
_GROWTH_AT_KNOTS, _GROWTH, _MAX_GROWTH = 2e-4, 2e-3, 1.5
# A moving end cannot be slowed, so its constraints are tightened instead, by up to this factor.
_MAX_TIGHTENING = 1.25
# Tightening is given up when it has made the motion worse by this factor.
_WORSE = 1.004
# Work that has begun may go this far over its budget.
_OVERRUN = 1.6
# Before the whole is slowed, a segment that fails is halved up to this many times.
_MAX_HALVINGS = 3
# In choosing points, this fraction of a joint's limit is as bad as this fraction of the tolerance.
_RATE_ERROR, _POSITION_ERROR = 0.02, 0.005


def discretize(
    task: SectionProblem,
    solver: TimeScalingSolver,
    at_knots: tuple[Motion, Verification] | None = None,
    least: float = 0.0,
) -> TimedSection:
    """Return the verified points of a solver's timing, or the closest if a moving end is unmet.

    Args:
        at_knots: The timing with a point at each knot, and its verification as quintics.
        least: The duration that it is to take, if that is longer than its own [s].
    """
    spacing, duration = task.problem.spacing, least
    # The simplest points stand at the solver's knots, and are played just as it meant them.
    uses_knots = spacing.tick == 1 and spacing.controller.interpolation == "quintic"
    uses_knots &= solver.problem.grid.size < task.max_points
    failed: list[TimedSection] = []
    is_off_curve = bool(at_knots and at_knots[1].misplaced.any())
    for tries in range(_MAX_SLOWDOWNS):
        if at_knots and uses_knots and not tries:
            motion, found = at_knots
        else:
            motion, found = _points(task, solver, duration, least, uses_knots)
        if found.is_accepted:
            timed = TimedSection.of(task, solver, motion, found)
            return timed._replace(causes=[HELD_BACK] * len(timed.causes)) if least else timed
        if solver.is_pinned:
            failed.append(TimedSection.of(task, solver, motion, found))
        # Slowing down brings a motion closer to its curve only if that adds points.
        is_lost = found.misplaced.any() and (is_off_curve or not spacing.period)
        if is_lost or np.isnan(found.slowdowns).any():
            break
        growth = min(1 + (_GROWTH_AT_KNOTS if uses_knots else _GROWTH) * 2**tries, _MAX_GROWTH)
        stretch = max(float(found.slowdowns.max()), growth)
        if not solver.is_pinned:
            duration = motion.duration * stretch
            continue
        solver.constraint_tightening *= stretch**2
        # If tightening makes it worse, what is over lies where the end leaves no choice.
        is_worse = failed[-1].excess > _WORSE * failed[0].excess
        if is_worse or solver.constraint_tightening > _MAX_TIGHTENING:
            break
        solver.solve()
    if len(motion.times) >= task.max_points:
        raise spacing.too_many()
    if failed:
        return min(failed, key=attrgetter("excess"))
    raise no_timing(task.section, found)


def _points(
    task: SectionProblem, solver: TimeScalingSolver, duration: float, least: float, uses_knots: bool
) -> tuple[Motion, Verification]:
    """Return the points of a timing of at least a `duration` [s], and their verification."""
    spacing = task.problem.spacing
    total = max(spacing.whole_ticks(max(duration, solver.duration)), LEAST_SEGMENTS * spacing.tick)
    # The guess did not know by how much the grasp or a torque would slow the move.
    require_size(total / 1e9, 1 + total // spacing.period if spacing.period else 0)
    stretch = total / 1e9 / solver.duration if uses_knots and duration else 1.0
    if solver.is_pinned:
        stretch, must_wait = 1.0, least > solver.duration
        if (must_wait or spacing.tick > 1) and not lengthen(solver, total / 1e9):
            raise too_slow(task.section, total / 1e9, must_wait)
    motion = task.motion(solver.problem, solver.x, stretch)
    if uses_knots:
        return motion, task.verify(motion)
    if not solver.is_pinned:
        total = max(total, spacing.whole_ticks(motion.duration))
    if not spacing.period:
        return _beside_knots(task, motion, spacing.on_ticks(motion, total))
    count = 1 + total // spacing.period
    if count > task.max_points:
        raise spacing.too_many(count)
    require_verifiable(task.problem, count, "points", _OVERRUN)
    even = motion.resampled(np.arange(0, total + 1, spacing.period, dtype=np.int64))
    return even, task.verify(even)


def _beside_knots(
    task: SectionProblem, motion: Motion, times: Nanoseconds
) -> tuple[Motion, Verification]:
    """Take as many points at `times` as are allowed, and add more where a segment fails."""
    spacing = task.problem.spacing
    if len(times) > task.max_points:
        rates, tolerance = task.problem.rates, max(float(task.section.leg.tolerances.min()), 1e-6)
        position = np.full(len(rates.velocity), _POSITION_ERROR * tolerance)
        scales = np.array(
            [position, _RATE_ERROR * rates.velocity, _RATE_ERROR * rates.acceleration]
        )
        kind = spacing.controller.trajectory_type.playback_type
        times = times[thinned(motion.resampled(times), task.max_points, kind, scales)]
    tried: list[tuple[Motion, Verification]] = []
    for _ in range(1 + _MAX_HALVINGS):
        points = motion.resampled(times)
        tried.append((points, found := task.verify(points)))
        finer = spacing.halved(times, found.misplaced | (found.slowdowns > 1) | found.needs_cuts)
        if not len(times) < len(finer) <= task.max_points:
            break
        times = finer
    return min(tried, key=lambda pair: _badness(pair[1]))


def _badness(found: Verification) -> tuple[bool, float]:
    """Return whether the points are misplaced, and about the slowdown that they need."""
    for_cuts = [verdict.slowdown for _, verdict in found.verdicts if len(verdict.cut_segments)]
    return bool(found.misplaced.any()), max([float(found.slowdowns.max()), *for_cuts])
