"""Read a table with a header row, however a person, a script or a spreadsheet saved it."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .locations import Location
from .table_cells import (
    column_key,
    is_number,
    is_unit,
    si_factor,
    split_heading,
    to_number,
)
from .text import file_error, read_text, too_large

MAX_TABLE_LINES = 1_000_000
MAX_COLUMNS = 4096

_TITLE_LINES = 100  # how far down the header is looked for
_SPACES = " "
# Semicolon first: in a table of one column, a comma can then be a decimal comma.
_SEPARATORS = (";", "\t", ",", "|", _SPACES)
_COULD_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class Table:
    """The cells of a table, as trimmed text.

    Attributes:
        source: The file, for messages.
        names: The headings, without their units.
        units: Each column's unit, from ``name [unit]`` or a row of units; empty if none.
        rows: The data rows, each as long as ``names``.
        lines: Each row's line in the file, counting from 1.
        separator: What stands between the cells.
    """

    source: Location
    names: tuple[str, ...]
    units: tuple[str, ...]
    rows: list[list[str]]
    lines: list[int]
    separator: str

    def find(self, *spellings: str) -> int | None:
        """Return the column of the first spelling that has one; letter case matters last."""
        keys = [column_key(name) for name in self.names]
        for spelling in spellings:
            found = [column for column, name in enumerate(self.names) if name == spelling]
            wanted = column_key(spelling)
            found = found or [column for column, key in enumerate(keys) if key == wanted]
            if len(found) > 1:
                problem = f"columns {found[0] + 1} and {found[1] + 1} are both '{spelling}'."
                raise file_error(self.source, f"{problem} Keep one.", spelling)
            if found:
                return found[0]
        return None

    def require(self, *spellings: str) -> int:
        """Like `find`, but refuse a table that has no such column."""
        column = self.find(*spellings)
        if column is None:
            problem = f"no column is headed '{spellings[0]}'. The header has {self.header}."
            raise file_error(self.source, problem, spellings[0])
        return column

    @property
    def header(self) -> str:
        """The headings, short enough for a message."""
        return f"{list(self.names)!r:.300}"

    def texts(self, column: int) -> list[str]:
        """Return a column's cells."""
        return [row[column] for row in self.rows]

    def numbers(self, columns: Sequence[int]) -> NDArray[np.float64]:
        """Return the columns as finite numbers in SI units, shape (rows, columns)."""
        values = np.empty((len(self.rows), len(columns)))
        for place, column in enumerate(columns):
            factor = si_factor(self.units[column])
            if factor is None:
                problem = f"column '{self.names[column]}' is in '{self.units[column]}'"
                raise file_error(self.source, f"{problem}, which is not a known unit. Use SI.")
            values[:, place] = [to_number(row[column]) * factor for row in self.rows]
        if not np.isfinite(values).all():
            row, place = np.argwhere(~np.isfinite(values))[0]
            cell = self.rows[row][columns[place]]
            fault = f"{cell!r:.40} is not a finite number" if cell else "the cell is empty"
            raise file_error(self.source, f"{self._where(row, columns[place])}: {fault}.", cell)
        self._refuse_unclear_commas(columns)
        return values

    def _where(self, row: int, column: int) -> str:
        return f"line {self.lines[row]}, column '{self.names[column]}'"

    def _cells_with(self, mark: str, columns: Sequence[int]) -> Iterator[tuple[int, int, str]]:
        for index, row in enumerate(self.rows):
            yield from ((index, column, row[column]) for column in columns if mark in row[column])

    def _refuse_unclear_commas(self, columns: Sequence[int]) -> None:
        comma = next(self._cells_with(",", columns), None)
        if comma is None:
            return
        place = f"{self._where(*comma[:2])}: '{comma[2]}'"
        if point := next(self._cells_with(".", columns), None):
            problem = (
                f"{place} has a comma but {self._where(*point[:2])}: '{point[2]}' has a point, so "
                "either may group thousands. Use one decimal mark and no grouping."
            )
            raise file_error(self.source, problem, comma[2])
        # Semicolons between the cells are the mark of a locale with decimal commas.
        if (self.separator != ";" or len(self.names) == 1) and all(
            _COULD_BE_THOUSANDS.fullmatch(cell)
            for _, _, cell in self._cells_with(",", range(len(self.names)))
        ):
            problem = f"{place} may have a decimal comma or group thousands. Use a decimal point."
            raise file_error(self.source, problem, comma[2])


def read_table(location: Location, expected: Iterable[str] = ()) -> Table:
    """Return a file's table. The header is the row that has most of the ``expected`` names."""
    names = list(expected)
    return parse_table(read_text(location, names), location, names)


