"""A user's own limit on an acceleration, a force or anything of that form."""

from __future__ import annotations

import reprlib
from abc import abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..errors import ErrorCode, InfeasibleError, InvalidInputError
from ..model.robot.group import JointGroup
from ..path.sections import Section
from ..solvers.path_optimization.problem import ShapingProblem
from ..solvers.time_scaling.linear_constraints import CuttingPlanes
from ..solvers.time_scaling.problem import CutSource, TimeScalingProblem
from ..trajectory.playback import Playback, Samples
from ..validation import Array
from .at_rest import Poses, place_in_words
from .constraint import Constraint
from .cuts import Failures, reserve_for
from .limit import Limit
from .verdict import Verdict

# The values may differ from their second-order form by this fraction of the limit, for rounding.
_FORM_TOLERANCE = 1e-5


class SecondOrderConstraint(Constraint):
    """Keeps the Euclidean length of some vectors at or below 1 at every instant.

    A subclass sets `kind` and defines `values`. Each vector must be linear in the joints'
    accelerations and quadratic in their velocities, as accelerations, forces, torques and squared
    speeds are. It may depend on the positions in any way. The solvers then slow only the parts of
    the move where it binds, and the final check verifies it on closely spaced samples.

    Attributes:
        names: What each of the r vectors belongs to, such as a link, for messages and `limited_by`.
    """

    has_memory = False
    names: tuple[str, ...] = ("the motion",)

    @abstractmethod
    def values(self, positions: Array, velocities: Array, accelerations: Array) -> ArrayLike:
        """Return the vectors, each divided by its limit, for n joint states.

        The arguments have the shape (n, joints), in the order of `Robot.joint_names`. A joint
        whose position was not given is NaN. The result has the shape (n, r, k), for r `names` and
        vectors of length k. With one name it may be (n, k), and for scalars (n, r).
        """

    def verify(self, playback: Playback) -> Verdict:
        """Find the greatest length on the playback's samples. A subclass must not override this."""
        return self.for_joints(playback.joints).verify(playback)

    def for_joints(self, joints: JointGroup) -> Constraint:
        return _NormLimit(self, joints)


def _exact(samples: Samples) -> Samples:
    """Return the same instants without interpolation, which would hide a jump in a user's limit."""
    return Samples(samples.playback, samples.segments, samples.fractions)


