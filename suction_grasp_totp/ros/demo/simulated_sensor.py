"""A simulated force/torque sensor on the example robot's flange. Imports no ROS.

config/demo_params.yaml tells the monitor about this sensor and tool, but not the bias.
"""

from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline

from ...analysis.wrenches import box_wrenches
from ...model.grasp.box import Box
from ...model.grasp.gripper import Gripper
from ...model.mounting import mounted
from ...model.robot.robot import Robot
from ...monitoring.sensor import wrench_map
from ...planning.check import check_trajectory
from ...trajectory.trajectory import Trajectory
from ...validation import Array

SENSOR_FRAME = "link6"
#: The gripper, as robot.urdf gives that link's inertia, in the sensor's frame.
TOOL = Box(
    size=(0.3, 0.16, 0.15),
    mass=3.1,
    center=(0.0, 0.0, 0.06),
    inertia=((0.01033, 0.0, 0.0), (0.0, 0.02697, 0.0), (0.0, 0.0, 0.02986)),
)
BIAS = np.array([4.0, -3.0, 6.0, 0.3, -0.2, 0.1])  # N, N m
NOISE = np.repeat([0.2, 0.01], 3)  # standard deviations, N and N m


def exact_readings(
    robot: Robot, trajectory: Trajectory, gripper: Gripper, box: Box | None, times: Array
) -> Array:
    """Return the load (n, 6) of the tool and any box on the sensor, before bias and noise.

    It comes from the planner's inverse dynamics, which the monitor's compensation does not share.
    The box is given in the gripper frame, whose axes are the sensor's.
    """
    robot, gripper = mounted(robot, gripper)
    at_sensor = replace(gripper, frame=SENSOR_FRAME)
    support = box_wrenches(robot, trajectory, at_sensor, TOOL, times)
    if box is not None:
        center = robot.fixed_transform(gripper.frame, SENSOR_FRAME)[:3, 3] + box.body().center
        held = replace(box, center=tuple(center))
        support += box_wrenches(robot, trajectory, at_sensor, held, times)
    return -support


def rocking_wrenches(
    robot: Robot, trajectory: Trajectory, gripper: Gripper, box: Box, period: float
) -> tuple[Array, Array]:
    """Return times (n,) [s] a `period` apart, and what the cups then apply to the box (n, 6).

    On elastic cups that is the planner's own simulation, which goes on while the box swings.
    """
    report = check_trajectory(robot, trajectory, gripper=gripper, box=box)
    times = period * np.arange(np.ceil(report.times[-1] / period) + 1)
    return times, CubicSpline(report.times, report.wrenches)(np.minimum(times, report.times[-1]))


def rocking_readings(
    robot: Robot, trajectory: Trajectory, gripper: Gripper, wrenches: Array, times: Array
) -> Array:
    """Return `exact_readings` for a box that the cups hold with `wrenches` (n, 6)."""
    robot, gripper = mounted(robot, gripper)
    to_sensor = wrench_map(robot.fixed_transform(gripper.frame, SENSOR_FRAME))
    tool = exact_readings(robot, trajectory, gripper, None, np.minimum(times, trajectory.duration))
    return np.asarray(tool - wrenches @ to_sensor.T)


def with_errors(readings: Array, random: np.random.Generator) -> Array:
    """Return readings (6,) or (n, 6) with the sensor's bias and noise."""
    return np.asarray(readings + BIAS + NOISE * random.standard_normal(readings.shape))
