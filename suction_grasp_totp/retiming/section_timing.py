"""Time one section: solve, check the motion as played, and mend until it passes."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..checking.budget import checking_cost, most_solver_points, require_load_work
from ..checking.elastic_load import ElasticLoad
from ..checking.inspection import Inspection
from ..checking.load import Load
from ..errors import SolverError
from ..path.sections import Section
from ..timing.estimate import Estimate, Limits, estimate
from ..timing.grid import Grid
from ..timing.problem import Problem
from ..timing.rows import Cuts
from ..timing.scaling import Scaling, Solver
from ..timing.warp import Warp
from ..validation import Array, Indices
from .motion import Motion, Verdict, judge, require_size
from .rest import require_creeping, require_holding

_MAX_REPAIRS = 8
_MAX_REFINEMENT = 6  # times the first grid's size
_MAX_SLOWDOWNS = 24
# Work that has begun may go this far over its budget.
_OVERRUN = 1.6
# An overshoot that this slow-down cures is not worth another solve.
_CHEAP_STRETCH = 1.003
# The solver may have had the cut that the check finds already, so it comes back this much tighter.
_REPAIR_SHARE = 0.01
# A resampled controller cannot follow a change of acceleration quicker than this many periods.
_PERIODS_TO_ACCELERATE = 3


@dataclass(frozen=True)
class Settings:
    """The path tolerance, the sample period [ns] or None, the solver, and whether to shape."""

    tolerance: float
    period: int | None
    solver: Solver
    shape: bool = False


class TimedSection(NamedTuple):
    """A motion that has passed the final check, and the label of what limits it from each start.

    `section` is its curve, and `scaling` the solver's state, from which it can be timed anew.
    That is large, so it is kept for an elastic grasp alone.
    """

    motion: Motion
    found: Inspection
    label_starts: Array
    labels: Indices
    section: Section
    scaling: Scaling | None

    @property
    def solver(self) -> Scaling:
        """The `scaling` of a section that has kept it."""
        assert self.scaling
        return self.scaling


def guess_section(section: Section, load: Load, settings: Settings) -> Estimate:
    """Return the quick guess that `time_section` starts from."""
    return estimate(section.derivatives, section.curve.breaks, joint_limits(load, settings))


def time_section(section: Section, guess: Estimate, load: Load, settings: Settings) -> TimedSection:
    """Return the fastest motion along a section that passes the final check."""
    limits = joint_limits(load, settings)
    most_knots = min(_MAX_REFINEMENT * len(guess.knots), most_solver_points(load))

    def start(knots: Array, places: Array, x: Array, coarse: Problem | None) -> Scaling:
        problem = _problem(section, load, limits, guess.warp, Grid(knots))
        if coarse:
            problem.inherit_cuts(coarse)
        x = np.exp(np.interp(problem.grid.centers, places, np.log(x)))

        def find_cuts(rest: Array, moving: Array, reserve: float) -> Cuts:
            cuts = load.cuts(rest, moving, reserve)
            if len(at := cuts.samples):
                require_creeping(
                    load, cuts, rest[at], moving[at], section, problem.parameter[0, at]
                )
            return cuts

        return Scaling(problem, x, settings.solver, find_cuts)

    scaling = start(guess.knots, guess.places, guess.x, None)
    for repairs_left in reversed(range(_MAX_REPAIRS)):
        scaling.solve()
        problem, grid = scaling.problem, scaling.problem.grid
        motion = solver_motion(section, problem, scaling.x)
        verdict = judge(motion, section, load, settings.tolerance, even=False)
        found = verdict.found
        coarse = verdict.astray | (verdict.stretches > _CHEAP_STRETCH)
        if len(found.cuts.samples):
            places = np.interp(found.cut_times, motion.times, motion.states[0, :, -1])
            require_holding(load, found.cut_rests, section, places)
            require_creeping(load, found.cuts, found.cut_rests, found.cut_efforts, section, places)
            problem.add_cuts(found.cuts.tightened(found.cut_rests, _REPAIR_SHARE), found.cut_rests)
            if repairs_left < _MAX_REPAIRS - 2:  # cuts alone have not been enough
                coarse[found.cuts.samples] = True
        elif not coarse.any():
            break
        if grid.size + coarse.sum() > most_knots:
            break
        if coarse.any() and repairs_left:
            knots = np.union1d(grid.knots, grid.points[1::2][coarse])
            scaling = start(knots, grid.points, problem.motion(scaling.x)[0], problem)
    return _finished(section, scaling, motion, verdict, load, settings)


def timed_again(timed: TimedSection, load: Load, settings: Settings) -> TimedSection:
    """Return the checked motion of a section whose `scaling` has moved on."""
    section, scaling = timed.section, timed.solver
    motion = solver_motion(section, scaling.problem, scaling.x)
    verdict = judge(motion, section, load, settings.tolerance, even=False)
    return _finished(section, scaling, motion, verdict, load, settings)


def solver_motion(section: Section, problem: Problem, x: Array) -> Motion:
    """Return the unchecked motion of the coefficients `x`, with a point at each knot."""
    return Motion.rounded(problem.grid.durations(x), _states(section, problem, x))


def _finished(
    section: Section,
    scaling: Scaling,
    motion: Motion,
    verdict: Verdict,
    load: Load,
    settings: Settings,
) -> TimedSection:
    """Resample the solver's motion if that is asked for, and slow it until it passes."""
    steps = scaling.problem.grid.durations(scaling.x)
    if settings.period:
        motion, verdict = _resampled(motion, section, load, settings)
    elif not verdict.ok:
        states = _states(section, scaling.problem, scaling.x)
        motion, verdict = _slowed(steps, states, verdict, section, load, settings)
    starts = np.concatenate([[0.0], np.cumsum(steps[:-1])]) * motion.times[-1] / steps.sum()
    kept = scaling if isinstance(load, ElasticLoad) else None
    return TimedSection(motion, verdict.found, starts, scaling.tightest(), section, kept)