class _NormLimit(Limit):
    """A `SecondOrderConstraint` on the joints that move. Its efforts are the vectors, flattened."""

    order, error_code = 2, ErrorCode.CONSTRAINT_INFEASIBLE

    def __init__(self, given: SecondOrderConstraint, joints: JointGroup) -> None:
        self._given, self._joints, self.kind = given, joints, given.kind
        names = [given.names] if isinstance(given.names, str) else given.names
        if not (isinstance(names, Sequence) and names and all(isinstance(x, str) for x in names)):
            raise self._misuse(f"need `names`: a string for each vector, not {reprlib.repr(names)}")
        if type(given).verify is not SecondOrderConstraint.verify:
            raise self._misuse(
                "are all that is judged, so its own `verify` would never be called. Move that "
                "check to a subclass of Constraint, and pass both"
            )
        self.names = tuple(names)

    def utilization(self, samples: Samples) -> Array:
        return self._lengths(_exact(samples).values(self._efforts))

    def failures(self, samples: Samples) -> Failures | None:
        if not samples.playback.section:  # nothing is solved again
            return None
        exact = _exact(samples)
        rest, moving = exact.values(self._efforts, at_rest=True), exact.values(self._efforts)
        return Failures.at(
            self._cuts(rest, moving, reserve_for(samples.playback)), samples, rest, moving
        )

    def constrain_timing(self, problem: TimeScalingProblem, section: Section) -> None:
        rest, (a, b) = problem.terms(self._efforts)
        q, first, second, _ = problem.derivatives
        # At σ̇ = 1/2 and σ̈ = -1/3, any other form would differ from its second-order prediction.
        found = self._efforts(q, first / 2, second / 4 - first / 3)
        if np.abs(found - (rest - a / 3 + b / 4)).max() > _FORM_TOLERANCE * (
            1 + np.abs(found).max()
        ):
            raise self._misuse(
                "must be linear in the accelerations and quadratic in the velocities. Return the "
                "vector itself and not its length, square a speed, or subclass Constraint"
            )
        problem.add_cut_source(self, CutSource(self._efforts, self._cuts, self.causes.__getitem__))

    def constrain_path(self, problem: ShapingProblem, verdict: Verdict | None) -> None:
        problem.cut_efforts(self._efforts, self._worst_cuts)

    def require_at_rest(self, poses: Poses) -> None:
        lengths = self._lengths(poses.values(self._efforts))
        if (worst := float(lengths.max())) >= 1:
            pose, index = np.unravel_index(lengths.argmax(), lengths.shape)
            name, place = self.names[index], float(poses.places[pose])
            raise InfeasibleError(
                f"{name} is at {worst:.1%} of its {self.title(name)} even at rest, "
                f"{place_in_words(place)}. Raise that limit, or change the path.",
                self.error_code,
                worst,
                path_position=place,
                cause=name,
            )

    def _efforts(self, positions: Array, velocities: Array, accelerations: Array) -> Array:
        states = self._joints.robot_states(positions, velocities, accelerations)
        given, count = self._given.values(*states), len(self.names)
        try:
            values = np.asarray(given, dtype=float)
        except (TypeError, ValueError):
            values = np.empty(0)
        fits = values.shape[1:2] == (count,) or (count == 1 and values.ndim < 3)
        if not (fits and values.size and values.shape[:1] == positions.shape[:1]):
            raise self._misuse(
                f"must have the shape ({len(positions)}, {count}, k) for {len(positions)} states "
                f"and {count} names, not {values.shape if values.size else reprlib.repr(given)}"
            )
        if not np.isfinite(values).all():
            names = self._joints.robot.joint_names
            unknown = [name for name, x in zip(names, states[0][0], strict=True) if np.isnan(x)]
            hint = f". If they need {', '.join(unknown)}, give fixed_positions" if unknown else ""
            raise self._misuse(f"must be finite{hint}")
        return values.reshape(len(positions), -1)

    def _misuse(self, problem: str) -> InvalidInputError:
        message = f"The values of the constraint {self.kind} {problem}."
        return InvalidInputError(message, ErrorCode.INVALID_OPTION, self.kind)

    def _vectors(self, efforts: Array) -> Array:
        return efforts.reshape(len(efforts), len(self.names), efforts.shape[1] // len(self.names))

    def _lengths(self, efforts: Array) -> Array:
        return np.asarray(np.linalg.norm(self._vectors(efforts), axis=2))

    def _cuts(self, rest: Array, moving: Array, reserve: float) -> CuttingPlanes:
        """Return the unit ball's tangent plane where the line from rest leaves it, for each one."""
        still, added = self._vectors(rest), (1 + reserve) * self._vectors(moving - rest)
        samples, names = np.nonzero(np.linalg.norm(still + added, axis=2) > 1)
        still, added = still[samples, names], added[samples, names]
        # The root of |still + reach added|² = 1.
        a, b = np.maximum((added * added).sum(axis=1), 1e-300), (still * added).sum(axis=1)
        room = np.maximum(1 - (still * still).sum(axis=1), 0)
        reach = (np.sqrt(b * b + a * room) - b) / a
        normals = np.zeros((len(samples), len(self.names), still.shape[1]))
        normals[np.arange(len(samples)), names] = still + reach[:, None] * added
        return CuttingPlanes(
            samples, normals.reshape(-1, rest.shape[1]), np.ones(len(names)), names
        )

    def _worst_cuts(self, rest: Array, moving: Array, reserve: float) -> CuttingPlanes:
        """Return the most violated cut of each sample, since the path search takes only one."""
        cuts = self._cuts(rest, moving, reserve)
        order = np.argsort(cuts.slack(moving[cuts.samples]))
        return cuts.take(order[np.unique(cuts.samples[order], return_index=True)[1]])
