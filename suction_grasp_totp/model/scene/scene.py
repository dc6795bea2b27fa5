"""The obstacles of a cell, and what may touch what."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...errors import InvalidInputError
from ...formats.locations import resolve
from .mesh import MAX_TRIANGLES
from .obstacle import Obstacle, parse_obstacle
from .scene_file import read_document, scene_fields
from .values import MAX_SHAPES, items, label, number, refusal, require_at_most

_THICKEST_PADDING = 1.0  # m; more is millimetres
# A mesh that is shorter or longer than this may have the wrong scale [m].
_USUAL_MESH = (0.005, 30.0)


class _Padding(Mapping[str, float]):
    """A mapping that cannot change and, unlike a mapping proxy, can cross a process pool."""

    def __init__(self, metres: dict[str, float]) -> None:
        self._metres = metres

    def __getitem__(self, name: str) -> float:
        return self._metres[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._metres)

    def __len__(self) -> int:
        return len(self._metres)

    def __repr__(self) -> str:
        return repr(self._metres)


@dataclass(frozen=True, eq=False)
class Scene:
    """What the robot, its gripper and its box must not touch. It never changes.

    Attributes:
        obstacles: Each may be given as an `Obstacle`, or as a mapping with the keys of a file.
        frame: The link in which obstacles are placed, unless they name their own. No joint may
            move it. None: the URDF's root.
        allowed: Pairs of names that may touch. A name is that of an obstacle or a link, or
            "carried_box", "gripper", or "*" for everything.
        attached: Bodies that ride on the robot. The `frame` of each is the link that carries it.
        padding: The distance [m] that a link, an attached body, "gripper" or "carried_box" keeps
            from obstacles, by name.
        unrepresented: Phrases for what the cell holds and this scene lacks, such as "an octomap".
            With any, a result has a warning, and `clearance` is refused.
        warnings: Sentences about the scene and its file, which every result repeats.
    """

    obstacles: Sequence[Obstacle] = ()
    frame: str | None = None
    allowed: Sequence[tuple[str, str]] = ()
    attached: Sequence[Obstacle] = ()
    padding: Mapping[str, float] = field(default_factory=dict)
    unrepresented: Sequence[str] = ()
    warnings: Sequence[str] = ()

    def __post_init__(self) -> None:
        obstacles = _parse_obstacles(self.obstacles, "obstacles")
        attached = _parse_obstacles(self.attached, "attached")
        _require_usable(obstacles, attached)
        warnings = (*_texts(self.warnings, "warnings"), *_scale_warnings(obstacles + attached))
        for name, value in {
            "obstacles": obstacles,
            "frame": None if self.frame is None else label(self.frame, "the scene's frame"),
            "allowed": tuple(map(_parse_pair, items(self.allowed, "allowed"))),
            "attached": attached,
            "padding": _parse_padding(self.padding),
            "unrepresented": _texts(self.unrepresented, "unrepresented"),
            "warnings": tuple(dict.fromkeys(warnings)),
        }.items():
            object.__setattr__(self, name, value)

    @classmethod
    def from_yaml(cls, path: str | os.PathLike[str]) -> Scene:
        """Read a scene file, or a MoveIt PlanningScene that was saved as YAML (docs/files.md)."""
        document = read_document(path)
        try:
            return cls(**scene_fields(document, resolve(path).parent))
        except InvalidInputError as error:
            raise InvalidInputError(f"{path}: {error}", error.code, error.value) from None


def _parse_obstacles(value: Any, name: str) -> tuple[Obstacle, ...]:
    entries = items(value, name)
    require_at_most(len(entries), MAX_SHAPES, "shapes")
    return tuple(parse_obstacle(entry, index) for index, entry in enumerate(entries))


def _require_usable(obstacles: tuple[Obstacle, ...], attached: tuple[Obstacle, ...]) -> None:
    shapes = [shape for body in obstacles + attached for shape in body.shapes]
    require_at_most(len(shapes), MAX_SHAPES, "shapes")
    triangles = sum(len(shape.mesh.triangles) for shape in shapes if shape.mesh)
    require_at_most(triangles, MAX_TRIANGLES, "triangles")
    for name, count in Counter(body.name for body in obstacles + attached).items():
        if count > 1:
            raise refusal(f"{count} obstacles are named {name!r:.60}. Give each its own.", name)
    for body in attached:
        if body.frame is None:
            problem = f"the attached body {body.name!r:.60} needs a frame: the link that it is on."
            raise refusal(problem, body.name)


def _parse_pair(value: Any) -> tuple[str, str]:
    if not isinstance(value, (list, tuple, set, frozenset)) or len(value) != 2:
        raise refusal(
            f"allowed is a list of pairs of names, such as [[base_link, floor]], but it holds "
            f"{value!r:.60}.",
            value,
        )
    first, second = (label(name, "each half of an allowed pair") for name in value)
    return first, second


def _parse_padding(value: Any) -> _Padding:
    if value is not None and not isinstance(value, Mapping):
        problem = f"padding maps names to metres, as in {{carried_box: 0.01}}, not {value!r:.60}."
        raise refusal(problem, value)
    padding = {}
    for key, given in (value or {}).items():
        name = label(key, "each key of padding")
        padding[name] = metres = number(given, f"the padding of {name}")
        if not 0 <= metres <= _THICKEST_PADDING:
            doubt = " Is it in millimetres?" if metres > 0 else ""
            raise refusal(
                f"the padding of {name} must be from 0 to {_THICKEST_PADDING:g} m, not "
                f"{metres:g}.{doubt}",
                metres,
            )
    return _Padding(padding)


def _texts(value: Any, name: str) -> tuple[str, ...]:
    texts = tuple(items(value, name))
    if not all(isinstance(text, str) for text in texts):
        raise refusal(f"{name} must be a list of texts, not {value!r:.60}.", value)
    return texts


def _scale_warnings(bodies: tuple[Obstacle, ...]) -> Iterator[str]:
    shortest, longest = _USUAL_MESH
    for body in bodies:
        length = max((shape.size.max() for shape in body.shapes if shape.mesh), default=shortest)
        if not shortest <= length <= longest:
            yield f"The mesh of obstacle {body.name!r} is {length:.3g} m long. Is its scale right?"
