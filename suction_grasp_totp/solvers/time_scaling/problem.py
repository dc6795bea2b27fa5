"""The linear constraints on the time scaling of one curve, on one grid."""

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

#: Takes positions, velocities and accelerations (n, d) to efforts (n, width). An effort is anything
#: that is linear in the accelerations and quadratic in the velocities, such as a torque.
#: Along a path it has the form `a σ̈ + b σ̇² + c`.
EffortFunction = Callable[[Array, Array, Array], Array]
#: The label of the rows that keep the knots MIN_STEP apart. Rows that hold everywhere have negative
#: labels. Those of a cutting plane have its own label, offset by that of its source.
STEP_LABEL = -1
_LABELS_PER_SOURCE = 1 << 20
# Rounding to nanoseconds must not bring two knots closer than MIN_STEP.
_STEP_MARGIN = 1.001
# The fraction of a cut's slack at rest that stays unused. It exceeds what the cut searches add.
_CUT_RESERVE = 4e-3
# Rows bound a parabola, so these leave room for what a parabola misses and spare a second check.
# That is most where the reparameterization is steep, in the few milliseconds at each end.
_RESERVE = 1.5e-3
_CUBIC_ALLOWANCE = 0.06


class Cause(NamedTuple):
    """What a row stands for: a kind of limit, and the joint, link or cup that it is on."""

    kind: str
    name: str


class CutSource(NamedTuple):
    """A constraint on some efforts that is enforced by cutting planes, as they are needed.

    Attributes:
        find_cuts: Takes the efforts at the grid's points, at rest and in motion, and a reserve. It
            returns a cut for each point that fails.
        cause: Takes a cut's label to what it stands for.
    """

    efforts: EffortFunction
    find_cuts: Callable[[Array, Array, float], CuttingPlanes]
    cause: Callable[[int], Cause]


