"""The grasp monitor's logic: readings in, verdicts out. Reads no clock.

`now` is a steady clock at receipt [s]. `stamp` is a message's own time [s], 0 if it has none.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..errors import ErrorCode, InvalidInputError, RetimingError
from ..model.grasp.gripper import Gripper
from ..model.grasp.model import GraspModel, each_state
from ..model.grasp.plausibility import review_gripper
from ..model.robot.robot import GRAVITY, Robot
from ..validation import Array
from .arm import ArmTracker
from .backlog import Backlog
from .compensation import Compensation
from .decimation import Decimator
from .drop_detector import DropDetector, Payload
from .health import Assessment, Concern, Fault, FaultKind, Judgement
from .polarity_check import PolarityCheck
from .rest import RestWindow
from .sensor import LowPass
from .settings import MonitorSettings
from .weighing import Average, Weighing, weigh

# Stamps that are closer than any sensor's readings only count them [s].
_MIN_PERIOD = 1e-5
# How often steady readings are compared with the planned mass [s].
_WEIGHING_PERIOD = 0.25


class Load(NamedTuple):
    """A wrench (6,) on the box that is still to be assessed, and what speaks against it."""

    wrench: Array
    concerns: tuple[Concern, ...]


class GraspMonitor:
    """Compensates a sensor's readings and assesses the grasp under each.

    Attributes:
        arm: Feed it the joint states.
        active_cups: One flag a cup.
        bias: (6,) what the last tare found, as a wrench in the gripper frame.
        box: What is known of the held box, and when it was lost.
        backlog: Tell it of readings that were lost or late.
        gravity_strength: For weighing without a robot or joint states [m/s²].
    """

    def __init__(
        self, gripper: Gripper, settings: MonitorSettings | None = None, now: float = 0.0
    ) -> None:
        """Start at the time `now` [s], on the clock that `read` is given."""
        review_gripper(gripper)
        settings = settings or MonitorSettings()
        self.gripper, self.settings = gripper, settings
        self.arm = ArmTracker(settings)
        self.active_cups = (True,) * len(gripper.cups)
        self.bias: Array = np.zeros(6)
        self.box = DropDetector(settings.lost_timeout)
        self._model: GraspModel | None = gripper.model()
        # An elastic model's kernel loads on first use: fail now, and not at every reading.
        gripper.assess(np.zeros(6))
        self.gravity_strength = math.hypot(*GRAVITY)
        self._compensation = Compensation(gripper, settings, self.arm)
        self._sign = PolarityCheck(settings, self._compensation.tool_mass)
        self._filter = LowPass(settings.filter_cutoff)
        self._rest = RestWindow(settings.rest_duration, self.arm)
        self._decimator = Decimator(self.arm)
        self._received_at, self._stamp, self._weigh_at = now, 0.0, now
        self._fault: Fault | None = None
        self.backlog = Backlog(settings.sensor_timeout)

    def set_robot(self, robot: Robot) -> None:
        """Use a robot, or raise a RetimingError if it lacks the gripper's or the sensor's frame."""
        self._compensation.set_robot(robot)

    def lose_robot(self, reason: str) -> None:
        """Go without a robot; `reason` is reported wherever one is needed."""
        self._compensation.lose_robot(reason)

    def set_payload(self, payload: Payload | None) -> None:
        """Announce the box that is being picked, or with None that the gripper lets go."""
        if payload and payload.body is None and self.settings.sensor_subtracts != "nothing":
            self.forget_payload()
            raise InvalidInputError(
                "With sensor_subtracts, the box needs the center that the driver was given, or a "
                "size.",
                ErrorCode.INVALID_BOX,
            )
        self._compensation.set_payload(None if payload is None else payload.body)
        self.box = DropDetector(self.settings.lost_timeout, payload)

    def forget_payload(self) -> None:
        """Stop counting on what the driver was last said to subtract."""
        self._compensation.set_payload(None, known=False)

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
        if not any(active):  # how a cell lets go
            self.box = DropDetector(self.settings.lost_timeout)

    def read(self, reading: Sequence[float], frame_id: str, stamp: float, now: float) -> Judgement:
        """Assess a reading [fx, fy, fz, mx, my, mz] as the sensor gives it [N, N m].

        The result has the cups' `wrench` on the box and the `grasp` under it, as a GraspState. For
        a reading that cannot be judged it is a RetimingError that says why, which is not raised.

        Args:
            stamp: When the reading was taken, and `now` when it arrived [s].
        """
        return self.assess([self.sense(reading, frame_id, stamp, now)])[0]

    def sense(
        self, reading: Sequence[float], frame_id: str, stamp: float, now: float
    ) -> Load | Fault:
        """Do the part of `read` that has to follow the joint states, reading by reading."""
        gap = now - self._received_at
        stamps_tell_time = self._stamp > 0 and stamp - _MIN_PERIOD > self._stamp
        elapsed = stamp - self._stamp if stamps_tell_time else gap
        self._received_at, self._stamp = now, stamp
        if self._fault is not None or gap > self.settings.sensor_timeout:
            for follower in (self._rest, self._filter, self._decimator, self.box, self._sign):
                follower.reset()
        try:
            biased = self._compensation.wrench(reading, frame_id, stamp, now)
        except Fault as fault:
            self._fault = fault.with_traceback(None)
            return self._fault
        self._fault = None
        self._rest.add(biased, now)
        wrench = self._filter.update(biased, elapsed) - self.bias
        if self._model is None:
            return Fault(FaultKind.NO_ACTIVE_CUP, "Every cup is switched off.")
        if self._decimator.add(biased, elapsed):
            self._watch(stamp, now)
        findings = [found for found in (self._sign.finding(), self.box.finding()) if found]
        faults = [found for found in findings if isinstance(found, Fault)]
        concerns = tuple(found for found in findings if isinstance(found, Concern))
        return faults[0] if faults else Load(wrench, concerns + self.backlog.concerns(now))

    def assess(self, sensed: Sequence[Load | Fault]) -> list[Judgement]:
        """Return a verdict for each result of `sense`. Many cost little more than one."""
        wrenches = np.array([load.wrench for load in sensed if isinstance(load, Load)])
        grasps = each_state(self._model.assess(wrenches)) if self._model and len(wrenches) else None
        verdicts: list[Judgement] = []
        for load in sensed:
            if isinstance(load, Fault):
                verdicts.append(load)
            elif grasps and math.isfinite((grasp := next(grasps)).min_margin):
                verdicts.append(Assessment(load.wrench, grasp, load.concerns))
            else:
                verdicts.append(
                    Fault(
                        FaultKind.BAD_READING,
                        "The cups' springs find no balance under this reading. Check its units, N "
                        "and N m, and the gripper's elasticity.",
                    )
                )
        return verdicts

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
        if self.box.planned is not None and any(self.active_cups):
            raise RetimingError(
                "A tare would hide the box of set_payload. If the gripper is empty, call "
                "set_payload with a mass of 0 first.",
                ErrorCode.NOT_READY,
            )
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
        self.box = DropDetector(self.settings.lost_timeout, self.box.planned)
        return change

    def weigh(self, prior_center: Array, now: float) -> Weighing:
        """Weigh the held box, and watch it from now on. After UnsettledError, try again."""
        weighing = weigh(*self._load_at_rest(now), prior_center)
        if any(self.active_cups):
            self.box.weighed(weighing.mass)
        return weighing

    def _watch(self, stamp: float, now: float) -> None:
        kinematics, box = self._compensation.kinematics, self.box
        sample = self._decimator.take(self.bias, self.gravity_strength, kinematics, stamp, now)
        box.observe(sample)
        self._sign.observe(sample, 0.0 if box.held else box.mass)
        if box.mass and sample.gravity and now >= self._weigh_at:
            self._weigh_at = now + _WEIGHING_PERIOD
            try:
                average, _ = self._load_at_rest(now)
            except RetimingError:
                return  # the arm is moving, or the box is
            weight = sample._replace(force=average.wrench[:3]).hanging
            stddev = math.sqrt(average.covariance.diagonal()[:3].max())
            box.at_rest(weight / sample.gravity, stddev / sample.gravity)

    def _load_at_rest(self, now: float) -> tuple[Average, Array | float]:
        """Return the steady wrench on the box, and gravity as `weighing.weigh` takes it."""
        wrench, covariance, readings = self._average_at_rest(now)
        settings, to_box = self.settings, self._compensation.to_box
        assert to_box is not None  # there are readings
        # The bias that may have drifted in on each axis of the sensor, as wrenches on the box.
        drift = to_box * np.repeat([settings.bias_force_stddev, settings.bias_torque_stddev], 3)
        gravity: Array | float = self.gravity_strength
        if (kinematics := self._compensation.kinematics) and self.arm.joint_names:
            states = self.arm.states(kinematics.joint_names, 0.0, now, rates=False)
            gravity = np.array(kinematics.motion(states).gravity.linear)
        return Average(wrench - self.bias, covariance + drift @ drift.T, readings), gravity

    def _average_at_rest(self, now: float) -> Average:
        if fault := self.silence(now) or self._fault:
            raise RetimingError(str(fault), ErrorCode.NOT_READY, fault.kind)
        joints = self.arm.joint_names
        if joints and self._compensation.kinematics is not None:
            joints = self._compensation.kinematics.joint_names
        return self._rest.average(joints, now)
