"""Parse a caller's waypoints. An InvalidInputError names the point and the joint at fault."""

import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import ErrorCode, InvalidInputError
from ..validation import Array

MAX_WAYPOINTS = 100_000
_CODE = ErrorCode.INVALID_PATH


def parse_names(joint_names: Any) -> tuple[str, ...]:
    """Return the joint names, or raise InvalidInputError unless they are distinct strings."""
    names = tuple(joint_names) if np.iterable(joint_names) else ()
    if (
        isinstance(joint_names, (str, set, frozenset))
        or not names
        or not all(isinstance(n, str) for n in names)
    ):
        raise InvalidInputError(
            f"The path needs a list of joint names, not {reprlib.repr(joint_names)}.",
            _CODE,
            joint_names,
        )
    seen: set[str] = set()
    for name in names:
        if name in seen:
            raise InvalidInputError(f"The path names {name} twice. Keep one column.", _CODE, name)
        seen.add(name)
    return tuple(map(str, names))


def parse_points(waypoints: Any, names: Sequence[str]) -> Array:
    """Return a new (points, joints) array of finite positions."""
    try:
        count = len(waypoints)
    except TypeError:
        count = 0
    if count == 0:
        raise InvalidInputError("The path needs a list of at least one point.", _CODE, waypoints)
    if count > MAX_WAYPOINTS:
        raise InvalidInputError(
            f"The path has {count} points; the limit is {MAX_WAYPOINTS}. Thin it or split it.",
            ErrorCode.TOO_LARGE,
            count,
        )
    try:
        points = np.array(np.ma.filled(waypoints, np.nan) if np.ma.isMA(waypoints) else waypoints)
        points = np.empty(0) if np.iscomplexobj(points) else points.astype(float)
    except (TypeError, ValueError, OverflowError):
        points = np.empty(0)
    if points.shape != (count, len(names)) or not np.isfinite(points).all():
        for index, point in enumerate(waypoints):
            _validate_point(index, point, names)
        raise InvalidInputError("The path must be a list of lists of numbers.", _CODE, waypoints)
    return points


def _validate_point(index: int, point: Any, names: Sequence[str]) -> None:
    values = list(point) if np.iterable(point) else [point]
    if len(values) != len(names) or not np.iterable(point) or isinstance(point, Mapping):
        raise InvalidInputError(
            f"Point {index} of the path has {len(values)} position(s), and there are {len(names)} "
            "joint names. Give each point as a list with one position a joint.",
            _CODE,
            point,
        )
    for name, value in zip(names, values, strict=True):
        try:
            is_number = (
                np.ndim(value) == 0 and not np.iscomplexobj(value) and np.isfinite(float(value))
            )
        except (TypeError, ValueError, OverflowError):
            is_number = False
        if not is_number:
            raise InvalidInputError(
                f"Point {index} of the path has {value!s:.40} for {name}; give a finite number.",
                _CODE,
                value,
            )


def unwrapped(angles: Array) -> Array:
    """Return `angles` (n,) [rad] shifted by whole turns so that each step is the shortest."""
    turns = np.concatenate([[0.0], np.cumsum(np.rint(np.diff(angles) / (2 * np.pi)))])
    result = angles - 2 * np.pi * turns
    # A joint that only changed by whole turns has not moved, whatever the rounding.
    still = np.abs(result - result[0]).max() <= 4 * np.spacing(np.abs(angles).max())
    return np.full_like(angles, angles[0]) if still and turns.any() else result
