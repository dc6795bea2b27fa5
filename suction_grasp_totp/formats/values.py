"""The values of a parsed YAML file: each is returned in its type, or refused by its name."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ..errors import ErrorCode, InvalidInputError
from ..validation import suggestion


def mapping(
    value: Any, name: str, keys: Sequence[str], required: Sequence[str] = (), *, code: ErrorCode
) -> dict[str, Any]:
    """Return a mapping that has every `required` key, and no others than `keys`."""
    known = ", ".join(keys)
    if not isinstance(value, Mapping):
        raise InvalidInputError(f"{name} must be a mapping with the keys {known}.", code, value)
    for key in value:
        if key not in keys:
            cure = suggestion(str(key).lower(), keys) or f" Its keys are {known}."
            raise InvalidInputError(f"{name} has an unknown key {key!r:.60}.{cure}", code, key)
    for key in required:
        if key not in value:
            raise InvalidInputError(f"{name} lacks the key '{key}'.", code, key)
    return dict(value)


def number(value: Any, name: str, *, code: ErrorCode) -> float:
    """Return a finite number, which may have been written in quotes."""
    try:
        if not isinstance(value, bool) and math.isfinite(result := float(value)):
            return result
    except (TypeError, ValueError, OverflowError):
        pass
    raise InvalidInputError(
        f"{name} must be a finite number in SI units, with a decimal point and no unit after it, "
        f"not {value!r:.60}.",
        code,
        value,
    )
