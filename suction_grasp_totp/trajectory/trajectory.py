"""A timed trajectory."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..budget import MAX_DURATION, MAX_POINTS
from ..errors import ErrorCode, InvalidInputError
from ..path.quintics import PiecewiseQuintic
from ..path.waypoints import parse_names
from ..validation import Array, finite_array, positive

#: Steps that differ by less are even, as far as whole nanoseconds allow [s].
EVEN_STEPS = 2e-9
# Times that are closer than this are the same nanosecond [s].
_SAME_TIME = 5e-10
_UNCHECKED = "This is a copy at another speed, and is unchecked. Judge it with check_trajectory."


@dataclass(frozen=True)
class LimitSpan:
    """What limits the speed from `start` to `end` [s].

    Attributes:
        kind: Of a joint: "velocity", "acceleration", "jerk" or "torque". Of the grasp: "cup",
            "slip" or "sway". Of the tool: "tool_speed", "tool_angular_speed", "approach_speed" or
            "depart_speed". Of the caller: "pause", "min_duration" or, in `resume`, "unchanged".
        name: The joint's or the tool's name, the cup's index, the slip mode, "arrival", what
            a swaying box comes near, or "".
    """

    start: float
    end: float
    kind: str
    name: str


@dataclass(frozen=True)
class Rocking:
    """How a box moves on elastic cups. A sway is that of the box's farthest corner.

    All but the frequency are the worst over every stiffness, box and override that was checked.

    Attributes:
        frequency: The lowest of the nominal box, hanging at the first or the last point [Hz].
        peak_sway: From where a rigid grasp would hold the box, so its sag counts [m].
        arrival_sway: From where it comes to rest, at any time after the last point [m].
        worst_margin: Of the grasp, with no safety factor.
    """

    frequency: float
    peak_sway: float
    arrival_sway: float
    worst_margin: float


@dataclass(frozen=True)
class ToolMotion:
    """How the tool moves.

    Attributes:
        link: The gripper frame, `tool_link`, or else the arm's last link.
        peak_speed: Of its origin [m/s], and `peak_angular_speed` [rad/s].
        deviation: How far it, or a corner of the box, leaves the route that it would take along
            the path's straight segments [m]. None if the path is not known.
    """

    link: str
    peak_speed: float
    peak_angular_speed: float
    deviation: float | None = None


@dataclass(frozen=True)
class LeastDistance:
    """How close a motion comes to the obstacles of its scene. The box's sway counts.

    The contact of a box that rests on something at the start or at the end is left out.

    Attributes:
        distance: The least distance [m]. It is zero or negative if two things touch.
        time: When that is [s].
        between: The link, "gripper" or "carried_box", and what it comes closest to.
    """

    distance: float
    time: float
    between: tuple[str, str]


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Points that a controller joins with quintic segments. The arrays are read-only.

    Attributes:
        joint_names: The d columns.
        times: (n,) increasing [s].
        positions: (n, d) [rad or m]; `velocities` and `accelerations` likewise, per s and s².
        fixed_positions: Where the joints that are not among the columns stand.
        active_cups: The cups that it was timed for. None: all.
        margins: (n,) the worst grasp margin at each point; None if no box was judged.
        min_margin: The worst grasp margin over the played motion. It is 1 without a box, and NaN
            for a trajectory that was slowed or read from a file, which nothing has checked.
        limited_by: What limits the speed, from start to end.
        warnings: What the caller should know about an otherwise valid result.
        rocking: Under the elastic model; otherwise None.
        from_support: Whether it was timed for a box that may stand on a support at first.
        load_model: The gripper's, and `safety_factor` too; None if no box was judged.
        tool: None if the position of a joint that carries it is not known.
        waypoint_times: When each waypoint of the path is passed or reached [s].
        timed_for: The gripper, the box and the options of `resume` that it was timed with, by
            name. None if they are not known.
        least_distance: How close it comes to the obstacles. None if no obstacle was judged.
    """

    joint_names: tuple[str, ...]
    times: Array
    positions: Array
    velocities: Array
    accelerations: Array
    fixed_positions: Mapping[str, float] = field(default_factory=dict)
    active_cups: tuple[bool, ...] | None = None
    margins: Array | None = None
    min_margin: float = 1.0
    limited_by: tuple[LimitSpan, ...] = ()
    warnings: tuple[str, ...] = ()
    rocking: Rocking | None = None
    from_support: bool = False
    load_model: str | None = None
    safety_factor: float | None = None
    tool: ToolMotion | None = None
    waypoint_times: Array | None = None
    timed_for: Mapping[str, Any] | None = field(default=None, repr=False)
    least_distance: LeastDistance | None = None

    #: How a controller joins the points. Internal to this package.
    playback_type: ClassVar[type[PiecewiseQuintic]] = PiecewiseQuintic

    def __post_init__(self) -> None:
        code = ErrorCode.INVALID_PATH
        object.__setattr__(self, "joint_names", parse_names(self.joint_names))
        count = len(self.times) if np.iterable(self.times) else 0
        if count == 0:
            raise InvalidInputError("A trajectory needs at least one point.", code, count)
        if count > MAX_POINTS:
            raise InvalidInputError(
                f"The trajectory has {count} points; the limit is {MAX_POINTS}.",
                ErrorCode.TOO_LARGE,
                count,
            )
        for name in ("times", "positions", "velocities", "accelerations"):
            shape = (count,) if name == "times" else (count, len(self.joint_names))
            array = finite_array(getattr(self, name), shape, f"The trajectory's {name}", code)
            array.setflags(write=False)
            object.__setattr__(self, name, array)
        if self.waypoint_times is not None:
            shape = (np.size(self.waypoint_times),)
            passing = finite_array(self.waypoint_times, shape, "waypoint_times", code)
            if (np.diff(passing) < 0).any():
                raise InvalidInputError("waypoint_times must not decrease.", code, passing)
            passing.setflags(write=False)
            object.__setattr__(self, "waypoint_times", passing)
        self._require_possible_times()

    def _require_possible_times(self) -> None:
        if len(stalled := np.flatnonzero(np.diff(self.times) < _SAME_TIME)):
            point = int(stalled[0]) + 1
            raise InvalidInputError(
                f"Times must increase, but point {point} is at {self.times[point]:g} s and the "
                f"one before at {self.times[point - 1]:g} s. Is this a path without times?",
                ErrorCode.INVALID_PATH,
                point,
            )
        if self.times[-1] - self.times[0] > MAX_DURATION:
            raise InvalidInputError(
                f"The trajectory lasts {self.duration:g} s; the limit is {MAX_DURATION:g} s.",
                ErrorCode.TOO_LARGE,
                self.duration,
            )

    @property
    def duration(self) -> float:
        """From the first point to the last [s]."""
        return float(self.times[-1] - self.times[0])

    @property
    def times_ns(self) -> NDArray[np.int64]:
        """(n,) the times in whole nanoseconds."""
        return np.asarray(np.rint(self.times * 1e9), dtype=np.int64)

    @cached_property
    def playback(self) -> PiecewiseQuintic:
        """The quintic segments. Internal to this package."""
        return self.playback_type(self.times, self.positions, self.velocities, self.accelerations)

    def curve_of(self, columns: list[int]) -> PiecewiseQuintic:
        """Return the segments of some joints alone. Internal to this package."""
        states = (x[:, columns] for x in (self.positions, self.velocities, self.accelerations))
        return self.playback_type(self.times, *states)

    def sample(self, times: ArrayLike) -> tuple[Array, Array, Array]:
        """Return positions, velocities and accelerations (m, d) as played at `times` (m,) [s]."""
        at = np.atleast_1d(times)
        at = finite_array(at, (len(at),), "The times", ErrorCode.INVALID_OPTION)
        positions, velocities, accelerations = self.playback.states(*self.playback.locate(at))
        return positions, velocities, accelerations

    def slowed(self, factor: float) -> Trajectory:
        """Return the same motion taking `factor` times as long, unchecked and without margins."""
        factor = positive(factor, "The slow-down factor", ErrorCode.INVALID_OPTION)
        return replace(
            self,
            times=self.times * factor,
            velocities=self.velocities / factor,
            accelerations=self.accelerations / factor / factor,
            margins=None,
            min_margin=math.nan,
            warnings=(*(x for x in self.warnings if x != _UNCHECKED), _UNCHECKED),
            limited_by=(),
            rocking=None,
            load_model=None,
            safety_factor=None,
            tool=None,
            least_distance=None,
            waypoint_times=None if self.waypoint_times is None else self.waypoint_times * factor,
        )


def require_trajectory(trajectory: object) -> None:
    """Raise InvalidInputError unless `trajectory` is a Trajectory."""
    if not isinstance(trajectory, Trajectory):
        raise InvalidInputError("Give a Trajectory.", ErrorCode.INVALID_PATH, trajectory)
