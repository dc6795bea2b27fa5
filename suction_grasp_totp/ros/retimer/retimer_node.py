"""The `suction_retimer` node: the services `~/retime`, `~/resume` and `~/max_load`."""

import gc
import os
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.serialization import deserialize_message, serialize_message
from rclpy.time import Time

from ...analysis.max_load import load_limit
from ...checking.budget import Budget, within
from ...checking.controller import Controller, checked_controller
from ...checking.inputs.mounting import mounted
from ...checking.inputs.review import review_mounted
from ...checking.trajectory import Trajectory
from ...errors import ErrorCode, InvalidInputError, RetimingError
from ...grasp.box import Box
from ...grasp.gripper import Gripper
from ...msg import Box as BoxMessage
from ...options import Options, Use
from ...pacing import Deadline
from ...retiming.pipeline import retime
from ...retiming.resuming.pipeline import resume
from ...robot.limits import JointLimits
from ...robot.robot import Robot
from ...srv import MaxLoad, ResumeTrajectory, RetimeTrajectory
from ...validation import checked_range, positive
from ..conversions import (
    box_from_message,
    box_in_gripper_frame,
    trajectory_from_message,
)
from ..parameters import declare, declare_texts, undeclared_tree
from ..robot_source import RobotSource
from ..running import run_node, serve
from .payload import Carried, PayloadTracker
from .requests import fixed_positions, point_rates, request_options
from .responses import max_load_response, timed_response
from .turns import Turns
from .warm_up import warm_up_request

_NO_BOX_WARNING = (
    "The request has no box, so the grasp was not checked. Give box.size and box.mass, or set "
    "no_box if the gripper is empty."
)
_NO_STAMP_WARNING = (
    "The trajectory has no stamp, so a controller would play this answer from its first point. Set "
    "header.stamp to the time at which the old trajectory began."
)
# A point takes about 3 kB of the node's memory while it is sent.
_BUDGET = Budget(points=400_000, points_reason="a response")
# Parameters that a request's field of the same name overrides, unless that is 0.
_LIMIT_OPTIONS = {
    "default_max_acceleration": (
        0.0,
        "rad/s^2 or m/s^2 for joints with no acceleration limit. 0 refuses to move them.",
    ),
    "default_max_jerk": (0.0, "rad/s^3 or m/s^3 for joints with no jerk limit. 0 leaves it free."),
    "torque_scaling": (1.0, "The share of the torque limits to use."),
}


