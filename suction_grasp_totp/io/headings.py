"""What the headings of a path's or a trajectory's table may be."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..formats.table_cells import column_key, is_unit, si_factor, split_heading
from ..formats.table_file import Table
from ..formats.text import file_error
from ..validation import suggestion

TIME_HEADINGS = ("time", "time_from_start", "t", "time_s", "timestamp", "stamp", "seconds")
_TAGS = {
    "position": ("position", "pos", "q"),
    "velocity": ("velocity", "vel", "v", "qd"),
    "acceleration": ("acceleration", "acc", "accel", "a", "qdd"),
}
# The units that may end a heading, as in joint1_deg. Others, as in joint1_nm, are other data.
_JOINT_UNITS = ("deg", "degree", "degrees", "rad", "mm", "cm", "m")
_PER_SECOND = {"position": ("",), "velocity": ("", "_s", "/s"), "acceleration": ("", "_s2", "/s2")}
_TIME_UNITS = ("s", "sec", "ms", "us", "ns")


def joint_headings(joint: str, quantity: str) -> list[str]:
    """Return the headings of a joint's "position", "velocity" or "acceleration"."""
    tagged = [
        heading
        for tag in _TAGS[quantity]
        for mark in "._/"
        for heading in (joint + mark + tag, tag + mark + joint)
    ]
    return [joint, *tagged] if quantity == "position" else tagged


def time_headings(joints: Sequence[str]) -> list[str]:
    """Return the headings of time that no joint has as its name."""
    taken = set(map(column_key, joints))
    return [name for name in TIME_HEADINGS if name not in taken]


def expected_headings(joints: Sequence[str], columns: Mapping[str, str]) -> list[str]:
    """Return what tells the header from any title above it."""
    plain = [name for joint in joints for name in joint_headings(joint, "position")]
    return [*plain, *(f"{joint}_{unit}" for joint in joints for unit in _JOINT_UNITS), *columns]


def renamed(table: Table, columns: Mapping[str, str], joints: Sequence[str]) -> Table:
    """Return the table with the headings that `columns` gives it in place of its own."""
    names, units = list(table.names), list(table.units)
    for old, new in columns.items():
        column = table.find(split_heading(old)[0])
        if column is None:
            problem = (
                f"no column is headed '{old}', which was to be read as '{new}'."
                f"{suggestion(old, table.names)} The header has {table.header}."
            )
            raise file_error(table.source, problem, old)
        names[column], unit = split_heading(new)
        units[column] = unit or units[column]
    table = _with_units_split_off(replace(table, names=tuple(names), units=tuple(units)), joints)
    known = {column_key(name) for spellings, _ in _quantities(joints) for name in spellings}
    for new in columns.values():
        name = split_heading(new)[0]
        if name in table.names and column_key(name) not in known:
            problem = (
                f"a column was to be read as '{new}', which is neither a joint, nor its velocity "
                f"or acceleration, nor time.{suggestion(name, joints)}"
            )
            raise file_error(table.source, problem, new)
    return table


def _quantities(joints: Sequence[str]) -> list[tuple[list[str], list[str]]]:
    """Return the headings of everything that a column can hold, and the units that may end them."""
    quantities = [
        (joint_headings(joint, quantity), [unit + per for unit in _JOINT_UNITS for per in rates])
        for joint in joints
        for quantity, rates in _PER_SECOND.items()
    ]
    return [*quantities, (time_headings(joints), list(_TIME_UNITS))]


def _with_units_split_off(table: Table, joints: Sequence[str]) -> Table:
    """Read `joint1_deg` as `joint1 [deg]`, unless another column holds that quantity."""
    names, units = list(table.names), list(table.units)
    keys = [column_key(name) for name in names]
    taken = set(map(column_key, joints))
    for spellings, endings in _quantities(joints):
        stems = set(map(column_key, spellings))
        if stems.intersection(keys):
            continue
        for column, key in enumerate(keys):
            if key in taken:  # a joint may itself be called arm_m
                continue
            for ending in endings:
                unit = ending.replace("_", "/")
                agrees = not is_unit(units[column]) or si_factor(units[column]) == si_factor(unit)
                if key.removesuffix(f"_{ending}") in stems and agrees:
                    names[column], units[column] = spellings[0], unit
    return replace(table, names=tuple(names), units=tuple(units))
