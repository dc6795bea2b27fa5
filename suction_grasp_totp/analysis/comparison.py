"""Compare retiming with what people do without it: ignore the grasp, or slow the whole move."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ..errors import SolverError
from ..model.grasp.box import Box
from ..model.grasp.gripper import Gripper
from ..model.robot.robot import Robot
from ..planning.check import check_trajectory
from ..trajectory.report import Report
from ..trajectory.trajectory import Trajectory

_FACTOR_PRECISION = 1e-3
_MAX_FACTOR = 1024


@dataclass(frozen=True, eq=False)
class Move:
    """One timing of a path, with its worst grasp margin and whether it passes the whole check."""

    label: str
    trajectory: Trajectory
    min_margin: float
    holds: bool


def compare_moves(
    robot: Robot, gripper: Gripper, box: Box, unaware: Trajectory, retimed: Trajectory
) -> tuple[Move, ...]:
    """Judge three moves with the box: `unaware`, `unaware` slowed until safe, and `retimed`.

    Args:
        unaware: The path timed for the joint limits alone.
        retimed: The same path timed with the gripper and the box.
    """

    def check(trajectory: Trajectory) -> Report:
        alike = replace(
            trajectory, active_cups=retimed.active_cups, from_support=retimed.from_support
        )
        return check_trajectory(robot, alike, gripper=gripper, box=box)

    def judged(label: str, trajectory: Trajectory) -> Move:
        report = check(trajectory)
        return Move(label, trajectory, report.min_margin, report.ok)

    factor = _least_factor(lambda factor: check(unaware.slowed(factor)).ok)
    return (
        judged("no grasp limits", unaware),
        judged("uniformly slowed", unaware.slowed(factor)),
        judged("retimed", retimed),
    )


def format_moves(moves: Sequence[Move]) -> list[str]:
    """Return the lines of a table of `compare_moves`."""
    lines = [f"{'move':<18}{'duration':>10}{'worst margin':>14}  verdict"]
    for move in moves:
        fault = "drops the box" if move.min_margin < 0 else "unsafe"
        verdict = "holds" if move.holds else fault
        duration = f"{move.trajectory.duration:.3f} s"
        lines.append(f"{move.label:<18}{duration:>10}{move.min_margin:>14.3f}  {verdict}")
    return lines


def _least_factor(is_safe: Callable[[float], bool]) -> float:
    """Bisect: the check covers every speed override, so what is safe stays safe when slowed."""
    unsafe = safe = 1.0
    while not is_safe(safe):
        if safe >= _MAX_FACTOR:
            raise SolverError(f"The move is not safe even {_MAX_FACTOR} times slower.", value=safe)
        unsafe, safe = safe, 2 * safe
    while safe - unsafe > _FACTOR_PRECISION * unsafe:
        middle = (unsafe + safe) / 2
        if is_safe(middle):
            safe = middle
        else:
            unsafe = middle
    return safe
