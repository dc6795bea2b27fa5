"""The joints that one path moves, and where all the others stand."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..errors import ErrorCode, InvalidInputError
from ..validation import Array, Mask, finite
from .joint import Joint
from .robot import Robot, with_default_acceleration

# A joint off the gripper's chain needs a position if it carries more than this share of the
# moving mass. Fingers do not.
_LIGHT_SHARE = 0.02
# Position limits are often rounded differently by the planner and by the URDF [rad or m].
POSITION_SLACK = 1e-9


@dataclass(frozen=True, eq=False)
class JointGroup:
    """The d independent joints that move. Limits are (d,), infinite where there is none.

    Attributes:
        columns: (d,) where each is among the path's columns.
        to_model: (d, model joints) with `model_offset`, the model's coordinates from ours.
        loaded: The joints whose torque is limited, moving or held still.
        to_loaded: (model joints, loaded) gathers their torques, those of mimic joints included.
    """

    robot: Robot
    names: tuple[str, ...]
    columns: list[int]
    lower: Array
    upper: Array
    velocity: Array
    acceleration: Array
    jerk: Array
    to_model: Array
    model_offset: Array
    loaded: tuple[str, ...]
    to_loaded: Array
    torque: Array
    warnings: tuple[str, ...]

    def require_limits(self) -> None:
        """Refuse unless every moving joint has a velocity and an acceleration limit."""
        for kind, limits in (("velocity", self.velocity), ("acceleration", self.acceleration)):
            missing = [name for name, x in zip(self.names, limits, strict=True) if math.isinf(x)]
            if not missing:
                continue
            message = (
                f"No {kind} limit for {', '.join(missing)}, which the path moves. Set "
                f"has_{kind}_limits: true and max_{kind} in the joint-limits file"
            )
            message += ", or give default_max_acceleration." if kind == "acceleration" else "."
            if self.robot.unmatched_limits:
                unmatched = ", ".join(self.robot.unmatched_limits)
                message += f" These names in that file match no joint: {unmatched}."
            raise InvalidInputError(message, ErrorCode.MISSING_LIMIT, missing)


def select_joints(
    robot: Robot,
    start: Mapping[str, float],
    moves: Mask,
    fixed_positions: Mapping[str, float],
    frame: str | None,
    default_max_acceleration: float | None = None,
) -> JointGroup:
    """Group the joints that a path moves, and refuse if a position that matters is not known.

    Args:
        robot: Its joints.
        start: The first position of each of the path's columns, in their order.
        moves: Whether each column changes.
        fixed_positions: Of other joints. The path outranks them.
        frame: The link that holds a box, if there is one.
        default_max_acceleration: For joints that have no acceleration limit.
    """
    joints = with_default_acceleration(robot.joints, default_max_acceleration)
    joint_names = list(start)
    columns = [i for i, name in enumerate(joint_names) if moves[i] and not joints[name].leader]
    names = tuple(joint_names[i] for i in columns)
    known = _checked_fixed(robot, fixed_positions) | dict(start)
    followers = [joint for joint in joints.values() if joint.leader in names and joint.multiplier]

    chain = () if frame is None else robot.joints_to(frame)
    robot.require_positions(chain, known, f"is between the base and the gripper frame {frame}")
    loaded, warnings = _loaded_joints(robot, (*names, *(f.name for f in followers)), chain, known)

    to_model = np.zeros((len(names), len(robot.model_joints)))
    to_loaded = np.zeros((len(robot.model_joints), len(loaded)))
    model_offset = np.zeros(len(robot.model_joints))
    for index, joint in enumerate(joints[name] for name in robot.model_joints):
        source = joint.leader or joint.name
        position = known[source] if source in known else _mid_range(joints[source])
        if source in names:
            to_model[names.index(source), index], position = joint.multiplier, 0.0
        if source in loaded:
            to_loaded[index, loaded.index(source)] = joint.multiplier
        model_offset[index] = joint.multiplier * position + joint.offset

    def limit(kind: str) -> Array:
        bounds = [getattr(joints[name], kind) for name in names]
        for joint in followers:
            leader = names.index(joint.leader)
            bounds[leader] = min(bounds[leader], getattr(joint, kind) / abs(joint.multiplier))
        return np.array(bounds, dtype=float)

    lower, upper = _position_limits(joints, names, [f for f in followers if f.name in joint_names])
    return JointGroup(
        robot=robot,
        names=names,
        columns=columns,
        lower=lower,
        upper=upper,
        velocity=limit("velocity"),
        acceleration=limit("acceleration"),
        jerk=limit("jerk"),
        to_model=to_model,
        model_offset=model_offset,
        loaded=loaded,
        to_loaded=to_loaded,
        torque=np.array([joints[name].torque for name in loaded], dtype=float),
        warnings=warnings,
    )


def _checked_fixed(robot: Robot, fixed: Mapping[str, float]) -> dict[str, float]:
    known = {}
    for name, value in fixed.items():
        joint = robot.joint(name, ErrorCode.INVALID_OPTION)
        known[name] = finite(value, f"The fixed position of {name}", ErrorCode.INVALID_OPTION)
        # These are measured, so they may sit a hair outside; degrees or millimetres are far out.
        allowance = 0.05 * (joint.upper - joint.lower) + 0.01
        if not joint.leader and not (
            joint.lower - allowance <= known[name] <= joint.upper + allowance
        ):
            raise InvalidInputError(
                f"The fixed position of {name}, {value:g}, is outside its limits "
                f"[{joint.lower:g}, {joint.upper:g}]. Give radians or metres.",
                ErrorCode.INVALID_OPTION,
                value,
            )
    return known


def _loaded_joints(
    robot: Robot, moving: tuple[str, ...], chain: tuple[str, ...], known: Mapping[str, float]
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Return the joints whose torque limits the motion can reach, and warnings about them."""
    bearers = robot.leaders([*chain, *(joint for name in moving for joint in robot.chains[name])])
    mass = max((robot.carried_mass[name] for name in moving), default=0.0)
    riders = [
        name
        for name in robot.model_joints
        if robot.carried_mass[name] > 0 and set(robot.chains[name]) & set(bearers)
    ]
    loaded = tuple(
        name
        for name in robot.leaders([*bearers, *(name for name in riders if name in known)])
        if math.isfinite(robot.joints[name].torque)
    )
    if not loaded:
        return (), ()
    warnings = []
    if moving and mass == 0:
        warnings.append("The URDF gives the moving links no mass, so torque counts the box alone.")
        if not chain:
            return (), ("The URDF gives the moving links no mass, so torque is not checked.",)
    heavy = [name for name in riders if robot.carried_mass[name] > _LIGHT_SHARE * mass]
    if moving:
        robot.require_positions(
            robot.leaders([*bearers, *heavy]), known, "changes the torque of the moving joints"
        )
    if light := [name for name in robot.leaders(riders) if name not in known]:
        warnings.append(f"Torque takes the light joints {', '.join(light)} at mid-range.")
    return loaded, tuple(warnings)


def _mid_range(joint: Joint) -> float:
    middle = (joint.lower + joint.upper) / 2
    return middle if math.isfinite(middle) else 0.0


def _position_limits(
    joints: Mapping[str, Joint], names: tuple[str, ...], listed_followers: list[Joint]
) -> tuple[Array, Array]:
    lower = np.array([joints[name].lower for name in names], dtype=float)
    upper = np.array([joints[name].upper for name in names], dtype=float)
    for joint in listed_followers:
        leader = names.index(joint.leader)
        low, high = sorted(
            (x - joint.offset) / joint.multiplier for x in (joint.lower, joint.upper)
        )
        lower[leader], upper[leader] = max(lower[leader], low), min(upper[leader], high)
    return lower, upper
