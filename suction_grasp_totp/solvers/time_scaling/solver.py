"""The fastest timing of a problem: solve with the rows that matter, add the broken ones, repeat."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy

import numpy as np

from ... import kernel
from ...progress import checkpoint
from ...validation import Array, Indices, Mask
from . import soft_constraints
from .grid import Grid
from .linear_constraints import CuttingPlanes, LinearConstraints
from .problem import STEP_LABEL, TimeScalingProblem

#: An inner solver, such as `interior_point.solve`.
InnerSolver = Callable[[Grid, LinearConstraints, Array, Array | None, float], tuple[Array, Array]]
#: From efforts at rest and in motion, and a reserve, to a cut for each sample that fails.
CutFinder = Callable[[Array, Array, float], CuttingPlanes]

_MAX_ROUNDS = 16
# The first round only finds out which rows matter, so it stops early and cuts generously.
_FIRST_GAP, _FIRST_RESERVE = 5e-2, 5e-2
_GAP, _RESERVE = 1e-3, 2e-3
_ROW_TOLERANCE = 2e-4
# Jerk rows are exact only at the x they were made for. When a round changes the intervals' times
# by less than this (root mean square), another would gain under 0.2%.
_SETTLED = 0.05
# Utilizations from which a row names the limit, joins the next solve, and stays after round one.
_LIMITING, _NEARLY_TIGHT, _SLACK = 0.93, 0.8, 0.3
# With a moving end, the rounds stop when this many have left this fraction of the least excess.
_STALLED_ROUNDS, _STALLED_EXCESS = 2, 0.8


class TimeScalingSolver:
    """Solves one problem, and solves it again from there when cuts have been added.

    Attributes:
        x: The coefficients (n + 2,) of σ̇². Moving ends fix the `pinned` ones.
        constraint_tightening: A factor on every row, for a timing that stays farther inside them.
    """

    def __init__(self, problem: TimeScalingProblem, x: Array, solver: InnerSolver) -> None:
        self.problem, self.constraint_tightening = problem, 1.0
        self.pinned, self.x = problem.path.pinned(problem.grid, x)
        self.is_pinned = bool(self.pinned.any())
        self._solver = solver
        self._dense, self._labels = problem.dense_rows(self.x)
        self._chosen = self._screen()
        self._duals = np.zeros(self._chosen.size)
        self._cut_duals: Array | None = None

    @property
    def duration(self) -> float:
        """The time that `x` takes [s]."""
        return float(self.problem.grid.durations(self.x).sum())

    def copy(self) -> TimeScalingSolver:
        """Return a solver in the same state, whose further work leaves this one as it is."""
        other = copy(self)
        other.problem = copy(self.problem)
        other._chosen, other._duals = self._chosen.copy(), self._duals.copy()
        return other

    def solve(self, target: Array | None = None) -> None:
        """Improve `x` until it keeps every row, or can come no closer. The check has the last word.

        Args:
            target: With a moving end, coefficients to come close to instead of the quickest.
        """
        grid, least_excess, stalls = self.problem.grid, np.inf, 0
        if self._cut_duals is None:
            self.problem.separate(self.x, 0.0)
        for rounds in range(_MAX_ROUNDS):
            checkpoint("solving", rounds / _MAX_ROUNDS)
            first, before = self._cut_duals is None, self.x
            self._solve_chosen(_FIRST_GAP if first else _GAP, target)
            self._dense, _ = self.problem.dense_rows(self.x)
            utilization = self.constraint_tightening * self._utilization()
            was_cut = self.problem.separate(self.x, _FIRST_RESERVE if first else _RESERVE)
            is_over = was_cut or utilization.max() > 1 + _ROW_TOLERANCE
            if self.is_pinned and is_over and not first:
                excess = self.constraint_tightening * self.worst()[0] - 1
                was_surprised = (utilization[~self._chosen] > 1 + max(excess / 2, 0)).any()
                stalls += excess > _STALLED_EXCESS * least_excess and not was_surprised
                least_excess = min(least_excess, excess)
                if stalls >= _STALLED_ROUNDS:
                    return
            if not (first or is_over):
                times = grid.durations(self.x)
                if np.log(grid.durations(before) / times) ** 2 @ times < _SETTLED**2 * times.sum():
                    return
            if first:
                self._chosen &= utilization > _SLACK
            self._chosen |= (utilization > _NEARLY_TIGHT) | self._screen()

    def worst(self) -> tuple[float, int, int]:
        """Return the greatest utilization of a row at `x`, the row's label and its interval."""
        utilization, cuts = self._utilization(), self.problem.cut_rows
        interval, _, row = np.unravel_index(utilization.argmax(), utilization.shape)
        of_cuts = cuts.utilization(self.x)
        if of_cuts.max(initial=0.0) > utilization.max():
            cut = of_cuts.argmax()
            return float(of_cuts[cut]), int(cuts.labels[cut]), int(cuts.intervals[cut])
        return float(utilization.max()), int(self._labels[row]), int(interval)

    def chosen_rows(self) -> LinearConstraints:
        """Return the rows that a step from `x` is likely to meet, and the cuts."""
        return self._rows_at(np.flatnonzero(self._chosen))

    def _rows_at(self, chosen: Indices) -> LinearConstraints:
        """Return the dense rows with some flat indices (interval, point, row), and the cuts."""
        count = len(self._labels)
        point, row = np.divmod(chosen, count)
        # The dense rows have an axis of three coefficients between the point and the row.
        weights = self._dense.take((3 * point + np.arange(3)[:, None]) * count + row)
        dense, cuts = (
            LinearConstraints(weights, point // 3, self._labels[row]),
            self.problem.cut_rows,
        )
        return LinearConstraints.join([dense, cuts]) if len(cuts.labels) else dense

    def move_to(self, x: Array) -> float:
        """Take coefficients that were solved for elsewhere, and return the worst utilization."""
        self.x = x
        self._dense, _ = self.problem.dense_rows(x)
        self.problem.separate(self.x, _RESERVE)
        self._chosen |= (self._utilization() > _NEARLY_TIGHT) | self._screen()
        return self.worst()[0]

    def tightest(self, otherwise: Indices | None = None) -> Indices:
        """Return the label of the most used limit in each interval.

        Args:
            otherwise: The labels (n,) to use where no row is tight, or STEP_LABEL for none.
        """
        utilization = self._utilization().mean(axis=1) * (self._labels != STEP_LABEL)
        labels, most = self._labels[utilization.argmax(axis=1)], utilization.max(axis=1)
        cuts = self.problem.cut_rows
        of_cuts = cuts.utilization(self.x).reshape(-1, 3).mean(axis=1)
        intervals, cut_labels = cuts.intervals[::3], cuts.labels[::3]  # a cut has three rows
        # In rising order, so that an interval's most used cut is written last.
        order = np.argsort(of_cuts)
        order = order[of_cuts[order] > most[intervals[order]]]
        labels[intervals[order]] = cut_labels[order]
        most[intervals[order]] = of_cuts[order]
        if otherwise is not None:
            free = (most < _LIMITING) & (otherwise != STEP_LABEL)
            labels[free], most[free] = otherwise[free], 1.0
        # Where the motion passes from one limit to the next, the last one still sets its speed.
        tight = np.flatnonzero(most >= min(_LIMITING, most.max()))
        latest = np.searchsorted(tight[1:], np.arange(len(most)), side="right")
        return np.asarray(labels[tight[latest]])

    def _solve_chosen(self, gap: float, target: Array | None) -> None:
        chosen = np.flatnonzero(self._chosen)
        rows, duals = self._rows_at(chosen), None
        if self.is_pinned:
            rows = rows._replace(weights=self.constraint_tightening * rows.weights)
            self.x = soft_constraints.solve(
                self.problem.grid, rows, self.x, gap, self.pinned, target
            )
            self._cut_duals = np.empty(0)
            return
        if self._cut_duals is not None:
            new = np.zeros(len(rows.intervals) - len(chosen) - len(self._cut_duals))
            duals = np.concatenate([self._duals[chosen], self._cut_duals, new])
        self.x, duals = self._solver(self.problem.grid, rows, self.x, duals, gap)
        self._duals[chosen], self._cut_duals = duals[: len(chosen)], duals[len(chosen) :]

    def _utilization(self) -> Array:
        local = self.x[self.problem.grid.coefficient_of]
        return np.asarray((local[:, None, None] @ self._dense)[:, :, 0])

    def _screen(self) -> Mask:
        """Choose at each point the rows that a change of speed, slope or bend would meet first."""
        grid = self.problem.grid
        centers = grid.centers[grid.coefficient_of]
        ways = np.empty((grid.size, 3, 3))
        ways[:, 0] = self.x[grid.coefficient_of]
        ways[:, 1], ways[:, 2] = centers - centers[:, 1:2], (1, -1, 1)
        return kernel.screen_rows(np.ascontiguousarray(self._dense), ways, self.problem.speed_rows)
