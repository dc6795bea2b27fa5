"""The box that the gripper holds."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ...errors import ErrorCode, InvalidInputError
from ...validation import Array, finite, finite_array, positive, triple

_CODE = ErrorCode.INVALID_BOX
# No suction gripper carries a box this long; a number above it is in millimetres or centimetres.
MAX_LENGTH = 10.0  # m
MAX_MASS = 1e6  # kg


class Body(NamedTuple):
    """Mass [kg], centre of mass (3,) [m] and inertia about it (3, 3) [kg m²], gripper frame."""

    mass: float
    center: Array
    inertia: Array


@dataclass(frozen=True)
class Box:
    """A rigid box, described in the gripper frame (+z towards the box).

    Attributes:
        size: Edge lengths along the box's own axes [m].
        mass: [kg].
        center: Centre of mass [m]. None: on the z axis, half the box's depth below the cups.
        orientation: The box's axes in the gripper frame, as a quaternion (x, y, z, w).
        inertia: (3, 3) about the centre of mass, in the box's axes [kg m²]. None: uniform density.
        mass_tolerance: The true mass is within this fraction of `mass` (0.1 is ±10%).
        center_range: The true centre is within ± this of `center` on each gripper axis [m].
        inertia_factor: The true inertia per kilogram is 1 to this many times the nominal one.
    """

    size: tuple[float, float, float]
    mass: float
    center: tuple[float, float, float] | None = None
    orientation: tuple[float, float, float, float] | None = None
    inertia: tuple[tuple[float, float, float], ...] | None = None
    mass_tolerance: float = 0.0
    center_range: tuple[float, float, float] = (0.0, 0.0, 0.0)
    inertia_factor: float = 1.0

    def __post_init__(self) -> None:
        size = _lengths(self.size, "The box's size")
        if min(size) <= 0:
            raise InvalidInputError(f"The box's size must be positive, not {size}.", _CODE, size)
        center_range = _lengths(self.center_range, "The box's center_range")
        if min(center_range) < 0:
            raise InvalidInputError(
                f"The box's center_range must not be negative: {center_range}.", _CODE, center_range
            )
        checked = {
            "size": size,
            "mass": _within(positive(self.mass, "The box's mass", _CODE), "mass [kg]", 0, MAX_MASS),
            "center": None if self.center is None else _lengths(self.center, "The box's center"),
            "orientation": None if self.orientation is None else _quaternion(self.orientation),
            "inertia": None if self.inertia is None else _inertia(self.inertia),
            "mass_tolerance": _within(self.mass_tolerance, "mass_tolerance (a fraction)", 0, 1),
            "center_range": center_range,
            "inertia_factor": _within(self.inertia_factor, "inertia_factor", 1, 1000),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def with_mass(self, mass: float) -> Box:
        """Return a box of the same shape and mass distribution that weighs `mass` [kg]."""
        ratio = positive(mass, "The box's mass", _CODE) / self.mass
        inertia: Any = None if self.inertia is None else np.multiply(self.inertia, ratio)
        return replace(self, mass=mass, inertia=inertia)

    @property
    def is_uncertain(self) -> bool:
        """Whether the box stands for a range of boxes."""
        return self.mass_tolerance > 0 or any(self.center_range) or self.inertia_factor > 1

    def axes(self) -> Array:
        """Return (3, 3), whose columns are the box's axes in the gripper frame."""
        return _rotation(self.orientation) if self.orientation else np.eye(3)

    def body(self) -> Body:
        """Return the nominal mass properties in the gripper frame."""
        size = np.array(self.size)
        box_to_gripper = self.axes()
        if self.inertia is None:
            inertia = np.diag(self.mass / 12 * (size @ size - size**2))
        else:
            inertia = np.array(self.inertia)
        depth = float(np.abs(box_to_gripper[2]) @ size)
        center = self.center or (0.0, 0.0, depth / 2)
        return Body(self.mass, np.array(center), box_to_gripper @ inertia @ box_to_gripper.T)

    def corners(self) -> Array:
        """Return (8, 3) [m], taking the box to lie against the cups, around its centre of mass."""
        edges = self.axes() * self.size
        corners = np.array(list(product((-0.5, 0.5), repeat=3))) @ edges.T
        half_depth = corners[:, 2].max()
        return np.asarray(corners + np.array([*self.body().center[:2], half_depth]))


def _lengths(value: Any, name: str) -> tuple[float, float, float]:
    lengths = triple(value, name, _CODE)
    if max(map(abs, lengths)) > MAX_LENGTH:
        raise InvalidInputError(
            f"{name} {lengths} is over {MAX_LENGTH:g} m. Is it in millimetres? Give metres.",
            _CODE,
            lengths,
        )
    return lengths


def _within(value: Any, name: str, low: float, high: float) -> float:
    number = finite(value, f"The box's {name}", _CODE)
    if not low <= number < high:
        raise InvalidInputError(
            f"The box's {name} must be at least {low:g} and below {high:g}, not {number:g}.",
            _CODE,
            value,
        )
    return number


def _quaternion(value: Any) -> tuple[float, ...]:
    quaternion = finite_array(value, (4,), "The box's orientation", _CODE)
    if np.abs(quaternion).max() > 1.01 or abs(np.linalg.norm(quaternion) - 1) > 0.01:
        raise InvalidInputError(
            f"The box's orientation must be a unit quaternion (x, y, z, w), not {value}.",
            _CODE,
            value,
        )
    return tuple((quaternion / np.linalg.norm(quaternion)).tolist())


def is_possible_inertia(inertia: Array) -> bool:
    """Whether some body has this inertia (3, 3) about its centre of mass."""
    rounding = 1e-4 * np.abs(inertia).max()
    # A thin plate is on the bound `high = low + middle`, so rounded figures get 1% there.
    low, middle, high = np.linalg.eigvalsh(inertia)
    return not (
        np.abs(inertia - inertia.T).max() > rounding
        or low < -rounding
        or high > low + middle + 100 * rounding
        or high > MAX_MASS * MAX_LENGTH**2
    )


def _inertia(value: Any) -> tuple[tuple[float, ...], ...]:
    inertia = finite_array(value, (3, 3), "The box's inertia", _CODE)
    if not is_possible_inertia(inertia):
        raise InvalidInputError(
            "No body has the box's inertia: it must be symmetric, in kg m², and no principal "
            "moment may be negative or exceed the sum of the other two.",
            _CODE,
            value,
        )
    return tuple(map(tuple, ((inertia + inertia.T) / 2).tolist()))


def _rotation(quaternion: tuple[float, ...]) -> Array:
    """Return the matrix of a unit quaternion. SciPy's Rotation is too slow to import here."""
    x, y, z, w = quaternion
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    return np.asarray(np.eye(3) + 2 * w * cross + 2 * cross @ cross)
