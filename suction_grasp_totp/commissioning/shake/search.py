"""Find the springs that explain a log.

The misfit has a narrow valley at each frequency, so a scan picks the valleys, on springs that are
damped enough to widen them, and least squares descends into the best.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ...errors import InvalidInputError
from ...model.grasp.box import Body
from ...model.grasp.elastic.oscillator import Oscillator
from ...model.grasp.gripper import cup_elasticities
from ...progress import checkpoint
from ...validation import Array
from .guess import BOX, DELAY_UNIT, Guess
from .prediction import Log, Rocked
from .springs import first_shear, first_slope

_OCTAVE = 2 ** (np.arange(-4, 4) / 8)  # factors on the stiffness, simulated together
_OCTAVES = range(-5, 6)  # about the estimate
_SHEAR_RATIOS = (1 / 16, 1 / 4, 1, 4)  # to the axial stiffness
_SCAN_DAMPING = 0.06  # the damping ratio of the slowest mode
_FREQUENCIES = (0.5, 120.0)  # Hz, of that mode
_BEND_PLACES = (0.25, 0.45, 0.7, 1.0)  # shares of the greatest pull
_BEND_RATIOS = (1 / 12, 1 / 3, 3)  # of the slope after a bend to the first
_DIFFERENCE = 2e-3  # the kernel has single precision
#: How far an unknown is expected to be from 0: wide, unless it corrects a box that is known.
_PRIORS = {"delay": math.inf, "axial_damping": 1.0, **dict.fromkeys(BOX, 0.2)}
_WIDE_PRIOR = 5.0


class Found(NamedTuple):
    """A guess, and its mean squared misfit in units of the log's `noise`."""

    cost: float
    guess: Guess


