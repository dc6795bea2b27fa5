"""The rows of one curve on one grid."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..validation import Array, Indices
from .estimate import MIN_STEP, Limits
from .grid import Grid
from .rows import Cuts, JerkRows, Rows, second_order_maps
from .warp import Warp, chain

#: The kinds of a joint's own limits. A row's label is `kind * d + joint`, or 3 d plus the label of
#: its cut, or STEP_LABEL.
KINDS = ("velocity", "acceleration", "jerk")
STEP_LABEL = -1
# Rounding to nanoseconds must not bring two knots closer than MIN_STEP.
_STEP_MARGIN = 1.001
# The share of a cut's slack at rest that stays unused. It exceeds what the searches for cuts add.
_CUT_RESERVE = 4e-3
# Rows bound a parabola, so these leave room for what a parabola misses and spare a second check.
# That is most where the warp is steep, in the few milliseconds at each end.
_RESERVE = 1.5e-3
_CUBIC_ALLOWANCE = 0.06


class Problem:
    """Joint limits everywhere, and cuts on efforts where they have been asked for.

    An effort is anything of the form `a σ̈ + b σ̇² + c`, such as a torque or a wrench.

    Args:
        grid: The intervals.
        warp: From σ to the curve's parameter.
        curve: Gives q and its three derivatives (4, n, d) at parameters (n,).
        limits: On the joints.
        efforts: Gives efforts (n, width) from positions, velocities and accelerations (n, d).

    Attributes:
        parameter: (4, points) the curve's parameter and its derivatives by σ, at the grid's points.
        derivatives: (4, points, d) q and its derivatives by σ there.
        rest: (points, width) the efforts at rest there.
    """

    def __init__(
        self,
        grid: Grid,
        warp: Warp,
        curve: Callable[[Array], Array],
        limits: Limits,
        efforts: Callable[[Array, Array, Array], Array],
    ) -> None:
        self.grid, count = grid, len(grid.points)
        jerky = np.flatnonzero(np.isfinite(limits.jerk))
        parameter = warp(np.append(grid.points, grid.gauss_points) if len(jerky) else grid.points)
        derivatives = chain(curve(parameter[0]), parameter)
        self.parameter, self.derivatives = parameter[:, :count], derivatives[:, :count]
        q, first, second, _ = self.derivatives
        self.joints = joints = q.shape[1]

        still = np.zeros_like(q)
        sampled = efforts(
            np.concatenate([q, q, q]),
            np.concatenate([still, still, first]),
            np.concatenate([still, first, second]),
        ).reshape(3, count, -1)
        #: (2, points, width) the efforts' a and b.
        self.rest, self._factors = sampled[0], sampled[1:] - sampled[0]
        # Where an interval's a and b are among those, if they follow one another.
        self._factors_of = np.concatenate([grid.point_of, grid.point_of + count], axis=1)
        rates = self.parameter[1, grid.point_of[:, ::2]]
        steepness = np.abs(rates[:, 1] - rates[:, 0]) / rates.max(axis=1)
        self._allowance = (1 + _RESERVE + _CUBIC_ALLOWANCE * steepness**3)[:, None, None]

        self._maps = second_order_maps(grid)
        self._samples = np.zeros((grid.size, 6, joints + 1))
        self._samples[:, 3:, :-1] = (first / limits.velocity)[grid.point_of] ** 2
        self._samples[:, 3:, -1] = (_STEP_MARGIN * MIN_STEP / grid.widths[:, None]) ** 2
        self._labels = np.append(np.arange(joints), STEP_LABEL)
        self._limit(np.array([first, second]) / limits.acceleration, joints)
        self._jerk_labels = np.tile(2 * joints + jerky, 2)
        if len(jerky):
            shares = derivatives[:0:-1, count:, jerky] / ((1 - _RESERVE) * limits.jerk[jerky])
            self._jerk = JerkRows(grid, shares.transpose(1, 0, 2).reshape(grid.size, 3, 3, -1))
        self.cut_rows = Rows(np.empty((3, 0)), np.empty(0, np.intp), np.empty(0, np.intp))
        self._history: list[tuple[Cuts, Array]] = []

    def limit_efforts(self, bounds: Array) -> None:
        """Keep the first efforts within ± `bounds` everywhere, as they must be at rest."""
        factors, rest = self._factors[..., : len(bounds)], self.rest[:, : len(bounds)]
        self._limit(factors / bounds, 3 * self.joints, rest / bounds)

    def _limit(self, factors: Array, first_label: int, c: Array | float = 0.0) -> None:
        """Keep `|a σ̈ + b σ̇² + c| <= 1`, for `factors` a and b (2, points, r) and c (points, r)."""
        both_ways = np.concatenate([factors / (1 - c), factors / (-1 - c)], axis=2)
        samples = both_ways.reshape(-1, both_ways.shape[2])[self._factors_of] * self._allowance
        self._samples = np.concatenate([self._samples, samples], axis=2)
        labels = np.arange(first_label, first_label + factors.shape[2])
        self._labels = np.concatenate([self._labels, labels, labels])

    @cached_property
    def _fixed(self) -> Array:
        rows = (self._maps @ self._samples).reshape(self.grid.size, 3, 3, -1)
        del self._samples  # no limit can be added from now on
        return rows

    def dense_rows(self, x: Array) -> tuple[Array, Indices]:
        """Return the rows (n, 3, 3 coefficients, r) that every interval has, and their labels."""
        if not len(self._jerk_labels):
            return self._fixed, self._labels
        rows = np.concatenate([self._fixed, self._jerk.at(x)], axis=-1)
        return rows, np.concatenate([self._labels, self._jerk_labels])

    def add_cuts(self, cuts: Cuts, rests: Array) -> None:
        """Keep each cut across the interval that its `samples` names.

        Args:
            rests: (m, width) the efforts at rest where each cut was found.
        """
        # Equal normals have equal sums under any weights, and as one complex number a pair sorts.
        face = np.round(cuts.normals @ np.cos(np.arange(cuts.normals.shape[1])), 9)
        distinct = np.unique(cuts.samples + 1j * face, return_index=True)[1]
        cuts, rests = cuts.take(distinct), rests[distinct]
        self._history.append((cuts, rests))

        normals = cuts.normals[:, :, None]
        factors = (
            self._factors.reshape(-1, normals.shape[1])[self._factors_of[cuts.samples]] @ normals
        )
        c = self.rest[self.grid.point_of[cuts.samples]] @ normals
        # A cut is local: a little way off, even rest may be past it and hold.
        least = np.maximum(cuts.slack(rests) / 2, 1e-12)[:, None, None]
        slack = (1 - _CUT_RESERVE) * np.maximum(cuts.bounds[:, None, None] - c, least)
        scales = self._allowance[cuts.samples] / np.concatenate([slack, slack], axis=1)
        rows = self._maps[cuts.samples] @ (scales * factors)
        labels = 3 * self.joints + cuts.labels
        new = Rows(rows.reshape(-1, 3).T, np.repeat(cuts.samples, 3), np.repeat(labels, 3))
        self.cut_rows = Rows.join([self.cut_rows, new])

    def inherit_cuts(self, coarse: Problem) -> None:
        """Take over the cuts of the same curve on a grid whose intervals are whole or halved."""
        first = np.searchsorted(self.grid.knots, coarse.grid.knots)
        for cuts, rests in coarse._history:
            halves = [cuts._replace(samples=first[cuts.samples + k] - k) for k in (0, 1)]
            self.add_cuts(Cuts.join(halves), np.concatenate([rests, rests]))

    def motion(self, x: Array) -> tuple[Array, Array]:
        """Return σ̇² and σ̈ at the grid's points."""
        speed, acceleration = self.grid.speed_rows.times(x).reshape(-1, 2).T
        return speed, acceleration

    def moving(self, x: Array) -> Array:
        """Return the efforts (points, width) in motion."""
        (speed, acceleration), (a, b) = self.motion(x), self._factors
        return np.asarray(self.rest + a * acceleration[:, None] + b * speed[:, None])
