"""The joints that one path moves, and where all the others stand."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...errors import ErrorCode, InvalidInputError
from ...validation import Array, Mask, finite, parse_range
from .joint import Joint
from .kinematics import LinkKinematics
from .loaded_joints import find_loaded_joints
from .plausibility import limit_doubts, loss_doubts, require_possible_speed
from .robot import Robot, with_defaults
from .warnings import worded

# How far a measured position may be off [rad or m].
_MEASURED_SLACK = 0.01
# Position limits are often rounded differently by the planner and by the URDF [rad or m].
POSITION_SLACK = 1e-9
#: What a check allows, so that its own rounding never fails a point that was accepted.
CHECKED_POSITION_SLACK = 1.01 * POSITION_SLACK
_NO_JERK_LIMIT = (
    "No joint that moves has a jerk limit, so acceleration may jump, which shakes the arm and the "
    "box. Set has_jerk_limits and max_jerk in the joint-limits file, or give default_max_jerk."
)


class LimitOptions(NamedTuple):
    """What a job changes of the robot's limits. The fields are `retime`'s arguments."""

    default_max_acceleration: float | None = None
    default_max_jerk: float | None = None
    torque_scaling: float = 1.0


@dataclass(frozen=True, eq=False)
class JointGroup:
    """The d independent joints that move. Limits are (d,), infinite where there is none.

    Attributes:
        columns: (d,) where each is among the path's columns.
        to_model: (d, model joints) with `model_offset`, the model's coordinates from ours.
        loaded: The joints whose torque is limited, moving or held still.
        to_loaded: (model joints, loaded) gathers their torques, those of mimic joints included.
        spread: How much longer a step can be in the path's columns, which may list mimic joints.
        warnings: About the robot and these joints' limits.
        known: The joints whose position was given.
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
    spread: float
    warnings: tuple[str, ...]
    known: frozenset[str]

    def kinematics(self, link: str) -> LinkKinematics:
        """Return the kinematics of a link, as a function of these joints."""
        tree = self.robot.tree
        arm = tree.arm(self.to_model, self.model_offset)
        return LinkKinematics(arm, tree.frame(*self.robot.mount(link)))

    def robot_states(
        self, positions: Array, velocities: Array, accelerations: Array
    ) -> tuple[Array, Array, Array]:
        """Widen states (n, d) to all of `Robot.joint_names`. An unknown position becomes NaN."""
        robot = self.robot
        order = [robot.model_joints.index(name) for name in robot.joint_names]
        is_known = [robot.leaders([name])[0] in self.known for name in robot.joint_names]
        widen, offset = (
            self.to_model[:, order],
            np.where(is_known, self.model_offset[order], np.nan),
        )
        return positions @ widen + offset, velocities @ widen, accelerations @ widen

    def require_limits(self) -> None:
        """Refuse unless every moving joint has a credible velocity and an acceleration limit."""
        for name in self.names:
            require_possible_speed(self.robot.joints[name])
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
    options: LimitOptions,
) -> JointGroup:
    """Group the joints that a path moves, and refuse if a position that matters is not known.

    Args:
        robot: Its joints.
        start: The first position of each of the path's columns, in their order.
        moves: Whether each column changes.
        fixed_positions: Of other joints. The path outranks them.
        frame: The link that holds a box, if there is one.
        options: For its limits.
    """
    joints = with_defaults(robot.joints, options.default_max_acceleration, options.default_max_jerk)
    torque_scaling = parse_range(options.torque_scaling, "torque_scaling", 0, 1) or 1.0
    joint_names = list(start)
    columns = [i for i, name in enumerate(joint_names) if moves[i] and not joints[name].leader]
    names = tuple(joint_names[i] for i in columns)
    known = _parse_fixed(robot, fixed_positions) | dict(start)
    followers = [joint for joint in joints.values() if joint.leader in names and joint.multiplier]

    chain = () if frame is None else robot.chain_to(frame)
    known = _with_mimicked(robot, known, {*chain, *start})
    purpose = f"is between the base and the gripper frame {frame}"
    robot.require_positions(robot.leaders(chain), known, purpose)
    moving = (*names, *(follower.name for follower in followers))
    loaded, torque, warnings = find_loaded_joints(robot, moving, chain, known, torque_scaling)

    to_model, model_offset, to_loaded = _model_maps(robot, names, loaded, known)

    def limit(kind: str) -> Array:
        bounds = [getattr(joints[name], kind) for name in names]
        for joint in followers:
            leader = names.index(joint.leader)
            bounds[leader] = min(bounds[leader], getattr(joint, kind) / abs(joint.multiplier))
        return np.array(bounds, dtype=float)

    acceleration = limit("acceleration")
    braking = np.minimum(acceleration, limit("deceleration"))
    doubts = [doubt for name in moving for doubt in limit_doubts(joints[name])]
    for name in (name for name in names if name in loaded):
        doubts += loss_doubts(joints[name], torque_scaling)
    if names and np.isinf(limit("jerk")).all():
        warnings += (_NO_JERK_LIMIT,)
    return JointGroup(
        robot=robot,
        names=names,
        columns=columns,
        lower=np.array([joints[name].lower for name in names]),
        upper=np.array([joints[name].upper for name in names]),
        velocity=limit("velocity"),
        acceleration=np.where(np.isfinite(acceleration), braking, np.inf),
        jerk=limit("jerk"),
        to_model=to_model,
        model_offset=model_offset,
        loaded=loaded,
        to_loaded=to_loaded,
        torque=torque,
        spread=_spread([joint for joint in followers if joint.name in start]),
        warnings=robot.model_warnings + robot.limit_warnings + worded(doubts) + warnings,
        known=frozenset(known),
    )


