"""Apply a MoveIt or ros2_control joint-limits tree to the URDF's joints."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

from ..errors import ErrorCode, InvalidInputError
from ..validation import finite, suggestion
from .joint import Joint

_CODE = ErrorCode.INVALID_ROBOT
_FIELD_OF = {
    "velocity": "velocity",
    "acceleration": "acceleration",
    "jerk": "jerk",
    "effort": "torque",
}
_KEYS = {
    *(f"has_{kind}_limits" for kind in (*_FIELD_OF, "position", "deceleration", "soft")),
    *(f"max_{kind}" for kind in (*_FIELD_OF, "position", "deceleration")),
    *("min_position", "angle_wraparound", "k_position", "k_velocity"),
    *("soft_lower_limit", "soft_upper_limit", "min_velocity", "min_acceleration"),
}
# How deep a parameter file nests the tree: node, ros__parameters, robot_description_planning.
_MAX_DEPTH = 5


def apply_limits(joints: dict[str, Joint], tree: Any) -> tuple[dict[str, Joint], tuple[str, ...]]:
    """Return the joints with the tree's limits, and the tree's names that match no joint."""
    tables = _find_tables(tree, _MAX_DEPTH)
    if len(tables) != 1 or not isinstance(tables[0], Mapping):
        raise InvalidInputError(
            "The joint limits must have exactly one `joint_limits` key, with an entry for each "
            f"joint beneath it; found {len(tables)} such key(s).",
            _CODE,
            list(tree) if isinstance(tree, Mapping) else tree,
        )
    entries = {str(name): entry for name, entry in tables[0].items()}
    limited = {
        name: _apply_entry(joint, entries[name]) if name in entries else joint
        for name, joint in joints.items()
    }
    return limited, tuple(name for name in entries if name not in joints)


def bind_leaders(joints: dict[str, Joint]) -> dict[str, Joint]:
    """Give each leader the position limits of its mimic joints, and stop it wrapping for them."""
    joints = dict(joints)
    for joint in list(joints.values()):
        if not (joint.leader and joint.multiplier):
            continue
        leader = joints[joint.leader]
        if leader.kind == "continuous" and not (joint.wraps and joint.multiplier.is_integer()):
            leader = replace(leader, kind="revolute")  # a whole turn would move the follower
        low, high = sorted(
            (x - joint.offset) / joint.multiplier for x in (joint.lower, joint.upper)
        )
        low, high = max(low, leader.lower), min(high, leader.upper)
        # Many fingers have limits with the wrong sign, which would leave no room at all.
        joints[leader.name] = replace(leader, lower=low, upper=high) if low < high else leader
    return joints


def _find_tables(tree: Any, depth: int) -> list[Any]:
    if not isinstance(tree, Mapping) or depth == 0:
        return []
    if "joint_limits" in tree:
        return [tree["joint_limits"]]
    return [table for child in tree.values() for table in _find_tables(child, depth - 1)]


def _apply_entry(joint: Joint, entry: Any) -> Joint:
    if not isinstance(entry, Mapping):
        raise InvalidInputError(
            f"The limits of {joint.name} must be keys such as `max_velocity`, not {entry!r}.",
            _CODE,
            entry,
        )
    for key in entry.keys() - _KEYS:
        # Other tools keep their own keys here, but a near miss would silently drop a limit.
        if get_close_matches(str(key), _KEYS, cutoff=0.8):
            raise InvalidInputError(
                f"The limits of {joint.name} have the unknown key {key!r}.{suggestion(key, _KEYS)}",
                _CODE,
                key,
            )
    changes: dict[str, Any] = {}
    for kind, field in _FIELD_OF.items():
        flag = _flag(joint, entry, kind)
        if flag is not None:
            changes[field] = _bound(joint, entry, kind, getattr(joint, field)) if flag else math.inf
    if _flag(joint, entry, "deceleration"):
        changes["deceleration"] = _bound(joint, entry, "deceleration", math.inf)
    changes["ignored_keys"] = tuple(
        key
        for key in map(str, entry)
        if key.startswith("max_") and key != "max_position" and f"has_{key[4:]}_limits" not in entry
    )

    if _flag(joint, entry, "position") is False:
        changes.update(lower=-math.inf, upper=math.inf)
    else:
        for field, key in (("lower", "min_position"), ("upper", "max_position")):
            if key in entry:
                changes[field] = _number(joint, entry, key)
    joint = replace(joint, **changes)
    if joint.lower > joint.upper:
        raise InvalidInputError(
            f"The position limits of {joint.name} run from {joint.lower:g} down to "
            f"{joint.upper:g}. Correct min_position or max_position.",
            _CODE,
            (joint.lower, joint.upper),
        )
    return joint


def _flag(joint: Joint, entry: Mapping[str, Any], kind: str) -> bool | None:
    flag = entry.get(f"has_{kind}_limits")
    if flag not in (None, True, False):
        raise InvalidInputError(
            f"has_{kind}_limits of {joint.name} must be true or false, not {flag!r}.", _CODE, flag
        )
    return None if flag is None else bool(flag)


def _number(joint: Joint, entry: Mapping[str, Any], key: str) -> float:
    value = entry[key]
    if isinstance(value, str):  # quoted in the file
        with suppress(ValueError):
            value = float(value)
    return (
        value if value in (math.inf, -math.inf) else finite(value, f"{joint.name}'s {key}", _CODE)
    )


def _bound(joint: Joint, entry: Mapping[str, Any], kind: str, from_urdf: float) -> float:
    key = f"max_{kind}"
    if key not in entry and math.isfinite(from_urdf):
        return from_urdf
    value = _number(joint, entry, key) if key in entry else 0.0
    if kind == "deceleration":  # Pilz writes it negative
        value = abs(value)
    if value <= 0:
        raise InvalidInputError(
            f"{joint.name} has has_{kind}_limits: true, so it needs a positive {key}; "
            f"it has {entry.get(key, 'none')}.",
            _CODE,
            entry.get(key),
        )
    return value
