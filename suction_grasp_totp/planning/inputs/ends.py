"""Parse the state at a path's moving ends, and refuse at once what no timing could absorb."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...constraints.limit import LIMIT_TOLERANCE
from ...errors import ErrorCode, InvalidInputError
from ...model.robot.group import JointGroup
from ...model.robot.robot import Robot
from ...path.route import REST_SPEED, Leg, MovingEnd
from ...validation import Array, finite_array

_PATH = ErrorCode.INVALID_PATH
# What the final check allows a limit.
_SLACK = 1 + LIMIT_TOLERANCE


def parse_end(
    robot: Robot, names: Sequence[str], end: str, velocities: Any, accelerations: Any = None
) -> MovingEnd | None:
    """Return the state at the "start" or "end" in the path's columns, or None for rest."""
    state = np.array(
        [
            _parse_rates(velocities, len(names), f"{end}_velocities"),
            _parse_rates(accelerations, len(names), f"{end}_accelerations"),
        ]
    )
    if np.abs(state).max() <= REST_SPEED:
        return None
    for column, joint in enumerate(robot.joints[name] for name in names):
        led = state[:, names.index(joint.leader)] if joint.leader in names else np.zeros(2)
        if joint.leader and np.abs(state[:, column] - joint.multiplier * led).max() > REST_SPEED:
            raise InvalidInputError(
                f"At the path's {end}, {joint.name} does not move as {joint.leader} makes it, "
                "which it mimics. Correct it or leave its column out.",
                _PATH,
                float(state[0, column]),
            )
    return MovingEnd(*state)


def _parse_rates(given: Any, joints: int, name: str) -> Array:
    """None means zeros, and so does an empty list, which is how a message leaves a field out."""
    if given is None or (np.iterable(given) and not list(given)):
        return np.zeros(joints)
    return finite_array(given, (joints,), name, _PATH)


def require_absorbable(legs: Sequence[Leg], group: JointGroup) -> None:
    """Refuse an end that is past a joint's limit, or that must carry the joints off the path."""
    if not legs:
        return
    first, last = legs[0], legs[-1]
    if first.start:
        _require_within_limits("start", first.start, group)
        _require_room("start", first.start, first, first.end, group)
    if last.end:  # is the start of the same move, played backwards
        _require_within_limits("end", last.end, group)
        other = _backwards(last.start) if last.start else None
        _require_room("end", _backwards(last.end), last, other, group)


def _backwards(end: MovingEnd) -> MovingEnd:
    return MovingEnd(-end.velocity, end.acceleration)


def end_warnings(end: MovingEnd | None) -> Iterator[str]:
    """Warn that a moving end leaves the stop to the caller."""
    if end:
        yield (
            "The trajectory ends moving, as asked, so another must take over at once. "
            "joint_trajectory_controller rejects it unless "
            "allow_nonzero_velocity_at_trajectory_end is set."
        )


def _require_within_limits(name: str, end: MovingEnd, group: JointGroup) -> None:
    velocity, acceleration = end
    # Jerk needs some time to end an acceleration, and the joint gains speed meanwhile.
    reached = velocity + acceleration * np.abs(acceleration) / (2 * group.jerk)
    for verb, kind, values in (
        ("has", "velocity", velocity),
        ("has", "acceleration", acceleration),
        ("is bound to reach", "velocity", reached),
    ):
        utilization = np.abs(values) / getattr(group, kind)
        if utilization[joint := int(utilization.argmax())] > _SLACK:
            raise InvalidInputError(
                f"At the path's {name}, {group.names[joint]} {verb} the {kind} "
                f"{values[joint]:.4g}, which is {utilization[joint]:.1%} of its limit of "
                f"{getattr(group, kind)[joint]:.4g}. Lower it, or raise {kind}_scaling or the "
                "limit.",
                _PATH,
                float(values[joint]),
            )


def _require_room(
    name: str, end: MovingEnd, leg: Leg, other: MovingEnd | None, group: JointGroup
) -> None:
    """The braking distance in each direction must fit between the end and the corridor's side."""
    points = leg.waypoints if name == "start" else leg.waypoints[::-1]
    offsets, tolerance = points - points[0], float(leg.tolerances.max())
    heading = offsets[1] / np.linalg.norm(offsets[1])
    across = end.velocity - (end.velocity @ heading) * heading
    axes = np.eye(len(heading)) * np.sign(end.velocity)
    worst, needed = 0.0, 0.0
    for direction in (end.velocity, across, *axes):
        length = np.linalg.norm(direction)
        # A direction in which the other end moves on needs no stop.
        if length > 1e-9 and not (other and other.velocity @ direction > 0):
            unit = direction / length
            speed, acceleration = float(end.velocity @ unit), float(end.acceleration @ unit)
            # All joints brake at once. Those that have no part in it may have infinite limits.
            part = unit != 0
            braking = group.acceleration[part] @ np.abs(unit[part])
            jerk = group.jerk[part] @ np.abs(unit[part])
            distance = _braking_distance(speed, acceleration, braking, jerk)
            if (beyond := distance - (offsets @ unit).max()) > worst:
                worst, needed = beyond, distance
    if worst > _SLACK * tolerance + 1e-9:
        what = "coming to rest" if name == "start" else "getting up to that speed"
        raise InvalidInputError(
            f"The motion at the path's {name} cannot be absorbed: within the joints' limits, "
            f"{what} takes {needed:.4g} rad or m, which is {worst:.3g} beyond the path. The "
            f"tolerance is {tolerance:.3g}. Lower that speed, lead the path on in its direction, "
            "or raise the tolerance.",
            _PATH,
            worst,
        )


def _braking_distance(speed: float, acceleration: float, braking: float, jerk: float) -> float:
    """Return how far a point goes before it turns back, if it brakes as hard as it can."""
    distance = 0.0
    if np.isfinite(jerk):
        # The acceleration falls to its limit, unless the speed is used up sooner.
        turn = (acceleration + np.sqrt(acceleration**2 + 2 * jerk * speed)) / jerk
        time = max(min((acceleration + braking) / jerk, turn), 0.0)
        distance = time * (speed + time * (acceleration / 2 - time * jerk / 6))
        speed += time * (acceleration - time * jerk / 2)
    return float(distance + speed**2 / (2 * braking))
