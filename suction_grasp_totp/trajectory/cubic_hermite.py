"""Other people's trajectories, which may come without accelerations or velocities."""

from typing import ClassVar

import numpy as np
from scipy.interpolate import CubicSpline

from ..path.quintics import PiecewiseQuintic
from ..path.route import REST_SPEED
from ..validation import Array
from .trajectory import Trajectory


class PiecewiseCubic(PiecewiseQuintic):
    """The cubics that joint_trajectory_controller plays through positions and velocities.

    Their acceleration jumps at the points, so strictly none keeps a jerk limit. Each jump,
    from and to rest included, counts as a jerk that lasts as long as the segment beside it.
    """

    def __init__(self, times: Array, positions: Array, velocities: Array, accelerations: Array):
        super().__init__(times, positions, velocities, accelerations)
        self._ends_at_rest = np.abs(velocities[[0, -1]]) <= REST_SPEED
        if len(times) > 1:
            step = self.steps[:, None]
            rise, v0, v1 = np.diff(positions, axis=0), velocities[:-1] * step, velocities[1:] * step
            self.coefficients[2:4] = 3 * rise - 2 * v0 - v1, v0 + v1 - 2 * rise
            self.coefficients[4:] = 0

    def peaks(self, order: int) -> Array:
        """Return the greatest magnitude (segments, d) of a derivative, with the jumps for jerk."""
        peaks = super().peaks(order)
        if order != 3:
            return peaks
        acceleration = self.polynomials(2)
        leaving = np.pad(acceleration[0], ((0, 1), (0, 0)))
        arriving = np.pad(acceleration.sum(axis=0), ((1, 0), (0, 0)))
        spans = np.maximum(np.append(self.steps, 0), np.append(0, self.steps))
        jumps = np.abs(leaving - arriving) / spans[:, None]
        # An end that moves has no jump from rest. `columns` may have dropped the last columns.
        jumps[[0, -1]] *= self._ends_at_rest[:, : jumps.shape[1]]
        return np.asarray(np.maximum(peaks, np.maximum(jumps[:-1], jumps[1:])))

    def mean_jerks(self) -> Array:
        """Return `peaks`: a cubic's own jerk is constant, and a mean would miss the jumps."""
        return self.peaks(3)


class CubicTrajectory(Trajectory):
    """A trajectory that is played as cubics. Its `accelerations` are not used."""

    playback_type: ClassVar[type[PiecewiseQuintic]] = PiecewiseCubic


def through_spline(trajectory: Trajectory) -> Trajectory:
    """Return the cubic spline, from rest to rest, through a trajectory's timed positions."""
    times, positions = trajectory.times, trajectory.positions
    velocities = np.zeros_like(positions)
    if len(times) > 2:
        velocities[1:-1] = CubicSpline(times, positions, bc_type="clamped")(times[1:-1], 1)
    return CubicTrajectory(
        trajectory.joint_names,
        times,
        positions,
        velocities,
        np.zeros_like(positions),
        trajectory.fixed_positions,
    )
