"""The list of a problem's constraints. A new kind of constraint is added here."""

from __future__ import annotations

import reprlib
from collections.abc import Sequence
from typing import Any

from ...constraints.constraint import Constraint
from ...constraints.corridor import CorridorConstraint
from ...constraints.elastic_grasp.constraint import ElasticGraspConstraint
from ...constraints.joints import AccelerationLimit, JerkLimit, PositionLimit, VelocityLimit
from ...constraints.rigid_grasp.known import KnownBoxConstraint
from ...constraints.rigid_grasp.uncertain import UncertainBoxConstraint
from ...constraints.torque import TorqueLimit
from ...errors import ErrorCode, InvalidInputError
from ...model.payload import Grasp, PayloadDynamics
from ...validation import Array

# The kinds that `Trajectory.limited_by` and a `Report` have without any constraint of the caller's.
_OWN_KINDS = (
    *("position", "velocity", "acceleration", "jerk", "torque", "grasp", "cup", "slip", "sway"),
    *("tool_speed", "tool_angular_speed", "approach_speed", "depart_speed"),
    *("path_tolerance", "tool_tolerance", "spacing", "pause", "min_duration", "unchanged"),
    *("collision", "clearance", "tilt"),
)


def constraints_for(
    dynamics: PayloadDynamics, grasp: Grasp | None, jerk: Array, ends: Array, given: Any
) -> tuple[Constraint, ...]:
    """Return the constraints on the joints, on the path, those `given` by the caller and the grasp.

    Args:
        jerk: The jerk limits (d,) that the solvers are to keep.
        ends: The joints' positions (2, d) at the first and at the last point.
    """
    joints = dynamics.joints
    constraints = [
        VelocityLimit(joints),
        AccelerationLimit(joints),
        JerkLimit(joints, jerk),
        TorqueLimit(dynamics),
        PositionLimit(joints),
        CorridorConstraint(),
        *(constraint.for_joints(joints) for constraint in parse_constraints(given)),
    ]
    if grasp and grasp.gripper.load_model == "elastic":
        constraints.append(ElasticGraspConstraint(grasp, dynamics, ends))
    elif grasp:
        rigid = UncertainBoxConstraint if grasp.box.is_uncertain else KnownBoxConstraint
        constraints.append(rigid(grasp, dynamics))
    return tuple(constraints)


def parse_constraints(given: Any) -> tuple[Constraint, ...]:
    """Return the option `constraints`, which must be a list of constraints with a kind each."""
    constraints = () if given is None else given
    # An iterator is refused, since it would be empty when the same options are used again.
    if not (
        isinstance(constraints, Sequence) and all(isinstance(x, Constraint) for x in constraints)
    ):
        raise InvalidInputError(
            f"constraints must be a list of Constraint objects, not {reprlib.repr(given)}.",
            ErrorCode.INVALID_OPTION,
            given,
        )
    for constraint in constraints:
        if not (isinstance(kind := getattr(constraint, "kind", None), str) and kind):
            raise InvalidInputError(
                f"{type(constraint).__name__} needs a `kind`: the word by which results name it.",
                ErrorCode.INVALID_OPTION,
                kind,
            )
        if kind in _OWN_KINDS:
            raise InvalidInputError(
                f"{type(constraint).__name__} has the `kind` {kind!r}, which results already use "
                "for a built-in limit. Choose another word.",
                ErrorCode.INVALID_OPTION,
                kind,
            )
    return tuple(constraints)
