"""The tool speeds that a caller asks for, and where along a move each of them holds."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...errors import ErrorCode, InvalidInputError
from ...model.robot.kinematics import ANGULAR, LINEAR
from ...model.robot.tool import Tool
from ...options import Options
from ...validation import Array, Indices, parse_range, per_segment
from .tool_speed import ToolSpeed, least_between

_SLOWEST = 1e-5  # m/s or rad/s
_LONGEST = 1e4  # m
# No tool is this quick, so the figure is in another unit.
_LINEAR_DOUBT = (15.0, "m/s", "mm/s")
_ANGULAR_DOUBT = (25.0, "rad/s", "degrees a second")


class ApproachZone(NamedTuple):
    """The tool's greatest `speed` [m/s] within a `distance` of travel from an end [m]."""

    distance: float
    speed: float


class Travel(NamedTuple):
    """At n rising places of a move, how far the tool has come and has yet to go, each (n,) [m]."""

    at: Array
    done: Array
    left: Array

    @classmethod
    def of(cls, at: Array, speeds: Array) -> Travel:
        """Integrate the tool's speeds (n,) by the places."""
        done = np.append(0.0, np.cumsum(np.diff(at) * (speeds[1:] + speeds[:-1]) / 2))
        return cls(at, done, done[-1] - done)


class SegmentChanges(NamedTuple):
    """Where a move passes from each of k `segments` of the caller's path to the next.

    In a rounded corner that is a matter of opinion, from `earliest` to `latest`, each (k - 1,).
    """

    segments: Indices
    earliest: Array
    latest: Array


@dataclass(frozen=True, eq=False)
class ToolCaps:
    """`linear` [m/s] and `angular` [rad/s] are (1,) or one a segment. None was not asked for."""

    linear: Array | None = None
    angular: Array | None = None
    depart: ApproachZone | None = None
    approach: ApproachZone | None = None

    @classmethod
    def checked(cls, options: Options, segments: int | None) -> ToolCaps:
        """Return the caps of a job whose path has so many segments, if that is known."""

        def speeds(name: str) -> Array | None:
            given = getattr(options, name)
            if given is None:
                return None
            caps = per_segment(given, name, segments, _SLOWEST, math.inf)
            return caps if len(caps) else None  # a lone waypoint has no segment to cap

        ends = (_gentle_end(options, end) for end in ("depart", "approach"))
        return cls(speeds("max_tool_speed"), speeds("max_tool_angular_speed"), *ends)

    def __bool__(self) -> bool:
        return any(x is not None for x in (self.linear, self.angular, self.depart, self.approach))

    def placed(self, tool: Tool, travel: Travel, turns: SegmentChanges | None) -> list[ToolSpeed]:
        """Return the limits along one move. `turns` are needed for caps that differ by segment."""
        limits = [
            ToolSpeed(kind, tool, part, *_by_segment(caps, turns))
            for kind, part, caps in (
                ("tool_speed", LINEAR, self.linear),
                ("tool_angular_speed", ANGULAR, self.angular),
            )
            if caps is not None
        ]
        if self.depart and travel.done[0] < self.depart.distance:
            edge = np.interp([self.depart.distance], travel.done, travel.at, right=np.inf)
            caps = np.array([self.depart.speed, np.inf])
            limits.append(ToolSpeed("depart_speed", tool, LINEAR, edge, caps))
        if self.approach and travel.left[-1] < self.approach.distance:
            # Negated, as np.interp needs rising values.
            edge = np.interp([-self.approach.distance], -travel.left, travel.at, left=-np.inf)
            caps = np.array([np.inf, self.approach.speed])
            limits.append(ToolSpeed("approach_speed", tool, LINEAR, edge, caps))
        return limits

    def warnings(self, travel: float) -> Iterator[str]:
        """Warn of figures that seem to be in another unit, for a tool that travels so far [m]."""
        speeds = {"max_tool_speed": self.linear, "max_tool_angular_speed": self.angular}
        for name, end in (("depart", self.depart), ("approach", self.approach)):
            speeds[f"{name}_speed"] = np.array([end.speed]) if end else None
            if end and end.distance > travel:
                yield (
                    f"{name}_distance {end.distance:g} covers the tool's whole travel of "
                    f"{travel:.3g} m. Is it in millimetres? Give metres."
                )
        for name, caps in speeds.items():
            bound, unit, other = _ANGULAR_DOUBT if "angular" in name else _LINEAR_DOUBT
            if caps is not None and bound < caps.min() < math.inf:
                yield f"{name} {caps.min():g} limits no tool. Is it in {other}? Give {unit}."


def _gentle_end(options: Options, end: str) -> ApproachZone | None:
    distance, speed = getattr(options, f"{end}_distance"), getattr(options, f"{end}_speed")
    if distance is None and speed is None:
        return None
    if distance is None or speed is None:
        raise InvalidInputError(
            f"{end}_distance and {end}_speed go together. Give both, or neither.",
            ErrorCode.INVALID_OPTION,
            (distance, speed),
        )
    return ApproachZone(
        parse_range(distance, f"{end}_distance [m]", 0, _LONGEST),
        parse_range(speed, f"{end}_speed [m/s]", _SLOWEST, math.inf),
    )


def _by_segment(caps: Array, turns: SegmentChanges | None) -> tuple[Array, Array]:
    """Return edges, and the caps between them. Where the segment is in doubt, the lesser holds."""
    if len(caps) == 1:
        return np.empty(0), caps
    assert turns
    edges = np.union1d(turns.earliest, turns.latest)
    starts = np.append(-np.inf, edges)
    # From each start on, the move may be on any segment from `first` to `last`.
    first = np.searchsorted(turns.latest, starts, side="right")
    last = np.searchsorted(turns.earliest, starts, side="right")
    between = least_between(caps[turns.segments], first, last)
    changes = between[1:] != between[:-1]
    return edges[changes], between[np.append(True, changes)]
