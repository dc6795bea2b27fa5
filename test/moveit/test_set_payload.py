"""~/set_payload on the running retimer. It needs no part of MoveIt."""

import math
import time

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
    direct = retime(box, active_cups=cups)
    assert (looked_up.trajectory, looked_up.min_margin) == (direct.trajectory, direct.min_margin)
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


def sized(job, mass):
    return Box(size=box_to_message(job.box).size, mass=mass)


@pytest.mark.parametrize(("supplied", "requested"), [(2.0, 9.0), (9.0, 2.0)])
def test_the_heavier_of_two_masses_is_remembered(graph, retime, job, supplied, requested):
    assert supply(graph, "twice", Box(mass=supplied)).success
    response = retime(sized(job, requested), object_id="twice")
    assert (response.box_mass, response.mass_source) == (requested, "request")
    assert "Settle it with ~/set_payload" in response.warnings[-1]
    later = retime(object_id="twice")
    assert later.box_mass == 9.0
    assert later.mass_source == ("set_payload" if supplied == 9 else "earlier request")
    assert supply(graph, "twice", Box(mass=2.0)).success
    assert retime(object_id="twice").box_mass == 2.0


def test_a_request_with_a_mass_keeps_what_else_was_supplied(graph, retime, job):
    known = {"center": Point(x=0.03, z=0.1), "mass_tolerance": 0.1}
    cups = [True] * 7 + [False]
    assert supply(graph, "leaky", Box(mass=9.0, **known), active_cups=cups).success
    response = retime(sized(job, 9.0), object_id="leaky")
    whole = retime(Box(size=sized(job, 9.0).size, mass=9.0, **known), active_cups=cups)
    assert response == whole
    assert whole.min_margin != retime(sized(job, 9.0)).min_margin
    revived = retime(sized(job, 9.0), object_id="leaky", active_cups=[True] * 8)
    assert "counts on cup 7" in revived.warnings[-1]


def test_a_remembered_mass_says_where_it_is_from_and_how_old_it_is(graph, retime):
    before = time.monotonic()
    assert supply(graph, "aged", Box(mass=4.0)).success
    first, second = retime(object_id="aged"), retime(object_id="aged")
    assert 0 < first.mass_age < second.mass_age < time.monotonic() - before
    assert f"from ~/set_payload {second.mass_age:.1f} s ago" in second.message
    assert "served 1 request" in second.message
