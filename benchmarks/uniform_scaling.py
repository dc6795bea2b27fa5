"""The usual practice: ignore the grasp, and turn one scaling down until every job is safe."""

import numpy as np
from example_cell import ALLOWED_USAGE, NAMES, ROBOT, judge, played

from suction_grasp_totp import retime


def scaled(waypoints, tolerance, scaling):
    """Return the motion under joint limits alone, with one factor on velocity and acceleration."""
    return retime(
        ROBOT,
        NAMES,
        waypoints,
        path_tolerance=tolerance,
        velocity_scaling=scaling,
        acceleration_scaling=scaling,
    )


def largest_safe_scaling(paths, boxes, tolerance):
    """Return the largest factor, in hundredths, at which every path carries its box."""

    def is_safe(index, scaling):
        usage, margins = judge(played(scaled(paths[index], tolerance, scaling)), boxes[index])
        return margins["adjusted"] >= 0 and usage["torque"] <= ALLOWED_USAGE

    # The adjusted model is not monotonic, so scan. The job that failed last is tried first.
    order = list(range(len(paths)))
    for scaling in np.arange(100, 0, -1) / 100:
        failing = next((index for index in order if not is_safe(index, scaling)), None)
        if failing is None:
            return scaling
        order.insert(0, order.pop(order.index(failing)))
    raise RuntimeError("No scaling is safe for every job.")
