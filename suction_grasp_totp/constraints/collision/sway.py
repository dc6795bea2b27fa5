"""The constraint that a box which sways on elastic cups touches nothing, in every sampled case."""

from __future__ import annotations

from collections.abc import Sequence

from ...collision.model import Role
from ...errors import ErrorCode
from ...solvers.path_optimization.problem import ShapingProblem
from ...solvers.time_scaling.problem import TimeScalingProblem
from ...trajectory.playback import Playback
from ...validation import Array, Mask
from ..constraint import Constraint, Linearizer
from ..elastic_grasp.constraint import ElasticGraspConstraint
from ..verdict import Verdict
from .constraint import CollisionConstraint
from .room import SwayingBox
from .shaping import DistanceRows, tight_poses
from .sway_linearizer import ClearanceLinearizer
from .sway_verdict import SwayVerdict

# The search for a curve leaves no more room for the sway than this [m].
_WIDEST_SWAY = 0.1


class SwayClearance(Constraint):
    """Keeps the swaying box from the obstacles and from the arm, by slowing down where it must."""

    kind, error_code, is_in_peak_usage = "clearance", ErrorCode.COLLISION, False

    def __init__(self, rigid: CollisionConstraint, grasp: ElasticGraspConstraint) -> None:
        self._rigid, self._grasp = rigid, grasp
        self._box = SwayingBox(rigid, rigid.model.pieces_of(Role.BOX), grasp.grasp.gripper.frame)

    def verify(self, playback: Playback) -> SwayVerdict:
        return SwayVerdict(self._box, playback.cached(self._grasp.verify), playback)

    def screening(self) -> Constraint:
        return SwayClearance(self._rigid, self._grasp.screening())

    def work(self, duration: float) -> float:
        return self._grasp.work(duration)

    def linearizer(self, problems: Sequence[TimeScalingProblem], verdict: Verdict) -> Linearizer:
        assert isinstance(verdict, SwayVerdict)
        return ClearanceLinearizer(self._grasp.linearizer(problems, verdict.elastic), verdict)

    def confines(self, positions: Array, verdict: Verdict | None) -> Mask:
        distance = self._rigid.distance + _sway_of(verdict)
        return tight_poses(self._rigid.model, positions, distance, self._box.piece)

    def constrain_path(self, problem: ShapingProblem, verdict: Verdict | None) -> None:
        """Leave the box as much room as it sways on the first trajectory, where there is any."""
        rigid, sway = self._rigid, _sway_of(verdict)
        distances = problem.is_free * rigid.distance
        DistanceRows(rigid.model, rigid.resting, problem, distances, self._box.piece, sway).add_to(
            problem
        )


def _sway_of(verdict: Verdict | None) -> float:
    return min(verdict.peak_sway, _WIDEST_SWAY) if isinstance(verdict, SwayVerdict) else 0.0
