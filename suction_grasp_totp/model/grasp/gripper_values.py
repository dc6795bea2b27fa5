"""The values of a gripper file: each is returned in its type, or refused by its name."""

from functools import partial
from typing import Any

from ...errors import ErrorCode, InvalidInputError
from ...formats import values

mapping = partial(values.mapping, code=ErrorCode.INVALID_GRIPPER)
number = partial(values.number, code=ErrorCode.INVALID_GRIPPER)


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
