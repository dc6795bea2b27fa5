"""The wrench that the elastic model expects a sensor to log, beside the one that it did."""

from __future__ import annotations

import math

import numpy as np
from scipy import fft

from ... import kernel
from ...constraints.elastic_grasp.gripper_motion import PlayedFrame
from ...errors import ErrorCode, InvalidInputError
from ...model.grasp.box import Body
from ...model.grasp.elastic.cases import Cases
from ...model.grasp.elastic.inertia import inertia_matrix, wrench_matrix
from ...model.grasp.elastic.model import ElasticModel
from ...model.grasp.elastic.oscillator import Oscillator, Steps
from ...validation import Array

STEP = 1e-3  # s, of the simulation
_STRIDE = 2  # steps over which a faster sensor's readings are averaged
_BEFORE, _AFTER = 1.0, 4.0  # s of the log around the move that are used
_LATE = 0.2  # s: how far the rocking can mislead a comparison with the rigid wrench
_RUNAWAY = 10.0  # m or rad: a box that is displaced so far has toppled
MIN_READINGS = 50
LEAST_FORCE = 0.1  # N: a move that changes the force by less says nothing of the delay
# No axis is trusted more than this many times the noisiest of its kind, force or moment.
_MOST_TRUST = 10.0
_LEAST_NOISE = np.repeat([1e-3, 1e-4], 3)  # N and N m


class Rocked:
    """A box in one motion. Its wrenches are (steps, 6), STEP apart from the motion's start.

    They include what a sensor feels `besides` the box, since that is as late as the rest.
    """

    def __init__(self, played: PlayedFrame, corners: Array, besides: Array) -> None:
        self.duration = float(played.edges[-1])
        self._steps = played.stepped(STEP, _AFTER + _LATE)
        self._ends, self._corners = played.resting[[0, -1]], corners
        self._besides = np.hstack([self._steps.resting, self._steps.added]) @ besides.T

    def until(self, end: float) -> None:
        """Simulate no further than the time `end` [s]."""
        count = max(3, math.ceil(end / STEP))  # an acceleration takes three steps
        step, arrival, *columns = self._steps
        self._steps = Steps(step, arrival, *(x[:count] for x in columns))
        self._besides = self._besides[:count]

    def rigid(self, body: Body) -> Array:
        """Return the wrenches of a rigid grasp."""
        return np.asarray(self._on_box(body) + self._besides)

    def oscillator(self, model: ElasticModel, body: Body, stiffness: Array) -> Oscillator:
        """Return the box on the springs, at factors `stiffness` (c,) on them."""
        cases = Cases(stiffness, np.ones_like(stiffness), np.ones_like(stiffness))
        return Oscillator(model, body, self._corners, cases, self._ends, from_support=False)

    def displacements(self, oscillator: Oscillator) -> Array:
        """Return (c, steps, 6) those of the box."""
        drive = oscillator.drive(self._steps)
        return kernel.displacements(oscillator.model.springs, drive, oscillator.rows(STEP, drive))

    def wrenches(self, oscillator: Oscillator) -> Array:
        """Return (c, steps, 6) what the cups apply, from the motion that they give the box.

        A case that topples gets the rigid wrench, which explains no rocking.
        """
        moved, rigid, body = (
            self.displacements(oscillator),
            self._on_box(oscillator.body),
            oscillator.body,
        )
        moved[~(oscillator.stable & (np.abs(moved).max(axis=(1, 2)) < _RUNAWAY))] = 0
        accelerations = np.zeros_like(moved)
        accelerations[:, 1:-1] = np.diff(moved, 2, axis=1) / STEP**2
        wrenches = rigid + accelerations @ inertia_matrix(body)
        # The box has moved under the sensor, and with it the force's lever.
        shifted = moved[..., :3] + np.cross(moved[..., 3:], body.center)
        wrenches[..., 3:] += np.cross(shifted, wrenches[..., :3])
        return np.asarray(wrenches + self._besides)

    def _on_box(self, body: Body) -> Array:
        matrix = wrench_matrix(body)
        return np.asarray(self._steps.resting @ matrix[:, :3].T + self._steps.added @ matrix.T)


