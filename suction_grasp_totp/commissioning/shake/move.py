"""A move that makes a box rock in every way that the fit needs, without losing it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...errors import ErrorCode, InfeasibleError, InvalidInputError
from ...model.grasp.box import Box
from ...model.grasp.elasticity import Elasticity
from ...model.grasp.gripper import Gripper
from ...model.mounting import mounted
from ...model.robot.group import LimitOptions, select_joints
from ...model.robot.robot import Robot
from ...model.scene.scene import Scene
from ...planning.check import check_trajectory
from ...planning.inputs.joints import parse_joints
from ...planning.retime import retime
from ...progress import as_part
from ...trajectory.trajectory import Trajectory
from ...validation import Array, parse_range
from .springs import changed_elasticities, require_estimate, scaled

#: The move holds the box if the estimate of the stiffness is off by up to this factor.
DOUBT = 3.0
DEFAULT_STROKE = 0.1  # m
_PAUSE = 0.6  # s after each stroke, in which the box swings freely
_TWIST_RADIUS = 0.4  # m: the twist moves a point this far from the axis by one stroke
_MOST_JOINT_TRAVEL = 0.3  # rad or m
# Keeps the joints' steps small near a singular pose [m].
_SINGULAR = 0.05
_SLOW_DOWNS = 1.08 ** np.arange(31)  # tried in turn, from 1 to 10


def shake_move(
    robot: Robot,
    gripper: Gripper,
    box: Box,
    joint_names: Sequence[str],
    pose: Array,
    *,
    stroke: float = DEFAULT_STROKE,
    active_cups: tuple[bool, ...] | None = None,
    fixed_positions: Mapping[str, float] | None = None,
    scene: Scene | None = None,
) -> Trajectory:
    """Return checked strokes out and back along the gripper's x, y and -z, and a twist about z.

    They start and end at `pose` (d,), are `stroke` [m] long, and are as brisk as the grasp allows.
    They are checked for springs DOUBT times softer and stiffer than the gripper's, and against a
    `scene` if there is one. At a joint's limit a stroke may go the other way, and one that cannot
    be made is left out.
    """
    require_estimate(gripper)
    robot, gripper = mounted(robot, gripper)
    stroke = parse_range(stroke, "The stroke [m]", 0.005, 0.5)
    names, fixed = parse_joints(robot, joint_names), dict(fixed_positions or {})
    doubted = replace(changed_elasticities(gripper, _doubted), load_model="elastic")

    def slowed_to_hold(move: Trajectory) -> Trajectory:
        for factor in _SLOW_DOWNS:
            slower = replace(move.slowed(factor), active_cups=active_cups)
            report = check_trajectory(robot, slower, gripper=doubted, box=box)
            if report.ok:
                return replace(slower, min_margin=report.min_margin, warnings=move.warnings)
        raise InfeasibleError(
            f"No shake is safe here if the stiffness may be off by a factor of {DOUBT:g}. "
            f"{report.violations[0]} Take a lighter box, or a pose in which it hangs down.",
            ErrorCode.GRASP_INFEASIBLE,
        )

    steps = _joint_steps(robot, gripper.frame, names, pose, fixed, stroke)
    strokes = []
    for index, step in enumerate(steps):
        with as_part("timing the strokes", index, len(steps)):
            path = [pose, pose + step, pose]
            quickest = retime(robot, names, path, path_tolerance=0, fixed_positions=fixed)
            strokes.append(slowed_to_hold(quickest))
    # Checked again as a whole, since one stroke's swing lasts into the next.
    move = slowed_to_hold(_in_turn(strokes))
    if scene is None:
        return move
    report = check_trajectory(robot, move, gripper=doubted, box=box, scene=scene)
    if not report.ok:
        names = report.least_distance.between if report.least_distance else ()
        raise InfeasibleError(
            f"There is no room to shake here. {report.violations[0]} Take a shorter stroke, or a "
            "pose with more room.",
            ErrorCode.COLLISION,
            names,
            cause=" and ".join(names),
        )
    warnings = tuple(dict.fromkeys((*move.warnings, *report.warnings)))
    return replace(move, least_distance=report.least_distance, warnings=warnings)


def _doubted(elasticity: Elasticity) -> Elasticity:
    """Return springs whose tolerance spans DOUBT either way, and the given tolerance."""
    low, high = min(1 / DOUBT, 1 - elasticity.tolerance), DOUBT
    tolerance = min((high - low) / (high + low), 0.9)
    return replace(scaled(elasticity, low / (1 - tolerance)), tolerance=tolerance)


def _joint_steps(
    robot: Robot,
    frame: str,
    names: tuple[str, ...],
    pose: Array,
    fixed: Mapping[str, float],
    stroke: float,
) -> list[Array]:
    """Return the step (d,) of each stroke that the arm can make within its position limits."""
    carrying = np.isin(names, robot.joints_to(frame))
    start = dict(zip(names, pose.tolist(), strict=True))
    group = select_joints(robot, start, carrying, fixed, frame, LimitOptions())
    at = pose[group.columns]
    jacobian = group.kinematics(frame).jacobians(at[None])[0]
    jacobian = jacobian * np.repeat([1, _TWIST_RADIUS], 3)[:, None]
    inverse = jacobian.T @ np.linalg.inv(jacobian @ jacobian.T + _SINGULAR**2 * np.eye(6))
    along_x, along_y, along_z, _, _, about_z = stroke * inverse.T
    steps = []
    for wanted in (along_x, along_y, -along_z, about_z):
        wanted = wanted / max(1.0, np.abs(wanted).max(initial=0) / _MOST_JOINT_TRAVEL)
        # Take the way with more room. Rounding lets the wanted one win a tie.
        room = (np.clip(at + way * wanted, group.lower, group.upper) - at for way in (1, -1))
        step = max(room, key=lambda within: round(float(np.linalg.norm(within)), 6))
        if np.linalg.norm(jacobian @ step) > 0.1 * stroke:
            steps.append(_on_all_joints(robot, names, dict(zip(group.names, step, strict=True))))
    if not steps:
        raise InvalidInputError(
            f"From this pose, {', '.join(names)} cannot shake {frame}. Give a pose of the whole "
            "arm, away from its position limits.",
            ErrorCode.INVALID_PATH,
        )
    return steps


def _on_all_joints(robot: Robot, names: Sequence[str], step: Mapping[str, float]) -> Array:
    """Return a step (d,) in which mimic joints follow their leaders, and the others stand."""
    joints = [robot.joints[name] for name in names]
    return np.array([j.multiplier * step.get(j.leader or j.name, 0.0) for j in joints])


def _in_turn(strokes: Sequence[Trajectory]) -> Trajectory:
    """Join moves that start and end at rest in one pose, with a pause between them."""
    starts = np.cumsum([0.0, *(stroke.duration + _PAUSE for stroke in strokes[:-1])])
    accelerations = [stroke.accelerations.copy() for stroke in strokes]
    for values in accelerations:
        values[[0, -1]] = 0  # with no jerk limit they are not, and the pause would not stand still
    return replace(
        strokes[0],
        times=np.concatenate([at + s.times for at, s in zip(starts, strokes, strict=True)]),
        positions=np.vstack([stroke.positions for stroke in strokes]),
        velocities=np.vstack([stroke.velocities for stroke in strokes]),
        accelerations=np.vstack(accelerations),
    )
