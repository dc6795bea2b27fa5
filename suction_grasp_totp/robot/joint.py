"""One joint and its limits."""

import math
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Joint:
    """A movable joint. Units are radians or metres; a limit that is not given is infinite.

    Attributes:
        kind: The URDF's type: revolute, continuous, prismatic, floating or planar.
        leader: For a mimic joint, the independent joint that it follows:
            position = multiplier * leader's position + offset.
        ignored_keys: What its entry in the limits file seems to limit, to no effect.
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
    ignored_keys: tuple[str, ...] = ()

    @property
    def wraps(self) -> bool:
        """Whether positions a whole turn apart are the same."""
        return self.kind == "continuous" and math.isinf(self.lower) and math.isinf(self.upper)

    def distance(self, first: Any, second: Any) -> Any:
        """Return how far apart two positions, or arrays of them, are."""
        step = first - second
        return abs((step + math.pi) % math.tau - math.pi if self.wraps else step)

    @property
    def has_one_axis(self) -> bool:
        """Whether one number gives its position."""
        return self.kind not in ("floating", "planar")
