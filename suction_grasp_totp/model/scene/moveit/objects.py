"""CollisionObjects, applied in order as MoveIt applies them."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ....validation import Array
from ..obstacle import Obstacle
from ..shape import Shape
from ..units import require_metres
from ..values import CODE, MAX_SHAPES, label, mapping, refusal, require_at_most
from .geometry import constant, flat, mesh, pose, primitive, sequence

_READERS = {
    ("primitives", "primitive_poses"): primitive,
    ("meshes", "mesh_poses"): mesh,
    ("planes", "plane_poses"): flat,
}
_KEYS = (
    *("header", "pose", "id", "type", "operation", "subframe_names", "subframe_poses"),
    *(key for keys in _READERS for key in keys),
)
_OPERATIONS = ("add", "remove", "append", "move")

#: A frame's link (None for the URDF's root), and its pose (4, 4) in that link.
Placement = tuple[str | None, Array]


def frame_id(header: Any) -> str:
    """Return the frame that a Header names, without tf's leading slash, or ""."""
    given = mapping(header or {}, "header", ("seq", "stamp", "frame_id")).get("frame_id")
    return "" if given in (None, "") else label(given, "frame_id").lstrip("/")


@dataclass
class _Object:
    """An object at `pose` (4, 4) in `link`. Its shapes and subframes are placed in the object."""

    link: str | None
    pose: Array
    shapes: list[Shape] = field(default_factory=list)
    subframes: dict[str, Array] = field(default_factory=dict)


class Objects:
    """The objects of a world, or those attached to the robot.

    Args:
        frames: The frames that are no links, by name. "" is the planning frame.

    Attributes:
        unrepresented: Phrases for what could not be read as shapes.
    """

    def __init__(self, frames: dict[str, Placement]) -> None:
        self.unrepresented: list[str] = []
        self._frames = frames
        self._objects: dict[str, _Object] = {}
        self._shape_count = 0

    def apply(self, message: Any, carrier: str | None = None) -> str:
        """Add, remove, extend or move an object, and return its id. It may ride on `carrier`."""
        fields = mapping(message, "a collision object", _KEYS, required=("id",))
        operation = constant(fields.get("operation", 0), _OPERATIONS, 0, "an object's operation")
        if operation == "remove" and fields["id"] in (None, ""):
            self._objects.clear()
            return ""
        key = label(fields["id"], "each collision object's id")
        name, frame = f"object {key!r:.60}", frame_id(fields.get("header"))
        if operation == "remove":
            self._objects.pop(key, None)
            return key
        if carrier is not None and frame not in ("", carrier):
            self.unrepresented.append(f"the attached {name}, which is not placed in {carrier}")
            return key
        link, base = self._placement(frame) if carrier is None else (carrier, np.eye(4))
        placed = base @ pose(fields.get("pose"), f"the pose of {name}")
        known = self._objects.get(key)
        if operation == "move":
            if known is None:
                self.unrepresented.append(f"the {name}, which is moved but never added")
            else:
                known.link, known.pose = link, placed
            return key
        if known and (operation == "add" or known.link != link):
            raise refusal(f"two objects are named {key!r:.60}. Give each its own id.", key)
        target = self._objects.setdefault(key, _Object(link, placed))
        self._extend(target, fields, name, np.linalg.inv(target.pose) @ placed)
        return key

    def obstacles(self) -> list[Obstacle]:
        """Return every object that has a shape."""
        obstacles = []
        for key, each in self._objects.items():
            shapes = [shape.moved(each.pose) for shape in each.shapes]
            for shape in shapes:
                require_metres(shape, f"object {key!r:.60}", CODE)
            if shapes:
                obstacles.append(Obstacle.of_shapes(key, shapes, each.link))
        return obstacles

    def _placement(self, frame: str) -> Placement:
        """Return where a frame is. Any name that the file does not define must be a link."""
        if frame in self._frames:
            return self._frames[frame]
        if each := self._objects.get(frame):
            return each.link, each.pose
        key, _, subframe = frame.rpartition("/")
        if (each := self._objects.get(key)) and subframe in each.subframes:
            return each.link, each.pose @ each.subframes[subframe]
        return frame, np.eye(4)

    def _extend(self, target: _Object, fields: dict[str, Any], name: str, shift: Array) -> None:
        """Add a message's shapes and subframes, whose origin is at `shift` (4, 4) in `target`."""
        count = self._shape_count
        for keys, read in _READERS.items():
            for entry, placed in _with_poses(fields, keys, name):
                self._shape_count += 1
                require_at_most(self._shape_count, MAX_SHAPES, "shapes or more")
                if (shape := read(entry, f"a shape of {name}")) is None:
                    self.unrepresented.append(f"a prism of {name}")
                else:
                    target.shapes.append(shape.moved(shift @ placed))
        if count == self._shape_count:
            self.unrepresented.append(f"the {name}, which has no shape")
        for subframe, placed in _with_poses(fields, ("subframe_names", "subframe_poses"), name):
            target.subframes[label(subframe, f"each subframe of {name}")] = shift @ placed


def _with_poses(
    fields: dict[str, Any], keys: tuple[str, str], name: str
) -> list[tuple[Any, Array]]:
    entries, poses = (sequence(fields.get(key), f"the {key} of {name}") for key in keys)
    if not poses and fields.get("pose") is not None:  # the object's pose alone places them
        poses = [None] * len(entries)
    if len(poses) != len(entries):
        problem = f"{name} has {len(entries)} {keys[0]} and {len(poses)} {keys[1]}. Give one each."
        raise refusal(problem, name)
    return [(e, pose(p, f"a pose of {name}")) for e, p in zip(entries, poses, strict=True)]
