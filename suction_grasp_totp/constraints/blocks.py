"""The places at which a played motion is judged, and what is known of it there."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..errors import ErrorCode, InvalidInputError
from ..model.robot.tool import Tool
from ..path.quintics import PiecewiseQuintic
from ..validation import Array, Indices, Mask
from .load import Load

# Segments are split into blocks this short. Inverse dynamics runs at five points of a block, and
# the quartic through them gives the efforts at seventeen.
_BLOCK_TRAVEL = 0.1  # rad or m
_BLOCK_TIME = 0.032  # s
# The five points of a block that is this brief and short are closer than seventeen of the longest.
_BRIEF_TIME, _BRIEF_TRAVEL = 0.0021, 0.025
# A long segment that travels little is slow, so its efforts are smooth.
# That does not hold for a whole move of a few milliseconds, whose speed peaks sharply.
_MANY_SEGMENTS = 100
_MAX_BLOCKS_BY_TIME = 8
_MAX_BLOCKS = 5_000_000
BLOCKS_PER_BATCH = 1024
NODES = np.linspace(0, 1, 5)
_FINE = np.linspace(0, 1, 17)
_TO_QUARTIC = np.linalg.inv(np.vander(NODES))


def node_weights(fractions: Array) -> Array:
    """Return (n, 5): from values at a block's nodes to their quartic at `fractions` (n,) of it."""
    return np.vander(fractions, len(NODES)) @ _TO_QUARTIC


_TO_FINE = node_weights(_FINE)


class Blocks(NamedTuple):
    """Consecutive parts of segments: each one's segment, and its start and width as fractions.

    `judged_at` are the fractions of each block at which it is judged.
    """

    segments: Indices
    starts: Array
    widths: Array
    judged_at: Array

    def samples(self, fractions: Array) -> tuple[Indices, Array]:
        """Return the segment and the fraction of it for the same `fractions` of every block."""
        within = self.starts[:, None] + self.widths[:, None] * fractions
        return np.repeat(self.segments, len(fractions)), within.ravel()

    def fine(self) -> tuple[Indices, Array]:
        """Return the samples on which the motion is judged."""
        return self.samples(self.judged_at)

    def refined(self, values: Array) -> Array:
        """Interpolate values (n, width) at `samples(NODES)` to the fine samples."""
        if self.judged_at is NODES:
            return values
        fine = _TO_FINE @ values.reshape(len(self.segments), len(NODES), -1)
        return np.asarray(fine.reshape(len(fine) * len(_FINE), -1))

    def nodes(self) -> tuple[Indices, Array]:
        """Return four samples a block, and the end of the last."""
        segments, fractions = self.samples(NODES[:-1])
        end = self.starts[-1] + self.widths[-1]
        return np.append(segments, self.segments[-1]), np.append(fractions, end)


def block_batches(
    playback: PiecewiseQuintic, peak_speeds: Array, size: int = BLOCKS_PER_BATCH
) -> Iterator[Blocks]:
    """Split a motion into blocks, `size` at a time. `peak_speeds` is (segments, d)."""
    return _in_batches(*_split(playback, peak_speeds), size)


def _split(playback: PiecewiseQuintic, peak_speeds: Array) -> tuple[Blocks, Mask]:
    """Return all blocks of a motion, and for each whether its nodes are close enough to judge."""
    steps = playback.steps
    travel = steps * peak_speeds.max(axis=1, initial=0.0)
    wanted = np.maximum(
        travel / _BLOCK_TRAVEL, np.minimum(steps / _BLOCK_TIME, _MAX_BLOCKS_BY_TIME)
    )
    if not wanted.sum() <= _MAX_BLOCKS:
        raise InvalidInputError(
            f"The motion travels {travel.sum():.3g} rad or m, too far to check. Are its units SI?",
            ErrorCode.TOO_LARGE,
            travel.sum(),
        )
    counts = np.ceil(wanted).astype(np.intp)
    segments = np.repeat(np.arange(len(steps)), counts)
    widths = 1 / counts[segments]
    firsts = np.cumsum(counts) - counts
    starts = (np.arange(len(segments)) - firsts[segments]) * widths
    is_brief = (steps <= _BRIEF_TIME) & (travel <= _BRIEF_TRAVEL) & (len(steps) >= _MANY_SEGMENTS)
    return Blocks(segments, starts, widths, _FINE), is_brief[segments]


def _in_batches(whole: Blocks, is_brief: Mask, size: int) -> Iterator[Blocks]:
    for first in range(0, len(whole.segments), size):
        batch = slice(first, first + size)
        judged_at = NODES if is_brief[batch].all() else _FINE
        yield Blocks(whole.segments[batch], whole.starts[batch], whole.widths[batch], judged_at)


@dataclass(frozen=True, eq=False)
class Played:
    """A motion of a load's joints.

    Attributes:
        mean_jerk: Jerk counts by its mean over each segment, not by its peak.
        parameter: That of the curve which it follows, if limits are placed by it and not by time.
    """

    playback: PiecewiseQuintic
    load: Load
    mean_jerk: bool = False
    parameter: PiecewiseQuintic | None = None

    @cached_property
    def peak_speeds(self) -> Array:
        """(segments, d) [rad/s or m/s]."""
        return self.playback.peaks(1)

    def batches(self, size: int = BLOCKS_PER_BATCH) -> list[Blocks]:
        """Return its blocks, `size` at a time."""
        return list(_in_batches(*self._blocks, size))

    @cached_property
    def _blocks(self) -> tuple[Blocks, Mask]:
        return _split(self.playback, self.peak_speeds)


class Samples:
    """n places of a motion: `fractions` (n,) of its `segments`. Values are worked out on demand."""

    def __init__(self, played: Played, segments: Indices, fractions: Array) -> None:
        self.played, self.segments, self.fractions = played, segments, fractions
        self._nodes = segments, fractions
        self._refined: Callable[[Array], Array] = np.asarray
        self._twists: dict[Tool, Array] = {}

    @classmethod
    def of_blocks(cls, played: Played, blocks: Blocks) -> Samples:
        """Return the fine samples of some blocks, whose dynamics run at the nodes alone."""
        samples = cls(played, *blocks.fine())
        samples._nodes, samples._refined = blocks.samples(NODES), blocks.refined
        return samples

    @classmethod
    def at_times(cls, played: Played, times: Array) -> Samples:
        """Return the samples at some times (n,) [s]."""
        return cls(played, *played.playback.locate(times))

    @cached_property
    def times(self) -> Array:
        """(n,) [s]."""
        playback = self.played.playback
        return playback.breaks[self.segments] + playback.steps[self.segments] * self.fractions

    @cached_property
    def progress(self) -> Array:
        """(n,) the curve's parameter, or else the time."""
        if self.played.parameter is None:
            return self.times
        return self.played.parameter.states(self.segments, self.fractions, 1)[0, :, 0]

    @cached_property
    def efforts(self) -> Array:
        """(n, width) in motion."""
        return self._refined(self.played.load.efforts(*self._states))

    @cached_property
    def rest(self) -> Array:
        """(n, width) the efforts when standing at each place."""
        positions = self._states[0]
        return self._refined(self.played.load.efforts(positions, 0 * positions, 0 * positions))

    def twists(self, tool: Tool) -> Array:
        """Return (n, 6) of a tool."""
        if tool not in self._twists:
            self._twists[tool] = self._refined(tool.kinematics.twists(*self._states[:2]))
        return self._twists[tool]

    @cached_property
    def _states(self) -> Array:
        return self.played.playback.states(*self._nodes)
