"""The `suction_retimer` node: the services `~/retime`, `~/resume` and `~/max_load`."""

import gc
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.serialization import deserialize_message, serialize_message

from ...analysis.max_load import load_limit
from ...budget import Budget, within
from ...errors import ErrorCode, InvalidInputError, RetimingError
from ...model.grasp.box import Box
from ...model.grasp.gripper import Gripper
from ...model.mounting import mounted
from ...model.robot.robot import Robot
from ...model.scene.shape import ANYTHING
from ...msg import AllowedPair
from ...msg import Box as BoxMessage
from ...options import Options, Use
from ...planning.inputs.review import review_mounted
from ...planning.resume import resume
from ...planning.retime import retime
from ...progress import Deadline
from ...srv import MaxLoad, ResumeTrajectory, RetimeTrajectory
from ...trajectory.controller import Controller, parse_controller
from ..conversions import box_from_message, box_in_gripper_frame, trajectory_from_message
from ..parameters import declare
from ..robot_source import RobotSource
from ..running import run_node, serve
from . import requests, scenes
from .limit_parameters import declare_joint_limits, declare_limit_options
from .payload import Carried, PayloadTracker
from .recent_answers import RecentAnswers
from .responses import max_load_response, stamp_warnings, timed_response
from .scene_parameters import declare_scene, declare_srdf
from .scheduler import Scheduler
from .warm_up import warm_up_request

_MOVING_END_WARNING = (
    "The trajectory ends moving, as the last point's velocities say, and by default "
    "joint_trajectory_controller rejects that. Clear them to end at rest."
)
_LOST_SCENE_WARNING = (
    "The trajectory was timed for its request's scene, which this request leaves out, so the rest "
    "is not checked against it. Give scene again."
)
# A point takes about 3 kB of the node's memory while it is sent.
_BUDGET = Budget(points=400_000, points_reason="a response")


