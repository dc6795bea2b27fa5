"""Quintic segments through points: a curve, or a trajectory as a controller plays it."""

from collections.abc import Iterator
from copy import copy

import numpy as np

from ..validation import Array, Indices

_POWERS = np.arange(6)
# Row k holds the factor that k derivatives put on each power of a polynomial.
_FALLING = np.cumprod(np.vstack([np.ones(6), _POWERS - np.arange(4)[:, None]]), axis=0)
_GRID = np.linspace(0, 1, 9)
_GRID_POWERS = np.vander(_GRID, 6, increasing=True)
# A long motion is worked through in batches of this many, so that scratch memory stays flat.
_BATCH = 16_384


def batches(count: int) -> Iterator[slice]:
    """Split `count` segments or samples into batches."""
    return (slice(first, first + _BATCH) for first in range(0, count, _BATCH))


class Quintics:
    """The quintics through `positions`, `velocities` and `accelerations` (n, d) at `times` (n,).

    For a curve, "time" is its parameter.
    """

    def __init__(self, times: Array, positions: Array, velocities: Array, accelerations: Array):
        if len(times) == 1:  # one segment that stands still
            times = times[0] + np.array([0.0, 1e-3])
            positions = np.repeat(positions, 2, axis=0)
            velocities = accelerations = np.zeros_like(positions)
        self.breaks = times
        self.steps = np.diff(times)
        #: (6, segments, d): powers of the fraction of a segment, lowest first.
        self.coefficients = np.empty((6, len(self.steps), positions.shape[1]))
        for batch in batches(len(self.steps)):
            ends = slice(batch.start, batch.stop + 1)
            self.coefficients[:, batch] = _coefficients(
                self.steps[batch], positions[ends], velocities[ends], accelerations[ends]
            )

    def columns(self, which: slice) -> "Quintics":
        """Return the same segments with only some of the d columns."""
        part = copy(self)
        part.coefficients = self.coefficients[..., which]
        if len(self.steps) <= _BATCH:  # quicker, and too small for the copy to matter
            part.coefficients = np.ascontiguousarray(part.coefficients)
        return part

    def _segments(self, which: slice) -> "Quintics":
        part = copy(self)
        part.steps, part.coefficients = self.steps[which], self.coefficients[:, which]
        return part

    def locate(self, times: Array) -> tuple[Indices, Array]:
        """Return the segment of each time and the fraction of it, held at the ends."""
        segments = np.searchsorted(self.breaks[1:-1], times, side="right")
        return segments, np.clip((times - self.breaks[segments]) / self.steps[segments], 0, 1)

    def states(self, segments: Indices, fractions: Array, orders: int = 3) -> Array:
        """Return position and its derivatives, (orders, n, d)."""
        if len(segments) > _BATCH:
            parts = [self.states(segments[b], fractions[b], orders) for b in batches(len(segments))]
            return np.concatenate(parts, axis=1)
        powers = np.vander(fractions, 6, increasing=True)
        weights = np.zeros((len(segments), orders, 6))
        rate = 1 / self.steps[segments, None]
        for order in range(orders):
            weights[:, order, order:] = (
                _FALLING[order, order:] * powers[:, : 6 - order] * rate**order
            )
        states = weights @ self.coefficients.transpose(1, 0, 2)[segments]
        return np.ascontiguousarray(states.transpose(1, 0, 2))

    def polynomials(self, order: int) -> Array:
        """Return the (6 - order, segments, d) coefficients of a time derivative."""
        factors = _FALLING[order, order:, None, None] / self.steps[:, None] ** order
        return np.asarray(self.coefficients[order:] * factors)

    def extremes(self, order: int) -> tuple[Array, Array]:
        """Return the least and the greatest value (segments, d) of a derivative on each segment.

        The turning points of jerk and of acceleration are found in closed form. Those of velocity
        and position come from Newton steps that start at the most extreme of nine samples.
        """
        if len(self.steps) > _BATCH:
            parts = [self._segments(b).extremes(order) for b in batches(len(self.steps))]
            low, high = np.concatenate(parts, axis=1)
            return low, high
        polynomial = self.polynomials(order)
        if order >= 2:
            slope = np.zeros((3, *polynomial.shape[1:]))
            slope[: 5 - order] = polynomial[1:] * _POWERS[1 : 6 - order, None, None]
            values = _horner(polynomial, _quadratic_roots(*slope))
            values = np.array([*values, polynomial[0], polynomial.sum(axis=0)])
            return values.min(axis=0), values.max(axis=0)
        samples = np.tensordot(_GRID_POWERS[:, : 6 - order], polynomial, 1)
        slope = polynomial[1:] * _POWERS[1 : 6 - order, None, None]
        bend = slope[1:] * _POWERS[1 : 5 - order, None, None]
        at = _GRID[np.array([samples.argmin(axis=0), samples.argmax(axis=0)])]
        for _ in range(2):
            at = np.clip(at - _ratio(_horner(slope, at), _horner(bend, at)), 0, 1)
        low, high = _horner(polynomial, at)
        return np.minimum(low, samples.min(axis=0)), np.maximum(high, samples.max(axis=0))

    def peaks(self, order: int) -> Array:
        """Return the greatest magnitude (segments, d) of a derivative on each segment."""
        low, high = self.extremes(order)
        return np.maximum(-low, high)

    def mean_jerks(self) -> Array:
        """Return the jerk (segments, d) that any motion through each segment's two points reaches.

        It is the mean jerk, or more where the velocities or positions demand it: a quintic's
        jerk is the projection of any such motion's on the first three Legendre polynomials.
        """
        if len(self.steps) > _BATCH:
            return np.concatenate(
                [self._segments(b).mean_jerks() for b in batches(len(self.steps))]
            )
        c, b, a = self.polynomials(3)
        moments = [c + b / 2 + a / 3, (a + b) / 3, np.sqrt(3) / 20 * a]
        return np.asarray(np.abs(moments).max(axis=0))


def _coefficients(steps: Array, positions: Array, velocities: Array, accelerations: Array) -> Array:
    step = steps[:, None]
    v0, v1 = velocities[:-1] * step, velocities[1:] * step
    a0, a1 = accelerations[:-1] * step**2 / 2, accelerations[1:] * step**2 / 2
    gap, slope, bend = np.diff(positions, axis=0) - v0 - a0, v1 - v0 - 2 * a0, a1 - a0
    return np.array(
        [
            positions[:-1],
            v0,
            a0,
            10 * gap - 4 * slope + bend,
            -15 * gap + 7 * slope - 2 * bend,
            6 * gap - 3 * slope + bend,
        ]
    )


def _horner(polynomial: Array, at: Array) -> Array:
    value = polynomial[-1]
    for coefficient in polynomial[-2::-1]:
        value = value * at + coefficient
    return np.asarray(value)


def _ratio(top: Array, bottom: Array) -> Array:
    """Divide, with 0 for a quotient that is far outside a segment or undefined."""
    return np.divide(top, bottom, out=np.zeros_like(top), where=np.abs(top) < 2 * np.abs(bottom))


def _quadratic_roots(c: Array, b: Array, a: Array) -> Array:
    """Return two points in [0, 1] that include the roots of a t² + b t + c which lie there."""
    half = -(b + np.copysign(np.sqrt(np.maximum(b * b - 4 * a * c, 0)), b)) / 2
    return np.clip([_ratio(half, a), _ratio(c, half)], 0, 1)
