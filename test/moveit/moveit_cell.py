"""A real move_group beside the retimer, on the example robot."""

from pathlib import Path

import yaml
from ament_index_python import get_package_prefix
from moveit_msgs.msg import (
    AttachedCollisionObject,
    Constraints,
    JointConstraint,
    MoveItErrorCodes,
)
from moveit_msgs.srv import (
    ApplyPlanningScene,
    GetMotionPlan,
    GetPlanningScene,
)
from sensor_msgs.msg import JointState

from suction_grasp_totp.msg import Box
from suction_grasp_totp.ros.conversions import trajectory_from_message
from suction_grasp_totp.ros.local_graph import NodeProcess, example_parameters
from suction_grasp_totp.srv import SetPayload

EXAMPLES = Path(__file__).parents[2] / "examples"
ADAPTER = "suction_grasp_totp/RetimeForSuction"
MOVEIT_TIMING = "default_planning_response_adapters/AddTimeOptimalParameterization"
SRDF = """<robot name="cell">
  <group name="all"><chain base_link="world" tip_link="suction_frame"/></group>
  <group name="arm"><chain base_link="turntable_link" tip_link="suction_frame"/></group>
</robot>"""


def move_group_parameters(config_dir):
    ompl = yaml.safe_load((EXAMPLES / "ompl_planning.yaml").read_text())
    pipelines = {
        "ompl": ompl,
        "tuned": ompl | {"suction": {"sample_period": 0.01, "ignored_objects": ["hose"]}},
        "lifting": ompl | {"suction": {"from_support": True}},
        "settling": ompl | {"suction": {"max_arrival_sway": 0.001, "from_support": True}},
        "hasty": ompl | {"suction": {"timeout": 1}},
        "unserved": ompl | {"suction": {"service": "nobody/retime", "timeout": 0.2}},
        "mistyped": ompl | {"suction": {"timeout": "soon"}},
        "overwritten": ompl | {"response_adapters": [ADAPTER, MOVEIT_TIMING]},
    }
    kinematics = {"kinematics_solver": "kdl_kinematics_plugin/KDLKinematicsPlugin"}
    return {
        "robot_description": (config_dir / "robot.urdf").read_text(),
        "robot_description_semantic": SRDF,
        "robot_description_planning": yaml.safe_load(
            (config_dir / "joint_limits.yaml").read_text()
        ),
        "robot_description_kinematics": {"arm": kinematics | {"kinematics_solver_timeout": 1.0}},
        "allow_trajectory_execution": False,
        "planning_pipelines": list(pipelines),
        "default_planning_pipeline": "ompl",
        **pipelines,
    }


class Cell:
    """move_group and the retimer, as an application sees them."""

    def __init__(self, graph, job, config_dir, folder):
        self.graph, self.job = graph, job
        self.start, self.goal = job.corners[1], job.corners[3]
        self.joints = JointState(name=job.joint_names, position=self.start.tolist())
        settings = {"/**": {"ros__parameters": move_group_parameters(config_dir)}}
        dumper = type("Dumper", (yaml.SafeDumper,), {"ignore_aliases": lambda *_: True})
        (folder / "move_group.yaml").write_text(yaml.dump(settings, Dumper=dumper))
        package = "moveit_ros_move_group"
        program = Path(get_package_prefix(package), "lib", package, "move_group")
        command = [str(program), "--ros-args", "--params-file", str(folder / "move_group.yaml")]
        self.move_group = NodeProcess(command, graph.environment, folder / "move_group.log")
        graph.callback(self.move_group.stop)
        self._objects = graph.node.create_publisher(
            AttachedCollisionObject, "attached_collision_object", 10
        )
        self.start_retimer()

    def start_retimer(self):
        self.retimer = self.graph.start("retimer_node", example_parameters())
        self.graph.spin_until(lambda: "Ready" in self.retimer.output)
        self.graph.spin_until(
            lambda: self._objects.get_subscription_count() >= 2 or self.move_group.process.poll()
        )
        assert self.move_group.process.poll() is None, self.move_group.output

    def apply(self, scene):
        request = ApplyPlanningScene.Request(scene=scene)
        assert self.graph.call(ApplyPlanningScene, "apply_planning_scene", request).success

    def publish(self, *messages):
        """Send commands on the topic, and wait until move_group holds the last one's object."""
        for message in messages:
            self._objects.publish(message)
        self.graph.spin_until(lambda: messages[-1].object.id in self._attached())

    def supply(self, mass):
        request = SetPayload.Request(object_id="box", box=Box(mass=mass))
        assert self.graph.call(SetPayload, "suction_retimer/set_payload", request).success

    def plan(self, **fields):
        request = GetMotionPlan.Request()
        plan = request.motion_plan_request
        plan.group_name, plan.allowed_planning_time, plan.start_state.is_diff = "all", 20.0, True
        for name, value in fields.items():
            setattr(plan, name, value)
        goal = [
            JointConstraint(joint_name=name, position=position, weight=1.0)
            for name, position in zip(self.job.joint_names, self.goal.tolist(), strict=True)
            if plan.group_name == "all" or name != "turntable"
        ]
        for constraint in goal:
            constraint.tolerance_above = constraint.tolerance_below = 1e-9
        plan.goal_constraints = [Constraints(joint_constraints=goal)]
        return self.graph.call(GetMotionPlan, "plan_kinematic_path", request).motion_plan_response

    def timed(self, **fields):
        response = self.plan(**fields)
        assert response.error_code.val == MoveItErrorCodes.SUCCESS, response.error_code
        return trajectory_from_message(response.trajectory.joint_trajectory)

    def failure(self, **fields):
        """Return why a plan fails, having checked that it fails closed and says so in the log."""
        logged = len(self.move_group.output)
        response = self.plan(**fields)
        assert response.error_code.val != MoveItErrorCodes.SUCCESS
        assert not response.trajectory.joint_trajectory.points
        assert response.error_code.source == "RetimeForSuction"
        assert response.error_code.message in self.move_group.output[logged:]
        return response.error_code.message

    def _attached(self):
        request = GetPlanningScene.Request()
        request.components.components = request.components.ROBOT_STATE_ATTACHED_OBJECTS
        scene = self.graph.call(GetPlanningScene, "get_planning_scene", request).scene
        return [attached.object.id for attached in scene.robot_state.attached_collision_objects]
