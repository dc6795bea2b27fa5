"""The latest readings, for whatever needs their mean at rest."""

from collections import deque
from collections.abc import Collection

import numpy as np

from ..validation import Array
from .arm import ArmTracker
from .weighing import MIN_READINGS, Average, UnsettledError, steady_average


class RestWindow:
    """The unbroken wrenches of the last `duration` [s], by their time of receipt."""

    def __init__(self, duration: float, arm: ArmTracker) -> None:
        self._duration, self._arm = duration, arm
        self._recent: deque[tuple[float, Array]] = deque()

    def reset(self) -> None:
        """Start again from the next wrench."""
        self._recent.clear()

    def add(self, wrench: Array, now: float) -> None:
        """Take a wrench (6,)."""
        recent = self._recent
        recent.append((now, wrench))
        # One reading from before the window stays, to show that the window is full.
        while len(recent) > MIN_READINGS and recent[1][0] <= now - self._duration:
            recent.popleft()

    def average(self, joints: Collection[str], now: float) -> Average:
        """Return the mean, or refuse unless `joints` rested and the wrenches were steady."""
        if not self._recent:
            raise UnsettledError("No reading has arrived yet.")
        start, end, duration = self._recent[0][0], self._recent[-1][0], self._duration
        if self._arm.resting_since(joints, now) > start:
            raise UnsettledError(f"The arm has not stopped moving for {duration:g} s.")
        if end - start < duration:
            raise UnsettledError(f"There are not yet {duration:g} s of unbroken, valid readings.")
        return steady_average(np.array([wrench for _, wrench in self._recent]))
