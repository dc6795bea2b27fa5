"""Search lines and sets of wrenches for the first failure of a rigid grasp.

grasp/rigid/model.py and grasp/rigid/ranges.py state the methods. A wrench is in the gripper frame.
"""

from typing import NamedTuple

import numpy as np

from ..validation import Array, Indices, Mask
from .loading import compiled


class RigidCups(NamedTuple):
    """The active cups of a rigid model.

    Attributes:
        cups: (cups, 4) x and y from their centroid, radius and suction force.
        first_pass: (cups, 6) from a wrench to each cup's fz while all are alike.
        to_normal_load: (3, 6) from a wrench to (fz, -my, mx) about the centroid.
        normal: The stiffness along z, and `compressed` that of a cup past the `threshold`.
        slip_rows: (r, 6), each of which holds while `row @ wrench <= 1`.
    """

    cups: Array
    first_pass: Array
    to_normal_load: Array
    normal: float
    compressed: float
    threshold: float
    slip_rows: Array


class Pieces(NamedTuple):
    """Parts of some `lines` in which no cup switches, from the fraction `low` to `high`.

    `opener` is the cup whose switch starts the piece; -1 for a line's first.
    """

    lines: Indices
    low: Array
    high: Array
    opener: Indices


def first_failing_pieces(cups: RigidCups, start: Array, end: Array) -> Pieces:
    """Return where each line from `start` to `end` (n, 6) first loses a cup, if it does."""
    spans, opener = np.full((len(end), 2), np.inf), np.empty(len(end), np.int64)
    ends = (np.ascontiguousarray(x, float) for x in (start, end))
    compiled().first_failing_pieces(cups, *ends, spans, opener)
    lines = np.flatnonzero(spans[:, 0] < np.inf)
    return Pieces(lines, spans[lines, 0], spans[lines, 1], opener[lines])


class Patterns(NamedTuple):
    """The sets of cups that can have switched together.

    Attributes:
        switches: (cups, 6) rows that reach 1 where a cup switches; none if they never do.
        switched: (patterns, cups).
        pairs: (p, 2) a switched cup and an unswitched one that border on a pattern. Those of
            pattern i are `pairs[pair_starts[i] : pair_starts[i + 1]]`.
    """

    switches: Array
    switched: Mask
    pairs: Indices
    pair_starts: Indices


def first_unproven(
    cups: RigidCups, patterns: Patterns, start: Array, end: Array
) -> tuple[Array, Indices, Array]:
    """Move n sets from `start` to `end` (n, 1 + spans, 6), as far as each is proven to hold.

    Returns that fraction (n,), infinite for all the way; what may fail there (n,), an active cup
    or their number plus a slip row; and the face that is left (n, 7), a normal and its bound.
    """
    fraction, culprit = np.full(len(end), np.inf), np.zeros(len(end), np.int64)
    faces = np.zeros((len(end), 7))
    ends = (np.ascontiguousarray(x, float) for x in (start, end))
    compiled().first_unproven(cups, patterns, *ends, fraction, culprit, faces)
    return fraction, culprit, faces
