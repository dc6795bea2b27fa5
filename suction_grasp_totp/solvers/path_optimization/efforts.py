"""Keep the torques and the grasp at a spline's knots.

An effort is a torque or a wrench. The time scaling has the last word on them, so these rows need
only be right enough to bend the curve the right way.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...kernel import BandedRows
from ...validation import Array, Indices, Mask
from ..time_scaling.solver import CutFinder
from .limits import Linearized
from .spline import STATE, TimedSpline, only

# A torque counts if the first spline uses this share of its limit.
_MIN_TORQUE_UTILIZATION = 0.5
# A face of the grasp counts once this share more of what the motion adds would pass it.
_LOOKAHEAD = 1.5
_FACES_PER_KNOT = 4
# Two faces are one if their unit normals differ by less, and a level may be this much too high.
_SAME_FACE, _MAX_OVERESTIMATE = 0.02, 0.02
# Unknown faces lie all around, so the mean square of a change of acceleration, as a share of its
# limit, costs this share of the duration; and after some steps, this many times more in each.
_PROXIMAL_WEIGHT, _FREE_ITERATIONS, _PROXIMAL_GROWTH = 0.08, 4, 1.3
# Slopes come from differences, and serve for this many steps of the search.
_EPSILON, _JACOBIAN_LIFETIME = 1e-6, 4


class Efforts(NamedTuple):
    """What a motion asks of the arm and the grasp.

    Attributes:
        of: Gives efforts (n, width) from positions, velocities and accelerations (n, d).
        torque_usage: Gives (n, loaded joints) from efforts, 1 at a limit.
        grasp_cuts: Gives at most one cut a sample. None if there is no rigid grasp.
    """

    of: Callable[[Array, Array, Array], Array]
    torque_usage: Callable[[Array], Array]
    grasp_cuts: CutFinder | None


class _SoftLinearized(Linearized):
    """Passing a limit at one knot only slows the motion there, and a new face must not jam it."""

    compliance = 0.2

    def __init__(
        self, values: Array, jacobian: BandedRows, accelerations: BandedRows, weights: Array
    ) -> None:
        super().__init__(values, jacobian)
        self._accelerations, self._proximal_weights = accelerations, weights

    def add_curvature(self, band: Array, weights: Array, duals: Array) -> None:
        super().add_curvature(band, weights * (self.values != 0), duals)
        self._accelerations.add_products_to(band, self._proximal_weights)


class EffortLimit:
    """A limit that remembers, at each knot, the faces of the grasp that the motion came near.

    `accelerations` (d,) are the joints' limits.
    """

    def __init__(self, efforts: Efforts, start: TimedSpline, accelerations: Array) -> None:
        self._efforts, self._accelerations, count = efforts, accelerations, start.count
        self._iterations = 0
        moving = efforts.of(*start.knot_states())
        peaks = efforts.torque_usage(moving).max(axis=0)
        self._torques = np.flatnonzero(peaks > _MIN_TORQUE_UTILIZATION)
        # A face's level is `normal @ efforts + base`. An unused one is all zeros.
        faces = _FACES_PER_KNOT if efforts.grasp_cuts else 0
        self._normals = np.zeros((count, faces, moving.shape[1]))
        self._offsets = np.zeros((count, faces))
        self._jacobians = np.zeros((count, 3 * start.joints, moving.shape[1]))
        self._ages = np.full(count, _JACOBIAN_LIFETIME)

    @property
    def is_idle(self) -> bool:
        """Whether there is nothing to keep."""
        return not (len(self._torques) or self._efforts.grasp_cuts)

    def __call__(self, spline: TimedSpline) -> Linearized:
        """Return at each knot the levels of its faces, and then of the notable torques."""
        states = spline.knot_states()
        moving = self._efforts.of(*states)
        if self._efforts.grasp_cuts:
            rest = self._efforts.of(states[0], *np.zeros_like(states[1:]))
            self._add_faces(self._efforts.grasp_cuts, rest, moving)
        limited = np.asarray(self._normals.any(axis=(1, 2))) | bool(len(self._torques))
        self._refresh_jacobians(states, moving, limited)

        values = self._face_values(moving)
        gradients = self._jacobians @ self._normals.transpose(0, 2, 1)
        if len(self._torques):
            utilization = self._torque_utilization(moving)
            perturbed = self._torque_utilization(moving[:, None] + _EPSILON * self._jacobians)
            values = np.concatenate([values, utilization], axis=1)
            of_torques = (perturbed - utilization[:, None]) / _EPSILON
            gradients = np.concatenate([gradients, of_torques], axis=2)
        return self._linearized(spline, values, gradients)

    def _linearized(self, spline: TimedSpline, values: Array, gradients: Array) -> _SoftLinearized:
        """Turn the slopes (n, 3 d, k) of `levels` (n, k) by each knot's state into rows."""
        knots = np.arange(spline.count)
        points = [spline.point_rows(knots, only(np.full(spline.count, x))) for x in STATE]
        directions = gradients.reshape(spline.count, 3, spline.joints, -1).transpose(1, 0, 3, 2)
        self._iterations += 1
        weight = _PROXIMAL_WEIGHT * _PROXIMAL_GROWTH ** max(self._iterations - _FREE_ITERATIONS, 0)
        weights = np.outer(values.any(axis=1), weight / spline.count / self._accelerations**2)
        rows = spline.along(*zip(points, directions, strict=True))
        return _SoftLinearized(values.ravel(), rows, points[-1], weights.ravel())

    def _torque_utilization(self, efforts: Array) -> Array:
        utilization = self._efforts.torque_usage(efforts.reshape(-1, efforts.shape[-1]))
        return utilization[:, self._torques].reshape(*efforts.shape[:-1], -1)

    def _face_values(self, moving: Array) -> Array:
        return np.asarray((self._normals @ moving[:, :, None])[..., 0] + self._offsets)

    def _add_faces(self, find_cuts: CutFinder, rest: Array, moving: Array) -> None:
        """Let each new face take the place of its like, or else of the knot's least used."""
        cuts = find_cuts(rest, moving, _LOOKAHEAD)
        slack = cuts.slack(rest[cuts.samples])
        usable = np.flatnonzero(slack > 0)
        knots: Indices = cuts.samples[usable]
        normals = cuts.normals[usable] / slack[usable, None]
        known = self._normals[knots]
        gaps = np.linalg.norm(_unit(known) - _unit(normals)[:, None], axis=2)
        values = np.where(known.any(axis=2), self._face_values(moving)[knots], -np.inf)
        slot = np.where(gaps.min(axis=1) < _SAME_FACE, gaps.argmin(axis=1), values.argmin(1))
        self._normals[knots, slot] = normals
        self._offsets[knots, slot] = 1 - cuts.bounds[usable] / slack[usable]

        # The set that holds is not convex, so a face may not apply to where the motion now is.
        values = self._face_values(moving)
        true_values = np.full((len(values), 1), 1 / (1 + _LOOKAHEAD))
        true_values[knots, 0] = values[knots, slot]
        self._offsets -= np.maximum(values - true_values - _MAX_OVERESTIMATE, 0)

    def _refresh_jacobians(self, states: Array, moving: Array, wanted: Mask) -> None:
        self._ages += 1
        knots = np.flatnonzero(wanted & (self._ages >= _JACOBIAN_LIFETIME))
        if not len(knots):
            return
        joints = states.shape[2]
        perturbations = _EPSILON * np.eye(3 * joints).reshape(-1, 3, joints).transpose(1, 0, 2)
        # Each knot's state, with each of its 3 d numbers nudged in turn.
        perturbed_states = (states[:, knots, None] + perturbations[:, None]).reshape(3, -1, joints)
        perturbed = self._efforts.of(*perturbed_states).reshape(len(knots), 3 * joints, -1)
        self._jacobians[knots] = (perturbed - moving[knots, None]) / _EPSILON
        self._ages[knots] = 0


def _unit(vectors: Array) -> Array:
    """Return vectors (..., k) at length 1, but zeros as they are."""
    return np.asarray(vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-300))
