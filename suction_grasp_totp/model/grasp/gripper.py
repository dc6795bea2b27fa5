"""A flat array of suction cups."""

from __future__ import annotations

import os
import reprlib
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...errors import ErrorCode, InvalidInputError
from ...formats.locations import resolve
from ...formats.yaml_file import read_yaml
from ...validation import Array, finite, positive, suggestion
from ..scene.shape import Shape
from .box import Body
from .cup import MAX_CUPS, Compliance, Cup
from .elastic.model import ElasticModel
from .elasticity import Elasticity, require_plausible
from .gripper_body import Offset, parse_mass_properties, parse_offset
from .gripper_keys import gripper_fields
from .gripper_shape import BodyPart, DerivedBody, derived_shape, parse_body
from .model import GraspModel, GraspState
from .rigid.model import RigidModel

_CODE = ErrorCode.INVALID_GRIPPER
LOAD_MODELS = ("adjusted", "linear", "elastic")


@dataclass(frozen=True)
class Gripper:
    """A gripper and how it is to be judged.

    Cups, boxes and wrenches are in the gripper frame, or lip frame: on the cups' lip plane, with +z
    towards the box.

    Attributes:
        frame: The URDF link that carries the gripper. With no `offset`, it is the lip frame.
        cups: In the order of every per-cup array.
        friction: Coulomb coefficient between cup and box.
        compliance: Shared by all cups.
        safety_factor: Under the rigid models, a trajectory must be able to carry this many times
            the box's mass. Under the elastic one, it must hold with the suction divided by this.
        load_model: "elastic", or the rigid "adjusted" or "linear". None: elastic if there is an
            `elasticity`, or else adjusted if `compliance.compressed` is given.
        elasticity: Of each cup that has none of its own.
        offset: The lip frame in `frame`.
        mass: Of the gripper, where the URDF lacks it [kg].
        center_of_mass: (3,) in the lip frame [m]. Needed with a mass.
        inertia: (3, 3) or its diagonal, about that centre on the lip frame's axes [kg m²]. None: a
            point mass.
        shape: The gripper's body in the lip frame, for collision checks: one mapping or a list of
            them, each with the arguments of an `Obstacle` but no name or frame. None: a body is
            derived from the cups and the `offset`.
    """

    frame: str
    cups: tuple[Cup, ...]
    friction: float
    compliance: Compliance = field(default_factory=Compliance)
    safety_factor: float = 1.5
    load_model: str | None = None
    elasticity: Elasticity | None = None
    offset: Offset | None = None
    mass: float = 0.0
    center_of_mass: tuple[float, float, float] | None = None
    inertia: tuple[tuple[float, float, float], ...] | None = None
    shape: tuple[BodyPart, ...] | DerivedBody | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.frame, str) or not self.frame:
            raise InvalidInputError("The gripper's frame must name a URDF link.", _CODE, self.frame)
        if not isinstance(self.compliance, Compliance):
            raise InvalidInputError("compliance must be a Compliance.", _CODE, self.compliance)
        safety_factor = finite(self.safety_factor, "safety_factor", _CODE)
        if safety_factor < 1:
            raise InvalidInputError(
                f"safety_factor must be at least 1, not {safety_factor:g}.", _CODE, safety_factor
            )
        object.__setattr__(self, "cups", _parse_cups(self.cups))
        _require_elasticities(self)
        object.__setattr__(self, "friction", positive(self.friction, "friction", _CODE))
        object.__setattr__(self, "safety_factor", safety_factor)
        object.__setattr__(self, "load_model", _parse_model(self))
        object.__setattr__(self, "offset", parse_offset(self.offset))
        object.__setattr__(self, "shape", parse_body(self.shape))
        body = parse_mass_properties(self.mass, self.center_of_mass, self.inertia)
        for name, value in body.items():
            object.__setattr__(self, name, value)

    @classmethod
    def from_yaml(cls, path: str | os.PathLike[str]) -> Gripper:
        """Read a gripper file (docs/gripper.md)."""
        document = read_yaml(path)
        try:
            return cls(**gripper_fields(document, resolve(path).parent))
        except InvalidInputError as error:
            raise InvalidInputError(f"{path}: {error}", error.code, error.value) from None

    def assess(self, wrench: ArrayLike, active_cups: ArrayLike | None = None) -> GraspState:
        """Share a wrench among the cups and give every margin.

        Args:
            wrench: What the cups apply to the box, [fx, fy, fz, mx, my, mz] in the gripper frame
                [N, N m], shape (6,) or (n, 6).
            active_cups: One boolean a cup. None: all are on.

        Returns:
            The `GraspState` under this steady load, with no safety factor.
        """
        try:
            wrenches = np.asarray(wrench, dtype=float)
        except (TypeError, ValueError):
            wrenches = np.empty(0)
        if (
            wrenches.ndim not in (1, 2)
            or wrenches.shape[-1] != 6
            or not np.isfinite(wrenches).all()
        ):
            raise InvalidInputError(
                "A wrench is six finite numbers [fx, fy, fz, mx, my, mz], of shape (6,) or "
                f"(n, 6), not {reprlib.repr(wrench)}.",
                ErrorCode.INVALID_OPTION,
                wrench,
            )
        return self.model(active_cups).assess(wrenches)

    def model(self, active_cups: ArrayLike | None = None) -> GraspModel:
        """Return the equations for one set of active cups. Internal to this package."""
        if self.load_model == "elastic":
            return _elastic_model(self, _parse_mask(active_cups, len(self.cups)))
        return rigid_model(self, active_cups)


