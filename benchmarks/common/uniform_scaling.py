"""The usual practice: ignore the grasp, and turn one scaling down until every job is safe."""

import numpy as np

from benchmarks.common.example_cell import ALLOWED_USAGE, NAMES, ROBOT, judge, played
from suction_grasp_totp import retime


def scaled(waypoints, tolerance, velocity, acceleration):
    """Return the motion under joint limits alone, with factors on two of them."""
    return retime(
        ROBOT,
        NAMES,
        waypoints,
        path_tolerance=tolerance,
        velocity_scaling=velocity,
        acceleration_scaling=acceleration,
    )


def largest_safe_scaling(paths, boxes, tolerance, scale_velocity):
    """Return the largest velocity and acceleration factors at which every path carries its box.

    They are whole hundredths. The first equals the second if `scale_velocity`, and is 1 otherwise.
    """

    def is_safe(index, factors):
        usage, margins = judge(played(scaled(paths[index], tolerance, *factors)), boxes[index])
        return margins["adjusted"] >= 0 and usage["torque"] <= ALLOWED_USAGE

    # The adjusted model is not monotonic, so scan. The job that failed last is tried first.
    order = list(range(len(paths)))
    for scaling in np.arange(100, 0, -1) / 100:
        factors = scaling if scale_velocity else 1.0, scaling
        failing = next((index for index in order if not is_safe(index, factors)), None)
        if failing is None:
            return factors
        order.insert(0, order.pop(order.index(failing)))
    raise RuntimeError("No scaling is safe for every job.")
