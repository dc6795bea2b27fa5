"""Linearize the nearly active peaks of a swaying box by the coefficients of σ̇²."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import cast

import numpy as np

from ... import kernel
from ...model.robot.kinematics import LinkKinematics
from ...progress import checkpoint
from ...solvers.time_scaling.grid import ENDS_AND_MIDDLE, first_coefficients
from ...solvers.time_scaling.problem import Cause, TimeScalingProblem
from ...solvers.time_scaling.trust_region_step import BandedConstraints
from ...validation import Array, Indices, Mask
from ..constraint import Linearizer
from ..grasp import GraspConstraint
from ..verdict import Verdict
from .gripper_motion import ADDED, Pieces, motion_terms, pieces
from .simulation import BIN, RESIDUAL_SWAY, UTILIZATION, Run, simulation_work
from .verdict import ElasticVerdict

# A peak gets a row if it has this utilization, and is among the worst few of its moment.
_NEARLY_ACTIVE = 0.8
_ROWS_PER_MOMENT = 10
# From this fraction of the worst peak, others are named as causes. The sway is aimed well below it.
_ACTIVE, _SWAY_ACTIVE = 0.97, 0.7
# A step asks for half the residual sway, until that is this fraction of its limit.
_SWAY_AIM = 0.85
# A change of timing shifts the phase of the residual sway, so its rows span one and a half periods
# around the peak.
_SWAY_PHASES = np.arange(-3, 9) / 8
# A row reaches back over this many of the sway's decay times, but over no more coefficients than
# keep the band narrow.
_MEMORY, _MAX_WIDTH = 2, 100
_CASES_PER_TRACE = 4
_TO_PARABOLA = np.linalg.inv(np.vander(ENDS_AND_MIDDLE))

#: Takes a run, and for m of its values their cases, their steps, the values and what they are: a
#: kind of peak, or the rows (m, 6) that give them from the displacement. They are in order.
Adjoint = Callable[[Run, Indices, Indices, Array, "int | Array"], BandedConstraints]


class SwayLinearizer(Linearizer):
    """Differentiates the simulation along some consecutive sections, by its adjoint."""

    def __init__(
        self,
        constraint: GraspConstraint,
        link: LinkKinematics,
        problems: Sequence[TimeScalingProblem],
        first: ElasticVerdict,
    ) -> None:
        self.headroom, self.accepted = first.headroom, first.accepted
        self._constraint, self._factor = constraint, constraint.safety_factor
        self._max_sway = constraint.grasp.max_arrival_sway or math.inf
        grids = [problem.grid for problem in problems]
        self._value = np.concatenate([grid.value for grid in grids])
        self._firsts = first_coefficients(grids)
        # The motion terms are linear in σ̇². Shape (intervals, 3 points, 3 coefficients, terms).
        self._terms = np.concatenate([_terms_by_coefficient(link, x) for x in problems])

    def linearize(self, verdict: Verdict, x: Array, spans: Array, free: Mask) -> BandedConstraints:
        verdict = cast(ElasticVerdict, verdict)
        adjoint, sway_limit = self.adjoint(verdict, x, spans), self._sway_limit(verdict)

        def rows_of(run: Run, kind: int, chosen: Mask) -> BandedConstraints:
            cases, bins = np.nonzero(chosen)
            return adjoint(
                run, cases, run.steps[cases, bins, kind], run.peaks[cases, bins, kind], kind
            )

        parts = _pieces_of(spans, verdict.simulation.step)
        changed = parts.steps[free[self._firsts[parts.spans] + 1]]
        reached = _reached(verdict.runs[0], changed, _memory(verdict))
        peaks = [reached * self._factor * run.peaks[..., UTILIZATION] for run in verdict.runs]
        rows = [BandedConstraints.none()]
        for run, chosen in zip(verdict.runs, nearly_active(peaks), strict=True):
            if chosen.any():
                rows.append(rows_of(run, UTILIZATION, chosen).scaled(self._factor))
            if np.isfinite(sway_limit) and reached[-1]:
                sways = rows_of(run, RESIDUAL_SWAY, _around_arrival_peaks(run))
                # A sway that is taken through zero grows again on the other side.
                rows += [sways.scaled(sign / sway_limit) for sign in (1, -1)]
        return BandedConstraints.join(rows)

    def adjoint(self, verdict: ElasticVerdict, x: Array, spans: Array) -> Adjoint:
        """Return the function that linearizes any values of a verdict's runs."""
        parts, memory = _pieces_of(spans, verdict.simulation.step), _memory(verdict)
        local = x[self._firsts[:, None] + np.arange(3)]
        speeds = self._value * local[:, None]
        # A fraction more of σ̇² takes half that fraction less time.
        durations = -0.5 * speeds / speeds.sum(axis=2, keepdims=True)
        # A piece's value is on the parabola through those at its interval's ends and middle.
        to_pieces = parts.weights[:, None] * np.vander(parts.fractions, 3) @ _TO_PARABOLA
        places = np.column_stack([parts.steps, self._firsts[parts.spans]])

        def rows_of(
            run: Run, cases: Indices, steps: Indices, values: Array, what: int | Array
        ) -> BandedConstraints:
            wrenches = self._terms @ run.oscillator.to_wrench.T * local[:, None, :, None]
            effects = np.concatenate([wrenches, durations[..., None]], axis=-1)
            # Each of an interval's three points has 3 coefficients by a wrench and a duration.
            effects = (to_pieces[:, None] @ effects.reshape(-1, 3, 3 * 7)[parts.spans])[:, 0]
            self.work += simulation_work(
                np.minimum(steps, memory).sum(), len(run.oscillator.model.suction)
            )
            influence = kernel.Influence(places, effects)
            return BandedConstraints(values, *_slopes(run, influence, cases, steps, what, memory))

        return rows_of

    def acting_on_failures(self, verdict: Verdict, spans: Array) -> Mask:
        verdict = cast(ElasticVerdict, verdict)
        steps = verdict.runs[0].steps[0, self._by_bin(verdict) > self.accepted, UTILIZATION]
        return self.acting_at(verdict, steps, spans)

    def acting_at(self, verdict: ElasticVerdict, steps: Indices, spans: Array) -> Mask:
        """Return which coefficients act most on the box at some rising steps."""
        failures = np.append(np.minimum(steps * verdict.simulation.step, spans[1, -1]), np.inf)
        acting = np.interp(np.arange(self._firsts[-1] + 3), self._firsts + 1, spans.mean(axis=0))
        decay = verdict.simulation.tail
        next_failures = failures[np.searchsorted(failures, acting - decay / 2)]
        return np.asarray(next_failures < acting + 1.5 * decay)

    def merit(self, verdict: Verdict, around: Verdict) -> float:
        sway_limit = self._sway_limit(cast(ElasticVerdict, around))
        return cast(ElasticVerdict, verdict).utilization_for(sway_limit)

    def total_violation(self, verdict: Verdict) -> float:
        utilization = self._by_bin(cast(ElasticVerdict, verdict))
        return float((utilization[utilization > 1] - 1).sum())

    def nonlinear_utilization(self, verdict: Verdict) -> float:
        """The residual sway is nearly linear, so this is the grasp's alone."""
        return cast(ElasticVerdict, verdict).grasp_utilization

    def active_causes(self, verdict: Verdict) -> tuple[Array, list[Cause]]:
        verdict = cast(ElasticVerdict, verdict)
        least, found = _ACTIVE * verdict.utilization, []
        peaks = np.array([run.peaks[..., UTILIZATION].max(axis=0) for run in verdict.runs])
        for index, run in enumerate(verdict.runs):
            is_worst = (peaks.argmax(axis=0) == index) & (self._factor * peaks[index] >= least)
            bins = np.flatnonzero(is_worst)
            cases = run.peaks[:, bins, UTILIZATION].argmax(axis=0)
            for case in np.unique(cases):
                steps = run.steps[case, bins[cases == case], UTILIZATION]
                causes = map(self._constraint.cause, run.causes(case, steps).tolist())
                found += list(zip(verdict.start + steps * run.step, causes, strict=True))
        if verdict.residual_sway.value >= _SWAY_ACTIVE * least * self._max_sway:
            found.append((verdict.end, Cause("sway", "arrival")))
        found.sort()
        return np.array([time for time, _ in found]), [cause for _, cause in found]

    def _sway_limit(self, verdict: ElasticVerdict) -> float:
        """Return the residual sway [m] that one step from this verdict asks for."""
        return max(_SWAY_AIM * self._max_sway, verdict.residual_sway.value / 2)

    def _by_bin(self, verdict: ElasticVerdict) -> Array:
        """Return the worst utilization in each bin of time."""
        peaks = np.max([run.peaks.max(axis=0) for run in verdict.runs], axis=0)
        sway = (
            peaks[:, RESIDUAL_SWAY] / self._max_sway if math.isfinite(self._max_sway) else -np.inf
        )
        return np.asarray(np.maximum(self._factor * peaks[:, UTILIZATION], sway))


