"""A monitor on a two-joint wrist, fed by a clock that the tests own."""

import numpy as np

from suction_grasp_totp import Cup, Gripper, Robot
from suction_grasp_totp.monitoring.monitor import GraspMonitor
from suction_grasp_totp.monitoring.settings import MonitorSettings

G = 9.81
# At zero the cups point down. `tilt` turns them about the world's y axis, 0.5 m behind the lips.
WRIST = """<robot name="wrist">
  <link name="base"/><link name="carriage"/><link name="hand"/><link name="cups"/><link name="ft"/>
  <joint name="lift" type="prismatic"><parent link="base"/><child link="carriage"/>
    <axis xyz="0 0 1"/><limit lower="-2" upper="2" velocity="5" effort="0"/></joint>
  <joint name="tilt" type="continuous"><parent link="carriage"/><child link="hand"/>
    <axis xyz="0 1 0"/></joint>
  <joint name="mount" type="fixed"><parent link="hand"/><child link="cups"/>
    <origin xyz="0 0 -0.5" rpy="3.141592653589793 0 0"/></joint>
  <joint name="ft_mount" type="fixed"><parent link="cups"/><child link="ft"/>
    <origin xyz="0 0 -0.2" rpy="0 0 1.5707963267948966"/></joint>
</robot>"""
CUPS = tuple(Cup((x, y, 0), 0.03, 100) for x in (-0.1, 0.1) for y in (-0.1, 0.1))
GRIPPER = Gripper("cups", CUPS, friction=0.5)
TOOL = {"tool_mass": 2.0, "tool_center": (0.0, 0.0, -0.1)}


def weight_of(mass, center, tilt=0.0):
    """The load that a body at rest puts on the sensor, in the gripper frame."""
    force = mass * G * np.array([np.sin(tilt), 0, np.cos(tilt)])
    return np.concatenate([force, np.cross(center, force)])


class Rig:
    period = 0.002

    def __init__(self, *, robot=False, gripper=GRIPPER, **settings):
        self.now = 100.0
        self.monitor = GraspMonitor(gripper, MonitorSettings(**settings), self.now)
        if robot:
            self.monitor.set_robot(Robot.from_urdf_string(WRIST))

    def joints(self, positions, velocities=(0.0, 0.0), names=("lift", "tilt")):
        self.monitor.arm.update(names, positions, velocities, self.now, self.now)

    def read(self, reading, frame="", joints=None, velocities=(0.0, 0.0)):
        self.now += self.period
        if joints is not None:
            self.joints(joints, velocities)
        return self.monitor.read(list(reading), frame, self.now, self.now)

    def hold(self, reading, seconds=0.6, noise=0.0, seed=0, **how):
        scatter = np.random.default_rng(seed).normal(size=(round(seconds / self.period), 6))
        for offset in scatter * noise * np.repeat([1, 0.05], 3):
            verdict = self.read(reading + offset, **how)
        return verdict

    def weigh(self, prior=(0.0, 0.0, 0.1)):
        return self.monitor.weigh(np.array(prior), self.now)
