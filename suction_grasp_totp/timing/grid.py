"""x(σ) = σ̇², a quadratic B-spline, and the times that it implies."""

from __future__ import annotations

import numpy as np

from ..validation import Array

# Positions are exact at the knots, so an error in a segment's time shows in its jerk. Twelve
# Gauss points keep that error at rounding.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2
_BERNSTEIN = np.array([(1 - _NODES) ** 2, 2 * _NODES * (1 - _NODES), _NODES**2])
# From an interval's Bézier points to x and its derivatives at its start, middle and end.
_VALUE = np.array([[1, 0, 0], [0.25, 0.5, 0.25], [0, 0, 1]])
_SLOPE = np.array([[-2.0, 2, 0], [-1, 0, 1], [0, -2, 2]])
_BEND = np.array([[2.0, -4, 2]] * 3)


class Grid:
    """The n intervals between `knots` (n + 1,). Interval i depends on coefficients i to i + 2.

    Attributes:
        points: (2 n + 1,) the knots and the middles between them.
        point_of: (n, 3) each interval's start, middle and end among `points`.
        value: (n, 3 points, 3 coefficients) gives x there; `slope` gives x′ and `bend` x″.
    """

    def __init__(self, knots: Array) -> None:
        self.knots = knots
        self.widths = widths = np.diff(knots)
        self.size = size = len(widths)
        self.points = np.empty(2 * size + 1)
        self.points[::2], self.points[1::2] = knots, knots[:-1] + widths / 2
        self.point_of = 2 * np.arange(size)[:, None] + np.arange(3)
        self.coefficient_of = np.arange(size)[:, None] + np.arange(3)

        padded = np.concatenate([[0.0], widths, [0.0]])
        share = padded[1:] / (padded[1:] + padded[:-1])
        self._bezier = bezier = np.zeros((size, 3, 3))
        bezier[:, 0, 0], bezier[:, 0, 1], bezier[:, 1, 1] = share[:-1], 1 - share[:-1], 1.0
        bezier[:, 2, 1], bezier[:, 2, 2] = share[1:], 1 - share[1:]
        self.value = _VALUE @ bezier
        self.slope = _SLOPE @ bezier / widths[:, None, None]
        self.bend = _BEND @ bezier / widths[:, None, None] ** 2

    @property
    def centers(self) -> Array:
        """(n + 2,) where each coefficient acts: sampling a function here approximates it."""
        return np.concatenate([self.knots[:1], self.points[1::2], self.knots[-1:]])

    def at_points(self, x: Array) -> tuple[Array, Array]:
        """Return σ̇² and σ̈, each (n, 3 points), for coefficients `x` (n + 2,)."""
        local = x[self.coefficient_of][:, :, None]
        return (self.value @ local)[..., 0], (self.slope @ local)[..., 0] / 2

    def durations(self, x: Array) -> Array:
        """Return the time (n,) that each interval takes [s]."""
        bezier = (self._bezier @ x[self.coefficient_of][:, :, None])[..., 0]
        return np.asarray(self.widths * ((1 / np.sqrt(bezier @ _BERNSTEIN)) @ _WEIGHTS))
