"""Refuse a job that is too large, from a quick guess of its timing. budget.py defines work."""

from __future__ import annotations

import math

from ..budget import require_size, require_work
from ..errors import ErrorCode, InvalidInputError
from ..solvers.time_scaling import interior_point
from .problem import Problem

#: The SQP needs the budget for this many steps.
MIN_SQP_STEPS = 4
_MAX_MEMORY, _BYTES_PER_POINT_AND_JOINT = 1.4e9, 3300
# The solver has this many points on a line between two stops.
_POINTS_OF_A_LINE = 85
# These are multiples of the work, or of the memory, that the interior-point method takes.
_VERIFYING_WORK, _SLP_WORK, _SHAPING_WORK, _SHAPING_MEMORY = 0.15, 3.5, 3.0, 2
# A step of the SQP verifies so many times, and takes so many seconds for each point.
_VERIFICATIONS_PER_STEP, _STEP_WORK_PER_POINT = 4.5, 3e-4


def require_stops(problem: Problem, sections: int) -> None:
    """Raise TOO_LARGE for so many straight sections, before any is looked at."""
    work = _solving_work(problem, _POINTS_OF_A_LINE * sections)
    _require(problem, work, f"a path that stops at {sections - 1:,} corners")


def require_verifiable(problem: Problem, count: int, what: str, overrun: float = 1.0) -> None:
    """Raise TOO_LARGE for verifying `count` points or blocks, allowing a factor of `overrun`."""
    work = _VERIFYING_WORK * _solving_work(problem, count) / overrun
    _require(problem, work, f"checking {count:,} {what}")


def require_solvable(problem: Problem, knots: list[int], duration: float) -> None:
    """Raise TOO_LARGE for sections with these numbers of knots, which take about this long [s]."""
    total = sum(knots)
    require_size(duration, _sampled(problem, duration) or total - len(knots))
    # For a constraint with memory, all sections are solved as one.
    _require_memory(problem, total if problem.constraints_with_memory else max(knots))
    factor = 1 if problem.solver is interior_point.solve else _SLP_WORK
    _require_timing(problem, factor * _solving_work(problem, total), total, duration)


def require_shapeable(problem: Problem, knots: int, waypoints: int, duration: float) -> None:
    """Raise TOO_LARGE for shaping a curve of so many knots and waypoints, and timing it anew."""
    _require_memory(problem, _SHAPING_MEMORY * knots)
    joints = 1 + len(problem.joints.names)
    search = (knots * (0.1 + 0.008 * joints**2) + waypoints * 0.002 * joints) / 1e3
    _require_timing(
        problem, search + _SHAPING_WORK * _solving_work(problem, knots), knots, duration
    )


def verifying_work(problem: Problem, duration: float) -> float:
    """Return the work [s] that the constraints with memory take for a move of this duration [s]."""
    return sum(constraint.work(duration) for constraint in problem.constraints_with_memory)


def sqp_step_work(problem: Problem, duration: float, knots: int) -> float:
    """Return the foreseen work [s] of one step of the SQP, or 0 if no constraint needs it."""
    verifying = verifying_work(problem, duration)
    return _VERIFICATIONS_PER_STEP * verifying + _STEP_WORK_PER_POINT * knots if verifying else 0.0


def max_knots(problem: Problem) -> int:
    """Return the greatest number of knots that the solver may hold at once."""
    return int(_MAX_MEMORY / (_BYTES_PER_POINT_AND_JOINT * (1 + len(problem.joints.names))))


def _solving_work(problem: Problem, points: int) -> float:
    per_point = sum(constraint.cost.per_point for constraint in problem.constraints)
    return points * (3e-5 * (1 + len(problem.joints.names)) + per_point)


def _sampled(problem: Problem, duration: float) -> int:
    return math.ceil(duration * 1e9 / problem.spacing.period) if problem.spacing.period else 0


def _require_timing(problem: Problem, work: float, knots: int, duration: float) -> None:
    """Add to the `work` [s] of solving that of verifying the sampled points, and of the SQP."""
    sampled = _sampled(problem, duration)
    work += _VERIFYING_WORK * _solving_work(problem, sampled)
    work += MIN_SQP_STEPS * sqp_step_work(problem, duration, knots)
    _require(problem, work, f"a move of over {duration:.3g} s and {max(knots, sampled):,} points")


def _require(problem: Problem, work: float, size: str) -> None:
    _, reason, cure = max(constraint.cost for constraint in problem.constraints)
    require_work(work, size + reason, cure)


def _require_memory(problem: Problem, knots: int) -> None:
    if knots > max_knots(problem):
        raise InvalidInputError(
            f"The path needs {knots:,} points, and for {len(problem.joints.names)} joints the "
            f"limit is {max_knots(problem):,}, which take {_MAX_MEMORY / 1e9:g} GB. Split it, or "
            "raise path_tolerance.",
            ErrorCode.TOO_LARGE,
            knots,
        )
