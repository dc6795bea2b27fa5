"""The grasp monitor's logic: readings in, verdicts out. Reads no clock.

`now` is a steady clock at receipt [s]. `stamp` is a message's own time [s], 0 if it has none.
"""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from ..checking.mounting import mounted
from ..errors import ErrorCode, InvalidInputError, RetimingError
from ..grasp.box import Body
from ..grasp.gripper import Gripper, lip_pose, own_body
from ..grasp.model import GraspModel
from ..grasp.plausibility import review_gripper
from ..robot.robot import GRAVITY, Robot
from ..validation import Array
from .arm import ArmTracker
from .health import Assessment, Fault, FaultKind, Verdict
from .sensor import LowPass, pose_from_xyz_rpy, wrench_map
from .sensor_tool import ToolDynamics
from .settings import SIGNS, MonitorSettings
from .weighing import (
    MIN_READINGS,
    Average,
    UnsettledError,
    Weighing,
    steady_average,
    weigh,
)

_AXES = ("force.x", "force.y", "force.z", "torque.x", "torque.y", "torque.z")
# Beyond any sensor's range [N, N m]: raw counts or a corrupt message.
_MAX_READING = 1e6


def _tool_body(gripper: Gripper, settings: MonitorSettings) -> Body:
    """Return what hangs on the sensor besides the box, in the gripper frame."""
    if settings.use_gripper_mass and not settings.tool_mass:
        return own_body(gripper)
    zeros = (0.0, 0.0, 0.0)
    center, moments = settings.tool_center or zeros, settings.tool_inertia or zeros
    return Body(settings.tool_mass, np.array(center), np.diag(moments))


