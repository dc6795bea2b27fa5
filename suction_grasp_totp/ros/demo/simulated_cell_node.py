"""The `simulated_cell` node: the example robot and a force/torque sensor, both simulated.

It does what a real cell does: tares the monitor, picks a box, weighs it and has a move retimed for
the weighed box. Then it plays that move back and forth. On elastic cups the box rocks.
"""

from collections.abc import Generator, Iterator
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import Vector3, WrenchStamped
from rclpy.duration import Duration
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger

from ...analysis.wrenches import box_wrenches
from ...errors import ErrorCode, InvalidInputError
from ...example import example_dir, load_jobs
from ...model.grasp.box import Box
from ...model.grasp.gripper import Gripper
from ...model.robot.robot import Robot
from ...monitoring.health import Assessment
from ...msg import Box as BoxMessage
from ...msg import GraspState
from ...srv import RetimeTrajectory, Weigh
from ...trajectory.trajectory import Trajectory
from ...validation import Array
from ..conversions import doubles, path_to_message, trajectory_from_message, xyz_message
from ..monitor.messages import StateWriter, fill_wrench
from ..parameters import declare
from ..running import run_node
from .simulated_sensor import (
    SENSOR_FRAME,
    exact_readings,
    rocking_readings,
    rocking_wrenches,
    with_errors,
)

_PAUSE = 1.0  # s at rest between moves, and before a refused call is repeated
_PICK = 0.2  # s for the box's weight to reach the monitor before it is asked for it
_RATES = (50.0, 2000.0)  # Hz
_GRIPPERS = ("gripper_8.yaml", "gripper_elastic.yaml")


class _Instant(NamedTuple):
    """The joints, the sensor's exact reading and, during a move, the plan's wrench on the box."""

    positions: Array
    velocities: Array
    reading: Array
    planned: Array | None = None


