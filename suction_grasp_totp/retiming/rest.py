"""Refuse a job that fails even at rest: no timing can save it."""

import numpy as np

from ..checking.load import Load
from ..errors import ErrorCode, InfeasibleError
from ..path.sections import Section
from ..timing.rows import Cuts
from ..validation import Array

# Shares of what a motion adds to the efforts. Where a cut allows less than the first, the second
# is tried: a three-hundredth of the speed.
_CRAWL, _CREEP = 0.1, 1e-5


def require_holding(
    load: Load, rest: Array, section: Section | None, parameters: Array, when: str = "even at rest"
) -> None:
    """Refuse, at the worst sample, unless the arm and the grasp hold while standing.

    Args:
        load: What is carried.
        rest: (n, width) efforts at rest.
        section: The curve, with `parameters` (n,) the samples on it. None: the first waypoint.
        when: For the message.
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
                f"The grasp fails {when}, {_near(place)}: "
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
            f"{name} needs a torque of {usage.max() * limit:.4g} {when}, {_near(place)}, and "
            f"its limit is {limit:g}. Use a lighter box or a path with less reach.",
            ErrorCode.TORQUE_INFEASIBLE,
            float(usage.max() * limit),
            path_position=place,
            cause=name,
        )


def require_creeping(
    load: Load, cuts: Cuts, rest: Array, moving: Array, section: Section, parameters: Array
) -> None:
    """Refuse if the grasp fails at any speed where m cuts were found, with efforts (m, width).

    Under the adjusted model an exactly even pull holds far more than a nearly even one. A box that
    relies on this stands still, and fails at the slightest push.
    """
    crawling = cuts.slack(rest) < _CRAWL * (cuts.slack(rest) - cuts.slack(moving))
    if crawling.any():
        require_holding(load, rest[crawling], section, parameters[crawling])
        creeping = (rest + _CREEP * (moving - rest))[crawling]
        require_holding(load, creeping, section, parameters[crawling], "at the slightest speed")


def _near(place: float) -> str:
    if abs(place - round(place)) < 0.005:
        return f"at waypoint {round(place)}"
    return f"{place % 1:.0%} of the way from waypoint {int(place)} to {int(place) + 1}"
