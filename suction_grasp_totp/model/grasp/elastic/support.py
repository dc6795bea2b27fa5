"""A box that starts on a support, so that its weight reaches the cups only as it is lifted.

The support pushes up on the four corners of the box's lowest face. It is rigid as far as the time
step allows, has no friction, and never follows the box up or blocks a path that dips.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....validation import Array

# A swing from rest reaches twice the sag, so a box that is lifted this many sags is clear.
_CLEAR = 3.0


class Support(NamedTuple):
    """The `feet` (4, 4) of `kernel.Drive`, and the wrench (4, 6) of a newton up on each."""

    feet: Array
    pushes: Array


def support_under(corners: Array, center: Array, up: Array) -> Support:
    """Return the support of a box with `corners` (8, 3) and `center` of mass; `up` is a unit."""
    middle = corners.mean(axis=0)
    edges = corners[[4, 2, 1]] - corners[0]  # along the box's x, y and z, as `Box.corners` counts
    normals = edges / np.linalg.norm(edges, axis=1, keepdims=True)
    upright = normals[np.abs(normals @ up).argmax()]
    is_below = (corners - middle) @ upright * (upright @ up) < 0
    feet = corners[is_below]
    pushes = np.hstack([np.tile(up, (4, 1)), np.cross(feet, up)])
    # Four feet can balance the weight in many ways. Least squares takes the most even.
    balance = np.linalg.lstsq(pushes.T, np.append(up, np.cross(center, up)), rcond=1e-9)[0]
    shares = np.maximum(balance, 0)
    return Support(np.column_stack([feet, shares / shares.sum()]), pushes)


def lifts(feet: Array, ups: Array, travels: Array, sag: float) -> Array | None:
    """Return the `lifts` of `kernel.Drive`, or None if the motion never lifts the box clear.

    Args:
        ups: (steps, 3) the upward direction in the gripper frame.
        travels: (steps, 6) how far that frame moves and turns in each step, on its own axes.
        sag: How far the box's corners sink when it hangs [m].
    """
    moved = travels[:, None, :3] + np.cross(travels[:, None, 3:], feet[:, :3])
    rises = np.einsum("nfi,ni->nf", moved, ups)
    # A step's state is in the middle of its travel.
    heights = np.maximum.accumulate(np.maximum(np.cumsum(rises, axis=0) - rises / 2, 0))
    lowest = heights.min(axis=1)
    if lowest[-1] <= sag:
        return None
    return np.hstack([ups, heights])[: np.searchsorted(lowest, _CLEAR * sag + 1e-3) + 1]
