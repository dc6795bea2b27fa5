"""A plan that was slow on purpose stays slow, and Pilz never blends a box's move in silence."""

import runpy

import numpy as np
import pytest

pytest.importorskip("suction_grasp_totp.srv", reason="needs ROS: run it through scripts/in-ros")
pytest.importorskip("moveit_msgs", reason="needs MoveIt 2.12 or later")

import pinocchio
from moveit_cell import EXAMPLES, HAS_PILZ, PILZ_LIMITS, TOOL_OPTIONS, skip_without
from moveit_msgs.action import MoveGroupSequence
from moveit_msgs.msg import (
    Constraints,
    JointConstraint,
    MotionSequenceItem,
    MoveItErrorCodes,
    RobotState,
)
from rclpy.action import ActionClient
from scene_messages import LINK, attach
from sensor_msgs.msg import JointState

from suction_grasp_totp.ros.conversions import trajectory_from_message

skip_without("moveit_ros_move_group", "moveit_planners_ompl", "moveit_kinematics")
needs_pilz = pytest.mark.skipif(not HAS_PILZ, reason="needs pilz_industrial_motion_planner")


@pytest.fixture
def peak_speed(cell, config_dir):
    """The greatest speed of a link [m/s] at a trajectory's points, by Pinocchio."""
    model = pinocchio.buildModelFromUrdf(str(config_dir / "robot.urdf"))
    data = model.createData()
    assert tuple(model.names)[1:] == cell.job.joint_names

    def peak_speed(trajectory, link):
        moved, speeds = len(trajectory.joint_names), []
        for positions, velocities in zip(trajectory.positions, trajectory.velocities, strict=True):
            q, v = np.array(cell.start), np.zeros(model.nv)
            q[-moved:], v[-moved:] = positions, velocities
            pinocchio.forwardKinematics(model, data, q, v)
            speeds.append(pinocchio.getFrameVelocity(model, data, model.getFrameId(link)).linear)
        return np.linalg.norm(speeds, axis=1).max()

    return peak_speed


def line(cell, pipeline, offset=(0.3, -0.1, 0.1), **fields):
    """The fields of a LIN to where the arm's first three joints are `offset` from the start."""
    goal = cell.start[1:] + np.pad(offset, (0, 3))
    joints = [
        JointConstraint(joint_name=name, position=position, weight=1.0)
        for name, position in zip(cell.job.joint_names[1:], goal.tolist(), strict=True)
    ]
    return {
        "pipeline_id": pipeline,
        "planner_id": "LIN",
        "group_name": "arm",
        "goal_constraints": [Constraints(joint_constraints=joints)],
        "max_velocity_scaling_factor": 0.5,
        "max_acceleration_scaling_factor": 0.5,
    } | fields


def sequence(cell, pipeline, blend_radius):
    """Uses the action, since MoveIt 2.12's service ignores pipeline_id."""
    goal = MoveGroupSequence.Goal()
    goal.planning_options.plan_only = True
    goal.request.items = [
        MotionSequenceItem(req=cell.request(**line(cell, pipeline)), blend_radius=blend_radius),
        MotionSequenceItem(req=cell.request(**line(cell, pipeline, (0.3, -0.3, 0.1)))),
    ]
    logged = len(cell.move_group.output)
    client = ActionClient(cell.graph.node, MoveGroupSequence, "sequence_move_group")
    cell.graph.spin_until(client.server_is_ready)
    accepted = client.send_goal_async(goal)
    cell.graph.spin_until(accepted.done)
    finished = accepted.result().get_result_async()
    cell.graph.spin_until(finished.done)
    client.destroy()
    response = finished.result().result.response
    return response.error_code.val == MoveItErrorCodes.SUCCESS, cell.move_group.output[logged:]


def test_each_option_is_sent_under_its_own_name(cell):
    request = cell.sent(pipeline_id="gentle")
    assert {name: getattr(request, name) for name in TOOL_OPTIONS} == TOOL_OPTIONS
    assert not any(getattr(cell.sent(pipeline_id="overheard"), name) for name in TOOL_OPTIONS)


def test_the_options_hold_together_and_times_keep_whole_milliseconds(cell, peak_speed):
    cell.publish(attach(2.0))
    timed = cell.timed(pipeline_id="careful")
    assert 0.45 < peak_speed(timed, "link6") < 0.501
    assert len(timed.times) <= 200
    assert not (timed.times_ns % 1_000_000).any()


