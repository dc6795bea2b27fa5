"""The keys of a gripper file. This checks names and types; `Gripper` checks the physics."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ...errors import ErrorCode, InvalidInputError
from .cup import MAX_CUPS, Compliance, Cup
from .data_sheet import FIGURE_KEYS, FORCE_KEYS, SIZE_KEYS, cup_figures
from .elasticity import Elasticity
from .gripper_body import Offset
from .gripper_shape import parse_body
from .gripper_values import mapping, number, numbers, refusal, text, vector

# A file without `format` is format 1 for ever. A later format must say so, and is refused here
# by its number before any of its keys can be mistaken for a misspelling.
FORMAT = 1

# The gripper's key for each figure that its cups share.
_SHARED = {key: f"cup_{key}" if key in SIZE_KEYS else key for key in FIGURE_KEYS}
_PLAIN_KEYS: dict[str, Callable[[Any, str], Any]] = {
    "frame": text,
    "mass": number,
    "center_of_mass": vector,
    "inertia": numbers,
    "friction": number,
    "safety_factor": number,
    "load_model": text,
}
_GRIPPER_KEYS = (
    *("format", *_PLAIN_KEYS, "offset", *_SHARED.values()),
    *("compliance", "elasticity", "shape", "cups"),
)
_COMPLIANCE_KEYS = ("normal", "compressed", "compressed_above")
_CUP_KEYS = ("position", "grid", *FIGURE_KEYS, "elasticity")
_GRID_KEYS = ("rows", "columns", "pitch")
_ELASTICITY_KEYS = ("pull", "shear_stiffness", "damping_time", "tolerance")
_TILT_KEYS = ("tilt", "orientation", "rotation", "rpy", "quaternion", "normal", "axis", "direction")
_CUP_FORMS = "'- position: [x, y]' or '- grid: {rows: 2, columns: 3, pitch: 0.1}'"


def gripper_fields(document: Any, folder: Path | None = None) -> dict[str, Any]:
    """Return the arguments of `Gripper` that a parsed file in `folder` gives."""
    section = document.get("gripper") if isinstance(document, dict) else None
    if isinstance(section, dict) and section.get("format", FORMAT) not in (FORMAT, str(FORMAT)):
        raise refusal(
            f"gripper.format is {section['format']!r:.40}, but this release reads format "
            f"{FORMAT}. Update suction_grasp_totp.",
            section["format"],
        )
    if section is None and isinstance(document, dict) and "cups" in document:
        raise refusal("the keys must be indented under a line 'gripper:'.", list(document))
    mapping(document, "the file", ("gripper",), required=("gripper",))
    if isinstance(section, dict) and "grid" in section:
        raise refusal(f"a grid belongs under cups, which is a list of {_CUP_FORMS}.", "grid")
    fields = mapping(section, "gripper", _GRIPPER_KEYS, required=("frame", "cups"))
    options = {key: read(fields[key], key) for key, read in _PLAIN_KEYS.items() if key in fields}
    if "offset" in fields:
        parts = mapping(fields["offset"], "offset", ("xyz", "rpy"))
        options["offset"] = Offset(**{key: vector(parts[key], f"offset.{key}") for key in parts})
    if "compliance" in fields:
        options["compliance"] = _compliance(fields["compliance"])
    if "elasticity" in fields:
        options["elasticity"] = _elasticity(fields["elasticity"], {})
    if "shape" in fields:
        options["shape"] = parse_body(fields["shape"] or [], folder)
    options["cups"], options["friction"] = _cups(fields, options.get("friction"))
    return options


def _cups(fields: dict[str, Any], friction: float | None) -> tuple[tuple[Cup, ...], float]:
    """Return the cups, and the gripper's `friction` or else the least that their shear implies."""
    if not isinstance(fields["cups"], list) or not fields["cups"]:
        raise refusal(f"cups must be a list of at least one {_CUP_FORMS}.", fields["cups"])
    shared = {key: fields[name] for key, name in _SHARED.items() if name in fields}
    for key in shared.keys() - {"vacuum", "rated_vacuum"}:
        number(shared[key], _SHARED[key])
    _require_one_way(shared, "gripper")
    cups: list[Cup] = []
    frictions = []
    for entry in fields["cups"]:
        name = f"cup {len(cups)}"
        places = list(_places(entry, name, room=MAX_CUPS - len(cups)))
        _require_one_way(entry, name)
        try:
            figures = cup_figures(_overridden(shared, entry), friction)
            elasticity = None
            if "elasticity" in entry:
                elasticity = _elasticity(entry["elasticity"], fields.get("elasticity", {}))
            cups += (Cup(at, figures.radius, figures.suction_force, elasticity) for at in places)
        except InvalidInputError as error:
            # data_sheet.py words its refusals to follow the cup's name: "cup 3 has no radius".
            separator = " " if str(error).startswith("has ") else ": "
            raise InvalidInputError(f"{name}{separator}{error}", error.code, error.value) from None
        if (own := figures.friction if friction is None else friction) is None:
            raise refusal(
                f"gripper lacks the key 'friction', and {name} has no shear_force. Give either.",
                "friction",
            )
        frictions.append(own)
    return tuple(cups), min(frictions)