def _model_maps(
    robot: Robot, names: tuple[str, ...], loaded: tuple[str, ...], known: Mapping[str, float]
) -> tuple[Array, Array, Array]:
    """Return a `JointGroup`'s `to_model`, `model_offset` and `to_loaded`."""
    to_model = np.zeros((len(names), len(robot.model_joints)))
    to_loaded = np.zeros((len(robot.model_joints), len(loaded)))
    model_offset = np.zeros(len(robot.model_joints))
    for index, joint in enumerate(robot.joints[name] for name in robot.model_joints):
        source = joint.leader or joint.name
        if source in names:
            to_model[names.index(source), index] = joint.multiplier
            model_offset[index] = joint.offset
        else:
            position = known[source] if source in known else _mid_range(robot.joints[source])
            model_offset[index] = joint.multiplier * position + joint.offset
        if source in loaded:
            to_loaded[index, loaded.index(source)] = joint.multiplier
    return to_model, model_offset, to_loaded


def _spread(listed_followers: list[Joint]) -> float:
    """Return the greatest length of one leader's unit step, with its listed mimic joints."""
    squares: dict[str | None, float] = defaultdict(float)
    for joint in listed_followers:
        squares[joint.leader] += joint.multiplier**2
    return math.sqrt(1 + max(squares.values(), default=0.0))


def _parse_fixed(robot: Robot, fixed: Mapping[str, float]) -> dict[str, float]:
    known = {}
    for name, value in fixed.items():
        joint = robot.joint(name, ErrorCode.INVALID_OPTION)
        known[name] = finite(value, f"The fixed position of {name}", ErrorCode.INVALID_OPTION)
        # These are measured, so they may sit a hair outside; degrees or millimetres are far out.
        allowance = 0.05 * (joint.upper - joint.lower) + _MEASURED_SLACK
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


def _with_mimicked(robot: Robot, known: dict[str, float], judged: set[str]) -> dict[str, float]:
    """Add the leaders that only a mimic joint gives away, and refuse a pair that disagrees."""
    known = dict(known)
    for joint in (robot.joints[name] for name in list(known)):
        if joint.leader and joint.multiplier:
            position = known[joint.name]
            leader = known.setdefault(joint.leader, (position - joint.offset) / joint.multiplier)
            expected = joint.multiplier * leader + joint.offset
            if joint.name in judged and joint.distance(position, expected) > _MEASURED_SLACK:
                raise InvalidInputError(
                    f"{joint.name} is at {position:g}, but it mimics {joint.leader}, which puts it "
                    f"at {expected:g}. Correct one of them.",
                    ErrorCode.INVALID_OPTION,
                    position,
                )
    return known


def _mid_range(joint: Joint) -> float:
    middle = (joint.lower + joint.upper) / 2
    return middle if math.isfinite(middle) else 0.0
