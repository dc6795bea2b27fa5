"""Read a table of trials: a trajectory, a box, and whether the box stayed on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..errors import InvalidInputError
from ..formats.locations import Location, resolve
from ..formats.table_file import Table, read_table
from ..formats.text import file_error
from ..model.grasp.box import Box
from ..model.grasp.plausibility import require_possible_mass

# Each field of a box, and the endings of its columns.
_REQUIRED = {"size": ("_x", "_y", "_z"), "mass": ("",)}
_OPTIONAL = {
    "center": ("_x", "_y", "_z"),
    "orientation": ("_x", "_y", "_z", "_w"),
    "inertia": ("_xx", "_xy", "_xz", "_yy", "_yz", "_zz"),
}
_OUTCOMES = {"held": True, "dropped": False}
# These say nothing under the heading "outcome".
_ANSWERS = {"yes": True, "no": False, "true": True, "false": False, "1": True, "0": False}


@dataclass(frozen=True)
class Trial:
    """One row.

    Attributes:
        line: In the table, counting from 1.
        trajectory: The file; a relative name is taken from the table's folder.
        box: What was carried.
        held: Whether it stayed on.
        active_cups: Cup numbers as written, such as "0 1 4-7". Empty: not given.
    """

    line: int
    trajectory: str
    box: Box
    held: bool
    active_cups: str


def read_trials(location: Location) -> tuple[list[Trial], list[str]]:
    """Return a file's trials, and the headings that mean nothing to us."""
    table = read_table(location, ["trajectory", "outcome", "held", "mass", "size_x", "size_y"])
    trajectory, outcome = table.require("trajectory"), table.require("outcome", "held")
    cups = table.find("active_cups")
    used = {trajectory, outcome, cups}
    fields: list[dict[str, Any]] = [{} for _ in table.rows]
    for name, endings in (_REQUIRED | _OPTIONAL).items():
        spellings = [_spellings(name + ending) for ending in endings]
        if name in _REQUIRED or any(table.find(*names) is not None for names in spellings):
            columns = [table.require(*names) for names in spellings]
            used.update(columns)
            for row, values in _filled(table, columns, name in _REQUIRED).items():
                fields[row][name] = values
    trials = [
        Trial(
            line,
            _trajectory(table, line, row[trajectory]),
            _box(table, line, box_fields),
            _held(table, line, row[outcome], yes_or_no=table.find("outcome") is None),
            "" if cups is None else row[cups],
        )
        for line, row, box_fields in zip(table.lines, table.rows, fields, strict=True)
    ]
    return trials, [name for column, name in enumerate(table.names) if name and column not in used]


def _spellings(name: str) -> tuple[str, ...]:
    return name, f"box_{name}", name.replace("center", "centre")


def _filled(table: Table, columns: Sequence[int], required: bool) -> dict[int, list[float]]:
    """Return each row's numbers, but for rows that leave all of an optional field empty."""
    kept = [i for i, row in enumerate(table.rows) if required or any(row[c] for c in columns)]
    part = replace(table, rows=[table.rows[i] for i in kept], lines=[table.lines[i] for i in kept])
    return dict(zip(kept, part.numbers(columns).tolist(), strict=True))


def _trajectory(table: Table, line: int, name: str) -> str:
    if not name:
        raise file_error(table.source, f"line {line} names no trajectory file.")
    return name if "://" in name else str(resolve(table.source).parent / resolve(name))


def _box(table: Table, line: int, fields: dict[str, Any]) -> Box:
    (fields["mass"],) = fields["mass"]
    if "inertia" in fields:
        xx, xy, xz, yy, yz, zz = fields["inertia"]
        fields["inertia"] = ((xx, xy, xz), (xy, yy, yz), (xz, yz, zz))
    try:
        box = Box(**fields)
        require_possible_mass(box)
    except InvalidInputError as error:
        message = f"{table.source}: line {line}: {error}"
        raise InvalidInputError(message, error.code, error.value) from None
    return box


def _held(table: Table, line: int, cell: str, yes_or_no: bool) -> bool:
    words = _OUTCOMES | _ANSWERS if yes_or_no else _OUTCOMES
    if cell.casefold() not in words:
        problem = f"line {line}: the outcome is 'held' or 'dropped', not {cell!r:.40}."
        raise file_error(table.source, problem, cell)
    return words[cell.casefold()]
