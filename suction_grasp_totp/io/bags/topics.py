"""What a bag's topics hold: wrenches, joint states and planned trajectories."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...formats.text import file_error
from ...validation import Array
from ..motion import JointPoints
from ..motion_message import parse_motion_message, renamed_joints
from .bag import Bag

_WRENCHES = ("WrenchStamped", "Wrench")
# Some sensors' drivers publish these. Since they are usually speeds, they count only when named.
_TWISTS = ("TwistStamped", "Twist")
_STATES = ("JointState",)
_PLANS = ("JointTrajectory", "RobotTrajectory", "DisplayTrajectory")


class Readings(NamedTuple):
    """A sensor's `wrenches` (n, 6) [N, N m] at rising `times` (n,) [s], in `frame` if known."""

    times: Array
    wrenches: Array
    frame: str = ""
    notes: tuple[str, ...] = ()


class _Series(NamedTuple):
    """One joint's `positions` (n,) at its own `times` (n,)."""

    times: Array
    positions: Array


def read_wrenches(bag: Bag) -> Readings:
    """Return the readings of the bag's force/torque sensor."""
    topic = bag.chosen(_WRENCHES + _TWISTS) or bag.only(_WRENCHES)
    if topic is None:
        raise file_error(
            bag.source,
            f"it has no WrenchStamped or Wrench. {bag.contents} If a Twist holds the forces, name "
            f"it after the bag: {bag.source}:/TOPIC",
        )
    frames = set[str]()

    def numbers(message: Any) -> tuple[float, ...]:
        if hasattr(message, "header"):
            frames.add(message.header.frame_id.lstrip("/"))
            message = message.wrench if hasattr(message, "wrench") else message.twist
        is_wrench = hasattr(message, "force")
        f, m = (message.force, message.torque) if is_wrench else (message.linear, message.angular)
        return f.x, f.y, f.z, m.x, m.y, m.z

    times, rows = bag.read(topic, numbers)
    if len(frames) > 1:
        problem = f"{topic} mixes the frames {sorted(frames)!r:.200}. Record one sensor on it."
        raise file_error(bag.source, problem, topic)
    times, wrenches, notes = _in_order(bag, topic, times, np.array(rows))
    return Readings(times, wrenches, "".join(frames), notes)


def read_joint_states(
    bag: Bag,
    known_joints: Sequence[str] | None,
    columns: Mapping[str, str],
    topic: str | None = None,
) -> JointPoints:
    """Return the recorded positions of the `known_joints`, whose names `columns` may change.

    Several drivers may share the topic, so all joints are taken at the times of the busiest.
    """
    topic = topic or bag.chosen(_STATES) or bag.only(_STATES)
    if topic is None:
        raise file_error(bag.source, f"it has no JointState. {bag.contents}")
    times, states = bag.read(topic, lambda state: (tuple(state.name), state.position.tolist()))
    rows, positions = defaultdict(list), defaultdict(list)
    for row, (names, values) in enumerate(states):
        if len(names) != len(values):  # a message may carry velocities or efforts alone
            continue
        for name, value in zip(names, values, strict=True):
            rows[name].append(row)
            positions[name].append(value)
    recorded = dict(zip(renamed_joints(tuple(rows), columns, bag.source), rows, strict=True))
    joints = tuple(name for name in known_joints or recorded if name in recorded)
    if not joints:
        raise file_error(
            bag.source,
            f"{topic} has positions of {list(recorded)!r:.300}, and the robot's joints are "
            f"{', '.join(known_joints or ())}. Use the robot's names, or map them to joints.",
        )
    series, notes = [], list[str]()
    for joint in joints:
        name = recorded[joint]
        values = np.array(positions[name])[:, None]
        own_times, column, skipped = _in_order(bag, topic, times[rows[name]], values)
        series.append(_Series(own_times, column[:, 0]))
        notes = notes or list(skipped)  # one note serves for all joints
    at = max(series, key=lambda each: (np.ptp(each.positions) > 0, len(each.times))).times
    # A continuous joint may be reported within one turn.
    table = [np.interp(at, each.times, np.unwrap(each.positions)) for each in series]
    if others := [name for name in recorded if name not in joints]:
        notes.append(f"Ignored joints that the robot lacks: {', '.join(others):.300}")
    return JointPoints(joints, np.column_stack(table), times=at, recorded=True, notes=tuple(notes))


def read_motion(
    bag: Bag, known_joints: Sequence[str] | None, columns: Mapping[str, str], timed: bool
) -> JointPoints:
    """Return the bag's planned trajectory, or else its joint states, from time 0."""
    states = bag.chosen(_STATES)
    plans = None if states else bag.chosen(_PLANS) or bag.only(_PLANS)
    if plans is None:
        motion = read_joint_states(bag, known_joints, columns, states)
        assert motion.times is not None
        if timed:
            return replace(motion, times=motion.times - motion.times[0])
        return replace(motion, times=None)
    found = [plan for parts in bag.read(plans, _plans)[1] for plan in parts if plan["points"]]
    number = bag.number()
    if number is None and all(plan == found[0] for plan in found):
        number = 0
    if number is None or number >= len(found):
        cure = f"Choose one from 0 to {len(found) - 1}, as in BAG:{plans}:0" if found else ""
        raise file_error(bag.source, f"{plans} has {len(found)} trajectories with points. {cure}")
    motion = parse_motion_message(found[number], bag.source, timed)
    return replace(motion, joint_names=renamed_joints(motion.joint_names, columns, bag.source))


def _plans(message: Any) -> list[dict[str, Any]]:
    """Return a message's JointTrajectories, as a YAML file would hold them."""
    if hasattr(message, "trajectory"):
        return [plan for part in message.trajectory for plan in _plans(part)]
    message = getattr(message, "joint_trajectory", message)
    points = [
        {key: getattr(point, key).tolist() for key in ("positions", "velocities", "accelerations")}
        | {"time_from_start": {k: getattr(point.time_from_start, k) for k in ("sec", "nanosec")}}
        for point in message.points
    ]
    return [{"joint_names": list(message.joint_names), "points": points}]


def _in_order(
    bag: Bag, topic: str, times: Array, values: Array
) -> tuple[Array, Array, tuple[str, ...]]:
    """Return the finite rows of `values` (n, k), one for each time, and a note on the others."""
    finite = np.isfinite(values).all(axis=1)
    if not finite.any():
        raise file_error(bag.source, f"every message on {topic} holds NaN or infinity.", topic)
    times, first = np.unique(times[finite], return_index=True)
    note = f"Skipped {(~finite).sum()} messages on {topic} that hold NaN or infinity."
    return times, values[finite][first], () if finite.all() else (note,)
