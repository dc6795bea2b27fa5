"""Measure a trajectory as it is played, between its points too."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import ErrorCode, InvalidInputError
from ..pacing import checkpoint
from ..path.quintics import Quintics
from ..timing.rows import Cuts
from ..validation import Array, Indices
from .load import Load

#: How far past a limit the check lets a peak go. The guarantee is twice this.
LIMIT_TOLERANCE = 5e-4
# Segments are split into blocks this short. Inverse dynamics runs at five points of a block, and
# the quartic through them gives the efforts at seventeen.
_BLOCK_TRAVEL = 0.1  # rad or m
_BLOCK_TIME = 0.032  # s
# The five points of a block that is this brief and short are closer than seventeen of the longest.
_BRIEF_TIME, _BRIEF_TRAVEL = 0.0021, 0.025
_MAX_BLOCKS_BY_TIME = 8
_MAX_BLOCKS = 5_000_000
_BLOCKS_PER_BATCH = 1024
# Blocks times the length of an effort vector. More would leave the processor's cache.
_EFFORTS_PER_BATCH = 3000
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

    def nodes(self) -> tuple[Indices, Array]:
        """Return four samples a block, and the end of the last."""
        segments, fractions = self.samples(NODES[:-1])
        end = self.starts[-1] + self.widths[-1]
        return np.append(segments, self.segments[-1]), np.append(fractions, end)


def block_batches(
    playback: Quintics, peak_speeds: Array, size: int = _BLOCKS_PER_BATCH
) -> Iterator[Blocks]:
    """Split a motion into blocks, `size` at a time. `peak_speeds` is (segments, d)."""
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
    starts = (np.arange(len(segments)) - (np.cumsum(counts) - counts)[segments]) * widths
    for first in range(0, len(segments), size):
        batch = slice(first, first + size)
        own = segments[batch]
        is_brief = steps[own].max() <= _BRIEF_TIME and travel[own].max() <= _BRIEF_TRAVEL
        yield Blocks(own, starts[batch], widths[batch], NODES if is_brief else _FINE)


@dataclass(frozen=True, eq=False)
class Inspection:
    """The worst of a played motion on each of its segments. A usage is 1 at the limit.

    Attributes:
        usage: For "velocity", "acceleration" and "jerk" (segments, d); "torque" (segments, loaded).
        overreach: (segments, d) how far a joint passes its position limits.
        cuts: One for each sample where the grasp fails. Their `samples` index the segments.
        cut_times: Their times [s]; `cut_rests` and `cut_efforts` are the efforts there, at rest
            and in motion.
        margins: (segments + 1,) the worst grasp margin at each point.
        blocks: The blocks that were judged.
    """

    usage: dict[str, Array]
    overreach: Array
    cuts: Cuts
    cut_times: Array
    cut_rests: Array
    cut_efforts: Array
    margins: Array
    min_margin: float
    blocks: list[Blocks]


def inspect(playback: Quintics, load: Load, *, reserve: float, mean_jerk: bool) -> Inspection:
    """Judge a motion of `load.group`'s joints.

    Args:
        playback: The motion.
        load: What it carries.
        reserve: Extra on what the motion adds to the box's wrench, for the gaps between samples.
        mean_jerk: Judge jerk by its mean over each segment, not by its peak.
    """
    group, count = load.group, len(playback.steps)
    speeds = playback.peaks(1)
    usage = {
        "velocity": speeds / group.velocity,
        "acceleration": playback.peaks(2) / group.acceleration,
        "jerk": np.zeros_like(speeds),
        "torque": np.zeros((count, load.joints)),
    }
    if np.isfinite(group.jerk).any():
        jerk = playback.mean_jerks() if mean_jerk else playback.peaks(3)
        usage["jerk"] = jerk / group.jerk

    size = min(_BLOCKS_PER_BATCH, 1 + _EFFORTS_PER_BATCH // max(load.width, 1))
    batches = list(block_batches(playback, speeds, size))
    margins, min_margin = np.ones(count + 1), np.inf if load.grasp else 1.0
    cuts, cut_times = [Cuts.none(load.width)], [np.empty(0)]
    cut_rests, cut_efforts = ([np.empty((0, load.width))] for _ in range(2))
    for index, blocks in enumerate(batches if load.width else ()):
        checkpoint("checking", index / len(batches))
        positions, velocities, accelerations = playback.states(*blocks.nodes())
        moving = _refined(load.efforts(positions, velocities, accelerations), blocks)
        if load.joints:
            firsts = np.arange(0, len(moving), len(blocks.judged_at))
            peaks = np.maximum.reduceat(load.torque_usage(moving), firsts)
            np.maximum.at(usage["torque"], blocks.segments, peaks)
        if not load.grasp:
            continue
        segments, fractions = blocks.fine()
        sampled = load.margins(moving)
        min_margin = min(min_margin, float(sampled.min()))
        margins[segments[fractions == 0]], margins[-1] = sampled[fractions == 0], sampled[-1]
        rest = _refined(load.efforts(positions, 0 * velocities, 0 * velocities), blocks)
        times = playback.breaks[segments] + playback.steps[segments] * fractions
        before, share = load.also_judge(moving)
        samples = [_Samples(segments, times, rest, moving)]
        samples += [samples[0].between(before, share)] if len(before) else []
        for some in samples:
            if len((found := load.cuts(some.rest, some.moving, reserve)).samples):
                cuts.append(found._replace(samples=some.segments[found.samples]))
                cut_times.append(some.times[found.samples])
                cut_rests.append(some.rest[found.samples])
                cut_efforts.append(some.moving[found.samples])
    return Inspection(
        usage=usage,
        overreach=_overreach(playback, speeds, group.lower, group.upper),
        cuts=Cuts.join(cuts),
        cut_times=np.concatenate(cut_times),
        cut_rests=np.concatenate(cut_rests),
        cut_efforts=np.concatenate(cut_efforts),
        margins=margins,
        min_margin=min_margin,
        blocks=batches,
    )


def _refined(efforts: Array, blocks: Blocks) -> Array:
    """Interpolate efforts at the blocks' nodes to their fine samples."""
    body = efforts[:-1].reshape(-1, len(NODES) - 1, efforts.shape[1])
    nodes = np.concatenate([body, efforts[len(NODES) - 1 :: len(NODES) - 1, None]], axis=1)
    fine = nodes if blocks.judged_at is NODES else _TO_FINE @ nodes
    return fine.reshape(-1, efforts.shape[1])


class _Samples(NamedTuple):
    """Each sample's segment, its time [s], and the efforts there at rest and in motion."""

    segments: Indices
    times: Array
    rest: Array
    moving: Array

    def between(self, before: Indices, share: Array) -> _Samples:
        """Return the samples a `share` of the way from each of `before` to the next."""
        values = (x[before] + (share * (x[before + 1] - x[before]).T).T for x in self[1:])
        return _Samples(self.segments[before], *values)


def _overreach(playback: Quintics, speeds: Array, lower: Array, upper: Array) -> Array:
    starts, reach = playback.coefficients[0], speeds * playback.steps[:, None]
    if ((starts - reach >= lower) & (starts + reach <= upper)).all():
        return np.zeros_like(speeds)
    low, high = playback.extremes(0)
    return np.maximum(np.maximum(lower - low, high - upper), 0)
