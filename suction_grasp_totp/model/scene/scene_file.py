"""The keys of a scene file. A saved MoveIt PlanningScene is recognised and passed on."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ...formats.locations import Location
from ...formats.service_output import is_service_output, parse_service_output
from ...formats.text import read_text
from ...formats.yaml_file import filled_in
from .mesh import MAX_TRIANGLES
from .moveit.planning_scene import is_planning_scene, planning_scene_fields
from .obstacle import parse_obstacle
from .values import MAX_SHAPES, items, mapping, refusal, require_at_most

# A file without `format` is format 1 for ever, as a gripper file is.
FORMAT = 1
_KEYS = ("format", "frame", "obstacles", "allowed", "attached", "padding")


def read_document(location: Location) -> Any:
    """Return the parsed content of a scene file, or of a saved call of /get_planning_scene."""
    text = read_text(location)
    return (parse_service_output if is_service_output(text) else filled_in)(text, location)


def scene_fields(document: Any, folder: Path) -> dict[str, Any]:
    """Return the arguments of `Scene` that a parsed file in `folder` gives."""
    section = document.get("scene") if isinstance(document, dict) else None
    if isinstance(section, dict) and section.get("format", FORMAT) not in (FORMAT, str(FORMAT)):
        raise refusal(
            f"scene.format is {section['format']!r:.40}, but this release reads format {FORMAT}. "
            "Update suction_grasp_totp.",
            section["format"],
        )
    for message in (document, section):  # /get_planning_scene answers under the key `scene`
        if is_planning_scene(message):
            return planning_scene_fields(message)
    if section is None and isinstance(document, dict) and "obstacles" in document:
        raise refusal("the keys must be indented under a line 'scene:'.", list(document))
    mapping(document, "the file", ("scene",), required=("scene",))
    fields = mapping(section, "scene", _KEYS, required=("obstacles",))
    if fields["obstacles"] is None:
        raise refusal("obstacles has no entries. For an empty cell, write `obstacles: []`.", None)
    fields.pop("format", None)
    triangles = 0
    for key in ("obstacles", "attached"):
        entries, fields[key] = items(fields.get(key), key), []
        require_at_most(len(entries), MAX_SHAPES, "shapes")
        for index, entry in enumerate(entries):
            fields[key].append(obstacle := parse_obstacle(entry, index, folder))
            # Counted as they come, so that many copies of a large mesh cannot fill the memory.
            triangles += sum(len(shape.mesh.triangles) for shape in obstacle.shapes if shape.mesh)
            require_at_most(triangles, MAX_TRIANGLES, "triangles or more")
    return fields
