"""The values of a scene: each is returned in its type, or refused by its name."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ...errors import ErrorCode, InvalidInputError
from ...formats import values

CODE = ErrorCode.INVALID_SCENE
#: The most shapes in one scene.
MAX_SHAPES = 10_000

mapping = partial(values.mapping, code=CODE)
number = partial(values.number, code=CODE)


def items(value: Any, name: str) -> list[Any]:
    """Return the items of a list. None has none."""
    if value is None:
        return []
    if not np.iterable(value) or isinstance(value, (str, bytes, Mapping)):
        raise refusal(f"{name} must be a list, not {value!r:.60}.", value)
    return list(value)


def label(value: Any, name: str) -> str:
    """Return the name of an obstacle, a link or a frame. A whole number counts as text."""
    text = str(value) if type(value) is int else value
    if not isinstance(text, str) or not text.strip():
        cure = " Put it in quotes." if isinstance(value, (bool, float)) else ""
        raise refusal(f"{name} must be a name, not {value!r:.60}.{cure}", value)
    return text.strip()


def require_at_most(count: int, limit: int, things: str) -> None:
    """Raise InvalidInputError if a scene has more `things` than its `limit`."""
    if count > limit:
        raise InvalidInputError(
            f"The scene has {count:,} {things}; the limit is {limit:,}. Simplify it, or leave out "
            "what the robot cannot reach.",
            ErrorCode.TOO_LARGE,
            count,
        )


def refusal(problem: str, value: object) -> InvalidInputError:
    """Build the refusal of a scene, for the caller to raise."""
    return InvalidInputError(problem, CODE, value)
