"""Limits on a spline, each linearised anew at every step of the search."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...kernel import BandedRows
from ...path.knots import MIN_STEP
from ...validation import Array
from .spline import Feature, TimedSpline, only

#: A level may end this far above 1.
ALLOWED_VIOLATION = 0.012
# The time scaling needs room to shorten a step [s].
_SHORTEST_STEP = 1.15 * MIN_STEP
# The controller's interpolation must not cross a position limit that the curve runs along, so the
# curve keeps this share of the tolerance away. Near the ends, this share of its way from them.
_INSET, _INSET_PER_TRAVEL = 0.01, 1e-3
_EPSILON = 1e-6


class Linearized:
    """m limits `levels <= 1`, and their slopes by the spline's unknowns."""

    #: How far a level may pass 1, if a unit of it is worth the time of one interval.
    compliance = 0.0

    def __init__(self, values: Array, jacobian: BandedRows) -> None:
        self.values, self.jacobian = values, jacobian

    def jacobian_times(self, step: Array) -> Array:
        """Return what a step of the unknowns does to the levels."""
        return self.jacobian.times(step)

    def add_rhs(self, sums: Array, rhs: Array) -> None:
        """Add what a push (m,) on the levels does to the unknowns."""
        self.jacobian.add_to(sums, rhs)

    def add_curvature(self, band: Array, weights: Array, duals: Array) -> None:
        """Add to the Newton matrix each level's `stiffness` (m,), and its own bend at its price."""
        self.jacobian.add_products_to(band, weights)


#: Each call on splines of one size gives the same number of levels.
SplineLimit = Callable[[TimedSpline], Linearized]


class _TwoSided(Linearized):
    """Values that stay between -1 and 1: the levels are the values and then their opposites."""

    def __init__(self, values: Array, jacobian: BandedRows) -> None:
        super().__init__(np.concatenate([values, -values]), jacobian)
        self._half = len(values)

    def jacobian_times(self, step: Array) -> Array:
        product = super().jacobian_times(step)
        return np.concatenate([product, -product])

    def add_rhs(self, sums: Array, rhs: Array) -> None:
        super().add_rhs(sums, rhs[: self._half] - rhs[self._half :])

    def add_curvature(self, band: Array, weights: Array, duals: Array) -> None:
        super().add_curvature(band, weights[: self._half] + weights[self._half :], duals)


def joint_rates(limits: Array, count: int) -> SplineLimit:
    """Keep `count` intervals within the velocity, acceleration and jerk `limits` (3, d)."""
    bounded = np.isfinite(limits).any(axis=1)
    rates = np.array([Feature.VELOCITY_BOUND, Feature.ACCELERATION, Feature.JERK])[bounded]
    intervals, mixes = np.repeat(np.arange(count), len(rates)), only(np.tile(rates, count))
    scales = np.tile(1 / limits[bounded], (count, 1))
    # The ends fix the first and the last velocity and the first acceleration.
    scales[[0, 1, -len(rates)]] = 0.0

    def linearized(spline: TimedSpline) -> Linearized:
        jacobian = spline.point_rows(intervals, mixes)
        jacobian.values[:] *= scales[:, :, None]
        return _TwoSided(spline.features[:, rates].ravel() * scales.ravel(), jacobian)

    return linearized


