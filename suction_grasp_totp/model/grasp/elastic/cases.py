"""The samples that stand for every stiffness, speed override and box that a move must hold.

On plain springs only one number sets how the swing falls against the motion: the box's frequency
over the motion's speed, √(stiffness / mass) / override. For each value of it, the heaviest box at
the highest speed loads the cups most. So two ladders cover the worst cases: the stiffnesses at full
speed, and the overrides at the greatest stiffness. Curved springs and the pendulum effect bend that
rule a little, so an even scatter of the other combinations joins them.
"""

from __future__ import annotations

import math
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ....validation import Array, Indices
from ..box import Body, Box

_STIFFNESS_RUNG = 0.03  # the share by which neighbouring stiffnesses differ
# The first rung down from full speed. Later ones are wider, as the swing falls with the speed.
_OVERRIDE_RUNG, _WIDEST_RUNG, _LEAST_OVERRIDE = 0.015, 0.25, 0.1
_SCATTERED = 16
# Multiples of these, modulo 1, fill a cube evenly: the powers of 1 / x, where x⁴ = x + 1.
_SCATTER_STEPS = 1.2207440846 ** -np.arange(1.0, 4)


class Cases(NamedTuple):
    """Factors (c,) on the nominal stiffness, on the motion's speed and on the heaviest mass."""

    stiffness: Array
    override: Array
    mass: Array

    def take(self, which: Indices) -> Cases:
        """Return the cases at some indices."""
        return Cases._make(field[which] for field in self)


NOMINAL = Cases(np.ones(1), np.ones(1), np.ones(1))


def stiffness_cases(tolerance: float) -> Cases:
    """Return the ladder of stiffnesses within the tolerance, at full speed and mass."""
    low, high = 1 - tolerance, 1 + tolerance
    rungs = np.geomspace(low, high, 1 + math.ceil(math.log(high / low) / _STIFFNESS_RUNG))
    return Cases(rungs, np.ones_like(rungs), np.ones_like(rungs))


@lru_cache(maxsize=32)
def all_cases(tolerance: float, mass_tolerance: float) -> Cases:
    """Return the nominal case, both ladders in order of frequency, and then the scatter."""
    nominal = NOMINAL._replace(mass=np.array([1 / (1 + mass_tolerance)]))
    overrides = [1.0]
    while (last := overrides[-1]) > _LEAST_OVERRIDE:
        overrides.append(last * math.exp(-min(_OVERRIDE_RUNG / last**2, _WIDEST_RUNG)))
    slower = np.array(overrides[1:])
    ladder = Cases(np.full_like(slower, 1 + tolerance), slower, np.ones_like(slower))

    # Squares keep most of the scatter near the full speed and mass, where the load is greatest.
    # It goes down to an override of 0.7, and to 0.6 of the mass or the lightest box in range.
    u, v, w = (np.arange(1, _SCATTERED + 1)[:, None] * _SCATTER_STEPS % 1).T
    lighter = max(0.4, 2 * mass_tolerance / (1 + mass_tolerance))
    scatter = Cases(1 + tolerance * (2 * u - 1), 1 - 0.3 * v**2, 1 - lighter * w**2)
    parts = zip(nominal, stiffness_cases(tolerance), ladder, scatter, strict=True)
    return Cases._make(np.concatenate(fields) for fields in parts)


def screening_cases(tolerance: float) -> Cases:
    """Return a few of `all_cases`: the heaviest box at full speed, on three stiffnesses."""
    return Cases(1 + tolerance * np.array([0.0, -1.0, 1.0]), np.ones(3), np.ones(3))


def extreme_bodies(box: Box) -> list[Body]:
    """Return the heaviest box as given, and then at each corner of its other ranges."""
    mass, center, inertia = box.body()
    heavier = 1 + box.mass_tolerance
    offsets = product(*(sorted({-reach, reach}) for reach in box.center_range))
    given = ((0.0, 0.0, 0.0), 1.0)
    corners = dict.fromkeys([given, *product(offsets, sorted({1.0, box.inertia_factor}))])
    return [
        Body(heavier * mass, center + offset, heavier * factor * inertia)
        for offset, factor in corners
    ]
