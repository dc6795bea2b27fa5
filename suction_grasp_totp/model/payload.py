"""A box in a gripper, and the joint torques and the wrench that it takes to move it."""

from __future__ import annotations

from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..validation import Array
from .grasp.box import Body, Box
from .grasp.gripper import Gripper
from .grasp.model import GraspModel
from .robot.dynamics import Dynamics
from .robot.group import JointGroup


class Grasp(NamedTuple):
    """A box in a gripper, the model of the active cups, and the elastic model's options."""

    gripper: Gripper
    box: Box
    model: GraspModel
    from_support: bool = False
    max_arrival_sway: float | None = None


class PayloadDynamics:
    """Computes the loaded joints' torques [N m] and the wrench on a rigidly held box [N, N m].

    For a known box a row of the result is one block: the torques, and then the wrench. Both are
    linear in a body's mass, first moment and inertia, so a few bodies span an uncertain box's
    ranges. Its row has a block for the nominal box, for the middle of the range at its lightest
    and at its heaviest, and for each span. Any box in the range has the values of a middle body
    plus a mix of the spans, each with a weight from -1 to 1.

    Attributes:
        wrench: The columns of the wrench within a block.
        width: The length of a row.
    """

    def __init__(self, joints: JointGroup, grasp: Grasp | None) -> None:
        self.joints, loaded = joints, len(joints.loaded)
        self.is_uncertain = bool(grasp and grasp.box.is_uncertain)
        bodies = [grasp.box.body()] if grasp else []
        if grasp and self.is_uncertain:
            bodies += _range_bodies(grasp.box)
        frame = grasp.gripper.frame if grasp else None
        self._dynamics = Dynamics(joints, frame, bodies[:3], bodies[3:])
        self._shape = (len(bodies), loaded + 6) if grasp else (1, loaded)
        self.wrench, self.width = slice(loaded, loaded + 6), self._shape[0] * self._shape[1]

    def __call__(self, positions: Array, velocities: Array, accelerations: Array) -> Array:
        """Return the rows (n, width) for joint states that each have the shape (n, d)."""
        if not self.width:
            return np.zeros((len(positions), 0))
        return self._dynamics.efforts(positions, velocities, accelerations)

    def blocks(self, rows: Array) -> Array:
        """Return a view of some rows (n, width) that has the shape (n, blocks, block width)."""
        return rows.reshape(len(rows), *self._shape)


def _range_bodies(box: Box) -> list[Body]:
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
