"""Review a grasp on its robot before any work, for signs that the caller meant another job."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ...errors import ErrorCode, InvalidInputError, RetimingError
from ...model.grasp.gripper import Gripper
from ...model.grasp.plausibility import mass_warnings, reserve_warnings, review_fit, review_gripper
from ...model.mounting import mounted
from ...model.payload import Grasp
from ...model.robot.frame_direction import direction_warnings
from ...model.robot.group import JointGroup
from ...model.robot.robot import Robot
from ...validation import Array

# The cosine at which +z points up enough for the box to rest on the cups.
_UPWARDS = 0.5
_MOST_POSES = 200


def review_job(group: JointGroup, grasp: Grasp | None, positions: Array) -> tuple[str, ...]:
    """Refuse a job that cannot exist, and return its warnings. `positions` (n, d) is its path."""
    if grasp is None:
        return group.warnings
    return (
        *group.warnings,
        *review_grasp(group, grasp, positions),
        *mass_warnings(grasp.box),
        *reserve_warnings(grasp.gripper),
    )


def review_grasp(group: JointGroup, grasp: Grasp, positions: Array) -> tuple[str, ...]:
    """Do the part of `review_job` that depends neither on the box's mass nor on any limit."""
    gripper = grasp.gripper
    return (
        *review_mounted(group.robot, gripper),
        *review_fit(gripper, grasp.box, grasp.model.active),
        *_path_warnings(group, gripper.frame, positions),
    )


def review_mounted(robot: Robot, gripper: Gripper) -> tuple[str, ...]:
    """Refuse a gripper that this robot cannot have, and return warnings about it."""
    robot, gripper = mounted(robot, gripper)
    if not robot.chain_to(gripper.frame):
        raise InvalidInputError(
            f"No joint moves the gripper's frame {gripper.frame}: it is fixed to the base. Name "
            "the link that carries the gripper.",
            ErrorCode.INVALID_GRIPPER,
            gripper.frame,
        )
    return (*review_gripper(gripper), *direction_warnings(robot, gripper.frame))


@contextmanager
def refusals_noting(warnings: tuple[str, ...]) -> Iterator[None]:
    """Add to any refusal the warnings that ask about the input, as one may be its true cause."""
    try:
        yield
    except RetimingError as error:
        doubts = [warning for warning in warnings if "?" in warning]
        if doubts and error.code != ErrorCode.TIMED_OUT:
            error.args = (f"{error} Also note: {' '.join(doubts)}",)
        raise


def _path_warnings(group: JointGroup, frame: str, positions: Array) -> Iterator[str]:
    if group.names and not set(group.names) & set(group.robot.joints_to(frame)):
        yield (
            f"None of the joints that move ({', '.join(group.names)}) moves the gripper's frame "
            f"{frame}, so the box is judged standing still. Is it on this arm?"
        )
    motion, least = group.kinematics(frame), _UPWARDS * np.linalg.norm(group.robot.gravity)
    spread = positions[:: 1 + len(positions) // _MOST_POSES]
    # The ends alone clear nearly every job.
    if all((motion.upward(poses)[:, 2] > least).all() for poses in (positions[[0, -1]], spread)):
        yield (
            "The box rests on top of the cups for the whole move, so its weight presses it on and "
            f"hardly any mass fails. Does it really? +z of {frame} must point into the box, and "
            "`gravity` must be turned for a wall or ceiling mount."
        )
