"""The tool speeds that a caller asks for, and where along a move each of them holds."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...errors import ErrorCode, InvalidInputError
from ...model.robot.kinematics import ANGULAR, LINEAR
from ...options import Options
from ...validation import Array, Indices, parse_range, per_segment

_SLOWEST = 1e-5  # m/s or rad/s
_LONGEST = 1e4  # m
# No tool is this quick, so such a figure is in another unit.
_LINEAR_DOUBT = (15.0, "m/s", "mm/s")
_ANGULAR_DOUBT = (25.0, "rad/s", "degrees a second")


class Travel(NamedTuple):
    """How far the tool has come and has yet to go [m], `at` n rising places of a move."""

    at: Array
    done: Array
    left: Array

    @classmethod
    def of(cls, at: Array, speeds: Array) -> Travel:
        """Integrate the tool's speeds (n,) over the places."""
        done = np.append(0.0, np.cumsum(np.diff(at) * (speeds[1:] + speeds[:-1]) / 2))
        return cls(at, done, done[-1] - done)


class SegmentChanges(NamedTuple):
    """Where a move passes from each of k `segments` of the caller's path to the next.

    In a rounded corner that is anywhere from `earliest` to `latest`, each of shape (k - 1,).
    """

    segments: Indices
    earliest: Array
    latest: Array


class Zones(NamedTuple):
    """The `speeds` (m + 1,) that hold before, between and after m rising `edges` of a move."""

    edges: Array
    speeds: Array


class ToolCap(NamedTuple):
    """One option that caps the tool's speed.

    Attributes:
        speeds: One cap, or one for each segment [m/s or rad/s]. Infinity leaves a segment free.
        distance: For an approach or a departure, the tool's travel over which the cap holds [m].
    """

    option: str
    speeds: Array
    distance: float = math.inf

    @property
    def kind(self) -> str:
        """The cap's name in `limited_by`."""
        return self.option.removeprefix("max_")

    @property
    def part(self) -> slice:
        """The columns of the tool's twist that are capped."""
        return ANGULAR if "angular" in self.option else LINEAR

    def zones(self, travel: Travel, changes: SegmentChanges | None) -> Zones | None:
        """Place the cap along a move, or return None if it holds nowhere on it."""
        if self.option == "depart_speed":
            edge = np.interp([self.distance], travel.done, travel.at, right=np.inf)
            is_reached = travel.done[0] < self.distance
            return Zones(edge, np.append(self.speeds, np.inf)) if is_reached else None
        if self.option == "approach_speed":  # negated, as np.interp needs rising values
            edge = np.interp([-self.distance], -travel.left, travel.at, left=-np.inf)
            is_reached = travel.left[-1] < self.distance
            return Zones(edge, np.append(np.inf, self.speeds)) if is_reached else None
        if len(self.speeds) == 1:
            return Zones(np.empty(0), self.speeds)
        assert changes
        # From each start on, the move may be on any segment from `first` to `last`.
        edges = np.union1d(changes.earliest, changes.latest)
        starts = np.append(-np.inf, edges)
        first = np.searchsorted(changes.latest, starts, side="right")
        last = np.searchsorted(changes.earliest, starts, side="right")
        between = least_between(self.speeds[changes.segments], first, last)
        differs = between[1:] != between[:-1]
        return Zones(edges[differs], between[np.append(True, differs)])

    def warnings(self, travel: float) -> Iterator[str]:
        """Warn of figures that seem to be in another unit, for a tool that travels so far [m]."""
        if travel < self.distance < math.inf:
            yield (
                f"{self.option.replace('speed', 'distance')} {self.distance:g} covers the tool's "
                f"whole travel of {travel:.3g} m. Is it in millimetres? Give metres."
            )
        bound, unit, other = _ANGULAR_DOUBT if self.part == ANGULAR else _LINEAR_DOUBT
        if bound < (least := self.speeds.min()) < math.inf:
            yield f"{self.option} {least:g} limits no tool. Is it in {other}? Give {unit}."


def parse_tool_caps(options: Options, segments: int | None) -> list[ToolCap]:
    """Return the caps that a caller gives, for a path of so many segments if that is known."""
    caps = []
    for option in ("max_tool_speed", "max_tool_angular_speed"):
        if (given := getattr(options, option)) is not None:
            caps.append(ToolCap(option, per_segment(given, option, segments, _SLOWEST, math.inf)))
    for end in ("depart", "approach"):
        distance, speed = getattr(options, f"{end}_distance"), getattr(options, f"{end}_speed")
        if (distance is None) != (speed is None):
            raise InvalidInputError(
                f"{end}_distance and {end}_speed go together. Give both, or neither.",
                ErrorCode.INVALID_OPTION,
                (distance, speed),
            )
        if speed is not None:
            distance = parse_range(distance, f"{end}_distance [m]", 0, _LONGEST)
            speed = parse_range(speed, f"{end}_speed [m/s]", _SLOWEST, math.inf)
            caps.append(ToolCap(f"{end}_speed", np.array([speed]), distance))
    return [cap for cap in caps if len(cap.speeds)]  # a lone waypoint has no segment to cap


def least_between(values: Array, first: Indices, last: Indices) -> Array:
    """Return the least of `values[first[i]]` to `values[last[i]]` for each i."""
    # Every second reduction is of a gap between two ranges. The padding lets the last one end.
    bounds = np.column_stack([first, last + 1]).ravel()
    return np.asarray(np.minimum.reduceat(np.append(values, np.inf), bounds)[::2])
