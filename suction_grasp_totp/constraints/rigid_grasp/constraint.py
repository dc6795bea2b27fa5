"""The constraint that a rigid grasp holds, at every mass and every speed override."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...model.grasp.rigid.model import RigidModel
from ...model.grasp.rigid.switching import beside_changes
from ...model.payload import Grasp, PayloadDynamics
from ...path.sections import Section
from ...progress import checkpoint
from ...solvers.path_optimization.problem import ShapingProblem
from ...solvers.time_scaling.linear_constraints import CuttingPlanes
from ...solvers.time_scaling.problem import CutSource, TimeScalingProblem
from ...trajectory.motion import Motion
from ...trajectory.playback import Playback, Samples
from ...validation import Array, Indices
from ..at_rest import Poses, places_on
from ..cuts import CutFailures, Failures, reserve_for
from ..grasp import GraspConstraint
from ..verdict import Shortfall, Verdict

# Fractions of what a motion adds to the wrench. Where a cut allows less than the first, the second
# is tried, which is a three-hundredth of the speed.
_SLOW, _SLIGHTEST = 0.1, 1e-5
# A curve that is shaped for the joints alone reverses the box's acceleration far more briskly than
# the smoothest one, and so makes it sway more, which no rigid model sees. So where the grasp is at
# its limit, the pull may change at this fraction of the smoothest curve's peak rate, and where
# it has room, at more. In the simulated rig the box then sways about as much on both curves.
_PULL_RATE = 0.45
_DIAGONALS = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])


class RigidGraspConstraint(GraspConstraint):
    """A grasp under the `linear` or the `adjusted` model, which the solvers keep by cutting planes.

    Its efforts are the rows of `PayloadDynamics`. Slowing a motion to a fraction k of its speed
    moves them to `rest + k² (moving - rest)`. A cut's label is one of the model's causes.
    """

    has_memory = False

    def __init__(self, grasp: Grasp, dynamics: PayloadDynamics, milliseconds: float = 0.0) -> None:
        assert isinstance(grasp.model, RigidModel)
        self.model = grasp.model
        per_cup = 0.026 if self.model.switches else 0.002
        super().__init__(grasp, dynamics, milliseconds + per_cup * len(self.model.suction))

    @abstractmethod
    def cuts(self, rest: Array, moving: Array, reserve: float) -> CuttingPlanes:
        """Return a cut for each of n samples at which the grasp fails.

        Args:
            rest: The efforts (n, width) when standing at each sample, which must hold.
            moving: The efforts (n, width) in motion.
            reserve: The grasp must also hold with this fraction more of what the motion adds.
        """

    @abstractmethod
    def holding_fraction(self, rest: Array) -> tuple[Array, Indices]:
        """Return the fraction (n,) of the required load that holds at rest, and what fails first.

        The fraction is infinite where all of it holds.
        """

    def margins(self, efforts: Array) -> Array:
        """Return the nominal box's worst margins (n,) under some efforts (n, width)."""
        return self.model.min_margins(efforts[:, self.dynamics.wrench])

    def verify(self, playback: Playback) -> Verdict:
        margins, min_margin = np.ones(len(playback.curve.steps) + 1), np.inf
        failures: list[Failures | None] = []
        for index, samples in enumerate(playback.samples()):
            checkpoint("checking", index / len(playback.batches))
            own, at_points = self.margins(samples.values(self.dynamics)), samples.fractions == 0
            min_margin = min(min_margin, float(own.min()))
            margins[samples.segments[at_points]] = own[at_points]
            margins[-1] = own[-1]  # the last batch ends on the last point
            failures += self._failures(samples)
        return _RigidVerdict(self, margins, min_margin, CutFailures.of(self, failures), playback)

    def require_at_rest(self, poses: Poses) -> None:
        self.require_holding(poses.values(self.dynamics), poses.places)

    def constrain_timing(self, problem: TimeScalingProblem, section: Section) -> None:
        places = places_on(section, problem.parameter[0])

        def find_cuts(rest: Array, moving: Array, reserve: float) -> CuttingPlanes:
            cuts = self.cuts(rest, moving, reserve)
            # A moving end's trial timings can be wild, which says nothing of slow motion.
            if len(at := cuts.samples) and not section.leg.has_moving_end:
                self.require_movable(cuts, rest[at], moving[at], places[at])
            return cuts

        problem.add_cut_source(self, CutSource(self.dynamics, find_cuts, self.cause))

    def constrain_path(self, problem: ShapingProblem, verdict: Verdict | None) -> None:
        problem.cut_efforts(self.dynamics, self.cuts)
        if problem.start_is_valid:
            self.limit_pull_rate(problem, _PULL_RATE, self.utilization_of(problem.states))

    def utilization_of(self, states: Array) -> float:
        """Return the nominal box's greatest utilization over joint states (3, n, d)."""
        return self.safety_factor * max(1 - self.margins(self.dynamics(*states)).min(), 1e-9)

    def limit_pull_rate(self, problem: ShapingProblem, at_limit: float, utilization: float) -> None:
        """Bound how quickly the outermost cups' pull changes along a shaped curve.

        Args:
            at_limit: The fraction of the first curve's peak rate that a grasp at its limit allows.
            utilization: The grasp's utilization along that curve.
        """
        model = self.model
        outermost = np.unique((_DIAGONALS @ [model.springs.x, model.springs.y]).argmax(axis=1))
        to_pulls = model.first_pass[outermost].T / model.suction[outermost]
        problem.limit_rate_of_change(
            lambda *states: self.dynamics(*states)[:, self.dynamics.wrench] @ to_pulls,
            at_limit / min(max(utilization, 1e-9), 1.0),
        )

    def require_holding(self, rest: Array, places: Array, when: str = "even at rest") -> None:
        """Raise InfeasibleError for the worst of some efforts (n, width), unless all hold."""
        fractions, causes = self.holding_fraction(rest)
        if fractions[worst := int(fractions.argmin())] <= 1:
            heaviest = self.grasp.box.mass * (1 + self.grasp.box.mass_tolerance)
            required = self.safety_factor * heaviest
            raise self.refusal_at_rest(
                f"fails {when}",
                float(places[worst]),
                self.model.cause_name(causes[worst]),
                float(fractions[worst] * required),
                f"{heaviest:g} kg with the safety factor {self.safety_factor:g} needs "
                f"{required:.4g} kg",
            )

    def require_movable(
        self, cuts: CuttingPlanes, rest: Array, moving: Array, places: Array
    ) -> None:
        """Raise InfeasibleError if the grasp fails at any speed where m cuts were found.

        Under the adjusted model, the order in which cups switch can hold at rest and fail at the
        slightest push.
        """
        is_slow = cuts.slack(rest) < _SLOW * (cuts.slack(rest) - cuts.slack(moving))
        if is_slow.any():
            self.require_holding(rest[is_slow], places[is_slow])
            slightest = (rest + _SLIGHTEST * (moving - rest))[is_slow]
            self.require_holding(slightest, places[is_slow], "at the slightest speed")

    def faces_across(self, still: Array, added: Array, reach: Array) -> tuple[Array, Array]:
        """Return planes square to the wrench lines `still + k added` (n, 6), at k = `reach`."""
        # Each cup's pull puts forces and moments on one scale.
        pulls = self.model.first_pass
        normals = added @ pulls.T @ pulls + 1e-6 * added
        return normals, np.sum(normals * (still + reach[:, None] * added), axis=1)

    def _failures(self, samples: Samples) -> Iterator[Failures | None]:
        """Yield the failures at the samples, and then those between them where a cup switches."""
        rest, moving = samples.values(self.dynamics, at_rest=True), samples.values(self.dynamics)
        playback, reserve = samples.playback, reserve_for(samples.playback)
        yield Failures.at(self.cuts(rest, moving, reserve), samples, rest, moving)
        required = self.safety_factor * moving[:, self.dynamics.wrench]
        before, along = beside_changes(self.model, required)
        if len(before):
            rest, moving = (
                x[before] + along[:, None] * (x[before + 1] - x[before]) for x in (rest, moving)
            )
            # Two samples that lie in different segments are at the same time.
            widths = np.maximum(samples.fractions[before + 1] - samples.fractions[before], 0)
            between = Samples(
                playback, samples.segments[before], samples.fractions[before] + along * widths
            )
            yield Failures.at(self.cuts(rest, moving, reserve), between, rest, moving)