def joint_limits(load: Load, settings: Settings) -> Limits:
    """Return the limits to solve for, whose jerk is one that evenly spaced points can follow."""
    group, jerk = load.group, load.group.jerk
    if settings.period:
        quickest = group.acceleration * 1e9 / (_PERIODS_TO_ACCELERATE * settings.period)
        jerk = np.minimum(jerk, quickest)
    return Limits(group.velocity, group.acceleration, jerk)


def _problem(section: Section, load: Load, limits: Limits, warp: Warp, grid: Grid) -> Problem:
    problem = Problem(grid, warp, section.derivatives, limits, load.efforts)
    require_holding(load, problem.rest, section, problem.parameter[0])
    if load.joints:
        problem.limit_efforts(load.group.torque)
    return problem


def _states(section: Section, problem: Problem, x: Array) -> Array:
    """Return the states (3, knots, d + 1) at the solver's knots, where jerk may jump."""
    parameter = problem.parameter[:3, ::2, None]
    q, first, second = np.concatenate([problem.derivatives[:3, ::2], parameter], axis=2)
    speed, acceleration = (values[::2, None] for values in problem.motion(x))
    states = np.array([q, first * np.sqrt(speed), second * speed + first * acceleration])
    states[0, [0, -1], :-1], states[1:, [0, -1]] = section.waypoints[[0, -1]], 0.0
    return states


def _slowed(
    steps: Array, states: Array, verdict: Verdict, section: Section, load: Load, settings: Settings
) -> tuple[Motion, Verdict]:
    """Slow the whole motion until it passes."""
    stretch = 1.0
    for tries in range(_MAX_SLOWDOWNS):
        if verdict.astray.any() or not np.isfinite(verdict.stretches).all():
            break
        stretch *= max(verdict.stretches.max(), 1 + 2e-4 * 2**tries)
        motion = Motion.rounded(steps, states, stretch)
        verdict = judge(motion, section, load, settings.tolerance, even=False)
        if verdict.ok:
            return motion, verdict
    raise _failure(section, verdict)


def _resampled(
    motion: Motion, section: Section, load: Load, settings: Settings
) -> tuple[Motion, Verdict]:
    """Space the points evenly, taking more periods until the motion passes."""
    assert settings.period
    count = max(_PERIODS_TO_ACCELERATE, math.ceil(motion.nanoseconds[-1] / settings.period))
    for tries in range(_MAX_SLOWDOWNS):
        # The forecast did not know by how much the grasp or a torque would slow the move.
        require_size(settings.period * count / 1e9, count + 1)
        require_load_work(checking_cost(load, count) / _OVERRUN, f"checking {count:,} points", load)
        even = motion.resampled(settings.period, count)
        verdict = judge(even, section, load, settings.tolerance, even=True)
        if verdict.ok:
            return even, verdict
        growth = min(1 + 2e-3 * 2**tries, 1.5)
        count = math.ceil(count * max(np.nan_to_num(verdict.stretches).max(), growth))
    raise _failure(section, verdict)


def _failure(section: Section, verdict: Verdict) -> SolverError:
    broken = "the joint limits"
    if verdict.astray.any():
        broken = "the path tolerance and the position limits"
    elif len(verdict.found.cuts.samples):
        broken = "the grasp"
    first, last = section.indices[[0, -1]].tolist()
    return SolverError(
        f"No timing of waypoints {first} to {last} was found that keeps {broken}. "
        "Try another path_tolerance or sample_period, and please report this job.",
        value=(first, last),
    )
