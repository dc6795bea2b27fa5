"""One shape as a scene file and a gripper file write it, such as {box: [1, 2, 3], xyz: ...}."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import ErrorCode, InvalidInputError
from ...formats.values import mapping, number
from .mesh import checked_mesh, read_mesh
from .shape import Shape
from .solids import box, cylinder, mesh_shape, rpy_pose, sphere
from .units import require_metres

KINDS = ("box", "cylinder", "sphere", "mesh")
SHAPE_KEYS = (*KINDS, "scale", "xyz", "rpy")
_WIDEST_ANGLE = 6.3  # rad: a whole turn, however it was rounded


def parse_shape(
    entry: Mapping[str, Any], name: str, code: ErrorCode, folder: Path | None = None
) -> Shape:
    """Return the placed shape that the `SHAPE_KEYS` of an entry describe.

    Args:
        entry: A kind of shape or a scale that is None counts as absent.
        name: What messages call the entry.
        code: The code of a refusal.
        folder: Where a relative mesh path starts. None: the working directory.
    """
    given = {key: entry[key] for key in SHAPE_KEYS if entry.get(key) is not None}
    kinds = [kind for kind in KINDS if kind in given]
    if not kinds:
        message = f"{name} has no shape. Give it a box, a cylinder, a sphere or a mesh."
        raise InvalidInputError(message, code, name)
    if len(kinds) > 1:
        message = f"{name} has both a {kinds[0]} and a {kinds[1]}. Give each its own entry."
        raise InvalidInputError(message, code, kinds)
    (kind,) = kinds
    if kind == "mesh":
        shape = _mesh(given["mesh"], given.get("scale", 1.0), name, code, folder)
    elif "scale" in given:
        message = f"{name} has a scale, which only a mesh takes. Give the {kind}'s size in metres."
        raise InvalidInputError(message, code, given["scale"])
    else:
        shape = _primitive(kind, given[kind], name, code)
    xyz, rpy = (_three(entry.get(k, (0, 0, 0)), f"the {k} of {name}", code) for k in ("xyz", "rpy"))
    if max(map(abs, rpy)) > _WIDEST_ANGLE:
        message = f"the rpy of {name}, {rpy}, is over a whole turn. Is it in degrees? Give radians."
        raise InvalidInputError(message, code, rpy)
    shape = shape.moved(rpy_pose(xyz, rpy))
    require_metres(shape, name, code)
    return shape


def length(value: Any, name: str, code: ErrorCode) -> float:
    """Return a positive length [m]."""
    if (result := number(value, name, code=code)) <= 0:
        raise InvalidInputError(f"{name} must be positive, not {result:g}.", code, value)
    return result


def _primitive(kind: str, value: Any, name: str, code: ErrorCode) -> Shape:
    if kind == "box":
        edges = _three(value, f"the box of {name}", code)
        return box([length(edge, f"each edge of {name}", code) for edge in edges])
    if kind == "sphere" and not isinstance(value, Mapping):
        value = {"radius": value}
    keys = ("radius",) if kind == "sphere" else ("radius", "length")
    parts = mapping(value, f"the {kind} of {name}", keys, keys, code=code)
    sizes = [length(parts[key], f"the {key} of {name}", code) for key in keys]
    return sphere(*sizes) if kind == "sphere" else cylinder(*sizes)


def _mesh(value: Any, scale: Any, name: str, code: ErrorCode, folder: Path | None) -> Shape:
    label = f"the scale of {name}"
    factors = _three(scale if _is_list(scale) else [scale] * 3, label, code)
    if not all(factors):
        raise InvalidInputError(f"{label} must not be zero.", code, scale)
    if isinstance(value, (str, os.PathLike)):
        try:
            return mesh_shape(read_mesh(value, folder), factors)
        except InvalidInputError as error:
            code = error.code if error.code == ErrorCode.TOO_LARGE else code
            raise InvalidInputError(f"{name}: {error}", code, error.value) from None
    if not _is_list(value) or len(value) != 2:
        raise InvalidInputError(
            f"the mesh of {name} must be a file, a package:// address or (vertices, triangles), "
            f"not {value!r:.60}.",
            code,
            value,
        )
    return mesh_shape(checked_mesh(value[0], value[1], f"the mesh of {name}", code), factors)


def _three(value: Any, name: str, code: ErrorCode) -> list[float]:
    if not _is_list(value) or len(value) != 3:
        message = f"{name} must be three numbers, [x, y, z], not {value!r:.60}."
        raise InvalidInputError(message, code, value)
    return [number(part, f"each part of {name}", code=code) for part in value]


def _is_list(value: Any) -> bool:
    return isinstance(value, (list, tuple)) or (isinstance(value, np.ndarray) and value.ndim > 0)
