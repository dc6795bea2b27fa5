"""A quick guess of the timing, to place the solver's knots and to start it."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..errors import ErrorCode, InvalidInputError
from ..path.spacing import MAX_KNOTS, graded_knots, lower_envelope
from ..validation import Array
from .warp import RAMP_COVER, Warp

#: The least time between two knots [s].
MIN_STEP = 1e-3
# An interval is at most this share of the duration, this long in joint space, and sees σ̇ change
# by at most this share. Halving them gains under 0.5% of duration on the example jobs.
_TIME_SHARE = 1 / 48
_LINE_TIME_SHARE = 1 / 96  # a short line is all jerk, where the grid costs most
_TRAVEL = 0.15
_PACE_CHANGE = 0.3
_KNOT_GROWTH = 0.25
_LEAST_INTERVALS = 6
# A ramp covers this many times the distance that it takes to get up to speed.
_RAMP_LENGTH = 1.6
_ON_RAMP = np.concatenate([np.geomspace(1e-3, 0.1, 7)[:-1], np.linspace(0.1, 1, 10)])


class Limits(NamedTuple):
    """Joint limits, each (d,). Jerk is infinite where there is none."""

    velocity: Array
    acceleration: Array
    jerk: Array


class Estimate(NamedTuple):
    """A warp, knots in its σ, and a guess of σ̇² at `places` in σ, which takes `duration` [s]."""

    warp: Warp
    knots: Array
    places: Array
    x: Array
    duration: float


def estimate(derivatives: Callable[[Array], Array], breaks: Array, limits: Limits) -> Estimate:
    """Guess the timing of a curve from its joint limits.

    Args:
        derivatives: Gives q, q′, q″ and q‴, (4, n, d), at parameters (n,).
        breaks: The curve's own knots, from 0 to its length.
    """
    length, widths = breaks[-1], np.diff(breaks)
    u = np.append(breaks[:-1, None] + widths[:, None] * np.arange(3) / 3, length)
    cap, push, surge = _parameter_limits(derivatives(u), limits)
    warp = Warp(
        length,
        _ramp(u, cap, push[0], surge[0]),
        _ramp(length - u[::-1], cap[::-1], push[-1], surge[-1]),
    )
    on_ramps = [warp.start * _ON_RAMP, warp.span - warp.end * _ON_RAMP]
    places = np.concatenate([*on_ramps, warp.inverse(u), warp.span * np.arange(41) / 40])
    places = np.unique(np.round(places / warp.span, 13)) * warp.span

    # The fastest speed under the caps that `push` can reach, and that jerk can from each end.
    at, rate = warp(places)[:2]
    from_rest = np.cbrt(4.5 * np.minimum(surge[0] * at**2, surge[-1] * (length - at) ** 2))
    pushes = np.interp(at, u, push)
    work = np.concatenate([[0.0], np.cumsum(np.diff(at) * (pushes[1:] + pushes[:-1]))])
    speed = np.minimum(np.interp(at, u, cap), from_rest)
    speed = np.sqrt(lower_envelope(np.maximum(speed**2, 1e-60), work))
    pace = rate / speed  # s for each unit of σ
    inside = (at > 1e-14 * length) & (at < (1 - 1e-13) * length)
    pace = np.interp(places, places[inside], pace[inside])
    steps = np.diff(places) * (pace[1:] + pace[:-1]) / 2
    times = np.concatenate([[0.0], np.cumsum(steps)])

    travel = np.minimum(np.interp(at, breaks[:-1] + widths / 2, widths), _TRAVEL)
    wanted = np.minimum(
        travel / speed, (_LINE_TIME_SHARE if len(widths) == 1 else _TIME_SHARE) * times[-1]
    )
    change = np.maximum(np.abs(np.diff(np.log(pace))), 1e-12)
    wanted[1:] = np.minimum(wanted[1:], _PACE_CHANGE * steps / change)
    wanted[[0, -1]] = np.minimum(wanted[[0, -1]], (push / surge)[[0, -1]] / 3)
    wanted = np.minimum(np.maximum(wanted, 1.1 * MIN_STEP), times[-1] / _LEAST_INTERVALS)
    knots = graded_knots(times, wanted, _KNOT_GROWTH)
    if knots is None:
        raise InvalidInputError(
            f"The path is {length:.3g} rad or m long and needs more than {MAX_KNOTS} points. "
            "Split it, or raise path_tolerance.",
            ErrorCode.TOO_LARGE,
            length,
        )
    return Estimate(warp, np.interp(knots, times, places), places, pace**-2.0, float(times[-1]))


def _parameter_limits(derivatives: Array, limits: Limits) -> Array:
    """Return rough limits (3, n) on the parameter's speed, acceleration and jerk."""
    # No limit can be reached in less time than the points are apart.
    acceleration = np.minimum(limits.acceleration, limits.velocity / (3 * MIN_STEP))
    jerk = np.minimum(limits.jerk, acceleration / (1.2 * MIN_STEP))
    table = np.array([limits.velocity, acceleration, jerk, acceleration, jerk])
    shares = np.abs(derivatives[[1, 1, 1, 2, 3]]).transpose(2, 0, 1) / table.T[:, :, None]
    speed, push, surge, turning, twisting = 1 / np.maximum(shares.max(axis=0), 1e-15)
    cap = np.minimum(np.minimum(speed, np.sqrt(turning)), 1.5 * np.cbrt(twisting))
    bounds = np.array([cap, push, surge])
    # Where the curve nearly stands still, its parameter has no useful limit of its own.
    typical = np.sort(bounds, axis=1)[:, 3 * bounds.shape[1] // 4, None]
    return np.asarray(np.minimum(bounds, 8 * typical))


def _ramp(distances: Array, cap: Array, push: float, surge: float) -> float:
    """Return the width of the ramp in which the motion gets up to speed from one end."""
    time = np.where(cap > push**2 / surge, cap / push + push / surge, 2 * np.sqrt(cap / surge))
    cover = np.maximum(cap * time / 2, distances).min()
    return float(min(_RAMP_LENGTH * cover, distances[-1] / 2) / RAMP_COVER)