class RetimerNode(Node):
    """Reads each request as it arrives, and then computes its answer when it has the turn."""

    def __init__(self) -> None:
        super().__init__("suction_retimer")
        gripper_file = declare(
            self, "gripper_file", "", "The gripper's YAML file. Without one, boxes are refused."
        )
        limits = self._declare_limits()
        self._limit_options: dict[str, Any] = {
            name: positive(value, name, ErrorCode.INVALID_OPTION)
            for name, (default, description) in _LIMIT_OPTIONS.items()
            if (value := declare(self, name, default, description))
        }
        checked_range(self._limit_options.get("torque_scaling", 1.0), "torque_scaling", 0, 1)
        self._controller = declare(
            self,
            "controller",
            "",
            "What plays the trajectories, if a request names none: motoros2.",
        )
        self._plays = checked_controller(Options(controller=self._controller or None))
        self._gripper = Gripper.from_yaml(gripper_file) if gripper_file else None
        self._turns = Turns()
        self._robots = RobotSource(self, self._prepare, limits)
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
        self._turns.close()
        super().destroy_node()

    def _declare_limits(self) -> JointLimits:
        files = declare_texts(
            self,
            "joint_limits_file",
            "MoveIt joint-limits files, later over earlier. Empty uses the "
            "robot_description_planning parameters.",
        )
        # A launch argument cannot be a list.
        if len(files) == 1 and not os.path.isfile(os.path.expanduser(files[0])):
            files = tuple(name.strip() for name in files[0].split(","))
        planning = undeclared_tree(self, "robot_description_planning")
        if files and "joint_limits" in planning:
            self.get_logger().warning(
                "The robot_description_planning parameters are not used, as there is a "
                "joint_limits_file."
            )
        # MoveIt's launch files add these for Pilz, whether or not that planner is used.
        elif planning.pop("cartesian_limits", None):
            self.get_logger().warning("robot_description_planning.cartesian_limits is not kept.")
        return files or (planning if "joint_limits" in planning else None)

    def _prepare(self, robot: Robot) -> None:
        """Refuse a robot that cannot have the gripper, and spare the first request the delays."""
        for warning in review_mounted(robot, self._gripper) if self._gripper else ():
            self.get_logger().warning(warning)
        request = _over_the_wire(warm_up_request(robot, self._gripper))
        with suppress(RetimingError):  # a real request that meets the same fault reports it
            carried = (
                None
                if request.no_box
                else Carried(self._box(robot, request.box, request.box.mass), ())
            )
            work = partial(self._retime, robot, request, carried)
            _over_the_wire(self._turns.submit(work, Deadline(None)).result())
        self.get_logger().info(f"Ready to retime a robot of {len(robot.joint_names)} joints.")

    def _start(self, answer: Callable[..., Any], request: Any) -> Future[Any]:
        deadline, robot = Deadline(request.time_limit or None), self._robots.require()
        carried = self._carried(robot, request)
        return self._turns.submit(partial(answer, robot, request, carried), deadline)

    def _start_max_load(self, request: MaxLoad.Request) -> Future[Any]:
        work = partial(self._max_load, self._robots.require(), request)
        return self._turns.submit(work, Deadline(None))

    def _retime(
        self, robot: Robot, request: RetimeTrajectory.Request, carried: Carried | None
    ) -> RetimeTrajectory.Response:
        path, job = request.path, self._job(request, Use.RETIME, carried)
        ends, warnings = point_rates(path).ends(job)
        job = {"controller": self._controller or None} | job | ends
        with within(_BUDGET):
            trajectory = retime(robot, path.joint_names, [x.positions for x in path.points], **job)
        response = _response(RetimeTrajectory, request, trajectory, carried)
        response.trajectory.header.frame_id = path.header.frame_id
        response.warnings += warnings
        return response

    def _resume(
        self, robot: Robot, request: ResumeTrajectory.Request, carried: Carried | None
    ) -> ResumeTrajectory.Response:
        if self._plays != Controller():
            raise InvalidInputError(
                f"The controller {self._controller} cannot splice in a trajectory.",
                ErrorCode.INVALID_OPTION,
            )
        old, header = trajectory_from_message(request.trajectory), request.trajectory.header
        if len(request.waypoint_times):
            old = replace(old, waypoint_times=np.array(request.waypoint_times))
        job = self._job(request, Use.RESUME, carried)
        with within(_BUDGET):
            trajectory = resume(robot, old, request.at, stop=request.stop, **job)
        response = _response(ResumeTrajectory, request, trajectory, carried)
        response.trajectory.header = header
        began = Time.from_msg(header.stamp).nanoseconds
        late = (self.get_clock().now().nanoseconds - began) / 1e9 - request.at
        if not began:
            response.warnings.append(_NO_STAMP_WARNING)
        elif late > 0:
            response.warnings.append(
                f"`at` passed {late:.3g} s ago by this node's clock. A controller that has played "
                "on since would jump to this answer. Ask again with a later `at`."
            )
        return response

    def _job(self, request: Any, use: Use, carried: Carried | None) -> dict[str, Any]:
        """Return the library's keyword arguments."""
        grasp = {
            "gripper": self._required_gripper() if carried else self._gripper,
            "box": carried.box if carried else None,
            "active_cups": (carried.active_cups or None) if carried else None,
        }
        return self._limit_options | request_options(request, use) | grasp

    def _carried(self, robot: Robot, request: Any) -> Carried | None:
        if not request.object_id and _is_unset(request.box):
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
        limit = load_limit(
            robot,
            self._plays.played(trajectory_from_message(request.trajectory)),
            self._required_gripper(),
            self._box(robot, request.box, mass),
            load_model=request.load_model or None,
            active_cups=request.active_cups or None,
            fixed_positions=fixed_positions(request),
            from_support=request.from_support,
        )
        return max_load_response(limit)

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


def _response(service: Any, request: Any, trajectory: Trajectory, carried: Carried | None) -> Any:
    response = timed_response(service.Response, trajectory, carried)
    if carried is None and not request.no_box:
        response.warnings.append(_NO_BOX_WARNING)
    return response


def _is_unset(box: BoxMessage) -> bool:
    """Whether nothing that describes a body is given; a zeroed message is unset too."""
    vectors = (box.size, box.center, box.center_range)
    numbers = [box.mass, box.mass_tolerance, *box.inertia]
    numbers += [value for vector in vectors for value in (vector.x, vector.y, vector.z)]
    return not (any(numbers) or box.has_center or box.frame)


def _over_the_wire(message: Any) -> Any:
    return deserialize_message(serialize_message(message), type(message))


def main() -> int:
    """Run the node until it is interrupted."""
    return run_node(RetimerNode)