def _terms_by_coefficient(link: LinkKinematics, problem: TimeScalingProblem) -> Array:
    grid, (q, first, second, _) = problem.grid, problem.derivatives
    by_acceleration = motion_terms(link, np.array([q, 0 * q, first]))[grid.point_of, None, ADDED]
    by_speed = motion_terms(link, np.array([q, first, second]))[grid.point_of, None, ADDED]
    return grid.slope[..., None] / 2 * by_acceleration + grid.value[..., None] * by_speed


def _pieces_of(spans: Array, step: float) -> Pieces:
    """Cut intervals (2, n) as `pieces` does. What lies in a pause between two has no weight."""
    edges = np.unique(spans.round(9))
    parts = pieces(edges, step)
    own = np.searchsorted(spans[0].round(9), edges[:-1], side="right") - 1
    is_moving = edges[:-1] < spans[1, own].round(9)
    return parts._replace(spans=own[parts.spans], weights=parts.weights * is_moving[parts.spans])


def _memory(verdict: ElasticVerdict) -> int:
    """Return over how many steps a row reaches back."""
    return round(_MEMORY * verdict.simulation.tail / verdict.simulation.step)


def _slopes(
    run: Run,
    influence: kernel.Influence,
    cases: Indices,
    steps: Indices,
    what: int | Array,
    memory: int,
) -> tuple[Array, Indices, Indices]:
    """Return the `slopes`, `offsets` and `firsts` of an `Adjoint`'s rows, over `memory` steps."""
    piece_steps, piece_firsts = influence.places.T
    # A peak after the motion remembers as much of it as one at its end.
    reach = np.array([np.minimum(steps, run.drive.arrival) - memory, steps])
    earliest, latest = piece_firsts[np.maximum(np.searchsorted(piece_steps, reach) - 1, 0)]
    stops = latest + 3
    firsts = np.maximum(earliest, stops - _MAX_WIDTH)
    offsets: Indices = np.concatenate([[0], np.cumsum(stops - firsts)])
    if isinstance(what, np.ndarray):
        kind, directions = kernel.Target.PROJECTION, what
    else:
        kind = kernel.Target.SWING if what == RESIDUAL_SWAY else kernel.Target.USAGE
        directions = np.zeros((len(steps), 6))
    targets = np.column_stack([steps, np.full_like(steps, kind), firsts, stops, offsets[:-1]])
    distinct, starts = np.unique(cases, return_index=True)

    slopes, springs = np.empty(offsets[-1]), run.oscillator.model.springs
    for index, own in enumerate(np.split(np.arange(len(steps)), starts[1:])):
        checkpoint("solving", index / len(distinct))
        if index % _CASES_PER_TRACE == 0:
            traces = run.trace(distinct[index : index + _CASES_PER_TRACE])
        case, traced = run.rows[distinct[index]], traces[index % _CASES_PER_TRACE]
        kernel.slopes(
            springs, run.drive, case, traced, influence, targets[own], slopes, directions[own]
        )
    return slopes, offsets, firsts


