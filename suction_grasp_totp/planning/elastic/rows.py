"""The peaks of a rocking box that are near their limits, as rows on the coefficients of σ̇²."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ... import kernel
from ...constraints.elastic.gripper_motion import ADDED, Pieces, motion_terms, pieces
from ...constraints.elastic.load import ElasticLoad
from ...constraints.elastic.rocking import BIN, SWING, USAGE, Run
from ...constraints.elastic.verdict import ElasticVerdict
from ...progress import checkpoint
from ...solvers.time_scaling.grid import ENDS_AND_MIDDLE, first_coefficients
from ...solvers.time_scaling.problem import TimeScalingProblem
from ...solvers.time_scaling.trust_region_step import BandedConstraints
from ...validation import Array, Indices, Mask

# A peak gets a row if it uses this share of its limit, and is among the worst few of its moment.
_NEARLY_TIGHT = 0.8
_ROWS_PER_MOMENT = 10
# A change of timing shifts the phase of the swing on arrival, so its rows span one and a half
# periods around the peak.
_SWING_PHASES = np.arange(-3, 9) / 8
# A row reaches back over this many of the swing's decay times, but over no more coefficients than
# keep the band narrow.
_MEMORY, _MAX_WIDTH = 2, 100
_CASES_PER_TRACE = 4
_TO_PARABOLA = np.linalg.inv(np.vander(ENDS_AND_MIDDLE))


class RockingRows:
    """Linearises the simulation of a load along some sections, one after another."""

    def __init__(self, load: ElasticLoad, problems: Sequence[TimeScalingProblem]) -> None:
        self._load = load
        grids = [problem.grid for problem in problems]
        self._value = np.concatenate([grid.value for grid in grids])
        self._firsts = first_coefficients(grids)
        # (intervals, 3 points, 3 coefficients, terms): the motion terms are linear in σ̇².
        self._terms = np.concatenate([self._by_coefficient(problem) for problem in problems])

    def around(
        self, x: Array, spans: Array, verdict: ElasticVerdict, swing_limit: float, free: Mask
    ) -> BandedConstraints:
        """Return rows whose levels are the peaks' shares of their limits.

        Args:
            x: The coefficients, and `verdict` their simulation.
            spans: (2, intervals) when each interval starts and ends [s].
            swing_limit: On arrival [m]; infinite for none.
            free: (coefficients,) a peak that none of these reach gets no row.
        """
        parts = _pieces_of(spans, verdict.simulation.step)
        local = x[self._firsts[:, None] + np.arange(3)]
        speeds = self._value * local[:, None]
        # A share more of σ̇² takes half that share less time.
        durations = -0.5 * speeds / speeds.sum(axis=2, keepdims=True)
        # A piece's value is on the parabola through those at its interval's ends and middle.
        to_pieces = parts.weights[:, None] * np.vander(parts.fractions, 3) @ _TO_PARABOLA
        places = np.column_stack([parts.steps, self._firsts[parts.spans]])

        def influence_on(run: Run) -> kernel.Influence:
            wrenches = self._terms @ run.swing.to_wrench.T * local[:, None, :, None]
            effects = np.concatenate([wrenches, durations[..., None]], axis=-1)
            # At each of an interval's three points: 3 coefficients by a wrench and a duration.
            effects = effects.reshape(-1, 3, 3 * 7)
            return kernel.Influence(places, (to_pieces[:, None] @ effects[parts.spans])[:, 0])

        memory = round(_MEMORY * verdict.simulation.tail / verdict.simulation.step)
        reached = _reached(verdict.runs[0], parts.steps[free[places[:, 1] + 1]], memory)
        factor = self._load.gripper.safety_factor
        tight = _near_limit([reached * factor * run.peaks[..., USAGE] for run in verdict.runs])
        rows = [BandedConstraints.none()]
        for run, chosen in zip(verdict.runs, tight, strict=True):
            if chosen.any():
                rows.append(
                    _linearized(run, influence_on(run), USAGE, chosen, memory).scaled(factor)
                )
            if np.isfinite(swing_limit) and reached[-1]:
                swings = _linearized(
                    run, influence_on(run), SWING, _around_arrival_peaks(run), memory
                )
                # A swing that is taken through zero grows again on the other side.
                rows += [swings.scaled(sign / swing_limit) for sign in (1, -1)]
        return BandedConstraints.join(rows)

    def leading_to(self, moments: Array, spans: Array, verdict: ElasticVerdict) -> Mask:
        """Return (coefficients,) those that act most on some rising `moments` [s]."""
        size = self._firsts[-1] + 3
        acting = np.interp(np.arange(size), self._firsts + 1, spans.mean(axis=0))
        moments = np.append(np.minimum(moments, spans[1, -1]), np.inf)
        decay = verdict.simulation.tail
        return np.asarray(
            moments[np.searchsorted(moments, acting - decay / 2)] < acting + 1.5 * decay
        )

    def _by_coefficient(self, problem: TimeScalingProblem) -> Array:
        grid, (q, first, second, _) = problem.grid, problem.derivatives
        link = self._load.frame
        by_acceleration = motion_terms(link, np.array([q, 0 * q, first]))[
            grid.point_of, None, ADDED
        ]
        by_speed = motion_terms(link, np.array([q, first, second]))[grid.point_of, None, ADDED]
        return grid.slope[..., None] / 2 * by_acceleration + grid.value[..., None] * by_speed


def _pieces_of(spans: Array, step: float) -> Pieces:
    """Cut intervals (2, n) as `pieces` does. What lies in a pause between two has no weight."""
    edges = np.unique(spans.round(9))
    parts = pieces(edges, step)
    own = np.searchsorted(spans[0].round(9), edges[:-1], side="right") - 1
    is_moving = edges[:-1] < spans[1, own].round(9)
    return parts._replace(spans=own[parts.spans], weights=parts.weights * is_moving[parts.spans])


def _linearized(
    run: Run, influence: kernel.Influence, kind: int, chosen: Mask, memory: int
) -> BandedConstraints:
    """Return the `chosen` (cases, bins) peaks of a kind, with their slopes over `memory` steps."""
    cases, bins = np.nonzero(chosen)
    steps = run.steps[cases, bins, kind]
    piece_steps, piece_firsts = influence.places.T
    # A peak after the motion remembers as much of it as one at its end.
    reach = np.array([np.minimum(steps, run.drive.arrival) - memory, steps])
    earliest, latest = piece_firsts[np.maximum(np.searchsorted(piece_steps, reach) - 1, 0)]
    stops = latest + 3
    firsts = np.maximum(earliest, stops - _MAX_WIDTH)
    offsets: Indices = np.concatenate([[0], np.cumsum(stops - firsts)])
    is_swing = np.full_like(steps, kind == SWING)
    targets = np.column_stack([steps, is_swing, firsts, stops, offsets[:-1]])
    distinct, starts = np.unique(cases, return_index=True)

    slopes, springs = np.empty(offsets[-1]), run.swing.model.springs
    for index, own in enumerate(np.split(targets, starts[1:])):
        checkpoint("solving", index / len(distinct))
        if index % _CASES_PER_TRACE == 0:
            traces = run.trace(distinct[index : index + _CASES_PER_TRACE])
        case, traced = run.rows[distinct[index]], traces[index % _CASES_PER_TRACE]
        kernel.slopes(springs, run.drive, case, traced, influence, own, slopes)
    return BandedConstraints(run.peaks[cases, bins, kind], slopes, offsets, firsts)


def _reached(run: Run, changed: Indices, memory: int) -> Mask:
    """Return (bins,) which lie within `memory` steps after one of the rising `changed` steps."""
    steps = np.minimum(run.steps[0, :, USAGE], run.drive.arrival)
    latest = np.append(-np.inf, changed)[np.searchsorted(changed, steps, side="right")]
    return np.asarray(steps - latest <= memory)


def _near_limit(shares: list[Array]) -> list[Mask]:
    """Choose among each body's shares (cases, bins).

    Neighbouring cases are much alike, so one that is worse than both its neighbours goes first.
    """
    every = np.concatenate(shares)
    padded = np.pad(every, ((1, 1), (0, 0)))
    ranks = np.where((every >= padded[:-2]) & (every > padded[2:]), every, every - 1)
    least = np.sort(ranks, axis=0)[-_ROWS_PER_MOMENT:][0]
    chosen = (ranks >= least) & (ranks > _NEARLY_TIGHT)
    return np.split(chosen, np.cumsum([len(share) for share in shares[:-1]]))


def _around_arrival_peaks(run: Run) -> Mask:
    """Choose (cases, bins) the moments around each case's widest swing."""
    swings = run.peaks[..., SWING]
    offsets = np.rint(_SWING_PHASES / run.swing.lowest_frequency() / BIN).astype(np.intp)
    first = int((run.steps[0, :, SWING] >= run.drive.arrival).argmax())
    bins = np.clip(swings.argmax(axis=1)[:, None] + offsets, first, swings.shape[1] - 1)
    chosen = np.zeros(swings.shape, dtype=bool)
    np.put_along_axis(chosen, bins, True, axis=1)
    return chosen
