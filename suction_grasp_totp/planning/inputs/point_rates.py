"""What the velocities that a path's points carry say about its ends.

A path that was timed before has velocities on all its points. Those belong to the old timing, which
is being replaced. Only the first can still be true, since the robot may be under way.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...path.route import REST_SPEED

_OLD_START = (
    "The path's inner points carry velocities, as an old timing's do, and its first point's are "
    "taken to be the robot's: the trajectory starts moving. If the robot stands, clear them, or "
    "give start_velocities of zero."
)
_OLD_END = (
    "The path's last point has a velocity, but so have its inner points, as an old timing's do. So "
    "the trajectory ends at rest. To end moving, give end_velocities."
)


class PointRates(NamedTuple):
    """The first and the last point's rates, each (d,) or None, and whether an inner point moves."""

    start_velocities: Any = None
    start_accelerations: Any = None
    end_velocities: Any = None
    inner_points_move: bool = False

    def ends(self, given: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
        """Return the options that the points add to those that are `given`, and any warnings."""
        options, warnings = {}, []
        for end, name in (("first", "start_velocities"), ("last", "end_velocities")):
            own = getattr(self, name)
            if not moves(own):
                continue
            if given.get(name) is not None:
                if not np.array_equal(own, given[name]):
                    warnings.append(f"{name} is used, and not the {end} point's own velocities.")
            elif end == "last" and self.inner_points_move:
                warnings.append(_OLD_END)
            else:
                options[name] = own
                if self.inner_points_move:
                    warnings.append(_OLD_START)
        # A timing with no jerk limit gives a first point that stands an acceleration.
        if "start_velocities" in options and given.get("start_accelerations") is None:
            options["start_accelerations"] = self.start_accelerations
        return options, warnings


def moves(velocities: Any) -> bool:
    """Whether any of some velocities is not that of rest. What is no number is not at rest."""
    return velocities is not None and not all(abs(x) <= REST_SPEED for x in velocities)
