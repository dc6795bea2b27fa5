"""One named obstacle."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from .notation import SHAPE_KEYS, parse_shape
from .shape import ANYTHING, CARRIED_BOX, GRIPPER, Shape
from .values import CODE, label, mapping, refusal

_RESERVED = {CARRIED_BOX: "the box on the gripper", GRIPPER: "the gripper", ANYTHING: "everything"}


@dataclass(frozen=True, eq=False, init=False)
class Obstacle:
    """A box, a cylinder, a sphere or a mesh that the robot must not touch. Give one of the four.

    Args:
        name: What messages and a scene's `allowed` pairs call it.
        box: Its edges (3,) [m].
        cylinder: {"radius": ..., "length": ...} [m]. Its axis is z.
        sphere: Its radius [m].
        mesh: A file, a `package://` address, or vertices (n, 3) [m] and triangles (m, 3).
        xyz: (3,) the centre of a primitive, or a mesh's origin, in `frame` [m].
        rpy: (3,) turns about the frame's x, y and z axes, in that order [rad].
        frame: A link of the robot. None: the scene's frame.
        scale: Of a mesh, one factor or (3,). Give 0.001 for a mesh in millimetres.

    Attributes:
        shapes: Its shapes, placed in `frame`. Internal to this package.
    """

    name: str
    frame: str | None
    shapes: tuple[Shape, ...]

    def __init__(
        self,
        name: str,
        box: ArrayLike | None = None,
        cylinder: Mapping[str, float] | None = None,
        sphere: float | None = None,
        mesh: str | os.PathLike[str] | tuple[ArrayLike, ArrayLike] | None = None,
        xyz: ArrayLike = (0.0, 0.0, 0.0),
        rpy: ArrayLike = (0.0, 0.0, 0.0),
        frame: str | None = None,
        scale: ArrayLike | None = None,
    ) -> None:
        entry = dict(zip(SHAPE_KEYS, (box, cylinder, sphere, mesh, scale, xyz, rpy), strict=True))
        self._set(name, [parse_shape(entry, f"obstacle {name!r:.60}", CODE)], frame)

    @classmethod
    def of_shapes(cls, name: str, shapes: Iterable[Shape], frame: str | None = None) -> Obstacle:
        """Return an obstacle of shapes that are placed in `frame`. Internal to this package."""
        obstacle = cls.__new__(cls)
        obstacle._set(name, shapes, frame)
        return obstacle

    def _set(self, name: str, shapes: Iterable[Shape], frame: str | None) -> None:
        name = label(name, "each obstacle's name")
        if name in _RESERVED:
            problem = f"the name {name!r} stands for {_RESERVED[name]}. Rename the obstacle."
            raise refusal(problem, name)
        if frame is not None:
            frame = label(frame, f"the frame of obstacle {name!r:.60}")
        for key, value in (("name", name), ("frame", frame), ("shapes", tuple(shapes))):
            object.__setattr__(self, key, value)
        if not self.shapes:
            raise refusal(f"obstacle {name!r:.60} has no shape.", name)

    def __repr__(self) -> str:
        kinds = ", ".join(shape.kind for shape in self.shapes)
        return f"<Obstacle {self.name!r}: {kinds}{f' in {self.frame}' if self.frame else ''}>"


def parse_obstacle(entry: Any, index: int, folder: Path | None = None) -> Obstacle:
    """Return an obstacle, which may be given as in a file. Mesh paths start in `folder`."""
    if isinstance(entry, Obstacle):
        return entry
    is_named = isinstance(entry, Mapping) and "name" in entry
    name = f"obstacle {entry['name']!r:.60}" if is_named else f"obstacle {index}"
    fields = mapping(entry, name, ("name", *SHAPE_KEYS, "frame"), required=("name",))
    shape = parse_shape(fields, name, CODE, folder)
    return Obstacle.of_shapes(fields["name"], [shape], fields.get("frame"))
