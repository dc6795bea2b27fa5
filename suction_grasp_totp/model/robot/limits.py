"""Apply MoveIt or ros2_control joint-limits files to the URDF's joints."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ...errors import ErrorCode, InvalidInputError
from ...formats.yaml_file import read_yaml
from .joint import Joint
from .limits_entry import apply_entries, names_a_limit
from .urdf.values import number_or_nan
from .warnings import Doubt, worded

LimitsSource = str | os.PathLike[str] | Mapping[str, Any]
JointLimits = LimitsSource | Sequence[LimitsSource] | None
_CODE = ErrorCode.INVALID_ROBOT
_SCALING_KEYS = {kind: f"default_{kind}_scaling_factor" for kind in ("velocity", "acceleration")}
# How deep a parameter file nests the tree: node, ros__parameters, robot_description_planning.
_MAX_DEPTH = 5
_UNMATCHED = "The joint limits for {} match no joint, and are not used."
_BESIDE = (
    "The limits file's {} is not used. Only `joint_limits`, with an entry for each joint indented "
    "beneath it, limits the motion."
)


class AppliedLimits(NamedTuple):
    """The joints with the files' limits, and what else the files hold.

    Attributes:
        unmatched: Names under `joint_limits` that match no joint.
        default_scalings: MoveIt's factors for its clients, by "velocity" and "acceleration".
    """

    joints: dict[str, Joint]
    unmatched: tuple[str, ...]
    default_scalings: dict[str, float]
    warnings: tuple[str, ...]


class LimitWarnings(tuple[str, ...]):
    """The warnings about the limits files as a whole.

    `Robot.limit_warnings` has been released both as a tuple and as a method, so this is both.
    """

    _joints: Mapping[str, Joint]

    @classmethod
    def of(cls, limits: AppliedLimits) -> "LimitWarnings":
        """Return the warnings about some applied limits."""
        warnings = cls(limits.warnings)
        warnings._joints = limits.joints
        return warnings

    def __call__(self, moving: Iterable[str]) -> tuple[str, ...]:
        """Return these warnings, followed by those about the limits of the `moving` joints."""
        return (*self, *worded(doubt for name in moving for doubt in self._joints[name].doubts))


def apply_limits(joints: dict[str, Joint], given: JointLimits) -> AppliedLimits:
    """Apply files or their parsed trees. A later one outranks an earlier one, key by key."""
    if given is None:
        given = []
    sources = given if isinstance(given, (list, tuple)) else [given]
    entries: dict[str, list[Any]] = {}
    beside: dict[str, Any] = {}
    for section in map(_section, sources):
        for name, entry in section["joint_limits"].items():
            entries.setdefault(str(name), []).append(entry)
        beside |= {str(key): value for key, value in section.items() if key != "joint_limits"}
    scalings = {
        kind: number_or_nan(str(beside.pop(key)))
        for kind, key in _SCALING_KEYS.items()
        if key in beside
    }
    unmatched = tuple(name for name in entries if name not in joints)
    doubts = [Doubt(_UNMATCHED, name) for name in unmatched]
    doubts += [Doubt(_BESIDE, key) for key in beside if key in joints or names_a_limit(key)]
    return AppliedLimits(
        {name: apply_entries(joint, entries.get(name, [])) for name, joint in joints.items()},
        unmatched,
        scalings,
        worded(doubts),
    )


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


def _section(source: Any) -> Mapping[str, Any]:
    """Return the part of a file or a tree that holds `joint_limits`."""
    is_file = isinstance(source, (str, os.PathLike))
    tree = read_yaml(source) if is_file else source
    sections = _find_sections(tree, _MAX_DEPTH)
    if len(sections) != 1 or not isinstance(sections[0]["joint_limits"], Mapping):
        raise InvalidInputError(
            f"The joint limits {f'in {source} ' * is_file}must have exactly one `joint_limits` "
            f"key, with an entry for each joint beneath it; found {len(sections)} such key(s).",
            _CODE,
            list(tree) if isinstance(tree, Mapping) else tree,
        )
    return sections[0]


def _find_sections(tree: Any, depth: int) -> list[Mapping[str, Any]]:
    if not isinstance(tree, Mapping) or depth == 0:
        return []
    if "joint_limits" in tree:
        return [tree]
    return [found for child in tree.values() for found in _find_sections(child, depth - 1)]
