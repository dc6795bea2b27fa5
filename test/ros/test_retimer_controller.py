"""A node whose `controller` parameter says that MotoROS2 plays its trajectories."""

import pytest
from retimer_requests import CELL, LIFT_URDF, ErrorCode, MaxLoad, box, path

from suction_grasp_totp.srv import ResumeTrajectory as Resume

SUCTION = 8 * 118.6  # N


@pytest.fixture(scope="module", autouse=True)
def node(graph):
    parameters = {"robot_description": LIFT_URDF, "gripper_file": CELL["gripper_file"]}
    return graph.start("retimer_node", parameters | {"controller": "motoros2"})


@pytest.fixture
def lift():
    """One metre in one second: a cubic peaks at 6 m/s², and a quintic at 5.77."""
    trajectory = path(["lift"], [[0], [1]])
    for second, point in enumerate(trajectory.points):
        point.time_from_start.sec, point.velocities, point.accelerations = second, [0.0], [0.0]
    return trajectory


def test_max_load_is_that_of_the_cubics(graph, lift):
    request = MaxLoad.Request(trajectory=lift, box=box(mass=0), load_model="linear")
    request.fixed_joint_names, request.fixed_joint_positions = ["turn"], [0.0]
    response = graph.call(MaxLoad, "/suction_retimer/max_load", request)
    assert response.max_load == pytest.approx(SUCTION / (9.81 + 6), rel=0.005)


def test_resume_is_refused(graph, lift):
    request = Resume.Request(trajectory=lift, at=0.4, no_box=True)
    refusal = graph.call(Resume, "/suction_retimer/resume", request)
    assert refusal.error_code == ErrorCode.INVALID_OPTION
    assert "cannot splice" in refusal.message
