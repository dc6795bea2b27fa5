"""Read the force logs that calibration takes."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ..formats.locations import Location
from ..formats.table_cells import column_key, split_heading
from ..formats.table_file import Table, read_table
from ..formats.text import file_error
from ..validation import Array
from .bags.bag import is_bag, open_bag, split_choices
from .bags.topics import read_wrenches

AXES = ("fx", "fy", "fz", "mx", "my", "mz")
_CUP_COLUMN = re.compile(r"cup_?(\d{1,9})_f[xyz]")


def read_cup_log(location: Location, active: Sequence[bool]) -> tuple[Array, Array]:
    """Return the base wrenches (n, 6) and the cups' forces, (n, cups, 3) or, if only fz is logged,
    (n, cups). A cup that is off needs no column and reads zero.
    """
    if is_bag(location):
        return _read_cup_bag(location, active)
    table = read_table(location, [*_spellings(*AXES), "cup0_fz", "cup1_fz"])
    for name in table.names:
        if (found := _CUP_COLUMN.fullmatch(column_key(name))) and int(found[1]) >= len(active):
            problem = (
                f"there is a column '{name}', but the gripper's cups are numbered from 0 to "
                f"{len(active) - 1}, in the order of its file."
            )
            raise file_error(location, problem, name)
    base = _numbers(table, AXES)
    cups = np.flatnonzero(active).tolist()
    shear = [_cup_spellings(cup, axis) for cup in cups for axis in AXES[:2]]
    axes = AXES[:3] if any(table.find(*names) is not None for names in shear) else ("fz",)
    columns = [table.require(*_cup_spellings(cup, axis)) for cup in cups for axis in axes]
    forces = np.zeros((len(base), len(active), len(axes)))
    forces[:, cups] = table.numbers(columns).reshape(len(base), len(cups), len(axes))
    return base, forces if len(axes) == 3 else forces[..., 0]


def _read_cup_bag(location: Location, active: Sequence[bool]) -> tuple[Array, Array]:
    """The location names the base's topic and then each active cup's."""
    cups = np.flatnonzero(active).tolist()
    if len(split_choices(location)[1]) != 1 + len(cups):
        problem = f"name the base's topic and then the {len(cups)} cups': BAG:/base:/cup0:/cup1..."
        raise file_error(location, problem)
    with open_bag(location) as bag:
        base, *others = (read_wrenches(bag) for _ in range(1 + len(cups)))
    forces = np.zeros((len(base.times), len(active), 3))
    for cup, own in zip(cups, others, strict=True):
        for axis in range(3):
            forces[:, cup, axis] = np.interp(base.times, own.times, own.wrenches[:, axis])
    return base.wrenches, forces


def read_forces(location: Location, axes: Sequence[str]) -> Array:
    """Return one sensor's (n, axes) readings, such as those of "fx", "fy" and "fz"."""
    if is_bag(location):
        with open_bag(location) as bag:
            return read_wrenches(bag).wrenches[:, [AXES.index(axis) for axis in axes]]
    return _numbers(read_table(location, _spellings(*axes)), axes)


def axis_columns(table: Table, axes: Sequence[str], own: Mapping[str, str]) -> list[int]:
    """Return the column of each axis. `own` has the headings that the user gave for some."""
    headings = {axis: [split_heading(heading)[0]] for axis, heading in own.items()}
    return [table.require(*headings.get(axis, _spellings(axis))) for axis in axes]


def _numbers(table: Table, axes: Sequence[str]) -> Array:
    return table.numbers(axis_columns(table, axes, {}))


def _spellings(*axes: str) -> list[str]:
    spellings = []
    for axis in axes:
        short = (axis, axis.replace("m", "t"))  # sensor makers write Tx for mx
        field = "force" if axis[0] == "f" else "torque"  # and a ROS message has these
        spellings += [*short, *(f"base_{name}" for name in short), f"{field}_{axis[1]}"]
        spellings += [f"{field}.{axis[1]}", f"wrench.{field}.{axis[1]}"]
    return spellings


def _cup_spellings(cup: int, axis: str) -> tuple[str, str]:
    return f"cup{cup}_{axis}", f"cup_{cup}_{axis}"
