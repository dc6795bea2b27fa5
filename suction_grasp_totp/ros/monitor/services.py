"""The monitor's services: `~/tare`, `~/weigh`, `~/set_payload` and `~/set_active_cups`."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Vector3
from rclpy.node import Node
from rclpy.task import Future
from std_srvs.srv import Trigger

from ...model.grasp.box import Box
from ...model.mounting import mounted
from ...monitoring.drop_detector import GONE, Payload
from ...monitoring.monitor import GraspMonitor
from ...monitoring.weighing import COVERAGE, UnsettledError
from ...msg import Box as BoxMessage
from ...srv import SetActiveCups, SetPayload, Weigh
from ..conversions import box_from_message, box_in_gripper_frame, box_to_message, xyz_message
from ..robot_source import RobotSource
from ..running import serve

# How long a call may wait for the readings to settle, beyond `rest_duration` [s].
_PATIENCE = 2.0
# The size of a box that is given without one [m].
_POINT = 1e-6


class MonitorServices:
    """A call that has to wait for readings at rest does so without holding up the readings."""

    def __init__(self, node: Node, monitor: GraspMonitor, robots: RobotSource) -> None:
        self._node, self._monitor, self._robots = node, monitor, robots
        self._waiting: list[Future] = []
        serve(node, Trigger, "~/tare", partial(self._once_settled, self._tare))
        serve(node, Weigh, "~/weigh", partial(self._once_settled, self._weigh))
        serve(node, SetPayload, "~/set_payload", self._set_payload)
        serve(node, SetActiveCups, "~/set_active_cups", self._set_active_cups)

    def retry(self) -> None:
        """Let the waiting calls try again."""
        waiting, self._waiting = self._waiting, []
        for future in waiting:
            future.set_result(None)

    async def _once_settled(self, answer: Callable[[Any], Any], request: Any) -> Any:
        """Try to answer at each `retry`, until the readings have settled or the time is up."""
        deadline = time.monotonic() + self._monitor.settings.rest_duration + _PATIENCE
        while True:
            try:
                return answer(request)
            except UnsettledError:
                if time.monotonic() > deadline:
                    raise
            next_try = Future(executor=self._node.executor)
            self._waiting.append(next_try)
            await next_try

    def _tare(self, _: Trigger.Request) -> Trigger.Response:
        change = self._monitor.tare(time.monotonic())
        force, torque = np.linalg.norm(change.reshape(2, 3), axis=1)
        message = f"Removed a bias of {force:.2f} N and {torque:.3f} N m.{self._caveat()}"
        self._node.get_logger().info(message)
        return Trigger.Response(success=True, message=message)

    def _weigh(self, request: Weigh.Request) -> Weigh.Response:
        prior = self._prior(request.box)
        center = np.zeros(3) if prior is None else prior.body().center
        weighing = self._monitor.weigh(center, time.monotonic())
        message = f"The box weighs {weighing.mass:.3f} +- {weighing.mass_stddev:.3f} kg."
        if prior is None:
            box = BoxMessage(mass=weighing.mass, mass_tolerance=weighing.mass_tolerance)
            message += " Give box.size to get a box that is ready to retime."
        else:
            box = box_to_message(weighing.applied_to(prior))
        return Weigh.Response(
            success=True,
            message=message + self._caveat(),
            box=box,
            mass=weighing.mass,
            mass_stddev=weighing.mass_stddev,
            center=xyz_message(Point, weighing.center),
            unobserved_axis=xyz_message(Vector3, weighing.unobserved_axis),
            center_stddev=weighing.center_stddev,
            readings=weighing.readings,
        )

    def _prior(self, message: BoxMessage) -> Box | None:
        """Return the request's box in the gripper frame, or None if it has no size."""
        if message.size == Vector3():
            return None
        # Only the shape counts, unless the mass is what gives an inertia its scale.
        return self._box(message, None if any(message.inertia) else 1.0)

    def _box(self, message: BoxMessage, mass: float | None = None) -> Box:
        box = box_from_message(message, mass)
        gripper = self._monitor.gripper
        if not message.frame or (message.frame == gripper.frame and gripper.offset is None):
            return box
        robot, gripper = mounted(self._robots.require(), gripper)
        return box_in_gripper_frame(box, message.frame, robot, gripper.frame)

    def _set_payload(self, request: SetPayload.Request) -> SetPayload.Response:
        monitor, message = self._monitor, request.box
        monitor.forget_payload()  # even after a refusal, the driver has been given another
        if message.mass == 0:
            monitor.set_payload(None)
            if request.active_cups:
                monitor.set_active_cups(request.active_cups)
            return SetPayload.Response(success=True, message=f"No box is held. {self._cups()}")
        has_size = message.size != Vector3()
        if not has_size:
            message.size = Vector3(x=_POINT, y=_POINT, z=_POINT)
        box = self._box(message)
        if request.active_cups:
            monitor.set_active_cups(request.active_cups)
        payload = Payload.of(box)
        monitor.set_payload(payload if has_size or box.center else payload._replace(body=None))
        answer = f"Watching a box of {box.mass:g} kg. {self._cups()}"
        weight = box.mass * monitor.gravity_strength
        if GONE * weight < COVERAGE * monitor.settings.bias_force_stddev:
            answer += " It is so light that the sensor's bias may hide its loss."
        return SetPayload.Response(success=True, message=answer)

    def _cups(self) -> str:
        active = self._monitor.active_cups
        return f"{sum(active)} of {len(active)} cups are on."

    def _caveat(self) -> str:
        if self._monitor.arm.joint_names:
            return ""
        return (
            " No joint states have arrived, so only steady readings show that the arm is at rest."
        )

    def _set_active_cups(self, request: SetActiveCups.Request) -> SetActiveCups.Response:
        self._monitor.set_active_cups(request.active_cups)
        return SetActiveCups.Response(success=True, message=self._cups())
