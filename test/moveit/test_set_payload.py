"""~/set_payload on the running retimer. It needs no part of MoveIt."""

import math

import pytest

pytest.importorskip("suction_grasp_totp.srv", reason="needs ROS: run it through scripts/in-ros")

from geometry_msgs.msg import Point, Vector3

from suction_grasp_totp.msg import Box, ErrorCode
from suction_grasp_totp.ros.conversions import box_to_message, path_to_message
from suction_grasp_totp.ros.local_graph import example_parameters
from suction_grasp_totp.srv import RetimeTrajectory, SetPayload


@pytest.fixture(scope="module")
def retime(graph, job):
    graph.start("retimer_node", example_parameters())

    def retime(box=None, **fields):
        request = RetimeTrajectory.Request(
            path=path_to_message(job.joint_names, job.corners[1:3]),
            box=box or Box(size=box_to_message(job.box).size),
            **fields,
        )
        return graph.call(RetimeTrajectory, "/suction_retimer/retime", request)

    return retime


def supply(graph, object_id, box, **fields):
    request = SetPayload.Request(object_id=object_id, box=box, **fields)
    return graph.call(SetPayload, "/suction_retimer/set_payload", request)


def test_a_supplied_box_is_timed_as_if_it_were_in_the_request(graph, retime, job):
    box = Box(size=box_to_message(job.box).size, mass=9.0, center=Point(x=0.03, z=0.1))
    cups = [True] * 7 + [False]
    assert supply(graph, "weighed", box, active_cups=cups).success
    looked_up = retime(object_id="weighed")
    assert looked_up.success and looked_up.box_mass == 9.0
    assert looked_up == retime(box, active_cups=cups)
    assert looked_up.min_margin != retime(box).min_margin


def test_a_mass_serves_one_object_until_it_is_withdrawn(graph, retime):
    assert supply(graph, "box", Box(mass=4.0)).success
    assert retime(object_id="box", object_instance=1).box_mass == 4.0
    assert retime(object_id="other").error_code == ErrorCode.UNKNOWN_MASS
    assert retime(object_id="box", object_instance=2).error_code == ErrorCode.UNKNOWN_MASS
    assert supply(graph, "box", Box(mass=4.0)).success
    assert supply(graph, "box", Box()).success
    assert retime(object_id="box").error_code == ErrorCode.UNKNOWN_MASS


def test_a_mass_for_a_box_of_another_size_is_refused(graph, retime):
    assert supply(graph, "box", Box(mass=4.0, size=Vector3(x=0.1, y=0.1, z=0.1))).success
    response = retime(object_id="box")
    assert response.error_code == ErrorCode.UNKNOWN_MASS and "size" in response.message


@pytest.mark.parametrize(
    ("box", "cause"),
    [
        (Box(mass=-1.0), "mass"),
        (Box(mass=math.nan), "mass"),
        (Box(mass=1.0, mass_tolerance=10.0), "mass_tolerance"),
        (Box(mass=1.0, frame="link6"), "frame"),
    ],
)
def test_a_refused_payload_does_not_leave_the_last_in_force(graph, retime, box, cause):
    assert supply(graph, "box", Box(mass=4.0)).success
    response = supply(graph, "box", box)
    assert not response.success and response.error_code == ErrorCode.INVALID_BOX
    assert cause in response.message
    assert retime(object_id="box").error_code == ErrorCode.UNKNOWN_MASS


def test_a_payload_needs_an_id(graph, retime):
    response = supply(graph, "", Box(mass=4.0))
    assert not response.success and "object_id" in response.message
