"""The example cell, for the library and for the tests' independent playback check."""

from dataclasses import replace

import numpy as np
import playback_check
import yaml

from suction_grasp_totp import Gripper, Robot
from suction_grasp_totp.example import example_dir, load_jobs

PERIOD = 1e-3  # s
#: The `path_tolerance` that each kind of the jobs' paths is timed with [rad].
TOLERANCES = {"dense": 0.002, "corners": 0.01}
#: The library promises this share of a limit, or less.
ALLOWED_USAGE = 1.001

_URDF = example_dir() / "robot.urdf"
_LIMITS = yaml.safe_load((example_dir() / "joint_limits.yaml").read_text())["joint_limits"]

JOBS = load_jobs()
NAMES = JOBS[0].joint_names
ROBOT = Robot.from_urdf(_URDF, {"joint_limits": _LIMITS})
ROBOT_WITHOUT_JERK = Robot.from_urdf(
    _URDF,
    {"joint_limits": {name: {**x, "has_jerk_limits": False} for name, x in _LIMITS.items()}},
)
GRIPPER = Gripper.from_yaml(example_dir() / "gripper_8.yaml")
LINEAR_GRIPPER = replace(GRIPPER, load_model="linear")
ELASTIC_GRIPPER = Gripper.from_yaml(example_dir() / "gripper_elastic.yaml")
#: What makes a box of the jobs an uncertain one.
RANGES = {"mass_tolerance": 0.1, "center_range": (0.02, 0.02, 0.02), "inertia_factor": 4}

CELL = playback_check.Cell(_URDF.read_text(), {}, {})
_COLUMNS = [joint.idx_v for joint in CELL.joints(NAMES)]
#: Each (joints,), in the order of NAMES.
LIMITS = {
    "velocity": CELL.model.velocityLimit[_COLUMNS],
    "acceleration": np.array([_LIMITS[name]["max_acceleration"] for name in NAMES]),
    "jerk": np.array([_LIMITS[name]["max_jerk"] for name in NAMES]),
    "torque": CELL.model.effortLimit[_COLUMNS],
}


def ticks(duration):
    """Return the times [s] at which a 1 kHz controller reads a motion."""
    return np.arange(0, duration, PERIOD)


def played(trajectory):
    """Return positions, velocities and accelerations (ticks, joints) of a library trajectory."""
    curve = playback_check.played(trajectory)
    return [curve(ticks(trajectory.duration), order) for order in range(3)]


def kinematics(states):
    """Return the gripper frame's motion, as `playback_check.wrenches_on` takes it."""
    return CELL.dynamics(NAMES, *states, GRIPPER.frame)[2]


def tool_speeds(states):
    """Return the speed (n,) of the gripper frame's origin [m/s]."""
    jacobians = CELL.dynamics(NAMES, *states, GRIPPER.frame)[1][:, :3, _COLUMNS]
    return np.linalg.norm(np.einsum("nij,nj->ni", jacobians, states[1]), axis=1)


def efforts(states, box):
    """Return the joint torques (n, joints) and the wrench (n, 6) on the box, which may be None."""
    torques, jacobians, moving, _ = CELL.dynamics(NAMES, *states, GRIPPER.frame)
    wrenches = np.zeros((len(torques), 6))
    if box:
        wrenches = playback_check.wrenches_on(playback_check.mass_properties(box), moving)
    return (torques + np.einsum("nij,ni->nj", jacobians, wrenches))[:, _COLUMNS], wrenches


def judge(states, box):
    """Return the worst share of each kind of limit, and the worst margin by load model.

    Jerk is the mean over a tick, which is finite for the methods that do not limit it.
    """
    torques, wrenches = efforts(states, box)
    values = states[1], states[2], np.diff(states[2], axis=0) / PERIOD, torques
    usage = {
        kind: np.abs(value / limit).max()
        for (kind, limit), value in zip(LIMITS.items(), values, strict=True)
    }
    margins = {
        gripper.load_model: playback_check.margins(gripper, wrenches).min()
        for gripper in (LINEAR_GRIPPER, GRIPPER)
    }
    return usage, margins
