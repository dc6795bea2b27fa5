"""The failures that verification finds, as cutting planes for the next solve."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..solvers.time_scaling.linear_constraints import CuttingPlanes
from ..solvers.time_scaling.problem import TimeScalingProblem
from ..trajectory.playback import Playback, Samples
from ..validation import Array

# The planner's own sections must hold with this fraction more of what the motion adds to an effort,
# for the gaps between the samples.
_RESERVE = 1e-3
# The solver may already have had the cut that is found, so it comes back this fraction tighter.
_TIGHTENING = 0.01


def reserve_for(playback: Playback) -> float:
    """Return the extra fraction of what a motion adds to an effort with which it is verified."""
    return _RESERVE if playback.section else 0.0


class Failures(NamedTuple):
    """m instants at which a constraint on some efforts fails.

    Attributes:
        cuts: One cutting plane for each. Their `samples` are the trajectory's segments.
        times: When each failure happens (m,) [s].
        rest: The efforts (m, width) when standing there, and `moving` those in motion.
    """

    cuts: CuttingPlanes
    times: Array
    rest: Array
    moving: Array

    @classmethod
    def at(
        cls, cuts: CuttingPlanes, samples: Samples, rest: Array, moving: Array
    ) -> Failures | None:
        """Return the failures for cuts that index some samples, or None if there is no cut."""
        if not len(at := cuts.samples):
            return None
        return cls(
            cuts._replace(samples=samples.segments[at]), samples.times[at], rest[at], moving[at]
        )


class CutFailures(NamedTuple):
    """All failures of one constraint, which is also the key of its source of cutting planes."""

    constraint: object
    found: Failures

    @classmethod
    def of(cls, constraint: object, batches: Sequence[Failures | None]) -> CutFailures | None:
        """Join the failures of some batches, or return None if there are none."""
        if not (found := [batch for batch in batches if batch]):
            return None
        cuts, *others = zip(*found, strict=True)
        return cls(constraint, Failures(CuttingPlanes.join(cuts), *map(np.concatenate, others)))

    @property
    def cuts(self) -> CuttingPlanes:
        """The cutting planes, whose `samples` are the trajectory's segments."""
        return self.found.cuts

    def add_to(self, problem: TimeScalingProblem) -> None:
        """Add the cutting planes to the time scaling whose intervals are those segments."""
        rest = self.found.rest
        problem.add_cuts(self.constraint, self.cuts.tightened(rest, _TIGHTENING), rest)
