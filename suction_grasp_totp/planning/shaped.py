"""The candidate whose curve is shaped for time, within the path tolerance."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from ..path.quintics import PiecewiseQuintic
from ..path.route import Leg
from ..solvers.path_optimization.problem import ShapingProblem
from ..trajectory.motion import joined
from .cost import require_shapeable
from .section.initial_guess import guess_section
from .section.problem import SectionProblem
from .section.sequence import TimedSequence
from .section.solving import time_section
from .verification import Verification, verify

#: In a narrower corridor, the least step between knots is too long to round a corner [rad or m].
LEAST_TOLERANCE = 1e-5
# A curve that fails its check between the search's samples is sought again, with wider margins.
_CAUTIONS = (1.0, 4.0)


def is_bent(timed: TimedSequence) -> bool:
    """Return whether a motion is anything but one straight line, which is never shaped."""
    sections = timed.sections
    return len(sections) > 1 or any(x.task.blended or not x.section.is_straight for x in sections)


def time_shaped(
    leg: Leg, start: TimedSequence, whole: Verification | None = None
) -> TimedSequence | None:
    """Search for the quickest curve along a leg, and time it. Return None if none is found.

    Args:
        start: A timing of the leg, from which the search starts. It need not be valid.
        whole: The verification of the whole trajectory that `start` is part of, if there is one.
    """
    if leg.tolerances.min() < LEAST_TOLERANCE:
        return None
    return time_search(partial(_shaping_problem, leg, start), start, whole)


def time_search(
    new_search: Callable[[], ShapingProblem], start: TimedSequence, whole: Verification | None
) -> TimedSequence | None:
    """Give a search the problem's constraints, and time the curve that it finds, if any."""
    task = start.sections[0].task
    knots = sum(len(timed.causes) for timed in start.sections)
    waypoints = 1 + sum(len(timed.section.leg.waypoints) - 1 for timed in start.sections)
    require_shapeable(task.problem, knots, waypoints, start.duration)
    points = 1 + sum(timed.task.max_points - 1 for timed in start.sections)
    on_curve = [constraint for constraint in task.constraints if constraint.judges_curve]
    for caution in _CAUTIONS:
        search = new_search()
        search.caution = caution
        for constraint in task.constraints:
            constraint.constrain_path(search, whole.verdict_of(constraint) if whole else None)
        if not (section := search.solve()):
            break
        shaped = SectionProblem(section, task.problem, points)
        timed = time_section(shaped, guess_section(shaped))
        if verify(on_curve, timed.verification.playback).is_accepted:
            return TimedSequence([timed])
    return None


def _shaping_problem(leg: Leg, start: TimedSequence) -> ShapingProblem:
    """Start a search from the joints' states at the solver's knots."""
    whole, knots, passing, indices, at = joined([x.motion for x in start.sections]), [], [], [], 0.0
    for timed in start.sections:
        motion, section = timed.motion, timed.section
        knots.append(at + timed.knots[:-1])
        passing.append(at + np.interp(section.parameters, motion.progress, motion.times))
        indices.append(section.leg.indices)
        at += motion.duration
    times, curve = (
        np.concatenate([*knots, whole.times[-1:]]),
        PiecewiseQuintic(whole.times, *whole.states),
    )
    states = curve.states_at(times)
    states[:, [0, -1]] = whole.states[:, [0, -1]]
    at_waypoints = np.interp(leg.indices, np.concatenate(indices), np.concatenate(passing))
    return ShapingProblem(leg, times, states, np.maximum.accumulate(at_waypoints), start.is_valid)
