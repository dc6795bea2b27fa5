"""A trajectory as its controller plays it, which is what every constraint verifies."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..model.robot.group import JointGroup
from ..path.corridor import passing_times
from ..path.quintics import PiecewiseQuintic
from ..path.sections import Section
from ..validation import Array, Indices, Mask
from .sampling import BLOCKS_PER_BATCH, NODES, Blocks, in_batches, split_into_blocks

#: Takes positions, velocities and accelerations (n, d) to values (n, width).
StateFunction = Callable[[Array, Array, Array], Array]
_Result = TypeVar("_Result")
# Constraints share the samples of this many batches. Keeping more would fill the memory.
_SHARED_BATCHES = 64


class Part(NamedTuple):
    """The playback of one section, and the time at which it starts within a longer one [s]."""

    start: float
    playback: Playback


class Playback:
    """The motion of a robot's joints between a trajectory's points, as its controller plays it.

    Attributes:
        start: The time of the first point [s], and `end` that of the last.
        since: A constraint is to judge from this time on [s]. It is later than `start` in `resume`,
            where the motion before it has been played already.
    """

    def __init__(
        self,
        joints: JointGroup,
        curve: PiecewiseQuintic,
        *,
        mean_jerk: bool = False,
        batch_size: int = BLOCKS_PER_BATCH,
        section: Section | None = None,
        parts: Sequence[Part] = (),
        since: float | None = None,
    ) -> None:
        """Wrap a curve. Internal to this package.

        Args:
            curve: The moving joints' positions over time. With a `section`, one more column holds
                that section's path parameter.
            mean_jerk: Whether jerk is judged by its mean over each segment, and not by its peak.
            batch_size: The number of blocks that are sampled at once.
            section: The curve that the planner timed, if this is the motion along just one.
            parts: The sections that make up the motion, if there are several.
        """
        self.joints, self.mean_jerk, self.section = joints, mean_jerk, section
        self.curve, self.curve_with_progress = curve.columns(slice(-1)) if section else curve, curve
        self.start, self.end = float(curve.breaks[0]), float(curve.breaks[-1])
        self.since = self.start if since is None else since
        self._batch_size, self._parts = batch_size, tuple(parts)
        self._results: dict[Any, Any] = {}
        self._shared: dict[int, Samples] | None = None

    def sample(self, times: ArrayLike) -> tuple[Array, Array, Array]:
        """Return positions, velocities and accelerations at n `times` [s].

        Each has the shape (n, joints), in the order of `Robot.joint_names`. A joint whose position
        was not given is NaN.
        """
        at = self.curve.locate(np.atleast_1d(np.asarray(times, dtype=float)))
        return self.joints.robot_states(*self.curve.states(*at))

    @property
    def parts(self) -> tuple[Part, ...]:
        """The sections that the planner timed. Someone else's trajectory has none."""
        return (Part(0.0, self),) if self.section else self._parts

    @cached_property
    def peak_speeds(self) -> Array:
        """Each joint's greatest speed on each segment, shape (segments, d) [rad/s or m/s]."""
        return self.curve.peaks(1)

    @cached_property
    def batches(self) -> list[Blocks]:
        """The blocks on which the motion is verified, in batches that fit the processor's cache."""
        return list(self.in_batches(self._batch_size))

    def in_batches(self, size: int) -> Iterator[Blocks]:
        """Yield the same blocks, `size` at a time."""
        return in_batches(*self._blocks, size)

    @cached_property
    def _blocks(self) -> tuple[Blocks, Mask]:
        return split_into_blocks(self.curve, self.peak_speeds)

    def samples(self) -> Iterator[Samples]:
        """Yield the samples of each batch of blocks."""
        shared = {} if self._shared is None else self._shared
        for index, blocks in enumerate(self.batches):
            samples = shared.get(index) or Samples(self, *blocks.fine(), blocks)
            if self._shared is not None and index < _SHARED_BATCHES:
                shared[index] = samples
            yield samples

    def samples_at(self, times: Array) -> Samples:
        """Return the samples at some times (n,) [s]."""
        return Samples(self, *self.curve.locate(times))

    @contextmanager
    def sharing_samples(self) -> Iterator[None]:
        """Let the constraints in the block share their samples, and so their inverse dynamics."""
        self._shared = {}
        try:
            yield
        finally:
            self._shared = None

    def cached(self, function: Callable[[Playback], _Result]) -> _Result:
        """Return `function(self)`, which is computed only once."""
        if function not in self._results:
            self._results[function] = function(self)
        return self._results[function]  # type: ignore[no-any-return]

    def progress(self, times: Array) -> Array:
        """Return the path parameter (n,) at some times (n,), or the times if there is no path."""
        if not self.parts:
            return times
        progress = np.empty(len(times))
        owners = np.searchsorted([part.start for part in self.parts[1:]], times, side="right")
        for index in np.unique(owners):
            start, own = self.parts[index]
            progress[owners == index] = own.samples_at(times[owners == index] - start).progress
        return progress

    def passing_times(self, parameters: Array) -> Array:
        """Return when the motion along one section reaches some rising path parameters [s]."""
        assert self.section
        times = passing_times(self.curve_with_progress, parameters)
        times[parameters >= self.section.length] = self.end
        return times

    def waypoint_times(self, count: int) -> Array:
        """Return when each of the path's `count` waypoints is passed or reached [s]."""
        times = np.zeros(count)
        for start, own in self.parts:
            assert own.section
            times[own.section.leg.indices[1:]] = start + own.cached(_own_waypoint_times)
        return np.maximum.accumulate(times)  # a repeated waypoint is passed with the one before


