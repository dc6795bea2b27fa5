"""Parse the gripper, the box and the options of the grasp."""

from __future__ import annotations

from typing import Any

from ...errors import ErrorCode, InvalidInputError
from ...model.grasp.box import Box
from ...model.grasp.gripper import Gripper, cup_elasticities
from ...model.mounting import is_mounted
from ...model.payload import Grasp
from ...options import Options
from ...validation import finite, parse_flag

_OPTION = ErrorCode.INVALID_OPTION
_ARRIVAL_SWAYS = (1e-5, 0.1)  # m


def parse_grasp(
    gripper: Any,
    box: Any,
    active_cups: Any,
    from_support: Any = False,
    max_arrival_sway: Any = None,
) -> Grasp | None:
    """Return the grasp to keep, or None for joint limits alone."""
    if gripper is not None and not isinstance(gripper, Gripper):
        raise InvalidInputError("gripper must be a Gripper.", ErrorCode.INVALID_GRIPPER, gripper)
    support = parse_flag(from_support, "from_support")
    sway = None if max_arrival_sway is None else _parse_sway(max_arrival_sway)
    if box is None:
        return None
    if not isinstance(box, Box):
        raise InvalidInputError("box must be a Box.", ErrorCode.INVALID_BOX, box)
    if gripper is None:
        raise InvalidInputError(
            "A box needs a gripper to hold it. Give both or neither.", ErrorCode.INVALID_GRIPPER
        )
    if sway is not None and gripper.load_model != "elastic":
        raise InvalidInputError(
            f"max_arrival_sway needs the elastic model: in the {gripper.load_model} one the box "
            "never sways. Give the gripper an `elasticity`, or leave the option out.",
            _OPTION,
            sway,
        )
    assert is_mounted(gripper), "the caller must pass the robot and the gripper through mounted()"
    return Grasp(gripper, box, gripper.model(active_cups), support, sway)


def unused_options(
    grasp: Grasp | None, from_support: bool, max_arrival_sway: Any
) -> tuple[str, ...]:
    """Return a warning for each input of the elastic model that this job has no use for."""
    if grasp and grasp.gripper.load_model == "elastic":
        return ()
    reason = f"the {grasp.gripper.load_model} model is rigid" if grasp else "there is no box"
    given = {"from_support": from_support, "max_arrival_sway": max_arrival_sway is not None}
    warnings = tuple(f"{name} has no effect, as {reason}." for name in given if given[name])
    if grasp and cup_elasticities(grasp.gripper):
        warnings += (f"The elasticity has no effect, as {reason}. Set load_model to 'elastic'.",)
    return warnings


def _parse_sway(value: Any) -> float:
    sway, (low, high) = finite(value, "max_arrival_sway", _OPTION), _ARRIVAL_SWAYS
    if not low <= sway < high:
        doubt = " Is it in millimetres? Give metres." if sway >= high else ""
        raise InvalidInputError(
            f"max_arrival_sway must be at least {low:g} m and below {high:g} m, "
            f"not {sway:g}.{doubt}",
            _OPTION,
            value,
        )
    return sway


def grasp_of(gripper: Any, box: Any, options: Options) -> tuple[Grasp | None, tuple[str, ...]]:
    """Return the grasp that a job's options ask for, and a warning for each that has no use."""
    support = False if options.from_support is None else options.from_support
    grasp = parse_grasp(gripper, box, options.active_cups, support, options.max_arrival_sway)
    return grasp, unused_options(grasp, support, options.max_arrival_sway)
