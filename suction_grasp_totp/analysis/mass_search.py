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
    failing = _number(min(max(below, LIGHTEST), HEAVIEST)) + 1
    step = 1
    while True:
        passing = max(failing - step, lightest)
        if passes(_mass(passing)):
            break
        if passing == lightest:
            return 0.0
        failing, step = passing, 3 * step
    while failing - passing > 1:
        middle = (passing + failing) // 2
        if passes(_mass(middle)):
            passing = middle
        else:
            failing = middle
    return _mass(passing)


def _number(mass: float) -> int:
    """Return the number of a mass [kg], rounded down; 1e-9 keeps 1.15 from becoming 1.14."""
    decade = math.floor(math.log10(mass))
    return decade * _PER_DECADE + math.floor(100 * mass / 10**decade + 1e-9) - 100


def _mass(number: int) -> float:
    """Return the mass [kg] of a number, as the very float that its printed digits give."""
    decade, digits = divmod(number, _PER_DECADE)
    return float(f"{100 + digits}e{decade - 2}")
