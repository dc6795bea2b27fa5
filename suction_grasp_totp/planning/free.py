"""The candidate whose curve is free: it leaves the path wherever the constraints let it."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from ..path.quintics import PiecewiseQuintic
from ..path.route import Leg
from ..progress import deadline
from ..solvers.path_optimization.free import FreeShapingProblem
from ..trajectory.motion import joined
from ..validation import Array, Mask
from .plan import Plan
from .section.sequence import TimedSequence
from .shaped import LEAST_TOLERANCE, time_search
from .verification import Verification

# The search has an interval for this much of the joints' travel [rad or m], within these numbers.
_TRAVEL, _LEAST_INTERVALS, _MOST_INTERVALS = 0.15, 22, 400
# A stretch on the path or off it has at least so many intervals.
_LEAST_PER_STRETCH = 6
# The first motion is searched for tight places at so many samples an interval.
_SAMPLES = 4


def time_free(leg: Leg, start: TimedSequence, whole: Verification) -> TimedSequence | None:
    """Search for the quickest free curve between a leg's ends, and time it, or return None.

    The curve first tries to go round the tight places of the path. If that fails, it stays on the
    path there. It always does at a tight end, such as a pick or a place.

    Args:
        start: A timing of the leg, from which the search starts.
        whole: The verification of the whole trajectory that `start` is part of.
    """
    task, motion = start.sections[0].task, joined([timed.motion for timed in start.sections])
    if _is_loop(leg):
        return None  # it would shrink to nothing
    curve = PiecewiseQuintic(motion.times, *motion.states)
    travel = np.abs(np.diff(motion.states[0], axis=0)).max(axis=1).sum()
    count = int(np.clip(travel / _TRAVEL, _LEAST_INTERVALS, _MOST_INTERVALS))
    times = np.linspace(0, motion.duration, _SAMPLES * count + 1)
    positions = curve.states_at(times, 1)[0]
    is_tight = np.zeros(len(times), dtype=bool)
    for constraint in task.constraints:
        is_tight |= constraint.confines(positions, whole.verdict_of(constraint))
    at_ends = np.logical_and.accumulate(is_tight) | np.logical_and.accumulate(is_tight[::-1])[::-1]

    reach = task.problem.free_reach
    reach = (
        None if reach is None else np.minimum.reduceat(reach[: leg.indices[-1]], leg.indices[:-1])
    )
    has_inner_tight_places = (is_tight != at_ends).any()
    for is_confined in (at_ends, is_tight) if has_inner_tight_places else (at_ends,):
        knots, is_free = _knots(times, is_confined, count)
        if not is_free.any() or (not is_free.all() and leg.tolerances.min() < LEAST_TOLERANCE):
            continue
        states = curve.states_at(knots)
        states[:, [0, -1]] = motion.states[:, [0, -1]]
        if timed := time_search(
            partial(FreeShapingProblem, leg, knots, states, is_free, reach), start, whole
        ):
            return timed
    return None


def _knots(times: Array, is_confined: Mask, count: int) -> tuple[Array, Mask]:
    """Return about `count` knots [s], and whether each interval between them is free."""
    is_free = ~(is_confined[:-1] | is_confined[1:])
    cuts = [0, *(np.flatnonzero(np.diff(is_free)) + 1), len(is_free)]
    knots, flags = [times[:1]], []
    for first, last in pairwise(cuts):
        intervals = max(round(count * (last - first) / len(is_free)), _LEAST_PER_STRETCH)
        knots.append(np.linspace(times[first], times[last], intervals + 1)[1:])
        flags.append(np.full(intervals, is_free[first]))
    return np.concatenate(knots), np.concatenate(flags)


def freedom_warnings(plan: Plan) -> Iterator[str]:
    """Warn if the caller gave a clearance, and the plan stays on all or part of the path."""
    problem = plan.problem
    if not (problem.is_free and plan.sections):
        return
    is_exact = [leg.tolerances.min() < LEAST_TOLERANCE for leg in problem.legs]
    if any(is_exact) and not all(is_exact):
        yield (
            "The motion stops at the ends of each segment whose path_tolerance is 0, also on a "
            "free curve. Give those a small tolerance, such as 0.001, for a quicker move."
        )
    if any(timed.section.is_free for timed in plan.sections):
        return
    reason = (
        "no quicker free curve was found. The path may have no room for the clearance: lower it, "
        "or add pairs that are always close to the scene's `allowed`"
    )
    if not problem.shape_path:
        reason = "shape_path is off"
    elif deadline().has_cut_short:
        reason = "the time_limit ran out first"
    elif plan.is_held_back:
        reason = "min_duration leaves nothing to gain"
    elif all(map(_is_loop, problem.legs)):
        reason = "the path ends where it starts. Name the waypoint that it must reach in stop_at"
    elif all(is_exact):
        reason = "a curve can leave the path and join it only if the path_tolerance is not 0"
    yield f"clearance has no effect, as {reason}."


def _is_loop(leg: Leg) -> bool:
    return bool(np.linalg.norm(leg.waypoints[-1] - leg.waypoints[0]) <= leg.tolerances.max())
