"""Constraints on a spline, which the search linearizes again at every iteration."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...kernel import BandedRows
from ...path.knots import MIN_STEP
from ...validation import Array, Indices
from .spline import Feature, TimedSpline, only

#: A constraint value may end this far above 1.
ALLOWED_VIOLATION = 0.012
# Intervals last at least this long [s], which leaves the time scaling room to shorten them.
_SHORTEST_STEP = 1.15 * MIN_STEP
# The controller's interpolation must not cross a position limit that the curve runs along. So the
# curve stays inside the limit by the first fraction of the tolerance or, near its ends, by the
# second fraction of its distance from the end.
_INSET, _INSET_PER_TRAVEL = 0.01, 1e-3
_EPSILON = 1e-6


class Linearized:
    """A set of m constraints `values <= 1`, with their Jacobian by the spline's unknowns.

    A set whose members change between iterations has rising `keys` (m,) that identify them.
    """

    #: The violation allowed for each unit of the dual variable, with the dual measured in mean
    #: interval durations. A hard constraint has zero.
    compliance = 0.0

    def __init__(self, values: Array, jacobian: BandedRows, keys: Indices | None = None) -> None:
        self.values, self.jacobian, self.keys = values, jacobian, keys

    def jacobian_times(self, step: Array) -> Array:
        """Return the change of the values (m,) for a `step` of the unknowns."""
        return self.jacobian.times(step)

    def add_rhs(self, sums: Array, rhs: Array) -> None:
        """Add `Jᵀ rhs` to the Newton system's right-hand side `sums`, for `rhs` (m,)."""
        self.jacobian.add_to(sums, rhs)

    def add_curvature(self, band: Array, weights: Array, duals: Array) -> None:
        """Add `Jᵀ diag(weights) J` to the Newton matrix, plus any Hessians times their `duals`."""
        self.jacobian.add_products_to(band, weights)


#: A function that linearizes constraints. Unless they have keys, they are the same each time.
SplineLimit = Callable[[TimedSpline], Linearized]


class _TwoSided(Linearized):
    """The constraints `-1 <= values <= 1`, stored as the values followed by their negatives."""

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
    """Limit the jerk's contribution to the rates of change of `values`.

    The limit is the fraction `share` of the peak contribution on `start`, and None is returned if
    that peak is zero. `values` maps positions, velocities and accelerations (n, d) to (n, k), and
    must be linear in the accelerations.
    """
    count, joints = start.count, start.joints
    positions = start.features[:, Feature.START].repeat(1 + joints, axis=0)
    accelerations = np.tile(np.eye(1 + joints, joints, -1), (count, 1))  # zero, then unit vectors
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
    """Keep a Cartesian speed within `bound` at each knot.

    `velocities` maps joint positions and velocities (n, d) to Cartesian velocities (n, 3).
    """

    def linearized(spline: TimedSpline) -> Linearized:
        count, joints, knots = spline.count, spline.joints, np.arange(spline.count)
        kinds = [Feature.START, Feature.VELOCITY]
        # Take each knot's state as it is, and then with each of its 2 d entries perturbed.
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
    """Keep every interval's duration at or above _SHORTEST_STEP."""
    ratios, columns = spline.steps / _SHORTEST_STEP, np.arange(spline.size)[spline.step_columns]
    return Linearized(2 - ratios, BandedRows.solid(-ratios[:, None], columns))


def joint_ranges(
    bounds: Array, start: TimedSpline, tolerance: float, freedom: float
) -> SplineLimit | None:
    """Keep the positions within `bounds` (2, d), or return None if `start` is far from all of them.

    `freedom` is how far the curve may move from the path, and `tolerance` is the path's.

    Only the two inner Bézier points (handles) of each interval are constrained. That is enough,
    because a cubic stays between its Bézier points and a knot lies between the handles beside it.
    """
    handles = slice(Feature.EARLY_HANDLE, Feature.LATE_HANDLE + 1)
    points, signs = start.features[:, handles], np.array([-1.0, 1.0])
    # A curve moves at most across the corridor, and the handles at each end cannot move at all.
    near = signs[:, None, None, None] * (points - bounds[:, None, None]) > -3 * freedom
    near[:, [0, -1]] = False
    if not near.any():
        return None
    side, interval, handle, joint = np.nonzero(near)
    ends = start.controls[[0, -1], None]
    travel = np.linalg.norm(points[interval, handle] - ends, axis=2).min(axis=0)
    inset = np.minimum(_INSET * tolerance, (bounds[1] - bounds[0])[joint] / 4)
    inset = np.maximum(np.minimum(inset, _INSET_PER_TRAVEL * travel), 1e-12)
    # A constraint that is violated by ALLOWED_VIOLATION still leaves half of the inset.
    edge = bounds[side, joint] - signs[side] * inset
    scale = signs[side] * 2 * ALLOWED_VIOLATION / inset
    mixes = only(handles.start + handle)
    directions = (scale[:, None] * np.eye(start.joints)[joint])[:, None]

    def linearized(spline: TimedSpline) -> Linearized:
        positions = spline.features[:, handles][interval, handle, joint]
        jacobian = spline.along((spline.point_rows(interval, mixes), directions))
        return Linearized(1 + scale * (positions - edge), jacobian)

    return linearized
