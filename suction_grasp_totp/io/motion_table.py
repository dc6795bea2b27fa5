"""Paths and trajectories as tables: one row a point, one column a joint."""

import contextlib
import csv
import difflib
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal, InvalidOperation
from itertools import product

import numpy as np
from numpy.typing import NDArray

from ..formats.locations import Location
from ..formats.table_cells import as_text, column_key, is_number, is_unit, si_factor, to_number
from ..formats.table_file import MAX_TABLE_LINES, Table, parse_table
from ..formats.text import file_error
from ..path.route import REST_SPEED
from ..path.waypoints import MAX_WAYPOINTS
from .headings import TIME_HEADINGS, expected_headings, joint_headings, renamed, time_headings
from .motion import JointPoints, noting_refusal

_CLOCK_READING = 1e6  # s: a first time above this is a date
# joint_3 scores 0.92 against joint3, and joint7 0.83; point scores 0.73.
_MISSPELLING_SIMILARITY = 0.8


def parse_motion_table(
    text: str,
    source: Location,
    known_joints: Sequence[str] | None,
    timed: bool,
    columns: Mapping[str, str],
) -> JointPoints:
    """Return a table's motion. Without ``known_joints``, all but times and rates are joints."""
    expected = expected_headings(known_joints or (), columns)
    table = parse_table(text, source, expected, MAX_TABLE_LINES if timed else MAX_WAYPOINTS)
    return table_motion(table, known_joints, timed, columns)


def table_motion(
    table: Table, known_joints: Sequence[str] | None, timed: bool, columns: Mapping[str, str]
) -> JointPoints:
    """Return the motion in a parsed table, as `parse_motion_table` does."""
    if known_joints is None:
        known_joints = _joints_among([columns.get(name, name) for name in table.names])
    table = renamed(table, columns, known_joints)
    positions = _position_columns(table, known_joints)
    joints = tuple(positions)
    time = table.find(*time_headings(joints))
    velocities = _rate_columns(table, joints, "velocity")
    accelerations = _rate_columns(table, joints, "acceleration")
    used = {time, *positions.values(), *velocities.values(), *accelerations.values()}
    ignored = [column for column, name in enumerate(table.names) if name and column not in used]
    _refuse_misspelt_joints(table, ignored, joints, known_joints)
    motion = JointPoints(
        joints,
        table.numbers(list(positions.values())),
        ignored_columns=tuple(table.names[column] for column in ignored),
        column_order=tuple(sorted(joints, key=positions.__getitem__)),
    )
    if not timed:
        return _with_end_rates(motion, table, velocities, accelerations)
    if time is None:
        problem = f"a trajectory needs a column 'time' in seconds. The header has {table.header}."
        raise file_error(table.source, problem)
    return replace(
        motion,
        times=_times(table, time),
        velocities=_rates(table, joints, velocities, "velocity"),
        accelerations=_rates(table, joints, accelerations, "acceleration"),
    )


def format_motion_table(joint_names: Sequence[str], rows: NDArray[np.float64]) -> str:
    """Return CSV of ``rows`` (time, positions, velocities, accelerations) at full precision."""
    header = [time_headings(joint_names)[0], *joint_names]
    header += [f"{joint}.{rate}" for rate in ("velocity", "acceleration") for joint in joint_names]
    return format_table(header, rows)


def format_table(header: Sequence[str], rows: NDArray[np.float64]) -> str:
    """Return CSV of ``rows`` under a ``header``, at full precision."""
    stream = io.StringIO()
    # Where semicolons separate cells, a name that holds one could start a formula after it.
    risky = any(re.search(r"[;\t|]", name) for name in header)
    writer = csv.writer(
        stream, lineterminator="\n", quoting=csv.QUOTE_ALL if risky else csv.QUOTE_MINIMAL
    )
    writer.writerow(map(as_text, header))
    stream.writelines(",".join(map(repr, row)) + "\n" for row in rows.tolist())
    return stream.getvalue()


def _joints_among(headings: Sequence[str]) -> list[str]:
    """Return the headings that are neither a time nor a rate of another heading."""
    others = set(TIME_HEADINGS)
    for name, kind in product(headings, ("velocity", "acceleration")):
        others.update(map(column_key, joint_headings(name, kind)))
    return [name for name in headings if name and column_key(name) not in others]


def _position_columns(table: Table, known_joints: Sequence[str]) -> dict[str, int]:
    """Return each joint's column, in the order of the robot's joints."""
    columns = {}
    for joint in known_joints:
        column = table.find(*joint_headings(joint, "position"))
        if column is None:
            continue
        # Joints may differ in letter case alone; an exact heading belongs to its own joint.
        if table.names[column] == joint or table.names[column] not in known_joints:
            columns[joint] = column
    if not columns:
        problem = (
            f"no column is headed by a joint's name. The header has {table.header}, and the "
            f"robot's joints are {', '.join(known_joints)}. Rename the columns, or map them to "
            "joints."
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
        joint: table.find(*(name for name in joint_headings(joint, quantity) if name not in joints))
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


def _with_end_rates(
    path: JointPoints, table: Table, velocities: dict[str, int], accelerations: dict[str, int]
) -> JointPoints:
    """Add what the rates' columns say about how a path starts and ends."""
    joints, notes = path.joint_names, list[str]()
    path = replace(path, velocities=_row_rates(table, 0, joints, velocities))
    with noting_refusal("first point's accelerations", notes):
        path = replace(path, accelerations=_row_rates(table, 0, joints, accelerations))
    with noting_refusal("last point's velocities", notes):
        path = replace(path, end_velocities=_row_rates(table, -1, joints, velocities))
    inner_points_move = any(_moves_between_ends(table, column) for column in velocities.values())
    return replace(path, inner_points_move=inner_points_move, notes=tuple(notes))


def _row_rates(
    table: Table, row: int, joints: Sequence[str], columns: dict[str, int]
) -> NDArray[np.float64] | None:
    """Return one row's rates (1, joints), with 0 for an empty cell, or None if all are empty."""
    given = {joint: column for joint, column in columns.items() if table.rows[row][column]}
    if not given:
        return None
    rates = np.zeros((1, len(joints)))
    alone = replace(table, rows=[table.rows[row]], lines=[table.lines[row]])
    rates[:, [joints.index(joint) for joint in given]] = alone.numbers(list(given.values()))
    return rates


def _moves_between_ends(table: Table, column: int) -> bool:
    to_si = si_factor(table.units[column]) or 1.0
    return any(abs(to_number(cell)) * to_si > REST_SPEED for cell in table.texts(column)[1:-1])


def _refuse_misspelt_joints(
    table: Table, ignored: Sequence[int], joints: Sequence[str], known_joints: Sequence[str]
) -> None:
    """Ignoring a misspelt joint would drop its motion without a word."""
    absent = {column_key(joint): joint for joint in known_joints if joint not in joints}
    # A joint's name between marks, as in joint1_effort, but not within joint10.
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
