"""The solver's start on a section: a path, its knots, and about how quickly to follow it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...path.knots import MIN_STEP
from ...solvers.time_scaling.initial_guess import (
    InitialGuess,
    estimate,
    estimate_timed,
    with_knots_at,
)
from ...solvers.time_scaling.reparameterized_path import BoundaryCondition
from ...trajectory.spacing import LEAST_SEGMENTS
from .moving_ends import end_states, with_moving_ends
from .problem import SectionProblem
from .refusals import too_short

_NEWTON_STEPS = 4


def guess_section(task: SectionProblem) -> InitialGuess:
    """Return the quick guess that `time_section` starts from."""
    section, rates, leg = task.section, task.problem.rates, task.section.leg
    capped = [found for x in task.constraints if (found := x.speed_cap(section))]
    caps, edges = [cap for cap, _ in capped], np.concatenate([[], *(at for _, at in capped)])
    if section.is_timed:
        guess = estimate_timed(section.derivatives, section.knots, rates, caps)
        # Such a curve has the state of a moving end already, if it is followed at its own pace.
        start, end = (BoundaryCondition() if state else None for state in (leg.start, leg.end))
        guess = guess._replace(path=replace(guess.path, start=start, end=end))
    else:
        guess = estimate(
            section.derivatives, section.knots, rates, caps, end_states(section, rates)
        )
    if section.is_reference_curve and not section.is_timed:
        edges = np.append(edges, section.knots[1:-1])  # σ̇² must be able to cancel a jump in jerk
        # This is a stop along an old motion, whose own pace may be the only one that is feasible at
        # first. The jerk limit is not convex, so the solver may not find that pace from another.
        guess = guess._replace(x=np.ones_like(guess.x))
    if len(edges):
        guess = with_knots_at(guess, guess.path.reparameterization.inverse(edges, _NEWTON_STEPS))
    if leg.has_moving_end and not section.is_timed:
        if not guess.duration > LEAST_SEGMENTS * MIN_STEP:
            raise too_short(section)
        return with_moving_ends(guess, section, task.problem)
    return guess
