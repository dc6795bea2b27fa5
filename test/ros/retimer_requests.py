"""Requests and files that the retimer's tests share. Importing this skips a test without ROS."""

import numpy as np
import pytest

pytest.importorskip(
    "suction_grasp_totp.srv", reason="needs the built ROS workspace: run it through scripts/in-ros"
)

from geometry_msgs.msg import Vector3
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from suction_grasp_totp.example import load_jobs
from suction_grasp_totp.msg import Box, ErrorCode
from suction_grasp_totp.ros.local_graph import example_parameters
from suction_grasp_totp.srv import MaxLoad, RetimeTrajectory

__all__ = ["CELL", "JOB", "ErrorCode", "MaxLoad", "RetimeTrajectory"]

CELL = example_parameters()
JOB = load_jobs()[0]

# A gripper that faces down on a vertical lift, and a continuous joint that turns it.
LIFT_URDF = """<robot name="lift">
  <link name="base"/><link name="carriage"/><link name="flange"/><link name="suction_frame"/>
  <joint name="lift" type="prismatic"><parent link="base"/><child link="carriage"/>
    <axis xyz="0 0 1"/><limit lower="0" upper="3" velocity="1" effort="0"/></joint>
  <joint name="turn" type="continuous"><parent link="carriage"/><child link="flange"/>
    <axis xyz="0 0 1"/><limit velocity="1" effort="0"/></joint>
  <joint name="mount" type="fixed"><parent link="flange"/><child link="suction_frame"/>
    <origin xyz="0.1 0 -0.2" rpy="3.141592653589793 0 0"/></joint>
</robot>"""


def path(joint_names, waypoints):
    points = [JointTrajectoryPoint(positions=list(map(float, row))) for row in waypoints]
    return JointTrajectory(joint_names=list(joint_names), points=points)


def box(size=JOB.box.size, mass=JOB.box.mass, **fields):
    x, y, z = map(float, size)
    return Box(size=Vector3(x=x, y=y, z=z), mass=float(mass), **fields)


def job_request(**fields):
    """The example's first job, with `fields` in place of its own."""
    defaults = {"path": path(JOB.joint_names, JOB.corners), "box": box()}
    return RetimeTrajectory.Request(**defaults | fields)


def lift_request(**fields):
    """Two metres up with an empty gripper."""
    defaults = {"path": path(["lift", "turn"], [[0, 0], [2, 0]]), "no_box": True}
    return RetimeTrajectory.Request(**defaults | fields)


def call_retime(graph, request, namespace=""):
    return graph.call(RetimeTrajectory, f"{namespace}/suction_retimer/retime", request)


def times_ns(trajectory):
    stamps = [point.time_from_start for point in trajectory.points]
    return np.array([stamp.sec * 10**9 + stamp.nanosec for stamp in stamps])


def duration(response):
    assert response.success, response.message
    return times_ns(response.trajectory)[-1] / 1e9


def states(trajectory):
    """Return (points, 3, joints): positions, velocities and accelerations."""
    return np.array([[p.positions, p.velocities, p.accelerations] for p in trajectory.points])


def assert_same_motion(response, expected):
    assert response.success, response.message
    assert response.trajectory.joint_names == list(expected.joint_names)
    np.testing.assert_array_equal(times_ns(response.trajectory), expected.times_ns)
    expected_states = np.stack([expected.positions, expected.velocities, expected.accelerations], 1)
    np.testing.assert_allclose(states(response.trajectory), expected_states, atol=1e-7)
    assert response.min_margin == pytest.approx(expected.min_margin)