def parse_table(
    text: str, source: Location, expected: Iterable[str] = (), max_rows: int = MAX_TABLE_LINES
) -> Table:
    """Return the table in ``text``; see `read_table`. ``source`` names it in messages."""
    if (count := text.count("\n")) > MAX_TABLE_LINES:
        raise too_large(source, f"the table has more than {MAX_TABLE_LINES:,} lines.", count)
    lines = text.split("\n")
    start, separator, headings = _find_header(lines, source, set(map(column_key, expected)))
    names, units = zip(*map(split_heading, headings), strict=True)
    rows, numbers = [], []
    for number, cells in _rows(lines, start + 1, separator, source):
        if any(cells[len(names) :]):
            cure = " With decimal commas, separate the cells by semicolons." * (separator == ",")
            problem = f"line {number} has {len(cells)} cells but the header has {len(names)}."
            raise file_error(source, problem + cure)
        rows.append(cells[: len(names)])
        numbers.append(number)
        if len(rows) > max_rows + 1:  # one may be a row of units
            problem = (
                f"it has about {count:,} rows; the limit is {max_rows:,}. Thin it or split it."
            )
            raise too_large(source, problem, count)
    if rows and _is_units_row(rows[0]):
        below = (cell.strip("[]() ") for cell in rows.pop(0) + [""] * len(names))
        units = tuple(own or unit for unit, own in zip(below, units, strict=False))
        del numbers[0]
    if not rows:
        raise file_error(source, f"there are no rows under the header on line {start + 1}.")
    _fill_short_rows(rows, numbers, names, source)
    return Table(source, names, units, rows, numbers, separator)


def _find_header(
    lines: list[str], source: Location, expected: set[str]
) -> tuple[int, str, list[str]]:
    """Return the index, separator and cells of the line that looks most like a header."""
    best: tuple[int, str, list[str]] | None = None
    best_score: tuple[int, ...] = ()
    for index, line in enumerate(lines[:_TITLE_LINES]):
        commented = line.lstrip().startswith("#")  # as numpy.savetxt writes a header
        for separator in _SEPARATORS:
            cells = _split(line.lstrip().lstrip("#") if commented else line, separator)
            if len(cells) > MAX_COLUMNS:
                problem = f"line {index + 1} has more than {MAX_COLUMNS} columns."
                raise too_large(source, problem, len(cells))
            matches = len(expected & {column_key(split_heading(cell)[0]) for cell in cells})
            words = sum(bool(cell) and not is_number(cell) for cell in cells)
            if not matches and (not words or separator == _SPACES or _is_data(line)):
                continue
            score = (matches, separator != _SPACES, not commented, words)
            if score > best_score:
                best, best_score = (index, separator, cells), score
    if best is None:
        raise file_error(source, "the table has no header. Name the columns in its first row.")
    start, separator, headings = best
    for index, line in enumerate(lines[:start]):
        cells = _split(line, separator)
        if len(cells) == len(headings) > 1 and all(map(is_number, cells)):
            problem = f"line {index + 1} has data above the header on line {start + 1}."
            raise file_error(source, f"{problem} Put the header first.")
    return best


def _is_data(line: str) -> bool:
    return all(is_number(cell) for cell in re.split(r'[;,|"\s]+', line) if cell)


def _split(line: str, separator: str) -> list[str]:
    if separator == _SPACES:
        line = line.replace("\t", " ").strip()
    try:
        return _trimmed(next(csv.reader([line], delimiter=separator, skipinitialspace=True), []))
    except csv.Error:
        return []


def _trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _rows(
    lines: list[str], start: int, separator: str, source: Location
) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and cells of each row that is neither empty nor a comment."""

    def prepared(line: str) -> str:
        if line.lstrip().startswith("# "):
            return "\n"
        # The reader that finds an unclosed quote also objects to spaces after a closed one.
        line = re.sub(r'" +(?=[;,|\t]|$)', '"', line) if '" ' in line else line
        return (line.replace("\t", " ").strip() if separator == _SPACES else line) + "\n"

    reader = csv.reader(
        map(prepared, lines[start:]), delimiter=separator, skipinitialspace=True, strict=True
    )
    number = start + 1
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            if any(cells) and not _is_comment(cells):
                yield number, cells
            number = start + reader.line_num + 1
    except csv.Error as error:
        raise file_error(source, f"line {number}: check the quotes ({error}).") from None


def _is_comment(cells: list[str]) -> bool:
    """Tell a comment from a row that starts with a spreadsheet's #N/A, #REF! or ####."""
    return (
        cells[0].startswith("#")
        and not re.fullmatch(r"#[A-Z/0]+[!?]?", cells[0])
        and not (re.fullmatch(r"##+|#\d+", cells[0]) and len(cells) > 1)
    )


def _is_units_row(cells: list[str]) -> bool:
    no_units = all(cell in ("", "-", "[-]") for cell in cells)
    return no_units or (any(map(is_unit, cells)) and not any(map(is_number, cells)))


def _fill_short_rows(
    rows: list[list[str]], numbers: list[int], names: Sequence[str], source: Location
) -> None:
    """Pad rows that omit trailing notes. A missing number may have shifted the others."""
    longest = max(rows, key=len)
    needed = max((column + 1 for column, cell in enumerate(longest) if is_number(cell)), default=0)
    if len(rows) * len(names) > 8 * sum(map(len, rows)):
        needed = len(names)  # most of the table is missing: padding would only waste memory
    for row, number in zip(rows, numbers, strict=True):
        if len(row) < needed:
            problem = f"line {number} has {len(row)} cells but the header has {len(names)}"
            raise file_error(source, f"{problem}: '{names[len(row)]}' has no value.")
        row += [""] * (len(names) - len(row))
