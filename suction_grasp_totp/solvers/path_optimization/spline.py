"""A motion as a cubic B-spline in time, and its Jacobians with respect to the unknowns.

The unknowns are the control points and the relative change of each step, which is the duration of
one knot interval. Steps and control points alternate in the vector of unknowns, so each interval
depends on one contiguous run of five steps and four control points.
"""

from __future__ import annotations

from enum import IntEnum
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ... import kernel
from ...kernel import BandedRows
from ...path.quintics import PiecewiseQuintic
from ...validation import Array, Indices, Mask

_STEPS, _CONTROLS = 5, 4  # One interval depends on this many of each.
# Three control points set the state at each end, where two steps of zero length clamp the spline.
_END_CONTROLS, _PADDING = 3, 2
# Complex-step differentiation: Im f(h + i ε) is ε f′(h), with no cancellation error.
_IMAGINARY = 1e-30


class Feature(IntEnum):
    """A joint vector that is computed for each interval. The first four are its Bézier points."""

    START = 0
    EARLY_HANDLE = 1
    LATE_HANDLE = 2
    END = 3
    #: The velocity and ACCELERATION are those at the start. The acceleration is linear in between.
    VELOCITY = 4
    #: This is a control point of the velocity, and the control points bound the velocity.
    VELOCITY_BOUND = 5
    ACCELERATION = 6
    JERK = 7


BEZIER = slice(4)
STATE = [Feature.START, Feature.VELOCITY, Feature.ACCELERATION]
_EACH_FEATURE = np.eye(len(Feature))
#: This matrix turns Bézier points into the coefficients of 1, f, f² and f³, for a fraction f.
TO_POWERS = np.array([[1.0, 0, 0, 0], [-3, 3, 0, 0], [3, -6, 3, 0], [-1, 3, -3, 1]])
_POWERS_TO_MIXES = TO_POWERS @ _EACH_FEATURE[BEZIER]


class TimedSpline:
    """A cubic B-spline in time, with n intervals and d joints.

    Args:
        controls: The control points (n + 3, d) [rad or m]. At an end at rest, three are equal.
        steps: The duration (n,) of each interval [s].

    Attributes:
        features: Every `Feature` of every interval, (n, features, d).
        size: The number of unknowns.
    """

    def __init__(self, controls: Array, steps: Array) -> None:
        self.controls, self.steps = controls, steps
        self.count, self.joints = count, joints = len(steps), controls.shape[1]
        self.stride = joints + 1
        self.size = len(controls) * self.stride + 1
        #: The number of consecutive unknowns that one interval depends on.
        self.reach = _CONTROLS * self.stride + 1

        own = np.arange(count)[:, None]
        padded = np.concatenate([np.zeros(_PADDING), steps, np.zeros(_PADDING)])
        perturbations = 1 + 1j * _IMAGINARY * np.eye(_STEPS)
        weights = _weights(padded[own + np.arange(_STEPS)].T[:, :, None] * perturbations[:, None])
        weights = weights.transpose(2, 0, 1, 3)
        #: Each control point's weight in each feature, followed by that weight's derivatives by the
        #: steps, (n, features, controls, 1 + steps).
        self._weights = np.empty((count, len(Feature), _CONTROLS, 1 + _STEPS))
        self._weights[..., 0] = weights[..., 0].real
        self._weights[..., 1:] = weights.imag / _IMAGINARY
        # Subtract the interval's first control point, or rounding would swamp the jerk.
        local = controls[own + np.arange(_CONTROLS)] - controls[:count, None]
        self.features = self._weights[..., 0] @ local
        self.features[:, BEZIER] += controls[:count, None]

    @classmethod
    def through(cls, times: Array, states: Array) -> TimedSpline:
        """Return a spline that approximates the `states` (3, n + 1, d) at `times` (n + 1,)."""
        steps = np.diff(times)
        before, after = np.append(0, steps)[:, None], np.append(steps, 0)[:, None]
        inner = states[0] + (after - before) / 3 * states[1] - before * after / 6 * states[2]
        first = _end_controls(states[:, 0], steps[0], steps[1])
        last = _end_controls(states[:, -1], -steps[-1], -steps[-2])[::-1]
        return cls(np.vstack([first, inner[2:-2], last]), steps)

    @property
    def step_columns(self) -> slice:
        """The positions of the n steps in the vector of unknowns."""
        return slice(_PADDING * self.stride, (_PADDING + self.count) * self.stride, self.stride)

    def free(self) -> Mask:
        """Return a mask of the unknowns that may change without altering the end states."""
        free = np.zeros(self.size, dtype=bool)
        free[:-1].reshape(-1, self.stride)[_END_CONTROLS:-_END_CONTROLS, 1:] = True
        steps = free[self.step_columns]
        # The state at a moving end also depends on the two steps beside it.
        steps[:] = True
        steps[:2] = not np.ptp(self.controls[:_END_CONTROLS], axis=0).any()
        steps[-2:] = not np.ptp(self.controls[-_END_CONTROLS:], axis=0).any()
        return free

    def moved(self, change: Array) -> TimedSpline:
        """Return the spline after a change of the unknowns."""
        controls = self.controls + change[:-1].reshape(-1, self.stride)[:, 1:]
        return TimedSpline(controls, self.steps * (1 + change[self.step_columns]))

    def knot_states(self) -> Array:
        """Return the position, velocity and acceleration (3, n, d) at each interval's start."""
        return self.features[:, STATE].transpose(1, 0, 2)

    def positions(self, places: Array) -> Array:
        """Return the positions (m, d) at some places, each an interval's index plus a fraction."""
        intervals, mixes = self._mixes(places)
        return np.asarray(
            np.einsum("mk,mkj->mj", mixes[:, BEZIER], self.features[intervals, BEZIER])
        )

    def position_rows(self, places: Array) -> BandedRows:
        """Return the Jacobian of `positions`, as `point_rows` does."""
        return self.point_rows(*self._mixes(places))

    def _mixes(self, places: Array) -> tuple[Indices, Array]:
        intervals = np.minimum(places.astype(np.int64), self.count - 1)
        return intervals, np.vander(places - intervals, 4, increasing=True) @ _POWERS_TO_MIXES

    def curve(self) -> PiecewiseQuintic:
        """Return the motion as a curve whose parameter is time."""
        states = np.zeros((3, self.count + 1, self.joints))
        states[:, :-1] = self.knot_states()
        last, step = self.features[-1], self.steps[-1]
        states[0, -1] = self.controls[-1]
        if np.ptp(self.controls[-_END_CONTROLS:], axis=0).any():
            states[1, -1] = 3 * (self.controls[-1] - self.controls[-2]) / step
            states[2, -1] = last[Feature.ACCELERATION] + step * last[Feature.JERK]
        return PiecewiseQuintic(np.append(0.0, np.cumsum(self.steps)), *states)

    def point_rows(self, intervals: Indices, mixes: Array) -> BandedRows:
        """Return the Jacobian of m joint vectors, with one row for each joint of each vector.

        Vector i combines the features of `intervals[i]` with the weights in row i of `mixes`
        (m, features).
        """
        gradients = kernel.point_slopes(self._weights, self.controls, intervals, mixes)
        return BandedRows(gradients, intervals * self.stride, _offsets(self.joints))

    def along(self, *terms: tuple[BandedRows, Array]) -> BandedRows:
        """Return the Jacobian of k sums of `direction · vector` in each of m intervals.

        Each term pairs the `point_rows` of m vectors with their directions (m, k, d).
        """
        points, directions = terms[0]
        rows = np.zeros((*directions.shape[:2], self.reach))
        for points, directions in terms:
            kernel.add_slopes_along(points.values, directions, rows)
        firsts = np.repeat(points.firsts, directions.shape[1])
        return BandedRows.solid(rows.reshape(len(firsts), self.reach), firsts)


