"""The verdict on the room that a swaying box has along one trajectory."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ... import kernel
from ...collision.resting import RELEASE, UNREPORTED
from ...collision.sweep import Encounter
from ...errors import RetimingError
from ...trajectory.motion import Motion
from ...trajectory.playback import Playback, Samples
from ...validation import Array, Indices
from ..elastic_grasp.simulation import BIN, SWAY, Run
from ..elastic_grasp.verdict import ElasticVerdict
from ..verdict import Locator, Verdict
from .constraint import collision_error, in_words, note_least_distance
from .room import Room, SwayingBox

# The sway counts this much more, for the cases between the sampled ones.
_RESERVE = 1.02
_ACCEPTED = 0.996
# A corner that cannot use this fraction of its room is not followed.
_NEGLIGIBLE = 0.6
_VALUES_PER_BATCH = 2_000_000


class SwayVerdict(Verdict):
    """How much of its room the box uses. The utilization is its sway over that room.

    Attributes:
        case_peaks: For each run, the greatest utilization (cases, bins) in each bin of time.
        rows: For each run, the row (cases, bins) of the `room` that has that utilization.
    """

    def __init__(self, box: SwayingBox, elastic: ElasticVerdict, playback: Playback) -> None:
        self._box, self.elastic, self._playback = box, elastic, playback
        runs = elastic.runs
        # A box that topples has no finite sway, and the grasp's own verdict refuses it.
        sways = np.nan_to_num(np.max([run.peaks[..., SWAY].max(axis=0) for run in runs], axis=0))
        self._sways = _RESERVE * np.minimum(sways, 1.0)
        self.peak_sway = float(self._sways.max())
        self.room = self._room(self.peak_sway / _NEGLIGIBLE, RELEASE)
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
        room = self._room(max(known.distance, 0.0) + self.peak_sway, UNREPORTED)
        is_near = room.gaps - self._sway_near(room.steps) < known.distance
        room = room.take(is_near & self._box.rigid.model.is_obstacle(room.pieces))
        if len(room.steps):
            runs = self.elastic.runs
            used = [
                x.max(axis=0) for run in runs for x in _projected(run, room.steps, room.directions)
            ]
            distances = room.gaps - np.max(used, axis=0)
            row = int(distances.argmin())
            note_least_distance(fields, self.encounter(room, row, distances[row]))

    def _room(self, within: float, release: float) -> Room:
        return self._box.room(self.elastic.runs[0], self._playback, within, self.peak_sway, release)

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
        names = self._box.rigid.model.names_of(self._box.piece[0], room.pieces[row])
        return Encounter(float(time), float(distance), float(room.required[row]), names)


def _projected(run: Run, steps: Indices, directions: Array) -> Iterator[Array]:
    """Yield, for some cases at a time, the displacements (cases, m) along rows (m, 6) at steps."""
    size = 4 * max(1, _VALUES_PER_BATCH // (24 * max(len(steps), len(run.drive.loads))))
    for first in range(0, len(run.rows), size):
        traced = run.trace(np.arange(first, min(first + size, len(run.rows))))
        yield np.nan_to_num(np.einsum("cmi,mi->cm", traced[:, steps], directions))
