"""One suction cup, and how the paper's models let it give."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import ErrorCode, InvalidInputError
from ...validation import finite, positive, triple
from .elasticity import Elasticity

_CODE = ErrorCode.INVALID_GRIPPER
MAX_CUPS = 1024
# Larger numbers are millimetres.
MAX_CUP_RADIUS = 0.5  # m
MAX_CUP_OFFSET = 5.0  # m
MIN_CUP_RADIUS = 1e-5  # m
LIP_PLANE_TOLERANCE = 1e-6  # m


@dataclass(frozen=True)
class Cup:
    """One suction cup.

    Attributes:
        position: (3,) its centre in the lip frame [m]. z must be 0, and may be left out.
        radius: Of its lip [m].
        suction_force: The pull at which it lets go [N].
        elasticity: For a cup that differs from the gripper's.
    """

    position: tuple[float, float, float]
    radius: float
    suction_force: float
    elasticity: Elasticity | None = None

    def __post_init__(self) -> None:
        given: Any = self.position
        is_flat = (
            isinstance(given, (Sequence, np.ndarray)) and np.iterable(given) and len(given) == 2
        )
        position = triple((*given, 0.0) if is_flat else given, "A cup's position", _CODE)
        radius = positive(self.radius, "A cup's radius", _CODE)
        if (
            not MIN_CUP_RADIUS <= radius <= MAX_CUP_RADIUS
            or max(map(abs, position)) > MAX_CUP_OFFSET
        ):
            raise InvalidInputError(
                f"A cup of radius {radius:g} at {position} is not plausible. "
                "Is it in millimetres? Give metres.",
                _CODE,
                (position, radius),
            )
        if abs(position[2]) > LIP_PLANE_TOLERANCE:
            raise InvalidInputError(
                f"The cup at {position} is off the lip plane. Only flat grippers are modelled: "
                "put the gripper frame on the cups' lips, so that z is 0.",
                _CODE,
                position,
            )
        force = positive(self.suction_force, "A cup's suction_force", _CODE)
        object.__setattr__(self, "position", position)
        object.__setattr__(self, "radius", radius)
        object.__setattr__(self, "suction_force", force)


@dataclass(frozen=True)
class Compliance:
    """How far a cup gives along x, y and z. Only the ratios matter.

    Attributes:
        normal: (3,) while the cup is pulled clear of its stop.
        compressed: (3,) while it is bottomed out. None: it never is.
        compressed_above: The cup's fz above which it is bottomed out [N]; a pull is negative.
    """

    normal: tuple[float, float, float] = (1.0, 1.0, 1.0)
    compressed: tuple[float, float, float] | None = None
    compressed_above: float | None = None

    def __post_init__(self) -> None:
        if (self.compressed is None) != (self.compressed_above is None):
            raise InvalidInputError(
                "Give compliance `compressed` and `compressed_above` together, or neither.",
                _CODE,
                self.compressed or self.compressed_above,
            )
        for name in ("normal",) if self.compressed is None else ("normal", "compressed"):
            label = f"Compliance `{name}`"
            values = triple(getattr(self, name), label, _CODE)
            object.__setattr__(self, name, tuple(positive(v, label, _CODE) for v in values))
        if self.compressed_above is not None:
            threshold = finite(self.compressed_above, "compressed_above", _CODE)
            object.__setattr__(self, "compressed_above", threshold)
