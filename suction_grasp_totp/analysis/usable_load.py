"""The heaviest box that a timed trajectory may carry: safety factor and joint torques included."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial

from numpy.typing import ArrayLike

from ..constraints.limit import LIMIT_TOLERANCE
from ..model.grasp.box import Box
from ..model.grasp.gripper import Gripper
from ..model.grasp.plausibility import reserve_warnings
from ..model.robot.robot import Robot
from ..planning.check import check_trajectory
from ..trajectory.report import Report
from ..trajectory.trajectory import Trajectory
from .mass_search import HEAVIEST, heaviest_passing
from .max_load import load_limit

# Acceleration does not depend on the box, so a joint needs no limit on it here.
_ANY_ACCELERATION = 1e12
# How far `load_limit` may be below the true first failure.
_LIMIT_ERROR = 1.005
NO_TORQUE = (
    "No joint's torque is judged, so only the grasp limits the load. Give the joints a "
    "max_effort, and keep to the payload that the robot's maker allows."
)


@dataclass(frozen=True)
class UsableLoad:
    """The heaviest box for which `check_trajectory` finds no fault with the grasp or a torque.

    Attributes:
        mass: To three digits, rounded down [kg]. It may be 0 or infinite.
        limited_by: "grasp", a joint's "torque" or "force", or empty if no mass fails.
        joint: Whose torque or force it is.
        warnings: How the answer is limited, and the faults that the move has without any box.
    """

    mass: float
    limited_by: str
    joint: str
    warnings: tuple[str, ...]


def usable_load(
    robot: Robot,
    trajectory: Trajectory,
    gripper: Gripper,
    box: Box,
    *,
    active_cups: ArrayLike | None = None,
    from_support: bool | None = None,
    torque_scaling: float = 1.0,
    time_limit: float | None = None,
) -> UsableLoad:
    """Return the usable load. `box` gives the shape and the ranges of uncertainty, not the mass."""
    check = partial(
        check_trajectory,
        robot,
        trajectory,
        gripper=gripper,
        default_max_acceleration=_ANY_ACCELERATION,
        torque_scaling=torque_scaling,
        time_limit=time_limit,
    )
    empty = check()
    warnings = [f"Whatever the box, {fault}" for fault in empty.violations]
    if _is_overloaded(empty):
        return UsableLoad(0.0, *_limited_by(robot, empty), (*warnings, *_torque_warnings(empty)))
    reports: dict[float, Report] = {}

    def adds_no_fault(mass: float) -> bool:
        loaded = box.with_mass(mass)
        reports[mass] = check(box=loaded, active_cups=active_cups, from_support=from_support)
        return set(reports[mass].violations) <= set(empty.violations)

    bound = _first_failure_with_reserve(robot, trajectory, gripper, box, active_cups, from_support)
    mass = heaviest_passing(adds_no_fault, _LIMIT_ERROR * bound)
    # The next mass that was tried shows what fails. If none was, the grasp's bound was reached.
    nearest = reports[min((tried for tried in reports if tried > mass), default=mass)]
    warnings += (*_torque_warnings(nearest), *reserve_warnings(gripper))
    if mass >= HEAVIEST:
        return UsableLoad(math.inf, "", "", tuple(warnings))
    return UsableLoad(mass, *_limited_by(robot, nearest), tuple(warnings))


def _first_failure_with_reserve(
    robot: Robot,
    trajectory: Trajectory,
    gripper: Gripper,
    box: Box,
    active_cups: ArrayLike | None,
    from_support: bool | None,
) -> float:
    """Bound the search [kg]: a box beyond the grasp's first failure may hold again by luck."""
    factor = gripper.safety_factor
    if gripper.load_model == "elastic":  # whose factor divides the suction, and not the mass
        cups = tuple(replace(cup, suction_force=cup.suction_force / factor) for cup in gripper.cups)
        gripper, factor = replace(gripper, cups=cups), 1.0
    limit = load_limit(
        robot, trajectory, gripper, box, active_cups=active_cups, from_support=from_support
    )
    return limit.mass / factor / (1 + box.mass_tolerance)


def _is_overloaded(report: Report) -> bool:
    return not report.peak_usage["torque"] <= 1 + 2 * LIMIT_TOLERANCE


def _limited_by(robot: Robot, report: Report) -> tuple[str, str]:
    """Return `UsableLoad`'s `limited_by` and `joint`, from the report on too heavy a box."""
    if not _is_overloaded(report):
        return "grasp", ""
    joint = report.peak_names["torque"]
    return robot.joints[joint].effort_name, joint


def _torque_warnings(report: Report) -> list[str]:
    """Return those of a report's warnings that bear on the joints' share in the answer."""
    warnings = [warning for warning in report.warnings if "torque" in warning]
    return warnings if report.peak_usage["torque"] else [*warnings, NO_TORQUE]
