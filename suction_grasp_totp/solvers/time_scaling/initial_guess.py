"""A quick estimate of the timing, which places the solver's knots and gives it a starting point.

Here `cap`, `acceleration` and `jerk` are limits on the first three time derivatives of the curve
parameter u, not on those of the joints.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from ...errors import ErrorCode, InvalidInputError
from ...path.knots import MAX_KNOTS, MIN_STEP, graded_knots, lower_envelope
from ...validation import Array
from .reparameterization import RAMP_COVER, Ramp, Reparameterization
from .reparameterized_path import ReparameterizedPath

# These bound an interval's fraction of the duration, its length in joint space [rad or m] and its
# relative change of σ̇. Halving them gains under 0.5% of duration on the example jobs.
_TIME_FRACTION = 1 / 48
_LINE_TIME_FRACTION = 1 / 96  # A short line is jerk-limited, where a coarse grid costs most.
_MAX_TRAVEL = 0.15
_MAX_SPEED_CHANGE = 0.3
_KNOT_GROWTH = 0.25
_MIN_INTERVALS = 6
_EDGE_GAP = 1.5 * MIN_STEP
# A ramp covers this many times the distance that it takes to get up to speed.
_RAMP_LENGTH = 1.6
# A moving end gets no ramp if it already has this fraction of the speed that the ramp would reach.
_NEEDS_NO_RAMP = 0.3
_RAMP_TIMES = np.geomspace(1e-3, 30, 200)
_ON_RAMP = np.concatenate([np.geomspace(1e-3, 0.1, 7)[:-1], np.linspace(0.1, 1, 10)])


class RateLimits(NamedTuple):
    """The joints' limits, each (d,) [rad or m, and s]. A joint with no jerk limit has infinity."""

    velocity: Array
    acceleration: Array
    jerk: Array


class InitialGuess(NamedTuple):
    """A path, grid knots in σ, a guess `x` of σ̇² at `places` in σ, and its `duration` [s]."""

    path: ReparameterizedPath
    knots: Array
    places: Array
    x: Array
    duration: float


class SpeedCap(NamedTuple):
    """Upper bounds `speeds` (n,) on du/dt at the curve parameters `at` (n,)."""

    at: Array
    speeds: Array


class EndState(NamedTuple):
    """The speed and acceleration of u at an end. At the final end, time runs backward."""

    speed: float = 0.0
    acceleration: float = 0.0


def estimate(
    derivatives: Callable[[Array], Array],
    breaks: Array,
    limits: RateLimits,
    caps: Sequence[SpeedCap] = (),
    ends: tuple[EndState, EndState] = (EndState(), EndState()),
) -> InitialGuess:
    """Guess the timing of a curve from its joint limits.

    Args:
        derivatives: A function from parameters u (n,) to q, q′, q″ and q‴, (4, n, d).
        breaks: The curve's own knots, from 0 to its length.
        caps: The bounds that other limits put on the speed.
    """
    length, widths = breaks[-1], np.diff(breaks)
    u = np.append(breaks[:-1, None] + widths[:, None] * np.arange(3) / 3, length)
    for other in caps:
        u = np.union1d(u, other.at)
    cap, acceleration, jerk = parameter_limits(derivatives(u), limits)
    for other in caps:
        cap = np.minimum(cap, np.interp(u, *other))
    reparameterization = Reparameterization(
        length,
        _ramp(u, cap, acceleration[0], jerk[0], ends[0]),
        _ramp(length - u[::-1], cap[::-1], acceleration[-1], jerk[-1], ends[1]),
    )
    on_ramps = [
        reparameterization.start.width * _ON_RAMP,
        reparameterization.span - reparameterization.end.width * _ON_RAMP,
    ]
    places = np.concatenate(
        [*on_ramps, reparameterization.inverse(u), reparameterization.span * np.arange(41) / 40]
    )
    places = np.unique(np.round(places / reparameterization.span, 13)) * reparameterization.span

    at, rate = reparameterization(places)[:2]
    speed = _fastest(at, length, np.interp(at, u, cap), np.interp(at, u, acceleration), jerk, ends)
    time_per_sigma = rate / speed  # in seconds
    # At an end at rest that ratio is 0 / 0, so take it from just inside.
    inside = (at > 1e-14 * length) & (at < (1 - 1e-13) * length)
    time_per_sigma = np.interp(places, places[inside], time_per_sigma[inside])
    steps = np.diff(places) * (time_per_sigma[1:] + time_per_sigma[:-1]) / 2
    times = np.concatenate([[0.0], np.cumsum(steps)])

    # `wanted` is the longest that an interval may last at each place [s].
    travel = np.minimum(np.interp(at, breaks[:-1] + widths / 2, widths), _MAX_TRAVEL)
    time_fraction = _LINE_TIME_FRACTION if len(widths) == 1 else _TIME_FRACTION
    wanted = np.minimum(travel / speed, time_fraction * times[-1])
    change = np.maximum(np.abs(np.diff(np.log(time_per_sigma))), 1e-12)
    wanted[1:] = np.minimum(wanted[1:], _MAX_SPEED_CHANGE * steps / change)
    # The acceleration rises from each end in at least three intervals.
    wanted[[0, -1]] = np.minimum(wanted[[0, -1]], (acceleration / jerk)[[0, -1]] / 3)
    wanted = np.minimum(np.maximum(wanted, 1.1 * MIN_STEP), times[-1] / _MIN_INTERVALS)
    knots = graded_knots(times, wanted, _KNOT_GROWTH)
    if knots is None:
        raise InvalidInputError(
            f"The path is {length:.3g} rad or m long and needs more than {MAX_KNOTS} points. "
            "Split it, or raise path_tolerance.",
            ErrorCode.TOO_LARGE,
            length,
        )
    path = ReparameterizedPath(derivatives, reparameterization)
    knots = np.interp(knots, times, places)
    return InitialGuess(path, knots, places, time_per_sigma**-2.0, float(times[-1]))


