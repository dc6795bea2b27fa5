"""From the figures that a data sheet prints to a cup's radius, suction force and friction.

The model's suction force is the pull at which a cup lets go, and its friction is the shear that the
unloaded cup holds over that same force. Taken together so, they give back both printed forces.
"""

import math
import re
from typing import Any, NamedTuple

from ...errors import ErrorCode
from ...validation import positive
from .gripper_values import number, refusal

ATMOSPHERE = 101_325.0  # Pa
SIZE_KEYS = ("radius", "diameter")
FORCE_KEYS = ("suction_force", "pull_off_force", "effective_diameter")
FIGURE_KEYS = (*SIZE_KEYS, *FORCE_KEYS, "vacuum", "rated_vacuum", "shear_force")

_PASCALS = {
    "pa": 1.0,
    "hpa": 100.0,
    "kpa": 1e3,
    "mpa": 1e6,
    "mbar": 100.0,
    "bar": 1e5,
    "inhg": 3386.39,
    "mmhg": 133.322,
    "psi": 6894.76,
}
# The sign may be the typeset minus that is pasted from a data sheet.
_WITH_UNIT = re.compile(r"\s*[-+\u2212]?\s*(?P<size>\d*\.?\d+)\s*(?P<unit>[a-zA-Z]+)\s*")
# A bare number below this is in kPa, bar or mbar.
_LEAST_VACUUM = 1100.0  # Pa
# From here on, a friction is likely to be a maker's shear over the theoretical suction.
_MAKERS_FRICTION = 0.7


class CupSpec(NamedTuple):
    """A cup's radius [m], its suction force [N], and its friction if it has a shear force."""

    radius: float
    suction_force: float
    friction: float | None


def cup_figures(given: dict[str, Any], friction: float | None) -> CupSpec:
    """Derive a cup's figures from `given`, which has one of `SIZE_KEYS` and one of `FORCE_KEYS`.

    `friction` is the gripper's, if it states one.
    """

    def figure(key: str) -> float:
        return positive(number(given[key], key), key, ErrorCode.INVALID_GRIPPER)

    if not any(key in given for key in SIZE_KEYS):
        raise refusal("has no radius. Give it one, or give gripper.cup_diameter.", "radius")
    radius = figure("radius") if "radius" in given else figure("diameter") / 2
    share = _share_of_rating(given)
    if "effective_diameter" in given:
        force = _pressing_force(given, figure("effective_diameter"), radius)
    elif stated := next((key for key in FORCE_KEYS if key in given), None):
        force = share * figure(stated)
    else:
        raise refusal(
            "has no suction_force. Give that or the data sheet's pull_off_force, or else vacuum "
            "and effective_diameter. The lip's diameter will not do: on bellows it overstates the "
            "force up to three times.",
            "suction_force",
        )
    if "shear_force" in given:
        if friction is not None:
            raise refusal("has both friction and shear_force. Keep one.", "shear_force")
        return CupSpec(radius, force, share * figure("shear_force") / force)
    if friction is not None and friction >= _MAKERS_FRICTION and "pull_off_force" in given:
        raise refusal(
            f"has a pull_off_force and a friction of {friction:g}. Such a figure from a data sheet "
            "goes with its smaller suction force, and would overstate the shear that the cup "
            "holds. Give the printed or measured shear_force in place of friction.",
            friction,
        )
    return CupSpec(radius, force, None)


def pascals(value: Any, name: str) -> float:
    """Return how far below the atmosphere a vacuum is [Pa]. It may have a unit, and either sign."""
    written = _WITH_UNIT.fullmatch(str(value))
    if written and written["unit"].lower() in _PASCALS:
        depth = float(written["size"]) * _PASCALS[written["unit"].lower()]
    else:
        try:
            depth = abs(float(value))
        except (TypeError, ValueError, OverflowError):
            depth = math.nan
    if not _LEAST_VACUUM <= depth <= ATMOSPHERE:
        raise refusal(
            f"{name} must be 1.1 to 101 kPa below the atmosphere, not {value!r:.60}. Write it with "
            "a unit, as in -60 kPa, -0.6 bar, -600 mbar or 18 inHg, or in pascals.",
            value,
        )
    return depth


def _share_of_rating(given: dict[str, Any]) -> float:
    """Return the share of its printed forces that a cup has at the cell's vacuum."""
    prints_force = "suction_force" in given or "pull_off_force" in given
    if "rated_vacuum" not in given:
        if "vacuum" in given and prints_force:
            raise refusal(
                "has a vacuum and a force. Add rated_vacuum, at which the data sheet gives that "
                "force, or leave vacuum out if the force is for your own.",
                "rated_vacuum",
            )
        return 1.0
    if "vacuum" not in given:
        raise refusal("has a rated_vacuum, so it needs the cell's own vacuum.", "vacuum")
    # Rubber gives way, so a deeper vacuum need not add force in proportion.
    return min(
        1.0, pascals(given["vacuum"], "vacuum") / pascals(given["rated_vacuum"], "rated_vacuum")
    )


def _pressing_force(given: dict[str, Any], effective_diameter: float, radius: float) -> float:
    if "vacuum" not in given:
        raise refusal("has an effective_diameter, so it needs a vacuum, as in -60 kPa.", "vacuum")
    if effective_diameter > 2 * radius:
        raise refusal(
            f"has an effective_diameter of {effective_diameter:g} m, which is more than its lip's "
            f"{2 * radius:g} m. Give both in metres.",
            effective_diameter,
        )
    return pascals(given["vacuum"], "vacuum") * math.pi * effective_diameter**2 / 4
