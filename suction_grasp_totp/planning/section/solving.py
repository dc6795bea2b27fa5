"""Time one section: solve, verify the motion as it is played, and repair it until it passes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...constraints.at_rest import Poses, places_on
from ...solvers.time_scaling.grid import Grid
from ...solvers.time_scaling.initial_guess import InitialGuess
from ...solvers.time_scaling.problem import TimeScalingProblem
from ...solvers.time_scaling.solver import TimeScalingSolver
from ..cost import max_knots
from .discretization import discretize
from .problem import SectionProblem, TimedSection

_MAX_REPAIRS = 8
# After this many repairs, the intervals that still need cutting planes are halved too.
_REPAIRS_BY_CUTS_ALONE = 2
_MAX_REFINEMENT = 6  # times the first grid's size
# An overshoot that this slowdown cures is not worth another solve.
_CHEAP_SLOWDOWN = 1.003
# With a moving end, a finer grid may cure this utilization of a row. Each must halve the excess.
_CURABLE = 1.15


def time_section(task: SectionProblem, guess: InitialGuess) -> TimedSection:
    """Return the quickest motion along a section, or the closest if a moving end cannot be met.

    Raises:
        SolverError: If no motion from rest to rest passed its verification.
    """
    if guess.path.blends:
        task = replace(task, blended=guess.path)
    most_knots = min(_MAX_REFINEMENT * len(guess.knots), max_knots(task.problem))
    solver, curable = _solver(task, guess), _CURABLE
    for repairs in range(_MAX_REPAIRS):
        solver.solve()
        scaling, grid = solver.problem, solver.problem.grid
        motion = task.motion(scaling, solver.x)
        found = task.verify(motion, is_final=False)
        if solver.is_pinned and not found.is_accepted:
            if (worst := solver.worst()[0]) > curable:
                return TimedSection.of(task, solver, motion, found)
            curable = max(1 + (worst - 1) / 2, _CHEAP_SLOWDOWN**3)  # jerk goes with the cube
        too_coarse = found.misplaced | (found.slowdowns > _CHEAP_SLOWDOWN)
        if not (too_coarse.any() or found.needs_cuts.any()):
            break
        for _, verdict in found.verdicts:
            verdict.add_cuts(scaling)
        if repairs >= _REPAIRS_BY_CUTS_ALONE:
            too_coarse |= found.needs_cuts
        if grid.size + too_coarse.sum() > most_knots:
            break
        if too_coarse.any() and repairs < _MAX_REPAIRS - 1:
            knots = np.union1d(grid.knots, grid.points[1::2][too_coarse])
            finer = guess._replace(knots=knots, places=grid.points, x=scaling.motion(solver.x)[0])
            solver = _solver(task, finer, scaling)
    return discretize(task, solver, (motion, found))


def _solver(
    task: SectionProblem, guess: InitialGuess, coarser: TimeScalingProblem | None = None
) -> TimeScalingSolver:
    """Set up the time scaling on a guess's knots, with the cutting planes of a coarser one."""
    scaling = TimeScalingProblem(Grid(guess.knots), guess.path)
    places = places_on(task.section, scaling.parameter[0])
    task.problem.require_at_rest(Poses(scaling.derivatives[0], places))
    for constraint in task.constraints:
        constraint.constrain_timing(scaling, task.section)
    if coarser:
        scaling.inherit_cuts(coarser)
    start = np.exp(np.interp(scaling.grid.centers, guess.places, np.log(guess.x)))
    return TimeScalingSolver(scaling, start, task.problem.solver)
