"""Foresee what a job will cost, so that one that is too large is refused before the work.

A cost is in seconds on a busy core of an ordinary machine, by formulas fitted to the example cell.
No clock is read, so whether a job is answered does not depend on the machine.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from ..errors import ErrorCode, InvalidInputError
from ..trajectory.trajectory import MAX_POINTS
from .load import Load

#: What a job may be foreseen to take [s]. Forecasts err on the long side, by up to four times.
MAX_WORK = 30.0
#: What the solver may be foreseen to hold [bytes].
MAX_MEMORY = 1.4e9
_BYTES_PER_POINT_AND_JOINT = 3300
# Checking one point of a trajectory costs this share of solving for one.
_CHECK_SHARE = 0.15


class Budget(NamedTuple):
    """The work [s] that a job may take, and the points that its answer may have and why."""

    work: float = MAX_WORK
    points: int = MAX_POINTS
    points_reason: str = "a trajectory"


_BUDGET: ContextVar[Budget | None] = ContextVar("budget", default=None)


def budget() -> Budget:
    """Return what this thread's job may take."""
    return _BUDGET.get() or Budget()


@contextmanager
def within(limits: Budget) -> Iterator[None]:
    """Give the block a budget."""
    token = _BUDGET.set(limits)
    try:
        yield
    finally:
        _BUDGET.reset(token)


def budget_for(time_limit: float | None) -> Budget:
    """Return the present budget, raised for a caller who will wait longer than it allows [s]."""
    return budget()._replace(work=max(budget().work, time_limit or 0.0))


def solving_cost(load: Load, points: float) -> float:
    """Return the cost of solving for so many points and checking them, the rocking aside [s]."""
    milliseconds = 0.03 * (1 + len(load.group.names))
    if load.grasp:
        cups, model = len(load.grasp.model.suction), load.grasp.gripper.load_model
        milliseconds += cups * {"adjusted": 0.026, "linear": 0.002}.get(str(model), 0.0)
        if load.grasp.box.is_uncertain:
            milliseconds += 0.4 + (0.0 if model == "elastic" else 0.01 * cups)
            if model == "adjusted":  # its proof goes through the cups' patterns of stiffness
                milliseconds += 0.06 * cups + 6e-5 * cups**3
    return points * milliseconds / 1e3


def shaping_cost(load: Load, points: float, waypoints: int) -> float:
    """Return the cost of shaping a curve of so many points past so many waypoints [s]."""
    joints = 1 + len(load.group.names)
    search = points * (0.1 + 0.008 * joints**2) + waypoints * 0.002 * joints
    return search / 1e3 + 2 * solving_cost(load, points)


def checking_cost(load: Load, points: float) -> float:
    """Return the cost of checking so many points [s]."""
    return _CHECK_SHARE * solving_cost(load, points)


def simulation_cost(steps: float, cases: int, cups: int) -> float:
    """Return the cost of following a rocking box through so many steps in each case [s]."""
    return steps * cases * (90 + 2 * cups) * 1e-9


def require_work(cost: float, size: str, cure: str) -> None:
    """Refuse work [s] beyond the budget. `size` says what makes it, and `cure` what lessens it."""
    if not cost <= budget().work:
        raise InvalidInputError(
            f"The job is too large: {size} would take about {cost:.0f} s to compute, and the limit "
            f"is {budget().work:g} s. {cure}, or allow more with time_limit.",
            ErrorCode.TOO_LARGE,
            cost,
        )


def require_load_work(cost: float, size: str, load: Load) -> None:
    """As `require_work`, naming the grasp where that is what makes the points costly."""
    cure = "Split the path, raise path_tolerance or sample_period"
    if load.grasp and load.grasp.box.is_uncertain:
        size += f" for an uncertain box on {len(load.grasp.model.suction)} cups"
        cure = "Cover the box's ranges with the safety factor, use another model, split the path"
    elif load.grasp:
        size += f" on {len(load.grasp.model.suction)} cups"
    require_work(cost, size, cure)


def require_memory(load: Load, points: int) -> None:
    """Refuse to solve for more points at once than fit in MAX_MEMORY."""
    most = most_solver_points(load)
    if points > most:
        raise InvalidInputError(
            f"The path needs {points:,} points, and for {len(load.group.names)} joints the limit "
            f"is {most:,}, which take {MAX_MEMORY / 1e9:g} GB. Split it, or raise path_tolerance.",
            ErrorCode.TOO_LARGE,
            points,
        )


def most_solver_points(load: Load) -> int:
    """Return how many points the solver may hold at once."""
    return int(MAX_MEMORY / (_BYTES_PER_POINT_AND_JOINT * (1 + len(load.group.names))))
