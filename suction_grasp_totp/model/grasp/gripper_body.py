"""Where a gripper's lips are on the robot, and what the gripper itself weighs."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import ErrorCode, InvalidInputError
from ...validation import Array, finite, finite_array, triple
from .box import is_possible_inertia

_CODE = ErrorCode.INVALID_GRIPPER
# Larger numbers are millimetres, degrees and grams.
_LONGEST = 5.0  # m
_WIDEST_ANGLE = 6.3  # rad: a whole turn, however it was rounded
_HEAVIEST = 1000.0  # kg


@dataclass(frozen=True)
class Offset:
    """The lip frame in a link, as a URDF origin.

    Attributes:
        xyz: (3,) its origin [m].
        rpy: (3,) turns about the link's x, y and z axes, in that order [rad].
    """

    xyz: tuple[float, float, float] = (0.0, 0.0, 0.0)
    rpy: tuple[float, float, float] = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        rpy = triple(self.rpy, "offset.rpy", _CODE)
        if max(map(abs, rpy)) > _WIDEST_ANGLE:
            raise InvalidInputError(
                f"offset.rpy {rpy} is over a whole turn. Is it in degrees? Give radians.",
                _CODE,
                rpy,
            )
        object.__setattr__(self, "xyz", _place(self.xyz, "offset.xyz"))
        object.__setattr__(self, "rpy", rpy)

    def pose(self) -> Array:
        """Return the lip frame's pose (4, 4) in the link."""
        from scipy.spatial.transform import Rotation  # slow to import, and --help needs none of it

        pose = np.eye(4)
        pose[:3, :3], pose[:3, 3] = Rotation.from_euler("xyz", self.rpy).as_matrix(), self.xyz
        return pose


def parse_offset(value: Any) -> Offset | None:
    """Return an offset, which may be given as in a file: {"xyz": ..., "rpy": ...}."""
    if isinstance(value, Mapping) and set(value) <= {"xyz", "rpy"}:
        return Offset(**value)
    if value is not None and not isinstance(value, Offset):
        raise InvalidInputError("offset must be an Offset, with xyz and rpy.", _CODE, value)
    return value


def parse_mass_properties(mass: Any, center_of_mass: Any, inertia: Any) -> dict[str, Any]:
    """Return these three fields of a `Gripper`."""
    mass = finite(mass, "The gripper's mass", _CODE)
    if not 0 <= mass <= _HEAVIEST:
        doubt = " Is it in grams?" if mass > 0 else ""
        raise InvalidInputError(
            f"The gripper's mass must be from 0 to {_HEAVIEST:g} kg, not {mass:g}.{doubt}",
            _CODE,
            mass,
        )
    if mass and center_of_mass is None:
        raise InvalidInputError(
            "The gripper's mass needs its center_of_mass, in metres from the lips. The gripper "
            "lies behind them, so z is negative, as in [0, 0, -0.1].",
            _CODE,
            mass,
        )
    for name, value in (("center_of_mass", center_of_mass), ("inertia", inertia)):
        if value is not None and not mass:
            raise InvalidInputError(f"The gripper's {name} needs its mass, in kg.", _CODE, value)
    return {
        "mass": mass,
        "center_of_mass": _place(center_of_mass, "center_of_mass") if mass else None,
        "inertia": None if inertia is None else _inertia(inertia, mass),
    }


def _place(value: Any, name: str) -> tuple[float, float, float]:
    place = triple(value, name, _CODE)
    if math.hypot(*place) > _LONGEST:
        raise InvalidInputError(
            f"{name} {place} is over {_LONGEST:g} m. Is it in millimetres? Give metres.",
            _CODE,
            place,
        )
    return place


def _inertia(value: Any, mass: float) -> tuple[tuple[float, ...], ...]:
    name = "The gripper's inertia, [ixx, iyy, izz] or a matrix,"
    if np.iterable(value) and not any(map(np.iterable, value)):
        inertia = np.diag(finite_array(value, (3,), name, _CODE))
    else:
        inertia = finite_array(value, (3, 3), name, _CODE)
    if not is_possible_inertia(inertia) or inertia.max() > mass * _LONGEST**2:
        raise InvalidInputError(
            "No gripper has this inertia: it must be symmetric, in kg m², and no principal moment "
            "may be negative or exceed the sum of the other two.",
            _CODE,
            value,
        )
    return tuple(map(tuple, ((inertia + inertia.T) / 2).tolist()))
