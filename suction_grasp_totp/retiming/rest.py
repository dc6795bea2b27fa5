"""Refuse a job that fails even at rest: no timing can save it."""

import numpy as np

from ..errors import ErrorCode, InfeasibleError
from ..path.sections import Section
from ..validation import Array
from .load import Load


def require_holding(load: Load, rest: Array, section: Section | None, parameters: Array) -> None:
    """Refuse, at the worst sample, unless the arm and the grasp hold while standing.

    Args:
        load: What is carried.
        rest: (n, width) efforts at rest.
        section: The curve, with `parameters` (n,) the samples on it. None: the first waypoint.
    """
    if load.grasp:
        fractions, causes = load.resting_limit(rest)
        worst = int(fractions.argmin())
        if fractions[worst] <= 1:
            gripper, box, model = load.grasp
            heaviest = box.mass * (1 + box.mass_tolerance)
            required = gripper.safety_factor * heaviest
            limit, cause = float(fractions[worst] * required), model.cause_name(causes[worst])
            failure = (
                f"{cause} loses suction" if cause[-1].isdigit() else f"the box slips ({cause})"
            )
            place = section.place(parameters[worst]) if section else 0.0
            raise InfeasibleError(
                f"The grasp fails even at rest, {_near(place)}: "
                f"{failure}. The maximum "
                f"load there is {limit:.4g} kg, and {heaviest:g} kg with the safety factor "
                f"{gripper.safety_factor:g} needs {required:.4g} kg. Use more cups, a lighter box "
                "or another grasp." + (" Is the mass in grams?" if box.mass > 100 * limit else ""),
                ErrorCode.GRASP_INFEASIBLE,
                box.mass,
                path_position=place,
                cause=cause,
                max_load=limit,
            )
    usage = load.torque_usage(rest)
    if usage.max(initial=0.0) >= 1:
        sample, joint = np.unravel_index(usage.argmax(), usage.shape)
        name, limit, place = (
            load.group.loaded[joint],
            load.group.torque[joint],
            section.place(parameters[sample]) if section else 0.0,
        )
        raise InfeasibleError(
            f"{name} needs a torque of {usage.max() * limit:.4g} even at rest, {_near(place)}, and "
            f"its limit is {limit:g}. Use a lighter box or a path with less reach.",
            ErrorCode.TORQUE_INFEASIBLE,
            float(usage.max() * limit),
            path_position=place,
            cause=name,
        )


def _near(place: float) -> str:
    if abs(place - round(place)) < 0.005:
        return f"at waypoint {round(place)}"
    return f"{place % 1:.0%} of the way from waypoint {int(place)} to {int(place) + 1}"
