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
    within = times <= times[:1] + _LONGEST
    if within.sum() < _LEAST_READINGS:
        return None
    times, wrenches = times[within] - times[0], wrenches[within]
    # The axes' mix in which the swing stands out most from each axis's noise.
    noise = np.diff(wrenches, 2, axis=0).std(axis=0)
    scaled = (wrenches - wrenches.mean(axis=0)) / np.maximum(noise, 1e-3 * noise.max() + 1e-12)
    signal = scaled @ np.linalg.svd(scaled, full_matrices=False)[2][0]

    def misfit(guess: Array) -> Array:
        wave = np.exp((2j * math.pi * guess[0] - guess[1]) * times)
        basis = np.column_stack([wave.real, wave.imag, np.ones_like(times), times])
        return np.asarray(signal - basis @ np.linalg.lstsq(basis, signal, rcond=None)[0])

    even = np.linspace(0, times[-1], len(times))
    trendless = signal - np.polyval(np.polyfit(times, signal, 1), times)
    spectrum = np.abs(np.fft.rfft(np.interp(even, times, trendless), 8 * len(even)))
    frequencies = np.fft.rfftfreq(8 * len(even), even[1])
    start = [frequencies[spectrum.argmax()], 1 / times[-1]]
    found = least_squares(misfit, start, bounds=([0, 0], [np.inf, np.inf]))
    frequency, decay = found.x
    left, before = 2 * found.cost, trendless @ trendless
    ratio = decay / max(math.hypot(2 * math.pi * frequency, decay), 1e-12)
    is_clear = before - left > max(_LEAST_SHARE * before, _LEAST_EVIDENCE * left / len(times))
    if not is_clear or frequency * times[-1] < _LEAST_PERIODS or ratio > _MOST_DAMPING:
        return None
    return RingDown(float(frequency), float(ratio))