class SimulatedCellNode(Node):
    """Publishes `joint_states`, `wrench` and, during a move, `~/planned_state`."""

    def __init__(self) -> None:
        super().__init__("simulated_cell")
        jobs = load_jobs()
        job = declare(self, "job", 0, f"The example job to play, from 0 to {len(jobs) - 1}.")
        self._rate = declare(self, "rate", 500.0, "Hz of the joint states and readings.")
        for name, value, (low, high) in (
            ("job", job, (0, len(jobs) - 1)),
            ("rate", self._rate, _RATES),
        ):
            if not low <= value <= high:
                raise InvalidInputError(
                    f"{name} must be from {low:g} to {high:g}, not {value:g}.",
                    ErrorCode.INVALID_OPTION,
                    value,
                )
        choices = " or ".join(_GRIPPERS)
        gripper = declare(self, "gripper", _GRIPPERS[0], f"The example gripper: {choices}.")
        if gripper not in _GRIPPERS:
            raise InvalidInputError(
                f"gripper must be {choices}, not {gripper!r:.80}.",
                ErrorCode.INVALID_OPTION,
                gripper,
            )
        self._job, folder = jobs[job], example_dir()
        self._robot = Robot.from_urdf(folder / "robot.urdf", folder / "joint_limits.yaml")
        self._gripper = Gripper.from_yaml(folder / gripper)
        self._random = np.random.default_rng(0)
        self._writer = StateWriter(self._gripper)
        self._joint_states = self.create_publisher(JointState, "joint_states", 10)
        self._readings = self.create_publisher(WrenchStamped, "wrench", 10)
        self._plan = self.create_publisher(GraspState, "~/planned_state", 100)
        self._time = self.get_clock().now()
        self._instants = self._cycle()
        self.create_timer(1 / self._rate, self._publish)

    def _cycle(self) -> Iterator[_Instant]:
        job, say = self._job, self.get_logger().info
        still = np.zeros((1, len(job.joint_names)))
        start = Trajectory(job.joint_names, np.zeros(1), job.dense[:1], still, still)
        empty, loaded = (
            self._play(start, box)[0]._replace(planned=None) for box in (None, job.box)
        )

        tared = yield from self._call(Trigger, "grasp_monitor/tare", Trigger.Request(), empty)
        say(f"Tared the empty gripper. {tared.message}")
        yield from self._rest(loaded, _PICK)
        request = Weigh.Request()
        request.box.size = xyz_message(Vector3, job.box.size)
        weighed = yield from self._call(Weigh, "grasp_monitor/weigh", request, loaded)
        say(f"Picked a simulated box of {job.box.mass:g} kg. {weighed.message}")
        retimed = yield from self._retime(job.dense, weighed.box, loaded)
        say(f"Retimed for the weighed box: {retimed.message}")

        there = trajectory_from_message(retimed.trajectory)
        if self._gripper.load_model == "elastic":
            # A swing cannot be played backwards, so the way back needs a timing of its own.
            returned = yield from self._retime(job.dense[::-1], weighed.box, loaded)
            out, back = map(self._rock, (there, trajectory_from_message(returned.trajectory)))
        else:
            out = self._play(there, job.box)
            # Without friction, a motion played backwards has the same loads.
            back = [instant._replace(velocities=-instant.velocities) for instant in reversed(out)]
        yield loaded  # catches the stamps up with the time that all this took
        while True:
            for move in (out, back):
                yield from move
                yield from self._rest(move[-1]._replace(planned=None))

    def _play(self, trajectory: Trajectory, box: Box | None) -> list[_Instant]:
        robot, gripper = self._robot, self._gripper
        steps = np.arange(np.ceil(trajectory.duration * self._rate) + 1)
        times = np.minimum(steps / self._rate, trajectory.duration)
        positions, velocities, _ = trajectory.sample(times)
        readings = exact_readings(robot, trajectory, gripper, box, times)
        planned = box_wrenches(robot, trajectory, gripper, self._job.box, times)
        return [_Instant(*x) for x in zip(positions, velocities, readings, planned, strict=True)]

    def _rock(self, trajectory: Trajectory) -> list[_Instant]:
        robot, gripper, period = self._robot, self._gripper, 1 / self._rate
        times, planned = rocking_wrenches(robot, trajectory, gripper, self._job.box, period)
        positions, velocities, _ = trajectory.sample(np.minimum(times, trajectory.duration))
        readings = rocking_readings(robot, trajectory, gripper, planned, times)
        return [_Instant(*x) for x in zip(positions, velocities, readings, planned, strict=True)]

    def _retime(
        self, waypoints: Array, box: BoxMessage, instant: _Instant
    ) -> Generator[_Instant, None, Any]:
        path = path_to_message(self._job.joint_names, waypoints)
        request = RetimeTrajectory.Request(path=path, box=box)
        return self._call(RetimeTrajectory, "suction_retimer/retime", request, instant)

    def _rest(self, instant: _Instant, seconds: float = _PAUSE) -> Iterator[_Instant]:
        end = self._time + Duration(seconds=seconds)
        while self._time < end:
            yield instant

    def _call(
        self, service_type: Any, name: str, request: Any, instant: _Instant
    ) -> Generator[_Instant, None, Any]:
        """Stay at `instant` until a service grants the request, and return its response."""
        client = self.create_client(service_type, name)
        while True:
            yield instant
            if not client.service_is_ready():
                self.get_logger().info(
                    f"Waiting for {name}.", throttle_duration_sec=10.0, skip_first=True
                )
                continue
            future = client.call_async(request)
            while not future.done() and client.service_is_ready():
                yield instant
            if future.done() and future.result().success:
                return future.result()
            yield from self._rest(instant)

    def _publish(self) -> None:
        instant = next(self._instants)
        # Stamps follow the motion, so a busy computer plays it slowly but never tears it.
        self._time += Duration(seconds=1 / self._rate)
        if instant.planned is None:
            self._time = max(self._time, self.get_clock().now())
        stamp = self._time.to_msg()

        joints = JointState(
            name=self._job.joint_names,
            position=doubles(instant.positions),
            velocity=doubles(instant.velocities),
        )
        reading = WrenchStamped()
        joints.header.stamp = reading.header.stamp = stamp
        reading.header.frame_id = SENSOR_FRAME
        fill_wrench(reading.wrench, with_errors(instant.reading, self._random).tolist())
        self._joint_states.publish(joints)
        self._readings.publish(reading)
        if instant.planned is not None and self._plan.get_subscription_count():
            plan = Assessment(instant.planned, self._gripper.assess(instant.planned))
            self._plan.publish(self._writer.write(plan, plan.grasp.active.tolist(), stamp))


def main() -> int:
    """Run the node until it is interrupted."""
    return run_node(SimulatedCellNode)
