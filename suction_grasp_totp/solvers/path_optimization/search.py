"""Minimize a spline's duration under its constraints, by a primal-dual interior-point method.

The constraints are nonlinear, so each iteration linearizes them again, and the start need not be
feasible. Each constraint involves the unknowns of one interval, so a Newton step takes one banded
Cholesky factorization.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpbtrf, dpbtrs

from ...progress import checkpoint
from ...validation import Array, Indices
from ..time_scaling.interior_point import FIXING_WEIGHT, longest_step, mehrotra_corrector
from .limits import ALLOWED_VIOLATION, Linearized, SplineLimit
from .spline import TimedSpline

_MIN_FIRST_SLACK = 0.2
# A soft constraint's first dual variable is this many times larger, so that early steps respect it.
_SOFT_FIRST_DUAL = 10
# A Newton step goes at most the first fraction of the way to a constraint's boundary, and changes
# an interval's duration by at most the second.
_TO_BOUNDARY, _MAX_STEP_CHANGE = 0.95, 0.4
# Knots can slide at almost no gain, which bends the curve out of a narrow corridor. These weights
# penalize the mean square of the intervals' relative changes in duration, and of the differences
# between neighboring changes. The penalties are fractions of the duration.
_PROXIMAL_WEIGHT, _SMOOTHNESS_WEIGHT = 0.3, 1.0
# A step is halved, at most so many times, if it violates a constraint with a key by more than this.
_MAX_HALVINGS, _DEEP = 3, 0.35
# The complementarity grows beyond this when a moving end makes the problem infeasible.
_DIVERGED = 1e8


class Schedule(NamedTuple):
    """How long a search goes on, and how far it steps.

    Attributes:
        free_iterations: After so many, little is left to gain, and the steps are damped ever more.
        gap: The search stops when the duration is within this fraction of the optimum.
        largest_move: The trust region: how far a control point may move in one step [rad or m].
    """

    iterations: int = 30
    free_iterations: int = 4
    gap: float = 1e-2
    largest_move: float = np.inf


def feasible_iterates(
    spline: TimedSpline,
    geometry: Sequence[SplineLimit],
    speed: Sequence[SplineLimit],
    schedule: Schedule,
) -> Iterator[TimedSpline]:
    """Optimize `spline`, and yield each iterate that satisfies the `geometry` constraints.

    An iterate may violate the `speed` constraints, since the time scaling sets its speed afterward.
    """
    search = _Search(spline, [*geometry, *speed], schedule)
    for iteration in range(schedule.iterations):
        checkpoint("shaping the curve", iteration / schedule.iterations)
        worst = (x.values.max(initial=0.0) for x in search.linearized[: len(geometry)])
        if all(value < 1 + ALLOWED_VIOLATION for value in worst):
            yield search.spline
        if not search.advance(2.0 ** max(iteration + 1 - schedule.free_iterations, 0)):
            return


class _Search:
    """The state of the method, with time in units of the first spline's duration.

    Each constraint converges to `value + slack = 1 + compliance * dual`.
    """

    def __init__(
        self, spline: TimedSpline, limits: Sequence[SplineLimit], schedule: Schedule
    ) -> None:
        self._limits, self._free, self._time_unit = limits, spline.free(), spline.steps.sum()
        self._schedule = schedule
        self._linearize(spline)
        self._slack = np.maximum(1 - self._values, _MIN_FIRST_SLACK)
        first_duals = np.where(self._is_hard, 1, _SOFT_FIRST_DUAL)
        self._duals = first_duals / (2 * len(self._slack) * self._slack)

    def advance(self, smoothness_factor: float) -> bool:
        """Take one predictor-corrector step, or return False if none is needed or possible.

        Args:
            smoothness_factor: A factor on the penalty for uneven changes of the interval durations.
        """
        spline, slack, duals = self.spline, self._slack, self._duals
        self._residual, self._ratio = self._values + slack - 1, duals / slack
        self._divisor = 1 + self._compliance * self._ratio
        matrix = self._newton_matrix(smoothness_factor * _SMOOTHNESS_WEIGHT)
        self._cholesky, failed = dpbtrf(matrix.T, lower=1, overwrite_ab=1)
        if failed:
            return False

        step, slack_change, dual_change = self._newton(np.zeros(len(slack)))
        complementarity = slack @ duals
        gain = abs(spline.steps @ step[spline.step_columns]) / self._time_unit
        is_feasible = self._values[self._is_hard].max() < 1 + ALLOWED_VIOLATION
        is_close = max(complementarity, gain) < self._schedule.gap and is_feasible
        if is_close or complementarity > _DIVERGED or not np.isfinite(step).all():
            return False
        floor = max(min(complementarity, 0.3 * gain), self._schedule.gap / 3)
        _, targets = mehrotra_corrector(slack, duals, slack_change, dual_change, floor)
        step, slack_change, dual_change = self._newton(targets)

        largest = max(np.abs(step[spline.step_columns]).max(), _MAX_STEP_CHANGE)
        primal = min(longest_step(slack_change, slack, _TO_BOUNDARY), _MAX_STEP_CHANGE / largest)
        move = np.abs(step[:-1].reshape(-1, spline.stride)[:, 1:]).max()
        primal = min(primal, self._schedule.largest_move / (move + 1e-300))
        self._duals = duals + longest_step(dual_change, duals, _TO_BOUNDARY) * dual_change
        before, deepest = (self.linearized, self._parts), max(self._deepest(), 1 + _DEEP)
        self._linearize(spline.moved(primal * step))
        # A constraint that was out of range did not hold the step back, so that is done now.
        for _ in range(_MAX_HALVINGS):
            if self._deepest() <= deepest:
                break
            primal /= 2
            self._linearize(spline.moved(primal * step))
        self._slack = slack + primal * slack_change
        self._carry_over(*before)
        return True

    def _deepest(self) -> float:
        """Return the greatest value of the constraints that come and go."""
        return max(
            (x.values.max(initial=0.0) for x in self.linearized if x.keys is not None), default=0.0
        )

    def _carry_over(self, old: Sequence[Linearized], old_parts: Sequence[slice]) -> None:
        """Match the slacks and duals to the constraints. A new one starts on the central path."""
        if all(limit.keys is None for limit in self.linearized):
            return
        slack = np.maximum(1 - self._values, _MIN_FIRST_SLACK)
        duals = self._slack @ self._duals / len(self._slack) / slack
        for before, was, limit, part in zip(
            old, old_parts, self.linearized, self._parts, strict=True
        ):
            here: Indices | slice = slice(None)
            there = here
            if limit.keys is not None and before.keys is not None:
                _, here, there = np.intersect1d(limit.keys, before.keys, True, return_indices=True)
            slack[part][here], duals[part][here] = self._slack[was][there], self._duals[was][there]
        self._slack, self._duals = slack, duals

    def _linearize(self, spline: TimedSpline) -> None:
        self.spline = spline
        self.linearized: list[Linearized] = [limit(spline) for limit in self._limits]
        self._values = np.concatenate([limit.values for limit in self.linearized])
        counts = [len(limit.values) for limit in self.linearized]
        self._parts = [slice(*ends) for ends in pairwise(accumulate(counts, initial=0))]
        # With more knots, each has less of the duration, and its constraints have smaller duals.
        self._compliance = spline.count * np.repeat([x.compliance for x in self.linearized], counts)
        self._is_hard = self._compliance == 0

    def _newton_matrix(self, smoothness: float) -> Array:
        spline, weights = self.spline, self._ratio / self._divisor
        band = np.zeros((spline.size, spline.reach))
        for limit, part in zip(self.linearized, self._parts, strict=True):
            limit.add_curvature(band, weights[part], self._duals[part])
        of_steps = band[spline.step_columns]
        of_steps[:, 0] += (_PROXIMAL_WEIGHT + 2 * smoothness) / spline.count
        of_steps[:-1, spline.stride] -= smoothness / spline.count
        band[~self._free, 0] += FIXING_WEIGHT
        return band

    def _newton(self, target_duals: Array) -> tuple[Array, Array, Array]:
        """Return the Newton step toward `target_duals` in the unknowns, slacks and duals."""
        spline, residual = self.spline, self._residual - self._compliance * target_duals
        rhs = -target_duals - self._ratio / self._divisor * residual
        sums = np.zeros(spline.size)
        sums[spline.step_columns] = -spline.steps / self._time_unit
        for limit, part in zip(self.linearized, self._parts, strict=True):
            limit.add_rhs(sums, rhs[part])
        step = dpbtrs(self._cholesky, sums, lower=1)[0] * self._free
        value_change = np.concatenate([limit.jacobian_times(step) for limit in self.linearized])
        slack = -(residual + value_change) / self._divisor
        return step, slack, target_duals - self._duals - self._ratio * slack