def _require_one_way(figures: dict[str, Any], name: str) -> None:
    for keys, cure in (
        (SIZE_KEYS, "Keep one."),
        (FORCE_KEYS, "Keep one: pull_off_force if the data sheet prints it."),
    ):
        if len(both := [key for key in keys if key in figures]) > 1:
            raise refusal(f"{name} has both {both[0]} and {both[1]}. {cure}", both)


def _overridden(shared: dict[str, Any], entry: dict[str, Any]) -> dict[str, Any]:
    """A cup's own size or force replaces the gripper's, in whichever way each is given."""
    replaced: list[str] = []
    for ways in (SIZE_KEYS, FORCE_KEYS):
        if any(key in entry for key in ways):
            replaced += ways
    return {key: value for key, value in shared.items() if key not in replaced} | entry


def _places(entry: Any, name: str, room: int) -> Iterator[tuple[float, float, float]]:
    """Yield the centres of an entry's cups, of which there may be `room`."""
    for key in _TILT_KEYS:
        if isinstance(entry, dict) and key in entry:
            raise refusal(
                f"{name} has '{key}', but the model has no tilted cups: every cup lies in the lip "
                "plane and faces +z. If all are tilted alike, give that as offset.rpy.",
                key,
            )
    is_grid = isinstance(entry, dict) and "grid" in entry
    mapping(entry, name, _CUP_KEYS, required=() if is_grid else ("position",))
    given = entry.get("position", [0.0, 0.0])
    is_flat = isinstance(given, list) and len(given) == 2
    x, y, z = vector([*given, 0.0] if is_flat else given, f"the position of {name}")
    for along_x, along_y in _grid(entry["grid"], name, room) if is_grid else [(0.0, 0.0)]:
        yield x + along_x, y + along_y, z


def _grid(entry: Any, name: str, room: int) -> list[tuple[float, float]]:
    """Return a grid's cups from its middle [m], row by row. Rows run along x."""
    grid = mapping(entry, f"the grid at {name}", _GRID_KEYS, required=_GRID_KEYS)
    rows, columns = (_count(grid[key], f"grid.{key}") for key in ("rows", "columns"))
    if rows * columns > room:
        raise InvalidInputError(
            f"a grid of {rows} x {columns} takes the gripper over the limit of {MAX_CUPS} cups.",
            ErrorCode.TOO_LARGE,
            rows * columns,
        )
    pitch = grid["pitch"] if isinstance(grid["pitch"], list) else [grid["pitch"]] * 2
    steps = [number(step, "grid.pitch") for step in pitch]
    if len(steps) != 2 or any(s <= 0 for s, n in zip(steps, (columns, rows), strict=True) if n > 1):
        raise refusal(
            "grid.pitch is the distance between the centres of neighbours [m]: one positive "
            f"number, or [along x, along y], not {grid['pitch']!r:.60}.",
            grid["pitch"],
        )
    return [
        ((column - (columns - 1) / 2) * steps[0], (row - (rows - 1) / 2) * steps[1])
        for row in range(rows)
        for column in range(columns)
    ]


def _count(value: Any, name: str) -> int:
    count = number(value, name)
    if count < 1 or not count.is_integer():
        raise refusal(f"{name} must be a whole number from 1, not {value!r:.60}.", value)
    return int(count)


def _compliance(entry: Any) -> Compliance:
    options: dict[str, Any] = {}
    for key, value in mapping(entry, "compliance", _COMPLIANCE_KEYS).items():
        read = number if key == "compressed_above" else vector
        options[key] = read(value, f"compliance.{key}")
    return Compliance(**options)


def _elasticity(entry: Any, shared: dict[str, Any]) -> Elasticity:
    """A cup's entry takes the keys that it leaves out from the gripper's, `shared`."""
    fields = shared | mapping(entry, "elasticity", _ELASTICITY_KEYS)
    mapping(fields, "elasticity", _ELASTICITY_KEYS, required=_ELASTICITY_KEYS[:3])
    return Elasticity(**{key: numbers(fields[key], f"elasticity.{key}") for key in fields})
