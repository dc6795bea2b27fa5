"""The one interface through which the planner knows every constraint."""

# ruff: noqa: B027  (the empty methods are optional hooks)

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..errors import ErrorCode
from ..model.robot.group import JointGroup
from ..path.sections import Section
from ..solvers.path_optimization.problem import ShapingProblem
from ..solvers.time_scaling.initial_guess import SpeedCap
from ..solvers.time_scaling.problem import Cause, TimeScalingProblem
from ..solvers.time_scaling.reparameterized_path import ReparameterizedPath
from ..solvers.time_scaling.trust_region_step import BandedConstraints
from ..trajectory.playback import Playback
from ..validation import Array, Mask
from .at_rest import Poses
from .verdict import Verdict


class Cost(NamedTuple):
    """What a constraint adds to the work for each of the solver's points [s].

    A job that is too large is refused with the costliest constraint's `reason` and `cure`.
    """

    per_point: float = 0.0
    reason: str = ""
    cure: str = "Split the path, raise path_tolerance or sample_period"


class Constraint(ABC):
    """Something that a trajectory must satisfy. Pass your own to `retime` in `constraints`.

    A subclass needs a `kind` and `verify`. The planner then slows the whole move until it passes,
    or stops at the path's corners. A `SecondOrderConstraint` slows only the parts that need it.
    The other members are how this package's own constraints guide the solvers. They may change.

    Attributes:
        kind: The constraint's name in `Trajectory.limited_by`, in a `Report` and in messages.
        has_memory: Whether earlier motion bears on the verdict. Such a constraint is given the
            whole trajectory. Any other is also given each section, and never what has been played.
        error_code: The code of the refusal if no timing keeps the constraint.
        is_in_peak_usage: Whether `Report.peak_usage` lists its utilization.
        judges_curve: Whether only the curve matters, and not its timing. Such a constraint is
            verified once for each candidate, and one that fails it gets another curve.
    """

    kind: str
    has_memory = True
    error_code = ErrorCode.CONSTRAINT_INFEASIBLE
    is_in_peak_usage = True
    judges_curve = False
    cost = Cost()

    @abstractmethod
    def verify(self, playback: Playback) -> Verdict:
        """Judge a trajectory as its controller plays it, between its points too."""

    def for_joints(self, joints: JointGroup) -> Constraint:
        """Return the constraint to use in a problem in which these joints move."""
        return self

    def along(self, section: Section, blended: ReparameterizedPath | None) -> Constraint | None:
        """Return the constraint as it applies along one section, or None if it does not.

        Args:
            blended: The path that is really followed, if a moving end takes it off the curve.
        """
        return self

    def require_at_rest(self, poses: Poses) -> None:
        """Raise InfeasibleError if the constraint fails while the robot stands at some poses."""

    def speed_cap(self, section: Section) -> tuple[SpeedCap, Array] | None:
        """Return a cap on the speed for the initial guess, and the parameters where it jumps."""
        return None

    def constrain_timing(self, problem: TimeScalingProblem, section: Section) -> None:
        """Add linear constraints, or a source of cutting planes, to a section's time scaling."""

    def constrain_path(self, problem: ShapingProblem, verdict: Verdict | None) -> None:
        """Add limits to the search for the quickest curve.

        Args:
            verdict: This constraint's verdict on the trajectory that the search starts from.
        """

    def confines(self, positions: Array, verdict: Verdict | None) -> Mask:
        """Return near which positions (n, d) of the path a free curve must stay on the path."""
        return np.zeros(len(positions), dtype=bool)

    def linearizer(
        self, problems: Sequence[TimeScalingProblem], verdict: Verdict
    ) -> Linearizer | None:
        """Return the derivatives of a constraint with memory, by the timings of all sections."""
        return None

    def screening(self) -> Constraint:
        """Return a cheaper and stricter stand-in, with which a first valid timing is found."""
        return self

    def work(self, duration: float) -> float:
        """Return the work [s] of verifying a trajectory of this duration [s], beyond `cost`."""
        return 0.0


class Linearizer(ABC):
    """What the trust-region SQP needs of a constraint with memory.

    Each `verdict` is that constraint's own. `spans` (2, intervals) holds the times at which each
    interval of the time scaling starts and ends [s].

    Attributes:
        headroom: The fraction of its limit that the constraint leaves unused at rest.
        accepted: The greatest utilization at which a timing is accepted.
        work: The work that `linearize` has taken so far [s].
    """

    headroom: float
    accepted: float
    work = 0.0

    @abstractmethod
    def linearize(self, verdict: Verdict, x: Array, spans: Array, free: Mask) -> BandedConstraints:
        """Return the nearly active constraints around the coefficients `x` of σ̇².

        A peak that none of the `free` coefficients act on may be left out.
        """

    @abstractmethod
    def acting_on_failures(self, verdict: Verdict, spans: Array) -> Mask:
        """Return which coefficients act most on the moments that are not accepted."""

    @abstractmethod
    def merit(self, verdict: Verdict, around: Verdict) -> float:
        """Return the utilization on the scale of the linearization `around` another verdict."""

    @abstractmethod
    def total_violation(self, verdict: Verdict) -> float:
        """Return the sum of all that is over the limit, which shows progress on a long move too."""

    @abstractmethod
    def nonlinear_utilization(self, verdict: Verdict) -> float:
        """Return the utilization of the part that a linearization describes poorly."""

    @abstractmethod
    def active_causes(self, verdict: Verdict) -> tuple[Array, list[Cause]]:
        """Return the rising times [s] and the causes of the peaks that are about the worst."""