class _RigidVerdict(Verdict):
    """Holds the nominal box's `margins` (segments + 1,) at the points, and every failure."""

    def __init__(
        self,
        constraint: RigidGraspConstraint,
        margins: Array,
        min_margin: float,
        failures: CutFailures | None,
        playback: Playback,
    ) -> None:
        super().__init__(constraint.safety_factor * (1 - min_margin))
        self._constraint, self._margins, self._min_margin = constraint, margins, min_margin
        self._failures, self._has_moving_end = failures, False
        if failures:
            found, section = failures.found, playback.section
            self.cut_segments, first = found.cuts.samples, int(found.times.argmin())
            self._first = first, constraint.model.cause_name(found.cuts.labels[first])
            if section:
                self._places = places_on(section, playback.progress(found.times) - section.origin)
                self._has_moving_end = section.leg.has_moving_end

    @property
    def is_accepted(self) -> bool:
        return not self._failures

    @property
    def slowdown(self) -> float:
        if not self._failures:
            return 1.0
        cuts, _, rest, moving = self._failures.found
        room = np.maximum(cuts.slack(rest), 1e-300)
        return float(np.sqrt(np.maximum(1 - cuts.slack(moving) / room, 1)).max())

    def violations(self) -> Iterator[str]:
        if not self._failures:
            return
        first, cause = self._first
        where = f"({cause}, first at {self._failures.found.times[first]:.3f} s)"
        if self._min_margin < 0:
            yield f"The grasp fails {where}; its worst margin is {self._min_margin:.3f}."
        else:
            yield (
                "The grasp holds as played, but not for every box in range, every mass up to "
                f"{self._constraint.safety_factor:g} times theirs and every override {where}."
            )

    def add_cuts(self, problem: TimeScalingProblem) -> None:
        if self._failures:
            cuts, _, rest, moving = self._failures.found
            self._constraint.require_holding(rest, self._places)
            if not self._has_moving_end:
                self._constraint.require_movable(cuts, rest, moving, self._places)
            self._failures.add_to(problem)

    def shortfall(self, playback: Playback) -> Shortfall | None:
        if not self._failures:
            return None
        (first, cause), constraint = self._first, self._constraint
        problem = (
            f"the grasp is not sure to hold ({cause}). The nominal box's margin is "
            f"{self._min_margin:.3f}, and the safety factor needs "
            f"{1 - 1 / constraint.safety_factor:.3f}"
        )
        place = float(self._places[first])
        return Shortfall((3, 0.0), problem, constraint.error_code, self._min_margin, cause, place)

    def add_to_trajectory(self, fields: dict[str, Any], motion: Motion, first: int) -> None:
        constraint, margins = self._constraint, self._margins[: len(motion.times) - first]
        if first:
            earlier = constraint.margins(constraint.dynamics(*motion.states[:, :first]))
            margins = np.append(earlier, margins)
        fields |= {
            **constraint.trajectory_fields(),
            "margins": margins,
            "min_margin": self._min_margin,
        }

    def add_to_report(
        self, fields: dict[str, Any], samples: Samples, columns: tuple[str, ...]
    ) -> None:
        dynamics = self._constraint.dynamics
        wrenches = samples.values(dynamics)[:, dynamics.wrench]
        grasp = self._constraint.model.assess(wrenches)
        fields.update(min_margin=self._min_margin, wrenches=wrenches, grasp=grasp)
