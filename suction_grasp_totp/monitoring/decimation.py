"""A slower view of the readings, for what takes a while to show: a lost box or a reversed sign."""

import math
from typing import NamedTuple

import numpy as np

from ..validation import Array
from .arm import ArmTracker
from .gripper_motion import GripperKinematics, GripperMotion
from .health import Fault

# Readings are averaged over this long [s].
_PERIOD = 0.01


class DecimatedSample(NamedTuple):
    """The mean of a few readings, and the gripper's motion at the last of them.

    Attributes:
        time: Runs with the readings' stamps, but never backwards [s].
        stamp: The last reading's, or its receipt if it has none [s].
        force: (3,) what the cups apply to the box, in the gripper frame [N].
        gravity: Its strength [m/s²].
        motion: None without a robot and its joint states.
        has_velocity: Whether `motion` has more than the pose.
    """

    time: float
    stamp: float
    force: Array
    gravity: float
    motion: GripperMotion | None = None
    has_velocity: bool = False

    @property
    def hanging(self) -> float:
        """The weight that the cups carry [N]; negative for a load that points up.

        Where gravity's direction is unknown, the box may be below or beside the cups, but is
        taken not to lie on top of them.
        """
        if self.motion is not None and self.gravity:
            return float(-self.force @ self.motion.gravity.linear) / self.gravity
        x, y, push = self.force.tolist()
        return -push if push > math.hypot(x, y) else math.hypot(x, y, min(push, 0))


class Decimator:
    """Averages wrenches into decimated samples."""

    def __init__(self, arm: ArmTracker) -> None:
        self._arm, self._time, self._due = arm, 0.0, 0.0
        self._wrenches: list[Array] = []

    def reset(self) -> None:
        """Drop what has been gathered."""
        self._wrenches = []

    def add(self, wrench: Array, elapsed: float) -> bool:
        """Take a wrench (6,), `elapsed` [s] after the last, and return whether a glance is due."""
        self._time += elapsed
        self._wrenches.append(wrench)
        return self._time >= self._due

    def take(
        self,
        bias: Array,
        gravity: float,
        kinematics: GripperKinematics | None,
        stamp: float,
        now: float,
    ) -> DecimatedSample:
        """Return the glance that is due, with as much of the motion as the joint states give."""
        force = (np.add.reduce(self._wrenches) / len(self._wrenches) - bias)[:3]
        self._wrenches, self._due = [], self._time + _PERIOD
        sample = DecimatedSample(self._time, stamp or now, force, gravity)
        if kinematics is None:
            return sample
        for rates in (True, False):
            try:
                states = self._arm.states(kinematics.joint_names, stamp, now, rates=rates)
            except Fault:
                continue
            motion = kinematics.motion(states)
            gravity = math.hypot(*motion.gravity.linear)
            return sample._replace(gravity=gravity, motion=motion, has_velocity=rates)
        return sample


class Debounce:
    """An unbroken run of glances in which something is so."""

    def __init__(self) -> None:
        self.first: DecimatedSample | None = None

    def extend(self, sample: DecimatedSample, so: bool) -> float:
        """Return for how long it has been so [s]."""
        self.first = (self.first or sample) if so else None
        return 0.0 if self.first is None else sample.time - self.first.time


def distance(one: DecimatedSample, other: DecimatedSample) -> float:
    """Return how far the gripper is from where it was [m]; 0 where that is unknown."""
    if one.motion is None or other.motion is None:
        return 0.0
    return float(np.linalg.norm(one.motion.pose.translation - other.motion.pose.translation))
