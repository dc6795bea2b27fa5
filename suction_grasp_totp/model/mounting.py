"""Put a gripper on a robot, so that no other code needs to know of its offset or its mass."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import TypeVar, cast

import numpy as np
import pinocchio

from ..errors import ErrorCode, InvalidInputError
from ..validation import Array
from .grasp.gripper import Gripper, lip_pose, own_body
from .grasp.gripper_shape import DerivedBody
from .robot.frame_direction import direction_warnings
from .robot.robot import Robot

_Given = TypeVar("_Given", bound="Gripper | None")
# Tooling in the URDF that weighs this share of the gripper may be the gripper.
_SAME_TOOL = 0.5
# So may the last link, if its centre is within this share of the tool's reach from the tool's.
_SAME_PLACE = 0.4


def mounted(robot: Robot, gripper: _Given) -> tuple[Robot, _Given]:
    """Return the robot with one more link, the lip frame, and the gripper as it sits on that.

    The link is fixed at the gripper's `offset` and carries its mass, so the returned gripper has
    neither. Every entry point that takes a robot and a gripper calls this first. A second call
    changes nothing, and anything that is no gripper is left for the caller to refuse.
    """
    require_robot(robot)
    if not isinstance(gripper, Gripper) or is_mounted(gripper):
        return robot, gripper
    return cast("tuple[Robot, _Given]", _mounted(robot.bare, gripper))


def require_robot(robot: object) -> None:
    """Refuse anything else, such as a file's name."""
    if not isinstance(robot, Robot):
        code = ErrorCode.INVALID_OPTION
        raise InvalidInputError("Make the robot with Robot.from_urdf.", code, robot)


def is_mounted(gripper: Gripper) -> bool:
    """Whether `gripper.frame` is the lip frame, and the robot holds all of the mass."""
    return gripper.offset is None and not gripper.mass


@lru_cache(maxsize=8)
def _mounted(robot: Robot, gripper: Gripper) -> tuple[Robot, Gripper]:
    lips = f"lips@{gripper.frame}"
    carrier = robot.with_link(
        lips,
        gripper.frame,
        lip_pose(gripper),
        pinocchio.Inertia(*own_body(gripper)),
        tuple(_mass_warnings(robot, gripper)),
    )
    # An offset along a +z that points sideways looks right from the lips, so judge the link too.
    is_turned = gripper.offset and any(gripper.offset.rpy)
    if not is_turned and not any(direction_warnings(carrier, lips)):
        carrier.model_warnings += tuple(direction_warnings(robot, gripper.frame))
    # A derived body reaches back to the link, whose place only the offset tells.
    shape = gripper.shape or DerivedBody.behind(gripper.offset)
    return carrier, replace(
        gripper, frame=lips, offset=None, mass=0.0, center_of_mass=None, inertia=None, shape=shape
    )


def _mass_warnings(robot: Robot, gripper: Gripper) -> Iterator[str]:
    center = own_body(gripper).center
    if center[2] > 0:
        yield (
            f"The gripper's center_of_mass has z = {center[2]:g} m, which is in the box. Is it "
            f"measured from {gripper.frame}? Give it from the lips, where the gripper has z < 0."
        )
    in_link = (lip_pose(gripper) @ [*center, 1.0])[:3]
    held = tooling(robot, gripper.frame, in_link)
    if not gripper.mass and not held and any(robot.carried_mass.values()):
        yield (
            f"Neither the gripper nor the URDF gives a mass beyond {gripper.frame}, so the torques "
            "leave the gripper out. Give it a mass and a center_of_mass."
        )
    elif gripper.mass and sum(held.values()) >= _SAME_TOOL * gripper.mass:
        yield (
            f"The URDF already has {sum(held.values()):.3g} kg where the gripper is "
            f"({', '.join(held):.200}), and the gripper's mass of {gripper.mass:g} kg is added to "
            "that. Is it counted twice? If so, leave it out of one."
        )


def tooling(robot: Robot, frame: str, center: Array) -> dict[str, float]:
    """Return the masses [kg] by link that may be a tool whose `center` (3,) [m] is in `frame`.

    They are whatever is fixed to the arm's last link or moves on it, and that link itself if its
    centre of mass lies out there too.
    """
    model, (joint, placement) = robot.model, robot.mount(frame)
    if not joint:
        return {}
    links = [link for link in robot.links if robot.mount(link)[0] == joint]
    masses, own = {}, model.inertias[joint]
    own_mass, own_moment = own.mass, own.mass * own.lever
    for link in links[1:]:
        # Pinocchio keeps a fixed link's inertia on its joint's frame, which is the one before.
        fixed = model.frames[robot.links[link] - 1]
        body = fixed.placement.act(fixed.inertia)
        masses[link] = body.mass
        own_mass, own_moment = own_mass - body.mass, own_moment - body.mass * body.lever
    beyond = robot.carried_mass[model.names[joint]] - own.mass
    masses[f"the links that move on {links[0]}"] = beyond
    tool = placement.act(center)
    if np.linalg.norm(own_moment - own_mass * tool) < _SAME_PLACE * own_mass * np.linalg.norm(tool):
        masses[links[0]] = own_mass
    return {name: mass for name, mass in masses.items() if mass > 1e-6}