class GraspMonitor:
    """Compensates a sensor's readings and assesses the grasp under each.

    Attributes:
        arm: Feed it the joint states.
        active_cups: One flag a cup.
        bias: (6,) what the last tare found, as a wrench in the gripper frame.
        gravity_strength: For weighing without a robot or joint states [m/s²].
    """

    def __init__(self, gripper: Gripper, settings: MonitorSettings, now: float) -> None:
        review_gripper(gripper)
        self.gripper, self.settings = gripper, settings
        self.arm = ArmTracker(settings)
        self.active_cups = (True,) * len(gripper.cups)
        self.bias: Array = np.zeros(6)
        self._model: GraspModel | None = gripper.model()
        # An elastic model's kernel loads on first use: fail now, and not at every reading.
        gripper.assess(np.zeros(6))
        self.gravity_strength = math.hypot(*GRAVITY)
        self._sensor_frame = settings.sensor_frame.lstrip("/") or gripper.frame
        self._tool_body = _tool_body(gripper, settings)
        self._filter = LowPass(settings.filter_cutoff)
        #: (receipt, wrench with its bias) since the last fault, over `rest_duration`.
        self._recent: deque[tuple[float, Array]] = deque()
        self._received_at, self._stamp = now, 0.0
        self._fault: Fault | None = None
        self.lose_robot("Set urdf_file or publish robot_description.")

    def set_robot(self, robot: Robot) -> None:
        """Use a robot, or raise a RetimingError if it lacks the gripper's or the sensor's frame."""
        robot, gripper = mounted(robot, self.gripper)
        frame = gripper.frame
        dynamics = ToolDynamics(robot, frame, self._tool_body)
        pose = self._configured_pose()
        self._place_sensor(
            robot.fixed_transform(self._sensor_frame, frame) if pose is None else pose
        )
        self._tool: ToolDynamics | None = dynamics

    def lose_robot(self, reason: str) -> None:
        """Go without a robot; `reason` is reported wherever one is needed."""
        self._tool, self._robot_problem = None, reason
        self._place_sensor(self._configured_pose())

    def set_active_cups(self, flags: Sequence[bool]) -> None:
        """Switch cups on and off. An empty list switches all on."""
        count = len(self.gripper.cups)
        active = tuple(map(bool, flags)) or (True,) * count
        if len(active) != count:
            raise InvalidInputError(
                f"active_cups has {len(active)} entries; give one for each of the {count} cups.",
                ErrorCode.INVALID_GRIPPER,
                active,
            )
        self._model = self.gripper.model(active) if any(active) else None
        self.active_cups = active

    def read(self, reading: Sequence[float], frame_id: str, stamp: float, now: float) -> Verdict:
        """Assess a reading [fx, fy, fz, mx, my, mz] as the sensor gives it."""
        gap = now - self._received_at
        elapsed = stamp - self._stamp if stamp > self._stamp > 0 else gap
        self._received_at, self._stamp = now, stamp
        if self._fault is not None or gap > self.settings.sensor_timeout:
            self._recent.clear()
            self._filter.reset()
        try:
            biased = self._compensated(reading, frame_id, stamp, now)
        except Fault as fault:
            self._fault = fault.with_traceback(None)
            return self._fault
        self._fault = None
        self._remember(biased, now)
        wrench = self._filter.update(biased, elapsed) - self.bias
        if self._model is None:
            return Fault(FaultKind.NO_ACTIVE_CUP, "Every cup is switched off.")
        grasp = self._model.assess(wrench)
        if not math.isfinite(grasp.min_margin):
            return Fault(
                FaultKind.BAD_READING,
                "The cups' springs find no balance under this reading. Check its units, N and "
                "N m, and the gripper's elasticity.",
            )
        return Assessment(wrench, grasp)

    def silence(self, now: float) -> Fault | None:
        """Return a Fault if the sensor has timed out."""
        quiet = now - self._received_at
        if quiet <= self.settings.sensor_timeout:
            return None
        return Fault(
            FaultKind.SENSOR_SILENT,
            f"The sensor is silent: no reading for {quiet:.2f} s. Check its driver and the "
            "wrench topic.",
        )

    def tare(self, now: float) -> Array:
        """Take the present load for bias, and return the change (6,). Refuses as `weigh` does."""
        bias = self._average_at_rest(now).wrench
        change = bias - self.bias
        force = float(np.linalg.norm(change[:3]))
        if force > self.settings.max_tare_force and any(self.active_cups):
            raise RetimingError(
                f"A tare would remove {force:.1f} N, more than max_tare_force, and would hide a "
                "held box. If the gripper is empty, check tool_mass, or switch every cup off "
                "with set_active_cups and tare again.",
                ErrorCode.NOT_READY,
                force,
            )
        self.bias = bias
        return change

    def weigh(self, prior_center: Array, now: float) -> Weighing:
        """Weigh the held box. Raises UnsettledError where waiting may help."""
        wrench, covariance, readings = self._average_at_rest(now)
        settings = self.settings
        assert self._to_box is not None  # there are readings
        drift = self._to_box * np.repeat(
            [settings.bias_force_stddev, settings.bias_torque_stddev], 3
        )
        gravity: Array | float = self.gravity_strength
        if self._tool is not None and self.arm.joint_names:
            states = self.arm.states(self._tool.joint_names, 0.0, now, rates=False)
            gravity = self._tool.load(states)[1]
        average = Average(wrench - self.bias, covariance + drift @ drift.T, readings)
        return weigh(average, gravity, prior_center)

    def _configured_pose(self) -> Array | None:
        """Return the sensor's pose in the gripper frame, or None if it takes the URDF to know."""
        if self.settings.sensor_pose is not None:
            return pose_from_xyz_rpy(self.settings.sensor_pose)
        if self._sensor_frame == self.gripper.frame:
            return np.asarray(np.linalg.inv(lip_pose(self.gripper)))
        return None

    def _place_sensor(self, pose: Array | None) -> None:
        sign = SIGNS[self.settings.sensor_sign]
        self._to_box = None if pose is None else sign * wrench_map(pose)

    def _compensated(
        self, reading: Sequence[float], frame_id: str, stamp: float, now: float
    ) -> Array:
        """Return the wrench on the box, still with its bias, or raise a Fault."""
        if frame_id and frame_id.lstrip("/") != self._sensor_frame:
            raise Fault(
                FaultKind.WRONG_FRAME,
                f"The reading is in the frame {frame_id[:100]!r}, not {self._sensor_frame!r}. "
                "If that is the sensor's, set sensor_frame.",
            )
        if not math.hypot(*reading) < _MAX_READING:
            pairs = zip(_AXES, reading, strict=True)
            bad = [f"{axis} is {x:g}" for axis, x in pairs if not abs(x) < _MAX_READING / 3]
            raise Fault(
                FaultKind.BAD_READING,
                f"The reading is NaN, infinite or out of range: {', '.join(bad)}. All six axes "
                "are needed, in N and N m.",
            )
        if self._to_box is None or (self._tool_body.mass and self._tool is None):
            need = (
                "sensor_frame without sensor_pose"
                if self._to_box is None
                else "tool_mass or the gripper's mass"
            )
            raise Fault(
                FaultKind.ROBOT, f"No usable robot description for {need}. {self._robot_problem}"
            )
        wrench = self._to_box @ reading
        if self._tool_body.mass and self._tool is not None:
            rates = self.settings.tool_inertia is not None or bool(self._tool_body.inertia.any())
            states = self.arm.states(self._tool.joint_names, stamp, now, rates=rates)
            tool_load = self._tool.load(states)[0]
            if not math.hypot(*tool_load.tolist()) < _MAX_READING:
                raise Fault(FaultKind.JOINT_STATES, "The joint states imply an impossible motion.")
            wrench -= tool_load
        return wrench

    def _remember(self, wrench: Array, now: float) -> None:
        recent = self._recent
        recent.append((now, wrench))
        # One reading from before the window stays, to show that the window is full.
        while len(recent) > MIN_READINGS and recent[1][0] <= now - self.settings.rest_duration:
            recent.popleft()

    def _average_at_rest(self, now: float) -> Average:
        if fault := self.silence(now) or self._fault:
            raise RetimingError(str(fault), ErrorCode.NOT_READY, fault.kind)
        if not self._recent:
            raise UnsettledError("No reading has arrived yet.")
        joints = self.arm.joint_names
        if joints and self._tool is not None:
            joints = self._tool.joint_names
        start, end = self._recent[0][0], self._recent[-1][0]
        duration = self.settings.rest_duration
        if self.arm.resting_since(joints, now) > start:
            raise UnsettledError(f"The arm has not stopped moving for {duration:g} s.")
        if end - start < duration:
            raise UnsettledError(f"There are not yet {duration:g} s of unbroken, valid readings.")
        return steady_average(np.array([wrench for _, wrench in self._recent]))
