"""Timed points, before they are a caller's trajectory."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..constraints.budget import budget
from ..errors import ErrorCode, InvalidInputError
from ..path.quintics import PiecewiseQuintic
from ..trajectory.trajectory import MAX_DURATION
from ..validation import Array

Nanoseconds = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Motion:
    """n points.

    Attributes:
        nanoseconds: (n,) from 0.
        states: (3, n, d + 1) positions, velocities and accelerations. The last column is the
            section's parameter.
    """

    nanoseconds: Nanoseconds
    states: Array

    @classmethod
    def rounded(cls, steps: Array, states: Array, stretch: float = 1.0) -> Motion:
        """Slow the states (3, n, d + 1), `steps` (n - 1,) apart, and move them to whole ns."""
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

    @property
    def times(self) -> Array:
        """(n,) [s]."""
        return self.nanoseconds / 1e9

    @property
    def duration(self) -> float:
        """[s]."""
        return int(self.nanoseconds[-1]) / 1e9

    def resampled(self, nanoseconds: Nanoseconds) -> Motion:
        """Return the points at these times of the motion, stretched to end at the last of them."""
        played, stretch = (
            PiecewiseQuintic(self.times, *self.states),
            nanoseconds[-1] / self.nanoseconds[-1],
        )
        states = played.states(*played.locate(nanoseconds / stretch / 1e9))
        states /= (stretch ** np.arange(3))[:, None, None]
        states[:, [0, -1]] = self.states[:, [0, -1]]
        return Motion(nanoseconds, states)


def joined(motions: Sequence[Motion]) -> Motion:
    """Return one or more motions, each starting where and when the one before ends."""
    offsets = np.cumsum([0, *(motion.nanoseconds[-1] for motion in motions)])
    later = [motion.nanoseconds[1:] + at for motion, at in zip(motions, offsets, strict=False)]
    states = [motions[0].states[:, :1], *(motion.states[:, 1:] for motion in motions)]
    return Motion(np.concatenate([[0], *later]), np.concatenate(states, axis=1))


def require_size(duration: float, points: int) -> None:
    """Refuse a trajectory of this duration [s] and this many points if it is too large."""
    if not duration <= MAX_DURATION:
        raise InvalidInputError(
            f"The trajectory would last {duration:.4g} s or more; the limit is {MAX_DURATION:g} s. "
            "Check the joint limits and the scaling factors.",
            ErrorCode.TOO_LARGE,
            duration,
        )
    if points > budget().points:
        raise InvalidInputError(
            f"The trajectory would have {points:,} points or more, over {duration:.4g} s; the "
            f"limit for {budget().points_reason} is {budget().points:,}. Raise sample_period, "
            "split the path, or check the joint limits and the scaling factors.",
            ErrorCode.TOO_LARGE,
            duration,
        )
