"""Prove that a grasp holds on a whole set of wrenches, and on all its multiples from 0 to 1.

A set is a centre plus any mix, each from -1 to 1, of some spans: an array (1 + spans, 6). Its
extremes prove nothing for the adjusted model, so the proof goes by stiffness patterns. The cups
that have switched always lie on one side of a line, so there are about cups² patterns. Each way
to fail is one margin row `r` under one pattern. With `s` a cup's first-pass force over the
threshold, any of these faces, if the whole set is inside it, rules that failure out:

    r w <= 1          the row holds anyway
    r w <= s_j w      cup j, unswitched in the pattern, would switch first
    s_i w <= 1        cup i, switched in the pattern, never switches
    s_i w < s_j w     cup j always switches before cup i, and never ties with it

The mean over the cups i or j serves as well as one cup. The proof is exact for slip and for the
linear model, and errs on the safe side for the adjusted one.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from .... import kernel
from ....errors import ErrorCode, InvalidInputError
from ....progress import checkpoint
from ....validation import Array
from .model import Failures, RigidModel
from .switching import tie_tilts

# Sets of switched cups, each with the (switched, unswitched) pairs that border on it.
_Borders = dict[frozenset[int], set[tuple[int, int]]]
#: The time of the proof grows with the cube of this.
MAX_SWITCHING_CUPS = 128
# A batch takes about a tenth of a second at most, if it has this many sets times patterns and cups.
_BATCH_WORK = 100_000_000


def first_unproven(model: RigidModel, start: Array, end: Array) -> Failures:
    """Move n sets from `start` to `end` (n, 1 + spans, 6), and find where the proof first fails."""
    patterns = _patterns(model)
    size = max(1, _BATCH_WORK // patterns.switched.size)
    parts = []
    for first in range(0, len(end), size):
        checkpoint("proving the box's ranges", first / len(end))
        batch = slice(first, first + size)
        found = kernel.first_unproven(model.cups, patterns, start[batch], end[batch])
        parts.append(model.failures(found))
    return parts[0] if len(parts) == 1 else Failures.join(parts)


@lru_cache(maxsize=8)
def _patterns(model: RigidModel) -> kernel.Patterns:
    cups = len(model.suction)
    borders: _Borders = {frozenset(): set()}
    switches = np.empty((0, 6))
    if model.switches:
        borders |= _borders(model) | {frozenset(range(cups)): set()}
        # A threshold of 0 is nudged, to keep the rows finite.
        switches = model.first_pass / np.copysign(max(abs(model.threshold), 1e-6), model.threshold)
    switched = np.zeros((len(borders), cups), dtype=bool)
    for pattern, members in zip(switched, borders, strict=True):
        pattern[list(members)] = True
    pairs = np.array([pair for own in borders.values() for pair in sorted(own)], dtype=np.int64)
    pair_starts = np.cumsum([0, *map(len, borders.values())])
    return kernel.Patterns(switches, switched, pairs.reshape(-1, 2), pair_starts)


def _borders(model: RigidModel) -> _Borders:
    """Return the patterns in which some cups have switched, and some have not."""
    cups = len(model.suction)
    if cups > MAX_SWITCHING_CUPS:
        raise InvalidInputError(
            f"An uncertain box can be proven on at most {MAX_SWITCHING_CUPS} active cups with the "
            f"adjusted model, not {cups}. Use the linear model or a safety factor.",
            ErrorCode.TOO_LARGE,
            cups,
        )
    # The order in which cups switch changes only where the load tilts across a pair of them.
    ties = np.concatenate([tie_tilts(model), tie_tilts(model) + np.pi])
    next_ties = np.append(ties[1:], ties[:1] + 2 * np.pi)
    borders: _Borders = {}
    for tilt in (ties + next_ties) / 2:
        order = np.argsort(model.springs.x * np.cos(tilt) + model.springs.y * np.sin(tilt)).tolist()
        for count in range(1, cups):
            last_in, first_out = order[count - 1], order[count]
            borders.setdefault(frozenset(order[:count]), set()).add((last_in, first_out))
    return borders
