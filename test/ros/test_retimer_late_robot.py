"""A node whose robot comes by topic: a lift, so that the answers have closed forms."""

import math

import pytest
from retimer_requests import (
    CELL,
    LIFT_URDF,
    ErrorCode,
    MaxLoad,
    box,
    call_retime,
    duration,
    lift_request,
    path,
    states,
)

ACCELERATION = 2.0  # m/s², the lift's limit
SUCTION = 8 * 118.6  # N


@pytest.fixture(scope="module")
def describe(graph):
    """Start the node without a robot; return a function that publishes a description."""
    from std_msgs.msg import String

    from suction_grasp_totp.ros.robot_source import LATCHED

    limits = {"lift": {"has_acceleration_limits": True, "max_acceleration": ACCELERATION}}
    parameters = {
        "gripper_file": CELL["gripper_file"],
        "robot_description_planning": {"joint_limits": limits},
        "gravity": [0, 0, -10],
    }
    graph.start("retimer_node", parameters)
    publisher = graph.node.create_publisher(String, "robot_description", LATCHED)

    def publish(urdf, answer):
        publisher.publish(String(data=urdf))
        graph.spin_until(lambda: answer in call_retime(graph, lift_request()).message)

    publish.before = call_retime(graph, lift_request())
    return publish


@pytest.fixture
def lift(describe):
    describe(LIFT_URDF, "joint limits alone")


def test_requests_before_the_description_are_told_what_is_missing(describe):
    assert describe.before.error_code == ErrorCode.NOT_READY
    assert "/robot_description" in describe.before.message


@pytest.mark.parametrize(
    ("urdf", "word"),
    [("<robot", "cannot be used"), (LIFT_URDF.replace("suction_frame", "tool0"), "suction_frame")],
    ids=["broken", "no gripper link"],
)
def test_a_bad_description_withdraws_the_robot(graph, lift, describe, urdf, word):
    describe(urdf, word)
    assert call_retime(graph, lift_request()).error_code == ErrorCode.NOT_READY


def test_limits_come_from_moveits_parameters(graph, lift):
    trapezoid = 2 / 1 + 1 / ACCELERATION
    assert duration(call_retime(graph, lift_request())) == pytest.approx(trapezoid, rel=0.01)


def test_a_missing_acceleration_limit_needs_a_default(graph, lift):
    request = lift_request(path=path(["turn"], [[0], [2]]))
    request.fixed_joint_names, request.fixed_joint_positions = ["lift"], [1.0]
    assert call_retime(graph, request).error_code == ErrorCode.MISSING_LIMIT
    request.default_max_acceleration = 1.0
    assert duration(call_retime(graph, request)) == pytest.approx(2 / 1 + 1 / 1, rel=0.01)


@pytest.mark.parametrize(("unwrap", "end"), [(True, 6 - 2 * math.pi), (False, 6)])
def test_a_continuous_joint_takes_the_short_way_unless_told(graph, lift, unwrap, end):
    request = lift_request(path=path(["lift", "turn"], [[0, 0], [0, 6]]), unwrap_continuous=unwrap)
    request.default_max_acceleration = 1.0
    assert states(call_retime(graph, request).trajectory)[-1, 0, 1] == pytest.approx(end)


def test_a_box_may_be_given_in_another_link(graph, lift):
    # The gripper is at (0.1, 0, -0.2) on the flange, turned half round its x axis.
    on_gripper, on_flange = box(mass=10), box(mass=10, frame="flange")
    on_gripper.center.x, on_gripper.center.y, on_gripper.center.z = 0.02, 0.01, 0.15
    on_flange.center.x, on_flange.center.y, on_flange.center.z = 0.12, -0.01, -0.35
    on_gripper.orientation.y, on_gripper.orientation.w = 0.6, 0.8
    on_flange.orientation.x, on_flange.orientation.z, on_flange.orientation.w = 0.8, 0.6, 0.0
    spin = path(["lift", "turn"], [[0, 0], [0.1, 1]])
    first, second = (
        call_retime(
            graph, lift_request(path=spin, box=given, no_box=False, default_max_acceleration=50.0)
        )
        for given in (on_gripper, on_flange)
    )
    assert duration(second) == pytest.approx(duration(first))
    assert list(second.margins) == pytest.approx(list(first.margins), abs=1e-6)


@pytest.mark.parametrize(
    ("accelerations", "peak"), [(True, 10 / math.sqrt(3)), (False, 6)], ids=["quintic", "cubic"]
)
@pytest.mark.parametrize("cups", [8, 4])
def test_max_load_of_a_one_metre_lift(graph, lift, accelerations, peak, cups):
    trajectory = path(["lift"], [[0], [1]])
    for second, point in enumerate(trajectory.points):
        point.time_from_start.sec, point.velocities = second, [0.0]
        point.accelerations = [0.0] if accelerations else []
    request = MaxLoad.Request(trajectory=trajectory, box=box(mass=0), load_model="linear")
    request.fixed_joint_names, request.fixed_joint_positions = ["turn"], [0.0]
    request.active_cups = [True, cups == 8, cups == 8, True] * 2
    response = graph.call(MaxLoad, "/suction_retimer/max_load", request)
    assert response.max_load == pytest.approx(SUCTION * cups / 8 / (10 + peak), rel=0.005)