def require_gripper(gripper: Gripper) -> None:
    """Refuse anything else, such as the name of a gripper file."""
    if not isinstance(gripper, Gripper):
        raise InvalidInputError(
            "gripper must be a Gripper. Read a file with Gripper.from_yaml.", _CODE, gripper
        )


def rigid_model(gripper: Gripper, active_cups: ArrayLike | None) -> RigidModel:
    """Return the paper's equations for a gripper: the linear ones unless its model is adjusted."""
    return _rigid_model(gripper, _parse_mask(active_cups, len(gripper.cups)))


def cup_elasticities(gripper: Gripper) -> list[Elasticity]:
    """Return each cup's elasticity, or nothing if the gripper has none."""
    return [own for cup in gripper.cups if (own := cup.elasticity or gripper.elasticity)]


def lip_pose(gripper: Gripper) -> Array:
    """Return the lip frame's pose (4, 4) in `gripper.frame`."""
    return np.eye(4) if gripper.offset is None else gripper.offset.pose()


def own_body(gripper: Gripper) -> Body:
    """Return the gripper's own mass properties in the lip frame: zeros where it gives none."""
    inertia = np.array(gripper.inertia) if gripper.inertia else np.zeros((3, 3))
    return Body(gripper.mass, np.array(gripper.center_of_mass or (0.0, 0.0, 0.0)), inertia)


def gripper_shapes(gripper: Gripper) -> tuple[Shape, ...]:
    """Return the gripper's body in the lip frame: its `shape`, or else one that is derived."""
    if isinstance(gripper.shape, tuple):
        return tuple(part.shape for part in gripper.shape)
    return (derived_shape(gripper.cups, gripper.shape or DerivedBody.behind(gripper.offset)),)


def has_derived_body(gripper: Gripper) -> bool:
    """Return whether `gripper_shapes` derives the body, because the gripper gives no `shape`."""
    return not isinstance(gripper.shape, tuple)


def _hardware(gripper: Gripper, active: tuple[bool, ...]) -> dict[str, Any]:
    return {
        "positions": np.array([cup.position[:2] for cup in gripper.cups]),
        "radii": np.array([cup.radius for cup in gripper.cups]),
        "suction": np.array([cup.suction_force for cup in gripper.cups]),
        "active": np.array(active),
        "friction": gripper.friction,
    }