def _reached(run: Run, changed: Indices, memory: int) -> Mask:
    """Return which bins lie within `memory` steps after one of the rising `changed` steps."""
    steps = np.minimum(run.steps[0, :, UTILIZATION], run.drive.arrival)
    latest = np.append(-np.inf, changed)[np.searchsorted(changed, steps, side="right")]
    return np.asarray(steps - latest <= memory)


def nearly_active(peaks: list[Array]) -> list[Mask]:
    """Choose the nearly active ones among each body's peaks (cases, bins).

    Neighbouring cases are much alike, so one that is worse than both its neighbours goes first.
    """
    every = np.concatenate(peaks)
    padded = np.pad(every, ((1, 1), (0, 0)))
    ranks = np.where((every >= padded[:-2]) & (every > padded[2:]), every, every - 1)
    least = np.sort(ranks, axis=0)[-_ROWS_PER_MOMENT:][0]
    chosen = (ranks >= least) & (ranks > _NEARLY_ACTIVE)
    return np.split(chosen, np.cumsum([len(own) for own in peaks[:-1]]))


def _around_arrival_peaks(run: Run) -> Mask:
    """Choose the bins (cases, bins) around each case's widest residual sway."""
    sways = run.peaks[..., RESIDUAL_SWAY]
    offsets = np.rint(_SWAY_PHASES / run.oscillator.lowest_frequency() / BIN).astype(np.intp)
    first = int((run.steps[0, :, RESIDUAL_SWAY] >= run.drive.arrival).argmax())
    bins = np.clip(sways.argmax(axis=1)[:, None] + offsets, first, sways.shape[1] - 1)
    chosen = np.zeros(sways.shape, dtype=bool)
    np.put_along_axis(chosen, bins, True, axis=1)
    return chosen
