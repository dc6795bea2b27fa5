"""Timed points of the moving joints, as the planner holds them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..budget import require_size
from ..path.quintics import PiecewiseQuintic
from ..validation import Array
from .trajectory import Trajectory

Nanoseconds = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Motion:
    """n timed points of d joints.

    Attributes:
        nanoseconds: The points' times (n,), from 0.
        table: `states` and `progress` side by side, shape (3, n, d + 1). Both are interpolated
            alike, and one table halves that work.
    """

    nanoseconds: Nanoseconds
    table: Array

    @classmethod
    def rounded(cls, steps: Array, states: Array, stretch: float = 1.0) -> Motion:
        """Slow a table of points that are `steps` (n - 1,) apart, and round to nanoseconds."""
        steps = steps * stretch
        require_size(steps.sum(), len(steps) + 1)
        nanoseconds = np.rint(np.concatenate([[0.0], np.cumsum(steps)]) * 1e9).astype(np.int64)
        # Half a nanosecond shows in the jerk of a short segment, so each state is moved on by as
        # much as rounding has made its point late.
        late = np.concatenate([[0.0], np.cumsum(np.diff(nanoseconds) / 1e9 - steps)])
        late -= late[-1] * nanoseconds / nanoseconds[-1]  # an end that moves stays where it is
        states = states / (stretch ** np.arange(3))[:, None, None]
        states[:2] += late[:, None] * states[1:]
        return cls(nanoseconds, states)

    @classmethod
    def standing(cls, position: Array, nanoseconds: Nanoseconds) -> Motion:
        """Return points that all have the joints' `position` (d,)."""
        states = np.zeros((3, len(nanoseconds), len(position) + 1))
        states[0, :, :-1] = position
        return cls(nanoseconds, states)

    @classmethod
    def of(cls, trajectory: Trajectory, columns: list[int]) -> Motion:
        """Return some of a trajectory's joints. Its points have no path parameter."""
        states = np.array([trajectory.positions, trajectory.velocities, trajectory.accelerations])
        return cls(trajectory.times_ns, np.pad(states[..., columns], ((0, 0), (0, 0), (0, 1))))

    @property
    def states(self) -> Array:
        """The joints' positions, velocities and accelerations, shape (3, n, d)."""
        return self.table[..., :-1]

    @property
    def progress(self) -> Array:
        """The path parameter (n,) that each point has on its section."""
        return self.table[0, :, -1]

    @property
    def times(self) -> Array:
        """The points' times (n,) [s]."""
        return self.nanoseconds / 1e9

    @property
    def duration(self) -> float:
        """The time of the last point [s]."""
        return int(self.nanoseconds[-1]) / 1e9

    def part(self, points: slice) -> Motion:
        """Return some of the points, on the same clock."""
        return Motion(self.nanoseconds[points], self.table[:, points])

    def has_same_points(self, other: Motion) -> bool:
        """Return whether another motion has exactly the same times and states."""
        same_times = np.array_equal(self.nanoseconds, other.nanoseconds)
        return same_times and np.array_equal(self.states, other.states)

    def resampled(self, nanoseconds: Nanoseconds) -> Motion:
        """Return the points at these times of the motion, stretched to end at the last of them."""
        played, stretch = (
            PiecewiseQuintic(self.times, *self.table),
            nanoseconds[-1] / self.nanoseconds[-1],
        )
        states = played.states_at(nanoseconds / stretch / 1e9)
        states /= (stretch ** np.arange(3))[:, None, None]
        states[:, [0, -1]] = self.table[:, [0, -1]]
        return Motion(nanoseconds, states)


def joined(motions: Sequence[Motion]) -> Motion:
    """Return one or more motions, each starting where and when the one before ends."""
    offsets = np.cumsum([0, *(motion.nanoseconds[-1] for motion in motions)])
    later = [motion.nanoseconds[1:] + at for motion, at in zip(motions, offsets, strict=False)]
    states = [motions[0].table[:, :1], *(motion.table[:, 1:] for motion in motions)]
    return Motion(np.concatenate([[0], *later]), np.concatenate(states, axis=1))
