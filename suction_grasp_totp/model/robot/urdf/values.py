"""Read the numbers in a URDF's attributes, or refuse them by name."""

import math
from typing import Any
from xml.etree.ElementTree import Element

from ....errors import ErrorCode, InvalidInputError

MOMENTS = ("ixx", "ixy", "ixz", "iyy", "iyz", "izz")
_MAY_BE_INFINITE = ("limit", "safety_controller")


def invalid(reason: str, value: Any) -> InvalidInputError:
    """Build the refusal of a URDF, for the caller to raise."""
    return InvalidInputError(f"Fix the URDF: {reason}.", ErrorCode.INVALID_ROBOT, value)


def numbers(
    element: Element | None, key: str, default: str | None, owner: str, count: int
) -> list[float]:
    """Return the `count` numbers of an attribute of a link or a joint, `owner`."""
    text = default if element is None else element.get(key, default)
    try:
        found = [float(word) for word in (text or "").split()]
    except ValueError:
        found = []
    is_limit = element is None or element.tag in _MAY_BE_INFINITE
    if len(found) != count or not all(
        math.isfinite(x) or (is_limit and math.isinf(x)) for x in found
    ):
        raise invalid(f"{key} of {owner!r} must be {count} number(s), not {text!r}", text)
    return found


def number(element: Element | None, key: str, default: str | None, owner: str) -> float:
    """Return the one number of an attribute."""
    return numbers(element, key, default, owner, 1)[0]


def number_or_nan(text: str | None) -> float:
    """Return a value that other tools skip if they cannot read it."""
    try:
        return float(text or "")
    except ValueError:
        return math.nan
