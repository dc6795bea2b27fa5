"""From a sensor's reading to the wrench that the cups apply to the box."""

import math
from collections.abc import Sequence

import numpy as np
import pinocchio

from ..errors import InvalidInputError
from ..model.grasp.box import Body
from ..model.grasp.gripper import Gripper, lip_pose, own_body
from ..model.mounting import mounted
from ..model.robot.robot import Robot
from ..validation import Array
from .arm import ArmTracker
from .gripper_motion import GripperKinematics
from .health import Fault, FaultKind
from .sensor import AXES, pose_from_xyz_rpy, wrench_map
from .settings import SIGNS, MonitorSettings

# Beyond any sensor's range [N, N m]: raw counts or a corrupt message.
_MAX_READING = 1e6


class Compensation:
    """Undoes the sensor's pose and sign, takes the tool off and puts a subtracted box back.

    Attributes:
        kinematics: None without a robot.
        to_box: (6, 6) from a reading to a wrench on the box; None while it takes a robot to know.
        tool_mass: The tool whose weight is in the readings [kg].
    """

    def __init__(self, gripper: Gripper, settings: MonitorSettings, arm: ArmTracker) -> None:
        self._gripper, self._settings, self._arm = gripper, settings, arm
        self._sensor_frame = settings.sensor_frame.lstrip("/") or gripper.frame
        tool = _tool_body(gripper, settings)
        self._tool = pinocchio.Inertia(*tool)
        self._subtracts_weight = settings.sensor_subtracts != "nothing"
        self._subtracts_inertia = settings.sensor_subtracts == "weight_and_inertia"
        self.tool_mass = 0.0 if self._subtracts_weight else tool.mass
        has_inertia = settings.tool_inertia is not None or bool(tool.inertia.any())
        self._tool_accelerates = has_inertia and not self._subtracts_inertia
        self._subtracted_box: pinocchio.Inertia | None = None
        self._payload_known = not self._subtracts_weight
        self.lose_robot("Set urdf_file or publish robot_description.")

    def set_robot(self, robot: Robot) -> None:
        """Use a robot, or raise a RetimingError if it lacks the gripper's or the sensor's frame."""
        robot, gripper = mounted(robot, self._gripper)
        kinematics, pose = GripperKinematics(robot, gripper.frame), self._configured_pose()
        if pose is None:
            try:
                pose = robot.fixed_transform(self._sensor_frame, gripper.frame)
            except InvalidInputError as error:
                raise InvalidInputError(
                    f"sensor_frame: {error} If the frame is no link, give its pose in the gripper "
                    "frame as sensor_pose.",
                    error.code,
                    error.value,
                ) from None
        self._place_sensor(pose)
        self.kinematics: GripperKinematics | None = kinematics

    def lose_robot(self, reason: str) -> None:
        """Go without a robot; `reason` is reported wherever one is needed."""
        self.kinematics, self._robot_problem = None, reason
        self._place_sensor(self._configured_pose())

    def set_payload(self, box: Body | None, *, known: bool = True) -> None:
        """Take the box that the driver subtracts beside the tool, if it subtracts anything."""
        if self._subtracts_weight:
            self._subtracted_box = None if box is None else pinocchio.Inertia(*box)
            self._payload_known = known

    def wrench(self, reading: Sequence[float], frame_id: str, stamp: float, now: float) -> Array:
        """Return the wrench (6,) on the box, still with its bias, or raise a Fault."""
        self._check(reading, frame_id)
        if self.to_box is None:
            raise self._no_robot("sensor_frame without sensor_pose")
        wrench, box = self.to_box @ reading, self._subtracted_box
        if not (self.tool_mass or self._tool_accelerates or box is not None):
            return wrench
        if self.kinematics is None:
            raise self._no_robot(
                "tool_mass or the gripper's mass" if box is None else "sensor_subtracts"
            )
        box_accelerates = box is not None and self._subtracts_inertia
        rates = self._tool_accelerates or box_accelerates
        states = self._arm.states(self.kinematics.joint_names, stamp, now, rates=rates)
        motion = self.kinematics.motion(states)
        if self.tool_mass:
            wrench -= motion.weight(self._tool)
        if self._tool_accelerates:
            wrench -= motion.inertial(self._tool)
        if box is not None:
            wrench += motion.weight(box)
        if box_accelerates:
            wrench += motion.inertial(box)
        if not math.hypot(*wrench.tolist()) < 100 * _MAX_READING:
            raise Fault(FaultKind.JOINT_STATES, "The joint states imply an impossible motion.")
        return wrench

    def _check(self, reading: Sequence[float], frame_id: str) -> None:
        if frame_id and frame_id.lstrip("/") != self._sensor_frame:
            raise Fault(
                FaultKind.WRONG_FRAME,
                f"The reading is in the frame {frame_id[:100]!r}, not {self._sensor_frame!r}. "
                "If that is the sensor's, set sensor_frame, and sensor_pose too if it is no link "
                "of the URDF.",
            )
        if not math.hypot(*reading) < _MAX_READING:
            pairs = zip(AXES, reading, strict=True)
            # If the norm of six numbers is over a bound, one of them is over a third of it.
            bad = [f"{axis} is {x:g}" for axis, x in pairs if not abs(x) < _MAX_READING / 3]
            raise Fault(
                FaultKind.BAD_READING,
                f"The reading is NaN, infinite or out of range: {', '.join(bad)}. All six axes "
                "are needed, in N and N m.",
            )
        if not self._payload_known:
            raise Fault(
                FaultKind.UNKNOWN_PAYLOAD,
                "The driver subtracts a payload, so a held box may read as nothing. Call "
                "set_payload with the box that the driver was given, or with a mass of 0.",
            )

    def _no_robot(self, need: str) -> Fault:
        return Fault(
            FaultKind.ROBOT, f"No usable robot description for {need}. {self._robot_problem}"
        )

    def _configured_pose(self) -> Array | None:
        """Return the sensor's pose in the gripper frame, or None if it takes the URDF to know."""
        if self._settings.sensor_pose is not None:
            return pose_from_xyz_rpy(self._settings.sensor_pose)
        if self._sensor_frame == self._gripper.frame:
            return np.asarray(np.linalg.inv(lip_pose(self._gripper)))
        return None

    def _place_sensor(self, pose: Array | None) -> None:
        sign = SIGNS[self._settings.sensor_sign]
        self.to_box = None if pose is None else sign * wrench_map(pose)


def _tool_body(gripper: Gripper, settings: MonitorSettings) -> Body:
    """Return what hangs on the sensor besides the box, in the gripper frame."""
    if settings.use_gripper_mass and not settings.tool_mass:
        return own_body(gripper)
    zeros = (0.0, 0.0, 0.0)
    center, moments = settings.tool_center or zeros, settings.tool_inertia or zeros
    return Body(settings.tool_mass, np.array(center), np.diag(moments))
