"""What the shaping of a curve is told of the grasp."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..constraints.elastic.load import ElasticLoad
from ..constraints.load import Grasp, Load
from ..solvers.time_scaling.linear_constraints import CuttingPlanes
from ..validation import Array

# A curve that is shaped for the joints alone reverses the box's acceleration far more briskly than
# the smoothest one, and so rocks it more, which no rigid model sees. So where the grasp is at its
# limit, the cups' pull may change at this share of the smoothest curve's peak rate, and where it
# has room, at more. In the simulated rig the box then rocks about as much on both curves.
_PULL_RATE_SHARE = 0.45
# An elastic grasp is simulated afterwards. For it, this share gave the quickest moves.
_ELASTIC_PULL_RATE_SHARE = 0.9
_DIAGONALS = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])


class ShapedGrasp:
    """A rigid grasp, for a search that starts from the motion `states` (3, n, d).

    No single instant decides an elastic grasp. A `linear` one stands in for it, with a box that is
    so much heavier that the motion uses the same `rocking_share` of its limit.

    Attributes:
        rate_share: How quickly the `pulls` may change, as a share of that motion's peak rate.
    """

    def __init__(self, load: Load, states: Array, rocking_share: float | None) -> None:
        assert load.grasp
        gripper, box, model = load.grasp[:3]
        if isinstance(load, ElasticLoad):
            gripper = replace(gripper, load_model="linear", safety_factor=1.0)
            load = Load(load.group, Grasp(gripper, box, gripper.model(model.active)))
        usage = gripper.safety_factor * max(1 - load.margins(load.efforts(*states)).min(), 1e-9)
        share = usage if rocking_share is None else rocking_share
        self._load, self._mass_factor = load, share / usage
        at_limit = _PULL_RATE_SHARE if rocking_share is None else _ELASTIC_PULL_RATE_SHARE
        self.rate_share = at_limit / min(max(share, 1e-9), 1.0)

        rigid = load.rigid
        outermost = np.unique((_DIAGONALS @ [rigid.springs.x, rigid.springs.y]).argmax(axis=1))
        self._to_pulls = rigid.first_pass[outermost].T / rigid.suction[outermost]

    def pulls(self, positions: Array, velocities: Array, accelerations: Array) -> Array:
        """Return the outermost cups' forces (n, k) over their suction, for states (n, d)."""
        efforts = self._load.efforts(positions, velocities, accelerations)
        return np.asarray(efforts[:, self._load.wrench] @ self._to_pulls)

    def cuts(self, rest: Array, moving: Array, reserve: float) -> CuttingPlanes:
        """As `Load.cuts`, for the grasp alone. The efforts may be wider than a stand-in's own."""
        load, factor = self._load, self._mass_factor
        cuts = load.cuts(factor * rest[:, : load.width], factor * moving[:, : load.width], reserve)
        cuts = cuts.take(np.flatnonzero(cuts.labels >= load.joints))
        normals = np.zeros((len(cuts.samples), rest.shape[1]))
        normals[:, : load.width] = factor * cuts.normals
        return cuts._replace(normals=normals)
