"""What the node's latest answers were timed for, which a JointTrajectory cannot say itself."""

from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from hashlib import blake2b
from typing import Any

from ...trajectory.trajectory import Trajectory

_REMEMBERED = 1000


class RecentAnswers:
    """Recognizes a trajectory that a client sends back. Any thread may use it."""

    def __init__(self) -> None:
        self._answers: deque[tuple[bytes, Mapping[str, Any] | None]] = deque(maxlen=_REMEMBERED)

    def remember(self, trajectory: Trajectory) -> None:
        """Keep what an answer was timed for."""
        self._answers.append((_fingerprint(trajectory), trajectory.timed_for))

    def recognized(self, trajectory: Trajectory) -> Trajectory:
        """Return the trajectory with its `timed_for`, if it is one of the remembered answers."""
        timed_for = dict(self._answers.copy()).get(_fingerprint(trajectory))
        return replace(trajectory, timed_for=timed_for)


def _fingerprint(trajectory: Trajectory) -> bytes:
    return blake2b(trajectory.times_ns.tobytes() + trajectory.positions.tobytes()).digest()
