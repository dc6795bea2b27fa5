"""The adapter and SuctionTiming in programs of their own: MoveItCpp and Task Constructor."""

import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("suction_grasp_totp.srv", reason="needs ROS: run it through scripts/in-ros")
pytest.importorskip("moveit_msgs", reason="needs MoveIt 2.12 or later")

from geometry_msgs.msg import Point, Pose
from moveit_cell import EXAMPLES, Cell, skip_without, start_program
from moveit_msgs.msg import CollisionObject
from rclpy.qos import DurabilityPolicy, QoSProfile
from scene_messages import LINK, attach, detach, diff, solid, world

from suction_grasp_totp.planning.check import check_trajectory
from suction_grasp_totp.ros.conversions import trajectory_from_message

skip_without("moveit_ros_planning", "moveit_planners_ompl", "moveit_kinematics")
UNKNOWN = "mass of 'box' is unknown"


def build(source, folder):
    for arguments in (["-S", source, "-B", folder], ["--build", folder]):
        result = subprocess.run(["cmake", *arguments], capture_output=True, text=True, check=False)
        assert result.returncode == 0, result.stdout + result.stderr


class ApplicationCell(Cell):
    plan_service = "plan"

    def start_planner(self, folder):
        build(Path(__file__).parent / "application", folder)
        parameters = self.parameters | {"planning_pipelines": {"pipeline_names": ["ompl"]}}
        return start_program(self.graph, folder / "application", parameters, folder)

    def edit(self, *objects):
        """Change the scene so that the retimer hears nothing of it."""
        scene = diff(*objects)
        scene.name = "quiet"
        self.apply(scene)


@pytest.fixture(scope="module")
def running_cell(graph, job, config_dir, tmp_path_factory):
    return ApplicationCell(graph, job, config_dir, tmp_path_factory.mktemp("application"))


@pytest.fixture
def loaded(cell, job):
    """The job's box is attached and has its mass, and MoveIt has reported it."""
    cell.apply_until_reported(attach())
    cell.supply(job.box.mass)
    return cell


def test_one_box_serves_many_plans(loaded, duration_for, job):
    assert [loaded.timed().duration for _ in range(3)] == [duration_for(job.box)] * 3


def test_a_twin_has_no_mass_after_a_plan_without_it(loaded):
    loaded.timed()
    loaded.edit(detach())
    # The box that was put down would be in the way.
    loaded.apply(world(CollisionObject(id="box", operation=CollisionObject.REMOVE), name="quiet"))
    loaded.timed()
    loaded.edit(attach())
    assert UNKNOWN in loaded.failure()
    loaded.supply(2.0)
    assert loaded.timed().duration == loaded.timed().duration


def test_a_box_that_is_held_a_little_differently_has_no_mass(loaded):
    loaded.timed()
    loaded.edit(attach(pose=Pose(position=Point(x=1e-4, z=0.145))))
    assert UNKNOWN in loaded.failure()


def test_a_twin_has_no_mass_after_a_published_detach(loaded):
    loaded.timed()
    loaded.apply_until_reported(detach())
    loaded.edit(attach())
    assert UNKNOWN in loaded.failure()


@pytest.mark.parametrize("direction", ["forward", "backward"])
def test_a_move_is_timed_as_it_will_be_played(loaded, duration_for, robot, gripper, job, direction):
    timed = loaded.timed(planner_id=direction)
    assert timed.duration == duration_for(job.box)
    assert check_trajectory(robot, timed, gripper=gripper, box=job.box).violations == ()
    np.testing.assert_allclose(timed.positions[[0, -1]], [loaded.start, loaded.goal], atol=1e-8)
    request = loaded.sent(planner_id=direction, pipeline_id="gentle")
    assert list(request.path.points[0].positions) == list(loaded.start)
    assert not any(point.velocities for point in request.path.points)
    assert request.approach_speed == 0.1


def test_the_timing_keeps_a_scaling_factor(cell, duration_for):
    timed = cell.timed(planner_id="forward", max_velocity_scaling_factor=0.1)
    assert timed.duration == duration_for(None, velocity_scaling=0.1)


