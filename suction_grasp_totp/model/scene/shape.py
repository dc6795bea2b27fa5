"""One collision shape, whichever file or message it came from."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from ...validation import Array, Indices

#: What messages and a scene's `allowed` pairs call the box that is carried, and the gripper's body.
CARRIED_BOX, GRIPPER = "carried_box", "gripper"
#: In an `allowed` pair, this name stands for everything.
ANYTHING = "*"


class Mesh(NamedTuple):
    """A surface of `triangles` (m, 3), which are indices of `vertices` (n, 3) [m]."""

    vertices: Array
    triangles: Indices


@dataclass(frozen=True, eq=False)
class Shape:
    """A box, a cylinder, a sphere or a mesh. Internal to this package.

    Attributes:
        size: The edges (3,) of the smallest box around it on its own axes [m]. A primitive is
            centred on its origin, and a cylinder's axis is z.
        pose: Its placement (4, 4) in the frame that holds it.
        mesh: The surface of a mesh, already scaled to metres.
    """

    kind: Literal["box", "cylinder", "sphere", "mesh"]
    size: Array
    pose: Array
    mesh: Mesh | None = None

    def moved(self, transform: Array) -> Shape:
        """Return the shape in another frame, in which its own frame has the pose (4, 4)."""
        return replace(self, pose=transform @ self.pose)
