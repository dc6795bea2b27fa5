"""Slow a time scaling down to a required duration, keeping its boundary conditions."""

from __future__ import annotations

import numpy as np

from ...validation import Array
from .solver import TimeScalingSolver

_MAX_TRIES = 8
# From one try to the next, the stretch factor is raised to at most the power _MAX_POWER.
_MAX_POWER, _MAX_STRETCH = 3.0, 1e3
# A blend of two timings keeps the jerk limit only roughly, so the longer one should exceed the
# required duration by at most this factor.
_MAX_OVERSHOOT = 1.02
# Next to a moving end, the slowdown is phased in over this fraction of the duration.
_ONSET = 0.4
_BISECTIONS = 50


def slowed(scaling: TimeScalingSolver, x: Array, stretch: float) -> Array:
    """Return `x` slowed by the factor `stretch`, as far as moving ends and constraints allow."""
    if not scaling.is_pinned:
        return x / stretch**2
    times = np.append(0, np.cumsum(scaling.problem.grid.durations(x)))
    progress = np.concatenate([[0], (times[1:] + times[:-1]) / 2 / times[-1], [1]])
    weight = np.ones(len(x))
    for is_fixed, distance in ((scaling.pinned[0], progress), (scaling.pinned[-1], 1 - progress)):
        if is_fixed:
            weight *= np.sin(np.pi / 2 * np.minimum(distance / _ONSET, 1)) ** 2
    scaling.move_to(x)
    scaling.solve(x / stretch ** (2 * weight))
    return scaling.x


def lengthen(scaling: TimeScalingSolver, duration: float) -> bool:
    """Slow a timing to exactly `duration` [s] unless it is longer. Return False if that fails."""

    def duration_of(x: Array) -> float:
        return float(scaling.problem.grid.durations(x).sum())

    fastest = short = long = scaling.x
    if duration_of(fastest) >= duration:
        return True
    if not scaling.is_pinned:
        scaling.move_to(slowed(scaling, fastest, duration / duration_of(fastest)))
        return True
    target = duration * (1 + _MAX_OVERSHOOT) / 2
    stretch = target / duration_of(fastest)
    for _ in range(_MAX_TRIES):
        tried = slowed(scaling, fastest, stretch)
        taken = duration_of(tried)
        if taken < duration:
            short = max(short, tried, key=duration_of)
        elif long is fastest or taken < duration_of(long):
            long = tried
        if duration <= taken <= _MAX_OVERSHOOT * duration:
            break
        # The logarithm of the duration is about proportional to that of the stretch.
        wanted, gained = np.log(np.array([target, taken]) / duration_of(fastest))
        stretch = min(stretch ** min(wanted / max(gained, 1e-9), _MAX_POWER), _MAX_STRETCH)
    if long is fastest:
        scaling.move_to(fastest)
        return False
    # Blend a timing that is too short with one that is too long.
    for _ in range(_BISECTIONS):
        middle = (short + long) / 2
        short, long = (middle, long) if duration_of(middle) < duration else (short, middle)
    scaling.move_to(long)
    return True
