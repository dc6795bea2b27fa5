"""The `suction_retimer` node: the services `~/retime` and `~/max_load`."""

import gc
import math
from contextlib import suppress
from typing import Any

from rclpy.node import Node
from rclpy.serialization import deserialize_message, serialize_message

from ...analysis.max_load import load_limit
from ...checking.trajectory import Trajectory
from ...errors import ErrorCode, InvalidInputError, RetimingError
from ...grasp.box import Box
from ...grasp.gripper import Gripper
from ...msg import Box as BoxMessage
from ...msg import LimitSpan
from ...retiming.pipeline import retime
from ...robot.robot import Robot
from ...srv import MaxLoad, RetimeTrajectory
from ...validation import positive
from ..conversions import (
    box_from_message,
    box_in_gripper_frame,
    doubles,
    named_positions,
    trajectory_from_message,
    trajectory_to_message,
)
from ..parameters import declare, undeclared_tree
from ..robot_source import RobotSource
from ..running import run_node, serve
from .payload import PayloadTracker
from .warm_up import warm_up_request

_NO_BOX_WARNING = (
    "The request has no box, so the grasp was not checked. Give box.size and box.mass, or set "
    "no_box if the gripper is empty."
)


class RetimerNode(Node):
    """Answers one request at a time, in the order of arrival."""

    def __init__(self) -> None:
        super().__init__("suction_retimer")
        gripper_file = declare(
            self, "gripper_file", "", "The gripper's YAML file. Without one, boxes are refused."
        )
        limits_file = declare(
            self,
            "joint_limits_file",
            "",
            "A MoveIt joint-limits file. Empty uses the robot_description_planning parameters.",
        )
        self._default_acceleration = declare(
            self,
            "default_max_acceleration",
            0.0,
            "rad/s^2 or m/s^2 for joints with no acceleration limit. 0 refuses to move them.",
        )
        if self._default_acceleration:
            positive(
                self._default_acceleration, "default_max_acceleration", ErrorCode.INVALID_OPTION
            )
        self._gripper = Gripper.from_yaml(gripper_file) if gripper_file else None
        planning = undeclared_tree(self, "robot_description_planning")
        limits = limits_file or (planning if "joint_limits" in planning else None)
        self._robots = RobotSource(self, self._prepare, limits)
        self._payloads = PayloadTracker(self)
        serve(self, MaxLoad, "~/max_load", self._max_load)
        serve(self, RetimeTrajectory, "~/retime", lambda r: self._retime(self._robots.require(), r))
        if self._gripper is None:
            self.get_logger().warning("There is no gripper_file: only joint limits can be kept.")
        if self._robots.robot is None:
            self.get_logger().info("Waiting for robot_description.")
        # Scanning everything that was imported would now and then add 50 ms to a request.
        gc.freeze()

    def _prepare(self, robot: Robot) -> None:
        """Refuse a robot that lacks the gripper's link, and spare the first request the delays."""
        request = warm_up_request(robot, self._gripper)
        with suppress(RetimingError):  # a real request that meets the same fault reports it
            response = self._retime(robot, _over_the_wire(request))
            _over_the_wire(response)
        self.get_logger().info(f"Ready to retime a robot of {len(robot.joint_names)} joints.")

    def _retime(self, robot: Robot, request: RetimeTrajectory.Request) -> RetimeTrajectory.Response:
        box, active_cups = self._carried(robot, request)
        acceleration = request.default_max_acceleration or self._default_acceleration
        points = request.path.points
        trajectory = retime(
            robot,
            request.path.joint_names,
            [point.positions for point in points],
            gripper=None if box is None else self._required_gripper(),
            box=box,
            path_tolerance=request.path_tolerance,
            active_cups=active_cups or None,
            fixed_positions=_fixed_positions(request),
            velocity_scaling=request.velocity_scaling,
            acceleration_scaling=request.acceleration_scaling,
            default_max_acceleration=acceleration or None,
            sample_period=request.sample_period or None,
            unwrap_continuous=request.unwrap_continuous,
            start_velocities=points[0].velocities if points else None,
            max_arrival_sway=request.max_arrival_sway or None,
            from_support=request.from_support,
        )
        response = _success(trajectory, box)
        response.trajectory.header.frame_id = request.path.header.frame_id
        if box is None and not request.no_box:
            response.warnings.append(_NO_BOX_WARNING)
        return response

    def _carried(
        self, robot: Robot, request: RetimeTrajectory.Request
    ) -> tuple[Box | None, tuple[bool, ...]]:
        """Return the request's box in the gripper frame, and the cups that hold it."""
        if not request.object_id and _is_unset(request.box):
            return None, ()
        if request.no_box:
            raise InvalidInputError(
                "no_box is set, but so is box or object_id. Unset one or the other.",
                ErrorCode.INVALID_BOX,
            )
        active_cups = tuple(request.active_cups)
        if request.box.mass != 0 or not request.object_id:
            return self._box(robot, request.box, request.box.mass), active_cups
        payload = self._payloads.payload_for(request)
        box = payload.complete(self._box(robot, request.box, payload.mass))
        return box, active_cups or payload.active_cups

    def _max_load(self, request: MaxLoad.Request) -> MaxLoad.Response:
        robot = self._robots.require()
        # Only the shape counts, unless the mass is what gives an inertia its scale.
        mass = request.box.mass if request.box.mass or any(request.box.inertia) else 1.0
        limit = load_limit(
            robot,
            trajectory_from_message(request.trajectory),
            self._required_gripper(),
            self._box(robot, request.box, mass),
            load_model=request.load_model or None,
            active_cups=request.active_cups or None,
            fixed_positions=_fixed_positions(request),
            from_support=request.from_support,
        )
        message = "No mass fails."
        if math.isfinite(limit.mass):
            message = f"{limit.mass:.4g} kg fails first, by {limit.cause} at {limit.time:.3f} s."
        message = " ".join([message, *limit.warnings])
        return MaxLoad.Response(
            success=True, message=message, max_load=limit.mass, time=limit.time, cause=limit.cause
        )

    def _box(self, robot: Robot, message: BoxMessage, mass: float) -> Box:
        box = box_from_message(message, mass)
        return box_in_gripper_frame(box, message.frame, robot, self._required_gripper().frame)

    def _required_gripper(self) -> Gripper:
        if self._gripper is None:
            raise InvalidInputError(
                "The node has no gripper to hold a box. Start it with the parameter gripper_file.",
                ErrorCode.INVALID_GRIPPER,
            )
        return self._gripper


