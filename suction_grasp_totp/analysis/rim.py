"""The four points on each cup's rim through which the paper passes its load."""

import numpy as np

from ..model.grasp.gripper import Gripper
from ..validation import Array

RIM_DIRECTIONS = np.array([[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]])


def rim_points(gripper: Gripper) -> Array:
    """Return (cups, 4, 2) points on the lip plane, in the gripper frame [m]."""
    return np.array([cup.position[:2] + cup.radius * RIM_DIRECTIONS for cup in gripper.cups])
