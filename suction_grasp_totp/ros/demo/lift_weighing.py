"""Weigh a box while it is being lifted, and say how far off that may be. Imports no ROS."""

from dataclasses import replace

import numpy as np

from ...analysis.wrenches import box_wrenches
from ...model.grasp.box import Box
from ...model.grasp.gripper import Gripper
from ...model.robot.robot import Robot
from ...trajectory.trajectory import Trajectory
from ...validation import Array

WEIGHED_UNTIL = 0.25  # s into the move
RESUMED_AT = 0.5  # s: the time between the two is for computing and sending the answer
#: A sensor's error of scale, which leaves no trace in a fit. Take yours from its data sheet.
_GAIN_ERROR = 0.02


def weighed_in_motion(
    robot: Robot, move: Trajectory, gripper: Gripper, box: Box, times: Array, forces: Array
) -> Box:
    """Return `box` with the mass that explains some forces best, and a tolerance for it.

    The fit takes the box to be rigidly held, so rocking and noise are left over. Rocking does not
    average out in so short a time, so all that is left over counts towards the tolerance.

    Args:
        box: Its size and centre are known, and its mass is the most that a box here has.
        times: (n,) on the clock of `move` [s].
        forces: (n, 3) on the box in the gripper frame, less the tool and the sensor's bias [N].
    """
    per_kilogram = box_wrenches(robot, move, gripper, box.with_mass(1.0), times)[:, :3]
    mass = float(np.sum(per_kilogram * forces) / np.sum(per_kilogram**2))
    explained = mass * per_kilogram
    left_over = float(np.linalg.norm(forces - explained) / np.linalg.norm(explained))
    doubt = (left_over + _GAIN_ERROR) * mass
    least, most = max(mass - doubt, 0.0), mass + doubt
    if mass <= box.mass:  # otherwise the sensor contradicts that bound, and is believed
        most = min(most, box.mass)
    middle = (least + most) / 2
    return replace(box.with_mass(middle), mass_tolerance=most / middle - 1)
