"""What the parts of ``suction-totp calibrate`` share."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from ...errors import InvalidInputError
from ...model.grasp.gripper import Gripper


@dataclass
class Findings:
    """What the logs have shown so far. `said` are warnings that were printed on the way."""

    gripper: Gripper
    fields: dict[str, Any] = field(default_factory=dict)
    lines: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    said: list[str] = field(default_factory=list)
    image: bytes | None = None


@contextmanager
def blaming(log: str) -> Iterator[None]:
    """Put the file's name before a refusal of its numbers."""
    try:
        yield
    except InvalidInputError as error:
        raise InvalidInputError(f"{log}: {error}", error.code, error.value) from None
