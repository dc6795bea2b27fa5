"""The rows of one curve on one grid."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..validation import Array, Indices
from .estimate import MIN_STEP, Limits
from .grid import Grid
from .rows import Cuts, Rows, across_intervals, jerk_rows, second_order

#: The kinds of a joint's own limits. A row's label is `kind * d + joint`, or 3 d plus the label of
#: its cut, or STEP_LABEL.
KINDS = ("velocity", "acceleration", "jerk")
STEP_LABEL = -1
# Rounding to nanoseconds must not bring two knots closer than MIN_STEP.
_STEP_MARGIN = 1.001
# The share of a cut's slack at rest that stays unused. It exceeds what the searches for cuts add.
_CUT_RESERVE = 4e-3


class Problem:
    """Joint limits everywhere, and cuts on efforts where they have been asked for.

    An effort is anything of the form `a σ̈ + b σ̇² + c`, such as a torque or a wrench.

    Args:
        grid: The intervals.
        derivatives: (4, points, d) q and its derivatives by σ at the grid's points.
        limits: On the joints.
        efforts: Gives efforts (n, width) from positions, velocities and accelerations (n, d).
    """

    def __init__(
        self, grid: Grid, derivatives: Array, limits: Limits, efforts: Callable[..., Array]
    ) -> None:
        self.grid, self.derivatives = grid, derivatives
        q, first, second, _ = derivatives
        self.joints = joints = q.shape[1]
        still = np.zeros_like(q)
        self.rest, self._a, self._b = efforts(
            np.concatenate([q, q, q]),
            np.concatenate([still, still, first]),
            np.concatenate([still, first, second]),
        ).reshape(3, len(q), -1)
        self._a, self._b = self._a - self.rest, self._b - self.rest

        local = derivatives[1:, grid.point_of]
        jerky = np.flatnonzero(np.isfinite(limits.jerk))
        self._jerk = np.ascontiguousarray((local / limits.jerk)[..., jerky].transpose(1, 2, 0, 3))
        speeds = (local[0] / limits.velocity) ** 2
        a, b = local[:2] / limits.acceleration
        step = np.broadcast_to(
            (_STEP_MARGIN * MIN_STEP / grid.widths[:, None, None]) ** 2, (grid.size, 3, 1)
        )
        self._a_parts, self._b_parts = [0 * speeds, 0 * step, a, -a], [speeds, step, b, -b]
        each = np.arange(joints)
        self._label_parts = [each, [STEP_LABEL], joints + each, joints + each]
        self._jerk_labels = np.tile(2 * joints + jerky, 2)
        self._fixed: Array | None = None
        self.cut_rows = Rows(np.empty((3, 0)), np.empty(0, np.intp), np.empty(0, np.intp))
        self._history: list[tuple[Cuts, Array]] = []

    def limit_everywhere(self, normals: Array, bounds: Array, labels: Indices) -> None:
        """Keep `normals @ efforts <= bounds`, which rest must keep, along the whole curve."""
        slack = bounds - self.rest @ normals.T
        self._a_parts.append((self._a @ normals.T / slack)[self.grid.point_of])
        self._b_parts.append((self._b @ normals.T / slack)[self.grid.point_of])
        self._label_parts.append(3 * self.joints + labels)
        self._fixed = None

    def dense_rows(self, x: Array) -> tuple[Array, Indices]:
        """Return the rows (n, 3 points, 3 coefficients, r) that every interval has, and labels."""
        if self._fixed is None:
            a, b = (np.concatenate(parts, axis=-1) for parts in (self._a_parts, self._b_parts))
            self._fixed = across_intervals(second_order(self.grid, a, b))
        labels = np.concatenate([*self._label_parts, self._jerk_labels])
        if not len(self._jerk_labels):
            return self._fixed, labels
        jerk = across_intervals(jerk_rows(self.grid, self._jerk, x))
        return np.concatenate([self._fixed, jerk], axis=-1), labels

    def add_cuts(self, cuts: Cuts, rests: Array) -> None:
        """Keep each cut across the interval that its `samples` names.

        Args:
            rests: (m, width) the efforts at rest where each cut was found.
        """
        face = np.round(cuts.normals @ np.cos(np.arange(cuts.normals.shape[1])), 9)
        distinct = np.unique(cuts.samples + 1j * face, return_index=True)[1]
        cuts, rests = cuts.take(distinct), rests[distinct]
        self._history.append((cuts, rests))

        points = self.grid.point_of[cuts.samples]
        a, b, c = (x[points] @ cuts.normals[:, :, None] for x in (self._a, self._b, self.rest))
        # A cut is local: a little way off, even rest may be past it and hold.
        where_found = cuts.bounds - np.sum(cuts.normals * rests, axis=1)
        least = np.maximum(where_found / 2, 1e-12)[:, None, None]
        slack = (1 - _CUT_RESERVE) * np.maximum(cuts.bounds[:, None, None] - c, least)
        rows = across_intervals(second_order(self.grid, a / slack, b / slack, cuts.samples))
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
        speed, acceleration = (np.append(v[:, :2], v[-1, 2]) for v in self.grid.at_points(x))
        return speed, acceleration

    def moving(self, x: Array) -> Array:
        """Return the efforts (points, width) in motion."""
        speed, acceleration = self.motion(x)
        return np.asarray(self.rest + self._a * acceleration[:, None] + self._b * speed[:, None])
