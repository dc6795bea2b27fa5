"""Constraints on the joint torques and the grasp at a spline's knots.

An effort is a joint torque or a component of the grasp wrench, and a face is one half-space that
bounds the wrenches that the grasp holds. The time scaling enforces these limits afterward, so the
constraints here need only be accurate enough to bend the curve the right way.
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

# A joint's torque is constrained only if its utilization on the first spline exceeds this.
_MIN_TORQUE_UTILIZATION = 0.5
# A face is added once 1 + _LOOKAHEAD times the dynamic part of the wrench would cross it.
_LOOKAHEAD = 1.5
_FACES_PER_KNOT = 4
# Two faces count as one if their unit normals differ by less than _SAME_FACE. A stored face may
# overestimate the grasp's true constraint value by _MAX_OVERESTIMATE.
_SAME_FACE, _MAX_OVERESTIMATE = 0.02, 0.02
# Undiscovered faces lie all around, so a proximal term penalizes the mean squared change of
# acceleration, relative to its limit. The weight is a fraction of the duration, and after the free
# iterations it is multiplied by _PROXIMAL_GROWTH in each.
_PROXIMAL_WEIGHT, _PROXIMAL_GROWTH = 0.08, 1.3
# The efforts' Jacobians are finite differences, and each is reused for this many iterations.
_EPSILON, _JACOBIAN_LIFETIME = 1e-6, 4


class Efforts(NamedTuple):
    """The functions that describe the load that a motion puts on the arm and the grasp.

    Attributes:
        of: Maps positions, velocities and accelerations (n, d) to efforts (n, width).
        torque_utilization: Maps efforts to torque utilizations (n, loaded joints); 1 is the limit.
        grasp_cuts: Finds at most one cut for each sample. It is None if there is no rigid grasp.
    """

    of: Callable[[Array, Array, Array], Array]
    torque_utilization: Callable[[Array], Array]
    grasp_cuts: CutFinder | None


class _SoftLinearized(Linearized):
    """Soft constraints, with a proximal term on the accelerations.

    A violation at one knot only slows the motion there, and a new face must not stall the search.
    """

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
    """The torque and grasp constraints. Each knot remembers the faces that the motion came near.

    `accelerations` (d,) are the joints' acceleration limits [rad/s² or m/s²].
    """

    def __init__(
        self, efforts: Efforts, start: TimedSpline, accelerations: Array, free_iterations: int
    ) -> None:
        self._efforts, self._accelerations, count = efforts, accelerations, start.count
        self._damped_iterations = -free_iterations
        moving = efforts.of(*start.knot_states())
        peaks = efforts.torque_utilization(moving).max(axis=0)
        self._torques = np.flatnonzero(peaks > _MIN_TORQUE_UTILIZATION)
        # A face's constraint value is `normal @ efforts + offset`. An unused slot is all zeros.
        faces = _FACES_PER_KNOT if efforts.grasp_cuts else 0
        self._normals = np.zeros((count, faces, moving.shape[1]))
        self._offsets = np.zeros((count, faces))
        self._jacobians = np.zeros((count, 3 * start.joints, moving.shape[1]))
        self._ages = np.full(count, _JACOBIAN_LIFETIME)

    @property
    def is_idle(self) -> bool:
        """Whether there is neither a torque nor a grasp to constrain."""
        return not (len(self._torques) or self._efforts.grasp_cuts)

    def __call__(self, spline: TimedSpline) -> Linearized:
        """Return the constraints at each knot: first its faces, then the constrained torques."""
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
        """Build the constraints from `values` (n, k) and their gradients (n, 3 d, k) by state."""
        knots = np.arange(spline.count)
        points = [spline.point_rows(knots, only(np.full(spline.count, x))) for x in STATE]
        directions = gradients.reshape(spline.count, 3, spline.joints, -1).transpose(1, 0, 3, 2)
        self._damped_iterations += 1
        weight = _PROXIMAL_WEIGHT * _PROXIMAL_GROWTH ** max(self._damped_iterations, 0)
        weights = np.outer(values.any(axis=1), weight / spline.count / self._accelerations**2)
        rows = spline.along(*zip(points, directions, strict=True))
        return _SoftLinearized(values.ravel(), rows, points[-1], weights.ravel())

    def _torque_utilization(self, efforts: Array) -> Array:
        utilization = self._efforts.torque_utilization(efforts.reshape(-1, efforts.shape[-1]))
        return utilization[:, self._torques].reshape(*efforts.shape[:-1], -1)

    def _face_values(self, moving: Array) -> Array:
        return np.asarray((self._normals @ moving[:, :, None])[..., 0] + self._offsets)

    def _add_faces(self, find_cuts: CutFinder, rest: Array, moving: Array) -> None:
        """Store each new face in place of a similar one, or else of the knot's least utilized."""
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

        # The set of wrenches that hold is not convex, so an old face may no longer apply.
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
        # Perturb each of the 3 d entries of each knot's state in turn.
        perturbed_states = (states[:, knots, None] + perturbations[:, None]).reshape(3, -1, joints)
        perturbed = self._efforts.of(*perturbed_states).reshape(len(knots), 3 * joints, -1)
        self._jacobians[knots] = (perturbed - moving[knots, None]) / _EPSILON
        self._ages[knots] = 0


def _unit(vectors: Array) -> Array:
    """Return `vectors` (..., k) normalized to length 1. Zero vectors stay zero."""
    return np.asarray(vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-300))
