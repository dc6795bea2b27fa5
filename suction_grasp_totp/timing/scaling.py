"""The fastest timing of a problem: solve with the rows that matter, add the broken ones, repeat."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .. import kernel
from ..pacing import checkpoint
from ..validation import Array, Indices, Mask
from .grid import Grid
from .problem import STEP_LABEL, Problem
from .rows import Cuts, Rows

#: An inner solver, such as `interior_point.solve`.
Solver = Callable[[Grid, Rows, Array, Array | None, float], tuple[Array, Array]]
#: From efforts at rest and in motion, and a reserve, to a cut for each sample that fails.
CutFinder = Callable[[Array, Array, float], Cuts]

_MAX_ROUNDS = 16
# The first round only finds out which rows matter, so it stops early and cuts generously.
_FIRST_GAP, _FIRST_RESERVE = 5e-2, 5e-2
_GAP, _RESERVE = 1e-3, 2e-3
_ROW_TOLERANCE = 2e-4
# Jerk rows are exact only at the x they were made for. When a round changes the intervals' times
# by less than this (root mean square), another would gain under 0.2%.
_SETTLED = 0.05
_LIMITING, _NEARLY_TIGHT, _SLACK = 0.93, 0.8, 0.3


class Scaling:
    """Solves one problem, and solves it again from there when cuts have been added.

    Attributes:
        x: (n + 2,) the coefficients of σ̇².
    """

    def __init__(self, problem: Problem, x: Array, solver: Solver, find_cuts: CutFinder) -> None:
        self.problem, self.x = problem, x
        self._solver, self._find_cuts = solver, find_cuts
        self._dense, self._labels = problem.dense_rows(x)
        self._chosen = self._screen()
        self._prices = np.zeros(self._chosen.shape)
        self._cut_prices: Array | None = None

    def solve(self) -> None:
        """Improve `x` until it keeps every row. The caller's check has the last word."""
        grid = self.problem.grid
        if self._cut_prices is None:
            self._cut(0.0)
        for rounds in range(_MAX_ROUNDS):
            checkpoint("solving", rounds / _MAX_ROUNDS)
            first, before = self._cut_prices is None, self.x
            self._solve_chosen(_FIRST_GAP if first else _GAP)
            self._dense, _ = self.problem.dense_rows(self.x)
            usage = self._usage()
            was_cut = self._cut(_FIRST_RESERVE if first else _RESERVE)
            if not (first or was_cut or usage.max() > 1 + _ROW_TOLERANCE):
                times = grid.durations(self.x)
                if np.log(grid.durations(before) / times) ** 2 @ times < _SETTLED**2 * times.sum():
                    return
            if first:
                self._chosen &= usage > _SLACK
            self._chosen |= (usage > _NEARLY_TIGHT) | self._screen()

    def chosen_rows(self) -> Rows:
        """Return the rows that a step from `x` is likely to meet, and the cuts."""
        interval, point, row = np.nonzero(self._chosen)
        dense = Rows(self._dense[interval, point, :, row].T, interval, self._labels[row])
        return Rows.join([dense, self.problem.cut_rows])

    def move_to(self, x: Array) -> float:
        """Take coefficients that were solved for elsewhere, and return the worst usage of a row."""
        self.x = x
        self._dense, _ = self.problem.dense_rows(x)
        self._cut(_RESERVE)
        usage = self._usage()
        self._chosen |= (usage > _NEARLY_TIGHT) | self._screen()
        return float(max(usage.max(), self.problem.cut_rows.usage(x).max(initial=0.0)))

    def tightest(self, otherwise: Indices | None = None) -> Indices:
        """Return the label of the most used limit in each interval.

        Args:
            otherwise: (n,) the label for where no row is tight, or STEP_LABEL for none.
        """
        usage = self._usage().mean(axis=1) * (self._labels != STEP_LABEL)
        labels, most = self._labels[usage.argmax(axis=1)], usage.max(axis=1)
        cuts = self.problem.cut_rows
        of_cuts = cuts.usage(self.x).reshape(-1, 3).mean(axis=1)
        order = np.argsort(of_cuts)
        order = order[of_cuts[order] > most[cuts.intervals[3 * order]]]
        labels[cuts.intervals[3 * order]] = cuts.labels[3 * order]
        most[cuts.intervals[3 * order]] = of_cuts[order]
        if otherwise is not None:
            free = (most < _LIMITING) & (otherwise != STEP_LABEL)
            labels[free], most[free] = otherwise[free], 1.0
        # Where the motion passes from one limit to the next, the last one still sets its speed.
        tight = np.flatnonzero(most >= min(_LIMITING, most.max()))
        latest = np.searchsorted(tight[1:], np.arange(len(most)), side="right")
        return np.asarray(labels[tight[latest]])

    def _solve_chosen(self, gap: float) -> None:
        interval, point, row = np.nonzero(self._chosen)
        rows, prices = self.chosen_rows(), None
        if self._cut_prices is not None:
            new = np.zeros(len(rows.intervals) - len(row) - len(self._cut_prices))
            prices = np.concatenate([self._prices[interval, point, row], self._cut_prices, new])
        self.x, prices = self._solver(self.problem.grid, rows, self.x, prices, gap)
        self._prices[interval, point, row], self._cut_prices = (
            prices[: len(row)],
            prices[len(row) :],
        )

    def _usage(self) -> Array:
        local = self.x[self.problem.grid.coefficient_of]
        return np.asarray((local[:, None, None] @ self._dense)[:, :, 0])

    def _screen(self) -> Mask:
        """Choose at each point the rows that a change of speed, slope or bend would meet first."""
        grid = self.problem.grid
        centers = grid.centers[grid.coefficient_of]
        ways = np.empty((grid.size, 3, 3))
        ways[:, 0] = self.x[grid.coefficient_of]
        ways[:, 1], ways[:, 2] = centers - centers[:, 1:2], (1, -1, 1)
        return kernel.screen_rows(np.ascontiguousarray(self._dense), ways, self.problem.joints + 1)

    def _cut(self, reserve: float) -> bool:
        """Add the cuts that the present motion needs, and say whether there were any."""
        problem = self.problem
        cuts = self._find_cuts(problem.rest, problem.moving(self.x), reserve)
        if not len(cuts.samples):
            return False
        # A knot's cut goes to both its intervals.
        points = np.tile(cuts.samples, 2)
        intervals = np.concatenate([cuts.samples - 1, cuts.samples]) // 2
        both = Cuts.join([cuts, cuts])._replace(
            samples=np.clip(intervals, 0, problem.grid.size - 1)
        )
        problem.add_cuts(both, problem.rest[points])
        return True
