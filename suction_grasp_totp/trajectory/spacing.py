"""Choose the times of a trajectory's points, for the sample period and for the controller."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..budget import require_size
from ..errors import ErrorCode, InvalidInputError
from ..path.knots import MIN_STEP
from ..path.quintics import PiecewiseQuintic
from ..validation import Array, Indices, Mask
from .controller import Controller
from .motion import Motion, Nanoseconds
from .trajectory import EVEN_STEPS

#: A motion from rest to rest has at least so many segments.
LEAST_SEGMENTS = 3
# Points that miss the knots cannot follow a change of acceleration quicker than so many periods,
# or than so many ticks of the controller's clock.
_PERIODS_TO_ACCELERATE, _TICKS_TO_ACCELERATE = 3, 8
# Only at this period or a shorter one can the points be a servo's own samples [ns]. Their steps may
# differ by this fraction, as rounded or logged times do.
_SERVO_PERIOD, _JITTER = 20_000_000, 0.01
_LEAST_GAP = round(MIN_STEP * 1e9)
_PROBES = np.array([0.0, 0.3, 0.5, 0.7, 1.0])


class TooManyPointsError(InvalidInputError):
    """A motion needs more points than the controller takes."""


class Spacing(NamedTuple):
    """The sample `period` [ns] that the caller wants, if any, and the controller."""

    period: int | None = None
    controller: Controller = Controller()

    @property
    def tick(self) -> int:
        """The time of which every point's time is a multiple [ns]."""
        return self.period or self.controller.resolution

    @property
    def mean_jerk(self) -> bool:
        """Whether jerk is judged by its mean over each period, as a servo at that rate sees it."""
        return bool(self.period and self.period <= _SERVO_PERIOD)

    @property
    def least_ramp(self) -> float:
        """The time in which the points can follow a change to full acceleration [s]."""
        return (_PERIODS_TO_ACCELERATE if self.period else _TICKS_TO_ACCELERATE) * self.tick / 1e9

    def whole_ticks(self, duration: float) -> int:
        """Return a duration [s] rounded up to whole ticks [ns]."""
        return self.tick * math.ceil(round(duration * 1e9) / self.tick)

    def interpolate(self, times: Array, states: Array) -> PiecewiseQuintic:
        """Return the curve that the controller plays through states (3, n, d) at times (n,) [s]."""
        return self.controller.trajectory_type.playback_type(times, *states)

    def pause(self, position: Array, duration: float) -> Motion:
        """Return points that stand at a position (d,) for at least a duration [s], or just one."""
        total = self.whole_ticks(max(duration, MIN_STEP)) if duration else 0
        step = self.period or max(total, 1)
        require_size(total / 1e9, 1 + total // step)
        return Motion.standing(position, np.arange(0, total + 1, step, dtype=np.int64))

    def on_ticks(self, motion: Motion, total: int) -> Nanoseconds:
        """Return the ticks beside a motion's points, if it is stretched to `total` [ns]."""
        ticks = motion.nanoseconds[1:-1] * (total / motion.nanoseconds[-1] / self.tick)
        # A segment that reaches past a knot carries its jerk on, so the calmer one is to do that.
        jerks = np.abs(np.diff(motion.states[2], axis=0)).max(axis=1) / np.diff(motion.times)
        leaning = 0.5 * (jerks[1:] - jerks[:-1]) / (jerks[1:] + jerks[:-1] + 1e-300)
        inner = self.tick * np.rint(ticks + leaning).astype(np.int64)
        return self._apart(np.concatenate([[0], np.sort(inner), [total]]))

    def halved(self, times: Nanoseconds, which: Mask) -> Nanoseconds:
        """Return times with one more in the middle of some segments."""
        middles = (times[1:] + times[:-1])[which] // (2 * self.tick) * self.tick
        return self._apart(np.union1d(times, middles))

    def too_many(self, needed: int | None = None) -> TooManyPointsError:
        """Build the refusal of a move that needs more points than the controller takes."""
        most = self.controller.max_points
        cure = "Raise or leave out sample_period" if self.period else "Raise path_tolerance"
        return TooManyPointsError(
            f"The move needs {f'{needed:,} points or more' if needed else 'more points'}, and the "
            f"controller takes {most:,} (max_points). {cure}, or split the path.",
            ErrorCode.TOO_LARGE,
            most,
        )

    @staticmethod
    def _apart(times: Nanoseconds) -> Nanoseconds:
        kept = [0]
        for time in times[1:-1].tolist():
            if kept[-1] + _LEAST_GAP <= time <= times[-1] - _LEAST_GAP:
                kept.append(time)
        return np.array([*kept, times[-1]], dtype=np.int64)


def is_even(steps: Array) -> bool:
    """Return whether points with these times (n,) between them [s] have a sample period."""
    return len(steps) > 2 and bool(np.ptp(steps) < EVEN_STEPS)


def is_at_servo_rate(steps: Array) -> bool:
    """Return whether points with these times (n,) between them [s] can be a servo's samples."""
    if len(steps) <= 2 or np.ptp(steps) > _JITTER * steps.min():
        return False
    return bool(steps.min() <= _SERVO_PERIOD / 1e9 + EVEN_STEPS)


def thinned(
    motion: Motion, most: int, kind: type[PiecewiseQuintic], scales: Array, negligible: float = 0.0
) -> Indices:
    """Return `most` of a motion's points, through which segments of a `kind` follow it best.

    Args:
        scales: The errors (3, d) in position, velocity and acceleration that are equally bad.
        negligible: Below this fraction of them, the points that are closest together go first.
    """
    times, states = motion.times, motion.states
    whole, kept = PiecewiseQuintic(times, *states), np.arange(len(times))
    while len(kept) > most:
        # What leaving out each inner point would cost, found for every other one at a time.
        costs = np.empty(len(kept) - 2)
        for first in (0, 1):
            others = kept[first::2]
            coarse, count = kind(times[others], *states[:, others]), len(others) - 1
            segments, fractions = np.arange(count).repeat(len(_PROBES)), np.tile(_PROBES, count)
            at = times[others][segments] + coarse.steps[segments] * fractions
            errors = np.abs(coarse.states(segments, fractions) - whole.states_at(at))
            relative = (errors / scales[:, None]).max(axis=(0, 2))
            costs[first::2] = relative.reshape(count, len(_PROBES)).max(axis=1)
        gaps = times[kept[2:]] - times[kept[:-2]]
        costs = np.where(costs < negligible, negligible * gaps / motion.duration, costs)
        # The cheapest go, but never two neighbours at once.
        ranks = np.pad(costs.argsort().argsort(), 1, constant_values=len(costs))
        own, excess = ranks[1:-1], math.ceil((len(kept) - most) / 2)
        goes = (own < ranks[:-2]) & (own < ranks[2:]) & (own < excess)
        kept = kept[np.pad(~goes, 1, constant_values=True)]
    return kept
