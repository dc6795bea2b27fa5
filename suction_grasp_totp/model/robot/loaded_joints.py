"""Which joints bear the torque of a motion, and whose positions that torque depends on."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...validation import Array
from .robot import Robot

# A finger's position is often not known. The torque that it could add is then held in reserve,
# unless that takes more than this share of a limit.
_MOST_RESERVE = 0.1
# Turns a mass moved by some distance into a torque: gravity, and an acceleration of 2 g that acts
# on both the mass and its lever [m/s²].
_WORST_PULL = 5 * 9.81


class LoadedJoints(NamedTuple):
    """The joints with a torque limit that a motion can reach, those limits, and any warnings."""

    names: tuple[str, ...]
    limits: Array
    warnings: tuple[str, ...]


def find_loaded_joints(
    robot: Robot,
    moving: tuple[str, ...],
    chain: tuple[str, ...],
    known: Mapping[str, float],
    scaling: float,
) -> LoadedJoints:
    """Find the loaded joints, and refuse if their torque depends on an unknown position.

    Args:
        robot: Its joints.
        moving: The joints that move, mimic joints included.
        chain: The joints that carry a box.
        known: The joints whose positions are given.
        scaling: A factor on the torque limits.
    """
    bearers = {*chain, *(joint for name in moving for joint in robot.chains[name])}
    riders = [
        name
        for name in robot.model_joints
        if robot.carried_mass[name] > 0 and bearers.intersection(robot.chains[name])
    ]
    supports = robot.leaders(name for name in robot.model_joints if name in bearers)
    limits = {
        name: scaling * robot.joints[name].torque
        for name in robot.leaders([*supports, *(name for name in riders if name in known)])
        if math.isfinite(robot.joints[name].torque)
    }
    warnings = []
    if limits and moving and not any(robot.bare.carried_mass[name] for name in moving):
        loads = ["the gripper"] if any(robot.carried_mass[name] for name in moving) else []
        if chain:
            loads.append("the box")
        counted = f"counts {' and '.join(loads)} alone" if loads else "is not checked"
        warnings.append(f"The URDF gives the moving links no mass, so torque {counted}.")
        limits = limits if loads else {}
    if not limits:
        return LoadedJoints((), np.empty(0), tuple(warnings))

    purpose = "changes the torque of the joints that carry the motion"
    robot.require_positions(supports, known, purpose)
    unknown = [name for name in riders if robot.leaders([name])[0] not in known]
    shifts = {name: _WORST_PULL * _mass_shift(robot, name) for name in unknown}
    for bearer, limit in limits.items():
        carried = [name for name in unknown if bearer in robot.leaders(robot.chains[name])]
        reserve = sum(shifts[name] for name in carried)
        if not reserve <= _MOST_RESERVE * limit:  # NaN too: no mass times an endless range
            robot.require_positions(robot.leaders(carried), known, purpose)
        limits[bearer] = limit - reserve
    if unknown:
        warnings.append(
            f"No position is given for {', '.join(robot.leaders(unknown))}. What that could change "
            "in torque is small, and is held in reserve."
        )
    return LoadedJoints(tuple(limits), np.array(list(limits.values())), tuple(warnings))


def _mass_shift(robot: Robot, name: str) -> float:
    """Return the most that a joint can move its links from mid-range, as mass times distance."""
    joint, model = robot.joints[name], robot.model
    leader = robot.joints[joint.leader or name]
    swing = abs(joint.multiplier) * (leader.upper - leader.lower) / 2 if joint.multiplier else 0.0
    if not joint.has_one_axis:
        return math.inf
    if joint.kind == "prismatic":
        return robot.carried_mass[name] * swing
    moment = 0.0
    for link in (link for link in robot.model_joints if name in robot.chains[link]):
        beyond = robot.chains[link][robot.chains[link].index(name) + 1 :]
        offsets = [model.jointPlacements[model.getJointId(x)].translation for x in beyond]
        inertia = model.inertias[model.getJointId(link)]
        moment += inertia.mass * sum(map(np.linalg.norm, [inertia.lever, *offsets]))
    return moment * min(swing, 2.0)  # a point on a circle moves by its diameter at most
