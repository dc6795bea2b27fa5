"""The load of a box on an elastic grasp, whose margins no single instant decides."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ... import kernel
from ...model.grasp.elastic.cases import all_cases, extreme_bodies
from ...model.grasp.elastic.inertia import wrench_matrix
from ...model.grasp.elastic.model import ElasticModel
from ...solvers.time_scaling.linear_constraints import CuttingPlanes
from ...solvers.time_scaling.problem import Cause
from ...validation import Array, Indices
from ..load import Load
from .rocking import Simulation

#: The cause of a limit that is `max_arrival_sway`. Other causes are the model's.
ARRIVAL_SWAY = 1_000_000
#: The cause of a failure in which the springs cannot keep the box upright.
TOPPLING = "toppling"
_HALVINGS = 14


class Hanging(NamedTuple):
    """The worst of some poses at rest: its index, 1 less its margin, and what has that margin.

    The usage is infinite, and the cause TOPPLING, where there is no stable rest.
    """

    pose: int
    usage: float
    cause: str


class ElasticLoad(Load):
    """Leaves the joints' torques to a rigid grasp's load, `arm`, and the grasp to a simulation."""

    def __init__(self, arm: Load, model: ElasticModel) -> None:
        assert arm.grasp
        super().__init__(arm.group, arm.grasp)
        self._arm, self.width, self.model = arm, arm.width, model
        self.gripper, self.box = arm.grasp.gripper, arm.grasp.box
        self.from_support, self.since = arm.grasp.from_support, arm.grasp.since
        self.max_arrival_sway = arm.grasp.max_arrival_sway
        self.frame = arm.group.kinematics(self.gripper.frame)
        self._bodies = extreme_bodies(self.box)

    def efforts(self, positions: Array, velocities: Array, accelerations: Array) -> Array:
        """Return the efforts (n, width) of states (n, d), as if the box did not rock."""
        return self._arm.efforts(positions, velocities, accelerations)

    def torque_usage(self, efforts: Array) -> Array:
        """Return (n, loaded joints), 1 at a joint's torque limit."""
        return self._arm.torque_usage(efforts)

    def cuts(self, rest: Array, moving: Array, reserve: float) -> CuttingPlanes:
        """Return the cuts for torque alone."""
        return self._arm.torque_cuts(moving + reserve * (moving - rest))

    def margins(self, moving: Array) -> Array:
        """Return ones: the simulation gives the margins."""
        return np.ones(len(moving))

    def also_judge(self, moving: Array) -> tuple[Indices, Array]:
        """Return nothing: no cup switches."""
        return np.empty(0, dtype=np.intp), np.empty(0)

    def describe(self, label: int) -> Cause:
        """Return the limit behind a label."""
        is_sway = label == self.joints + ARRIVAL_SWAY
        return Cause("sway", "arrival") if is_sway else super().describe(label)

    def simulation(self, ends: Array) -> Simulation:
        """Return every sampled case, for motions between the positions `ends` (2, d)."""
        return Simulation(
            self.model,
            self._bodies,
            self.box.corners(),
            all_cases(self.model.tolerance, self.box.mass_tolerance),
            self.frame.upward(ends),
            self.from_support,
            self.since,
        )

    def resting_of(self, rest: Array) -> Array:
        """Return gravity's opposite (n, 3) in the gripper frame, from the efforts at rest."""
        return rest[:, self.wrench][:, :3] / self.box.mass

    def hanging(self, resting: Array, mass_factor: float = 1.0) -> Hanging:
        """Return the worst of the poses with `resting` (n, 3), for every box and stiffness."""
        model, worst = self.model, Hanging(0, -np.inf, "")
        for body in self._bodies:
            wrenches = mass_factor * resting @ wrench_matrix(body)[:, :3].T
            for stiffness in {1 - model.tolerance, 1 + model.tolerance}:
                found = kernel.settle(model.springs, wrenches, stiffness, body.center)
                pose = int(found.usage.argmax())
                if np.isinf(found.usage[pose]):
                    return Hanging(pose, np.inf, TOPPLING)
                if found.usage[pose] > worst.usage:
                    at = found.displacements[[pose]]
                    cause = model.causes(model.state(at, 0 * at, stiffness))[0]
                    worst = Hanging(pose, float(found.usage[pose]), model.cause_name(cause))
        return worst

    def heaviest_hanging(self, resting: Array, usage: float) -> float:
        """Return the mass [kg] at which the worst box in range reaches a usage at a pose (3,)."""

        def holds(factor: float) -> bool:
            return self.hanging(resting[None], factor).usage <= usage

        low, high = 1.0, 2.0
        while not holds(low):
            low, high = low / 2, low
        while high < 2**_HALVINGS and holds(high):
            low, high = high, 2 * high
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            low, high = (middle, high) if holds(middle) else (low, middle)
        return low * self._bodies[0].mass
