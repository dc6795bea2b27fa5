"""Elasticities as a fit varies them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import ErrorCode, InvalidInputError
from ...model.grasp.elasticity import Elasticity, pull_curve, shear_curve
from ...model.grasp.gripper import Gripper, cup_elasticities

_TYPICAL_STRETCH, _TYPICAL_DAMPING, _WIDE = 0.005, 0.002, 0.7  # m at pull-off, s, and a tolerance


def with_typical_springs(gripper: Gripper) -> Gripper:
    """Return a gripper that has no elasticity with one that a fit can start from."""
    force = max(cup.suction_force for cup in gripper.cups)
    pull, shear = ((_TYPICAL_STRETCH, force),), force / _TYPICAL_STRETCH
    elasticity = Elasticity(pull, shear, _TYPICAL_DAMPING, _WIDE)
    return replace(gripper, elasticity=elasticity, load_model="elastic")


def require_estimate(gripper: Gripper) -> None:
    """Refuse a gripper that has no elasticity, where a box's safety rests on it."""
    if not cup_elasticities(gripper):
        force = gripper.cups[0].suction_force
        raise InvalidInputError(
            "The gripper needs a rough `elasticity` to start from; a factor of three off will do. "
            "If a cup stretches by about 5 mm before it lets go, write `elasticity: {pull: "
            f"[[{_TYPICAL_STRETCH}, {force:.4g}]], shear_stiffness: "
            f"{force / _TYPICAL_STRETCH:.0f}, damping_time: {_TYPICAL_DAMPING}}}`.",
            ErrorCode.INVALID_GRIPPER,
        )


def changed_elasticities(gripper: Gripper, change: Callable[[Elasticity], Elasticity]) -> Gripper:
    """Return the gripper with `change` made to its own elasticity and to its cups'."""
    cups = tuple(
        replace(cup, elasticity=change(cup.elasticity)) if cup.elasticity else cup
        for cup in gripper.cups
    )
    return replace(gripper, cups=cups, elasticity=gripper.elasticity and change(gripper.elasticity))


def first_slope(elasticity: Elasticity) -> float:
    """Return the axial stiffness of a cup that is hardly stretched [N/m]."""
    _, slopes = pull_curve(elasticity)
    return float(slopes[0])


def first_shear(elasticity: Elasticity) -> float:
    """Return the shear stiffness of a cup that is hardly stretched [N/m]."""
    _, stiffnesses = shear_curve(elasticity)
    return float(stiffnesses[0])


def scaled(elasticity: Elasticity, axial: float, shear: float | None = None) -> Elasticity:
    """Return springs that are stiffer by these factors; `shear` defaults to `axial`.

    The curve bends at the same pulls.
    """
    stiffness: Any = np.multiply(elasticity.shear_stiffness, shear or axial).tolist()
    pull = tuple((stretch / axial, force) for stretch, force in elasticity.pull)
    return replace(elasticity, pull=pull, shear_stiffness=stiffness)


def curve(
    slopes: Sequence[float], bends: Sequence[float], end: float
) -> tuple[tuple[float, float], ...]:
    """Return a `pull` with k `slopes` [N/m] that change at k - 1 pulls [N], up to `end` [N]."""
    pulls = np.array([*bends, max(end, 1.1 * max(bends, default=0.0))])
    stretches = np.cumsum(np.diff(pulls, prepend=0.0) / slopes)
    return tuple(zip(stretches.tolist(), pulls.tolist(), strict=True))


def rounded(elasticity: Elasticity) -> Elasticity:
    """Return springs without the digits that no fit can vouch for."""
    digits = np.vectorize(lambda value: float(f"{value:.5g}"))
    fields = {name: digits(value).tolist() for name, value in vars(elasticity).items()}
    fields["tolerance"] = math.ceil(1000 * elasticity.tolerance) / 1000
    return Elasticity(**fields)
