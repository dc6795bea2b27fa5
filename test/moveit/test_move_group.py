"""The adapter in a real move_group, planning with OMPL against the running retimer."""

import runpy
import signal
from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("suction_grasp_totp.srv", reason="needs ROS: run it through scripts/in-ros")
pytest.importorskip("moveit_msgs", reason="needs MoveIt 2.12 or later")

from geometry_msgs.msg import Point, Pose, Quaternion
from moveit_cell import EXAMPLES, skip_without
from moveit_msgs.msg import (
    MoveItErrorCodes,
    RobotState,
)
from moveit_msgs.srv import (
    GetCartesianPath,
    GetPositionFK,
)
from scene_messages import LINK, attach, detach, diff
from sensor_msgs.msg import JointState
from shape_msgs.msg import SolidPrimitive

from suction_grasp_totp import max_load, retime
from suction_grasp_totp.msg import Box
from suction_grasp_totp.planning.check import check_trajectory
from suction_grasp_totp.ros.conversions import box_to_message, trajectory_from_message

skip_without("moveit_ros_move_group", "moveit_planners_ompl", "moveit_kinematics")


def test_a_plan_is_timed_for_the_attached_box(cell, duration_for, robot, gripper, job):
    empty = cell.timed()
    assert empty.duration == duration_for(None)
    assert max_load(robot, empty, gripper, job.box) < job.box.mass
    cell.publish(attach(job.box.mass))
    loaded = cell.timed()
    assert loaded.duration == duration_for(job.box)
    assert check_trajectory(robot, loaded, gripper=gripper, box=job.box).violations == ()
    np.testing.assert_allclose(loaded.positions[[0, -1]], [cell.start, cell.goal], atol=1e-8)


def test_the_pose_of_a_box_on_another_link_reaches_the_retimer(cell, duration_for, job):
    turn = (0.0, 0.0, np.sin(0.4), np.cos(0.4))
    # suction_frame is 0.15 m along link6's z axis.
    pose = Pose(
        position=Point(x=0.03, y=-0.02, z=0.15 + 0.145),
        orientation=Quaternion(z=turn[2], w=turn[3]),
    )
    cell.publish(attach(13.0, link="link6", pose=pose))
    centred = job.box.with_mass(13.0)
    duration = cell.timed().duration
    assert duration == duration_for(replace(centred, center=(0.03, -0.02, 0.145), orientation=turn))
    assert duration != duration_for(centred)


@pytest.mark.parametrize("kind", ["velocity", "acceleration"])
def test_scaling_factors_apply(cell, duration_for, kind):
    duration = cell.timed(**{f"max_{kind}_scaling_factor": 0.1}).duration
    assert duration == duration_for(None, **{f"{kind}_scaling": 0.1})


def test_joints_outside_the_group_are_sent(cell, robot, gripper, job):
    cell.publish(attach(job.box.mass))
    timed = replace(cell.timed(group_name="arm"), fixed_positions={"turntable": cell.start[0]})
    assert timed.joint_names == job.joint_names[1:]
    assert check_trajectory(robot, timed, gripper=gripper, box=job.box).violations == ()


def test_a_plan_to_where_the_arm_is_succeeds(cell):
    there = RobotState(joint_state=JointState(name=cell.joints.name, position=cell.goal.tolist()))
    response = cell.plan(start_state=there)
    assert response.error_code.val == MoveItErrorCodes.SUCCESS, response.error_code


def test_options_apply_and_times_keep_their_nanoseconds(cell):
    cell.publish(attach(object_id="hose"))
    assert set(np.diff(cell.timed(pipeline_id="tuned").times_ns)) == {10_000_000}


def test_the_elastic_options_are_sent_with_a_box_and_not_without(cell, duration_for):
    logged = len(cell.move_group.output)
    assert cell.timed(pipeline_id="settling").duration == duration_for(None)
    assert "no effect" not in cell.move_group.output[logged:]
    # This cell's gripper is rigid, so the retimer objects to each option that reaches it.
    cell.publish(attach(2.0))
    assert "max_arrival_sway needs the elastic model" in cell.failure(pipeline_id="settling")
    cell.timed(pipeline_id="lifting")
    assert "from_support has no effect" in cell.move_group.output[logged:]


def test_a_box_that_is_too_heavy_fails(cell):
    cell.publish(attach(200.0))
    assert "kg" in cell.failure()


def test_an_unknown_mass_fails_until_it_is_supplied(cell, duration_for, job):
    cell.apply(diff(attach(job.box.mass)))  # the service's weight reaches nobody
    assert "mass of 'box' is unknown" in cell.failure()
    cell.supply(job.box.mass)
    assert cell.timed().duration == duration_for(job.box)
    assert cell.timed().duration == duration_for(job.box)


@pytest.mark.parametrize("swap", [[attach()], [detach(), attach()]], ids=["replace", "detach"])
def test_a_twin_swapped_in_through_the_service_has_no_mass(cell, swap):
    cell.publish(attach(2.0))
    cell.timed()
    cell.apply(diff(*swap))
    assert "mass of 'box' is unknown" in cell.failure()


def test_a_twin_has_no_mass_although_each_start_state_has_a_copy(cell):
    cell.publish(attach(2.0))
    copy = RobotState(joint_state=cell.joints, attached_collision_objects=[attach()])
    cell.timed(start_state=copy)
    cell.timed(start_state=copy)
    cell.apply(diff(attach()))
    assert "mass of 'box' is unknown" in cell.failure(start_state=copy)


def test_a_box_detached_through_the_service_is_forgotten_unplanned(cell):
    cell.apply_until_reported(attach())
    cell.supply(2.0)
    cell.apply_until_reported(detach())
    cell.apply(diff(attach()))
    assert "mass of 'box' is unknown" in cell.failure()


