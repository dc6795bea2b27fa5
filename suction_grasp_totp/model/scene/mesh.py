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
_STL_HEADER, _STL_TRIANGLE = 84, 50  # bytes in a binary file
_STL_START = re.compile(rb"(\xef\xbb\xbf)?\s*solid")
_STL_VERTEX = re.compile(rb"\svertex\s+[-+.\dni]", re.IGNORECASE)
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
        data = path.read_bytes()
    except OSError as error:
        raise file_error(path, f"cannot read the file: {error.strerror}.") from None
    _require_whole(path, data)
    try:
        import coal
    except ImportError:  # Pinocchio 2
        import hppfcl as coal
    try:
        model = coal.MeshLoader().load(str(path))
    except (ValueError, RuntimeError, MemoryError):
        problem = "this mesh is empty, damaged or in an unknown format."
        raise file_error(path, f"{problem} Export it as STL, OBJ or COLLADA.") from None
    triangles = [(t[0], t[1], t[2]) for t in map(model.tri_indices, range(model.num_tris))]
    vertices = np.array(model.vertices()).reshape(-1, 3) * _unit(path, data) if triangles else []
    return checked_mesh(vertices, triangles, f"the mesh {path}", ErrorCode.INVALID_FILE)


def _require_whole(path: Path, data: bytes) -> None:
    """Raise InvalidInputError for faults that coal would overlook, or be slow or vague about."""
    if data.startswith(b"version https://git-lfs"):
        raise file_error(path, "this is a Git LFS pointer, not the mesh. Run `git lfs pull`.")
    if path.suffix.lower() != ".stl":
        return
    count = int.from_bytes(data[_STL_HEADER - 4 : _STL_HEADER], "little")
    if len(data) != _STL_HEADER + _STL_TRIANGLE * count:  # not binary, so it should be text
        if not _STL_START.match(data):
            return
        count = data.count(b"endfacet")
        is_ended = data.rfind(b"endsolid") > data.rfind(b"endfacet")
        if not is_ended or len(_STL_VERTEX.findall(data)) != 3 * count:
            problem = "this STL is cut short or damaged, so triangles would be missing."
            raise file_error(path, f"{problem} Export it again.")
    if count > MAX_TRIANGLES:
        problem = f"the mesh has {count:,} triangles; the limit is {MAX_TRIANGLES:,}. Simplify it."
        raise too_large(path, problem, count)


def _unit(path: Path, data: bytes) -> float:
    """Return a file's unit [m]. coal drops a COLLADA file's along with its up axis."""
    found = _COLLADA_UNIT.search(data) if path.suffix.lower() == ".dae" else None
    try:
        return float(found[1].replace(b",", b".")) if found else 1.0
    except ValueError:
        raise file_error(path, "the `meter` of its <unit> is no number.") from None
