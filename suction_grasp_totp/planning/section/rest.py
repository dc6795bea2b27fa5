"""Refuse a job that fails even at rest: no timing can save it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...constraints.elastic.load import TOPPLING, ElasticLoad
from ...constraints.load import Load
from ...errors import ErrorCode, InfeasibleError
from ...path.sections import Section
from ...solvers.time_scaling.linear_constraints import CuttingPlanes
from ...validation import Array

# Shares of what a motion adds to the efforts. Where a cut allows less than the first, the second
# is tried: a three-hundredth of the speed.
_CRAWL, _CREEP = 0.1, 1e-5
# An elastic grasp that uses this share of its limit at rest could only crawl.
_EDGE = 0.99


class _Failure(NamedTuple):
    """The worst sample of a grasp at rest, the load [kg] that it holds there, and some words."""

    sample: int
    verb: str
    cause: str
    max_load: float
    shortfall: str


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
    failure = (
        _elastic_failure(load, rest) if isinstance(load, ElasticLoad) else _failure(load, rest)
    )
    if load.grasp and failure:
        mass = load.grasp.box.mass
        place = section.place(parameters[failure.sample]) if section else 0.0
        raise InfeasibleError(
            f"The grasp {failure.verb} {when}, {_near(place)}: {_in_words(failure.cause)}. The "
            f"maximum load there is {failure.max_load:.4g} kg, and {failure.shortfall}. Use more "
            "cups, a lighter box or another grasp."
            + (" Is the mass in grams?" if mass > 100 * failure.max_load else ""),
            ErrorCode.GRASP_INFEASIBLE,
            mass,
            path_position=place,
            cause=failure.cause,
            max_load=failure.max_load,
        )
    _require_torque(load, rest, section, parameters, when)


def _require_torque(
    load: Load, rest: Array, section: Section | None, parameters: Array, when: str
) -> None:
    usage = load.torque_usage(rest)
    if usage.max(initial=0.0) >= 1:
        sample, joint = np.unravel_index(usage.argmax(), usage.shape)
        place = section.place(parameters[sample]) if section else 0.0
        needed, limit = float(usage.max() * load.group.torque[joint]), load.group.torque[joint]
        bearer = load.group.robot.joints[load.group.loaded[joint]]
        unit = "N" if bearer.kind == "prismatic" else "N m"
        cure = _torque_cure(load, int(joint), section, parameters[[sample]])
        raise InfeasibleError(
            f"{bearer.name} needs a {bearer.effort_name} of {needed:.4g} {unit} {when}, "
            f"{_near(place)}, and may use {limit:.4g} {unit}. {cure} If the URDF's effort, which "
            "is often a placeholder, is not its true limit, set has_effort_limits: true and "
            "max_effort in the joint-limits file, or has_effort_limits: false."
            + (" A torque_scaling lowers it." if limit < 0.9 * bearer.torque else ""),
            ErrorCode.TORQUE_INFEASIBLE,
            needed,
            path_position=place,
            cause=bearer.name,
        )


def _torque_cure(load: Load, joint: int, section: Section | None, parameter: Array) -> str:
    """Blame the box only if the arm could stand there without it."""
    group = load.group
    pose = section.derivatives(parameter)[0] if section else np.zeros((1, len(group.names)))
    empty = Load(group, None)
    if empty.torque_usage(empty.efforts(pose, 0 * pose, 0 * pose))[0, joint] >= 1:
        return "The arm cannot hold its own weight there: check the URDF's masses and `gravity`."
    return "Use a lighter box or a path with less reach."


def require_creeping(
    load: Load, cuts: CuttingPlanes, rest: Array, moving: Array, section: Section, parameters: Array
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


def _failure(load: Load, rest: Array) -> _Failure | None:
    if not load.grasp:
        return None
    fractions, causes = load.resting_limit(rest)
    worst = int(fractions.argmin())
    if not fractions[worst] <= 1:
        return None
    factor, box = load.grasp.gripper.safety_factor, load.grasp.box
    heaviest = box.mass * (1 + box.mass_tolerance)
    required = factor * heaviest
    shortfall = f"{heaviest:g} kg with the safety factor {factor:g} needs {required:.4g} kg"
    cause = load.grasp.model.cause_name(causes[worst])
    return _Failure(worst, "fails", cause, float(fractions[worst] * required), shortfall)


def _elastic_failure(load: ElasticLoad, rest: Array) -> _Failure | None:
    resting, factor = load.resting_of(rest), load.gripper.safety_factor
    worst, usage, cause = load.hanging(resting)
    if factor * usage < _EDGE:
        return None
    limit, movable = (load.heaviest_hanging(resting[worst], x) for x in (1.0, _EDGE / factor))
    shortfall = (
        f"with the safety factor {factor:g} and {1 - _EDGE:.0%} left for the motion it is "
        f"{movable:.4g} kg, not {load.box.mass * (1 + load.box.mass_tolerance):g} kg"
    )
    verb = "fails" if factor * usage > 1 else "is on the edge of failing"
    return _Failure(worst, verb, cause, limit, shortfall)


def _in_words(cause: str) -> str:
    if cause == TOPPLING:
        return "the box topples on its cups, which are too soft to keep it upright"
    if cause.endswith("creep"):
        return f"{cause}s along the box"
    return f"{cause} loses suction" if cause[-1].isdigit() else f"the box slips ({cause})"


def _near(place: float) -> str:
    if abs(place - round(place)) < 0.005:
        return f"at waypoint {round(place)}"
    return f"{place % 1:.0%} of the way from waypoint {int(place)} to {int(place) + 1}"