class Search:
    """Compares guesses about one box, `body`, with one log."""

    def __init__(
        self, rocked: Rocked, log: Log, body: Body, active_cups: tuple[bool, ...] | None
    ) -> None:
        self.rocked, self.log, self.body, self._active = rocked, log, body, active_cups

    def predicted(self, guess: Guess) -> Array:
        """Return a guess's wrenches; the rigid ones if it is absurd."""
        oscillator = self._oscillator(guess, np.ones(1))
        return self.rocked.wrenches(oscillator)[0] if oscillator else self.rocked.rigid(self.body)

    def misfit(self, guess: Guess) -> Array:
        """Return (n, 6), in units of the log's `noise`."""
        return self.log.misfit(self.predicted(guess), guess.delay) / self.log.noise

    def slopes(self, guess: Guess, names: Sequence[str]) -> Array:
        """Return the derivatives (6 n, names) of the misfit."""
        predicted, log = self.predicted(guess), self.log
        here, columns = log.misfit(predicted, guess.delay), []
        for name in names:
            near = guess.but(**{name: guess[name] + _DIFFERENCE})
            there = log.misfit(predicted if name == "delay" else self.predicted(near), near.delay)
            columns.append(((there - here) / log.noise).ravel() / _DIFFERENCE)
        return np.array(columns).T

    def frequency(self, guess: Guess) -> float:
        """Return the lowest at which the box rocks [Hz], or 0 if it topples."""
        oscillator = self._oscillator(guess, np.ones(1))
        return oscillator.lowest_frequency() if oscillator else 0.0

    def greatest_pull(self, guess: Guess) -> float:
        """Return how far up its curve the log takes any cup's rim [N]."""
        oscillator = self._oscillator(guess, np.ones(1))
        if oscillator is None or not oscillator.stable[0]:
            return 0.0
        moved = self.rocked.displacements(oscillator)[0, ::4]  # every fourth step will do
        cups = oscillator.model.state(moved, np.zeros_like(moved)).cup_margins[
            :, oscillator.model.cup_indices
        ]
        return float(np.nan_to_num(((1 - cups) * oscillator.model.suction).max()))

    def descended(self, guess: Guess, steps: int) -> Found:
        """Return the least-squares guess near this one."""
        names = guess.unknowns
        start, weights = np.array([guess[name] for name in names]), prior_weights(names)

        def at(shift: Array) -> Guess:
            return guess.but(**dict(zip(names, (start + shift).tolist(), strict=True)))

        checkpoint("fitting", 0.5)
        # The residuals are the misfit, and then one prior for each unknown.
        result = least_squares(
            lambda shift: np.append(self.misfit(at(shift)), weights * (start + shift)),
            np.zeros_like(start),
            lambda shift: np.vstack([self.slopes(at(shift), names), np.diag(weights)]),
            x_scale=0.3,
            ftol=1e-3,
            max_nfev=steps,
        )
        return Found(float(np.mean(result.fun[: -len(names)] ** 2)), at(result.x))

    def best_scaled(self, guess: Guess) -> Found:
        """Return the best of all axial and shear stiffnesses, for the shape of a guess's curve."""
        own = cup_elasticities(guess.base)[0]
        given = first_slope(own) / first_shear(own)
        starts = []
        for index, ratio in enumerate(_SHEAR_RATIOS):
            checkpoint("scanning", index / len(_SHEAR_RATIOS))
            axials = (octave * math.log(2) for octave in _OCTAVES)
            tried = (guess.but(axial=x, shear=x + math.log(ratio * given)) for x in axials)
            starts += _best([found for each in tried for found in self._scanned(each)], 1)
        return self._best_descent(_best(starts, 3) or [Found(0.0, guess)])

    def best_bent(self, guess: Guess) -> Found:
        """Return the best guess that has one more bend."""
        greatest, starts = max(self.greatest_pull(guess), 1e-3), []
        for place, ratio in product(_BEND_PLACES, _BEND_RATIOS):
            bent = guess.bent(place * greatest, ratio)
            # A curve that softens must start stiffer, to rock as fast as the line did.
            for octave in (0, 1) if ratio < 1 else (-0.5,):
                tried = bent.but(axial=guess["axial"] + octave * math.log(2))
                starts += _best(list(self._scanned(tried)), 1)
        return self._best_descent(_best(starts, 3) or [Found(0.0, bent)])

    def _best_descent(self, starts: Sequence[Found]) -> Found:
        (best,) = _best([self.descended(start.guess, steps=6) for start in starts], 1)
        return self.descended(best.guess, steps=20)

    def _scanned(self, guess: Guess) -> Iterator[Found]:
        """Yield the guesses of one octave of stiffness about this one, each at its best delay."""
        frequency = self.frequency(guess)
        if not _FREQUENCIES[0] < frequency < _FREQUENCIES[1]:
            return
        time = _SCAN_DAMPING / (math.pi * frequency)  # a damping ratio is π f times this
        damping = math.log(time / cup_elasticities(guess.base)[0].damping_time)
        guess = guess.but(damping=damping, axial_damping=0.0)
        oscillator = self._oscillator(guess, _OCTAVE)
        assert oscillator
        for change, predicted in zip(
            np.log(_OCTAVE), self.rocked.wrenches(oscillator), strict=True
        ):
            cost, delay = self.log.aligned(predicted)
            stiffer = {name: guess[name] + change for name in ("axial", "shear")}
            yield Found(cost, guess.but(**stiffer, delay=delay / DELAY_UNIT))

    def _oscillator(self, guess: Guess, stiffness: Array) -> Oscillator | None:
        try:
            model = guess.model(self._active)
        except InvalidInputError:
            return None
        return self.rocked.oscillator(model, guess.body(self.body), stiffness)


def prior_weights(names: Sequence[str]) -> Array:
    """Return the weights that keep an unknown from straying where the log says nothing of it."""
    return np.array([1 / _PRIORS.get(name, _WIDE_PRIOR) for name in names])


def _best(found: Sequence[Found], count: int) -> list[Found]:
    return sorted(found, key=lambda each: each.cost)[:count]
