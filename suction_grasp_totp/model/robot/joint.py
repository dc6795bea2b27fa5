"""One joint and its limits."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from .warnings import Doubt


@dataclass(frozen=True)
class Joint:
    """A movable joint. Units are radians or metres; a limit that is not given is infinite.

    Attributes:
        kind: The URDF's type: revolute, continuous, prismatic, floating or planar.
        leader: For a mimic joint, the independent joint that it follows:
            position = multiplier * leader's position + offset.
        range_source: What sets `lower` and `upper`, unless it is the URDF's `<limit>`.
        urdf_velocity: The velocity limit before any limits file replaced it.
        enforced: The limits alone that its controller enforces, whatever a limits file says.
        soft_gain: Its safety controller allows this speed for each unit of distance to a soft
            position limit [1/s].
        friction: The torque that it loses, and `damping` that for each unit of speed.
        doubts: About its limits. They matter to a job that moves it.
    """

    name: str
    kind: str
    lower: float = -math.inf
    upper: float = math.inf
    velocity: float = math.inf
    acceleration: float = math.inf
    deceleration: float = math.inf
    jerk: float = math.inf
    torque: float = math.inf
    leader: str | None = None
    multiplier: float = 1.0
    offset: float = 0.0
    range_source: str = ""
    urdf_velocity: float = math.inf
    enforced: Joint | None = None
    soft_gain: float = math.inf
    friction: float = 0.0
    damping: float = 0.0
    doubts: tuple[Doubt, ...] = ()

    @property
    def wraps(self) -> bool:
        """Whether positions a whole turn apart are the same."""
        return self.kind == "continuous" and math.isinf(self.lower) and math.isinf(self.upper)

    @property
    def effort_name(self) -> str:
        """What its `torque` is: a force, if it slides."""
        return "force" if self.kind == "prismatic" else "torque"

    def distance(self, first: Any, second: Any) -> Any:
        """Return how far apart two positions, or arrays of them, are."""
        step = first - second
        return abs((step + math.pi) % math.tau - math.pi if self.wraps else step)

    @property
    def has_one_axis(self) -> bool:
        """Whether one number gives its position."""
        return self.kind not in ("floating", "planar")