def _own_waypoint_times(playback: Playback) -> Array:
    assert playback.section
    return playback.passing_times(playback.section.parameters[1:])


class Samples:
    """n instants of a playback, given as `segments` (n,) and the `fractions` (n,) of them.

    If they are the fine samples of some `blocks`, functions of the joint states are evaluated at
    the blocks' nodes alone, and interpolated.
    """

    def __init__(
        self, playback: Playback, segments: Indices, fractions: Array, blocks: Blocks | None = None
    ) -> None:
        self.playback, self.segments, self.fractions = playback, segments, fractions
        self.blocks = blocks
        self._values: dict[tuple[StateFunction, bool], Array] = {}

    @cached_property
    def times(self) -> Array:
        """The samples' times (n,) [s]."""
        curve = self.playback.curve
        return curve.breaks[self.segments] + curve.steps[self.segments] * self.fractions

    @cached_property
    def progress(self) -> Array:
        """The samples' path parameters (n,), as `Playback.progress` defines them."""
        if not (section := self.playback.section):
            return self.playback.progress(self.times)
        parameter = self.playback.curve_with_progress.columns(slice(-1, None))
        return section.origin + parameter.states(self.segments, self.fractions, 1)[0, :, 0]

    def values(self, function: StateFunction, at_rest: bool = False) -> Array:
        """Return a function of the joint states (n, width), in motion or standing at each place."""
        if (function, at_rest) not in self._values:
            q, v, a = self._node_states
            values = function(q, 0 * q, 0 * q) if at_rest else function(q, v, a)
            self._values[function, at_rest] = self.blocks.refined(values) if self.blocks else values
        return self._values[function, at_rest]

    def segment_peaks(self, values: Array, peaks: Array) -> None:
        """Raise `peaks` (segments, r) to the greatest of `values` (n, r) on each segment."""
        segments = self.segments
        if self.blocks:  # far quicker than scattering every sample
            firsts = np.arange(0, len(segments), len(self.blocks.judged_at))
            segments, values = self.blocks.segments, np.maximum.reduceat(values, firsts)
        np.maximum.at(peaks, segments, values)

    @cached_property
    def _node_states(self) -> Array:
        nodes = self.blocks.samples(NODES) if self.blocks else (self.segments, self.fractions)
        return self.playback.curve.states(*nodes)
