"""Where the arm's joints were at a reading's time, and whether they rest.

`now` is a steady clock at receipt [s]. `stamp` is a message's own time [s], 0 if it has none.
"""

import math
from collections import deque
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ..errors import ErrorCode, RetimingError
from ..model.robot.urdf.model import MAX_JOINTS
from ..validation import Array
from .health import Fault, FaultKind
from .settings import MonitorSettings

# Enough states to reach back to a reading that waited in the queue.
_HISTORY = 512
# A joint that reports no velocity is moving if its position changed within this time [s].
_RECENT = 0.1


class _Sample(NamedTuple):
    stamp: float
    position: float
    velocity: float  # NaN where unknown
    acceleration: float  # since the sample before; NaN where unknown


class _Joint:
    def __init__(self, position: float) -> None:
        self.samples: deque[_Sample] = deque(maxlen=_HISTORY)
        self.received_at = self.moved_at = -math.inf
        self.resting_position = position


class ArmTracker:
    """Follows each joint by itself, since several drivers may share `joint_states`."""

    def __init__(self, settings: MonitorSettings) -> None:
        self._timeout = settings.joint_state_timeout
        self._rest_speed = settings.rest_speed
        self._rest_travel = settings.rest_speed * settings.rest_duration
        self._joints: dict[str, _Joint] = {}

    @property
    def joint_names(self) -> Collection[str]:
        """Every joint that has been heard of."""
        return self._joints.keys()

    def update(
        self,
        names: Sequence[str],
        positions: Sequence[float],
        velocities: Sequence[float],
        stamp: float,
        now: float,
    ) -> None:
        """Take a JointState. One whose positions do not match its names is ignored."""
        if len(positions) != len(names):
            return
        if len(velocities) != len(names):
            velocities = [math.nan] * len(names)
        for name, position, velocity in zip(names, positions, velocities, strict=True):
            joint = self._joints.get(name)
            if joint is None:
                if len(self._joints) >= MAX_JOINTS:
                    continue
                joint = self._joints[name] = _Joint(position)
            acceleration = math.nan
            if joint.samples:
                last = joint.samples[-1]
                acceleration = self._acceleration(last, stamp, velocity)
                if stamp < last.stamp:  # a simulation or a recording has restarted
                    joint.samples.clear()
            joint.samples.append(_Sample(stamp, position, velocity, acceleration))
            joint.received_at = now
            travel = abs(position - joint.resting_position)
            if abs(velocity) > self._rest_speed or not travel <= self._rest_travel:
                joint.moved_at, joint.resting_position = now, position

    def states(self, names: Sequence[str], stamp: float, now: float, *, rates: bool) -> Array:
        """Return (d, 3) positions, velocities and accelerations at `stamp`, or raise a Fault.

        Without `rates` the last two are zero.
        """
        states = []
        for name in names:
            sample = self._sample_at(name, stamp, now)
            ahead = stamp - sample.stamp if stamp and sample.stamp else 0.0
            if abs(ahead) > self._timeout:
                raise _fault(
                    f"The joint state of {name} is stale or on another clock: its stamp is "
                    f"{abs(ahead):.3g} s from the reading's."
                )
            _, position, velocity, acceleration = sample
            if math.isfinite(velocity):
                position += velocity * ahead
            if not rates:
                states.append((position, 0.0, 0.0))
            elif math.isfinite(acceleration):
                states.append((position, velocity + acceleration * ahead, acceleration))
            else:
                raise _fault(
                    f"The joint states of {name} give no acceleration. An inertia, the tool's or "
                    "one that the driver subtracts, needs velocities and increasing stamps. If "
                    "there are none, give tool_mass and tool_center alone."
                )
        return np.array(states).reshape(-1, 3)

    def resting_since(self, names: Collection[str], now: float) -> float:
        """Return when any of the joints last moved, or refuse if one is moving or is stale."""
        for name in names:
            speed = abs(self._sample_at(name, math.inf, now).velocity)
            recently = now - self._joints[name].moved_at < _RECENT
            if speed > self._rest_speed or (math.isnan(speed) and recently):
                raise RetimingError(
                    f"The arm is moving ({name}). Stop it, then call again.",
                    ErrorCode.NOT_READY,
                    name,
                )
        return max((self._joints[name].moved_at for name in names), default=-math.inf)

    def _acceleration(self, last: _Sample, stamp: float, velocity: float) -> float:
        """Return the mean acceleration since the last sample, or NaN if the stamps give none."""
        if 0 < stamp - last.stamp <= self._timeout:
            return (velocity - last.velocity) / (stamp - last.stamp)
        if velocity != last.velocity:
            return math.nan
        is_repeated_in_motion = velocity != 0 and stamp == last.stamp
        return last.acceleration if is_repeated_in_motion else 0.0

    def _sample_at(self, name: str, stamp: float, now: float) -> _Sample:
        """Return the first sample at or after `stamp`, or else the newest."""
        joint = self._joints.get(name)
        if joint is None:
            raise _fault(f"No joint state for {name} yet. Check the joint_states topic.")
        if now - joint.received_at > self._timeout:
            raise _fault(
                f"The joint state of {name} is stale: none for {now - joint.received_at:.2f} s. "
                "Check the driver that publishes joint_states."
            )
        found = joint.samples[-1]
        if stamp:
            for sample in reversed(joint.samples):
                if sample.stamp < stamp:
                    break
                if sample.stamp < found.stamp:
                    found = sample
        if not math.isfinite(found.position):
            raise _fault(f"The joint state of {name} has the position {found.position}.")
        return found


def _fault(message: str) -> Fault:
    return Fault(FaultKind.JOINT_STATES, message)
