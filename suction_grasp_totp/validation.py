"""Turn a caller's numbers into floats and arrays, or refuse them by name."""

import math
import reprlib
from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import ErrorCode, InvalidInputError

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]


def finite(value: Any, name: str, code: ErrorCode) -> float:
    """Return `value` as a finite float."""
    try:
        number = math.nan if isinstance(value, (bool, np.bool_, str, bytes)) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise InvalidInputError(
            f"{name} must be a finite number, not {reprlib.repr(value)}.", code, value
        )
    return number


def positive(value: Any, name: str, code: ErrorCode) -> float:
    """Return `value` as a finite float above zero."""
    number = finite(value, name, code)
    if number <= 0:
        raise InvalidInputError(f"{name} must be positive, not {number:g}.", code, value)
    return number


def finite_array(value: Any, shape: tuple[int, ...], name: str, code: ErrorCode) -> Array:
    """Return `value` as a new array of finite floats that has `shape`."""
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        array = np.array(math.nan)
    if array.shape != shape or not np.isfinite(array).all():
        count = " x ".join(map(str, shape))
        raise InvalidInputError(
            f"{name} must be {count} finite numbers, not {reprlib.repr(value)}.", code, value
        )
    return array


def triple(value: Any, name: str, code: ErrorCode) -> tuple[float, float, float]:
    """Return `value` as three finite floats."""
    x, y, z = finite_array(value, (3,), name, code).tolist()
    return x, y, z


def suggestion(word: Any, known: Iterable[str]) -> str:
    """Return " Did you mean 'x'?" for the known name closest to `word`, or nothing."""
    matches = get_close_matches(str(word)[:200], list(known), n=1)
    return f" Did you mean {matches[0]!r}?" if matches else ""


def checked_range(value: Any, name: str, low: float, high: float) -> float:
    """Return an option that lies in [low, high]."""
    number = finite(value, name, ErrorCode.INVALID_OPTION)
    if not low <= number <= high:
        raise InvalidInputError(
            f"{name} must be from {low:g} to {high:g}, not {number:.10g}.",
            ErrorCode.INVALID_OPTION,
            value,
        )
    return number
