"""Where, between two samples of a motion, the way that cups switch changes.

Between such moments a ray of wrenches meets the same stiffness patterns, so its margins change
smoothly. A pattern that lasts less than a sample can hide a failure, unless these are judged too.
"""

from functools import lru_cache

import numpy as np

from ...validation import Array, Indices
from .model import RigidModel

# Enough for a grid of 14 x 14 cups, or 23 cups in any layout. With more, an even spread of them.
_MAX_TIES = 256
# Each side of a change is judged this share of a sample away from it, or closer.
_BESIDE = 1e-3
_ROUNDING = 1e-9


def tie_tilts(model: RigidModel) -> Array:
    """Return the directions of tilt, in [0, π), at which two cups pull equally."""
    places = model.springs.x + 1j * model.springs.y
    first, second = np.triu_indices(len(places), 1)
    return np.unique(np.round(np.angle(1j * (places[first] - places[second])) % np.pi, 12))


def beside_changes(model: RigidModel, wrenches: Array) -> tuple[Indices, Array]:
    """Return points on both sides of each change along a line through `wrenches` (n, 6).

    A change is a cup that switches at the full wrench, or two cups that swap their order of
    switching on the way up to it. A point is a sample and a fraction of the way to the next.
    """
    beyond = model.first_pass @ wrenches.T - model.threshold
    switched = ((beyond > 0) != (model.threshold < 0)).any(axis=0)
    steps = np.flatnonzero(switched[:-1] | switched[1:])
    if not model.switches or not len(steps):
        return np.empty(0, dtype=np.intp), np.empty(0)
    before, after = (
        np.concatenate([beyond[:, at], _tie_rows(model) @ wrenches[at].T])
        for at in (steps, steps + 1)
    )
    noise = _ROUNDING * np.abs(wrenches[steps]).max(axis=1)
    row, step = np.nonzero((before * after <= 0) & (np.abs(after - before) > noise))
    at = np.unique(2 * steps[step] + before[row, step] / (before[row, step] - after[row, step]))
    gaps = np.diff(at, prepend=-np.inf, append=np.inf) / 3
    sides = np.concatenate(
        [at - np.minimum(gaps[:-1], _BESIDE), at + np.minimum(gaps[1:], _BESIDE)]
    )
    samples = np.tile(at // 2, 2).astype(np.intp)
    return samples, np.clip(sides - 2 * samples, 0, 1)


@lru_cache(maxsize=32)
def _tie_rows(model: RigidModel) -> Array:
    """Return rows (ties, 6) on the wrench that change sign as the tilt passes each tie."""
    tilts = tie_tilts(model)
    tilts = tilts[:: 1 + len(tilts) // (_MAX_TIES + 1)]
    return np.column_stack([-np.sin(tilts), np.cos(tilts)]) @ model.first_tilt
