"""Warn, at almost no cost, of an option that seems to make the move much longer.

`diagnose` times the path again to find out for certain, and to find a better value.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..model.robot.group import JointGroup
from ..validation import Array
from .plan import Plan

# A period is worth a warning if its estimated cost is this fraction of the move. The real cost is
# mostly within one and a half times the estimate, so most periods that cost a tenth are caught.
_COSTLY_PERIOD = 0.065
# A period shorter than this [s] is ordinary, unless it is this fraction of the time between stops.
_SHORT_PERIOD, _SHORT_FRACTION = 0.015, 0.02
# Sparse corners cost what they cost. Only a path of more points, this close, can hide a smooth one.
_MANY_POINTS, _SHORT_STEP = 10, 0.2
# Such a path is suspect if it takes this many times as long as its joints' travel alone would, and
# if acceleration and jerk are what limit it at this fraction of its knots.
_SLOW, _MOSTLY = 2.2, 0.75
# A tolerance this wide is not what makes a move slow [rad or m].
_WIDE_TOLERANCE = 0.1
# More stops than this were probably not intended.
_MANY_STOPS = 8


def slow_setting_warnings(plan: Plan) -> Iterator[str]:
    """Yield a warning for `sample_period` and for `path_tolerance`, if they seem costly."""
    if not plan.sections or plan.is_held_back:
        return
    problem, joints = plan.problem, plan.problem.joints
    duration = sum(timed.motion.duration for timed in plan.sections)
    kinds = [cause.kind for timed in plan.sections for cause in timed.causes]
    period, count = (problem.spacing.period or 0) / 1e9, len(plan.sections)
    if period > min(_SHORT_PERIOD, _SHORT_FRACTION * duration / count):
        # Each section's ramps of acceleration last longer, and it is rounded up to whole periods.
        # A motion that jerk limits throughout loses about one more ramp.
        ramps = joints.acceleration / problem.rates.jerk - joints.acceleration / joints.jerk
        cost = (count + kinds.count("jerk") / len(kinds)) * ramps.max() + count * period / 2
        if cost > _COSTLY_PERIOD * duration:
            yield (
                f"sample_period {period:g} is long for a move of {duration:.3g} s, and probably "
                "makes it noticeably longer. Leave it out, or let `diagnose` find a shorter one."
            )
            duration -= cost
    tolerances = joints.spread * np.concatenate([leg.tolerances for leg in problem.legs])
    tolerance, corners = float(tolerances.min()), len(plan.sections) - len(problem.legs)
    # A caller who varies the tolerance or caps the tool may want the move slow.
    is_deliberate = np.ptp(tolerances) > 0 or (problem.tool and problem.tool.caps)
    if plan.is_narrowed:
        if corners > 0:
            yield (
                f"The motion stops at {corners} corner(s), since no curve around them was found "
                "that keeps clear of the obstacles and within max_tilt. Leave more room there."
            )
    elif (
        not is_deliberate
        and tolerance < _WIDE_TOLERANCE
        and kinds.count("acceleration") + kinds.count("jerk") > _MOSTLY * len(kinds)
        and _is_slow(np.concatenate([leg.waypoints for leg in problem.legs]), joints, duration)
    ):
        stops = f" and stops at {corners} corners" if corners > 0 else ""
        yield (
            f"At path_tolerance {tolerance:g} the motion follows every kink and all noise in the "
            f"path{stops}, so it crawls: {duration:.4g} s. Let `diagnose` find a better tolerance."
        )
    elif corners > _MANY_STOPS:
        yield (
            f"At path_tolerance {tolerance:g} the motion stops at {corners} corners, so it crawls. "
            "A larger tolerance lets it round them."
        )


def _is_slow(waypoints: Array, joints: JointGroup, duration: float) -> bool:
    """Return whether a dense path takes far longer than one S-curve over each joint's travel."""
    if len(waypoints) <= _MANY_POINTS:
        return False
    stride = min(1 + len(waypoints) // 25, 100)  # skips the noise, which would count as travel
    travel = np.abs(np.diff(waypoints[::stride], axis=0, append=waypoints[-1:])).sum(axis=0)
    speed = np.minimum(joints.velocity, np.sqrt(travel * joints.acceleration)) + 1e-30
    plain = travel / speed + speed / joints.acceleration + joints.acceleration / joints.jerk
    if duration <= _SLOW * plain.max():
        return False
    return bool(np.median(np.linalg.norm(np.diff(waypoints, axis=0), axis=1)) <= _SHORT_STEP)
