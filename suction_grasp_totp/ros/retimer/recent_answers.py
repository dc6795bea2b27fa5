"""What the node's latest answers were timed for, which a JointTrajectory cannot say itself."""

from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from hashlib import blake2b
from typing import Any

from ...trajectory.trajectory import Trajectory

_REMEMBERED = 1000
_Record = tuple[Mapping[str, Any] | None, bool]


class RecentAnswers:
    """Recognizes a trajectory that a client sends back. Any thread may use it."""

    def __init__(self) -> None:
        self._answers: deque[tuple[bytes, _Record]] = deque(maxlen=_REMEMBERED)

    def remember(self, trajectory: Trajectory, had_scene: bool) -> None:
        """Keep what an answer was timed for, and whether its request had a scene."""
        timed_for = trajectory.timed_for
        if had_scene and timed_for:  # a thousand scenes with meshes would fill the memory
            timed_for = {**timed_for, "scene": None}
        self._answers.append((_fingerprint(trajectory), (timed_for, had_scene)))

    def recognized(self, trajectory: Trajectory) -> tuple[Trajectory, bool]:
        """Return the trajectory with any `timed_for`, and whether its request had a scene."""
        answers = dict(self._answers.copy())
        timed_for, had_scene = answers.get(_fingerprint(trajectory), (None, False))
        return replace(trajectory, timed_for=timed_for), had_scene


def _fingerprint(trajectory: Trajectory) -> bytes:
    return blake2b(trajectory.times_ns.tobytes() + trajectory.positions.tobytes()).digest()
