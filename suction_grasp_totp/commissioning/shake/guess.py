"""One point of the search: the cups' springs, the sensor's delay and corrections to the box."""

from __future__ import annotations

import math
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, field, replace

import numpy as np

from ...model.grasp.box import Body
from ...model.grasp.elastic.model import ElasticModel
from ...model.grasp.elasticity import DAMPING_TIMES, Elasticity, pull_curve
from ...model.grasp.gripper import Gripper, cup_elasticities
from .springs import changed_elasticities, curve, first_slope, scaled

SPRINGS = ("axial", "shear", "damping")
BOX = ("mass", "inertia", "center_x", "center_y", "center_z")
#: The units of the unknowns that are no logarithms [s, m], in which all are about as sensitive.
DELAY_UNIT, CENTER_UNIT = 0.05, 0.1


@dataclass(frozen=True)
class Guess:
    """Changes to the gripper `base`, by name. One that is absent is 0.

    Most are logarithms of factors: SPRINGS on each cup's, "mass" and "inertia" on the box's.
    With `bends`, the base has one slope. From the pull "bend0" on, the slope is "slope0" times the
    first, and so on.

    A gripper's axial damper goes with the curve's last slope, so a bend that the log never reaches
    could pass for a change of damping. Until a guess is `tied`, that damper therefore goes with the
    first slope, times "axial_damping".
    """

    base: Gripper
    values: Mapping[str, float] = field(default_factory=dict)
    bends: int = 0
    tied: bool = False

    def __getitem__(self, name: str) -> float:
        return self.values.get(name, 0.0)

    def but(self, **values: float) -> Guess:
        """Return the guess with other values."""
        return replace(self, values={**self.values, **values})

    def bent(self, pull: float, ratio: float) -> Guess:
        """Return the guess with one more bend, at `pull` [N], to `ratio` times the first slope."""
        added = {f"bend{self.bends}": math.log(pull), f"slope{self.bends}": math.log(ratio)}
        return replace(self.but(**added), bends=self.bends + 1)

    @property
    def unknowns(self) -> tuple[str, ...]:
        """What a fit varies. Of the box, that is what has a value."""
        if self.tied:
            return "damping", "delay"
        bends = (f"{kind}{bend}" for bend in range(self.bends) for kind in ("bend", "slope"))
        return *SPRINGS, "axial_damping", "delay", *bends, *(n for n in BOX if n in self.values)

    @property
    def delay(self) -> float:
        """By how much the log is late [s]."""
        return DELAY_UNIT * self["delay"]

    def gripper(self) -> Gripper:
        """Return the gripper. Refuses springs that no cup has."""
        return changed_elasticities(self.base, self._changed)

    def model(self, active_cups: tuple[bool, ...] | None) -> ElasticModel:
        """Return the gripper's equations."""
        gripper = self.gripper()
        model = copy(gripper.model(active_cups))
        assert isinstance(model, ElasticModel)
        if not self.tied:
            slopes = pull_curve(cup_elasticities(gripper)[model.cup_indices[0]])[1]
            model.damping = model.damping.copy()  # the gripper's own model is cached
            # Rows 2 to 4 are the stretch and the two tilts, which the axial dampers resist.
            model.damping[2:5, 2:5] *= math.exp(self["axial_damping"]) * slopes[0] / slopes[-1]
        return model

    def body(self, given: Body) -> Body:
        """Return the box."""
        mass, shift = math.exp(self["mass"]), np.array([self[name] for name in BOX[2:]])
        inertia = mass * math.exp(self["inertia"]) * given.inertia
        return Body(mass * given.mass, given.center + CENTER_UNIT * shift, inertia)

    def _changed(self, own: Elasticity) -> Elasticity:
        axial, shear, damping = (math.exp(self[name]) for name in SPRINGS)
        time = float(np.clip(damping * own.damping_time, *DAMPING_TIMES))
        if not self.bends:
            return replace(scaled(own, axial, shear), damping_time=time)
        in_order = sorted([self[f"bend{i}"], self[f"slope{i}"]] for i in range(self.bends))
        bend_pulls, ratios = np.exp(in_order).T
        slopes = axial * first_slope(own) * np.append(1, ratios)
        pull = curve(slopes.tolist(), bend_pulls.tolist(), end=own.pull[-1][1])
        return Elasticity(pull, shear * float(np.max(own.shear_stiffness)), time, own.tolerance)
