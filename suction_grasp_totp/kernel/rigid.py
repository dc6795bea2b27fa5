"""Search lines and sets of wrenches for the first failure of a rigid grasp.

model.py and ranges.py in model/grasp/rigid/ state the methods. A wrench is in the gripper frame.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..validation import Array, Indices, Mask
from .loading import loops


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


class Found(NamedTuple):
    """The first failure on each of n lines.

    Attributes:
        fraction: (n,) how far along; infinite where there is none.
        culprit: (n,) an active cup, or their number plus a slip row.
        faces: (n, 8) the normal and the bound of the face that the line leaves through, and 1 if
            that is the plane where a cup switches.
    """

    fraction: Array
    culprit: Indices
    faces: Array

    @staticmethod
    def none(lines: int) -> Found:
        """Return lines that all hold."""
        return Found(np.full(lines, np.inf), np.zeros(lines, np.int64), np.zeros((lines, 8)))


def rigid_usages(cups: RigidCups, wrenches: Array) -> Array:
    """Return 1 less the worst margin (n,) of `wrenches` (n, 6)."""
    usages = np.empty(len(wrenches))
    loops().rigid_usages(cups, np.ascontiguousarray(wrenches, float), usages)
    return usages


def first_failures(cups: RigidCups, start: Array, end: Array) -> Found:
    """Walk the lines from `start` to `end` (n, 6)."""
    start, end = np.ascontiguousarray(start, float), np.ascontiguousarray(end, float)
    found = Found.none(len(end))
    loops().first_failures(cups, start, end, found)
    return found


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


def first_unproven(cups: RigidCups, patterns: Patterns, start: Array, end: Array) -> Found:
    """Move n sets from `start` to `end` (n, 1 + spans, 6), as far as each is proven to hold."""
    start, end = np.ascontiguousarray(start, float), np.ascontiguousarray(end, float)
    found = Found.none(len(end))
    loops().first_unproven(cups, patterns, start, end, found)
    return found
