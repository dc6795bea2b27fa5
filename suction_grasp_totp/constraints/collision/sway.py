"""The constraint that a box which sways on elastic cups touches nothing, in every sampled case."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, cast

import numpy as np

from ... import kernel
from ...collision.model import Role
from ...collision.sweep import Encounter
from ...errors import ErrorCode, RetimingError
from ...solvers.path_optimization.problem import ShapingProblem
from ...solvers.time_scaling.problem import Cause, TimeScalingProblem
from ...solvers.time_scaling.trust_region_step import BandedConstraints
from ...trajectory.motion import Motion
from ...trajectory.playback import Playback, Samples
from ...validation import Array, Indices, Mask
from ..constraint import Constraint, Linearizer
from ..elastic_grasp.constraint import ElasticGraspConstraint
from ..elastic_grasp.linearizer import SwayLinearizer, nearly_active
from ..elastic_grasp.simulation import BIN, SWAY, Run
from ..elastic_grasp.verdict import ElasticVerdict
from ..verdict import Locator, Verdict
from .constraint import CollisionConstraint, collision_error, in_words, note_least_distance
from .room import Room, room_around_box
from .shaping import DistanceRows, tight_poses

# The sway counts this much more, for the cases between the sampled ones.
_RESERVE = 1.02
_ACCEPTED = 0.996
# From this fraction of the worst peak, others are named as causes.
_ACTIVE = 0.95
# A corner that cannot use this fraction of its room is not followed.
_NEGLIGIBLE = 0.6
_VALUES_PER_BATCH = 2_000_000
# The search for a curve leaves no more room for the sway than this [m].
_WIDEST_SWAY = 0.1


class SwayClearance(Constraint):
    """Keeps the swaying box from the obstacles and from the arm, by slowing down where it must."""

    kind, error_code, is_in_peak_usage = "clearance", ErrorCode.COLLISION, False

    def __init__(self, rigid: CollisionConstraint, grasp: ElasticGraspConstraint) -> None:
        self.rigid, self.grasp = rigid, grasp
        self.box = rigid.model.pieces_of(Role.BOX)

    def verify(self, playback: Playback) -> SwayVerdict:
        return SwayVerdict(self, playback.cached(self.grasp.verify), playback)

    def screening(self) -> Constraint:
        return SwayClearance(self.rigid, self.grasp.screening())

    def work(self, duration: float) -> float:
        return self.grasp.work(duration)

    def linearizer(self, problems: Sequence[TimeScalingProblem], verdict: Verdict) -> Linearizer:
        assert isinstance(verdict, SwayVerdict)
        return _SwayLinearizer(self.grasp.linearizer(problems, verdict.elastic), verdict)

    def confines(self, positions: Array, verdict: Verdict | None) -> Mask:
        distance = self.rigid.distance + _sway_of(verdict)
        return tight_poses(self.rigid.model, positions, distance, self.box)

    def constrain_path(self, problem: ShapingProblem, verdict: Verdict | None) -> None:
        """Leave the box as much room as it sways on the first trajectory, where there is any."""
        rigid, sway = self.rigid, _sway_of(verdict)
        distances = problem.is_free * rigid.distance
        DistanceRows(rigid.model, rigid.resting, problem, distances, self.box, sway).add_to(problem)


def _sway_of(verdict: Verdict | None) -> float:
    return min(verdict.peak_sway, _WIDEST_SWAY) if isinstance(verdict, SwayVerdict) else 0.0


class SwayVerdict(Verdict):
    """How much of its room the box uses. The utilization is its sway over that room.

    Attributes:
        case_peaks: For each run, the greatest utilization (cases, bins) in each bin of time.
        rows: For each run, the row (cases, bins) of the `room` that has that utilization.
    """

    def __init__(
        self, constraint: SwayClearance, elastic: ElasticVerdict, playback: Playback
    ) -> None:
        self._constraint, self.elastic, self._playback = constraint, elastic, playback
        runs = elastic.runs
        # A box that topples has no finite sway, and the grasp's own verdict refuses it.
        sways = np.nan_to_num(np.max([run.peaks[..., SWAY].max(axis=0) for run in runs], axis=0))
        self._sways = _RESERVE * np.minimum(sways, 1.0)
        self.peak_sway = float(self._sways.max())
        self.room = self._room(self.peak_sway / _NEGLIGIBLE)
        self.room = self.room.take(
            self._sway_near(self.room.steps) >= _NEGLIGIBLE * self.room.widths
        )
        self._bins = np.unique(
            self.room.steps // max(1, round(BIN / runs[0].step)), return_index=True
        )[1]
        found = [self._peaks_of(run) for run in runs]
        self.case_peaks, self.rows = [x for x, _ in found], [x for _, x in found]
        super().__init__(max(peaks.max(initial=0.0) for peaks in self.case_peaks))
        if self.utilization > 1 and not self.headroom:
            self.misplaced = True

    @property
    def is_accepted(self) -> bool:
        return self.utilization <= self.accepted

    @property
    def accepted(self) -> float:
        """The greatest utilization that the planner accepts."""
        return (
            1 - min(1 - _ACCEPTED, self.headroom / 4) if self.utilization > _ACCEPTED else _ACCEPTED
        )

    @cached_property
    def headroom(self) -> float:
        """The fraction of its room that the box leaves unused if it only sags."""
        steps, inverse = np.unique(self.room.steps, return_inverse=True)
        worst = 0.0
        for run in self.elastic.runs if len(steps) else ():
            oscillator = run.oscillator
            for stiffness in {oscillator.cases.stiffness.min(), oscillator.cases.stiffness.max()}:
                springs, center = oscillator.model.springs, oscillator.body.center
                sag = kernel.settle(springs, run.drive.loads[steps, 0], stiffness, center)
                used = np.einsum("ij,ij->i", sag.displacements[inverse], self.scaled_directions)
                worst = max(worst, used.max())
        return max(1 - worst, 0.0)

    @cached_property
    def scaled_directions(self) -> Array:
        """The rows (m, 6) that take the box's displacement to the utilization of each room."""
        return _RESERVE * self.room.directions / np.maximum(self.room.widths, 1e-6)[:, None]

    @property
    def slowdown(self) -> float:
        """What a motion adds to the sag falls with the square of its speed."""
        if not self.headroom:
            return math.inf
        added = (self.utilization - 1 + self.headroom) / (self.accepted - 1 + self.headroom)
        return math.sqrt(min(max(added, 1.0), 1e6))

    def violations(self) -> Iterator[str]:
        if not self.utilization <= 1:
            yield f"{self._in_words()} at {self._worst.time:.3f} s."

    def refusal(self, locate: Locator) -> RetimingError:
        where, place = locate(self._playback, self._worst.time)
        message = f"{self._in_words()} {where}. Leave it more room, or use stiffer cups."
        return collision_error(message, self._worst, place)

    def _in_words(self) -> str:
        verb = "sways" if self.headroom else "sags"
        return f"As the box {verb} on its cups, {in_words(self._worst)}"

    def add_to_trajectory(self, fields: dict[str, Any], motion: Motion, first: int) -> None:
        self._note_closest(fields)

    def add_to_report(
        self, fields: dict[str, Any], samples: Samples, columns: tuple[str, ...]
    ) -> None:
        self._note_closest(fields)

    def _note_closest(self, fields: dict[str, Any]) -> None:
        """Lower the least distance of the rigid bodies to that of the swaying box."""
        if not (known := fields.get("least_distance")):
            return
        room = self._room(max(known.distance, 0.0) + self.peak_sway)
        is_near = room.gaps - self._sway_near(room.steps) < known.distance
        room = room.take(is_near & self._constraint.rigid.model.is_obstacle(room.pieces))
        if len(room.steps):
            runs = self.elastic.runs
            used = [
                x.max(axis=0) for run in runs for x in _projected(run, room.steps, room.directions)
            ]
            distances = room.gaps - np.max(used, axis=0)
            row = int(distances.argmin())
            note_least_distance(fields, self.encounter(room, row, distances[row]))

    def _room(self, within: float) -> Room:
        constraint, run = self._constraint, self.elastic.runs[0]
        frame = constraint.grasp.grasp.gripper.frame
        return room_around_box(
            constraint.rigid, constraint.box, frame, run, self._playback, within, self.peak_sway
        )

    def _sway_near(self, steps: Indices) -> Array:
        """Return a bound (m,) on the sway of every case at some steps [m]."""
        bins = np.searchsorted(self.elastic.runs[0].steps[0, :, SWAY], steps)
        return np.maximum(
            self._sways.take(bins, mode="clip"), self._sways.take(bins - 1, mode="clip")
        )

    def _peaks_of(self, run: Run) -> tuple[Array, Indices]:
        peaks, rows = np.zeros((len(run.rows), 0)), np.zeros((len(run.rows), 0), np.intp)
        if not len(self._bins):
            return peaks, rows
        parts = []
        for used in _projected(run, self.room.steps, self.scaled_directions):
            bins = np.split(used, self._bins[1:], axis=1)
            at = np.column_stack([x.argmax(axis=1) for x in bins]) + self._bins
            parts.append((np.take_along_axis(used, at, axis=1), at))
        return np.concatenate([x for x, _ in parts]), np.concatenate([x for _, x in parts])

    @cached_property
    def _worst(self) -> Encounter:
        peaks, rows = max(zip(self.case_peaks, self.rows, strict=True), key=lambda x: x[0].max())
        row = int(rows.flat[peaks.argmax()])
        sway = self.utilization * max(self.room.widths[row], 1e-6)
        return self.encounter(self.room, row, self.room.gaps[row] - sway)

    def encounter(self, room: Room, row: int, distance: float) -> Encounter:
        """Return one row of a room as an encounter at some distance [m]."""
        time = self._playback.start + room.steps[row] * self.elastic.simulation.step
        names = self._constraint.rigid.model.names_of(self._constraint.box[0], room.pieces[row])
        return Encounter(float(time), float(distance), float(room.required[row]), names)