@pytest.mark.parametrize(("asked", "kept"), [(0.2, 0.2), (0.9, 0.5), (-1.0, 0.5)])
def test_the_lower_of_two_tool_speeds_holds(cell, asked, kept):
    for link in ("", "link6"):
        fields = {"max_cartesian_speed": asked, "cartesian_speed_limited_link": link}
        request = cell.sent(pipeline_id="gentle", **fields)
        assert (request.max_tool_speed, request.tool_link) == (kept, "link6")


def test_limits_on_two_links_are_refused(cell):
    fields = {"max_cartesian_speed": 0.2, "cartesian_speed_limited_link": "link3"}
    assert "suction.tool_link" in cell.failure(pipeline_id="gentle", **fields)


@pytest.mark.parametrize("link", ["", "link6"])
def test_max_cartesian_speed_is_kept(cell, peak_speed, link):
    cell.publish(attach(2.0))
    timed = cell.timed(max_cartesian_speed=0.4, cartesian_speed_limited_link=link)
    assert 0.38 < peak_speed(timed, link or LINK) < 0.401


def test_the_example_keeps_max_cartesian_speed(cell, peak_speed):
    example = runpy.run_path(str(EXAMPLES / "retime_robot_trajectory.py"))
    retimer, planned = example["Retimer"](context=cell.graph.node.context), cell.plan()
    asked = cell.request(max_cartesian_speed=0.4, cartesian_speed_limited_link="link6")
    arguments = (planned.trajectory, planned.trajectory_start, None)
    with pytest.raises(RuntimeError, match="tool_link"):
        retimer.retime(*arguments, asked=asked, max_tool_speed=1)
    timed = retimer.retime(*arguments, asked=asked, max_tool_speed=1, tool_link="link6")
    assert 0.38 < peak_speed(trajectory_from_message(timed.joint_trajectory), "link6") < 0.401


def test_a_start_states_velocities_are_not_sent(cell):
    joints = JointState(name=cell.joints.name, position=cell.joints.position)
    joints.velocity = [0.01] * len(joints.name)
    request = cell.sent(pipeline_id="overheard", start_state=RobotState(joint_state=joints))
    assert not any(point.velocities or point.accelerations for point in request.path.points)
    assert not request.start_velocities


@needs_pilz
def test_pilzs_limits_are_sent_for_a_line_and_its_velocities_are_not(cell):
    request = cell.sent(**line(cell, "pilz_overheard"))
    assert request.tool_link == LINK
    assert request.max_tool_speed == 0.5 * PILZ_LIMITS["max_trans_vel"]
    assert request.max_tool_angular_speed == 0.5 * PILZ_LIMITS["max_rot_vel"]
    assert request.min_duration == pytest.approx(cell.timed(**line(cell, "pilz_alone")).duration)
    assert not any(point.velocities or point.accelerations for point in request.path.points)
    request = cell.sent(**line(cell, "pilz_overheard", planner_id="PTP"))
    assert (request.max_tool_speed, request.min_duration) == (0, 0)


@needs_pilz
def test_a_line_is_no_faster_than_pilz_made_it(cell, peak_speed):
    cell.publish(attach(2.0))
    alone, timed = (cell.timed(**line(cell, pipeline)) for pipeline in ("pilz_alone", "pilz"))
    assert peak_speed(timed, LINK) < 0.501 * PILZ_LIMITS["max_trans_vel"]
    assert timed.duration == pytest.approx(alone.duration, abs=0.05)


@needs_pilz
def test_a_clearance_frees_pilzs_joint_move_and_not_its_line(cell):
    kept, log = cell.logged(**line(cell, "pilz_free"))
    assert "not freed, as Pilz's LIN is a Cartesian path" in log
    np.testing.assert_allclose(kept.positions, cell.timed(**line(cell, "pilz")).positions)
    assert "not freed" not in cell.logged(**line(cell, "pilz_free", planner_id="PTP"))[1]


@needs_pilz
def test_a_sequence_with_a_box_is_blended_only_if_that_is_allowed(cell):
    assert sequence(cell, "pilz_even", 0.05)[0]
    cell.publish(attach(2.0))
    assert sequence(cell, "pilz", 0.0)[0]
    succeeded, log = sequence(cell, "pilz", 0.05)
    assert not succeeded and "Blending failed" in log
    succeeded, log = sequence(cell, "pilz_even", 0.05)
    assert not succeeded and "suction.allow_blending" in log
    succeeded, log = sequence(cell, "pilz_trusted", 0.05)
    assert succeeded and "nothing checks a blend" in log
    assert cell.timed(**line(cell, "pilz_even")).duration > 0