def test_the_start_state_decides_what_is_carried(cell, duration_for, job):
    ahead = diff(attach(job.box.mass)).robot_state
    assert cell.timed(start_state=ahead).duration == duration_for(job.box)
    cell.publish(attach(job.box.mass))
    assert cell.timed(start_state=diff(detach()).robot_state).duration == duration_for(None)
    joints_alone = RobotState(joint_state=cell.joints)
    assert cell.timed(start_state=joints_alone).duration == duration_for(job.box)


def test_only_a_copy_of_the_scenes_box_in_the_start_state_gets_its_mass(cell, duration_for, job):
    cell.supply(2.0)
    assert "not the scene's" in cell.failure(start_state=diff(attach()).robot_state)
    cell.publish(attach(job.box.mass))
    elsewhere = attach(pose=Pose(position=Point(x=0.01, z=0.145)))
    for next_box in (diff(elsewhere), diff(detach(), attach())):
        assert "not the scene's" in cell.failure(start_state=next_box.robot_state)
    copy = cell.plan().trajectory_start
    assert [attached.weight for attached in copy.attached_collision_objects] == [0.0]
    assert cell.timed(start_state=copy).duration == duration_for(job.box)


CUBE = SolidPrimitive(type=SolidPrimitive.BOX, dimensions=[0.1] * 3)
BALL = SolidPrimitive(type=SolidPrimitive.SPHERE, dimensions=[0.1])


@pytest.mark.parametrize(
    ("objects", "reason"),
    [
        ([attach(1.0, shapes=[BALL])], "not one box"),
        ([attach(1.0, shapes=[CUBE, CUBE])], "not one box"),
        ([attach(1.0), attach(1.0, "far", pose=Pose(position=Point(z=1.0)))], "Both"),
        ([attach(1.0, link="link3", pose=Pose(position=Point(z=2.0)))], "link3"),
    ],
)
def test_a_load_that_cannot_be_described_fails(cell, objects, reason):
    cell.publish(*objects)
    assert reason in cell.failure()


@pytest.mark.parametrize(
    ("pipeline", "reason"),
    [
        ("unserved", "/nobody/retime is not available"),
        ("mistyped", "mistyped.suction.timeout must be"),
        ("misspelt", "misspelt.suction.max_tool_sped is not an option"),
        ("overwritten", "would overwrite"),
    ],
)
def test_a_bad_configuration_fails_each_plan(cell, pipeline, reason):
    assert reason in cell.failure(pipeline_id=pipeline)


def test_the_example_retimes_a_cartesian_path(cell, robot, gripper, job):
    start = RobotState(joint_state=cell.joints)
    where = GetPositionFK.Request(fk_link_names=[LINK], robot_state=start)
    pose = cell.graph.call(GetPositionFK, "compute_fk", where).pose_stamped[0].pose
    pose.position.z += 0.2
    lift = GetCartesianPath.Request(
        start_state=start, group_name="arm", waypoints=[pose], max_step=0.02
    )
    planned = cell.graph.call(GetCartesianPath, "compute_cartesian_path", lift)
    assert planned.fraction == 1.0

    example = runpy.run_path(str(EXAMPLES / "retime_robot_trajectory.py"))
    retimer = example["Retimer"](context=cell.graph.node.context)
    shape = Box(size=box_to_message(job.box).size)
    with pytest.raises(RuntimeError, match="unknown"):
        retimer.retime(planned.solution, planned.start_state, shape, "lifted")
    cell.supply(job.box.mass, "lifted")
    result = retimer.retime(planned.solution, planned.start_state, shape, "lifted").joint_trajectory
    timed = replace(trajectory_from_message(result), fixed_positions={"turntable": cell.start[0]})
    assert check_trajectory(robot, timed, gripper=gripper, box=job.box).violations == ()
    assert result.points[-1].positions == planned.solution.joint_trajectory.points[-1].positions

    lift.max_velocity_scaling_factor, lift.max_acceleration_scaling_factor = 0.02, 0.1
    slow = retimer.retime(planned.solution, planned.start_state, shape, "lifted", asked=lift)
    path = planned.solution.joint_trajectory
    expected = retime(
        robot,
        path.joint_names,
        [point.positions for point in path.points],
        gripper=gripper,
        box=job.box,
        fixed_positions=timed.fixed_positions,
        velocity_scaling=0.02,
        acceleration_scaling=0.1,
    )
    assert expected.duration > 2 * timed.duration
    duration = trajectory_from_message(slow.joint_trajectory).duration
    assert duration == pytest.approx(expected.duration, rel=0.01)


def test_a_hung_node_times_out_and_its_late_answer_is_not_the_next_plans(cell, duration_for):
    cell.timed(pipeline_id="hasty")
    cell.retimer.process.send_signal(signal.SIGSTOP)
    try:
        assert "did not answer" in cell.failure(pipeline_id="hasty")
    finally:
        cell.retimer.process.send_signal(signal.SIGCONT)
    cell.timed()
    slow = cell.timed(pipeline_id="hasty", max_velocity_scaling_factor=0.1)
    assert slow.duration == duration_for(None, velocity_scaling=0.1)


def test_a_dead_node_fails_plans_and_a_new_one_knows_no_mass(cell):
    cell.publish(attach(2.0))
    cell.timed()
    cell.retimer.stop(signal.SIGKILL)
    assert "/suction_retimer/retime" in cell.failure(pipeline_id="hasty")
    cell.start_retimer()
    cell.graph.spin_until(lambda: "unknown" in cell.failure(pipeline_id="hasty"))
    cell.supply(2.0)
    assert cell.timed().duration > 0
