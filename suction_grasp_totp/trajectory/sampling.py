"""Split a motion into short blocks, and choose the instants at which it is verified."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..errors import ErrorCode, InvalidInputError
from ..path.quintics import PiecewiseQuintic
from ..validation import Array, Indices, Mask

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
# A batch's blocks times the efforts of a sample. More would leave the processor's cache.
_EFFORTS_PER_BATCH = 3000
NODES = np.linspace(0, 1, 5)
_FINE = np.linspace(0, 1, 17)
_TO_QUARTIC = np.linalg.inv(np.vander(NODES))


def node_weights(fractions: Array) -> Array:
    """Return the matrix (n, 5) that interpolates a block's nodes to n `fractions` of the block."""
    return np.vander(fractions, len(NODES)) @ _TO_QUARTIC


_TO_FINE = node_weights(_FINE)


class Blocks(NamedTuple):
    """Consecutive parts of a motion's segments.

    Attributes:
        segments: The segment of each block. `starts` and `widths` are fractions of that segment.
        judged_at: The fractions of every block at which it is verified.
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


def batch_size_for(width: int) -> int:
    """Return how many blocks to verify at once, if each sample has so many efforts."""
    return min(BLOCKS_PER_BATCH, 1 + _EFFORTS_PER_BATCH // max(width, 1))


def block_batches(curve: PiecewiseQuintic) -> Iterator[Blocks]:
    """Split a motion into blocks, and yield them in batches."""
    return in_batches(*split_into_blocks(curve, curve.peaks(1)), BLOCKS_PER_BATCH)


def split_into_blocks(curve: PiecewiseQuintic, peak_speeds: Array) -> tuple[Blocks, Mask]:
    """Return all blocks of a motion, and for each whether its nodes are close enough to judge."""
    steps = curve.steps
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


def in_batches(whole: Blocks, is_brief: Mask, size: int) -> Iterator[Blocks]:
    """Yield `size` blocks at a time. A batch of brief blocks is verified at its nodes alone."""
    for first in range(0, len(whole.segments), size):
        batch = slice(first, first + size)
        judged_at = NODES if is_brief[batch].all() else _FINE
        yield Blocks(whole.segments[batch], whole.starts[batch], whole.widths[batch], judged_at)
