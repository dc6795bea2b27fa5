"""A small job for any robot, to load what the first real request would otherwise wait for."""

import numpy as np
from geometry_msgs.msg import Vector3

from ...model.grasp.gripper import Gripper
from ...model.robot.robot import Robot
from ...srv import RetimeTrajectory
from ..conversions import path_to_message

_REACH = 0.1  # rad or m on each side of a joint's centre


def warm_up_request(robot: Robot, gripper: Gripper | None) -> RetimeTrajectory.Request:
    """Return a move with one corner and a light box.

    On elastic cups the box is simulated like any other, which loads the compiled kernel.
    """
    request = RetimeTrajectory.Request(no_box=gripper is None, default_max_acceleration=10.0)
    names = robot.leaders(robot.joint_names)
    moved = names if gripper is None else robot.joints_to(gripper.frame)
    if not moved:
        return request
    centers, reaches = {}, {}
    for name in names:
        joint = robot.joints[name]
        reaches[name] = min(_REACH, (joint.upper - joint.lower) / 2)
        centers[name] = min(max(0.0, joint.lower + reaches[name]), joint.upper - reaches[name])
    # From one end of each reach to the other. The first joint gets there early: the corner.
    shape = np.repeat([[-1.0], [0.0], [1.0]], len(moved), axis=1)
    shape[1, 0] = 1.0
    waypoints = [centers[name] for name in moved] + shape * [reaches[name] for name in moved]
    request.path = path_to_message(moved, waypoints)
    request.fixed_joint_names = [name for name in names if name not in moved]
    request.fixed_joint_positions = [float(centers[name]) for name in request.fixed_joint_names]
    if gripper is not None:
        side = 2 * max(max(map(abs, cup.position)) + cup.radius for cup in gripper.cups)
        request.box.size, request.box.mass = Vector3(x=side, y=side, z=0.1), 0.01
    return request
