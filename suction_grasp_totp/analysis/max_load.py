"""The heaviest box of a given shape that a timed trajectory can carry, whoever timed it.

This file checks the arguments; rigid_load.py and rocking_load.py search.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from numpy.typing import ArrayLike

from ..errors import ErrorCode, InvalidInputError
from ..model.grasp.box import Box
from ..model.grasp.gripper import LOAD_MODELS, Gripper
from ..model.mounting import mounted
from ..model.robot.robot import Robot
from ..planning.inputs.grasp import parse_grasp
from ..planning.inputs.joints import moving_part, parse_fixed, parse_joints
from ..planning.inputs.recording import unit_warnings
from ..planning.inputs.review import review_grasp
from ..trajectory.trajectory import Trajectory
from ..validation import suggestion
from .first_failure import LoadLimit as LoadLimit
from .rigid_load import lightest_rigid_failure
from .rocking_load import lightest_rocking_failure

MODELS = (*LOAD_MODELS, "weak")


def max_load(
    robot: Robot,
    trajectory: Trajectory,
    gripper: Gripper,
    box: Box,
    *,
    load_model: str | None = None,
    active_cups: ArrayLike | None = None,
    fixed_positions: Mapping[str, float] | None = None,
    from_support: bool | None = None,
) -> float:
    """Return the first mass that fails, counting up from zero [kg]; infinite if none does.

    This is `load_limit(...).mass`: see there for the arguments and the method. It is for the
    nominal box, and includes neither a safety factor nor the joints' torques.
    """
    return load_limit(
        robot,
        trajectory,
        gripper,
        box,
        load_model=load_model,
        active_cups=active_cups,
        fixed_positions=fixed_positions,
        from_support=from_support,
    ).mass


def load_limit(
    robot: Robot,
    trajectory: Trajectory,
    gripper: Gripper,
    box: Box,
    *,
    load_model: str | None = None,
    active_cups: ArrayLike | None = None,
    fixed_positions: Mapping[str, float] | None = None,
    from_support: bool | None = None,
) -> LoadLimit:
    """Return the lightest box that the grasp loses, within 0.5%, with when and why.

    It is the first mass that fails, counting up from zero: a heavier box may hold again. Only the
    grasp is judged, not the joints' torques, and only at full speed.

    The rigid models solve each instant exactly, and find dips far briefer than a millisecond. On
    dozens of cups or more, they follow only the largest changes in the order of bottoming out.
    The elastic model tries masses 3% apart and then 0.25%, each at stiffnesses 3% apart across
    the tolerance.

    Args:
        robot: Needs no joint limits.
        trajectory: Judged as a controller plays it.
        gripper: Its safety factor is not used.
        box: Gives the nominal shape: centre of mass and inertia per kilogram. Its mass and its
            ranges of uncertainty are not used.
        load_model: "elastic", "adjusted", "linear" or "weak". None: the gripper's. "weak" is an
            upper bound to compare with, and not to plan by: see `assess_weak`.
        active_cups: One boolean a cup. None: the trajectory's.
        fixed_positions: Where other joints stand; adds to and overrides the trajectory's.
        from_support: For the elastic model, as in `retime`. None: the trajectory's.

    Returns:
        The `mass` [kg], the `time` [s] and the `cause` of its failure, `warnings`, `load_model`.
    """
    for value, kind, code in (
        (trajectory, Trajectory, ErrorCode.INVALID_PATH),
        (gripper, Gripper, ErrorCode.INVALID_GRIPPER),
        (box, Box, ErrorCode.INVALID_BOX),
    ):
        if not isinstance(value, kind):
            name = kind.__name__
            raise InvalidInputError(f"{name.lower()} must be a {name}.", code, value)
    parse_joints(robot, trajectory.joint_names)  # which refuses what is no Robot
    robot, gripper = mounted(robot, gripper)
    if fixed_positions is not None:
        fixed = parse_fixed(trajectory.fixed_positions) | parse_fixed(fixed_positions)
        trajectory = replace(trajectory, fixed_positions=fixed)
    cups = trajectory.active_cups if active_cups is None else active_cups
    model = _parse_model(load_model) or gripper.load_model
    if model != "weak":
        gripper = replace(gripper, load_model=model)
    warnings = _review(robot, trajectory, gripper, box, cups)
    if model == "elastic":
        support = trajectory.from_support if from_support is None else from_support
        limit = lightest_rocking_failure(robot, trajectory, gripper, box, cups, support)
    elif from_support:
        raise InvalidInputError(
            f"from_support needs the elastic model: the {model} one is rigid. Leave it out.",
            ErrorCode.INVALID_OPTION,
            from_support,
        )
    else:
        limit = lightest_rigid_failure(robot, trajectory, gripper, box, cups, weak=model == "weak")
    return replace(limit, warnings=warnings + limit.warnings, load_model=str(model))


def _review(
    robot: Robot, trajectory: Trajectory, gripper: Gripper, box: Box, cups: ArrayLike | None
) -> tuple[str, ...]:
    """Refuse a job that cannot be, and return the warnings that `check_trajectory` gives it."""
    grasp = parse_grasp(gripper, box, cups)
    assert grasp
    group, _ = moving_part(robot, trajectory, gripper.frame)
    return (
        *robot.model_warnings,
        *review_grasp(group, grasp, trajectory.positions[:, group.columns]),
        *unit_warnings(robot, trajectory),
    )


def _parse_model(load_model: str | None) -> str | None:
    if load_model is not None and load_model not in MODELS:
        raise InvalidInputError(
            f"load_model is 'elastic', 'adjusted', 'linear' or 'weak', not {load_model!r}."
            f"{suggestion(load_model, MODELS)}",
            ErrorCode.INVALID_OPTION,
            load_model,
        )
    return load_model
