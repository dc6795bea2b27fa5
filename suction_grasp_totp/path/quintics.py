"""Piecewise quintic interpolation, for a curve or for a trajectory as a controller plays it."""

from collections.abc import Iterator
from copy import copy

import numpy as np

from .. import kernel
from ..validation import Array, Indices
from .extremes import widen_to_extremes

_POWERS = np.arange(6)
# Row k holds the factor that k derivatives put on each power of a polynomial.
_FALLING = np.cumprod(np.vstack([np.ones(6), _POWERS - np.arange(4)[:, None]]), axis=0)
# A long motion is processed in batches of this size, which bounds the temporary memory.
_BATCH = 16_384


def batches(count: int) -> Iterator[slice]:
    """Split `count` segments or samples into batches."""
    return (slice(first, first + _BATCH) for first in range(0, count, _BATCH))


class PiecewiseQuintic:
    """The quintic Hermite spline through n states of d joints.

    `positions`, `velocities` and `accelerations` are (n, d), and `times` is (n,). For a geometric
    curve, "time" means the curve parameter.
    """

    def __init__(self, times: Array, positions: Array, velocities: Array, accelerations: Array):
        if len(times) == 1:  # A single point becomes one segment that stands still.
            times = times[0] + np.array([0.0, 1e-3])
            positions = np.repeat(positions, 2, axis=0)
            velocities = accelerations = np.zeros_like(positions)
        self.breaks = times
        self.steps = np.subtract(times[1:], times[:-1], dtype=float)
        #: The coefficients (6, segments, d) in powers of the fraction of a segment, lowest first.
        self.coefficients = np.empty((6, len(self.steps), positions.shape[1]))
        for batch in batches(len(self.steps)):
            ends = slice(batch.start, batch.stop + 1)
            self.coefficients[:, batch] = _coefficients(
                self.steps[batch], positions[ends], velocities[ends], accelerations[ends]
            )

    def columns(self, which: slice) -> "PiecewiseQuintic":
        """Return the same segments with only some of the d columns."""
        part = copy(self)
        part.coefficients = self.coefficients[..., which]
        return part

    def _segments(self, which: slice) -> "PiecewiseQuintic":
        part = copy(self)
        part.steps, part.coefficients = self.steps[which], self.coefficients[:, which]
        return part

    def locate(self, times: Array) -> tuple[Indices, Array]:
        """Return the segment that holds each time and the fraction of it, clamped to [0, 1]."""
        segments = self.breaks[1:-1].searchsorted(times, side="right")
        fractions = (times - self.breaks[segments]) / self.steps[segments]
        return segments, np.minimum(np.maximum(fractions, 0.0), 1.0)

    def states(self, segments: Indices, fractions: Array, orders: int = 3) -> Array:
        """Return position and its derivatives, (orders, n, d)."""
        return kernel.polynomial_states(self.coefficients, self.steps, segments, fractions, orders)

    def states_at(self, times: Array, orders: int = 3) -> Array:
        """Return the `states` at some times (n,)."""
        return self.states(*self.locate(times), orders)

    def polynomials(self, order: int) -> Array:
        """Return the (6 - order, segments, d) coefficients of a time derivative."""
        factors = _FALLING[order, order:, None, None] / self.steps[:, None] ** order
        return np.asarray(self.coefficients[order:] * factors)

    def extremes(self, order: int) -> tuple[Array, Array]:
        """Return the least and the greatest value (segments, d) of a derivative on each segment."""
        low, high = kernel.polynomial_extremes(self.coefficients, self.steps, order)
        # The kernel is exact up to cubics. For position and velocity it may find only a local peak.
        if order < 2:
            for batch in batches(len(self.steps)):
                widen_to_extremes(self._segments(batch).polynomials(order), low[batch], high[batch])
        return low, high

    def peaks(self, order: int) -> Array:
        """Return the greatest magnitude (segments, d) of a derivative on each segment."""
        low, high = self.extremes(order)
        return np.maximum(-low, high)

    def mean_jerks(self) -> Array:
        """Return a lower bound (segments, d) on the peak jerk of any motion through these states.

        The bound is the mean jerk, or more where the velocities or positions demand it. It holds
        because a quintic's jerk is the projection of any such motion's jerk on the first three
        Legendre polynomials.
        """
        if len(self.steps) > _BATCH:
            return np.concatenate(
                [self._segments(b).mean_jerks() for b in batches(len(self.steps))]
            )
        c, b, a = self.polynomials(3)  # the jerk is a f² + b f + c, at a fraction f
        moments = [c + b / 2 + a / 3, (a + b) / 3, np.sqrt(3) / 20 * a]
        return np.asarray(np.abs(moments).max(axis=0))


def _coefficients(steps: Array, positions: Array, velocities: Array, accelerations: Array) -> Array:
    step = steps[:, None]
    # dq, dv and da are the end state minus the constant-acceleration extrapolation of the start.
    v0, v1 = velocities[:-1] * step, velocities[1:] * step
    a0, a1 = accelerations[:-1] * step**2 / 2, accelerations[1:] * step**2 / 2
    dq, dv, da = positions[1:] - positions[:-1] - v0 - a0, v1 - v0 - 2 * a0, a1 - a0
    return np.array(
        [
            positions[:-1],
            v0,
            a0,
            10 * dq - 4 * dv + da,
            -15 * dq + 7 * dv - 2 * da,
            6 * dq - 3 * dv + da,
        ]
    )
