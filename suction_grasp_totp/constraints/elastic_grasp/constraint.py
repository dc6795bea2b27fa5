"""The constraint that a box which sways on elastic cups holds, in every sampled case."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...model.grasp.elastic.cases import all_cases, extreme_bodies, screening_cases
from ...model.grasp.elastic.model import ElasticModel
from ...model.payload import Grasp, PayloadDynamics
from ...solvers.path_optimization.problem import ShapingProblem
from ...solvers.time_scaling.linear_constraints import CuttingPlanes
from ...solvers.time_scaling.problem import TimeScalingProblem
from ...trajectory.playback import Playback
from ...validation import Array
from ..at_rest import Poses
from ..grasp import GraspConstraint
from ..rigid_grasp.known import KnownBoxConstraint
from ..verdict import Verdict
from .gripper_motion import PlayedFrame
from .hanging import HangingBox
from .linearizer import SwayLinearizer
from .simulation import Simulation
from .verdict import ElasticVerdict

# A grasp that has this utilization at rest leaves no room to move.
_EDGE = 0.99
# A timing is accepted if it stays this far below the limit, for the cases between the sampled ones.
_RESERVE = 0.004
# As in the rigid constraint, but the simulation has the last word. This gave the quickest moves.
_PULL_RATE = 0.9


class ElasticGraspConstraint(GraspConstraint):
    """Simulates the box along the whole trajectory, and bounds the grasp and the residual sway.

    Args:
        ends: The joints' positions (2, d) at the start and at the end of the path.
        is_screening: Whether to simulate only a few cases, and make up for it with a wide reserve.
    """

    def __init__(
        self, grasp: Grasp, dynamics: PayloadDynamics, ends: Array, is_screening: bool = False
    ) -> None:
        assert isinstance(grasp.model, ElasticModel)
        super().__init__(grasp, dynamics, 0.0)
        self._box = HangingBox(grasp.model, extreme_bodies(grasp.box))
        self._link = dynamics.joints.kinematics(grasp.gripper.frame)
        self._ends, self._is_screening = ends, is_screening
        self._simulations: dict[bytes, Simulation] = {}

    def verify(self, playback: Playback) -> ElasticVerdict:
        curve = playback.curve
        ends, velocities = curve.states_at(curve.breaks[[0, -1]], 2)
        played = PlayedFrame(self._link, curve)
        reserve = np.inf if self._is_screening else _RESERVE
        return ElasticVerdict(
            self, self._box, self.simulation(ends), played, playback, velocities, reserve
        )

    def screening(self) -> ElasticGraspConstraint:
        return ElasticGraspConstraint(self.grasp, self.dynamics, self._ends, is_screening=True)

    def work(self, duration: float) -> float:
        return self.simulation(self._ends).work(duration)

    def linearizer(
        self, problems: Sequence[TimeScalingProblem], verdict: Verdict
    ) -> SwayLinearizer:
        assert isinstance(verdict, ElasticVerdict)
        return SwayLinearizer(self, self._link, problems, verdict)

    def require_at_rest(self, poses: Poses) -> None:
        upward, factor, box = self._link.upward(poses.positions), self.safety_factor, self.grasp.box
        pose, utilization, cause = self._box.worst_pose(upward)
        if factor * utilization < _EDGE:
            return
        limit, movable = (self._box.heaviest(upward[pose], x) for x in (1.0, _EDGE / factor))
        raise self.refusal_at_rest(
            f"{'fails' if factor * utilization > 1 else 'is on the edge of failing'} even at rest",
            float(poses.places[pose]),
            cause,
            limit,
            f"with the safety factor {factor:g} and {1 - _EDGE:.0%} left for the motion it is "
            f"{movable:.4g} kg, not {box.mass * (1 + box.mass_tolerance):g} kg",
        )

    def constrain_path(self, problem: ShapingProblem, verdict: Verdict | None) -> None:
        """No single instant decides this grasp, so a `linear` one stands in for it.

        Its box is so much heavier that the first trajectory has the same utilization under both.
        """
        if not isinstance(verdict, ElasticVerdict):
            return
        gripper = replace(self.grasp.gripper, load_model="linear", safety_factor=1.0)
        linear = Grasp(gripper, self.grasp.box, gripper.model(self.grasp.model.active))
        stand_in = KnownBoxConstraint(linear, self.dynamics)
        factor = verdict.grasp_utilization / stand_in.utilization_of(problem.states)

        def find_cuts(rest: Array, moving: Array, reserve: float) -> CuttingPlanes:
            cuts = stand_in.cuts(factor * rest, factor * moving, reserve)
            return cuts._replace(normals=factor * cuts.normals)

        problem.cut_efforts(self.dynamics, find_cuts)
        stand_in.limit_pull_rate(problem, _PULL_RATE, verdict.grasp_utilization)

    def simulation(self, ends: Array) -> Simulation:
        """Return the cases for motions between two positions (2, d), which are slow to set up."""
        key = (ends.round(9) + 0.0).tobytes()
        if key not in self._simulations:
            model, box = self._box.model, self.grasp.box
            bodies, cases = self._box.bodies, all_cases(model.tolerance, box.mass_tolerance)
            if self._is_screening:  # the given body, and two opposite corners of its ranges
                bodies, cases = [*bodies[:2], *bodies[2:][-1:]], screening_cases(model.tolerance)
            self._simulations[key] = Simulation(
                model,
                bodies,
                box.corners(),
                cases,
                self._link.upward(ends),
                self.grasp.from_support,
            )
        return self._simulations[key]
