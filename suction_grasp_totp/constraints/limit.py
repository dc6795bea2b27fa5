"""Constraints on a quantity that the motion has at each instant, such as a joint's torque."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..errors import ErrorCode
from ..progress import checkpoint
from ..solvers.time_scaling.problem import Cause, TimeScalingProblem
from ..trajectory.playback import Playback, Samples
from ..validation import Array
from .constraint import Constraint
from .cuts import CutFailures, Failures
from .verdict import Shortfall, Verdict

#: How far past a limit the planner lets a peak go. The guarantee is twice this.
LIMIT_TOLERANCE = 5e-4


class Limit(Constraint):
    """One kind of limit on each of r joints or links. A utilization is 1 at the limit.

    Attributes:
        names: The r joints or links.
        order: A motion that is k times as quick has about k to this power times the utilization.
        is_per_joint: Whether a report has a column for each of the trajectory's joints.
    """

    has_memory = False
    error_code = ErrorCode.INVALID_PATH
    names: tuple[str, ...]
    order: int
    is_per_joint = False

    @property
    def causes(self) -> list[Cause]:
        """What each of the r limits is called in `limited_by`."""
        return [Cause(self.kind, name) for name in self.names]

    @abstractmethod
    def utilization(self, samples: Samples) -> Array:
        """Return the utilization (n, r) at some samples."""

    def exact_peaks(self, playback: Playback) -> Array | None:
        """Return the greatest utilization (segments, r) on each segment, or None to sample it."""
        return None

    def jump_times(self, playback: Playback) -> Array:
        """Return times [s] on both sides of each jump in the limit, which are sampled as well."""
        return np.empty(0)

    def failures(self, samples: Samples) -> Failures | None:
        """Return the samples that fail, with a cutting plane for each, if the limit uses those."""
        return None

    def title(self, name: str) -> str:
        """Return the words for the limit on one joint or link, as in "its jerk limit"."""
        return f"{self.kind} limit"

    def verify(self, playback: Playback) -> LimitVerdict:
        """Find each segment's peaks, exactly or on the playback's samples."""
        failures = []
        if (peaks := self.exact_peaks(playback)) is None:
            peaks = np.zeros((len(playback.curve.steps), len(self.names)))
            if len(times := self.jump_times(playback)):
                beside = playback.samples_at(times)
                beside.segment_peaks(self.utilization(beside), peaks)
            for index, samples in enumerate(playback.samples() if self.names else ()):
                checkpoint("checking", index / len(playback.batches))
                samples.segment_peaks(self.utilization(samples), peaks)
                failures.append(self.failures(samples))
        return LimitVerdict(self, peaks, playback, CutFailures.of(self, failures))


class LimitVerdict(Verdict):
    """A limit's greatest utilization on each segment of a trajectory."""

    peaks: Array

    def __init__(
        self, limit: Limit, peaks: Array, playback: Playback, failures: CutFailures | None
    ) -> None:
        super().__init__(peaks.max(initial=0.0))
        self.peaks, self._limit, self._failures = peaks, limit, failures
        self._times = playback.curve.breaks
        if not self.utilization <= 1 + LIMIT_TOLERANCE:  # written so that NaN fails
            worst = peaks.max(axis=1)
            self.slowdowns = np.where(worst <= 1 + LIMIT_TOLERANCE, 1.0, worst ** (1 / limit.order))
        if failures:
            self.cut_segments = failures.cuts.samples

    @property
    def is_accepted(self) -> bool:
        return self.utilization <= 1 + LIMIT_TOLERANCE and not self._failures

    def violations(self) -> Iterator[str]:
        if self.utilization <= 1 + 2 * LIMIT_TOLERANCE:
            return
        for name, column in zip(self._limit.names, self.peaks.T, strict=True):
            if not (peak := column.max()) <= 1 + 2 * LIMIT_TOLERANCE:
                when = worst_segment(self._times, column)
                yield f"{name} reaches {peak:.1%} of its {self._limit.title(name)} {when}."

    def add_cuts(self, problem: TimeScalingProblem) -> None:
        if self._failures:
            self._failures.add_to(problem)

    def shortfall(self, playback: Playback) -> Shortfall | None:
        """A limit that an end's own state breaks ranks first, since the rest may follow from it."""
        if self.is_accepted:
            return None
        limit, last = self._limit, len(self.peaks) - 1
        at_ends = limit.utilization(Samples(playback, np.array([0, last]), np.array([0.0, 1.0])))
        is_broken = limit.order < 3 and bool((at_ends > 1 + LIMIT_TOLERANCE).any())
        peaks = (at_ends if is_broken else self.peaks).max(axis=0)
        peak, name = float(peaks.max()), limit.names[peaks.argmax()]
        problem = f"{name} would need {peak:.1%} of its {limit.title(name)}"
        return Shortfall((1 + is_broken, peak), problem, limit.error_code, peak, name)

    def add_to_report(
        self, fields: dict[str, Any], samples: Samples, columns: tuple[str, ...]
    ) -> None:
        limit, usage = self._limit, fields["usage"]
        values = limit.utilization(samples) if limit.names else np.zeros((len(samples.times), 0))
        if limit.is_per_joint:
            by_name = dict(zip(limit.names, values.T, strict=True))
            values = np.column_stack([by_name.get(x, np.zeros(len(values))) for x in columns])
        usage[limit.kind] = (
            np.hstack([usage[limit.kind], values]) if limit.kind in usage else values
        )
        if limit.names and not self.utilization < fields["peak_usage"][limit.kind]:
            fields["peak_names"][limit.kind] = limit.names[self.peaks.max(axis=0).argmax()]


def worst_segment(times: Array, values: Array) -> str:
    """Return a phrase for the segment between two `times` (n + 1,) with the worst value (n,)."""
    worst = values.argmax()
    return f"between {times[worst]:.3f} and {times[worst + 1]:.3f} s"