@lru_cache(maxsize=32)
def _elastic_model(gripper: Gripper, active: tuple[bool, ...]) -> ElasticModel:
    return ElasticModel(**_hardware(gripper, active), elasticities=cup_elasticities(gripper))


@lru_cache(maxsize=32)
def _rigid_model(gripper: Gripper, active: tuple[bool, ...]) -> RigidModel:
    compliance = gripper.compliance
    adjusted = gripper.load_model == "adjusted"
    return RigidModel(
        **_hardware(gripper, active),
        normal=compliance.normal,
        compressed=compliance.compressed if adjusted else None,
        compressed_above=compliance.compressed_above,
    )


def _parse_cups(value: Any) -> tuple[Cup, ...]:
    cups = tuple(value) if np.iterable(value) else ()
    if not cups or not all(isinstance(cup, Cup) for cup in cups):
        raise InvalidInputError("A gripper needs a list of at least one Cup.", _CODE, value)
    if len(cups) > MAX_CUPS:
        raise InvalidInputError(
            f"The gripper has {len(cups)} cups; the limit is {MAX_CUPS}.",
            ErrorCode.TOO_LARGE,
            len(cups),
        )
    first_at: dict[tuple[float, ...], int] = {}
    for index, cup in enumerate(cups):
        # A pasted line would count its suction twice.
        if first_at.setdefault(cup.position[:2], index) != index:
            raise InvalidInputError(
                f"Cups {first_at[cup.position[:2]]} and {index} are both at {cup.position}. "
                "Remove or move one.",
                _CODE,
                cup.position,
            )
    return cups


def _require_elasticities(gripper: Gripper) -> None:
    given = [gripper.elasticity, *(cup.elasticity for cup in gripper.cups)]
    for elasticity in given:
        if elasticity is not None and not isinstance(elasticity, Elasticity):
            raise InvalidInputError("elasticity must be an Elasticity.", _CODE, elasticity)
    if not any(given):
        return
    for index, cup in enumerate(gripper.cups):
        if (elasticity := cup.elasticity or gripper.elasticity) is None:
            raise InvalidInputError(
                f"Cup {index} has no elasticity, while other cups do. Give it one, or give the "
                "gripper one for all cups that have none.",
                _CODE,
                index,
            )
        try:
            require_plausible(elasticity, cup.radius, cup.suction_force)
        except InvalidInputError as error:
            raise InvalidInputError(f"Cup {index}: {error}", error.code, error.value) from None


def _parse_model(gripper: Gripper) -> str:
    name, compliance, is_elastic = gripper.load_model, gripper.compliance, cup_elasticities(gripper)
    if name is None and is_elastic:
        return "elastic"
    if name is None:
        return "linear" if compliance.compressed is None else "adjusted"
    if name not in LOAD_MODELS:
        raise InvalidInputError(
            f"load_model is 'elastic', 'adjusted' or 'linear', not {name!r}."
            f"{suggestion(name, LOAD_MODELS)}",
            _CODE,
            name,
        )
    if name == "elastic" and not is_elastic:
        raise InvalidInputError(
            "load_model 'elastic' needs the gripper's `elasticity`: pull, shear_stiffness and "
            "damping_time.",
            _CODE,
            name,
        )
    if name == "adjusted" and compliance.compressed is None:
        raise InvalidInputError(
            "load_model 'adjusted' needs compliance `compressed` and `compressed_above`.",
            _CODE,
            name,
        )
    return str(name)


def _parse_mask(active_cups: Any, count: int) -> tuple[bool, ...]:
    if active_cups is None:
        return (True,) * count
    flags = list(active_cups) if np.iterable(active_cups) else []
    if len(flags) != count or not all(np.isscalar(flag) and flag in (0, 1) for flag in flags):
        raise InvalidInputError(
            f"active_cups must be {count} booleans, one a cup, not {reprlib.repr(active_cups)}.",
            _CODE,
            active_cups,
        )
    if not any(flags):
        raise InvalidInputError("No cup is active. Switch at least one on.", _CODE, active_cups)
    return tuple(map(bool, flags))
