"""The poses at which a constraint must hold while the robot stands. No timing can help there."""

from __future__ import annotations

import numpy as np

from ..path.sections import Section
from ..trajectory.motion import Motion
from ..trajectory.playback import StateFunction
from ..validation import Array


class Poses:
    """n joint `positions` (n, d), and their `places` (n,) as fractional waypoint indices."""

    def __init__(self, positions: Array, places: Array) -> None:
        self.positions, self.places = positions, places
        self._values: dict[StateFunction, Array] = {}

    @classmethod
    def last_of(cls, motion: Motion) -> Poses:
        """Return the pose at a motion's last point, which counts as the first waypoint."""
        return cls(motion.states[0, -1:], np.zeros(1))

    def values(self, function: StateFunction) -> Array:
        """Return a function of the joint states (n, width), with the robot standing."""
        if function not in self._values:
            still = np.zeros_like(self.positions)
            self._values[function] = function(self.positions, still, still)
        return self._values[function]


def places_on(section: Section, parameters: Array) -> Array:
    """Return some parameters (n,) of a section's curve as fractional waypoint indices."""
    return np.asarray(np.interp(parameters, section.parameters, section.leg.indices))


def place_in_words(place: float) -> str:
    """Return a fractional waypoint index as a phrase, such as "at waypoint 2"."""
    if abs(place - round(place)) < 0.005:
        return f"at waypoint {round(place)}"
    return f"{place % 1:.0%} of the way from waypoint {int(place)} to {int(place) + 1}"
