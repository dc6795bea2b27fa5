"""A real move_group beside the retimer, on the example robot."""

from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml
from ament_index_python import get_package_prefix, get_packages_with_prefixes, has_resource
from moveit_msgs.msg import (
    AllowedCollisionEntry,
    AllowedCollisionMatrix,
    AttachedCollisionObject,
    Constraints,
    JointConstraint,
    LinkPadding,
    LinkScale,
    MotionPlanRequest,
    MoveItErrorCodes,
    PlanningScene,
    RobotState,
)
from moveit_msgs.srv import (
    ApplyPlanningScene,
    GetMotionPlan,
    GetPlanningScene,
    GetStateValidity,
)
from scene_messages import diff, world
from sensor_msgs.msg import JointState

from suction_grasp_totp.msg import Box
from suction_grasp_totp.ros.conversions import trajectory_from_message
from suction_grasp_totp.ros.local_graph import NodeProcess, example_parameters
from suction_grasp_totp.srv import RetimeTrajectory, SetPayload

EXAMPLES = Path(__file__).parents[2] / "examples"
ADAPTER = "suction_grasp_totp/RetimeForSuction"
MOVEIT_TIMING = "default_planning_response_adapters/AddTimeOptimalParameterization"
TOOL_OPTIONS = {
    "max_tool_speed": 0.5,
    "max_tool_angular_speed": 1,
    "approach_distance": 0.05,
    "approach_speed": 0.1,
    "depart_distance": 0.04,
    "depart_speed": 0.2,
    "tool_tolerance": 0.002,
    "min_duration": 1.5,
    "tool_link": "link6",
    "controller": "motoros2",
}
PILZ = "pilz_industrial_motion_planner"
HAS_PILZ = PILZ in get_packages_with_prefixes()
PILZ_LIMITS = {
    "max_trans_vel": 0.5,
    "max_trans_acc": 1.0,
    "max_trans_dec": -1.0,
    "max_rot_vel": 1.0,
}
LINKS = ("turntable_link", *(f"link{number}" for number in range(1, 7)))
FREE = {"clearance": 0.02}
GROUPS = """
  <group name="all"><chain base_link="world" tip_link="suction_frame"/></group>
  <group name="arm"><chain base_link="turntable_link" tip_link="suction_frame"/></group>
"""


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
        "careful": ompl | {"suction": TOOL_OPTIONS},
        "misspelt": ompl | {"suction": {"max_tool_sped": 0.25}},
        "overheard": ompl | {"suction": {"service": "listener/retime"}},
        "gentle": ompl | {"suction": {"service": "listener/retime"} | TOOL_OPTIONS},
        "wide": ompl | {"suction": {"path_tolerance": 0.3}},
        "blind": ompl
        | {"response_adapters": [ADAPTER], "suction": {"path_tolerance": 0.3, "use_scene": False}},
        "free": ompl | {"suction": FREE},
        "hosed": ompl | {"suction": {"service": "listener/retime", "ignored_objects": ["hose"]}},
        "grazing": ompl
        | {"suction": {"service": "listener/retime", "clearance": 0, "max_tilt": 1}},
        "reckless": ompl | {"suction": FREE | {"use_scene": False}},
        "negative": ompl | {"suction": {"clearance": -0.01}},
        "other_retimer": ompl | {"suction": FREE | {"service": "other/suction_retimer/retime"}},
    }
    if HAS_PILZ:
        pilz = {"planning_plugins": [f"{PILZ}/CommandPlanner"], "response_adapters": [ADAPTER]}
        pipelines |= {
            "pilz": pilz | {"capabilities": f"{PILZ}/MoveGroupSequenceAction"},
            "pilz_alone": {"planning_plugins": pilz["planning_plugins"]},
            "pilz_overheard": pilz | {"suction": {"service": "listener/retime"}},
            "pilz_free": pilz | {"suction": FREE},
            "pilz_even": pilz | {"suction": {"sample_period": 0.02}},
            "pilz_trusted": pilz | {"suction": {"sample_period": 0.02, "allow_blending": True}},
        }
    limits = yaml.safe_load((config_dir / "joint_limits.yaml").read_text())
    kinematics = {"kinematics_solver": "kdl_kinematics_plugin/KDLKinematicsPlugin"}
    srdf = (config_dir / "robot.srdf").read_text().replace("</robot>", f"{GROUPS}</robot>")
    return {
        "robot_description": (config_dir / "robot.urdf").read_text(),
        "robot_description_semantic": srdf,
        "robot_description_planning": limits | {"cartesian_limits": PILZ_LIMITS},
        "robot_description_kinematics": {"arm": kinematics | {"kinematics_solver_timeout": 1.0}},
        "allow_trajectory_execution": False,
        "planning_pipelines": list(pipelines),
        "default_planning_pipeline": "ompl",
        **pipelines,
    }


