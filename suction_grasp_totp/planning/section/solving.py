"""Time one section: solve, check the motion as played, and mend until it passes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...constraints.budget import most_solver_points
from ...solvers.time_scaling.grid import Grid
from ...solvers.time_scaling.initial_guess import InitialGuess
from ...solvers.time_scaling.linear_constraints import CuttingPlanes
from ...solvers.time_scaling.problem import TimeScalingProblem
from ...solvers.time_scaling.reparameterized_path import ReparameterizedPath
from ...solvers.time_scaling.solver import TimeScalingSolver
from ...validation import Array
from .finishing import finished, unchecked
from .refusals import EndsUnmetError
from .rest import require_creeping, require_holding
from .task import Task, TimedSection

_MAX_REPAIRS = 8
_MAX_REFINEMENT = 6  # times the first grid's size
# An overshoot that this slow-down cures is not worth another solve.
_CHEAP_STRETCH = 1.003
# The solver may have had the cut that the check finds already, so it comes back this much tighter.
_REPAIR_SHARE = 0.01
# With a moving end, a finer grid may cure this usage of a row; each one must halve the excess.
_CURABLE = 1.15


def time_section(task: Task, guess: InitialGuess) -> TimedSection:
    """Return the fastest motion along a section that passes the final check.

    Raises:
        SolverError: If none was found. It is an EndsUnmetError if a moving end is the reason.
    """
    if guess.path.blends:
        task = replace(task, blended=guess.path)
    section, load, curable = task.section, task.job.load, _CURABLE
    most_knots = min(_MAX_REFINEMENT * len(guess.knots), most_solver_points(load))
    scaling = _scaling(task, guess.path, guess.knots, guess.places, guess.x)
    for repairs_left in reversed(range(_MAX_REPAIRS)):
        scaling.solve()
        problem, grid = scaling.problem, scaling.problem.grid
        motion = task.motion(problem, scaling.x)
        verdict = task.judge(motion, is_final=False)
        cuts, failures = verdict.found.cuts, verdict.found.failures
        coarse = verdict.astray | (verdict.stretches > _CHEAP_STRETCH)
        if scaling.is_pinned and not verdict.ok:
            if (worst := scaling.worst()[0]) > curable:
                raise EndsUnmetError(unchecked(task, scaling, motion, verdict), verdict)
            curable = max(1 + (worst - 1) / 2, _CHEAP_STRETCH**3)  # jerk goes with the cube
        if len(cuts.samples):
            places = np.interp(failures.times, motion.times, motion.states[0, :, -1])
            require_holding(load, failures.rest, section, places)
            if not scaling.is_pinned:
                require_creeping(load, cuts, failures.rest, failures.moving, section, places)
            problem.add_cuts(cuts.tightened(failures.rest, _REPAIR_SHARE), failures.rest)
            if repairs_left < _MAX_REPAIRS - 2:  # cuts alone have not been enough
                coarse[cuts.samples] = True
        elif not coarse.any():
            break
        if grid.size + coarse.sum() > most_knots:
            break
        if coarse.any() and repairs_left:
            knots = np.union1d(grid.knots, grid.points[1::2][coarse])
            x = problem.motion(scaling.x)[0]
            scaling = _scaling(task, guess.path, knots, grid.points, x, problem)
    return finished(task, scaling, (motion, verdict))


def _scaling(
    task: Task,
    path: ReparameterizedPath,
    knots: Array,
    places: Array,
    x: Array,
    coarse: TimeScalingProblem | None = None,
) -> TimeScalingSolver:
    """Set up the solver on some knots, from σ̇² at some `places` and a coarser problem's cuts."""
    section, load = task.section, task.job.load
    problem = TimeScalingProblem(Grid(knots), path, load.efforts)
    require_holding(load, problem.rest, section, problem.parameter[0])
    for limit in task.limits:
        limit.constrain(problem)
    if coarse:
        problem.inherit_cuts(coarse)

    def find_cuts(rest: Array, moving: Array, reserve: float) -> CuttingPlanes:
        cuts = load.cuts(rest, moving, reserve)
        # A moving end's trial timings can be wild, which says nothing of a crawl.
        if len(at := cuts.samples) and not section.leg.has_moving_end:
            require_creeping(load, cuts, rest[at], moving[at], section, problem.parameter[0, at])
        return cuts

    start = np.exp(np.interp(problem.grid.centers, places, np.log(x)))
    return TimeScalingSolver(problem, start, task.job.solver, find_cuts)
