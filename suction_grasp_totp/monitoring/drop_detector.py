"""Whether the box that should be held is still there, and weighs what was planned."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..model.grasp.box import Body, Box
from .decimation import Debounce, DecimatedSample
from .health import Concern, Fault, FaultKind, Level
from .weighing import COVERAGE

#: A box is gone under this share of its weight, and is there above the other.
GONE, THERE = 0.3, 0.6
# Longer than a rocking box is weightless, and than a pick's jolt lasts [s].
_BRIEF = 0.1
# No box is put down at this speed [m/s].
_TRAVELLING = 0.25
# The share of a mass that a sensor's error of gain may explain.
_GAIN_ERROR = 0.02


class Payload(NamedTuple):
    """A box's mass [kg], within a fraction, and its mass properties if its shape is known."""

    mass: float
    mass_tolerance: float = 0.0
    body: Body | None = None

    @staticmethod
    def of(box: Box) -> Payload:
        """Return the payload that a box is."""
        return Payload(box.mass, box.mass_tolerance, box.body())


class DropDetector:
    """Follows one box, from when it is announced or weighed until it is let go.

    Args:
        timeout: How long its weight may be missing, as when it is put down [s].
        planned: The box that was announced, which may still stand on its support.

    Attributes:
        mass: The weighed mass, or else the planned one [kg]. 0 with no box.
        held: Whether its weight has been felt.
        lost_at: The stamp at which its weight vanished [s], or None while it is not lost.
    """

    def __init__(self, timeout: float, planned: Payload | None = None) -> None:
        self._timeout, self.planned = timeout, planned
        self.mass = 0.0 if planned is None else planned.mass
        self.held = False
        self.lost_at: float | None = None
        self._center = np.zeros(3) if not planned or not planned.body else planned.body.center
        self._felt, self._light = Debounce(), Debounce()
        self._wrong_mass: Concern | None = None

    def observe(self, sample: DecimatedSample) -> None:
        """Take the next glance."""
        weight = self.mass * sample.gravity
        if not weight or self.lost_at is not None:
            return
        if not self.held:
            if self._felt.extend(sample, sample.hanging > THERE * weight) >= _BRIEF:
                self.held, self._wrong_mass = True, None
            return
        missing = self._light.extend(sample, math.hypot(*sample.force) < GONE * weight)
        if self._light.first is not None and self._is_gone(self._light.first, sample, missing):
            self.lost_at = self._light.first.stamp

    def reset(self) -> None:
        """Start timing anew, after a time without readings."""
        self._felt, self._light = Debounce(), Debounce()

    def weighed(self, mass: float) -> None:
        """Take a box that `weigh` found hanging [kg]."""
        self.mass, self.held, self.lost_at = mass, True, None
        self.reset()

    def at_rest(self, mass: float, stddev: float) -> None:
        """Take the mass [kg] that steady readings show, which may be none or negative."""
        if self.lost_at is not None and mass > THERE * self.mass:
            self.lost_at = None  # it was only resting on something, or this is the next one
            self.reset()
        planned = self.planned
        if planned is None:
            return
        allowed = (planned.mass_tolerance + _GAIN_ERROR) * planned.mass + COVERAGE * stddev
        self._wrong_mass = None
        if abs(mass - planned.mass) > allowed:
            cure = "Weigh it, and retime for that mass."
            if mass < GONE * planned.mass:
                cure = "If it has been lifted, the pick failed or the driver subtracts the box."
            self._wrong_mass = Concern(
                "wrong mass",
                Level.WARN,
                f"The box's measured mass is {mass:.2f} kg, not the planned {planned.mass:g} kg. "
                f"{cure}",
            )

    def finding(self) -> Fault | Concern | None:
        """Return what is amiss."""
        if self.lost_at is None:
            return self._wrong_mass
        message = (
            f"Box lost: the weight of its {self.mass:.3g} kg vanished at {self.lost_at:.2f} s. If "
            "it was put down, call set_payload with a mass of 0, or switch every cup off."
        )
        # A cell that only weighs its boxes may never say that it lets go: its states stay valid.
        if self.planned is None:
            return Concern("box lost", Level.ERROR, message)
        return Fault(FaultKind.BOX_LOST, message)

    def _is_gone(self, first: DecimatedSample, last: DecimatedSample, duration: float) -> bool:
        """A box also weighs nothing while the arm dives with it, or while it stands somewhere."""
        if duration < min(_BRIEF, self._timeout):
            return False
        if not (first.motion and last.motion and first.has_velocity and last.has_velocity):
            return duration >= self._timeout
        before, after = (motion.velocity_of(self._center) for motion in (first.motion, last.motion))
        gravity = last.motion.pose.rotation @ last.motion.gravity.linear
        felt_gravity = np.linalg.norm((after - before) / duration - gravity)
        if felt_gravity < THERE * last.gravity:
            return False
        return duration >= self._timeout or float(np.linalg.norm(after)) > _TRAVELLING
