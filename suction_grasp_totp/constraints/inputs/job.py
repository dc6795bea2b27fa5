"""Check the joints and the grasp that a caller names, against the robot."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...errors import ErrorCode, InvalidInputError
from ...model.grasp.box import Box
from ...model.grasp.elastic.model import ElasticModel
from ...model.grasp.gripper import Gripper, cup_elasticities
from ...model.mounting import is_mounted, require_robot
from ...model.robot.group import JointGroup, LimitOptions
from ...model.robot.joint import Joint
from ...model.robot.robot import Robot
from ...options import Options
from ...path.waypoints import parse_names
from ...validation import Array, finite, parse_flag
from ..elastic.load import ElasticLoad
from ..load import Grasp, Load
from ..uncertain_load import UncertainLoad

_PATH, _OPTION = ErrorCode.INVALID_PATH, ErrorCode.INVALID_OPTION
# How far a mimic joint's column may differ from what its leader implies [rad or m].
_MIMIC_TOLERANCE = 1e-4
_ARRIVAL_SWAYS = (1e-5, 0.1)  # m


def parse_joints(robot: Robot, joint_names: Any) -> tuple[str, ...]:
    """Return the names of distinct one-axis joints of the robot."""
    require_robot(robot)
    names = parse_names(joint_names)
    for name in names:
        robot.joint(name, _PATH)
    robot.require_positions(names, names, "is in the path")
    return names


def require_following(robot: Robot, names: Sequence[str], points: Array) -> None:
    """Refuse a mimic joint's column of `points` (n, joints) unless it follows its leader."""
    for column, joint in enumerate(robot.joints[name] for name in names):
        if joint.leader:
            _require_following(joint, column, names, points)


def _require_following(joint: Joint, column: int, names: Sequence[str], points: Array) -> None:
    if joint.leader in names:
        expected = joint.multiplier * points[:, names.index(joint.leader)] + joint.offset
        cure = "Correct it or leave its column out."
    else:
        expected, cure = np.full(len(points), points[0, column]), f"Put {joint.leader} in the path."
    if (wrong := joint.distance(points[:, column], expected) > _MIMIC_TOLERANCE).any():
        index = int(wrong.argmax())
        raise InvalidInputError(
            f"Point {index} of the path has {joint.name} at {points[index, column]:g}, but it "
            f"mimics {joint.leader}, which puts it at {expected[index]:g}. {cure}",
            _PATH,
            float(points[index, column]),
        )


def parse_fixed(fixed_positions: Any) -> dict[str, float]:
    """Return the positions of the joints that the path does not move."""
    if fixed_positions is not None and not isinstance(fixed_positions, Mapping):
        raise InvalidInputError(
            "fixed_positions must map joint names to positions.", _OPTION, fixed_positions
        )
    return dict(fixed_positions or {})


def parse_grasp(
    gripper: Any,
    box: Any,
    active_cups: Any,
    from_support: Any = False,
    max_arrival_sway: Any = None,
) -> Grasp | None:
    """Return the grasp to keep, or None for joint limits alone."""
    if gripper is not None and not isinstance(gripper, Gripper):
        raise InvalidInputError("gripper must be a Gripper.", ErrorCode.INVALID_GRIPPER, gripper)
    support = parse_flag(from_support, "from_support")
    sway = None if max_arrival_sway is None else _parse_sway(max_arrival_sway)
    if box is None:
        return None
    if not isinstance(box, Box):
        raise InvalidInputError("box must be a Box.", ErrorCode.INVALID_BOX, box)
    if gripper is None:
        raise InvalidInputError(
            "A box needs a gripper to hold it. Give both or neither.", ErrorCode.INVALID_GRIPPER
        )
    if sway is not None and gripper.load_model != "elastic":
        raise InvalidInputError(
            f"max_arrival_sway needs the elastic model: in the {gripper.load_model} one the box "
            "never sways. Give the gripper an `elasticity`, or leave the option out.",
            _OPTION,
            sway,
        )
    assert is_mounted(gripper), "the caller must pass the robot and the gripper through mounted()"
    return Grasp(gripper, box, gripper.model(active_cups), support, sway)


def unused_options(
    grasp: Grasp | None, from_support: bool, max_arrival_sway: Any
) -> tuple[str, ...]:
    """Return a warning for each input of the elastic model that this job has no use for."""
    if grasp and isinstance(grasp.model, ElasticModel):
        return ()
    reason = f"the {grasp.gripper.load_model} model is rigid" if grasp else "there is no box"
    given = {"from_support": from_support, "max_arrival_sway": max_arrival_sway is not None}
    warnings = tuple(f"{name} has no effect, as {reason}." for name in given if given[name])
    if grasp and cup_elasticities(grasp.gripper):
        warnings += (f"The elasticity has no effect, as {reason}. Set load_model to 'elastic'.",)
    return warnings


def _parse_sway(value: Any) -> float:
    sway, (low, high) = finite(value, "max_arrival_sway", _OPTION), _ARRIVAL_SWAYS
    if not low <= sway < high:
        doubt = " Is it in millimetres? Give metres." if sway >= high else ""
        raise InvalidInputError(
            f"max_arrival_sway must be at least {low:g} m and below {high:g} m, "
            f"not {sway:g}.{doubt}",
            _OPTION,
            value,
        )
    return sway


def job_grasp(gripper: Any, box: Any, options: Options) -> tuple[Grasp | None, tuple[str, ...]]:
    """Return the grasp that a job's options ask for, and a warning for each that has no use."""
    support = False if options.from_support is None else options.from_support
    grasp = parse_grasp(gripper, box, options.active_cups, support, options.max_arrival_sway)
    return grasp, unused_options(grasp, support, options.max_arrival_sway)


def limit_options(options: Options) -> LimitOptions:
    """Return what a job's options change of the robot's limits."""
    return LimitOptions(*(getattr(options, name) for name in LimitOptions._fields))


def load_for(group: JointGroup, grasp: Grasp | None) -> Load:
    """Return the efforts that a job has to keep within limits."""
    load = UncertainLoad(group, grasp) if grasp and grasp.box.is_uncertain else Load(group, grasp)
    if grasp and isinstance(grasp.model, ElasticModel):
        return ElasticLoad(load, grasp.model)
    return load
