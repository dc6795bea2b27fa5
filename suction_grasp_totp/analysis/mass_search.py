"""Find the heaviest mass that passes a test, as a figure that can be printed and typed back."""

import math
from collections.abc import Callable

#: The search gives up outside these [kg].
LIGHTEST, HEAVIEST = 1e-3, 1e5
# Masses of three digits are numbered: 1.00 kg is 0, 9.99 kg is 899 and 10.0 kg is 900.
_PER_DECADE = 900


def heaviest_passing(passes: Callable[[float], bool], below: float) -> float:
    """Return the heaviest mass of three digits that `passes` [kg], or 0 if none does.

    The search goes down from `below` in growing steps, and then halves the last one.
    """
    lightest = _number(LIGHTEST)
    failing, step = _number(min(max(below, LIGHTEST), HEAVIEST)) + 1, 1
    while not passes(_mass(passing := max(failing - step, lightest))):
        if passing == lightest:
            return 0.0
        failing, step = passing, 3 * step
    while failing - passing > 1:
        middle = (passing + failing) // 2
        passing, failing = (middle, failing) if passes(_mass(middle)) else (passing, middle)
    return _mass(passing)


def _number(mass: float) -> int:
    decade = math.floor(math.log10(mass))
    return decade * _PER_DECADE + math.floor(100 * mass / 10**decade + 1e-9) - 100


def _mass(number: int) -> float:
    decade, digits = divmod(number, _PER_DECADE)
    return float(f"{100 + digits}e{decade - 2}")
