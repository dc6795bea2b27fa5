"""The squared path speed x(σ) = σ̇² as a quadratic B-spline, and the durations that it implies."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate

import numpy as np

from ...kernel import BandedRows
from ...validation import Array, Indices

# Positions are exact at the knots, so an error in a segment's time shows in its jerk. Twelve
# Gauss points keep that error at rounding.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2
#: The fractions of an interval at which the constraints are evaluated.
ENDS_AND_MIDDLE = np.array([0.0, 0.5, 1.0])
SIMPSON = np.array([1, 4, 1]) / 6
GAUSS_POINTS = 0.5 + np.sqrt(0.15) * np.array([-1.0, 0.0, 1.0])


def bernstein(at: Array) -> Array:
    """Return the quadratic Bernstein basis and two derivatives, (3, n, 3), at fractions (n,)."""
    ones = np.ones_like(at)
    value = [(1 - at) ** 2, 2 * at * (1 - at), at**2]
    slope = [2 * at - 2, 2 - 4 * at, 2 * at]
    return np.array([value, slope, [2 * ones, -4 * ones, 2 * ones]]).transpose(0, 2, 1)


_AT_NODES = bernstein(_NODES)[0].T
_AT_POINTS, _AT_GAUSS_POINTS = bernstein(ENDS_AND_MIDDLE), bernstein(GAUSS_POINTS)


class Grid:
    """A grid of n intervals in σ between `knots` (n + 1,).

    On interval i, x depends on the B-spline coefficients i to i + 2.

    Attributes:
        points: The knots and the midpoints between them, (2 n + 1,).
        point_of: The indices (n, 3) in `points` of each interval's start, middle and end.
        value, slope: The matrices (n, 3 points, 3 coefficients) that give x and x′ at those points.
        gauss_points: The σ (n, 3) of each interval's Gauss points.
        gauss_basis: The matrices (n, 3 points, 3 coefficients, 3) that give x, x′ and x″ there.
    """

    def __init__(self, knots: Array) -> None:
        self.knots = knots
        self.widths = widths = np.diff(knots)
        self.size = size = len(widths)
        self.points = np.empty(2 * size + 1)
        self.points[::2], self.points[1::2] = knots, knots[:-1] + widths / 2
        self.point_of = 2 * np.arange(size)[:, None] + np.arange(3)
        self.coefficient_of = np.arange(size)[:, None] + np.arange(3)

        # These matrices turn coefficients into Bézier points. The Bézier point at a knot is the
        # mean of the two coefficients beside it, each weighted by the width on the other side.
        padded = np.concatenate([[0.0], widths, [0.0]])
        blend = padded[1:] / (padded[1:] + padded[:-1])
        self._bezier = bezier = np.zeros((size, 3, 3))
        bezier[:, 0, 0], bezier[:, 0, 1], bezier[:, 1, 1] = blend[:-1], 1 - blend[:-1], 1.0
        bezier[:, 2, 1], bezier[:, 2, 2] = blend[1:], 1 - blend[1:]
        per_width = widths[:, None, None] ** -np.arange(3.0)[:, None, None, None]
        self.value, self.slope = _AT_POINTS[:2, None] @ bezier * per_width[:2]
        self.gauss_points = knots[:-1, None] + widths[:, None] * GAUSS_POINTS
        self.gauss_basis = (_AT_GAUSS_POINTS[:, None] @ bezier * per_width).transpose(1, 2, 3, 0)

    @cached_property
    def centers(self) -> Array:
        """The Greville abscissae (n + 2,). Samples here approximate a function's coefficients."""
        return np.concatenate([self.knots[:1], self.points[1::2], self.knots[-1:]])

    @cached_property
    def speed_rows(self) -> BandedRows:
        """The matrix that maps the coefficients to σ̇² and σ̈, alternating, at each of `points`."""
        intervals = np.minimum(np.arange(len(self.points)) // 2, self.size - 1)
        within = np.arange(len(self.points)) - 2 * intervals
        values = np.concatenate([self.value, self.slope / 2], axis=2)[intervals, within]
        return BandedRows.solid(values.reshape(-1, 3), intervals.repeat(2))

    def speeds(self, x: Array) -> Array:
        """Return σ̇² (n, 3) at each interval's start, middle and end, for coefficients (n + 2,)."""
        return np.asarray(self.value @ x[self.coefficient_of][:, :, None])[..., 0]

    def durations(self, x: Array) -> Array:
        """Return the time (n,) that each interval takes [s]."""
        bezier = (self._bezier @ x[self.coefficient_of][:, :, None])[..., 0]
        return np.asarray(self.widths * ((1 / np.sqrt(bezier @ _AT_NODES)) @ _WEIGHTS))


def coefficient_starts(grids: Sequence[Grid]) -> Indices:
    """Return each grid's offset in the concatenated coefficients, followed by the total count."""
    return np.array([0, *accumulate(grid.size + 2 for grid in grids)])


def first_coefficients(grids: Sequence[Grid]) -> Indices:
    """Return the index of each interval's first coefficient in the concatenated coefficients."""
    starts = coefficient_starts(grids)
    return np.concatenate([at + np.arange(g.size) for g, at in zip(grids, starts, strict=False)])
