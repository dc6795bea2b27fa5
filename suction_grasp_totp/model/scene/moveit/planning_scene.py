"""From a parsed moveit_msgs/PlanningScene to the arguments of `Scene`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ....validation import Array
from ..values import label, mapping, number, refusal
from .geometry import pose, sequence
from .matrix import allowed_pairs, flag
from .objects import Objects, Placement, frame_id

_KEYS = (
    *("name", "robot_state", "robot_model_name", "fixed_frame_transforms", "world", "is_diff"),
    *("allowed_collision_matrix", "link_padding", "link_scale", "object_colors"),
)
_STATE_KEYS = ("joint_state", "multi_dof_joint_state", "attached_collision_objects", "is_diff")
_JOINT_KEYS = ("header", "name", "position", "velocity", "effort")
_MULTI_DOF_KEYS = ("header", "joint_names", "transforms", "twist", "wrench")
_ATTACHED_KEYS = ("link_name", "object", "touch_links", "detach_posture", "weight")
_TRANSFORM_KEYS = ("header", "child_frame_id", "transform")


def is_planning_scene(document: Any) -> bool:
    """Return whether parsed YAML is meant as a PlanningScene."""
    marks = {"world", "robot_state", "robot_model_name", "allowed_collision_matrix"}
    return isinstance(document, dict) and "obstacles" not in document and bool(marks & {*document})


def planning_scene_fields(document: Any) -> dict[str, Any]:
    """Return the arguments of `Scene` that a PlanningScene gives."""
    message = mapping(document, "the PlanningScene", _KEYS, required=("world",))
    state = mapping(message.get("robot_state") or {}, "robot_state", _STATE_KEYS)
    world = mapping(message["world"], "world", ("collision_objects", "octomap"))
    base, warnings = _planning_frame(state)
    objects = Objects(_frames(message.get("fixed_frame_transforms"), base))
    for entry in sequence(world.get("collision_objects"), "collision_objects"):
        objects.apply(entry)
    riders, touching = _attached(state.get("attached_collision_objects"))
    obstacles, attached = objects.obstacles(), riders.obstacles()
    padding, scales = _by_link(message, "padding"), _by_link(message, "scale")
    names = [*(body.name for body in obstacles + attached), *padding, *scales]

    unrepresented = objects.unrepresented + riders.unrepresented
    if _has_octomap(world.get("octomap")):
        unrepresented.append("an octomap")
    if flag(message.get("is_diff", False), "is_diff"):
        unrepresented.append("the rest of a planning scene of which the file is only a diff")
    if larger := [link for link, scale in scales.items() if scale > 1]:
        unrepresented.append(f"a link_scale above 1 ({', '.join(larger):.200})")
    if smaller := [link for link, scale in scales.items() if scale < 1]:
        warnings.append(
            f"The scene has a link_scale below 1 ({', '.join(smaller):.200}). Those links are "
            "checked at their full size."
        )
    return {
        "obstacles": obstacles,
        "attached": attached,
        "allowed": allowed_pairs(message.get("allowed_collision_matrix"), names) + touching,
        "padding": {link: metres for link, metres in padding.items() if metres},
        "unrepresented": unrepresented,
        "warnings": [*warnings, *_joint_warnings(state)],
    }


def _planning_frame(state: dict[str, Any]) -> tuple[Array, list[str]]:
    """Return the planning frame's pose (4, 4) in the URDF's root, and warnings.

    The two frames differ only where a planar or floating virtual joint has moved the robot.
    """
    key = "multi_dof_joint_state"
    fields = mapping(state.get(key) or {}, key, _MULTI_DOF_KEYS)
    poses = [
        pose(each, f"a transform of {key}") for each in sequence(fields.get("transforms"), key)
    ]
    if all(np.allclose(each, np.eye(4), rtol=0, atol=1e-9) for each in poses):
        return np.eye(4), []
    if len(poses) > 1:
        raise refusal(
            f"{key} has several joints, so it is unclear which one places the robot in the scene. "
            "Keep only the virtual joint.",
            key,
        )
    warning = f"The scene's {key} is read as the pose of the URDF's root in the planning frame."
    return np.linalg.inv(poses[0]).astype(float), [warning]


def _frames(value: Any, base: Array) -> dict[str, Placement]:
    """Return the planning frame, which is at `base` (4, 4), and the fixed frames by name.

    Unlike tf, MoveIt writes the planning frame as the child, and gives the header's frame in it.
    """
    frames: dict[str, Placement] = {"": (None, base)}
    transforms = []
    for entry in sequence(value, "fixed_frame_transforms"):
        fields = mapping(entry, "a fixed frame", _TRANSFORM_KEYS, required=_TRANSFORM_KEYS[1:])
        frame = frame_id(fields.get("header"))
        target = label(fields["child_frame_id"], "child_frame_id").lstrip("/")
        placed = pose(fields["transform"], f"the fixed frame {frame or target!r:.60}")
        if frame not in ("", target):
            transforms.append((frame, target, placed))
        elif np.allclose(placed, np.eye(4)):  # MoveIt lists the planning frame in itself
            frames[target] = frames[""]
        else:
            problem = f"the fixed frame in {target!r:.60} needs its own name in header.frame_id."
            raise refusal(problem, target)
    for frame, target, placed in transforms:
        link, origin = frames.get(target, (target, np.eye(4)))
        frames[frame] = link, origin @ placed
    return frames


def _attached(value: Any) -> tuple[Objects, list[tuple[str, str]]]:
    """Return the attached objects, and each one's pairs with the links that it may touch."""
    objects, pairs = Objects({}), []
    for entry in sequence(value, "attached_collision_objects"):
        fields = mapping(entry, "an attached object", _ATTACHED_KEYS, required=_ATTACHED_KEYS[:2])
        link = label(fields["link_name"], "link_name")
        if name := objects.apply(fields["object"], link):
            links = [link, *sequence(fields.get("touch_links"), "touch_links")]
            pairs += [(name, label(each, "each of touch_links")) for each in links]
    return objects, list(dict.fromkeys(pairs))


def _by_link(message: dict[str, Any], key: str) -> dict[str, float]:
    """Return the `link_padding` or the `link_scale` of each link."""
    keys, values = ("link_name", key), {}
    for entry in sequence(message.get(f"link_{key}"), f"link_{key}"):
        fields = mapping(entry, f"each link_{key}", keys, required=keys)
        link = label(fields["link_name"], "link_name")
        values[link] = number(fields[key], f"the {key} of {link}")
    return values


def _has_octomap(value: Any) -> bool:
    placed = mapping(value or {}, "octomap", ("header", "origin", "octomap"))
    keys = ("header", "binary", "id", "resolution", "data")
    return bool(mapping(placed.get("octomap") or {}, "octomap", keys).get("data"))


def _joint_warnings(state: dict[str, Any]) -> Iterator[str]:
    fields = mapping(state.get("joint_state") or {}, "joint_state", _JOINT_KEYS)
    if any(sequence(fields.get("position"), "joint_state.position")):
        yield (
            "The scene's joint_state is not used. Give a joint that is not in the path as a fixed "
            "position."
        )
