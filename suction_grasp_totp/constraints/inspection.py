"""Measure a trajectory as it is played, between its points too."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..model.robot.group import CHECKED_POSITION_SLACK
from ..progress import checkpoint
from ..solvers.time_scaling.linear_constraints import CuttingPlanes
from ..validation import Array, Indices
from .blocks import BLOCKS_PER_BATCH, Blocks, Played, Samples
from .limits.limit import Limit

#: How far past a limit the check lets a peak go. The guarantee is twice this.
LIMIT_TOLERANCE = 5e-4
# Blocks times the length of an effort vector. More would leave the processor's cache.
_EFFORTS_PER_BATCH = 3000


class Places(NamedTuple):
    """Each sample's segment, its time [s], and the efforts there at rest and in motion."""

    segments: Indices
    times: Array
    rest: Array
    moving: Array

    @staticmethod
    def none(width: int) -> Places:
        """Return no samples of effort vectors of length `width`."""
        efforts = np.empty((0, width))
        return Places(np.empty(0, np.intp), np.empty(0), efforts, efforts)

    def between(self, before: Indices, share: Array) -> Places:
        """Return the samples a `share` of the way from each of `before` to the next."""
        times = self.times[before] + share * (self.times[before + 1] - self.times[before])
        rest, moving = (
            efforts[before] + share[:, None] * (efforts[before + 1] - efforts[before])
            for efforts in (self.rest, self.moving)
        )
        return Places(self.segments[before], times, rest, moving)


@dataclass(frozen=True, eq=False)
class Inspection:
    """The worst of a played motion on each of its segments.

    Attributes:
        usage: Each limit's greatest share (segments, r).
        overreach: (segments, d) how far a joint passes its position limits.
        cuts: One for each of the `failures` of the grasp. Their `samples` index the segments.
        margins: (segments + 1,) the worst grasp margin at each point.
        blocks: The blocks that were judged.
    """

    played: Played
    usage: dict[Limit, Array]
    overreach: Array
    cuts: CuttingPlanes
    failures: Places
    margins: Array
    min_margin: float
    blocks: list[Blocks]

    def violations(self) -> Iterator[str]:
        """Say what is wrong, the worst case of each limit."""
        load = self.played.load

        def when(column: Array) -> str:
            breaks, worst = self.played.playback.breaks, column.argmax()
            return f"between {breaks[worst]:.3f} and {breaks[worst + 1]:.3f} s"

        for limit, usage in self.usage.items():
            for name, column in zip(limit.names, usage.T, strict=True):
                if not (peak := column.max()) <= 1 + 2 * LIMIT_TOLERANCE:
                    yield f"{name} reaches {peak:.1%} of its {limit.title(name)} {when(column)}."
        for name, column in zip(load.group.names, self.overreach.T, strict=True):
            if not column.max() <= CHECKED_POSITION_SLACK:
                yield f"{name} passes its position limit by {column.max():.3g} {when(column)}."
        on_grasp, times = self.cuts.labels >= load.joints, self.failures.times
        if load.grasp and on_grasp.any():
            first = np.flatnonzero(on_grasp)[times[on_grasp].argmin()]
            cause = load.grasp.model.cause_name(self.cuts.labels[first] - load.joints)
            where = f"({cause}, first at {times[first]:.3f} s)"
            if self.min_margin < 0:
                yield f"The grasp fails {where}; its worst margin is {self.min_margin:.3f}."
            else:
                yield (
                    "The grasp holds as played, but not for every box in range, every mass up to "
                    f"{load.grasp.gripper.safety_factor:g} times theirs and every override {where}."
                )


def inspect(played: Played, limits: Sequence[Limit], reserve: float = 0.0) -> Inspection:
    """Judge a motion by some limits, its joints' ranges and its grasp.

    Args:
        reserve: Extra on what the motion adds to the box's wrench, for the gaps between samples.
    """
    load, count = played.load, len(played.playback.steps)
    usage, sampled = _usage_without_blocks(played, limits)
    batches = played.batches(min(BLOCKS_PER_BATCH, 1 + _EFFORTS_PER_BATCH // max(load.width, 1)))
    margins, min_margin = np.ones(count + 1), np.inf if load.grasp else 1.0
    cuts, failures = [CuttingPlanes.none(load.width)], [Places.none(load.width)]
    for index, blocks in enumerate(batches if sampled or load.grasp else ()):
        checkpoint("checking", index / len(batches))
        samples = Samples.of_blocks(played, blocks)
        firsts = np.arange(0, len(samples.segments), len(blocks.judged_at))
        for limit in sampled:
            of_blocks = np.maximum.reduceat(limit.shares(samples), firsts)
            np.maximum.at(usage[limit], blocks.segments, of_blocks)
        if load.grasp:
            own, at_points = load.margins(samples.efforts), samples.fractions == 0
            min_margin = min(min_margin, float(own.min()))
            margins[samples.segments[at_points]] = own[at_points]
            margins[-1] = own[-1]  # the last batch ends on the last point
            for found, places in _grasp_failures(samples, reserve):
                cuts.append(found)
                failures.append(places)
    return Inspection(
        played=played,
        usage=usage,
        overreach=_overreach(played),
        cuts=CuttingPlanes.join(cuts),
        failures=Places._make(np.concatenate(field) for field in zip(*failures, strict=True)),
        margins=margins,
        min_margin=min_margin,
        blocks=batches,
    )


def _usage_without_blocks(
    played: Played, limits: Sequence[Limit]
) -> tuple[dict[Limit, Array], list[Limit]]:
    """Return each limit's exact peaks or else its shares beside its jumps, and those to sample."""
    usage, sampled = {}, []
    for limit in limits:
        if (peaks := limit.peaks(played)) is None:
            peaks = np.zeros((len(played.playback.steps), len(limit.names)))
            if limit.names:
                sampled.append(limit)
            if len(times := limit.jumps(played)):
                beside = Samples.at_times(played, times)
                np.maximum.at(peaks, beside.segments, limit.shares(beside))
        usage[limit] = peaks
    return usage, sampled


def _grasp_failures(samples: Samples, reserve: float) -> Iterator[tuple[CuttingPlanes, Places]]:
    """Yield the cuts of the samples, and of the places between them where a cup switches."""
    load = samples.played.load
    places = [Places(samples.segments, samples.times, samples.rest, samples.efforts)]
    before, share = load.also_judge(samples.efforts)
    if len(before):
        places.append(places[0].between(before, share))
    for some in places:
        if len((found := load.cuts(some.rest, some.moving, reserve)).samples):
            failing = Places._make(field[found.samples] for field in some)
            yield found._replace(samples=failing.segments), failing


def _overreach(played: Played) -> Array:
    """Return (segments, d) how far each joint passes its position limits."""
    playback, lower, upper = played.playback, played.load.group.lower, played.load.group.upper
    starts, reach = playback.coefficients[0], played.peak_speeds * playback.steps[:, None]
    if ((starts - reach >= lower) & (starts + reach <= upper)).all():
        return np.zeros_like(reach)
    low, high = playback.extremes(0)
    return np.maximum(np.maximum(lower - low, high - upper), 0)
