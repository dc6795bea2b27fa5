"""The candidates for each leg of a path: the smoothest curve, and lines that stop at corners."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial

import numpy as np

from ..budget import require_size
from ..errors import ErrorCode, InvalidInputError
from ..model.robot.group import JointGroup
from ..path.route import Leg
from ..path.sections import Section, smooth_section, straight_sections
from ..progress import as_part
from ..validation import Array
from .cost import require_stops
from .problem import Problem
from .section.sequence import TimedSequence, time_sections
from .selection import Selection
from .shaped import time_shaped

_RATES = ("velocity", "acceleration", "jerk")
# S-curves say nothing of a motion that something else limits at over this fraction of its knots.
_MOST_OTHER_CAUSES = 0.25


def time_legs(problem: Problem, may_round: bool = True) -> list[TimedSequence]:
    """Return the quickest timing of each leg. Unless it `may_round` corners, it stops at them."""
    legs, spacing = problem.legs, problem.spacing
    if len(legs) > 1:
        require_stops(problem, len(legs))
    pauses = [spacing.pause(leg.waypoints[-1], leg.pause) for leg in legs]
    # Each leg gets an equal part of the segments that the controller's `max_points` still allow.
    segments, timed = problem.segments_left - sum(len(pause.times) - 1 for pause in pauses), []
    for index, leg in enumerate(legs):
        with as_part("timing", index, len(legs)) if len(legs) > 1 else nullcontext():
            timed.append(_time_leg(problem, leg, segments // (len(legs) - index), may_round))
        segments -= sum(section.task.max_points - 1 for section in timed[-1].sections)
    return timed


def _time_leg(problem: Problem, leg: Leg, segments: int, may_round: bool) -> TimedSequence:
    joints, selection = problem.joints, Selection[TimedSequence]()
    if not leg.has_moving_end:
        _require_reachable(leg.waypoints, joints)

    def consider(sections: Sequence[Section]) -> None:
        timed = selection.consider(lambda: time_sections(problem, _moving(sections, leg), segments))
        if timed and not timed.is_valid and len(sections) == 1 and problem.shape_path:
            # A curve that is shaped to the state of the moving end may do what this one could not.
            selection.consider(partial(time_shaped, leg, timed))

    smoothest = smooth_section(leg, np.array([joints.lower, joints.upper])) if may_round else None
    if smoothest:
        consider([smoothest])
    if not smoothest or (not smoothest.is_straight and _stopping_may_win(selection, leg, joints)):
        consider(straight_sections(leg))
    return selection.result()


def _moving(sections: Sequence[Section], leg: Leg) -> list[Section]:
    """Leave out lines back to their own start, whose waypoints are all within the tolerance."""
    moving = []
    for section in sections:
        waypoints = section.leg.waypoints
        if not section.is_straight or (waypoints[0] != waypoints[-1]).any():
            moving.append(section)
        elif section.leg.has_moving_end:
            raise InvalidInputError(
                "The path ends where it starts without leaving its tolerance, so there is nothing "
                "for a moving end to follow. Give a path that leads somewhere.",
                ErrorCode.INVALID_PATH,
            )
    # The section that had the leg's pause may just have been left out.
    moving[-1] = replace(moving[-1], leg=replace(moving[-1].leg, pause=leg.pause))
    return moving


def _require_reachable(waypoints: Array, joints: JointGroup) -> None:
    """Raise TOO_LARGE for limits so low that the joints' travel alone would take too long."""
    with np.errstate(over="ignore", divide="ignore"):
        travel = np.maximum(np.ptp(waypoints, axis=0), 1e-6)
        least = np.maximum(travel / joints.velocity, np.sqrt(travel / joints.acceleration))
        require_size(float(np.maximum(least, np.cbrt(travel / joints.jerk)).max()), 0)


def _stopping_may_win(selection: Selection[TimedSequence], leg: Leg, joints: JointGroup) -> bool:
    """Compare the rounded curve with S-curves between the waypoints, which know only the joints."""
    if not (rounded := selection.best):  # stopping is more work, so it is too large as well
        return not any(error.code == ErrorCode.TOO_LARGE for error in selection.refusals)
    if np.mean([x.kind not in _RATES for x in rounded.sections[0].causes]) > _MOST_OTHER_CAUSES:
        return False
    return bool(_s_curve_durations(leg.waypoints, joints).sum() < rounded.duration)


def _s_curve_durations(waypoints: Array, joints: JointGroup) -> Array:
    """Return the least time from rest to rest on each segment that has a length [s].

    v [s], a [s²] and j [s³] are a segment's length over its limit of velocity, acceleration and
    jerk. `ramp` is the time in which the acceleration builds up, and `inverse` the length over the
    acceleration that is then reached.
    """
    steps = np.abs(np.diff(waypoints, axis=0))
    v, a, j = (
        (steps / limit).max(axis=1) for limit in (joints.velocity, joints.acceleration, joints.jerk)
    )
    v, a, j = (x[v > 0] for x in (v, a, j))
    # A ramp is ended by the acceleration limit, by the length, or by the velocity limit.
    ramp = np.minimum.reduce([j / a, np.cbrt(j / 2), np.sqrt(j / v)])
    inverse = np.maximum(a, np.divide(j, ramp, out=np.zeros_like(j), where=ramp > 0))
    cruises = v * (v - ramp) >= inverse
    return np.where(cruises, v + inverse / v + ramp, ramp + np.sqrt(ramp**2 + 4 * inverse))