class Log:
    """The readings around a motion, to be compared with predictions up to a bias and a delay.

    Args:
        times: (n,) from the motion's start [s], and `wrenches` (n, 6).
        rigid: The wrenches of `Rocked.rigid`, and `duration` [s] that of its motion.

    Attributes:
        rough_delay: [s] by which the log is late, as the rigid wrench has it.
        noise: (6,) the scale of each axis's misfit [N, N m].
    """

    def __init__(self, times: Array, wrenches: Array, rigid: Array, duration: float) -> None:
        self._keep(times, wrenches)
        # Align by the force alone, which needs neither the box's centre nor the sensor's.
        self.noise = np.repeat([self.wrenches[:, :3].std(axis=0).max() + 1e-3, np.inf], 3)
        self.rough_delay = self._rough_delay(times, rigid, duration)
        since_start = times - self.rough_delay
        used = (since_start >= -_BEFORE) & (since_start <= duration + _AFTER)
        if used.sum() < MIN_READINGS:
            raise InvalidInputError(
                f"Only {used.sum()} readings fall in or near the move; {MIN_READINGS} are needed. "
                "Are the times in seconds?",
                ErrorCode.INVALID_OPTION,
            )
        self._keep(times[used], wrenches[used])
        self.noise = axis_scales(self.misfit(rigid, self.rough_delay))

    @property
    def end(self) -> float:
        """The latest time of the motion that a reading may belong to [s]."""
        return float(self.times[-1] - self.rough_delay + _LATE)

    def sampled(self, predicted: Array, delay: float, times: Array | None = None) -> Array:
        """Return a prediction (n, 6) at `times` (n,) [s], or else at those of the readings."""
        at = ((self.times if times is None else times) - delay) / STEP
        at = np.clip(at, 0, len(predicted) - 1.001)  # so that a next step exists
        before = at.astype(np.intp)
        first, second = predicted[before], predicted[before + 1]
        return np.asarray(first + (at - before)[:, None] * (second - first))

    def misfit(self, predicted: Array, delay: float) -> Array:
        """Return (n, 6) the readings less a prediction and less the bias."""
        difference = self.wrenches - self.sampled(predicted, delay)
        return np.asarray(difference - difference.mean(axis=0))

    def aligned(self, predicted: Array) -> tuple[float, float]:
        """Return a prediction's least squared misfit, up to a constant, and its delay [s]."""
        return self._align(predicted, self.rough_delay, _LATE)

    def _rough_delay(self, times: Array, rigid: Array, duration: float) -> float:
        """Return the best delay [s] of all at which the log and the motion overlap."""
        varies = np.ptp(rigid[:, :3], axis=0).max()
        if varies <= LEAST_FORCE:
            return 0.0
        reach = (times[-1] - times[0] + duration) / 2
        middle = (times[-1] + times[0] - duration) / 2
        # Any sign or size will do here, so that a wrong sensor is found out and not misaligned.
        size = np.ptp(self.wrenches[:, :3], axis=0).max() / (varies + 1e-6)
        gains = (1, -1, size / 2, -size / 2)
        _, delay = min(self._align(gain * rigid, middle, reach) for gain in gains)
        return delay

    def _keep(self, times: Array, wrenches: Array) -> None:
        """Take these readings, averaged within slots of `_STRIDE` steps. A slot may have none."""
        slots = np.rint((times - times[0]) / (_STRIDE * STEP)).astype(np.intp)
        self._slots, first, counts = np.unique(slots, return_index=True, return_counts=True)
        self.times: Array = np.add.reduceat(times, first) / counts
        self.wrenches: Array = np.add.reduceat(wrenches, first) / counts[:, None]

    def _align(self, predicted: Array, around: float, reach: float) -> tuple[float, float]:
        """Try every delay within `reach` of `around` [s] at once, by correlation.

        With the readings y less their mean, the misfit of a model m that has the best bias is
        Σy² - 2 Σ y m + Σm² - (Σm)² / n, over the n slots that have a reading. The first term is
        left out, as no delay changes it. Each other sum is a correlation, which the FFT gives.
        """
        lags, span = math.ceil(reach / (_STRIDE * STEP)), int(self._slots[-1]) + 1
        first = round((self.times[0] - around) / STEP) - _STRIDE * lags
        steps = first + _STRIDE * np.arange(span + 2 * lags)
        model = (predicted.take(steps, axis=0, mode="clip") - predicted[0]) / self.noise
        size = fft.next_fast_len(len(steps), real=True)
        readings, filled = np.zeros((6, span)), np.zeros(span)
        readings[:, self._slots] = ((self.wrenches - self.wrenches.mean(axis=0)) / self.noise).T
        filled[self._slots] = 1
        of_readings, of_filled = fft.rfft(readings, size).conj(), fft.rfft(filled, size).conj()
        of_model, of_squares = fft.rfft(model.T, size), fft.rfft((model**2).sum(axis=1), size)
        sums = fft.irfft(of_model * of_filled, size)
        squares = fft.irfft(of_squares * of_filled - 2 * (of_model * of_readings).sum(axis=0), size)
        costs = (squares - (sums**2).sum(axis=0) / len(self._slots))[: 2 * lags + 1]
        best = int(costs.argmin())
        return float(costs[best]), float(self.times[0] - STEP * steps[best])


def axis_scales(misfit: Array) -> Array:
    """Return (6,) by how much to divide each axis of a misfit (n, 6), so that all weigh alike."""
    scales = np.sqrt((misfit**2).mean(axis=0)).reshape(2, 3)
    floors = scales.max(axis=1, keepdims=True) / _MOST_TRUST
    return np.asarray(np.maximum(np.maximum(scales, floors).ravel(), _LEAST_NOISE))
