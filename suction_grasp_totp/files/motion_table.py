"""Paths and trajectories as tables: one row a point, one column a joint."""

import contextlib
import csv
import difflib
import io
import re
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal, InvalidOperation

import numpy as np
from numpy.typing import NDArray

from ..formats.locations import Location
from ..formats.table_cells import as_text, column_key, is_number, is_unit
from ..formats.table_file import Table, parse_table
from ..formats.text import file_error
from .motion import Motion

_TIME_HEADINGS = ("time", "time_from_start", "t", "time_s", "timestamp", "stamp", "seconds")
_CLOCK_READING = 1e6  # s: a first time above this is a date
_TAGS = {
    "position": ("position", "pos", "q"),
    "velocity": ("velocity", "vel", "v", "qd"),
    "acceleration": ("acceleration", "acc", "accel", "a", "qdd"),
}
# joint_3 scores 0.92 against joint3, and joint7 0.83; point scores 0.73.
_MISSPELLING_SIMILARITY = 0.8


def parse_motion_table(
    text: str, source: Location, known_joints: Sequence[str] | None, timed: bool
) -> Motion:
    """Return a table's motion. Without ``known_joints``, every column but time is a joint."""
    expected = [name for joint in known_joints or () for name in _headings(joint, "position")]
    table = parse_table(text, source, expected)
    if known_joints is None:
        known_joints = [n for n in table.names if n and column_key(n) not in _TIME_HEADINGS]
    positions = _position_columns(table, known_joints)
    joints = tuple(positions)
    time = table.find(*_time_headings(joints))
    velocities = _rate_columns(table, joints, "velocity")
    accelerations = _rate_columns(table, joints, "acceleration")
    used = {time, *positions.values(), *velocities.values(), *accelerations.values()}
    ignored = [column for column, name in enumerate(table.names) if name and column not in used]
    _refuse_misspelt_joints(table, ignored, joints, known_joints)
    motion = Motion(
        joints,
        table.numbers(list(positions.values())),
        ignored_columns=tuple(table.names[column] for column in ignored),
    )
    if not timed:
        return replace(motion, velocities=_start_velocities(table, joints, velocities))
    if time is None:
        problem = f"a trajectory needs a column 'time' in seconds. The header has {table.header}."
        raise file_error(source, problem)
    return replace(
        motion,
        times=_times(table, time),
        velocities=_rates(table, joints, velocities, "velocity"),
        accelerations=_rates(table, joints, accelerations, "acceleration"),
    )


def format_motion_table(joint_names: Sequence[str], rows: NDArray[np.float64]) -> str:
    """Return CSV of ``rows`` (time, positions, velocities, accelerations) at full precision."""
    header = [_time_headings(joint_names)[0], *joint_names]
    header += [f"{joint}.{rate}" for rate in ("velocity", "acceleration") for joint in joint_names]
    stream = io.StringIO()
    # Where semicolons separate cells, a name that holds one could start a formula after it.
    risky = any(re.search(r"[;\t|]", name) for name in joint_names)
    writer = csv.writer(
        stream, lineterminator="\n", quoting=csv.QUOTE_ALL if risky else csv.QUOTE_MINIMAL
    )
    writer.writerow(map(as_text, header))
    stream.writelines(",".join(map(repr, row)) + "\n" for row in rows.tolist())
    return stream.getvalue()


def _time_headings(joints: Sequence[str]) -> list[str]:
    taken = set(map(column_key, joints))
    return [name for name in _TIME_HEADINGS if name not in taken]


def _headings(joint: str, quantity: str) -> list[str]:
    tagged = [
        heading
        for tag in _TAGS[quantity]
        for mark in "._/"
        for heading in (joint + mark + tag, tag + mark + joint)
    ]
    return [joint, *tagged] if quantity == "position" else tagged


def _position_columns(table: Table, known_joints: Sequence[str]) -> dict[str, int]:
    """Return each joint's column, in the order of the robot's joints."""
    columns = {}
    for joint in known_joints:
        column = table.find(*_headings(joint, "position"))
        if column is None:
            continue
        # Joints may differ in letter case alone; an exact heading belongs to its own joint.
        if table.names[column] == joint or table.names[column] not in known_joints:
            columns[joint] = column
    if not columns:
        problem = (
            f"no column is headed by a joint's name. The header has {table.header}, and the "
            f"robot's joints are {', '.join(known_joints)}."
        )
        raise file_error(table.source, problem, table.names)
    return columns


def _times(table: Table, column: int) -> NDArray[np.float64]:
    times = table.numbers([column])[:, 0]
    if times[0] > _CLOCK_READING:
        # Subtract before rounding: at today's Unix time a float is 0.2 µs coarse, which is jerk.
        with contextlib.suppress(InvalidOperation):
            stamps = [Decimal(cell.replace(",", ".")) for cell in table.texts(column)]
            rows = [[str(stamp - stamps[0])] for stamp in stamps]
            names, units = (table.names[column],), (table.units[column],)
            return replace(table, names=names, units=units, rows=rows).numbers([0])[:, 0]
    return times


def _rate_columns(table: Table, joints: Sequence[str], quantity: str) -> dict[str, int]:
    found = {
        joint: table.find(*(name for name in _headings(joint, quantity) if name not in joints))
        for joint in joints
    }
    return {joint: column for joint, column in found.items() if column is not None}


def _rates(
    table: Table, joints: Sequence[str], columns: dict[str, int], quantity: str
) -> NDArray[np.float64] | None:
    if not columns:
        return None
    for joint in joints:
        if joint not in columns:
            problem = f"there is no column '{joint}.{quantity}', though other joints have one."
            raise file_error(table.source, problem, joint)
    return table.numbers(list(columns.values()))


def _start_velocities(
    table: Table, joints: Sequence[str], columns: dict[str, int]
) -> NDArray[np.float64] | None:
    given = {joint: column for joint, column in columns.items() if table.rows[0][column]}
    if not given:
        return None
    velocities = np.zeros((1, len(joints)))
    first_row = replace(table, rows=table.rows[:1])
    velocities[:, [joints.index(joint) for joint in given]] = first_row.numbers([*given.values()])
    return velocities


def _refuse_misspelt_joints(
    table: Table, ignored: Sequence[int], joints: Sequence[str], known_joints: Sequence[str]
) -> None:
    """Ignoring a misspelt joint would drop its motion without a word."""
    absent = {column_key(joint): joint for joint in known_joints if joint not in joints}
    about_a_joint = re.compile(
        "|".join(rf"(?<![^\W_]){re.escape(column_key(joint))}(?![^\W_])" for joint in joints)
    )
    for column in ignored:
        name = table.names[column]
        key = column_key(name)[:200]
        if about_a_joint.search(key) or not is_number(table.rows[0][column]):
            continue
        stem, _, unit = key.rpartition("_")
        close = difflib.get_close_matches(key, absent, n=1, cutoff=_MISSPELLING_SIMILARITY)
        close = close or ([stem] if stem in absent and is_unit(unit) else [])
        if close:
            problem = (
                f"the robot has no joint '{name}'. Did you mean '{absent[close[0]]}'? "
                "If the column is something else, rename it."
            )
            raise file_error(table.source, problem, name)
