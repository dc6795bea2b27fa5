"""What the solver and the final check ask of a limit."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from ...solvers.time_scaling.problem import Cause, TimeScalingProblem
from ...validation import Array
from ..blocks import Played, Samples


class Limit(ABC):
    """One kind of limit, on each of r joints or links. A share of it is 1 at the limit.

    Attributes:
        kind: As `limited_by` and a report name it.
        names: The r joints or links.
        order: A motion that is k times as quick uses about k to this power as much of it.
    """

    kind: str
    names: tuple[str, ...]
    order: int

    @property
    def causes(self) -> list[Cause]:
        """For the solver's rows."""
        return [Cause(self.kind, name) for name in self.names]

    @abstractmethod
    def constrain(self, problem: TimeScalingProblem) -> None:
        """Add its rows to the solver's problem."""

    @abstractmethod
    def shares(self, samples: Samples) -> Array:
        """Return (n, r) how much of it is used at some places of a motion."""

    def peaks(self, played: Played) -> Array | None:
        """Return the greatest share (segments, r) on each segment, or None to have it sampled."""
        return None

    def jumps(self, played: Played) -> Array:
        """Return times [s] on both sides of each jump of a sampled limit, to be judged as well."""
        return np.empty(0)

    def title(self, name: str) -> str:
        """Return the words for it in a sentence."""
        return f"{self.kind} limit"
