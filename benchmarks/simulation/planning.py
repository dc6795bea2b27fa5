"""The ways of timing a trial's path that the drop test compares."""

from dataclasses import replace

from suction_grasp_totp import (
    Box,
    Gripper,
    InfeasibleError,
    Robot,
    Trajectory,
    check_trajectory,
    retime,
)

from .trials import Trial

METHODS = ("none", "uniform", "linear", "adjusted", "elastic")
_MAX_SLOW_DOWN = 32.0
_SLOW_DOWN_PRECISION = 1.005


def plan(
    method: str,
    robot: Robot,
    gripper: Gripper,
    trial: Trial,
    box: Box,
    shape_path: bool = True,
    **options,
) -> Trajectory | None:
    """Time the trial's path for `box`. Return None if the method refuses to carry it.

    Args:
        options: For `retime`, with the methods that name a load model.
    """
    if method in ("none", "uniform"):
        fastest = retime(robot, trial.joint_names, trial.waypoints, shape_path=shape_path)
        return fastest if method == "none" else _slowed_enough(robot, gripper, box, fastest)
    gripper = replace(gripper, load_model=method)
    try:
        return retime(
            robot,
            trial.joint_names,
            trial.waypoints,
            gripper=gripper,
            box=box,
            shape_path=shape_path,
            **options,
        )
    except InfeasibleError:
        return None


def _slowed_enough(
    robot: Robot, gripper: Gripper, box: Box, fastest: Trajectory
) -> Trajectory | None:
    """Slow the whole move by the least factor that the gripper's own model passes."""

    def passes(factor: float) -> bool:
        return check_trajectory(robot, fastest.slowed(factor), gripper=gripper, box=box).ok

    low = high = 1.0
    while not passes(high):
        low, high = high, 2 * high
        if high > _MAX_SLOW_DOWN:
            return None
    while high / low > _SLOW_DOWN_PRECISION:
        middle = (low * high) ** 0.5
        low, high = (low, middle) if passes(middle) else (middle, high)
    return fastest.slowed(high)
