"""The cutting planes that keep every box within some ranges in a rigid grasp."""

from __future__ import annotations

import numpy as np

from ...model.grasp.rigid.ranges import first_unproven
from ...model.payload import Grasp, PayloadDynamics
from ...solvers.time_scaling.linear_constraints import CuttingPlanes
from ...validation import Array, Indices
from .constraint import RigidGraspConstraint

# The way from rest to full speed is proven in this many steps, since each may need another face.
_SPEED_STEPS = 3


class UncertainBoxConstraint(RigidGraspConstraint):
    """Proves that the whole set of wrenches holds which the box's ranges span."""

    def __init__(self, grasp: Grasp, dynamics: PayloadDynamics) -> None:
        cups = len(grasp.model.suction)
        # The adjusted model's proof goes through the cups' patterns of stiffness.
        patterns = 0.06 * cups + 6e-5 * cups**3 if grasp.gripper.load_model == "adjusted" else 0.0
        super().__init__(grasp, dynamics, 0.01 * cups + patterns)

    def holding_fraction(self, rest: Array) -> tuple[Array, Indices]:
        sets = self._wrench_sets(rest)
        failures = first_unproven(self.model, 0 * sets, sets)
        return failures.fraction, failures.cause

    def cuts(self, rest: Array, moving: Array, reserve: float) -> CuttingPlanes:
        still, full = self._wrench_sets(rest), self._wrench_sets(moving + reserve * (moving - rest))
        # Most samples are proven in one step.
        doubtful = np.flatnonzero(np.isfinite(first_unproven(self.model, still, full).fraction))
        if not len(doubtful):
            return CuttingPlanes.none(rest.shape[1])
        stages = np.linspace(still[doubtful], full[doubtful], _SPEED_STEPS + 1)
        failures = first_unproven(
            self.model, np.concatenate(stages[:-1]), np.concatenate(stages[1:])
        )
        failing, step, first = failures.first_of(_SPEED_STEPS)
        samples = doubtful[failing]
        still, added = still[samples], full[samples] - still[samples]
        reach = (step + first.fraction) / _SPEED_STEPS

        # The cut is on the box of the range that leaves through the face first.
        leaving = still + reach[:, None, None] * added
        signs = np.sign(leaving @ first.normals[:, :, None])
        signs[:, 0] = 1
        faces, bounds = signs * first.normals[:, None], first.bounds
        slack = bounds - np.sum(faces * still, axis=(1, 2))
        # A face that rest is not clearly inside is no cut: cut across the motion itself instead.
        is_past = (slack <= 0.01 * np.abs(np.sum(faces * added, axis=(1, 2)))) | (
            first.fraction == 0
        )
        faces[is_past] = 0
        faces[is_past, 0], bounds[is_past] = self.faces_across(
            still[is_past, 0], added[is_past, 0], np.maximum(reach[is_past], 0.05)
        )
        normals = np.zeros((len(samples), rest.shape[1]))
        self.dynamics.blocks(normals)[:, 2:, self.dynamics.wrench] = self.safety_factor * faces
        return CuttingPlanes(samples, normals, bounds, first.cause)

    def _wrench_sets(self, efforts: Array) -> Array:
        """Return the heavy middle body's and the spans' wrenches (n, 1 + spans, 6), times S."""
        wrenches = self.dynamics.blocks(efforts)[:, 2:, self.dynamics.wrench]
        return np.asarray(self.safety_factor * wrenches)