class RetimerNode(Node):
    """Reads each request as it arrives, and then computes its answer when it has the turn."""

    def __init__(self) -> None:
        super().__init__("suction_retimer")
        gripper_file = declare(
            self, "gripper_file", "", "The gripper's YAML file. Without one, boxes are refused."
        )
        limits = declare_joint_limits(self)
        self._limit_options = declare_limit_options(self)
        self._controller_name = declare(
            self,
            "controller",
            "",
            "What plays the trajectories, if a request names none: motoros2.",
        )
        self._controller = parse_controller(Options(controller=self._controller_name or None))
        self._gripper = Gripper.from_yaml(gripper_file) if gripper_file else None
        self._scheduler, self._answers = Scheduler(), RecentAnswers()
        self._scene = declare_scene(self)
        self._robots = RobotSource(self, self._prepare, limits, partial(declare_srdf, self))
        self._payloads = PayloadTracker(self)
        serve(self, MaxLoad, "~/max_load", self._start_max_load)
        serve(self, RetimeTrajectory, "~/retime", partial(self._start, self._retime))
        serve(self, ResumeTrajectory, "~/resume", partial(self._start, self._resume))
        if self._gripper is None:
            self.get_logger().warning("There is no gripper_file: only joint limits can be kept.")
        if self._robots.robot is None:
            self.get_logger().info("Waiting for robot_description.")
        # Scanning everything that was imported would now and then add 50 ms to a request.
        gc.freeze()

    def destroy_node(self) -> None:
        """End the requests that are still being computed, and then the node."""
        self._scheduler.close()
        super().destroy_node()

    def _prepare(self, robot: Robot) -> None:
        """Refuse a robot that cannot have the gripper or the scene, and warm the solver up."""
        for warning in review_mounted(robot, self._gripper) if self._gripper else ():
            self.get_logger().warning(warning)
        request = _over_the_wire(warm_up_request(robot, self._gripper))
        if self._scene:
            robot.collision_shapes()  # reads the meshes
            request.scene.allowed = [AllowedPair(first=ANYTHING, second=ANYTHING)]
        try:
            carried = None
            if not request.no_box:
                carried = Carried(self._box(robot, request.box, request.box.mass), active_cups=())
            work = partial(self._retime, robot, request, carried)
            _over_the_wire(self._scheduler.submit(work, Deadline(None)).result())
        except RetimingError as error:
            # A real request that meets any other fault reports it.
            if error.code == ErrorCode.INVALID_SCENE:
                raise
        self.get_logger().info(f"Ready to retime a robot of {len(robot.joint_names)} joints.")

    def _start(self, answer: Callable[..., Any], request: Any) -> Future[Any]:
        """Settle the robot and the box now: the scene may change while the request waits."""
        deadline = Deadline(request.time_limit or None)
        robot = self._robots.require()
        carried = self._carried(robot, request)
        return self._scheduler.submit(partial(answer, robot, request, carried), deadline)

    def _start_max_load(self, request: MaxLoad.Request) -> Future[Any]:
        work = partial(self._max_load, self._robots.require(), request)
        return self._scheduler.submit(work, Deadline(None))

    def _retime(
        self, robot: Robot, request: RetimeTrajectory.Request, carried: Carried | None
    ) -> RetimeTrajectory.Response:
        path = request.path
        job = self._job(request, Use.RETIME, carried)
        job.setdefault("controller", self._controller_name or None)
        ends, end_warnings = requests.point_rates(path).ends(job)
        waypoints = [point.positions for point in path.points]
        with within(_BUDGET):
            trajectory = retime(robot, path.joint_names, waypoints, **job | ends)
        self._answers.remember(trajectory, scenes.is_given(request.scene))
        response = timed_response(RetimeTrajectory.Response, trajectory, carried)
        response.trajectory.header.frame_id = path.header.frame_id
        response.warnings += [
            *requests.unused_field_warnings(request, path.joint_names),
            *requests.path_warnings(request),
            *end_warnings,
        ]
        if "end_velocities" in ends:
            response.warnings.append(_MOVING_END_WARNING)
        return response

    def _resume(
        self, robot: Robot, request: ResumeTrajectory.Request, carried: Carried | None
    ) -> ResumeTrajectory.Response:
        if self._controller != Controller():  # which is joint_trajectory_controller
            raise InvalidInputError(
                f"The controller {self._controller_name} cannot splice in a trajectory.",
                ErrorCode.INVALID_OPTION,
            )
        old, had_scene = self._answers.recognized(requests.old_trajectory(request))
        job = self._job(request, Use.RESUME, carried)
        job["from_support"] = request.from_support or None  # a message cannot leave it out
        with within(_BUDGET):
            trajectory = resume(robot, old, request.at, stop=request.stop, **job)
        self._answers.remember(trajectory, scenes.is_given(request.scene))
        response = timed_response(ResumeTrajectory.Response, trajectory, carried)
        response.trajectory.header = header = request.trajectory.header
        response.warnings += [
            *requests.unused_field_warnings(request, request.trajectory.joint_names),
            *stamp_warnings(header.stamp, request.at, self.get_clock().now().to_msg()),
        ]
        if had_scene and not scenes.is_given(request.scene):
            response.warnings.append(_LOST_SCENE_WARNING)
        return response

    def _job(self, request: Any, use: Use, carried: Carried | None) -> dict[str, Any]:
        """Return the library's keyword arguments."""
        job: dict[str, Any] = self._limit_options | requests.request_options(request, use)
        job["gripper"], job["scene"] = self._gripper, self._scene
        if scenes.is_given(request.scene):
            added = scenes.scene_from_message(request.scene)
            job["scene"] = scenes.joined(self._scene, added) if self._scene else added
        if carried:
            job["box"], job["active_cups"] = carried.box, carried.active_cups or None
        return job

    def _carried(self, robot: Robot, request: Any) -> Carried | None:
        if not requests.names_a_box(request):
            return None
        if request.no_box:
            raise InvalidInputError(
                "no_box is set, but so is box or object_id. Unset one or the other.",
                ErrorCode.INVALID_BOX,
            )
        return self._payloads.carried(request, partial(self._box, robot, request.box))

    def _max_load(self, robot: Robot, request: MaxLoad.Request) -> MaxLoad.Response:
        # Only the shape counts, unless the mass is what gives an inertia its scale.
        mass = request.box.mass if request.box.mass or any(request.box.inertia) else 1.0
        played = self._controller.played(trajectory_from_message(request.trajectory))
        box = self._box(robot, request.box, mass)
        limit = load_limit(
            robot,
            played,
            self._required_gripper(),
            box,
            load_model=request.load_model or None,
            active_cups=request.active_cups or None,
            fixed_positions=requests.fixed_positions(request),
            from_support=request.from_support,
        )
        return max_load_response(limit, box)

    def _box(self, robot: Robot, message: BoxMessage, mass: float) -> Box:
        box = box_from_message(message, mass)
        robot, gripper = mounted(robot, self._required_gripper())
        return box_in_gripper_frame(box, message.frame, robot, gripper.frame)

    def _required_gripper(self) -> Gripper:
        if self._gripper is None:
            raise InvalidInputError(
                "The node has no gripper to hold a box. Start it with the parameter gripper_file.",
                ErrorCode.INVALID_GRIPPER,
            )
        return self._gripper


def _over_the_wire(message: Any) -> Any:
    """Return a copy by way of DDS's bytes, which loads the type's support library."""
    return deserialize_message(serialize_message(message), type(message))


def main() -> int:
    """Run the node until it is interrupted."""
    return run_node(RetimerNode)
