"""The timed points of one section, and the verdict on them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..checking.budget import budget
from ..checking.inspection import LIMIT_TOLERANCE, Inspection, inspect
from ..checking.load import Load
from ..checking.trajectory import MAX_DURATION
from ..errors import ErrorCode, InvalidInputError
from ..path.corridor import strays
from ..path.quintics import Quintics
from ..path.sections import Section
from ..robot.group import CHECKED_POSITION_SLACK
from ..timing.estimate import MIN_STEP
from ..validation import Array, Mask

#: The final check asks the grasp to hold with this much more of what the motion adds.
CHECK_RESERVE = 1e-3
_POWER_OF = {"velocity": 1.0, "acceleration": 0.5, "jerk": 1 / 3, "torque": 0.5}


@dataclass(frozen=True, eq=False)
class Motion:
    """Points from rest to rest.

    Attributes:
        nanoseconds: (n,) from 0.
        states: (3, n, d + 1) positions, velocities and accelerations. The last column is the
            section's parameter.
    """

    nanoseconds: NDArray[np.int64]
    states: Array

    @classmethod
    def rounded(cls, steps: Array, states: Array, stretch: float = 1.0) -> Motion:
        """Slow the states (3, n, d + 1), `steps` (n - 1,) apart, and move them to whole ns."""
        stretch = max(stretch, (MIN_STEP + 2e-9) / steps.min())
        steps = steps * stretch
        require_size(steps.sum(), len(steps) + 1)
        nanoseconds = np.rint(np.concatenate([[0.0], np.cumsum(steps)]) * 1e9).astype(np.int64)
        late = np.concatenate([[0.0], np.cumsum(np.diff(nanoseconds) / 1e9 - steps)])
        states = states / (stretch ** np.arange(3))[:, None, None]
        # Half a nanosecond shows in the jerk of a short segment.
        states[:2] += late[:, None] * states[1:]
        return cls(nanoseconds, states)

    @property
    def times(self) -> Array:
        """(n,) [s]."""
        return self.nanoseconds / 1e9

    def resampled(self, period: int, count: int) -> Motion:
        """Return the motion stretched over `count` even steps of `period` [ns]."""
        played = Quintics(self.times, *self.states)
        states = played.states(*played.locate(np.linspace(0, self.times[-1], count + 1)))
        states /= ((period * count / self.nanoseconds[-1]) ** np.arange(3))[:, None, None]
        states[:, [0, -1]] = self.states[:, [0, -1]]
        return Motion(period * np.arange(count + 1, dtype=np.int64), states)


def joined(motions: Sequence[Motion]) -> Motion:
    """Return one or more motions, each starting where and when the one before ends."""
    offsets = np.cumsum([0, *(motion.nanoseconds[-1] for motion in motions)])
    later = [motion.nanoseconds[1:] + at for motion, at in zip(motions, offsets, strict=False)]
    states = [motions[0].states[:, :1], *(motion.states[:, 1:] for motion in motions)]
    return Motion(np.concatenate([[0], *later]), np.concatenate(states, axis=1))


class Verdict(NamedTuple):
    """What the final check found, for each segment of a motion.

    Attributes:
        stretches: The slow-down that would about bring the segment within its joint limits.
        astray: Whether it leaves the path tolerance or the position limits.
    """

    found: Inspection
    stretches: Array
    astray: Mask

    @property
    def ok(self) -> bool:
        """Whether every guarantee holds."""
        return not (
            self.astray.any() or len(self.found.cuts.samples) or (self.stretches != 1).any()
        )


def judge(motion: Motion, section: Section, load: Load, tolerance: float, even: bool) -> Verdict:
    """Run the final check. `even` says that the points were resampled, so jerk is their mean."""
    played = Quintics(motion.times, *motion.states)
    found = inspect(played.columns(slice(-1)), load, reserve=CHECK_RESERVE, mean_jerk=even)
    stretches = np.ones(len(played.steps))
    for kind, usage in found.usage.items():
        # Written so that NaN fails.
        if not (usage <= 1 + LIMIT_TOLERANCE).all():
            worst = usage.max(axis=1)
            needed = np.where(worst <= 1 + LIMIT_TOLERANCE, 1.0, worst ** _POWER_OF[kind])
            stretches = np.maximum(stretches, needed)
    distances = strays(section, played, (blocks.fine() for blocks in found.blocks), tolerance)
    inside = (distances <= 1) & (found.overreach.max(axis=1, initial=0.0) <= CHECKED_POSITION_SLACK)
    return Verdict(found, stretches, ~inside)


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
