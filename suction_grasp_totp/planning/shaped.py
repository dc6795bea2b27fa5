"""From a timed leg to the quickest curve within its tolerance, timed and checked in turn."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..constraints.elastic.load import ElasticLoad
from ..path.quintics import PiecewiseQuintic
from ..path.route import Leg
from ..path.sections import Section
from ..solvers.path_optimization.corridor import Corridor
from ..solvers.path_optimization.efforts import EffortLimit, Efforts
from ..solvers.path_optimization.limits import (
    SplineLimit,
    joint_ranges,
    joint_rates,
    least_steps,
    rates_of,
    speeds_of,
)
from ..solvers.path_optimization.search import improvements
from ..solvers.path_optimization.spline import TimedSpline
from ..validation import Array, Indices
from .forecast import require_shapeable
from .motion import joined
from .section.guess import guess_section
from .section.solving import time_section
from .section.task import Task, TimedSection, duration_of
from .shaped_grasp import ShapedGrasp

# The search aims for this share of the tolerance. The rest is for its own excess, for the gaps
# between its samples and for the controller's interpolation.
_AIM = 0.985
# The search starts this much slower than the given timing, and so inside its limits.
_SLOW_START = 1.1
# The time scaling cannot slow a moving end, so then the search leaves it this share of the
# acceleration and the jerk.
_ROOM_TO_MEND = 0.02
# In a narrower tube, the least step between knots is too long to round a corner [rad or m].
_LEAST_TOLERANCE = 1e-5


def shaped_if_quicker(
    leg: Leg, sections: Sequence[TimedSection], rocking_share: float | None = None
) -> list[TimedSection]:
    """Return a checked motion along a curve that is shaped for time, or else `sections`.

    Args:
        leg: If its motion is one straight line, it stays one.
        sections: A timing of it, to start from and to beat.
        rocking_share: How much of its limit an elastic grasp uses along those. None leaves such a
            grasp out of the shaping. The motion that is returned has yet to be steadied either way.

    Raises:
        RetimingError: If the work is too large, or as `time_section` does for the shaped curve.
    """
    is_bent = len(sections) > 1 or any(
        x.task.blended or not x.section.is_straight for x in sections
    )
    found = shaped(leg, sections, rocking_share) if is_bent else []
    return found if found and duration_of(found) < duration_of(sections) else list(sections)


def shaped(
    leg: Leg,
    sections: Sequence[TimedSection],
    rocking_share: float | None = None,
    is_rescue: bool = False,
) -> list[TimedSection]:
    """As `shaped_if_quicker`, or nothing. For a rescue, the `sections` are outside their limits."""
    job = sections[0].task.job
    load = job.load
    if not (job.shape and leg.tolerances.min() >= _LEAST_TOLERANCE):
        return []
    require_shapeable(sections, len(leg.waypoints), job)
    knots, states = _knots_and_states(sections)
    places = np.interp(_passing_times(sections, leg.indices), knots, np.arange(len(knots)))
    corridor = Corridor(leg.waypoints, places, _AIM * leg.tolerances)
    is_left_out = not load.grasp or (isinstance(load, ElasticLoad) and rocking_share is None)
    grasp = None if is_left_out else ShapedGrasp(load, states, rocking_share)

    given = TimedSpline.through(knots, states)
    start = TimedSpline(given.controls, (1.0 if leg.has_moving_end else _SLOW_START) * given.steps)
    bounds = np.array([load.group.lower, load.group.upper])
    ranges = joint_ranges(bounds, start, float(leg.tolerances.max()))
    speed = _speed_limits(start, leg, sections, grasp)
    if grasp and not is_rescue and (pulls := rates_of(grasp.pulls, given, grasp.rate_share)):
        speed.append(pulls)
    best = None
    for spline in improvements(start, [corridor, ranges] if ranges else [corridor], speed):
        best, places = spline, corridor.passing  # the tube goes on to splines that are not accepted
    if best is None:
        return []
    curve = best.curve()
    passing = np.interp(places, np.arange(len(curve.breaks)), curve.breaks)
    section = Section(curve, leg, np.array([0.0, *passing, curve.breaks[-1]]), is_timed=True)
    points = 1 + sum(timed.task.most_points - 1 for timed in sections)
    task = Task(section, job, points)
    return [time_section(task, guess_section(task))]


def _speed_limits(
    start: TimedSpline, leg: Leg, sections: Sequence[TimedSection], grasp: ShapedGrasp | None
) -> list[SplineLimit]:
    task: Task = sections[0].task
    load, rates = task.job.load, np.array(task.job.rates)
    if leg.has_moving_end:
        rates[1:] *= 1 - _ROOM_TO_MEND
    limits = [joint_rates(rates, start.count), least_steps]
    efforts = Efforts(load.efforts, load.torque_usage, grasp.cuts if grasp else None)
    if not (effort_limit := EffortLimit(efforts, start, load.group.acceleration)).is_idle:
        limits.append(effort_limit)
    # Knots slide along the path, and would slip out of a slow zone. The time scaling adds those.
    for limit in task.tool_limits:
        if np.isfinite(loosest := float(limit.caps.max())):
            limits.append(speeds_of(limit.velocities, loosest))
    return limits


def _knots_and_states(sections: Sequence[TimedSection]) -> tuple[Array, Array]:
    """Return the times of the solver's knots, and the joints' states (3, knots, d) there."""
    whole = joined([timed.motion for timed in sections])
    own = (at + timed.knots[:-1] for at, timed in zip(_starts(sections), sections, strict=True))
    knots = np.concatenate([*own, whole.times[-1:]])
    played = PiecewiseQuintic(whole.times, *whole.states[..., :-1])
    states = played.states(*played.locate(knots))
    states[:, [0, -1]] = whole.states[:, [0, -1], :-1]
    return knots, states


def _passing_times(sections: Sequence[TimedSection], indices: Indices) -> Array:
    """Return about when the waypoints with these `indices` in the caller's list are passed [s]."""
    times = [
        at + np.interp(timed.section.parameters, timed.motion.states[0, :, -1], timed.motion.times)
        for at, timed in zip(_starts(sections), sections, strict=True)
    ]
    known = np.concatenate([timed.section.leg.indices for timed in sections])
    return np.maximum.accumulate(np.interp(indices, known, np.concatenate(times)))


def _starts(sections: Sequence[TimedSection]) -> Array:
    return np.cumsum([0.0, *(timed.motion.duration for timed in sections[:-1])])
