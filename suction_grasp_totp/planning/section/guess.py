"""The solver's start on a section: a course, its knots, and about how quickly to follow it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...constraints.limits.tool_speed import ToolSpeed
from ...path.knots import MIN_STEP
from ...path.sections import Section
from ...solvers.time_scaling.initial_guess import (
    InitialGuess,
    SpeedCap,
    estimate,
    estimate_timed,
    with_knots_at,
)
from ...solvers.time_scaling.reparameterized_path import BoundaryCondition
from ...validation import Array
from ..spacing import LEAST_SEGMENTS
from .moving_ends import paces, with_moving_ends
from .refusals import too_short
from .task import Task

_LEAST_CAP_SAMPLES = 128
# A smaller change of a cap than this factor is not worth a knot.
_NOTABLE_CHANGE = 1.02
_NEWTON_STEPS = 4


def guess_section(task: Task) -> InitialGuess:
    """Return the quick guess that `time_section` starts from."""
    section, rates, leg = task.section, task.job.rates, task.section.leg
    caps = [_speed_cap(limit, section) for limit in task.tool_limits]
    if section.is_timed:
        guess = estimate_timed(section.derivatives, section.knots, rates, caps)
        # Such a curve has the state of a moving end already, if it is followed at its own pace.
        start, end = (
            BoundaryCondition() if leg.start else None,
            BoundaryCondition() if leg.end else None,
        )
        guess = guess._replace(path=replace(guess.path, start=start, end=end))
    else:
        guess = estimate(section.derivatives, section.knots, rates, caps, paces(section, rates))
    edges = np.concatenate([[], *(_notable_edges(x, section) for x in task.tool_limits)])
    if section.is_own_route and not section.is_timed:
        edges = np.append(edges, section.knots[1:-1])  # σ̇² must be able to cancel a jump in jerk
    if len(edges):
        guess = with_knots_at(guess, guess.path.reparameterization.inverse(edges, _NEWTON_STEPS))
    if leg.has_moving_end and not section.is_timed:
        if not guess.duration > LEAST_SEGMENTS * MIN_STEP:
            raise too_short(section)
        return with_moving_ends(guess, section, task.job)
    return guess


def _speed_cap(limit: ToolSpeed, section: Section) -> SpeedCap:
    edges, hair = _notable_edges(limit, section), 1e-6 * section.length
    at = np.union1d(np.linspace(0, section.length, _LEAST_CAP_SAMPLES), section.knots)
    at = np.union1d(at, np.clip([edges - hair, edges + hair], 0, section.length))
    rates = limit.speeds(*section.derivatives(at)[:2])
    return SpeedCap(at, 1 / np.maximum(rates / limit.caps_at(at), 1e-15))


def _notable_edges(limit: ToolSpeed, section: Section) -> Array:
    before, after = limit.caps[:-1], limit.caps[1:]
    is_notable = np.maximum(before, after) > _NOTABLE_CHANGE * np.minimum(before, after)
    return limit.edges[is_notable & (limit.edges > 0) & (limit.edges < section.length)]
