"""Turn a caller's numbers into floats and arrays, or refuse them by name."""

import math
import reprlib
from collections.abc import Iterable, Mapping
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


def per_segment(value: Any, name: str, segments: int | None, low: float, high: float) -> Array:
    """Return an option that is one number (1,), or one for each of a path's `segments`.

    Each lies in [low, high]. `segments` is None where the path is not known.
    """
    is_list = np.iterable(value) and not isinstance(value, (str, bytes, Mapping))
    values = list(value) if is_list else [value]
    if len(values) not in (1, segments):
        wanted = f"or one for each of the path's {segments} segments"
        if segments is None:
            wanted = "as the segments of this trajectory's path are not known"
        raise InvalidInputError(
            f"{name} has {len(values)} numbers. Give one, {wanted}.",
            ErrorCode.INVALID_OPTION,
            value,
        )
    # Infinity leaves a segment free, where that is in range.
    return np.array(
        [
            high
            if isinstance(x, (float, np.floating)) and x == high
            else parse_range(x, name, low, high)
            for x in values
        ]
    )


def parse_flag(value: Any, name: str) -> bool:
    """Return an option that is True or False."""
    if not isinstance(value, (bool, np.bool_)):
        raise InvalidInputError(f"{name} is True or False.", ErrorCode.INVALID_OPTION, value)
    return bool(value)


def triple(value: Any, name: str, code: ErrorCode) -> tuple[float, float, float]:
    """Return `value` as three finite floats."""
    x, y, z = finite_array(value, (3,), name, code).tolist()
    return x, y, z


def suggestion(word: Any, known: Iterable[str]) -> str:
    """Return " Did you mean 'x'?" for the known name closest to `word`, or nothing."""
    matches = get_close_matches(str(word)[:200], list(known), n=1)
    return f" Did you mean {matches[0]!r}?" if matches else ""


def parse_range(value: Any, name: str, low: float, high: float) -> float:
    """Return an option that lies in [low, high]."""
    number = finite(value, name, ErrorCode.INVALID_OPTION)
    if not low <= number <= high:
        raise InvalidInputError(
            f"{name} must be from {low:g} to {high:g}, not {number:.10g}.",
            ErrorCode.INVALID_OPTION,
            value,
        )
    return number