def _success(trajectory: Trajectory, box: Box | None) -> RetimeTrajectory.Response:
    summary = f"{trajectory.duration:.3f} s in {len(trajectory.times)} points"
    if box is None:
        summary += ", for the joint limits alone."
    else:
        summary += f", with a worst margin of {trajectory.min_margin:.3f} for {box.mass:g} kg."
    margins = [1.0] * len(trajectory.times) if trajectory.margins is None else trajectory.margins
    response = RetimeTrajectory.Response(
        success=True,
        message=summary,
        warnings=list(trajectory.warnings),
        trajectory=trajectory_to_message(trajectory),
        min_margin=float(trajectory.min_margin),
        margins=doubles(margins),
        limited_by=[
            LimitSpan(start=float(span.start), end=float(span.end), kind=span.kind, name=span.name)
            for span in trajectory.limited_by
        ],
        box_mass=0.0 if box is None else box.mass,
    )
    if rocking := trajectory.rocking:
        response.rocking_frequency = float(rocking.frequency)
        response.peak_sway = float(rocking.peak_sway)
        response.arrival_sway = float(rocking.arrival_sway)
        response.message += (
            f" The box rocks at {rocking.frequency:.1f} Hz; its corners sway by up to "
            f"{1e3 * rocking.peak_sway:.1f} mm, and by {1e3 * rocking.arrival_sway:.2f} mm on "
            "arrival."
        )
    return response


def _is_unset(box: BoxMessage) -> bool:
    """Whether nothing that describes a body is given; a zeroed message is unset too."""
    vectors = (box.size, box.center, box.center_range)
    numbers = [box.mass, box.mass_tolerance, *box.inertia]
    numbers += [value for vector in vectors for value in (vector.x, vector.y, vector.z)]
    return not (any(numbers) or box.has_center or box.frame)


def _fixed_positions(request: Any) -> dict[str, float]:
    return named_positions(request.fixed_joint_names, request.fixed_joint_positions)


def _over_the_wire(message: Any) -> Any:
    return deserialize_message(serialize_message(message), type(message))


def main() -> int:
    """Run the node until it is interrupted."""
    return run_node(RetimerNode)
