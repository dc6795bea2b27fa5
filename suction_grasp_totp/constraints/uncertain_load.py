"""The efforts of a box whose mass, centre of mass and inertia are known only within ranges."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from ..model.grasp.box import Body, Box
from ..model.grasp.rigid.ranges import first_unproven
from ..model.robot.dynamics import Dynamics
from ..model.robot.group import JointGroup
from ..solvers.time_scaling.linear_constraints import CuttingPlanes
from ..validation import Array, Indices
from .load import Grasp, Load

# The way from rest to full speed is proven in this many steps, since each may need another face.
_SPEED_STEPS = 3


class UncertainLoad(Load):
    """Efforts are linear in a body's mass, first moment and inertia, so a few bodies span a range.

    An effort vector is a row of blocks, each a `Load`'s: the nominal box, the middle of the range
    at its lightest and at its heaviest, and then the spans. Any box in the range has the efforts
    of a middle body plus a mix of the spans, each from -1 to 1.
    """

    def __init__(self, group: JointGroup, grasp: Grasp) -> None:
        self._bodies = [grasp.box.body(), *_bodies(grasp.box)]
        super().__init__(group, grasp)
        self._safety = grasp.gripper.safety_factor
        self._blocks = (len(self._bodies), self.width)
        self.width *= len(self._bodies)

    def _new_dynamics(self) -> Dynamics:
        assert self.grasp
        return Dynamics(self.group, self.grasp.gripper.frame, self._bodies[:3], self._bodies[3:])

    def torque_usage(self, efforts: Array) -> Array:
        """Return (n, loaded joints) for the worst box in the range."""
        torques = np.abs(self._split(efforts)[:, 1:, : self.joints])
        spans = np.ones(torques.shape[1] - 2) @ torques[:, 2:]  # far quicker than sum(axis=1)
        return np.asarray((np.maximum(torques[:, 0], torques[:, 1]) + spans) / self.group.torque)

    def resting_limit(self, rest: Array) -> tuple[Array, Indices]:
        """As `Load.resting_limit`, for the worst box in the range."""
        sets = self._wrench_sets(rest)
        failures = first_unproven(self.rigid, 0 * sets, sets)
        return failures.fraction, failures.cause

    def cuts(self, rest: Array, moving: Array, reserve: float) -> CuttingPlanes:
        """As `Load.cuts`, for every box in the range, and for torque too."""
        beyond = moving + reserve * (moving - rest)
        return CuttingPlanes.join([self.torque_cuts(beyond), self._grasp_cuts(rest, beyond)])

    def _split(self, efforts: Array) -> Array:
        return efforts.reshape(len(efforts), *self._blocks)

    def _wrench_sets(self, efforts: Array) -> Array:
        """Return (n, 1 + spans, 6) the heavy middle body's and the spans', with the safety."""
        return np.asarray(self._safety * self._split(efforts)[:, 2:, self.wrench])

    def torque_cuts(self, efforts: Array) -> CuttingPlanes:
        """Return a cut for each torque that some box in the range takes past its limit."""
        samples, joints = np.nonzero(self.torque_usage(efforts) > 1)
        cuts = np.arange(len(samples))
        torques = self._split(efforts)[samples, :, joints]
        # The worst box is the middle body with the greater torque plus every span. The nominal box
        # and the other middle body have no part in it.
        signs = np.sign(torques)
        lesser_middle = 1 + np.abs(torques[:, 1:3]).argmin(axis=1)
        signs[:, 0] = signs[cuts, lesser_middle] = 0
        normals = np.zeros((len(samples), *self._blocks))
        normals[cuts, :, joints] = signs
        return CuttingPlanes(
            samples, normals.reshape(-1, self.width), self.group.torque[joints], joints
        )

    def _grasp_cuts(self, rest: Array, moving: Array) -> CuttingPlanes:
        still, full = self._wrench_sets(rest), self._wrench_sets(moving)
        # Most samples are proven in one step.
        doubtful = np.flatnonzero(np.isfinite(first_unproven(self.rigid, still, full).fraction))
        if not len(doubtful):
            return CuttingPlanes.none(self.width)
        stages = np.linspace(still[doubtful], full[doubtful], _SPEED_STEPS + 1)
        failures = first_unproven(
            self.rigid, np.concatenate(stages[:-1]), np.concatenate(stages[1:])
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
        stray = (slack <= 0.01 * np.abs(np.sum(faces * added, axis=(1, 2)))) | (first.fraction == 0)
        faces[stray] = 0
        faces[stray, 0], bounds[stray] = self._across(
            still[stray, 0], added[stray, 0], np.maximum(reach[stray], 0.05)
        )
        normals = np.zeros((len(samples), *self._blocks))
        normals[:, 2:, self.wrench] = self._safety * faces
        return CuttingPlanes(
            samples, normals.reshape(-1, self.width), bounds, self.joints + first.cause
        )


def _bodies(box: Box) -> list[Body]:
    """Return the range's light and heavy middle bodies, then the heavy one moved by each span."""
    mass, center, inertia = box.body()
    per_kg, axes, ranges = inertia / mass, np.eye(3), np.array(box.center_range)
    # A centre that is off by δ adds m (|δ|² 1 - δ δᵀ), whose terms are bounded one by one.
    squares = [r**2 * (axes - np.outer(e, e)) for r, e in zip(ranges, axes, strict=True)]
    offsets = ranges[:, None] * axes
    products = [np.outer(a, b) + np.outer(b, a) for a, b in combinations(offsets, 2)]
    spans = [(box.inertia_factor - 1) / 2 * per_kg, *(square / 2 for square in squares)]
    middle = per_kg + sum(spans)

    light, heavy = mass * (1 - box.mass_tolerance), mass * (1 + box.mass_tolerance)
    return [
        Body(light, center, light * middle),
        Body(heavy, center, heavy * middle),
        *(
            Body(heavy, center + offset, heavy * (middle - square))
            for offset, square in zip(offsets, squares, strict=True)
            if offset.any()
        ),
        *(Body(heavy, center, heavy * (middle + s)) for s in [*spans, *products] if s.any()),
    ]
