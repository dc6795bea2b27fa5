"""What a constraint says of one trajectory."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..errors import ErrorCode, InvalidInputError, RetimingError
from ..solvers.time_scaling.problem import TimeScalingProblem
from ..trajectory.motion import Motion
from ..trajectory.playback import Playback, Samples
from ..validation import Array, Indices, Mask

_NUMBERS = (int, float, np.integer, np.floating)
#: Takes a time of a playback [s] to the words for that place of the caller's path, and its index.
Locator = Callable[[Playback, float], tuple[str, float]]


class Shortfall(NamedTuple):
    """Why a motion with a moving end fails. The one with the highest `rank` is told to the caller.

    Attributes:
        problem: A clause such as "joint1 would need 120% of its jerk limit".
        code: The refusal's code. `value`, `cause` and `path_position` are its other fields.
    """

    rank: tuple[int, float]
    problem: str
    code: ErrorCode
    value: float
    cause: str = ""
    path_position: float = 0.0


class Verdict:
    """The result of `Constraint.verify`.

    Args:
        utilization: The greatest fraction of its limit that the trajectory uses. It passes at 1 or
            less, and NaN fails.
        violation: A sentence that says what is wrong. It is shown only if the trajectory fails.
    """

    #: What the default `violation` calls the constraint. The final check fills it in.
    subject = "A constraint"
    #: The factor by which each segment must be slowed, for the repair of one section.
    slowdowns: Array | float = 1.0
    #: Whether each segment is in a wrong place, which slowing down does not cure.
    misplaced: Mask | bool = False
    #: The segments for which `add_cuts` has cutting planes.
    cut_segments: Indices = np.empty(0, np.intp)
    #: The utilization (segments, r) of each segment, if it is known.
    peaks: Array | None = None

    def __init__(self, utilization: float, violation: str = "") -> None:
        # False would count as 0, and so would pass.
        if isinstance(utilization, bool) or not isinstance(utilization, _NUMBERS):
            raise InvalidInputError(
                "A Verdict's utilization must be a number, the greatest fraction of the limit that "
                f"is used, not {utilization!r:.80}.",
                ErrorCode.INVALID_OPTION,
            )
        self.utilization, self._violation = float(utilization), violation

    @property
    def is_accepted(self) -> bool:
        """Whether it passes with the reserve that the planner keeps beyond the guarantee."""
        return self.utilization <= 1

    @property
    def slowdown(self) -> float:
        """An estimate of the factor by which the whole motion must be slowed to be accepted."""
        return math.sqrt(max(self.utilization, 1.0))

    def violations(self) -> Iterator[str]:
        """Yield a sentence for each thing that breaks the guarantee."""
        if not self.utilization <= 1:
            yield self._violation or f"{self.subject} reaches {self.utilization:.1%} of its limit."

    def warnings(self) -> Iterator[str]:
        """Yield a sentence for each thing that the verdict does not cover."""
        yield from ()

    def add_cuts(self, problem: TimeScalingProblem) -> None:
        """Add cutting planes that exclude this verdict's failures from a section's time scaling."""

    def shortfall(self, playback: Playback) -> Shortfall | None:
        """Say why the motion along one section fails, if it does."""
        problem = "the motion would leave the tolerance or a position limit"
        if not np.any(self.misplaced):
            problem = f"a constraint would reach {self.utilization:.1%} of its limit"
        failure = Shortfall((0, 0.0), problem, ErrorCode.INVALID_PATH, self.utilization)
        return None if self.is_accepted else failure

    def refusal(self, locate: Locator) -> RetimingError | None:
        """Return the error for a trajectory that fails, if the fault is the caller's."""
        return None

    def add_to_trajectory(self, fields: dict[str, Any], motion: Motion, first: int) -> None:
        """Add to the `fields` of a `Trajectory`, which is new from the point `first` on."""

    def add_to_report(
        self, fields: dict[str, Any], samples: Samples, columns: tuple[str, ...]
    ) -> None:
        """Add to the `fields` of a `Report` that has these samples and these joints."""
