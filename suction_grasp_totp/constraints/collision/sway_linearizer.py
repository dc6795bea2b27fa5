"""Linearize a box's sway toward what is near it, by the coefficients of σ̇²."""

from __future__ import annotations

from typing import cast

import numpy as np

from ...solvers.time_scaling.problem import Cause
from ...solvers.time_scaling.trust_region_step import BandedConstraints
from ...validation import Array, Indices, Mask
from ..constraint import Linearizer
from ..elastic_grasp.linearizer import SwayLinearizer, nearly_active
from ..verdict import Verdict
from .sway_verdict import SwayVerdict

# From this fraction of the worst peak, others are named as causes.
_ACTIVE = 0.95


class ClearanceLinearizer(Linearizer):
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
