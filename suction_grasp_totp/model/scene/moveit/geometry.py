"""The poses and shapes of geometry_msgs and shape_msgs, as parsed YAML."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ....validation import Array
from ..mesh import checked_mesh
from ..notation import length
from ..shape import Shape
from ..solids import box, cone, cylinder, mesh_shape, plane, sphere
from ..values import CODE, items, mapping, number, refusal

_PRIMITIVES = ("box", "sphere", "cylinder", "cone", "prism")  # numbered from 1
_DIMENSIONS = {"box": 3, "sphere": 1, "cylinder": 2, "cone": 2}
# A quaternion that is further than this from unit length is no rounded one.
_QUATERNION_TOLERANCE = 0.1


def sequence(value: Any, name: str) -> list[Any]:
    """Return the items of a message's array, which must be whole."""
    entries = items(value, name)
    if entries and entries[-1] == "...":
        problem = f"{name} is cut short by '...'. Save it with `ros2 topic echo --full-length`."
        raise refusal(problem, name)
    return entries


def constant(value: Any, names: tuple[str, ...], first: int, name: str) -> str:
    """Return which of `names`, numbered from `first`, a field gives by number or by name."""
    if isinstance(value, (str, bytes)) and len(value) == 1 and ord(value) < ord(" "):
        value = ord(value)  # ROS 2 writes a byte as a character
    for index, known in enumerate(names, start=first):
        if str(value).strip().lower() in (str(index), f"{index}.0", known):
            return known
    choices = ", ".join(f"{known} ({index})" for index, known in enumerate(names, start=first))
    raise refusal(f"{name} is {value!r:.60}. It must be one of {choices}.", value)


def pose(value: Any, name: str) -> Array:
    """Return a Pose or a Transform as a matrix (4, 4). What it leaves out is the identity's."""
    from scipy.spatial.transform import Rotation  # slow to import, and --help needs none of it

    result = np.eye(4)
    if value is None:
        return result
    is_transform = isinstance(value, dict) and ("translation" in value or "rotation" in value)
    place, turn = keys = (
        ("translation", "rotation") if is_transform else ("position", "orientation")
    )
    fields = mapping(value, name, keys)
    result[:3, 3] = _components(fields.get(place, {}), "xyz", f"the {place} of {name}")
    quaternion = _components(fields.get(turn, {}), "xyzw", f"the {turn} of {name}")
    if any(quaternion):  # MoveIt reads all zeros as no rotation
        if abs(math.hypot(*quaternion) - 1) > _QUATERNION_TOLERANCE:
            problem = f"the {turn} of {name}, {quaternion}, is no unit quaternion [x, y, z, w]."
            raise refusal(problem, quaternion)
        result[:3, :3] = Rotation.from_quat(quaternion).as_matrix()
    return result


def primitive(value: Any, name: str) -> Shape | None:
    """Return a SolidPrimitive, or None for a prism, which MoveIt does not check either."""
    keys = ("type", "dimensions", "polygon")
    fields = mapping(value, name, keys, required=keys[:2])
    kind = constant(fields["type"], _PRIMITIVES, 1, f"the type of {name}")
    if kind == "prism":
        return None
    given, count = sequence(fields["dimensions"], f"the dimensions of {name}"), _DIMENSIONS[kind]
    # Programs often size the array for a box, and leave zeros in the rest.
    if len(given) < count or any(given[count:]):
        problem = f"{name} is a {kind}, which has {count} dimension(s), not {given!r:.60}."
        raise refusal(problem, given)
    sizes = [length(size, f"each dimension of {name}", CODE) for size in given[:count]]
    if kind == "box":
        return box(sizes)
    if kind == "sphere":
        return sphere(sizes[0])
    height, radius = sizes
    return cylinder(radius, height) if kind == "cylinder" else cone(radius, height)


def mesh(value: Any, name: str) -> Shape:
    """Return a Mesh."""
    keys = ("vertices", "triangles")
    fields = mapping(value, name, keys, required=keys)
    points, corners = (sequence(fields[key], f"the list of {key} of {name}") for key in keys)
    vertices = [_components(point, "xyz", f"each vertex of {name}") for point in points]
    triangles = [row.get("vertex_indices") if isinstance(row, dict) else row for row in corners]
    return mesh_shape(checked_mesh(vertices, triangles, name, CODE))


def flat(value: Any, name: str) -> Shape:
    """Return a Plane."""
    given = mapping(value, name, ("coef",), required=("coef",))["coef"]
    coefficients = _components(given, "abcd", f"the coef of {name}")
    if not any(coefficients[:3]):
        raise refusal(f"{name} has no normal: its first three coef are zero.", coefficients)
    return plane(coefficients)


def _components(value: Any, axes: str, name: str) -> list[float]:
    """Return a vector that is a list, or a mapping in which an absent axis is zero."""
    if isinstance(value, dict):
        fields = mapping(value, name, tuple(axes))
        value = [fields.get(axis, 0.0) for axis in axes]
    if not isinstance(value, list) or len(value) != len(axes):
        raise refusal(f"{name} must be [{', '.join(axes)}], not {value!r:.60}.", value)
    return [number(part, f"each part of {name}") for part in value]
