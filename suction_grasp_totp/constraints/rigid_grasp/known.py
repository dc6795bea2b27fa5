"""The cutting planes that keep one known box in a rigid grasp."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ...solvers.time_scaling.linear_constraints import CuttingPlanes
from ...validation import Array, Indices
from .constraint import RigidGraspConstraint

# Where a cup's switch starts the failure, the margin jumps, so a cut stays this far short [N].
_SWITCH_BACK_OFF = 0.3
_MOST_BACK_OFF = 0.02  # of the cut's slack at rest
_RADIAL_STEPS = 16


class KnownBoxConstraint(RigidGraspConstraint):
    """Walks the box's wrench from rest to full speed, and from no mass to the required one."""

    def holding_fraction(self, rest: Array) -> tuple[Array, Indices]:
        required = self.safety_factor * rest[:, self.dynamics.wrench]
        failures = self.model.first_failure(0 * required, required)
        return failures.fraction, failures.cause

    def cuts(self, rest: Array, moving: Array, reserve: float) -> CuttingPlanes:
        model, safety = self.model, self.safety_factor
        both = np.array([rest[:, self.dynamics.wrench], moving[:, self.dynamics.wrench]])
        still, full = both
        scales, mixes = _walks(safety, reserve)
        starts, ends = (mixes @ both.reshape(2, -1)).reshape(2, -1, 6)
        failures = model.first_failure(starts, ends)
        if failures.fraction.min(initial=np.inf) == np.inf:
            return CuttingPlanes.none(rest.shape[1])
        hit, walk, first = failures.first_of(len(scales))
        normals, bounds = first.normals * scales[walk, None], first.bounds
        slack = bounds - np.sum(normals * still[hit], axis=1)
        bounds = bounds - first.jumps * np.minimum(_SWITCH_BACK_OFF, _MOST_BACK_OFF * slack)

        # A lighter box can leave through a face that the box at rest is already past.
        is_past = (walk == len(scales) - 1) & (slack <= 0)
        if is_past.any():
            normals[is_past], bounds[is_past] = self._radial_cuts(
                still[hit[is_past]], full[hit[is_past]]
            )
        wide = np.zeros((len(hit), rest.shape[1]))
        wide[:, self.dynamics.wrench] = normals
        return CuttingPlanes(hit, wide, bounds, first.cause)

    def _radial_cuts(self, still: Array, full: Array) -> tuple[Array, Array]:
        """Return faces across each line from rest, short of where some lighter box fails."""
        steps = np.arange(1, _RADIAL_STEPS + 1) / _RADIAL_STEPS
        added = full - still
        tried = self.safety_factor * (still + steps[:, None, None] * added)
        fractions = self.model.first_failure(np.zeros(6), tried.reshape(-1, 6)).fraction
        first = np.isfinite(fractions).reshape(len(steps), -1).argmax(axis=0)
        return self.faces_across(still, added, np.maximum(first, 0.5) / len(steps))


@lru_cache(maxsize=32)
def _walks(safety: float, reserve: float) -> tuple[Array, Array]:
    """Return the k lines along which a wrench must hold.

    They are every speed override for S times the box's mass and for the box itself, and then every
    mass up to that at full speed. Returns each line's factor (k,) on the mass, and (2 k, 2) their
    starts and then their ends, as mixes of the wrench at rest and the wrench in motion.
    """
    scales = np.array([safety, 1.0, safety] if safety > 1 else [1.0, 1.0])
    starts = np.outer(scales, [1.0, 0.0])
    ends = np.outer(scales, [-reserve, 1 + reserve])
    # The last line is that of the masses: from no load to the heaviest in motion.
    starts[-1], ends[-1] = (0.0, 0.0), (0.0, safety)
    return scales, np.concatenate([starts, ends])
