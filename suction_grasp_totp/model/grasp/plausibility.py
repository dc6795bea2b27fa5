"""Refuse a grasp that cannot exist, and warn of one that is unlikely.

This is asked when a gripper is put to work, not when it is read, so that any stored file opens.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ...errors import ErrorCode, InvalidInputError
from ...validation import Array, Mask
from .box import Box
from .data_sheet import ATMOSPHERE
from .gripper import Gripper

#: The least safety factor at which each rigid model lost at most 1 box in 200 on firm cups in the
#: simulated rig (docs/evidence.md). They need it because they do not see the box rock.
RIGID_RESERVE = {"linear": 2.0, "adjusted": 1.25}
# A figure may pass a bound by this share through rounding, or the weather.
_ROUNDING = 0.02
# Rubber on clean glass reaches about the first.
_HIGH_FRICTION, _IMPOSSIBLE_FRICTION = 1.5, 4.0
# Soft lips can be squeezed together by this share of their radii.
_SQUEEZE = 0.1
_LEAD, _OSMIUM = 11_400.0, 22_600.0  # kg/m³
_LONG_BOX = 3.5  # m: longer than a sheet of board
# A box's pose comes from a camera or a planning scene.
_POSE_ERROR, _FLAT = 0.002, math.cos(math.radians(10))  # m, and the cosine of a tilt
_TURNS = np.radians(np.arange(0, 180, 1.0))


@lru_cache(maxsize=32)
def review_gripper(gripper: Gripper) -> tuple[str, ...]:
    """Refuse a gripper that cannot exist, and return warnings about its figures."""
    for index, cup in enumerate(gripper.cups):
        most = ATMOSPHERE * math.pi * cup.radius**2
        if cup.suction_force > (1 + _ROUNDING) * most:
            raise InvalidInputError(
                f"Cup {index} has a suction_force of {cup.suction_force:g} N, but the atmosphere "
                f"presses on a lip of radius {cup.radius:g} m with {most:.3g} N at most. Give the "
                "force of one cup, in newtons, and its radius in metres.",
                ErrorCode.INVALID_GRIPPER,
                cup.suction_force,
            )
    return (*_friction_warnings(gripper.friction), *_overlap_warnings(gripper))


def reserve_warnings(gripper: Gripper) -> Iterator[str]:
    """Warn if a rigid model has less reserve than a rocking box has been seen to need."""
    needed = RIGID_RESERVE.get(str(gripper.load_model), 1.0)
    if gripper.safety_factor < needed:
        yield (
            f"The {gripper.load_model} model does not see the box rock on its cups, and in "
            f"simulation it dropped boxes below a safety factor of {needed:g}; this gripper has "
            f"{gripper.safety_factor:g}. Give the gripper an `elasticity`, or raise safety_factor "
            f"to {needed:g}, and further for soft cups."
        )


def mass_warnings(box: Box) -> Iterator[str]:
    """Warn of a box that is too dense for its mass to be in kilograms."""
    if box.mass > _LEAD * math.prod(box.size):
        yield (
            f"A box of size {box.size} m that weighs {box.mass:g} kg is denser than lead. Is the "
            "mass in grams? Give kilograms."
        )


def require_possible_mass(box: Box) -> None:
    """Refuse a box that is denser than any material."""
    if box.mass > _OSMIUM * math.prod(box.size):
        raise InvalidInputError(next(mass_warnings(box)), ErrorCode.INVALID_BOX, box.mass)


def review_fit(gripper: Gripper, box: Box, active: Mask) -> Iterator[str]:
    """Refuse a box that the `active` (cups,) cups cannot be holding; warn of an unlikely one."""
    center, axes, size = box.body().center, box.axes(), np.array(box.size)
    if center[2] < -_POSE_ERROR:
        raise InvalidInputError(
            f"The box's center has z = {center[2]:.4g} m, which is behind the cups' lip plane, "
            f"inside the gripper. +z of {gripper.frame} must point from the cups into the box: "
            "correct the center, or the frame.",
            ErrorCode.INVALID_BOX,
            tuple(center.tolist()),
        )
    if max(size) > _LONG_BOX:
        yield f"The box's size {box.size} is over {_LONG_BOX:g} m. Check that it is in metres."
    depth = np.abs(axes[2]) @ size
    if center[2] > depth + _POSE_ERROR:
        yield (
            f"The box's center is {center[2]:.3g} m from the cups, but the box is only "
            f"{depth:.3g} m deep. Give it in metres from the lip plane, where {gripper.frame} "
            "must be."
        )
    facing = int(np.abs(axes[2]).argmax())
    if abs(axes[2, facing]) < _FLAT:
        yield "No face of the box lies flat on the cups. Check its orientation, (x, y, z, w)."
        return
    cups = np.array([(*cup.position[:2], cup.radius) for cup in gripper.cups])[active]
    edges = np.delete(np.arange(3), facing)
    yield from _face_warnings(cups, center[:2], axes[:2, edges], size[edges])


def _face_warnings(cups: Array, center: Array, directions: Array, face: Array) -> Iterator[str]:
    """Judge cups (n, 3: x, y, radius) on a `face` (2,) whose edges run along `directions`' columns.

    Where the face lies is not known, as the centre of mass need not be in its middle.
    """
    spread = _extents(cups, directions)
    if (spread <= face + _POSE_ERROR).all():
        if (_extents(np.vstack([cups, [*center, 0.0]]), directions) > face + _POSE_ERROR).any():
            yield (
                f"No box of this size has both the active cups on its face and its center at x, y "
                f"= {center[0]:.3g}, {center[1]:.3g} m. Give the center in the gripper frame."
            )
        return
    problem = (
        f"The active cups spread over {spread[0]:.3g} x {spread[1]:.3g} m, and the box's face is "
        f"{face[0]:.3g} x {face[1]:.3g} m. A cup that is not wholly on the box holds nothing: "
        "switch it off with active_cups, or correct the box's size or orientation."
    )
    centers = cups * [1, 1, 0]  # circles of no radius
    widths = _extents(centers, np.array([np.cos(_TURNS), np.sin(_TURNS)]))
    across = np.roll(widths, len(_TURNS) // 2)  # a quarter turn on
    if not ((widths <= face[0] + _POSE_ERROR) & (across <= face[1] + _POSE_ERROR)).any():
        # However the box is turned, the middle of some cup is off it.
        raise InvalidInputError(problem, ErrorCode.INVALID_BOX, tuple(face.tolist()))
    yield problem


def _extents(circles: Array, directions: Array) -> Array:
    """Return (k,) how far circles (n, 3: x, y, radius) spread along `directions` (2, k)."""
    along, radii = circles[:, :2] @ directions, circles[:, 2:]
    return np.asarray((along + radii).max(axis=0) - (along - radii).min(axis=0))


def _friction_warnings(friction: float) -> Iterator[str]:
    cure = "It is a ratio of forces, not a percentage: rubber on cardboard has about 0.5."
    if friction > _IMPOSSIBLE_FRICTION:
        raise InvalidInputError(
            f"No cup has a friction of {friction:g}. {cure}", ErrorCode.INVALID_GRIPPER, friction
        )
    if friction > _HIGH_FRICTION:
        yield f"A friction of {friction:g} is unlikely. {cure}"


def _overlap_warnings(gripper: Gripper) -> Iterator[str]:
    places = np.array([cup.position[:2] for cup in gripper.cups])
    radii = np.array([cup.radius for cup in gripper.cups])
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    overlaps = np.triu(1 - distances / (radii[:, None] + radii), 1)
    first, second = np.unravel_index(overlaps.argmax(), overlaps.shape)
    problem = (
        f"Cups {first} and {second} overlap: they are {distances[first, second]:.3g} m apart, with "
        f"radii of {radii[first]:g} and {radii[second]:g} m. Is a radius the diameter? Correct it, "
        "or their positions."
    )
    if overlaps.max() > _SQUEEZE:
        raise InvalidInputError(problem, ErrorCode.INVALID_GRIPPER, (int(first), int(second)))
    if overlaps.max() > _ROUNDING:
        yield problem