def only(features: ArrayLike) -> Array:
    """Return the weights (m, features) for `point_rows` that each select one of `features` (m,)."""
    return np.asarray(_EACH_FEATURE[np.asarray(features)])


def _end_controls(state: Array, step: float, next_step: float) -> Array:
    """Return the control points (3, d), from the end inward, that give an end its `state` (3, d).

    At the final end, pass the steps negated.
    """
    position, velocity, acceleration = state
    third = (2 * step + next_step) / 3 * velocity + step * (step + next_step) / 6 * acceleration
    return np.array([position, position + step / 3 * velocity, position + third])


@cache
def _offsets(joints: int) -> Indices:
    """Return the columns (d, 9) of each joint's derivatives within an interval's unknowns."""
    offsets = np.empty((joints, _STEPS + _CONTROLS), dtype=np.int64)
    offsets[:, ::2] = (joints + 1) * np.arange(_STEPS)
    offsets[:, 1::2] = offsets[:, :-1:2] + 1 + np.arange(joints)[:, None]
    return offsets


def _weights(steps: Array) -> Array:
    """Return the control points' weights in each feature, (features, 4, ...), for one interval.

    `steps` (5, ...) are the durations of the five intervals centered on it.
    """
    h0, h1, h2, h3, h4 = steps
    c0, c1, c2, c3 = np.eye(_CONTROLS)[..., None, None]
    # The u are the velocity's control points. The a and v are the rates at the interval's ends.
    u0 = (c1 - c0) * (3 / (h0 + h1 + h2))
    u1 = (c2 - c1) * (3 / (h1 + h2 + h3))
    u2 = (c3 - c2) * (3 / (h2 + h3 + h4))
    a0, a1 = (u1 - u0) * (2 / (h1 + h2)), (u2 - u1) * (2 / (h2 + h3))
    v0, v1 = u1 - a0 * (h2 / 2), u1 + a1 * (h2 / 2)
    third = h2 / 3
    early = c1 + u1 * (h1 / 3)
    late = early + u1 * third
    jerk = (a1 - a0) * (1 / h2)
    return np.array([early - v0 * third, early, late, late + v1 * third, v0, u1, a0, jerk])