class TimeScalingProblem:
    """The constraints on σ̇² along a path. All are added before the first rows are asked for.

    Attributes:
        parameter: The curve's parameter and its derivatives by σ at the grid's points, (4, points).
        derivatives: The joints' positions and their derivatives by σ there, (4, points, d).
    """

    def __init__(self, grid: Grid, path: ReparameterizedPath) -> None:
        self.grid, self.path, count = grid, path, len(grid.points)
        parameter, derivatives = path(np.append(grid.points, grid.gauss_points))
        self.parameter, self.derivatives = parameter[:, :count], derivatives[:, :count]
        self._at_gauss_points = derivatives[:, count:]
        self._terms: dict[EffortFunction, tuple[Array, Array]] = {}
        self._sources: dict[object, CutSource] = {}
        # Where an interval's a and b are among those, if they follow one another.
        self._factors_of = np.concatenate([grid.point_of, grid.point_of + count], axis=1)
        rates = self.parameter[1, grid.point_of[:, ::2]]
        steepness = np.abs(rates[:, 1] - rates[:, 0]) / rates.max(axis=1)
        self._allowance = (1 + _RESERVE + _CUBIC_ALLOWANCE * steepness**3)[:, None, None]

        self._maps = second_order_maps(grid)
        self._causes: dict[int, Cause] = {}
        self._samples, self._labels = np.empty((grid.size, 6, 0)), np.empty(0, np.intp)
        self._jerk_labels = self._labels
        #: The number of rows on speed alone, which come first.
        self.speed_rows = 0
        steps = np.repeat(_STEP_MARGIN * MIN_STEP / grid.widths[:, None, None], 3, axis=1)
        self.limit_speeds(steps, [Cause("spacing", "")])
        self.cut_rows = LinearConstraints(
            np.empty((3, 0)), np.empty(0, np.intp), np.empty(0, np.intp)
        )
        self._history: tuple[tuple[object, CuttingPlanes, Array], ...] = ()

    def terms(self, efforts: EffortFunction) -> tuple[Array, Array]:
        """Return some efforts' c (points, width), and their a and b (2, points, width)."""
        if efforts not in self._terms:
            q, first, second, _ = self.derivatives
            still = np.zeros_like(q)
            sampled = efforts(
                np.concatenate([q, q, q]),
                np.concatenate([still, still, first]),
                np.concatenate([still, first, second]),
            ).reshape(3, len(q), -1)
            self._terms[efforts] = sampled[0], sampled[1:] - sampled[0]
        return self._terms[efforts]

    def limit_speeds(self, rates: Array, causes: Sequence[Cause]) -> None:
        """Keep `|rate σ̇| <= 1`, for `rates` (intervals, 3 points, r)."""
        samples = np.concatenate([np.zeros_like(rates), rates**2], axis=1)
        self._samples = np.concatenate([samples, self._samples], axis=2)
        self._labels = np.concatenate([self.new_labels(causes), self._labels])
        self.speed_rows += len(causes)

    def limit_efforts(self, factors: Array, c: Array | float, causes: Sequence[Cause]) -> None:
        """Keep `|a σ̈ + b σ̇² + c| <= 1`, for `factors` a and b (2, points, r) and c (points, r)."""
        both_ways = np.concatenate([factors / (1 - c), factors / (-1 - c)], axis=2)
        samples = np.concatenate(both_ways)[self._factors_of] * self._allowance
        self._samples = np.concatenate([self._samples, samples], axis=2)
        labels = self.new_labels(causes)
        self._labels = np.concatenate([self._labels, labels, labels])

    def limit_jerks(self, bounds: Array, causes: Sequence[Cause]) -> None:
        """Keep the joints' jerks within `bounds` (d,), which may be infinite."""
        jerky = np.flatnonzero(np.isfinite(bounds))
        if len(jerky):
            third_to_first = self._at_gauss_points[:0:-1]
            relative = third_to_first[..., jerky] / ((1 - _RESERVE) * bounds[jerky])
            relative = relative.transpose(1, 0, 2).reshape(self.grid.size, 3, 3, -1)
            self._jerk = JerkRows(self.grid, relative)
            self._jerk_labels = np.tile(self.new_labels(causes)[jerky], 2)

    def add_cut_source(self, key: object, source: CutSource) -> None:
        """Have the solver ask `source` for cuts. `add_cuts` names it by the `key`."""
        self._sources[key] = source

    def causes(self, labels: Indices) -> list[Cause]:
        """Return what the rows with some labels stand for."""
        known, sources = dict(self._causes), list(self._sources.values())
        for label in set(labels.tolist()) - known.keys():
            source, own = divmod(label, _LABELS_PER_SOURCE)
            known[label] = sources[source].cause(own)
        return [known[label] for label in labels.tolist()]

    def new_labels(self, causes: Sequence[Cause]) -> Indices:
        """Return a new label for each cause."""
        labels = STEP_LABEL - len(self._causes) - np.arange(len(causes))
        self._causes.update(zip(labels.tolist(), causes, strict=True))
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

    def separate(self, x: Array, reserve: float) -> bool:
        """Add the cuts that the timing `x` breaks, and return whether there were any."""
        count = len(self._history)
        for key, source in self._sources.items():
            rest, (a, b) = self.terms(source.efforts)
            speed, acceleration = self.motion(x)
            moving = rest + a * acceleration[:, None] + b * speed[:, None]
            if not len((cuts := source.find_cuts(rest, moving, reserve)).samples):
                continue
            # A knot's cut goes to both its intervals.
            before = np.maximum(cuts.samples - 1, 0) // 2
            after = np.minimum(cuts.samples // 2, self.grid.size - 1)
            both = cuts.take(np.append(np.arange(len(before)), np.flatnonzero(before != after)))
            intervals = np.concatenate([before, after[before != after]])
            self.add_cuts(key, both._replace(samples=intervals), rest[both.samples])
        return len(self._history) > count

    def add_cuts(self, key: object, cuts: CuttingPlanes, rests: Array) -> None:
        """Keep each of a source's m cuts across the interval that its `samples` names.

        Args:
            rests: The efforts at rest (m, width) where each cut was found.
        """
        distinct = _distinct(cuts)
        cuts, rests = cuts.take(distinct), rests[distinct]
        self._history += ((key, cuts, rests),)

        rest, factors = self.terms(self._sources[key].efforts)
        normals = cuts.normals[:, :, None]
        factors = factors.reshape(-1, normals.shape[1])[self._factors_of[cuts.samples]] @ normals
        c = rest[self.grid.point_of[cuts.samples]] @ normals
        labels = cuts.labels + _LABELS_PER_SOURCE * list(self._sources).index(key)
        # A cut is local: a little way off, even rest may be past it and hold.
        least = np.maximum(cuts.slack(rests) / 2, 1e-12)[:, None, None]
        slack = (1 - _CUT_RESERVE) * np.maximum(cuts.bounds[:, None, None] - c, least)
        scales = self._allowance[cuts.samples] / np.concatenate([slack, slack], axis=1)
        rows = self._maps[cuts.samples] @ (scales * factors)
        new = LinearConstraints(
            rows.reshape(-1, 3).T, np.repeat(cuts.samples, 3), np.repeat(labels, 3)
        )
        self.cut_rows = LinearConstraints.join([self.cut_rows, new])

    def inherit_cuts(self, coarse: TimeScalingProblem) -> None:
        """Take over the cuts of the same curve on a grid whose intervals are whole or halved."""
        first = np.searchsorted(self.grid.knots, coarse.grid.knots)
        for key, cuts, rests in coarse._history:
            # Each old interval's first and last part, which are the same if it is whole.
            halves = [cuts._replace(samples=first[cuts.samples + k] - k) for k in (0, 1)]
            self.add_cuts(key, CuttingPlanes.join(halves), np.concatenate([rests, rests]))

    def motion(self, x: Array) -> tuple[Array, Array]:
        """Return σ̇² and σ̈ at the grid's points."""
        speed, acceleration = self.grid.speed_rows.times(x).reshape(-1, 2).T
        return speed, acceleration


def _distinct(cuts: CuttingPlanes) -> Indices:
    """Return one of each set of cuts that have the same sample and the same normal."""
    # A sum under irregular weights stands for a normal, as sorting whole rows would be slow.
    faces = np.round(cuts.normals @ np.cos(np.arange(cuts.normals.shape[1])), 9)
    order = np.lexsort((faces, cuts.samples))
    is_new = (np.diff(cuts.samples[order]) != 0) | (np.diff(faces[order]) != 0)
    return order[np.append(True, is_new)]
