"""The `grasp_monitor` node: each cup's load and margin from a force/torque sensor."""

import gc
import math
import time
from collections.abc import Iterator
from dataclasses import fields

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import WrenchStamped
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from sensor_msgs.msg import JointState
from visualization_msgs.msg import MarkerArray

from ...errors import ErrorCode, InvalidInputError, RetimingError
from ...model.grasp.gripper import Gripper
from ...model.grasp.plausibility import review_gripper
from ...model.mounting import mounted
from ...model.robot.frame_direction import direction_warnings
from ...model.robot.robot import Robot
from ...monitoring.health import Diagnosis, Health, Judgement
from ...monitoring.monitor import GraspMonitor
from ...monitoring.settings import MonitorSettings
from ...msg import GraspState
from ..conversions import stamp_seconds
from ..parameters import declare
from ..robot_source import RobotSource
from ..running import run_node
from .batched_subscriber import BatchedSubscriber
from .markers import MarkerWriter
from .messages import StateWriter, diagnostic_status, wrench_values
from .services import MonitorServices

# The watchdog, the diagnostics, the markers and waiting service calls share one timer [s].
_TICK = 0.05


class GraspMonitorNode(Node):
    """Publishes a GraspState for each reading, and an invalid one while there are none."""

    def __init__(self) -> None:
        super().__init__("grasp_monitor")
        gripper_file = declare(self, "gripper_file", "", "The gripper's YAML file. Required.")
        settings = MonitorSettings(
            **{
                field.name: declare(self, field.name, field.default, field.metadata["description"])
                for field in fields(MonitorSettings)
            }
        )
        if not gripper_file:
            raise InvalidInputError(
                "Set the parameter gripper_file to the gripper's YAML file.",
                ErrorCode.INVALID_GRIPPER,
            )
        gripper = Gripper.from_yaml(gripper_file)
        self._monitor = GraspMonitor(gripper, settings, time.monotonic())
        self._robots = RobotSource(self, self._set_robot)
        self._monitor.gravity_strength = math.hypot(*self._robots.gravity)
        self._calls = MonitorServices(self, self._monitor, self._robots)
        self._health = Health(settings)
        self._undrawn: Judgement | None = None
        self._draw_at = 0.0
        self._readings = 0

        self._state_writer = StateWriter(gripper)
        self._marker_writer = MarkerWriter(gripper, settings) if settings.marker_rate else None
        self._states = self.create_publisher(GraspState, "~/state", settings.queue_depth)
        self._markers = self.create_publisher(MarkerArray, "~/markers", 1)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._intake = BatchedSubscriber(
            self, settings.queue_depth, self._on_readings, self._on_joint_state
        )
        # A steady clock, so that a simulation's clock that stops does not stop the watchdog.
        self.create_timer(_TICK, self._on_tick, clock=Clock(clock_type=ClockType.STEADY_TIME))
        self.get_logger().info(
            f"Monitoring {len(gripper.cups)} cups from {self._intake.sensor.topic_name}, by the "
            f"{gripper.load_model} model. Margins include no safety factor."
        )
        for warning in review_gripper(gripper):
            self.get_logger().warning(warning)
        # Scanning everything that was imported would now and then stall fifty readings.
        gc.freeze()

    def _set_robot(self, robot: Robot) -> None:
        self._monitor.set_robot(robot)
        robot, gripper = mounted(robot, self._monitor.gripper)
        for warning in direction_warnings(robot, gripper.frame):
            self.get_logger().warning(warning)

    def _on_joint_state(self, message: JointState) -> None:
        stamp = stamp_seconds(message.header.stamp)
        self._monitor.arm.update(
            message.name, message.position, message.velocity, stamp, time.monotonic()
        )

    def _on_readings(self, batch: Iterator[WrenchStamped], lost: int, lag: float) -> None:
        monitor = self._monitor
        monitor.backlog.note(lost, lag, time.monotonic())
        if lost:
            self.get_logger().warning(
                f"Readings are being lost: {monitor.backlog.lost} so far.",
                throttle_duration_sec=5.0,
            )
        stamps, sensed = [], []
        for message in batch:
            header, reading = message.header, wrench_values(message.wrench)
            stamps.append(header.stamp)
            seconds = stamp_seconds(header.stamp)
            sensed.append(monitor.sense(reading, header.frame_id, seconds, time.monotonic()))
        self._readings += len(stamps)
        for verdict, stamp in zip(monitor.assess(sensed), stamps, strict=True):
            self._publish(verdict, stamp)

    def _publish(self, verdict: Judgement, stamp: Time) -> None:
        self._states.publish(self._state_writer.write(verdict, self._monitor.active_cups, stamp))
        self._health.observe(verdict)
        self._undrawn = verdict

    def _on_tick(self) -> None:
        now = time.monotonic()
        self._intake.drain()  # if it was this node that stalled, the sensor is not silent
        try:
            self._robots.require()
        except RetimingError as error:
            self._monitor.lose_robot(str(error))
        if silence := self._monitor.silence(now):
            self._publish(silence, self.get_clock().now().to_msg())
        if diagnosis := self._health.poll(now):
            self._report(diagnosis)
        self._draw(now)
        self._calls.retry()

    def _report(self, diagnosis: Diagnosis) -> None:
        monitor = self._monitor
        details = {
            "active_cups": "".join("1" if on else "0" for on in monitor.active_cups),
            "bias_force": f"{math.hypot(*monitor.bias[:3]):.2f}",
            "readings": str(self._readings),
            "lost_readings": str(monitor.backlog.lost),
            "load_model": str(monitor.gripper.load_model),
        }
        name = f"{self.get_fully_qualified_name().lstrip('/')}: grasp"
        array = DiagnosticArray(
            status=[diagnostic_status(diagnosis, name, monitor.gripper.frame, details)]
        )
        array.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(array)

    def _draw(self, now: float) -> None:
        if self._marker_writer is None or self._undrawn is None or now < self._draw_at:
            return
        # Counting from when it was due keeps the mean rate, which the ticks would round down.
        self._draw_at = max(self._draw_at, now - _TICK) + 1 / self._monitor.settings.marker_rate
        if self._markers.get_subscription_count():
            self._markers.publish(self._marker_writer.write(self._undrawn))
        self._undrawn = None


def main() -> int:
    """Run the node until it is interrupted."""
    return run_node(GraspMonitorNode)