def rates_of(
    values: Callable[[Array, Array, Array], Array], start: TimedSpline, share: float
) -> SplineLimit | None:
    """Keep what jerk adds to some values' rates of change within a share of the peak on `start`.

    `values` gives (n, k) from states (n, d), and is linear in the accelerations. None if they do
    not change.
    """
    count, joints = start.count, start.joints
    positions = start.features[:, Feature.START].repeat(1 + joints, axis=0)
    accelerations = np.tile(np.eye(1 + joints, joints, -1), (count, 1))  # none, then each joint's
    sampled = values(positions, 0 * positions, accelerations).reshape(count, 1 + joints, -1)
    by_jerk = (sampled[:, 1:] - sampled[:, :1]).transpose(0, 2, 1)
    peak = np.abs(by_jerk @ start.features[:, Feature.JERK, :, None]).max()
    if not peak > 0:
        return None
    directions = np.ascontiguousarray(by_jerk / (share * peak))
    intervals, mixes = np.arange(count), only(np.full(count, Feature.JERK))

    def linearized(spline: TimedSpline) -> Linearized:
        rates = directions @ spline.features[:, Feature.JERK, :, None]
        return _TwoSided(
            rates.ravel(), spline.along((spline.point_rows(intervals, mixes), directions))
        )

    return linearized


def speeds_of(velocities: Callable[[Array, Array], Array], bound: float) -> SplineLimit:
    """Keep a speed within a bound at each knot. `velocities` gives (n, 3) from two of (n, d)."""

    def linearized(spline: TimedSpline) -> Linearized:
        count, joints, knots = spline.count, spline.joints, np.arange(spline.count)
        kinds = [Feature.START, Feature.VELOCITY]
        # Each knot's state as it is, and then with each of its 2 d numbers nudged.
        perturbations = _EPSILON * np.eye(1 + 2 * joints, 2 * joints, -1).reshape(-1, 2, joints)
        states = (spline.features[:, None, kinds] + perturbations).reshape(-1, 2, joints)
        squares = (velocities(states[:, 0], states[:, 1]) ** 2).sum(axis=1).reshape(count, -1)
        gradients = (squares[:, 1:] - squares[:, :1]).reshape(count, 2, 1, joints) / _EPSILON
        terms = (
            (spline.point_rows(knots, only(np.full(count, kind))), gradients[:, index] / bound**2)
            for index, kind in enumerate(kinds)
        )
        return Linearized(squares[:, 0] / bound**2, spline.along(*terms))

    return linearized


def least_steps(spline: TimedSpline) -> Linearized:
    """Keep every step at LEAST_STEP or longer."""
    ratios, columns = spline.steps / _SHORTEST_STEP, np.arange(spline.size)[spline.step_columns]
    return Linearized(2 - ratios, BandedRows.solid(-ratios[:, None], columns))


def joint_ranges(bounds: Array, start: TimedSpline, tolerance: float) -> SplineLimit | None:
    """Keep the positions within `bounds` (2, d). None if `start` comes near none of them.

    A cubic stays between its Bézier points, and a knot lies between the handles on its two sides.
    """
    handles = slice(Feature.EARLY_HANDLE, Feature.LATE_HANDLE + 1)
    points, signs = start.features[:, handles], np.array([-1.0, 1.0])
    # A curve moves across the tube at most; the handles at rest, at each end, cannot move at all.
    near = signs[:, None, None, None] * (points - bounds[:, None, None]) > -3 * tolerance
    near[:, [0, -1]] = False
    if not near.any():
        return None
    side, interval, handle, joint = np.nonzero(near)
    ends = start.controls[[0, -1], None]
    travel = np.linalg.norm(points[interval, handle] - ends, axis=2).min(axis=0)
    inset = np.minimum(_INSET * tolerance, (bounds[1] - bounds[0])[joint] / 4)
    inset = np.maximum(np.minimum(inset, _INSET_PER_TRAVEL * travel), 1e-12)
    # A level that is over by EXCESS has half of the inset left.
    edge = bounds[side, joint] - signs[side] * inset
    scale = signs[side] * 2 * ALLOWED_VIOLATION / inset
    mixes = only(handles.start + handle)
    directions = (scale[:, None] * np.eye(start.joints)[joint])[:, None]

    def linearized(spline: TimedSpline) -> Linearized:
        positions = spline.features[:, handles][interval, handle, joint]
        jacobian = spline.along((spline.point_rows(interval, mixes), directions))
        return Linearized(1 + scale * (positions - edge), jacobian)

    return linearized