def estimate_timed(
    derivatives: Callable[[Array], Array],
    knots: Array,
    limits: RateLimits,
    caps: Sequence[SpeedCap] = (),
) -> InitialGuess:
    """Guess the timing of a curve whose parameter is time and whose end states are already right.

    The curve's own knots and a speed of 1 are nearly the answer, except where the `caps` are lower.
    The arguments are those of `estimate`.
    """
    length = float(knots[-1])
    path = ReparameterizedPath(derivatives, Reparameterization(length))
    if not caps:
        return InitialGuess(path, knots, np.array([0, length]), np.ones(2), length)
    u = reduce(np.union1d, (other.at for other in caps), knots)
    cap = np.min([np.interp(u, *other) for other in caps], axis=0)
    accelerations = parameter_limits(derivatives(u), limits)[1]
    x = lower_envelope(np.minimum(cap, 1.0) ** 2, _squared_speed_gain(u, accelerations))
    times = np.append(0.0, np.cumsum(2 * np.diff(u) / (np.sqrt(x[1:]) + np.sqrt(x[:-1]))))

    # Split each interval into as many parts as its duration and its change of speed require.
    change = np.append(0.0, np.cumsum(np.abs(np.diff(np.log(x))) / 2))
    measure = times / (_TIME_FRACTION * times[-1]) + change / _MAX_SPEED_CHANGE
    wanted, room = (np.diff(np.interp(knots, u, y)) for y in (measure, times / (2 * MIN_STEP)))
    parts = np.maximum(np.minimum(np.rint(wanted), np.floor(room)), 1)
    counts = np.append(0, np.cumsum(parts))
    at = np.interp(np.arange(counts[-1] + 1), counts, np.interp(knots, u, measure))
    return InitialGuess(path, np.interp(at, measure, u), u, x, float(times[-1]))


def with_knots_at(guess: InitialGuess, edges: Array) -> InitialGuess:
    """Return the guess with further knots at `edges` in σ, as far as MIN_STEP allows."""
    knots = guess.knots
    times = np.append(0, np.cumsum(np.diff(knots) / _speeds_between(guess, knots)))
    kept, last = [0], 0.0
    edges = np.concatenate([knots[:1], np.sort(edges), knots[-1:]])
    edge_times = np.interp(edges, knots, times)
    for index, time in enumerate(edge_times.tolist()):
        if last + _EDGE_GAP < time < times[-1] - _EDGE_GAP:
            kept.append(index)
            last = time
    edges, edge_times = edges[[*kept, -1]], edge_times[[*kept, -1]]
    # An old knot is dropped if a new one is close beside it.
    after = np.searchsorted(edge_times, times[1:-1])
    gaps = np.minimum(edge_times[after] - times[1:-1], times[1:-1] - edge_times[after - 1])
    steps = np.minimum(np.diff(times)[:-1], np.diff(times)[1:])
    stays = gaps > np.clip(1.1 * MIN_STEP, steps / 2, 0.99 * steps)
    return guess._replace(knots=np.union1d(edges, knots[1:-1][stays]))


