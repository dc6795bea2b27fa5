"""The nodes with lips that are on no link: every pose is in a frame that exists."""

import math

import numpy as np
import pytest

pytest.importorskip("suction_grasp_totp.srv", reason="needs the workspace: use scripts/in-ros")

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, Quaternion
from retimer_requests import CELL, JOB, box, call_retime, job_request

import suction_grasp_totp as library
from suction_grasp_totp.io.gripper_file import write_gripper
from suction_grasp_totp.monitoring.health import Assessment
from suction_grasp_totp.monitoring.settings import MonitorSettings
from suction_grasp_totp.ros.conversions import trajectory_from_message
from suction_grasp_totp.ros.monitor.markers import MarkerWriter
from suction_grasp_totp.ros.monitor.messages import StateWriter, wrench_values

# The lips' x is the link's y.
GRIPPER = library.Gripper(
    "link6",
    [library.Cup((x, y), 0.03, 200) for x in (0.1, -0.1) for y in (0.05, -0.05)],
    0.7,
    offset=library.Offset((0.02, 0, 0.2), (0, 0, math.pi / 2)),
    mass=30.0,
    center_of_mass=(0, 0, -0.05),
)


def test_the_state_and_the_markers_are_in_the_link():
    wrench = np.array([10.0, 0, -100, 0, 0, 0])
    verdict = Assessment(wrench, GRIPPER.assess(wrench))
    state = StateWriter(GRIPPER).write(verdict, [True] * 4, Time())
    assert state.header.frame_id == "link6"
    assert wrench_values(state.wrench) == pytest.approx([0, 10, -100, -2, 2, 0.2])
    markers = MarkerWriter(GRIPPER, MonitorSettings()).write(verdict).markers
    assert {marker.header.frame_id for marker in markers} == {"link6"}
    disc, arrow = markers[0].pose, markers[4].pose
    assert (disc.position.x, disc.position.y, disc.position.z) == pytest.approx((-0.03, 0.1, 0.2))
    assert (arrow.position.z, arrow.orientation.z) == pytest.approx((0.2, math.sqrt(0.5)))


def test_the_retimer_takes_a_box_in_the_link_and_counts_the_empty_gripper(graph, robot, tmp_path):
    write_gripper(tmp_path / "gripper.yaml", GRIPPER)
    graph.start("retimer_node", CELL | {"gripper_file": tmp_path / "gripper.yaml"})
    size, turn = (0.4, 0.3, 0.2), Quaternion(z=math.sqrt(0.5), w=math.sqrt(0.5))
    attached = box(size, 10, frame="link6", center=Point(x=0.02, y=0.03, z=0.3), orientation=turn)
    held = library.Box(size, 10, center=(0.03, 0, 0.1))
    for request, options in (
        (job_request(box=attached), {"box": held}),
        (job_request(box=box(size, 10, center=Point(x=0.03, z=0.1))), {"box": held}),
        (
            job_request(box=box((0, 0, 0), 0), no_box=True, torque_scaling=0.4),
            {"torque_scaling": 0.4},
        ),
    ):
        request.shape_path = False
        response = call_retime(graph, request)
        assert response.success, response.message
        job = (robot, JOB.joint_names, JOB.corners)
        expected = library.retime(*job, gripper=GRIPPER, shape_path=False, **options)
        duration = trajectory_from_message(response.trajectory).duration
        assert duration == pytest.approx(expected.duration, rel=1e-4)
    assert library.retime(*job, shape_path=False, **options).duration < 0.99 * duration
