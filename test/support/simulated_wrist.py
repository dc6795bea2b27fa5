"""What the example arm would log, with a 4 kg gripper between its sensor and the rig's box."""

from dataclasses import replace

import numpy as np
import pytest
from playback_check import Cell, wrenches_on

from suction_grasp_totp import Offset
from suction_grasp_totp.example import example_dir
from suction_grasp_totp.io.gripper_file import write_gripper

pytest.importorskip("mujoco", reason="the simulation needs it: pip install mujoco")

from benchmarks.simulation.wrist_sensor import BIAS, NOISE

DELAY = 0.012  # s
# The sensor, in the lip frame: 0.2 m behind it, and turned by a quarter about z.
SENSOR_POSE = (0, 0, -0.2, 0, 0, np.pi / 2)


def with_tool(gripper):
    fields = {"mass": 4.0, "center_of_mass": (0.01, 0, -0.1), "inertia": (0.03, 0.04, 0.05)}
    return replace(gripper, offset=Offset(), **fields)


def logged(gripper, move, felt, before=0.4, subtracted=None):
    """Return times, joint positions and the sensor's load, for the wrenches `felt` by the box.

    `subtracted` is a body, whose weight and inertia the driver takes off with the tool's.
    """
    rng, times = np.random.default_rng(1), np.arange(-before, felt.times[-1], 0.002)
    positions = move.sample(np.clip(times, 0, move.duration))[0]
    sensed = times - DELAY
    wrenches = np.column_stack([np.interp(sensed, felt.times, axis) for axis in felt.wrenches.T])
    if gripper.mass:
        states = np.array(move.sample(np.clip(sensed, 0, move.duration)))
        states[1:, (sensed <= 0) | (sensed >= move.duration)] = 0
        cell = Cell((example_dir() / "robot.urdf").read_text(), {}, {})
        kinematics = cell.dynamics(move.joint_names, *states, gripper.frame)[2]
        tool = gripper.mass, np.array(gripper.center_of_mass), np.array(gripper.inertia)
        wrenches += wrenches_on(tool, kinematics)
        for body in (tool, subtracted) if subtracted else ():
            wrenches -= wrenches_on(body, kinematics)
    force, moment = wrenches[:, :3], wrenches[:, 3:] - np.cross(SENSOR_POSE[:3], wrenches[:, :3])
    turned = np.hstack([force[:, [1, 0, 2]], moment[:, [1, 0, 2]]]) * np.tile([1, -1, 1], 2)
    readings = -turned + rng.uniform(-BIAS, BIAS) + rng.normal(0, NOISE, turned.shape)
    return times + before, positions + rng.normal(0, 1e-5, positions.shape), readings


def write_table(path, joint_names, *columns):
    header = ",".join(["time", *joint_names, "fx", "fy", "fz", "mx", "my", "mz"])
    np.savetxt(path, np.column_stack(columns), delimiter=",", header=header, comments="")
    return path


def cell_flags(folder, config_dir, gripper):
    write_gripper(folder / "gripper.yaml", gripper)
    files = ["--urdf", config_dir / "robot.urdf", "--gripper", folder / "gripper.yaml"]
    return [*files, "--sensor-pose", *SENSOR_POSE]


def box_flags(box):
    return ["--box-size", *box.size, "--box-mass", box.mass, "--box-center", *box.body().center]
