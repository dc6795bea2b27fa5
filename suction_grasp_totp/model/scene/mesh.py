"""Triangle meshes, from files and from arrays."""

from __future__ import annotations

import os
import re
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import ErrorCode, InvalidInputError
from ...formats.locations import Location, resolve
from ...formats.text import file_error, too_large
from .shape import Mesh

#: The most triangles in one mesh, and in all of a scene.
MAX_TRIANGLES = 1_000_000
MAX_MESH_BYTES = 256 * 2**20
_COLLADA_UNIT = re.compile(rb"""<unit\b[^>]*\bmeter\s*=\s*["']([^"']*)""")


def checked_mesh(vertices: Any, triangles: Any, name: str, code: ErrorCode) -> Mesh:
    """Return a mesh whose vertices (n, 3) are distinct, and all used by its triangles (m, 3)."""
    points, corners = (_rows(rows) for rows in (vertices, triangles))
    for rows, part in ((corners, "triangles"), (points, "vertices")):
        if rows is not None and not rows.size:
            raise InvalidInputError(f"{name} is empty: it has no {part}.", code, name)
        if rows is None or rows.ndim != 2 or rows.shape[1] != 3 or not np.isfinite(rows).all():
            message = f"The {part} of {name} must be rows of three finite numbers."
            raise InvalidInputError(message, code, name)
    if len(corners) > MAX_TRIANGLES:
        raise InvalidInputError(
            f"{name} has {len(corners):,} triangles; the limit is {MAX_TRIANGLES:,}. Simplify it.",
            ErrorCode.TOO_LARGE,
            len(corners),
        )
    if corners.min() < 0 or corners.max() >= len(points) or (corners % 1).any():
        message = f"The triangles of {name} must be whole numbers from 0 to {len(points) - 1}."
        raise InvalidInputError(message, code, name)
    used, renumbered = np.unique(corners.astype(np.intp), return_inverse=True)
    distinct, merged = np.unique(points[used] + 0.0, axis=0, return_inverse=True)  # no -0.0
    if len(distinct) < 3:
        raise InvalidInputError(f"{name} is empty: its triangles have no area.", code, name)
    return Mesh(distinct, merged.ravel()[renumbered.ravel()].reshape(-1, 3))


def _rows(value: Any) -> Any:
    try:
        return np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        return None


def read_mesh(location: Location, folder: Path | None = None) -> Mesh:
    """Return the mesh in a file, such as STL, OBJ or COLLADA. Relative paths start in `folder`.

    As in RViz, a COLLADA file's unit is applied and its up axis is not.
    """
    path = resolve(location, folder)
    if not os.path.isfile(path):
        raise file_error(path, "there is no such mesh file.")
    status = path.stat()
    if status.st_size > MAX_MESH_BYTES:
        problem = f"the mesh is larger than {MAX_MESH_BYTES >> 20} MiB. Simplify it."
        raise too_large(path, problem, status.st_size)
    return _read(path.absolute(), (status.st_mtime_ns, status.st_size))


@lru_cache(maxsize=8)  # a scene often repeats one mesh
def _read(path: Path, version: tuple[int, int]) -> Mesh:
    try:
        import coal
    except ImportError:  # Pinocchio 2
        import hppfcl as coal
    try:
        model = coal.MeshLoader().load(str(path))
    except (ValueError, RuntimeError, MemoryError):
        problem = "this mesh is empty or damaged. Export it again as STL, OBJ or COLLADA."
        raise file_error(path, problem) from None
    triangles = [(t[0], t[1], t[2]) for t in map(model.tri_indices, range(model.num_tris))]
    vertices = np.array(model.vertices()).reshape(-1, 3) * _unit(path) if triangles else []
    return checked_mesh(vertices, triangles, f"the mesh {path}", ErrorCode.INVALID_FILE)


def _unit(path: Path) -> float:
    """Return a file's unit [m]. coal drops a COLLADA file's along with its up axis."""
    found = _COLLADA_UNIT.search(path.read_bytes()) if path.suffix.lower() == ".dae" else None
    try:
        return float(found[1].replace(b",", b".")) if found else 1.0
    except ValueError:
        raise file_error(path, "the `meter` of its <unit> is no number.") from None
