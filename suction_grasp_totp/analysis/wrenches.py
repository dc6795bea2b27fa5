"""The wrench on a rigidly held box along a trajectory."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..errors import ErrorCode, InvalidInputError
from ..model.grasp.box import Box
from ..model.grasp.gripper import Gripper
from ..model.mounting import mounted
from ..model.payload import PayloadDynamics
from ..model.robot.robot import Robot
from ..planning.inputs.grasp import parse_grasp
from ..planning.inputs.joints import moving_part
from ..trajectory.trajectory import Trajectory, require_trajectory
from ..validation import Array


def box_wrenches(
    robot: Robot, trajectory: Trajectory, gripper: Gripper, box: Box, times: ArrayLike
) -> Array:
    """Return the wrenches (n, 6) that hold the nominal box rigidly, at `times` (n,) [s]."""
    require_trajectory(trajectory)
    robot, gripper = mounted(robot, gripper)
    grasp = parse_grasp(gripper, box, None)
    if grasp is None:
        raise InvalidInputError("Give the box that is carried.", ErrorCode.INVALID_BOX, box)
    group, playback = moving_part(robot, trajectory, gripper.frame)
    dynamics = PayloadDynamics(group, grasp)
    at = np.atleast_1d(np.asarray(times, dtype=float))
    return dynamics(*playback.states(*playback.locate(at)))[:, dynamics.wrench]
