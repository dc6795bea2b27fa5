"""How a cup stretches and shears."""

from __future__ import annotations

import reprlib
from collections.abc import Mapping, Set
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import ErrorCode, InvalidInputError
from ...validation import Array, finite, finite_array, positive

_CODE = ErrorCode.INVALID_GRIPPER
MAX_CURVE_POINTS = 32
# Rubber is at about 0.002 s. A number above this range is in milliseconds.
DAMPING_TIMES = (1e-5, 0.1)  # s
# No cup on a spring stem stretches farther than this, or than twice its diameter if that is more.
_MAX_STRETCH = 0.1  # m
# A cup's suction force would move it less than this, even at its greatest stiffness, and more than
# the least. Outside that, a stiffness is in other units.
_GIVE = (1e-7, 0.3)  # m


@dataclass(frozen=True)
class Elasticity:
    """The springs of one cup as it is mounted.

    Attributes:
        pull: (k, 2) stretch [m] and pull [N], both rising. The curve starts at the origin; its
            first slope continues into compression, and its last beyond the end.
        shear_stiffness: [N/m], or one for each stretch of `pull`, joined by straight lines.
        damping_time: Damping over stiffness [s], the stiffness being the curve's last.
        tolerance: The true stiffness is within this fraction of the given one (0.3 is ±30%).
    """

    pull: tuple[tuple[float, float], ...]
    shear_stiffness: float | tuple[float, ...]
    damping_time: float
    tolerance: float = 0.3

    def __post_init__(self) -> None:
        pull = _parse_curve(self.pull)
        checked = {
            "pull": pull,
            "shear_stiffness": _parse_shear(self.shear_stiffness, len(pull)),
            "damping_time": _parse_damping(self.damping_time),
            "tolerance": _parse_tolerance(self.tolerance),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)


def pull_curve(elasticity: Elasticity) -> tuple[Array, Array]:
    """Return the curve's stretches (k,) [m], and the slope (k,) [N/m] that leads up to each."""
    points = np.array([point for point in elasticity.pull if point[0] > 0])
    stretches, pulls = np.diff(points, axis=0, prepend=0.0).T
    return points[:, 0], pulls / stretches


def shear_curve(elasticity: Elasticity) -> tuple[Array, Array]:
    """Return stretches (k,) [m] and the shear stiffness at each (k,) [N/m]. One is a constant."""
    stiffness = np.atleast_1d(elasticity.shear_stiffness)
    return np.array(elasticity.pull)[: len(stiffness), 0], stiffness


def require_plausible(elasticity: Elasticity, radius: float, suction_force: float) -> None:
    """Refuse figures that a cup of this radius [m] and suction [N] has only in other units."""
    stretches, slopes = pull_curve(elasticity)
    if stretches[-1] > max(_MAX_STRETCH, 4 * radius):
        raise InvalidInputError(
            f"elasticity.pull stretches a cup by {stretches[-1]:g} m. Is that in millimetres? "
            "Give pairs of stretch [m] and pull [N], in that order.",
            _CODE,
            elasticity.pull,
        )
    shear = shear_curve(elasticity)[1]
    for name, stiffness, question in (
        ("pull", slopes.max(), "Give pairs of stretch in metres and pull in newtons."),
        ("shear_stiffness", shear.min(), "Is it in N/mm? Give N/m."),
        ("shear_stiffness", shear.max(), "Give N/m."),
    ):
        give = suction_force / stiffness
        if not _GIVE[0] <= give <= _GIVE[1]:
            cure = question if give > _GIVE[1] else "That is too stiff for a cup. Give SI units."
            raise InvalidInputError(
                f"elasticity.{name} makes a spring of {stiffness:g} N/m, which the cup's own "
                f"suction force would move by {give:.3g} m. {cure}",
                _CODE,
                getattr(elasticity, name),
            )


def _parse_curve(value: Any) -> tuple[tuple[float, ...], ...]:
    count = len(value) if isinstance(value, (list, tuple)) or np.ndim(value) else 0
    name = "elasticity.pull, a list of pairs such as [[0.002, 100]] (stretch [m], pull [N]),"
    points = finite_array(value, (max(count, 1), 2), name, _CODE)
    if count > MAX_CURVE_POINTS:
        raise InvalidInputError(
            f"elasticity.pull has {count} pairs; the limit is {MAX_CURVE_POINTS}. A few that "
            "follow the curve's bends are enough.",
            ErrorCode.TOO_LARGE,
            count,
        )
    lists_origin = count > 1 and not points[0].any()
    from_origin = points if lists_origin else np.vstack([[0, 0], points])
    stalls = (np.diff(from_origin, axis=0) <= 0).any(axis=1)
    if stalls.any():
        before, after = from_origin[stalls.argmax() :][:2].tolist()
        raise InvalidInputError(
            f"elasticity.pull must rise from the origin in both stretch and pull, but goes from "
            f"{before} to {after}. Count both as positive from the unloaded cup, put the pairs in "
            "order, and end the curve before the cup lets go.",
            _CODE,
            value,
        )
    return tuple(map(tuple, points.tolist()))


def _parse_shear(value: Any, count: int) -> float | tuple[float, ...]:
    name = "elasticity.shear_stiffness"
    if isinstance(value, (str, bytes, Mapping, Set)) or not np.iterable(value):
        return positive(value, name, _CODE)
    values = tuple(positive(each, name, _CODE) for each in value)
    if len(values) != count:
        raise InvalidInputError(
            f"{name} is one number, or a list of one for each of the {count} pairs of `pull`, "
            f"not {reprlib.repr(value)}.",
            _CODE,
            value,
        )
    return values


def _parse_damping(value: Any) -> float:
    time, (low, high) = finite(value, "elasticity.damping_time", _CODE), DAMPING_TIMES
    if not low <= time <= high:
        doubt = "Is it in milliseconds?" if time > high else "The box would never stop swinging."
        raise InvalidInputError(
            f"elasticity.damping_time must be from {low:g} to {high:g} s, not {time:g}. {doubt} "
            "It is damping over stiffness, about 0.002 s for rubber.",
            _CODE,
            value,
        )
    return time


def _parse_tolerance(value: Any) -> float:
    tolerance = finite(value, "elasticity.tolerance", _CODE)
    if not 0 <= tolerance <= 0.9:
        raise InvalidInputError(
            f"elasticity.tolerance must be from 0 to 0.9, not {tolerance:g}. It is a fraction: "
            "0.2 means ±20%.",
            _CODE,
            value,
        )
    return tolerance
