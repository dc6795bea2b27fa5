"""What one cell of a table means: a number, a heading or a unit."""

import math
import re
import unicodedata

_TO_SI = {
    **dict.fromkeys(("", "-", "1", "rad", "radian", "radians", "m", "meters", "metres"), 1.0),
    **dict.fromkeys(("s", "sec", "seconds", "kg", "n", "nm", "n m", "n·m", "n*m", "n.m"), 1.0),
    **dict.fromkeys(("deg", "degree", "degrees", "°"), math.pi / 180),
    "mm": 1e-3,
    "cm": 1e-2,
    "ms": 1e-3,
    "us": 1e-6,
    "μs": 1e-6,
    "ns": 1e-9,
    "g": 1e-3,
    "kn": 1e3,
}
_PER_SECOND = re.compile(r"/(s|sec)(\^?2|\*\*2|/s)?$")
_HEADING_WITH_UNIT = re.compile(r"([^\[(]+)[\[(]([^\[\]()]*)[\])]")
# Typeset minus signs and a decimal comma, as float() wants them.
_PLAIN_SIGNS = str.maketrans(dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}", "-") | {",": "."})
# A spreadsheet runs what starts with = + - @, and turns digits, TRUE and MAR1 into values.
_SAFE_AS_TEXT = re.compile(
    r"(?!(true|false|inf|nan)$|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-/ ]?\d+$)"
    r"[^\W\d]",
    re.IGNORECASE,
)


def to_number(cell: str) -> float:
    """Return a cell's value, with a decimal point or comma; NaN if it is not a number."""
    if "_" in cell:  # Python alone reads 1_0 as ten
        return math.nan
    try:
        return float(cell)
    except ValueError:
        try:
            return float(cell.translate(_PLAIN_SIGNS))
        except ValueError:
            return math.nan


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number."""
    return not math.isnan(to_number(cell))


def column_key(name: str) -> str:
    """Return a heading without the differences that people do not mean: case and spacing."""
    return "_".join(unicodedata.normalize("NFKC", name).casefold().split())


def split_heading(cell: str) -> tuple[str, str]:
    """Split ``name [unit]`` or ``name (unit)``, and undo `as_text`."""
    cell = cell.removeprefix("'")
    found = _HEADING_WITH_UNIT.fullmatch(cell)
    if found and (is_unit(found[2]) or (found[1].endswith(" ") and found[2])):
        return found[1].strip(), found[2].strip()
    return cell, ""


def as_text(name: str) -> str:
    """Return a heading that a spreadsheet neither runs as a formula nor reads as a value."""
    return name if _SAFE_AS_TEXT.match(name) else "'" + name


def si_factor(unit: str) -> float | None:
    """Return what a value in ``unit`` is multiplied by to be SI, or None for an unknown unit."""
    unit = unicodedata.normalize("NFKC", unit).casefold().strip("[]() ")
    return _TO_SI.get(_PER_SECOND.sub("", unit))


def is_unit(cell: str) -> bool:
    """Tell whether a cell names a known unit."""
    return cell.strip("[]() ") not in ("", "-", "1") and si_factor(cell) is not None
