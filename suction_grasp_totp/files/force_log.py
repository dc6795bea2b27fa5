"""Read the force logs that calibration takes."""

import re
from collections.abc import Sequence

import numpy as np

from ..formats.locations import Location
from ..formats.table_cells import column_key
from ..formats.table_file import Table, read_table
from ..formats.text import file_error
from ..validation import Array

_AXES = ("fx", "fy", "fz", "mx", "my", "mz")
_CUP_COLUMN = re.compile(r"cup_?(\d{1,9})_f[xyz]")


def read_cup_log(location: Location, active: Sequence[bool]) -> tuple[Array, Array]:
    """Return the base wrenches (n, 6) and the cups' forces, (n, cups, 3) or, if only fz is logged,
    (n, cups). A cup that is off needs no column and reads zero.
    """
    table = read_table(location, [*_spellings(*_AXES), "cup0_fz", "cup1_fz"])
    for name in table.names:
        if (found := _CUP_COLUMN.fullmatch(column_key(name))) and int(found[1]) >= len(active):
            problem = (
                f"there is a column '{name}', but the gripper's cups are numbered from 0 to "
                f"{len(active) - 1}, in the order of its file."
            )
            raise file_error(location, problem, name)
    base = _numbers(table, _AXES)
    cups = np.flatnonzero(active).tolist()
    shear = [_cup_spellings(cup, axis) for cup in cups for axis in _AXES[:2]]
    axes = _AXES[:3] if any(table.find(*names) is not None for names in shear) else ("fz",)
    columns = [table.require(*_cup_spellings(cup, axis)) for cup in cups for axis in axes]
    forces = np.zeros((len(base), len(active), len(axes)))
    forces[:, cups] = table.numbers(columns).reshape(len(base), len(cups), len(axes))
    return base, forces if len(axes) == 3 else forces[..., 0]


def read_forces(location: Location, axes: Sequence[str]) -> Array:
    """Return one sensor's (n, axes) readings, such as those of "fx", "fy" and "fz"."""
    return _numbers(read_table(location, _spellings(*axes)), axes)


def _numbers(table: Table, axes: Sequence[str]) -> Array:
    return table.numbers([table.require(*_spellings(axis)) for axis in axes])


def _spellings(*axes: str) -> list[str]:
    # Sensor makers write Tx for mx.
    return [
        prefix + name
        for axis in axes
        for prefix in ("", "base_")
        for name in (axis, axis.replace("m", "t"))
    ]


def _cup_spellings(cup: int, axis: str) -> tuple[str, str]:
    return f"cup{cup}_{axis}", f"cup_{cup}_{axis}"
