"""The gripper's body for collision checks: the shapes that it gives, or one that is derived."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import ErrorCode, InvalidInputError
from ...formats.locations import resolve
from ...validation import Array
from ..scene.notation import SHAPE_KEYS, parse_shape
from ..scene.shape import Shape
from ..scene.solids import box, circle, convex_hull, cylinder, reach, rpy_pose
from .cup import MAX_CUP_OFFSET, Cup
from .gripper_body import Offset
from .gripper_values import mapping, refusal

MAX_PARTS = 100
#: A body may be drawn with its cups relaxed, and so reach this far past the lip plane [m].
MAX_PROTRUSION = 0.03
_SAME = 1e-9  # m


@dataclass(frozen=True)
class BodyPart:
    """One entry of a gripper's `shape`. Two parts are equal if they are written alike.

    Attributes:
        written: The entry as JSON, with a mesh's path made absolute.
        shape: What it describes, in the lip frame.
    """

    written: str
    shape: Shape = field(compare=False, repr=False)

    def entry(self, folder: Path) -> dict[str, Any]:
        """Return the entry for a gripper file in `folder`."""
        entry: dict[str, Any] = json.loads(self.written)
        if isinstance(mesh := entry.get("mesh"), str) and os.path.isabs(mesh):
            entry["mesh"] = os.path.relpath(mesh, os.path.realpath(folder))
        return entry


@dataclass(frozen=True)
class DerivedBody:
    """Stands for a body that reaches from the lips to `link` (3,) [m], in the lip frame."""

    link: tuple[float, ...]

    @classmethod
    def behind(cls, offset: Offset | None) -> DerivedBody:
        """Return the body that reaches back to the link from which `offset` starts."""
        origin = np.zeros(3) if offset is None else np.linalg.inv(offset.pose())[:3, 3]
        return cls(tuple(origin.tolist()))


def parse_body(value: Any, folder: Path | None = None) -> tuple[BodyPart, ...] | DerivedBody | None:
    """Return the `shape` of a `Gripper`. Relative mesh paths start in `folder`."""
    if value is None or isinstance(value, DerivedBody):
        return value
    entries = [value] if isinstance(value, Mapping) else value
    if not isinstance(entries, (list, tuple)) or not entries:
        raise refusal(
            "shape must be one shape or a list of them, such as {box: [0.3, 0.2, 0.1], "
            f"xyz: [0, 0, -0.05]}}, not {value!r:.60}.",
            value,
        )
    if len(entries) > MAX_PARTS:
        message = f"The gripper has {len(entries)} shapes; the limit is {MAX_PARTS}."
        raise InvalidInputError(message, ErrorCode.TOO_LARGE, len(entries))
    return tuple(
        entry if isinstance(entry, BodyPart) else _part(entry, f"shape {index}", folder)
        for index, entry in enumerate(entries)
    )


def _part(entry: Any, name: str, folder: Path | None) -> BodyPart:
    shape = parse_shape(mapping(entry, name, SHAPE_KEYS), name, ErrorCode.INVALID_GRIPPER, folder)
    extents = [reach(shape, axis) for axis in (*np.eye(3), *-np.eye(3))]
    if max(extents) > MAX_CUP_OFFSET:
        raise refusal(
            f"{name} reaches {max(extents):.4g} m from the lips. Is it in millimetres? Give "
            "metres, or give a mesh `scale: 0.001`.",
            max(extents),
        )
    if extents[2] > MAX_PROTRUSION + _SAME:
        raise refusal(
            f"{name} reaches {extents[2]:.3g} m past the lips, into the box. The gripper lies at "
            "z < 0 in the lip frame, and xyz is the centre of a box, a cylinder or a sphere: "
            f"lower its z by {extents[2]:.3g}.",
            extents[2],
        )
    given = {key: value for key, value in entry.items() if value is not None}
    written = {key: _plain(given[key]) for key in SHAPE_KEYS if key in given and key != "mesh"}
    if isinstance(mesh := given.get("mesh"), (str, os.PathLike)):
        is_address = os.fspath(mesh).startswith("package:")
        written["mesh"] = os.fspath(mesh) if is_address else os.path.realpath(resolve(mesh, folder))
    elif mesh is not None:
        written["mesh"] = _plain(mesh)
    return BodyPart(json.dumps(written), shape)


def _plain(value: Any) -> Any:
    """Return checked numbers as floats, in lists and dicts."""
    if isinstance(value, Mapping):
        return {key: _plain(value[key]) for key in sorted(value)}
    is_list = np.iterable(value) and not isinstance(value, (str, bytes))
    return [_plain(each) for each in value] if is_list else float(value)


@lru_cache(maxsize=8)
def derived_shape(cups: tuple[Cup, ...], body: DerivedBody) -> Shape:
    """Return the convex prism over the cups, from the lips back to the link and around its origin.

    It is at least one cup radius deep. One cup gives a cylinder, and cups that reach into all four
    corners of their bounding rectangle give a box.
    """
    centres = np.array([cup.position[:2] for cup in cups])
    radii = np.array([[cup.radius] for cup in cups])
    link = np.array(body.link)
    depth = max(-link[2], radii.max())
    low, high = (centres - radii).min(axis=0), (centres + radii).max(axis=0)
    middle = rpy_pose((*(low + high) / 2, -depth / 2))
    if len(cups) == 1:
        if np.linalg.norm(link[:2] - centres[0]) <= radii.max():
            return cylinder(radii.max(), depth).moved(middle)
    elif (np.clip(link[:2], low, high) == link[:2]).all() and _fills(centres, radii, low, high):
        return box((*(high - low), depth)).moved(middle)
    outline = (centres[:, None] + radii[:, None] * circle(16)).reshape(-1, 2)
    faces = [np.column_stack([outline, np.full(len(outline), z)]) for z in (0.0, -depth)]
    # A link ahead of the lips must not draw the body into the box.
    return convex_hull(np.vstack([*faces, [*link[:2], min(link[2], 0.0)]]))


def _fills(centres: Array, radii: Array, low: Array, high: Array) -> bool:
    """Return whether a cup lies in each corner of the rectangle from `low` to `high` (2,) [m]."""
    corners = [(x, y) for x in (low[0], high[0]) for y in (low[1], high[1])]
    return all((abs(centres - corner) <= radii + _SAME).all(axis=1).any() for corner in corners)
