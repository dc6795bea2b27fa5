"""The values of a gripper file: each is returned in its type, or refused by its name."""

import math
from collections.abc import Sequence
from typing import Any

from ...errors import ErrorCode, InvalidInputError
from ...validation import suggestion


def mapping(
    value: Any, name: str, keys: Sequence[str], required: Sequence[str] = ()
) -> dict[str, Any]:
    """Return a mapping that has every `required` key, and no others than `keys`."""
    known = ", ".join(keys)
    if not isinstance(value, dict):
        raise refusal(f"{name} must be a mapping with the keys {known}.", value)
    for key in value:
        if key not in keys:
            cure = suggestion(key.lower(), keys) or f" Its keys are {known}."
            raise refusal(f"{name} has an unknown key {key!r:.60}.{cure}", key)
    for key in required:
        if key not in value:
            raise refusal(f"{name} lacks the key '{key}'.", key)
    return value


def number(value: Any, name: str) -> float:
    """Return a finite number."""
    try:
        if not isinstance(value, bool) and math.isfinite(result := float(value)):
            return result
    except (TypeError, ValueError, OverflowError):
        pass
    raise refusal(
        f"{name} must be a finite number in SI units, with a decimal point and no unit after it, "
        f"not {value!r:.60}.",
        value,
    )


def numbers(value: Any, name: str) -> Any:
    """Return a number, or lists of them however they are nested."""
    if isinstance(value, list):
        return [numbers(each, name) for each in value]
    return number(value, name)


def vector(value: Any, name: str) -> tuple[float, float, float]:
    """Return three numbers."""
    if not isinstance(value, list) or len(value) != 3:
        raise refusal(f"{name} must be [x, y, z], with decimal points, not {value!r:.60}.", value)
    x, y, z = (number(component, f"each part of {name}") for component in value)
    return x, y, z


def text(value: Any, name: str) -> str:
    """Return text without the spaces around it."""
    if not isinstance(value, str):
        raise refusal(f"{name} must be text, not {value!r:.60}. Put it in quotes.", value)
    return value.strip()


def refusal(problem: str, value: object) -> InvalidInputError:
    """Build the refusal of a gripper, for the caller to raise."""
    return InvalidInputError(problem, ErrorCode.INVALID_GRIPPER, value)
