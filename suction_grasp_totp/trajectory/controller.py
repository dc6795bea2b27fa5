"""How a controller plays the points that it is sent."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import fields
from typing import NamedTuple

import numpy as np

from ..budget import MAX_POINTS
from ..errors import ErrorCode, InvalidInputError
from ..options import Options
from ..path.route import REST_SPEED
from ..validation import parse_range, suggestion
from .cubic_hermite import CubicTrajectory
from .trajectory import Trajectory

_OPTION = ErrorCode.INVALID_OPTION
_PLAYED_AS = {"quintic": Trajectory, "cubic": CubicTrajectory}
_COARSEST = 0.1  # s


class Controller(NamedTuple):
    """Its `interpolation`, the `resolution` to which it cuts times [ns], and its most points.

    Attributes:
        cycle: It takes in one point in this time [s].
        needs_rest: It plays only from rest to rest.
    """

    interpolation: str = "quintic"
    resolution: int = 1
    max_points: int = MAX_POINTS
    cycle: float = 0.0
    needs_rest: bool = False

    @property
    def trajectory_type(self) -> type[Trajectory]:
        """The kind of trajectory that is played as it does."""
        return _PLAYED_AS[self.interpolation]

    def played(self, trajectory: Trajectory, is_named: bool = False) -> Trajectory:
        """Return a trajectory as this controller takes it, unless two of its points then meet.

        Args:
            is_named: The caller named it. If not, one that was timed for cubics is played as those.
        """
        values = {x.name: getattr(trajectory, x.name) for x in fields(trajectory)}
        if self.resolution > 1 and self._first_merged(trajectory) is None:
            values["times"] = trajectory.times_ns // self.resolution * self.resolution / 1e9
        # Points that come without accelerations are joined by cubics on any controller. Those that
        # were timed for cubics do have them, and a controller that plays quintics uses them.
        uses_accelerations = is_named and trajectory.accelerations.any()
        if isinstance(trajectory, CubicTrajectory) and not uses_accelerations:
            return CubicTrajectory(**values)
        return self.trajectory_type(**values)

    def violations(self, trajectory: Trajectory) -> Iterator[str]:
        """Say why it cannot play a trajectory at all."""
        if len(trajectory.times) > self.max_points:
            yield (
                f"The trajectory has {len(trajectory.times)} points, and the controller takes "
                f"{self.max_points}."
            )
        if (point := self._first_merged(trajectory)) is not None:
            yield (
                f"The controller cuts times to {self.resolution / 1e6:g} ms, which puts points "
                f"{point} and {point + 1} at the same time."
            )

    def warnings(self, trajectory: Trajectory) -> Iterator[str]:
        """Say what it may not play as it was checked."""
        if self.needs_rest and np.abs(trajectory.velocities[[0, -1]]).max() > REST_SPEED:
            yield (
                "This controller plays from rest to rest: it refuses an end that moves, and would "
                "jump to the speed of a start that does."
            )
        steps = np.diff(trajectory.times)
        if not len(steps) and (trajectory.velocities.any() or trajectory.accelerations.any()):
            yield (
                "A lone point is judged standing still. Its velocities and accelerations are not "
                "judged, nor is the way there: give the point that the move starts from too."
            )
        if len(steps) and np.median(steps) < self.cycle - 1e-9:
            yield (
                f"Most points are under {1e3 * self.cycle:g} ms apart, and this controller may "
                "take in only one in that time. Give a sample_period of at least its cycle."
            )

    def _first_merged(self, trajectory: Trajectory) -> int | None:
        merged = np.flatnonzero(np.diff(trajectory.times_ns // self.resolution) == 0)
        return int(merged[0]) if len(merged) else None


PRESETS = {
    "joint_trajectory_controller": Controller(),
    "motoros2": Controller("cubic", 1_000_000, 200, cycle=0.004, needs_rest=True),
}


def parse_controller(options: Options) -> Controller:
    """Return the preset that a job names, with the plain settings that it gives over it."""
    controller = Controller()
    if options.controller is not None:
        controller = PRESETS[_one_of(options.controller, "controller", list(PRESETS))]
    if options.interpolation is not None:
        kind = _one_of(options.interpolation, "interpolation", list(_PLAYED_AS))
        controller = controller._replace(interpolation=kind)
    if options.time_resolution is not None:
        seconds = parse_range(options.time_resolution, "time_resolution [s]", 1e-9, _COARSEST)
        controller = controller._replace(resolution=round(seconds * 1e9))
    if options.max_points is not None:
        count = parse_range(options.max_points, "max_points", 2, MAX_POINTS)
        if count % 1:
            raise InvalidInputError(f"max_points is a whole number, not {count:g}.", _OPTION, count)
        controller = controller._replace(max_points=int(count))
    return controller


def _one_of(word: object, name: str, known: list[str]) -> str:
    if not isinstance(word, str) or word.lower() not in known:
        raise InvalidInputError(
            f"{name} is one of {', '.join(known)}; not {word!r:.80}.{suggestion(word, known)}",
            _OPTION,
            word,
        )
    return word.lower()