def _projected(run: Run, steps: Indices, directions: Array) -> Iterator[Array]:
    """Yield, for some cases at a time, the displacements (cases, m) along rows (m, 6) at steps."""
    size = 4 * max(1, _VALUES_PER_BATCH // (24 * max(len(steps), len(run.drive.loads))))
    for first in range(0, len(run.rows), size):
        traced = run.trace(np.arange(first, min(first + size, len(run.rows))))
        yield np.nan_to_num(np.einsum("cmi,mi->cm", traced[:, steps], directions))


class _SwayLinearizer(Linearizer):
    """Differentiates the box's sway toward what is near it."""

    def __init__(self, elastic: SwayLinearizer, first: SwayVerdict) -> None:
        self._elastic, self.headroom, self.accepted = elastic, first.headroom, first.accepted

    def linearize(self, verdict: Verdict, x: Array, spans: Array, free: Mask) -> BandedConstraints:
        verdict = cast(SwayVerdict, verdict)
        rows, adjoint = [BandedConstraints.none()], self._elastic.adjoint(verdict.elastic, x, spans)
        chosen = nearly_active(verdict.case_peaks)
        for run, peaks, at, own in zip(
            verdict.elastic.runs, verdict.case_peaks, verdict.rows, chosen, strict=True
        ):
            if own.any():
                steps, directions = verdict.room.steps[at[own]], verdict.scaled_directions[at[own]]
                rows.append(adjoint(run, np.nonzero(own)[0], steps, peaks[own], directions))
        self.work = self._elastic.work
        return BandedConstraints.join(rows)

    def acting_on_failures(self, verdict: Verdict, spans: Array) -> Mask:
        verdict = cast(SwayVerdict, verdict)
        utilization, rows = _by_bin(verdict)
        steps = verdict.room.steps[rows[utilization > self.accepted]]
        return self._elastic.acting_at(verdict.elastic, steps, spans)

    def merit(self, verdict: Verdict, around: Verdict) -> float:
        return verdict.utilization

    def total_violation(self, verdict: Verdict) -> float:
        return float(np.maximum(_by_bin(cast(SwayVerdict, verdict))[0] - 1, 0).sum())

    def nonlinear_utilization(self, verdict: Verdict) -> float:
        return verdict.utilization

    def active_causes(self, verdict: Verdict) -> tuple[Array, list[Cause]]:
        """The labels are those of the whole move, so the grasp's own peaks count too."""
        verdict = cast(SwayVerdict, verdict)
        times, causes = self._elastic.active_causes(verdict.elastic)
        found = (
            list(zip(times, causes, strict=True)) if verdict.elastic.utilization > _ACTIVE else []
        )
        utilization, rows = _by_bin(verdict)
        for row in rows[utilization >= _ACTIVE * verdict.utilization].tolist():
            near = verdict.encounter(verdict.room, row, 0.0)
            found.append((near.time, Cause("sway", near.names[1])))
        found.sort()
        return np.array([time for time, _ in found]), [cause for _, cause in found]


def _by_bin(verdict: SwayVerdict) -> tuple[Array, Indices]:
    """Return the worst utilization in each bin of time, and the row of the room that has it."""
    peaks, rows = np.concatenate(verdict.case_peaks), np.concatenate(verdict.rows)
    worst = peaks.argmax(axis=0), np.arange(peaks.shape[1])
    return peaks[worst], rows[worst]