def start_program(graph, program, parameters, folder):
    stem = folder / program.name
    dumper = type("Dumper", (yaml.SafeDumper,), {"ignore_aliases": lambda *_: True})
    settings = yaml.dump({"/**": {"ros__parameters": parameters}}, Dumper=dumper)
    stem.with_suffix(".yaml").write_text(settings)
    command = [str(program), "--ros-args", "--params-file", str(stem.with_suffix(".yaml"))]
    process = NodeProcess(command, graph.environment, stem.with_suffix(".log"))
    graph.callback(process.stop)
    return process


def skip_without(*packages):
    if missing := {*packages} - get_packages_with_prefixes().keys():
        pytest.skip(f"needs {', '.join(sorted(missing))}", allow_module_level=True)
    if not has_resource("moveit_core__pluginlib__plugin", "suction_grasp_totp"):
        pytest.skip("the adapter was not built: it needs MoveIt 2.12", allow_module_level=True)


class Cell:
    """move_group and the retimer, as an application sees them."""

    plan_service = "plan_kinematic_path"

    def __init__(self, graph, job, config_dir, folder):
        self.graph, self.job = graph, job
        self.start, self.goal = job.corners[1], job.corners[3]
        self.joints = JointState(name=job.joint_names, position=self.start.tolist())
        self.parameters = move_group_parameters(config_dir)
        self.move_group = self.start_planner(folder)
        self._objects = graph.node.create_publisher(
            AttachedCollisionObject, "attached_collision_object", 10
        )
        self.start_retimer()
        self._heard = []
        graph.node.create_service(RetimeTrajectory, "listener/retime", self._listen)

    def start_planner(self, folder):
        package = "moveit_ros_move_group"
        program = Path(get_package_prefix(package), "lib", package, "move_group")
        return start_program(self.graph, program, self.parameters, folder)

    def start_retimer(self):
        self.retimer = self.graph.start("retimer_node", example_parameters())
        self.graph.spin_until(lambda: "Ready" in self.retimer.output)
        self.graph.spin_until(
            lambda: self._objects.get_subscription_count() >= 2 or self.move_group.process.poll()
        )
        assert self.move_group.process.poll() is None, self.move_group.output

    def reset(self):
        """Empty the scene, but for the SRDF's allowed collisions."""
        state = RobotState(joint_state=self.joints)
        scene = PlanningScene(robot_state=state, allowed_collision_matrix=self.matrix())
        scene.link_padding = [LinkPadding(link_name=link) for link in LINKS]
        scene.link_scale = [LinkScale(link_name=link, scale=1.0) for link in LINKS]
        self.apply(world(link_padding=scene.link_padding, link_scale=scene.link_scale))
        # MoveIt 2.12 applies a whole scene to a parent, of which it has just copied the old world.
        self.apply(scene)
        self.apply(scene)

    def matrix(self, allowed=(), barred=(), defaults=()):
        """Return the SRDF's matrix with more pairs, and names that may touch all but `barred`."""
        srdf = ElementTree.fromstring(self.parameters["robot_description_semantic"])
        pairs = [{x.get("link1"), x.get("link2")} for x in srdf.iter("disable_collisions")]
        pairs, barred = [*pairs, *map(set, allowed)], [*map(set, barred)]
        names = sorted(set().union(*pairs, *barred))

        def may_touch(pair):
            return pair in pairs or (pair not in barred and bool(pair & set(defaults)))

        rows = [[may_touch({a, b}) for b in names] for a in names]
        return AllowedCollisionMatrix(
            entry_names=names,
            entry_values=[AllowedCollisionEntry(enabled=row) for row in rows],
            default_entry_names=defaults,
            default_entry_values=[True] * len(defaults),
        )

    def contacts(self, positions):
        """Return the pairs that MoveIt's own checker finds touching at any of some positions."""
        found = set()
        for row in positions:
            joints = JointState(name=self.job.joint_names, position=row.tolist())
            request = GetStateValidity.Request(
                robot_state=RobotState(joint_state=joints, is_diff=True)
            )
            response = self.graph.call(GetStateValidity, "check_state_validity", request)
            found |= {frozenset((x.contact_body_1, x.contact_body_2)) for x in response.contacts}
        return found

    def logged(self, **fields):
        """Return a plan's trajectory, and what the planner logged meanwhile."""
        before = len(self.move_group.output)
        return self.timed(**fields), self.move_group.output[before:]

    def apply(self, scene):
        request = ApplyPlanningScene.Request(scene=scene)
        assert self.graph.call(ApplyPlanningScene, "apply_planning_scene", request).success

    def apply_until_reported(self, command):
        """Send a command through the service, and wait until MoveIt publishes its like."""
        reports = []
        listener = self.graph.node.create_subscription(
            PlanningScene, "monitored_planning_scene", reports.append, 100
        )
        self.graph.spin_until(
            lambda: (
                self.apply(diff(command))
                or any(
                    attached.object.operation == command.object.operation
                    for report in reports
                    for attached in report.robot_state.attached_collision_objects
                )
            )
        )
        self.graph.node.destroy_subscription(listener)

    def publish(self, *messages):
        """Send commands on the topic, and wait until move_group holds the last one's object."""
        for message in messages:
            self._objects.publish(message)
        self.graph.spin_until(lambda: messages[-1].object.id in self._attached())

    def supply(self, mass, object_id="box"):
        request = SetPayload.Request(object_id=object_id, box=Box(mass=mass))
        client = self.graph.client(SetPayload, "suction_retimer/set_payload")
        # A first call can be lost while DDS still matches a killed node, or not yet the new one.
        for _ in range(10):
            answer = client.call_async(request)
            with suppress(TimeoutError):
                self.graph.spin_until(answer.done, timeout=5.0)
                break
        assert answer.done() and answer.result().success, self.retimer.output

    def request(self, **fields):
        plan = MotionPlanRequest()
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
        plan.goal_constraints = plan.goal_constraints or [Constraints(joint_constraints=goal)]
        return plan

    def plan(self, **fields):
        request = GetMotionPlan.Request(motion_plan_request=self.request(**fields))
        return self.graph.call(GetMotionPlan, self.plan_service, request).motion_plan_response

    def sent(self, **fields):
        """Return the request that a plan sends to `listener/retime`."""
        self._heard.clear()
        self.plan(**fields)
        (request,) = self._heard
        return request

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

    def _listen(self, request, response):
        self._heard.append(request)
        return response

    def _attached(self):
        request = GetPlanningScene.Request()
        request.components.components = request.components.ROBOT_STATE_ATTACHED_OBJECTS
        scene = self.graph.call(GetPlanningScene, "get_planning_scene", request).scene
        return [attached.object.id for attached in scene.robot_state.attached_collision_objects]
