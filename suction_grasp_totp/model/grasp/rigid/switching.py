"""Where, between two samples of a motion, the way that cups switch changes.

Between such moments a ray of wrenches meets the same stiffness patterns, so its margins change
smoothly. A pattern that lasts less than a sample can hide a failure, unless these are judged too.
"""

from functools import lru_cache

import numpy as np

from ....validation import Array, Indices
from .model import RigidModel

# Enough for a grid of 14 x 14 cups, or 23 cups in any layout. With more, an even spread of them.
_MAX_TIES = 256
# Each side of a change is judged this share of a sample away from it, or closer.
_BESIDE = 1e-3
_ROUNDING = 1e-9


def tie_tilts(model: RigidModel) -> Array:
    """Return the directions of tilt, in [0, π), at which two cups pull equally."""
    x, y = model.springs.x, model.springs.y
    first, second = np.triu_indices(len(x), 1)
    across = np.arctan2(x[first] - x[second], y[second] - y[first])  # square to the pair's line
    return np.unique(np.round(across % np.pi, 12))


def beside_changes(model: RigidModel, wrenches: Array) -> tuple[Indices, Array]:
    """Return points on both sides of each change along a line through `wrenches` (n, 6).

    A change is a cup that switches at the full wrench, or two cups that swap their order of
    switching on the way up to it. A point is a sample and a fraction of the way to the next.
    """
    if not model.switches:
        return np.empty(0, dtype=np.intp), np.empty(0)
    values = _changing_rows(model) @ wrenches.T
    beyond = values[: len(model.suction)]
    beyond -= model.threshold  # in `values` too, so that every change is a change of sign
    # With a negative threshold the cups start bottomed out, and switch by leaving their stops.
    switched = ((beyond > 0) != (model.threshold < 0)).any(axis=0)
    if not switched.any():
        return np.empty(0, dtype=np.intp), np.empty(0)
    crosses = (values[:, :-1] * values[:, 1:] <= 0) & (switched[:-1] | switched[1:])
    row, step = np.divmod(np.flatnonzero(crosses), crosses.shape[1])
    before, after = values[row, step], values[row, step + 1]
    real = np.abs(after - before) > _ROUNDING * np.abs(wrenches[step]).max(axis=1)
    # Twice the sample plus the fraction sorts the changes, and keeps a fraction of 1 apart from
    # the next sample's 0.
    at = np.unique(2 * step[real] + before[real] / (before - after)[real])
    # A point goes at most a third of the way to the neighbouring change.
    gaps = np.concatenate([[np.inf], at[1:] - at[:-1], [np.inf]])[: len(at) + 1] / 3
    sides = np.concatenate(
        [at - np.minimum(gaps[:-1], _BESIDE), at + np.minimum(gaps[1:], _BESIDE)]
    )
    samples = (np.concatenate([at, at]) // 2).astype(np.intp)
    return samples, np.clip(sides - 2 * samples, 0, 1)


@lru_cache(maxsize=32)
def _changing_rows(model: RigidModel) -> Array:
    """Return rows on the wrench: each cup's first pass, and then ones that are zero at a tie."""
    tilts = tie_tilts(model)
    tilts = tilts[:: 1 + len(tilts) // (_MAX_TIES + 1)]
    ties = np.column_stack([-np.sin(tilts), np.cos(tilts)]) @ model.first_tilt
    return np.concatenate([model.first_pass, ties])
