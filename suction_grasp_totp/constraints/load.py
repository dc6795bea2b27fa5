"""What a motion asks of the joints and of the grasp, and the cuts that keep the box held."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..model.grasp.box import Box
from ..model.grasp.gripper import Gripper
from ..model.grasp.model import GraspModel
from ..model.grasp.rigid.model import RigidModel
from ..model.grasp.rigid.switching import beside_changes
from ..model.robot.dynamics import Dynamics
from ..model.robot.group import JointGroup
from ..solvers.time_scaling.linear_constraints import CuttingPlanes
from ..solvers.time_scaling.problem import Cause
from ..validation import Array, Indices

# Where a cup's switch starts the failure, the margin jumps, so a cut stays this far short [N].
_SWITCH_BACK_OFF = 0.3
_MOST_BACK_OFF = 0.02  # of the cut's slack at rest
_RADIAL_STEPS = 16


class Grasp(NamedTuple):
    """A box in a gripper, the model of its active cups, and the options of an elastic one.

    The rocking is judged from `since` on [s]. What comes before only sets the box swinging.
    """

    gripper: Gripper
    box: Box
    model: GraspModel
    from_support: bool = False
    max_arrival_sway: float | None = None
    since: float = 0.0


class Load:
    """The efforts of a joint group that holds one known box, or none.

    An effort vector is the loaded joints' torques, then the wrench on the box. Slowing a motion to
    a fraction k of its speed moves it to `rest + k² (moving - rest)`.
    """

    def __init__(self, group: JointGroup, grasp: Grasp | None) -> None:
        self.group, self.grasp = group, grasp
        self.joints = len(group.loaded)
        self.wrench = slice(self.joints, self.joints + 6)
        self.width = self.joints + (6 if grasp else 0)
        self._dynamics = self._new_dynamics()

    def _new_dynamics(self) -> Dynamics:
        if not self.grasp:
            return Dynamics(self.group)
        return Dynamics(self.group, self.grasp.gripper.frame, [self.grasp.box.body()])

    @property
    def rigid(self) -> RigidModel:
        """The grasp's model, where it is one of the paper's."""
        assert self.grasp and isinstance(self.grasp.model, RigidModel)
        return self.grasp.model

    def efforts(self, positions: Array, velocities: Array, accelerations: Array) -> Array:
        """Return the efforts (n, width) of states (n, d)."""
        if not self.width:
            return np.zeros((len(positions), 0))
        return self._dynamics.efforts(positions, velocities, accelerations)

    def torque_usage(self, efforts: Array) -> Array:
        """Return (n, loaded joints), 1 at a joint's torque limit."""
        return np.abs(efforts[:, : self.joints]) / self.group.torque

    def torque_cuts(self, efforts: Array) -> CuttingPlanes:
        """Return the cuts that the torques need beyond their plain limits: none for a known box."""
        return CuttingPlanes.none(self.width)

    def margins(self, moving: Array) -> Array:
        """Return the nominal box's worst margins (n,)."""
        return self.rigid.min_margins(moving[:, self.wrench])

    def resting_limit(self, rest: Array) -> tuple[Array, Indices]:
        """Return the fraction (n,) of the required load that holds at rest, and what fails first.

        The fraction is infinite where all of it holds.
        """
        assert self.grasp
        required = self.grasp.gripper.safety_factor * rest[:, self.wrench]
        failures = self.rigid.first_failure(0 * required, required)
        return failures.fraction, failures.cause

    def also_judge(self, moving: Array) -> tuple[Indices, Array]:
        """Return where the grasp could fail between consecutive samples, and at neither.

        Each place is a sample and a fraction of the way to the next.
        """
        assert self.grasp
        required = self.grasp.gripper.safety_factor * moving[:, self.wrench]
        return beside_changes(self.rigid, required)

    def cuts(self, rest: Array, moving: Array, reserve: float) -> CuttingPlanes:
        """Return a cut for each of n samples whose grasp fails; none means that all hold.

        Labels count the loaded joints first, then the grasp model's causes.

        Args:
            rest: (n, width) efforts when standing at each sample; they must hold.
            moving: (n, width) efforts in motion.
            reserve: The grasp must also hold with this fraction more of what the motion adds.
        """
        if not self.grasp:
            return CuttingPlanes.none(self.width)
        model, safety = self.rigid, self.grasp.gripper.safety_factor
        both = np.array([rest[:, self.wrench], moving[:, self.wrench]])
        still, full = both
        scales, mixes = _walks(safety, reserve)
        starts, ends = (mixes @ both.reshape(2, -1)).reshape(2, -1, 6)
        failures = model.first_failure(starts, ends)
        if failures.fraction.min(initial=np.inf) == np.inf:
            return CuttingPlanes.none(self.width)
        hit, walk, first = failures.first_of(len(scales))
        normals, bounds = first.normals * scales[walk, None], first.bounds
        slack = bounds - np.sum(normals * still[hit], axis=1)
        bounds = bounds - first.jumps * np.minimum(_SWITCH_BACK_OFF, _MOST_BACK_OFF * slack)

        # A lighter box can leave through a face that the box at rest is already past.
        stray = (walk == len(scales) - 1) & (slack <= 0)
        if stray.any():
            normals[stray], bounds[stray] = self._radial_cuts(still[hit[stray]], full[hit[stray]])
        wide = np.zeros((len(hit), self.width))
        wide[:, self.wrench] = normals
        return CuttingPlanes(hit, wide, bounds, self.joints + first.cause)

    def _radial_cuts(self, still: Array, full: Array) -> tuple[Array, Array]:
        """Return faces across each line from rest, short of where some lighter box fails."""
        assert self.grasp
        steps = np.arange(1, _RADIAL_STEPS + 1) / _RADIAL_STEPS
        added = full - still
        tried = self.grasp.gripper.safety_factor * (still + steps[:, None, None] * added)
        fractions = self.rigid.first_failure(np.zeros(6), tried.reshape(-1, 6)).fraction
        first = np.isfinite(fractions).reshape(len(steps), -1).argmax(axis=0)
        return self._across(still, added, np.maximum(first, 0.5) / len(steps))

    def _across(self, still: Array, added: Array, reach: Array) -> tuple[Array, Array]:
        """Return faces square to the lines `still + k added` (n, 6), at k = `reach`."""
        # Each cup's pull puts forces and moments on one scale.
        pulls = self.rigid.first_pass
        normals = added @ pulls.T @ pulls + 1e-6 * added
        return normals, np.sum(normals * (still + reach[:, None] * added), axis=1)

    def describe(self, label: int) -> Cause:
        """Return the limit behind a cut's label."""
        if label < self.joints:
            return Cause("torque", self.group.loaded[label])
        assert self.grasp
        cause = label - self.joints
        if cause < len(self.grasp.gripper.cups):
            return Cause("cup", str(cause))
        return Cause("slip", self.grasp.model.cause_name(cause))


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
