"""The rows of one curve on one grid."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...path.knots import MIN_STEP
from ...validation import Array, Indices
from .grid import Grid
from .linear_constraints import CuttingPlanes, JerkRows, LinearConstraints, second_order_maps
from .reparameterized_path import ReparameterizedPath

#: The label of the rows that keep the knots MIN_STEP apart. The problem's own rows have negative
#: labels, and a cut's rows have the cut's.
STEP_LABEL = -1
# Rounding to nanoseconds must not bring two knots closer than MIN_STEP.
_STEP_MARGIN = 1.001
# The share of a cut's slack at rest that stays unused. It exceeds what the searches for cuts add.
_CUT_RESERVE = 4e-3
# Rows bound a parabola, so these leave room for what a parabola misses and spare a second check.
# That is most where the warp is steep, in the few milliseconds at each end.
_RESERVE = 1.5e-3
_CUBIC_ALLOWANCE = 0.06


class Cause(NamedTuple):
    """What a row stands for: a kind of limit, and the joint, link or cup that it is on."""

    kind: str
    name: str


class TimeScalingProblem:
    """Limits everywhere, and cuts on efforts where they have been asked for.

    An effort is anything of the form `a σ̈ + b σ̇² + c`, such as a torque or a wrench. All limits
    are added before the first rows are asked for.

    Args:
        grid: The intervals.
        course: The joints' positions along σ.
        efforts: Gives efforts (n, width) from positions, velocities and accelerations (n, d).

    Attributes:
        parameter: (4, points) the curve's parameter and its derivatives by σ, at the grid's points.
        derivatives: (4, points, d) q and its derivatives by σ there.
        rest: (points, width) the efforts at rest there, and `factors` (2, points, width) a and b.
        causes: By the labels of the problem's own rows.
    """

    def __init__(
        self, grid: Grid, path: ReparameterizedPath, efforts: Callable[[Array, Array, Array], Array]
    ) -> None:
        self.grid, self.path, count = grid, path, len(grid.points)
        parameter, derivatives = path(np.append(grid.points, grid.gauss_points))
        self.parameter, self.derivatives = parameter[:, :count], derivatives[:, :count]
        self._at_gauss_points = derivatives[:, count:]
        q, first, second, _ = self.derivatives

        still = np.zeros_like(q)
        sampled = efforts(
            np.concatenate([q, q, q]),
            np.concatenate([still, still, first]),
            np.concatenate([still, first, second]),
        ).reshape(3, count, -1)
        self.rest, self.factors = sampled[0], sampled[1:] - sampled[0]
        # Where an interval's a and b are among those, if they follow one another.
        self._factors_of = np.concatenate([grid.point_of, grid.point_of + count], axis=1)
        rates = self.parameter[1, grid.point_of[:, ::2]]
        steepness = np.abs(rates[:, 1] - rates[:, 0]) / rates.max(axis=1)
        self._allowance = (1 + _RESERVE + _CUBIC_ALLOWANCE * steepness**3)[:, None, None]

        self._maps = second_order_maps(grid)
        self.causes: dict[int, Cause] = {}
        self._samples, self._labels = np.empty((grid.size, 6, 0)), np.empty(0, np.intp)
        self._jerk_labels = self._labels
        #: The number of rows on speed alone, which come first.
        self.speed_rows = 0
        steps = np.repeat(_STEP_MARGIN * MIN_STEP / grid.widths[:, None, None], 3, axis=1)
        self.limit_speeds(steps, [Cause("spacing", "")])
        self.cut_rows = LinearConstraints(
            np.empty((3, 0)), np.empty(0, np.intp), np.empty(0, np.intp)
        )
        self._history: list[tuple[CuttingPlanes, Array]] = []

    def limit_speeds(self, rates: Array, causes: Sequence[Cause]) -> None:
        """Keep `|rate σ̇| <= 1`, for `rates` (intervals, 3 points, r)."""
        samples = np.concatenate([np.zeros_like(rates), rates**2], axis=1)
        self._samples = np.concatenate([samples, self._samples], axis=2)
        self._labels = np.concatenate([self._new_labels(causes), self._labels])
        self.speed_rows += len(causes)

    def limit_efforts(self, factors: Array, c: Array | float, causes: Sequence[Cause]) -> None:
        """Keep `|a σ̈ + b σ̇² + c| <= 1`, for `factors` a and b (2, points, r) and c (points, r)."""
        both_ways = np.concatenate([factors / (1 - c), factors / (-1 - c)], axis=2)
        samples = np.concatenate(both_ways)[self._factors_of] * self._allowance
        self._samples = np.concatenate([self._samples, samples], axis=2)
        labels = self._new_labels(causes)
        self._labels = np.concatenate([self._labels, labels, labels])

    def limit_jerks(self, bounds: Array, causes: Sequence[Cause]) -> None:
        """Keep the joints' jerks within `bounds` (d,), which may be infinite."""
        jerky = np.flatnonzero(np.isfinite(bounds))
        if len(jerky):
            third_to_first = self._at_gauss_points[:0:-1]
            shares = third_to_first[..., jerky] / ((1 - _RESERVE) * bounds[jerky])
            shares = shares.transpose(1, 0, 2).reshape(self.grid.size, 3, 3, -1)
            self._jerk = JerkRows(self.grid, shares)
            self._jerk_labels = np.tile(self._new_labels(causes)[jerky], 2)

    def _new_labels(self, causes: Sequence[Cause]) -> Indices:
        labels = STEP_LABEL - len(self.causes) - np.arange(len(causes))
        self.causes.update(zip(labels.tolist(), causes, strict=True))
        return labels

    @cached_property
    def _fixed(self) -> Array:
        rows = (self._maps @ self._samples).reshape(self.grid.size, 3, 3, -1)
        del self._samples, self._at_gauss_points  # no limit can be added from now on
        return rows

    def dense_rows(self, x: Array) -> tuple[Array, Indices]:
        """Return the rows (n, 3, 3 coefficients, r) that every interval has, and their labels."""
        if not len(self._jerk_labels):
            return self._fixed, self._labels
        rows = np.concatenate([self._fixed, self._jerk.at(x)], axis=-1)
        return rows, np.concatenate([self._labels, self._jerk_labels])

    def add_cuts(self, cuts: CuttingPlanes, rests: Array) -> None:
        """Keep each cut across the interval that its `samples` names.

        Args:
            rests: (m, width) the efforts at rest where each cut was found.
        """
        distinct = _distinct(cuts)
        cuts, rests = cuts.take(distinct), rests[distinct]
        self._history.append((cuts, rests))

        normals = cuts.normals[:, :, None]
        factors = (
            self.factors.reshape(-1, normals.shape[1])[self._factors_of[cuts.samples]] @ normals
        )
        c = self.rest[self.grid.point_of[cuts.samples]] @ normals
        # A cut is local: a little way off, even rest may be past it and hold.
        least = np.maximum(cuts.slack(rests) / 2, 1e-12)[:, None, None]
        slack = (1 - _CUT_RESERVE) * np.maximum(cuts.bounds[:, None, None] - c, least)
        scales = self._allowance[cuts.samples] / np.concatenate([slack, slack], axis=1)
        rows = self._maps[cuts.samples] @ (scales * factors)
        new = LinearConstraints(
            rows.reshape(-1, 3).T, np.repeat(cuts.samples, 3), np.repeat(cuts.labels, 3)
        )
        self.cut_rows = LinearConstraints.join([self.cut_rows, new])

    def inherit_cuts(self, coarse: TimeScalingProblem) -> None:
        """Take over the cuts of the same curve on a grid whose intervals are whole or halved."""
        first = np.searchsorted(self.grid.knots, coarse.grid.knots)
        for cuts, rests in coarse._history:
            # Each old interval's first and last part, which are the same if it is whole.
            halves = [cuts._replace(samples=first[cuts.samples + k] - k) for k in (0, 1)]
            self.add_cuts(CuttingPlanes.join(halves), np.concatenate([rests, rests]))

    def motion(self, x: Array) -> tuple[Array, Array]:
        """Return σ̇² and σ̈ at the grid's points."""
        speed, acceleration = self.grid.speed_rows.times(x).reshape(-1, 2).T
        return speed, acceleration

    def moving(self, x: Array) -> Array:
        """Return the efforts (points, width) in motion."""
        (speed, acceleration), (a, b) = self.motion(x), self.factors
        return np.asarray(self.rest + a * acceleration[:, None] + b * speed[:, None])


def _distinct(cuts: CuttingPlanes) -> Indices:
    """Return one of each set of cuts that have the same sample and the same normal."""
    # A sum under irregular weights stands for a normal, as sorting whole rows would be slow.
    faces = np.round(cuts.normals @ np.cos(np.arange(cuts.normals.shape[1])), 9)
    order = np.lexsort((faces, cuts.samples))
    is_new = (np.diff(cuts.samples[order]) != 0) | (np.diff(faces[order]) != 0)
    return order[np.append(True, is_new)]
