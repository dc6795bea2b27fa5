"""A box that hangs still on elastic cups, for every box and stiffness in range."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ... import kernel
from ...model.grasp.box import Body
from ...model.grasp.elastic.inertia import wrench_matrix
from ...model.grasp.elastic.model import ElasticModel
from ...validation import Array
from ..grasp import TOPPLING

_HALVINGS = 14


class WorstPose(NamedTuple):
    """The index of the worst of some poses, 1 less its margin, and what has that margin.

    Where there is no stable rest, the utilization is infinite and the cause is TOPPLING.
    """

    pose: int
    utilization: float
    cause: str


class HangingBox(NamedTuple):
    """The cups' springs, and the extreme bodies of a box's ranges. The first is the heaviest."""

    model: ElasticModel
    bodies: list[Body]

    def worst_pose(self, upward: Array, mass_factor: float = 1.0) -> WorstPose:
        """Return the worst of n poses, given minus gravity (n, 3) in the gripper frame."""
        model, worst = self.model, WorstPose(0, -np.inf, "")
        for body in self.bodies:
            wrenches = mass_factor * upward @ wrench_matrix(body)[:, :3].T
            for stiffness in {1 - model.tolerance, 1 + model.tolerance}:
                found = kernel.settle(model.springs, wrenches, stiffness, body.center)
                pose = int(found.usage.argmax())
                if np.isinf(found.usage[pose]):
                    return WorstPose(pose, np.inf, TOPPLING)
                if found.usage[pose] > worst.utilization:
                    at = found.displacements[[pose]]
                    cause = model.causes(model.state(at, 0 * at, stiffness))[0]
                    worst = WorstPose(pose, float(found.usage[pose]), model.cause_name(cause))
        return worst

    def heaviest(self, upward: Array, utilization: float) -> float:
        """Return the mass [kg] at which the worst box reaches a utilization at one pose (3,)."""

        def holds(factor: float) -> bool:
            return self.worst_pose(upward[None], factor).utilization <= utilization

        low, high = 1.0, 2.0
        while not holds(low):
            low, high = low / 2, low
        while high < 2**_HALVINGS and holds(high):
            low, high = high, 2 * high
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            low, high = (middle, high) if holds(middle) else (low, middle)
        return low * self.bodies[0].mass
