"""Trust-region sequential quadratic programming, for the constraints that have memory.

Each step verifies the motion, linearizes the peaks that are near their limits, and takes the
quickest timing within a trust region. For a swaying box that mostly moves the changes of
acceleration, so that they stop feeding the sway. Memory carries over a stop, so all sections are
solved as one.

The steps start from the timing that ignores those constraints. Where that is too far off for a
linearization to help, they start again from a slow timing that is accepted.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from operator import attrgetter

import numpy as np

from ...budget import budget
from ...constraints.constraint import Linearizer
from ...constraints.verdict import Verdict
from ...errors import InfeasibleError
from ...progress import as_part
from ...solvers.time_scaling import trust_region_step
from ...solvers.time_scaling.trust_region_step import BandedConstraints
from ..cost import MIN_SQP_STEPS, sqp_step_work, verifying_work
from ..plan import Plan
from .timings import Timings, Trial

_MAX_STEPS = 30
# Later steps leave alone what holds, so that a long motion is not reworked for one bad moment.
_WHOLE_STEPS = 2
# A step aims this far below the limit, and lower by the second after one that should have held and
# did not, but never by more than half the headroom at rest.
_AIM, _AIM_STEP = 0.015, 0.003
# The trust region's radius, as a fraction of σ̇².
_MIN_RADIUS, _RADIUS, _MAX_RADIUS = 0.03, 0.3, 1.5
# A step that misses its prediction by this fraction of the gain triples the proximal weight.
_POOR_PREDICTION, _MAX_PROXIMAL_WEIGHT = 0.3, 300.0
# The search has stalled if this many steps in a row leave this much of a large excess.
_STALLED_STEPS, _STALLED_EXCESS, _LARGE_EXCESS = 3, 0.8, 0.05
# Once a timing is accepted, a step that ends above this utilization is undone.
_UNDONE = 1.1
# A step that gains less than this fraction of the duration is the last.
_CONVERGED = 0.004
_LINEAR_TOLERANCE = 1e-3
_duration = attrgetter("duration")


class TrustRegionSqp:
    """Searches for the quickest timing that the constraints with a `Linearizer` accept.

    Args:
        plan: The sections' own timing, which some constraint with memory does not accept.

    Attributes:
        is_out_of_work: Whether the job's budget ended the search.
    """

    def __init__(self, timings: Timings, plan: Plan) -> None:
        self._timings, self._given = timings, Trial.of(timings.initial, plan)
        found = [
            (x, x.linearizer(timings.scalings, verdict)) for x, verdict in self._given.verdicts
        ]
        self._constraints = [constraint for constraint, linearizer in found if linearizer]
        self._linearizers = [linearizer for _, linearizer in found if linearizer]
        self._accepted = min((x.accepted for x in self._linearizers), default=1.0)
        self._least_aim = 1 - min((x.headroom for x in self._linearizers), default=1.0) / 2
        self._aim = max(1 - _AIM, self._least_aim)
        self._radius = self._usual_radius = _RADIUS
        self._proximal_weight, self._verifying_work = 1.0, 0.0
        self.is_out_of_work = False

    def optimize(self, on_progress: Callable[[Trial], None]) -> Trial:
        """Return the quickest accepted trial. Each quicker one also goes to `on_progress`."""
        timings = self._timings
        now = safest = first = timings.evaluate(self._constraints, timings.initial, self._given)
        if first.is_accepted:
            return first
        affordable = budget().work / sqp_step_work(timings.problem, first.duration, len(first.x))
        steps = min(max(int(affordable), MIN_SQP_STEPS), _MAX_STEPS)
        best: Trial | None = None  # `safest` has the least excess
        stalls, work_per_second = 0, 0.0
        for done in range(steps):
            is_stalled = stalls >= _STALLED_STEPS and self._is_far_off(safest)
            if not best and (is_stalled or math.isinf(now.worst[1].utilization)):
                now = best = self._restart(next(self._slowed(first, safest)))
                on_progress(best)
            # A step's work grows with the duration, which a restart can multiply.
            if (spent := self._work()) + work_per_second * now.duration > budget().work:
                self.is_out_of_work = True
                break
            before = now
            with as_part("reducing the sway", done, steps):
                now, keeps_others = self._step(before, is_local=done >= _WHOLE_STEPS)
            work_per_second = (self._work() - spent) / before.duration
            if now.is_accepted and keeps_others:
                to_beat, best = (best or before).duration, min(best or now, now, key=_duration)
                if now.duration > (1 - _CONVERGED) * to_beat:
                    break
                on_progress(best)
            elif best and not now.worst[1].utilization <= _UNDONE:
                now = self._retreat(best)
                if self._radius < _MIN_RADIUS:
                    break
            stalls = 0 if self._excess(now) < _STALLED_EXCESS * self._excess(safest) else stalls + 1
            safest = min(safest, now, key=self._excess)
        else:
            self.is_out_of_work = steps < _MAX_STEPS
        return best or min(self._slowed(safest, first), key=_duration)

    def _step(self, start: Trial, is_local: bool) -> tuple[Trial, bool]:
        """Return the next trial, and whether it keeps the sections' own constraints."""
        timings, free = self._timings, np.ones(len(start.x), dtype=bool)
        if is_local and not start.is_accepted:
            acting = [
                x.acting_on_failures(verdict, start.spans) for x, verdict in self._with(start)
            ]
            free = np.asarray(np.any(acting, axis=0))
        peaks = BandedConstraints.join(
            [x.linearize(verdict, start.x, start.spans, free) for x, verdict in self._with(start)]
        )
        x = trust_region_step.solve(
            timings.grids,
            timings.linear_constraints(),
            peaks._replace(values=peaks.values + 1 - self._aim),
            start.x,
            self._radius,
            self._proximal_weight,
            free,
            timings.pinned,
        )
        keeps_others = timings.move_to(x) < 1 + _LINEAR_TOLERANCE
        end = timings.evaluate(self._constraints, x)
        self._verifying_work += verifying_work(timings.problem, end.duration)
        if end.is_accepted:
            self._proximal_weight = max(self._proximal_weight / 3, 1.0)
        else:
            predicted = peaks.values_at(x / start.x).max(initial=0.0)
            self._adapt(self._merit(start, start), predicted, self._merit(end, start))
        return end, keeps_others

    def _adapt(self, old: float, predicted: float, new: float) -> None:
        """Adapt to the merit before a step, its prediction, and the merit after it."""
        if predicted <= self._accepted < new:
            self._aim = max(self._aim - _AIM_STEP, self._least_aim)
        if new > self._accepted and new - predicted > _POOR_PREDICTION * (old - predicted):
            self._radius = self._usual_radius
            self._proximal_weight = min(3 * self._proximal_weight, _MAX_PROXIMAL_WEIGHT)
        elif predicted > 1:  # the prediction was right, and the trust region held the step back
            self._radius = min(2 * self._radius, _MAX_RADIUS)

    def _restart(self, trial: Trial) -> Trial:
        """Go on from another trial, with a fresh trust region."""
        self._radius, self._proximal_weight = self._usual_radius, 1.0
        self._timings.move_to(trial.x)
        return trial

    def _retreat(self, trial: Trial) -> Trial:
        """Go back to an earlier trial, and take shorter steps from now on."""
        self._radius = self._usual_radius = self._usual_radius / 2
        self._timings.move_to(trial.x)
        return trial

    def _slowed(self, *starts: Trial) -> Iterator[Trial]:
        """Yield each trial that can be slowed until it is accepted, and raise if none can.

        From rest to rest each can. A moving end may leave no room.
        """
        refusals = []
        for start in starts:
            try:
                yield self._timings.slow_until_accepted(start)
            except InfeasibleError as refusal:
                refusals.append(refusal)
        if len(refusals) == len(starts):
            raise refusals[-1]

    def _with(self, trial: Trial) -> Iterator[tuple[Linearizer, Verdict]]:
        return zip(self._linearizers, (verdict for _, verdict in trial.verdicts), strict=True)

    def _merit(self, trial: Trial, around: Trial) -> float:
        both = zip(self._with(trial), around.verdicts, strict=True)
        return max(x.merit(verdict, other) for (x, verdict), (_, other) in both)

    def _excess(self, trial: Trial) -> float:
        return sum(x.total_violation(verdict) for x, verdict in self._with(trial))

    def _is_far_off(self, trial: Trial) -> bool:
        return any(x.nonlinear_utilization(v) > 1 + _LARGE_EXCESS for x, v in self._with(trial))

    def _work(self) -> float:
        """Return the work that the steps have taken [s]. A slowed timing makes each cost more."""
        return self._verifying_work + sum(x.work for x in self._linearizers)