def _speeds_between(guess: InitialGuess, knots: Array) -> Array:
    return np.asarray(np.sqrt(np.interp((knots[1:] + knots[:-1]) / 2, guess.places, guess.x)))


def parameter_limits(derivatives: Array, limits: RateLimits) -> Array:
    """Return rough limits (3, n) on the parameter's speed, acceleration and jerk."""
    # No limit can be reached in less time than lies between two trajectory points.
    acceleration = np.minimum(limits.acceleration, limits.velocity / (3 * MIN_STEP))
    jerk = np.minimum(limits.jerk, acceleration / (1.2 * MIN_STEP))
    # q′ bounds all three rates. q″ also bounds the squared speed, and q‴ the cubed speed.
    table = np.array([limits.velocity, acceleration, jerk, acceleration, jerk])
    ratios = np.abs(derivatives[[1, 1, 1, 2, 3]]).transpose(2, 0, 1) / table.T[:, :, None]
    speed, acceleration, jerk, squared, cubed = 1 / np.maximum(ratios.max(axis=0), 1e-15)
    cap = np.minimum(np.minimum(speed, np.sqrt(squared)), 1.5 * np.cbrt(cubed))
    bounds = np.array([cap, acceleration, jerk])
    # Where the curve nearly stands still, its parameter has no useful limit of its own.
    typical = np.sort(bounds, axis=1)[:, 3 * bounds.shape[1] // 4, None]
    return np.asarray(np.minimum(bounds, 8 * typical))


def _fastest(
    at: Array,
    length: float,
    caps: Array,
    accelerations: Array,
    jerk: Array,
    ends: tuple[EndState, EndState],
) -> Array:
    """Return the highest speeds (n,) within `caps`, `accelerations` and the jerk at the ends."""
    from_start = _jerk_limited_speed(at, jerk[0], ends[0])
    from_ends = np.minimum(from_start, _jerk_limited_speed(length - at, jerk[-1], ends[1]))
    gain = _squared_speed_gain(at, accelerations)
    squares = lower_envelope(np.maximum(np.minimum(caps, from_ends) ** 2, 1e-60), gain)
    # A moving end cannot shed its speed at once.
    braked = np.maximum(ends[0].speed ** 2 - gain, ends[1].speed ** 2 - (gain[-1] - gain))
    return np.asarray(np.sqrt(np.maximum(squares, braked)))


def _squared_speed_gain(at: Array, accelerations: Array) -> Array:
    """Return 2 ∫ acceleration du up to each of `at` (n,), the most that speed² can change."""
    return np.append(0.0, np.cumsum(np.diff(at) * (accelerations[1:] + accelerations[:-1])))


def _jerk_limited_speed(distances: Array, jerk: float, end: EndState) -> Array:
    """Return roughly the speed that the jerk limit allows at `distances` in u from an end."""
    from_rest = np.cbrt(4.5 * jerk * np.maximum(distances, 0) ** 2)
    if end == EndState():
        return np.asarray(from_rest)
    accelerated = end.speed**2 + 2 * max(end.acceleration, 0) * np.maximum(distances, 0)
    return np.asarray(np.sqrt(accelerated + from_rest**2))


def _ramp(distances: Array, cap: Array, acceleration: float, jerk: float, end: EndState) -> Ramp:
    """Return the ramp over which the motion gets up to speed from one end, at nearly constant σ̇."""
    # The time to reach the cap depends on whether the acceleration saturates on the way.
    saturates = cap > acceleration**2 / jerk
    rise = np.where(saturates, cap / acceleration + acceleration / jerk, 2 * np.sqrt(cap / jerk))
    cover = min(_RAMP_LENGTH * np.maximum(cap * rise / 2, distances).min(), distances[-1] / 2)
    if end == EndState():
        return Ramp(float(cover / RAMP_COVER))
    # These are the speed gained and the distance covered by ramps that start at full jerk.
    times = np.cbrt(20 * cover / jerk) * _RAMP_TIMES
    gains = times * (jerk * times + 6 * end.acceleration) / 12
    covers = times * (end.speed + RAMP_COVER * gains + end.acceleration * times / 20)
    time = float(np.interp(cover, np.maximum.accumulate(covers), times))
    speed = end.speed + float(np.interp(time, times, gains))
    if end.speed > _NEEDS_NO_RAMP * speed:
        return Ramp()
    ramp = Ramp(speed * time, end.speed / speed, end.acceleration * time / speed)
    turns_back = (ramp(ramp.width * _ON_RAMP)[1] <= 0).any()
    return Ramp() if turns_back else ramp._replace(width=ramp.width * cover / ramp.cover)