def test_the_timing_throws_when_it_cannot_time(loaded):
    def thrown(planner_id="forward", **fields):
        code = loaded.plan(planner_id=planner_id, **fields).error_code
        assert code.source == "exception"
        return code.message

    assert "takes no joint limits" in thrown("limited")
    assert "is not available" in thrown(pipeline_id="unserved")
    assert "is not an option" in thrown(pipeline_id="misspelt")
    loaded.supply(0.0)
    assert UNKNOWN in thrown()


def test_the_timing_checks_the_scene_that_it_is_given(loaded, robot):
    middle = robot.link_pose("link6", (loaded.start + loaded.goal) / 2)[:3, 3]
    loaded.apply(world(solid("post", [0.1] * 3, middle)))
    assert loaded.timed(planner_id="forward").duration > 0
    code = loaded.plan(planner_id="in scene").error_code
    assert code.source == "exception" and "MoveIt too finds" in code.message


def test_the_timing_frees_only_a_path_that_is_declared_free(loaded):
    kept, log = loaded.logged(planner_id="in scene", pipeline_id="free")
    assert "not freed, as this may be a Cartesian path" in log
    assert "has no scene" in loaded.logged(planner_id="forward", pipeline_id="free")[1]
    free, log = loaded.logged(planner_id="free", pipeline_id="free")
    assert "not freed" not in log and free.duration < 0.98 * kept.duration


def test_the_timing_takes_a_picked_box_out_of_the_world(cell):
    cell.apply(diff(attach()))
    cell.apply(diff(detach()))  # which leaves it in the world, under the gripper
    picked = diff(attach()).robot_state
    request = cell.sent(planner_id="in scene", pipeline_id="overheard", start_state=picked)
    assert request.object_id == "box" and not request.scene.obstacles
    request = cell.sent(planner_id="in scene", pipeline_id="overheard")
    assert [obstacle.name for obstacle in request.scene.obstacles] == ["box"]


def test_the_example_task_times_each_move_for_the_box(cell, robot, gripper, job, tmp_path):
    messages = pytest.importorskip("moveit_task_constructor_msgs.msg")
    build(EXAMPLES / "task_constructor", tmp_path)
    cell.apply(diff(attach()))
    cell.apply(diff(detach()))  # which leaves it in the world, under the gripper
    wrist = cell.matrix(allowed=[("link4", "link6")])  # whose rough shapes meet during the lift
    cell.apply(world(solid("lamp", [0.1] * 3, (0, 0, 3)), allowed_collision_matrix=wrist))
    goal = zip(job.joint_names[1:], cell.start[1:] + np.eye(6)[0], strict=True)
    joints = "".join(f'<joint name="{name}" value="{value}"/>' for name, value in goal)
    state = f'<group_state name="above" group="arm">{joints}</group_state></robot>'
    srdf = cell.parameters["robot_description_semantic"].replace("</robot>", state)
    parameters = cell.parameters | {"robot_description_semantic": srdf, "above_place": "above"}
    parameters |= {"group": "arm", "link": LINK, "object_id": "box"}

    def start(mass):
        program = tmp_path / "lift_and_place"
        return start_program(cell.graph, program, parameters | {"mass": mass}, tmp_path)

    too_heavy = start(200.0)
    assert too_heavy.wait() == 1 and "The retimer refused" in too_heavy.output

    solutions = []
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    cell.graph.node.create_subscription(messages.Solution, "solution", solutions.append, latched)
    task = start(job.box.mass)
    cell.graph.spin_until(lambda: solutions or task.process.poll() is not None)
    assert solutions, task.output
    moves = [part.trajectory.joint_trajectory for part in solutions[0].sub_trajectory]
    moves = [trajectory_from_message(move) for move in moves if move.points]
    assert len(moves) == 3
    for move in moves:
        held = replace(move, fixed_positions={"turntable": cell.start[0]})
        assert check_trajectory(robot, held, gripper=gripper, box=job.box).violations == ()
    assert task.output.count(f"{job.box.mass:g} kg") >= 3
    assert task.output.count("and lamp at") == 3
