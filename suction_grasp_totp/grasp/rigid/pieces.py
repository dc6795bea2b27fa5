"""Cut lines of wrenches into pieces in which no cup switches, and screen the pieces cheaply."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...validation import Array, Indices, Mask
from .distribution import Springs, solve_normal

# Cups that switch this close together along a line switch as one: the pattern between them
# is rounding, not physics.
TIE = 1e-9


class Pieces(NamedTuple):
    """Parts of lines, in order: each one's line, and its ends as fractions of that line.

    `opener` is the cup whose switch starts the piece; -1 for a line's first.
    """

    line: Indices
    low: Array
    high: Array
    opener: Indices

    def take(self, which: Indices | Mask) -> Pieces:
        """Return the pieces at some indices, or under a mask."""
        return Pieces(self.line[which], self.low[which], self.high[which], self.opener[which])

    def lasting(self) -> Mask:
        """Return which pieces are more than a tie between two switches."""
        return np.asarray((self.high - self.low > TIE) | (self.high == 1))


def cut_lines(before: Array, after: Array) -> Pieces:
    """Cut lines where a cup's first-pass force less the threshold, (cups, lines), changes sign."""
    count = before.shape[1]
    crossing = np.flatnonzero((before > 0) != (after > 0))
    cups, crossed = np.divmod(crossing, count)
    start = before.take(crossing)
    line = np.concatenate([np.arange(count), crossed])
    low = np.concatenate([np.zeros(count), start / (start - after.take(crossing))])
    order = np.argsort(2 * line + low, kind="stable")
    low, opener = low[order], np.concatenate([np.full(count, -1), cups])[order]
    high = np.ones_like(low)
    np.copyto(high[:-1], low[1:], where=opener[1:] >= 0)
    return Pieces(line[order], low, high, opener)


def strain_bound(
    springs: Springs,
    stiffness: tuple[float, float],
    threshold: float,
    pieces: Pieces,
    compressed: Mask,
    loads: Array,
) -> Array:
    """Return for each piece a bound on `Springs.strain`, at a cost that does not grow with cups.

    Args:
        stiffness: Along z, of a normal cup and of a compressed one.
        threshold: The first-pass fz above which a cup is compressed.
        compressed: (cups, lines) at the start of each line.
        loads: (2, 3, pieces) the normal loads at both ends of each piece.
    """
    normal, bottomed = stiffness
    opens = pieces.opener >= 0
    gained = np.where(compressed[pieces.opener, pieces.line], -1.0, 1.0) * opens
    sums = np.cumsum(springs.moments[:, pieces.opener] * gained, axis=1)
    sums += (springs.moments @ compressed - sums[:, ~opens])[:, pieces.line]
    whole = springs.moments.sum(axis=1, keepdims=True)
    moments = normal * whole + (bottomed - normal) * sums

    def farthest(deflection: Array) -> Array:
        """The greatest pull that a deflection gives anywhere in the cups' bounding box."""
        along = (
            np.maximum(-x.min() * d, -x.max() * d)
            for x, d in zip((springs.x, springs.y), deflection[1:], strict=True)
        )
        return np.asarray(sum(along) - deflection[0])

    bounds = []
    for load in loads:
        second, first = solve_normal(moments, load), solve_normal(whole, load)
        tilt = springs.radii.max() / 2 * (np.abs(second[1]) + np.abs(second[2]))
        anywhere = farthest(second)
        # A compressed cup pulls less than the threshold in the first pass, so any positive
        # multiple of that pass can be taken out. The one along its tilt leaves least.
        share = np.maximum((second[1:] * first[1:]).sum(0) / ((first[1:] ** 2).sum(0) + 1e-30), 0)
        share = np.minimum(share, 1e3 / min(stiffness))
        inside = np.minimum(anywhere, farthest(second - share * first) - share * threshold)
        bounds.append(np.maximum(normal * (tilt + anywhere), bottomed * (tilt + inside)))
    return np.maximum(*bounds)
