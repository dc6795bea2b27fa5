"""The frequency and damping with which a load swings once the arm stands. It needs no model."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ...validation import Array

_LEAST_READINGS, _LEAST_PERIODS = 50, 2.5
_LONGEST = 20.0  # s that are looked at
_LEAST_SHARE = 0.3  # of the variance, that the swing must explain
_MOST_DAMPING = 0.3
# Noise on the first few readings alone can pass for a swing that dies at once.
_LEAST_EVIDENCE = 100.0  # the explained squares, over one reading's noise


class RingDown(NamedTuple):
    """The strongest swing: its `frequency` [Hz], and its damping as a share of the critical."""

    frequency: float
    damping_ratio: float

    def __str__(self) -> str:
        return f"{self.frequency:.4g} Hz, damping ratio {self.damping_ratio:.2g}"


def ring_down(times: Array, wrenches: Array) -> RingDown | None:
    """Fit one decaying sine to `wrenches` (n, 6) at `times` (n,) [s]. None if they show none."""
    within = times <= times[:1] + _LONGEST  # a slice, as there may be no times
    if within.sum() < _LEAST_READINGS:
        return None
    times, signal = times[within] - times[0], _clearest_mix(wrenches[within])
    trendless = signal - np.polyval(np.polyfit(times, signal, 1), times)

    def misfit(guess: Array) -> Array:
        """Given a frequency and a decay, the amplitude, phase, offset and drift are linear."""
        frequency, decay = guess
        wave = np.exp((2j * math.pi * frequency - decay) * times)
        basis = np.column_stack([wave.real, wave.imag, np.ones_like(times), times])
        return np.asarray(signal - basis @ np.linalg.lstsq(basis, signal, rcond=None)[0])

    start = [_strongest_frequency(times, trendless), 1 / times[-1]]
    found = least_squares(misfit, start, bounds=([0, 0], [np.inf, np.inf]))
    frequency, decay = found.x
    left, before = 2 * found.cost, trendless @ trendless  # sums of squares
    ratio = decay / max(math.hypot(2 * math.pi * frequency, decay), 1e-12)
    is_clear = before - left > max(_LEAST_SHARE * before, _LEAST_EVIDENCE * left / len(times))
    if not is_clear or frequency * times[-1] < _LEAST_PERIODS or ratio > _MOST_DAMPING:
        return None
    return RingDown(float(frequency), float(ratio))


def _clearest_mix(wrenches: Array) -> Array:
    """Return (n,) the mix of the axes in which the swing stands out most from their noise."""
    noise = np.diff(wrenches, 2, axis=0).std(axis=0)
    scaled = (wrenches - wrenches.mean(axis=0)) / np.maximum(noise, 1e-3 * noise.max() + 1e-12)
    _, _, directions = np.linalg.svd(scaled, full_matrices=False)
    return np.asarray(scaled @ directions[0])


def _strongest_frequency(times: Array, signal: Array) -> float:
    """Return the peak of the spectrum [Hz], for `times` that start at 0."""
    even = np.linspace(0, times[-1], len(times))
    padded = 8 * len(even)  # zeros make the frequencies finer
    spectrum = np.abs(np.fft.rfft(np.interp(even, times, signal), padded))
    return float(np.fft.rfftfreq(padded, even[1])[spectrum.argmax()])
