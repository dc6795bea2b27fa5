"""From a timed path to the quickest curve within its tolerance, timed and checked in turn."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..checking.elastic_load import ElasticLoad
from ..checking.load import Load
from ..path.quintics import Quintics
from ..path.sections import Section, distinct
from ..shaping.efforts import EffortLimit, Efforts
from ..shaping.limits import joint_ranges, joint_rates, least_steps, rates_of
from ..shaping.search import improvements
from ..shaping.spline import TimedSpline
from ..shaping.tube import Tube
from ..timing.estimate import Estimate
from ..timing.warp import Warp
from ..validation import Array, Indices
from .forecast import require_shapeable
from .motion import joined
from .section_timing import Settings, TimedSection, joint_limits, time_section
from .shaped_grasp import ShapedGrasp

# The search aims for this share of the tolerance. The rest is for its own excess, for the gaps
# between its samples and for the controller's interpolation.
_AIM = 0.985
# The search starts this much slower than the given timing, and so inside its limits.
_SLOW_START = 1.1
# In a narrower tube, the least step between knots is too long to round a corner [rad or m].
_LEAST_TOLERANCE = 1e-5


def shaped_if_quicker(
    waypoints: Array,
    sections: Sequence[TimedSection],
    load: Load,
    settings: Settings,
    rocking_share: float | None = None,
) -> list[TimedSection]:
    """Return a checked motion along a curve that is shaped for time, or nothing.

    Args:
        waypoints: (n, d) the whole path. If it is one straight line, it stays one.
        sections: A timing of it, to start from and to beat.
        rocking_share: How much of its limit an elastic grasp uses along those. None leaves such a
            grasp out of the shaping. The motion that is returned has yet to be steadied either way.

    Raises:
        RetimingError: If the work is too large, or as `time_section` does for the shaped curve.
    """
    is_bent = len(sections) > 1 or any(not timed.section.is_straight for timed in sections)
    if not (settings.shape and is_bent and settings.tolerance >= _LEAST_TOLERANCE):
        return []
    require_shapeable(sections, len(waypoints), load, settings.period)
    points, indices = distinct(waypoints)
    knots, states = _knots_and_states(sections)
    places = np.interp(_passing_times(sections, indices), knots, np.arange(len(knots)))
    tube = Tube(points, places, _AIM * settings.tolerance)
    is_left_out = not load.grasp or (isinstance(load, ElasticLoad) and rocking_share is None)
    grasp = None if is_left_out else ShapedGrasp(load, states, rocking_share)
    found = _quickest(TimedSpline.through(knots, states), tube, grasp, load, settings)
    if found is None:
        return []
    curve, places = found[0].curve(), found[1]
    length = curve.breaks[-1]
    passing = np.interp(places, np.arange(len(curve.breaks)), curve.breaks)
    section = Section(curve, points, np.concatenate([[0.0], passing, [length]]), indices)
    # The curve's parameter is time, so its own knots and a speed of one are nearly the answer.
    guess = Estimate(Warp(length, 0, 0), curve.breaks, np.array([0, length]), np.ones(2), length)
    timed = time_section(section, guess, load, settings)
    return [timed] if timed.motion.times[-1] < knots[-1] else []


def _knots_and_states(sections: Sequence[TimedSection]) -> tuple[Array, Array]:
    """Return the times of the solver's knots, and the joints' states (3, knots, d) there."""
    whole = joined([timed.motion for timed in sections])
    knots = np.concatenate(
        [
            *(
                at + timed.label_starts
                for at, timed in zip(_starts(sections), sections, strict=True)
            ),
            whole.times[-1:],
        ]
    )
    played = Quintics(whole.times, *whole.states[..., :-1])
    states = played.states(*played.locate(knots))
    states[0, [0, -1]] = whole.states[0, [0, -1], :-1]
    return knots, states


def _passing_times(sections: Sequence[TimedSection], indices: Indices) -> Array:
    """Return about when the waypoints with these `indices` in the caller's list are passed [s]."""
    times = [
        at + np.interp(timed.section.parameters, timed.motion.states[0, :, -1], timed.motion.times)
        for at, timed in zip(_starts(sections), sections, strict=True)
    ]
    known = np.concatenate([timed.section.indices for timed in sections])
    return np.maximum.accumulate(np.interp(indices, known, np.concatenate(times)))


def _starts(sections: Sequence[TimedSection]) -> Array:
    return np.cumsum([0.0, *(timed.motion.times[-1] for timed in sections[:-1])])


def _quickest(
    given: TimedSpline, tube: Tube, grasp: ShapedGrasp | None, load: Load, settings: Settings
) -> tuple[TimedSpline, Array] | None:
    """Return the search's last spline, and the places at which it passes the inner waypoints."""
    start = TimedSpline(given.controls, _SLOW_START * given.steps)
    ranges = joint_ranges(np.array([load.group.lower, load.group.upper]), start, settings.tolerance)
    speed = [joint_rates(np.array(joint_limits(load, settings)), start.count), least_steps]
    if grasp and (pull_rates := rates_of(grasp.pulls, given, grasp.rate_share)):
        speed.append(pull_rates)
    efforts = Efforts(load.efforts, load.torque_usage, grasp.cuts if grasp else None)
    if not (effort_limit := EffortLimit(efforts, start, load.group.acceleration)).is_idle:
        speed.append(effort_limit)

    found = None
    for spline in improvements(start, [tube, ranges] if ranges else [tube], speed):
        found = spline, tube.passing
    return found
