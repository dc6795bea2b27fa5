"""The constraint that the robot, its gripper and a rigidly held box touch nothing."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...collision.model import CollisionModel
from ...collision.resting import RestingContacts
from ...collision.sweep import Encounter, Spans, Sweep
from ...errors import ErrorCode, InfeasibleError, RetimingError
from ...path.polyline import Polyline
from ...solvers.path_optimization.problem import ShapingProblem
from ...trajectory.motion import Motion
from ...trajectory.playback import Playback, Samples
from ...trajectory.trajectory import LeastDistance
from ...validation import Array, Mask
from ..constraint import Constraint
from ..off_path import OffPath
from ..verdict import Locator, Verdict
from .shaping import DistanceRows, tight_poses

# A report names at most so many pairs.
_MOST_PAIRS = 5
# A collision has no natural utilization. It gets 1, and 1 more for each such depth [m].
_UNIT_DEPTH = 0.01


class Clearance(NamedTuple):
    """The `distance` [m] to keep from every obstacle while the motion is off its path."""

    distance: float
    off_path: OffPath


class CollisionConstraint(Constraint):
    """Keeps every pair of a collision model apart, at every instant."""

    kind, error_code = "collision", ErrorCode.COLLISION
    has_memory, is_in_peak_usage, judges_curve = False, False, True

    def __init__(
        self, model: CollisionModel, resting: RestingContacts, clearance: Clearance | None = None
    ) -> None:
        self.model, self.resting, self.clearance = model, resting, clearance
        self.distance = clearance.distance if clearance else 0.0

    def verify(self, playback: Playback) -> CollisionVerdict:
        sweep = Sweep(self.model, self.resting, playback.curve, playback.peak_speeds)
        found = sweep.too_close(self.spans(playback))
        return CollisionVerdict(sweep, found, playback)

    def spans(self, playback: Playback) -> Spans:
        """Return when a motion must keep the clearance."""
        return (
            Spans(self.clearance.off_path.edges(playback), self.distance)
            if self.clearance
            else Spans()
        )

    def confines(self, positions: Array, verdict: Verdict | None) -> Mask:
        return tight_poses(self.model, positions, self.distance)

    def constrain_path(self, problem: ShapingProblem, verdict: Verdict | None) -> None:
        clearances = problem.is_free * self.distance
        DistanceRows(self.model, self.resting, problem, clearances).add_to(problem)

    def collision_along(self, waypoints: Array) -> Encounter | None:
        """Return the first collision on the segments between waypoints (n, d), timed by index."""
        path = Polyline(waypoints)
        curve = path.curve()
        sweep = Sweep(self.model, self.resting, curve, np.abs(path.steps), curve.breaks)
        return next(iter(sweep.too_close(Spans())), None)


class CollisionVerdict(Verdict):
    """The moments of one motion at which a pair is too close."""

    def __init__(self, sweep: Sweep, found: Sequence[Encounter], playback: Playback) -> None:
        depths = (2 + max(x.required - x.distance, 0) / _UNIT_DEPTH for x in found)
        super().__init__(max(depths, default=0.0))
        self._sweep, self._found, self._playback = sweep, found, playback
        self.misplaced = np.zeros(len(playback.curve.steps), dtype=bool)
        self.misplaced[playback.curve.locate(np.array([x.time for x in found]))[0]] = True

    def violations(self) -> Iterator[str]:
        firsts = {x.names: x for x in reversed(self._found)}
        for encounter in sorted(firsts.values())[:_MOST_PAIRS]:
            yield f"{in_words(encounter)} at {encounter.time:.3f} s."

    def refusal(self, locate: Locator) -> RetimingError:
        first = self._found[0]
        where, place = locate(self._playback, first.time)
        cure = "Stop before that, or plan another path."
        return collision_error(
            f"The motion collides: {in_words(first)} {where}. {cure}", first, place
        )

    def add_to_trajectory(self, fields: dict[str, Any], motion: Motion, first: int) -> None:
        note_least_distance(
            fields, self._closest, float(motion.times[first]) - self._playback.start
        )

    def add_to_report(
        self, fields: dict[str, Any], samples: Samples, columns: tuple[str, ...]
    ) -> None:
        note_least_distance(fields, self._closest)
        note_least_distance(fields, min(self._found, key=lambda x: x.distance, default=None))

    @cached_property
    def _closest(self) -> Encounter | None:
        return self._sweep.closest()


def note_least_distance(
    fields: dict[str, Any], found: Encounter | None, delay: float = 0.0
) -> None:
    """Make an encounter a result's `least_distance`, `delay` [s] later, if it is the closer."""
    known = fields.get("least_distance")
    if found and not (known and known.distance <= found.distance):
        fields["least_distance"] = LeastDistance(found.distance, found.time + delay, found.names)


def in_words(encounter: Encounter) -> str:
    """Return a clause such as "link3 touches fence"."""
    first, second = encounter.names
    if encounter.required <= 0 or encounter.distance <= 0:
        return f"{first} touches {second}"
    return (
        f"{first} comes within {1e3 * encounter.distance:.3g} mm of {second}, from which it must "
        f"keep {1e3 * encounter.required:.3g} mm,"
    )


def collision_error(message: str, encounter: Encounter, place: float) -> InfeasibleError:
    """Return the refusal for an encounter at a fractional waypoint index."""
    cause = " and ".join(encounter.names)
    return InfeasibleError(
        message, ErrorCode.COLLISION, encounter.names, path_position=place, cause=cause
    )
