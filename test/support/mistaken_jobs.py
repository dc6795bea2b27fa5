"""A correct job on the example cell, for tests to spoil in one way each."""

from dataclasses import replace

import pytest
import yaml

from suction_grasp_totp import Gripper, RetimingError, Robot, retime
from suction_grasp_totp.example import example_dir, load_jobs

JOB = load_jobs()[0]
BOX = replace(JOB.box, mass=8.0)
URDF = (example_dir() / "robot.urdf").read_text()
LIMITS = yaml.safe_load((example_dir() / "joint_limits.yaml").read_text())
ROBOT = Robot.from_urdf_string(URDF, LIMITS)
GRIPPER = replace(Gripper.from_yaml(example_dir() / "gripper_8.yaml"), safety_factor=1.5)
MOUNT = '<origin xyz="0 0 0.15"/>\n  </joint>\n  <link name="suction_frame"/>'
JOINT6 = '<limit lower="-6.2832" upper="6.2832" velocity="10.6465" effort="100"/>'


def edited(*pairs, limits=LIMITS, **options):
    """The example robot, with each old text of its URDF replaced by the new one after it."""
    urdf = URDF
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert urdf.count(old) == 1
        urdf = urdf.replace(old, new)
    return Robot.from_urdf_string(urdf, limits, **options)


def mounted(origin, version="1.1"):
    """The example robot with other attributes in the origin of its gripper's frame."""
    new = MOUNT.replace('xyz="0 0 0.15"', origin)
    return edited(MOUNT, new, "<robot ", f'<robot version="{version}" ')


def limited(**entries):
    """The example robot with a second limits file."""
    return edited(limits=[LIMITS, {"joint_limits": entries}])


def run(robot=ROBOT, waypoints=JOB.corners, **options):
    return retime(robot, JOB.joint_names, waypoints, **{"gripper": GRIPPER, "box": BOX} | options)


def warning_of(*arguments, **options):
    """The job's one warning."""
    [warning] = run(*arguments, **options).warnings
    return warning


def refusal_of(*arguments, **options):
    with pytest.raises(RetimingError) as refusal:
        run(*arguments, **options)
    return refusal.value
