"""The limits on a job's size and on its work.

Work is counted in nominal seconds, by formulas that were fitted on a busy core of an ordinary
machine. No clock is read, so a job gets the same answer on every machine.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from .errors import ErrorCode, InvalidInputError

MAX_POINTS = 1_000_000
# ROS holds a time's seconds in 32 bits, and a double holds its nanoseconds only up to here.
MAX_DURATION = 1e6  # s
#: The work that a job may take [s]. The formulas overestimate it, by up to four times.
MAX_WORK = 30.0


class Budget(NamedTuple):
    """The work [s] that a job may take, the points that its result may have, and the reason."""

    work: float = MAX_WORK
    points: int = MAX_POINTS
    points_reason: str = "a trajectory"


_BUDGET: ContextVar[Budget | None] = ContextVar("budget", default=None)


def budget() -> Budget:
    """Return the budget of this thread's job."""
    return _BUDGET.get() or Budget()


@contextmanager
def within(limits: Budget) -> Iterator[None]:
    """Run the block under a budget."""
    token = _BUDGET.set(limits)
    try:
        yield
    finally:
        _BUDGET.reset(token)


def require_work(work: float, size: str, cure: str) -> None:
    """Raise TOO_LARGE if `work` [s] exceeds the budget. `size` and `cure` go into the message."""
    if not work <= budget().work:
        raise InvalidInputError(
            f"The job is too large: {size} would take about {work:.0f} s to compute, and the limit "
            f"is {budget().work:g} s. {cure}, or allow more with time_limit.",
            ErrorCode.TOO_LARGE,
            work,
        )


def require_size(duration: float, points: int) -> None:
    """Raise TOO_LARGE if a trajectory of this duration [s] or this many points is too large."""
    if not duration <= MAX_DURATION:
        raise InvalidInputError(
            f"The trajectory would last {duration:.4g} s or more; the limit is {MAX_DURATION:g} s. "
            "Check the joint limits and the scaling factors.",
            ErrorCode.TOO_LARGE,
            duration,
        )
    if points > budget().points:
        raise InvalidInputError(
            f"The trajectory would have {points:,} points or more, over {duration:.4g} s; the "
            f"limit for {budget().points_reason} is {budget().points:,}. Raise sample_period, "
            "split the path, or check the joint limits and the scaling factors.",
            ErrorCode.TOO_LARGE,
            duration,
        )
