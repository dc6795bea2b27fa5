"""The torque limits of the joints that bear the arm and the box."""

from __future__ import annotations

import numpy as np

from ..errors import ErrorCode, InfeasibleError
from ..model.payload import PayloadDynamics
from ..path.sections import Section
from ..solvers.path_optimization.problem import ShapingProblem
from ..solvers.time_scaling.linear_constraints import CuttingPlanes
from ..solvers.time_scaling.problem import CutSource, TimeScalingProblem
from ..trajectory.playback import Samples
from ..validation import Array
from .at_rest import Poses, place_in_words
from .cuts import Failures, reserve_for
from .limit import Limit
from .verdict import Verdict


class TorqueLimit(Limit):
    """Bounds the torque of each loaded joint, moving or not, for every box in the box's ranges.

    The nominal box's torques are linear constraints everywhere. The other boxes add cutting planes.
    """

    kind, order, is_per_joint = "torque", 2, True
    error_code = ErrorCode.TORQUE_INFEASIBLE

    def __init__(self, dynamics: PayloadDynamics) -> None:
        self._dynamics, self._joints = dynamics, dynamics.joints
        self.names, self._bounds = self._joints.loaded, self._joints.torque

    def utilization(self, samples: Samples) -> Array:
        return self._utilization(samples.values(self._dynamics))

    def failures(self, samples: Samples) -> Failures | None:
        if not self._dynamics.is_uncertain:
            return None
        rest, moving = samples.values(self._dynamics, at_rest=True), samples.values(self._dynamics)
        return Failures.at(
            self._cuts(rest, moving, reserve_for(samples.playback)), samples, rest, moving
        )

    def title(self, name: str) -> str:
        return f"{self._joints.robot.joints[name].effort_name} limit"

    def constrain_timing(self, problem: TimeScalingProblem, section: Section) -> None:
        if not self.names:
            return
        rest, factors = (x[..., : len(self.names)] for x in problem.terms(self._dynamics))
        problem.limit_efforts(factors / self._bounds, rest / self._bounds, self.causes)
        if self._dynamics.is_uncertain:
            problem.add_cut_source(
                self, CutSource(self._dynamics, self._cuts, self.causes.__getitem__)
            )

    def constrain_path(self, problem: ShapingProblem, verdict: Verdict | None) -> None:
        problem.limit_efforts(self._dynamics, self._utilization)

    def require_at_rest(self, poses: Poses) -> None:
        utilization = self._utilization(poses.values(self._dynamics))
        if not utilization.max(initial=0.0) >= 1:
            return
        pose, index = np.unravel_index(utilization.argmax(), utilization.shape)
        joint, limit = self._joints.robot.joints[self.names[index]], self._bounds[index]
        needed, place = float(utilization.max() * limit), float(poses.places[pose])
        unit = "N" if joint.kind == "prismatic" else "N m"
        # The box is to blame only if the arm could stand there without it.
        cure = "Use a lighter box or a path with less reach."
        if abs(poses.values(PayloadDynamics(self._joints, None))[pose, index]) >= limit:
            cure = (
                "The arm cannot hold its own weight there: check the URDF's masses and `gravity`."
            )
        raise InfeasibleError(
            f"{joint.name} needs a {joint.effort_name} of {needed:.4g} {unit} even at rest, "
            f"{place_in_words(place)}, and may use {limit:.4g} {unit}. {cure} If the URDF's "
            "effort, which is often a placeholder, is not its true limit, set has_effort_limits: "
            "true and max_effort in the joint-limits file, or has_effort_limits: false."
            + (" A torque_scaling lowers it." if limit < 0.9 * joint.torque else ""),
            self.error_code,
            needed,
            path_position=place,
            cause=joint.name,
        )

    def _utilization(self, efforts: Array) -> Array:
        """Return the utilization (n, loaded joints) of the worst box, for efforts (n, width)."""
        torques = np.abs(self._dynamics.blocks(efforts)[:, :, : len(self.names)])
        if not self._dynamics.is_uncertain:
            return np.asarray(torques[:, 0] / self._bounds)
        spans = np.ones(torques.shape[1] - 3) @ torques[:, 3:]  # far quicker than sum(axis=1)
        return np.asarray((np.maximum(torques[:, 1], torques[:, 2]) + spans) / self._bounds)

    def _cuts(self, rest: Array, moving: Array, reserve: float) -> CuttingPlanes:
        """Return a cut for each torque that some box in the ranges takes past its limit."""
        efforts = moving + reserve * (moving - rest)
        samples, joints = np.nonzero(self._utilization(efforts) > 1)
        cuts, blocks = np.arange(len(samples)), self._dynamics.blocks(efforts)
        torques = blocks[samples, :, joints]
        # The worst box is the middle body with the greater torque plus every span. The nominal box
        # and the other middle body have no part in it.
        signs = np.sign(torques)
        lesser_middle = 1 + np.abs(torques[:, 1:3]).argmin(axis=1)
        signs[:, 0] = signs[cuts, lesser_middle] = 0
        normals = np.zeros((len(samples), *blocks.shape[1:]))
        normals[cuts, :, joints] = signs
        normals = normals.reshape(-1, efforts.shape[1])
        return CuttingPlanes(samples, normals, self._bounds[joints], joints)
