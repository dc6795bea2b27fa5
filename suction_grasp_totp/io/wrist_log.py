"""Read what an arm's joints and its wrist sensor logged, from one table or one bag."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..formats.locations import Location
from ..formats.table_file import read_table
from ..formats.text import file_error
from .bags.bag import WHOLE, Span, is_bag, open_bag
from .bags.topics import Readings, read_joint_states, read_wrenches
from .force_log import AXES, axis_columns
from .headings import expected_headings
from .motion import JointPoints
from .motion_table import table_motion


def read_wrist_log(
    location: Location,
    known_joints: Sequence[str],
    columns: Mapping[str, str] | None = None,
    span: Span = WHOLE,
) -> tuple[JointPoints, Readings]:
    """Return the joints' positions and the sensor's readings within `span`, on one clock.

    ``columns`` maps the log's own headings, or joint names, to ours.
    """
    columns = columns or {}
    if is_bag(location):
        with open_bag(location, span) as bag:
            return read_joint_states(bag, known_joints, columns), read_wrenches(bag)

    table = read_table(location, [*expected_headings(known_joints, columns), *AXES])
    own = {new: old for old, new in columns.items() if new in AXES}
    forces = axis_columns(table, AXES, own)
    of_joints = {old: new for old, new in columns.items() if new not in AXES}
    motion = table_motion(table, known_joints, True, of_joints)
    assert motion.times is not None
    if (goes_back := np.diff(motion.times) < 0).any():
        line = table.lines[goes_back.argmax() + 1]
        raise file_error(location, f"line {line}: the time goes back. Sort the rows.")
    times, rows = np.unique(motion.times - motion.times[0], return_index=True)
    within = (times >= (span[0] or 0)) & (times <= (np.inf if span[1] is None else span[1]))
    if not within.any():
        raise file_error(location, f"there are no rows in that part of its {times[-1]:.4g} s.")
    times, rows = times[within], rows[within]
    force_headings = {table.names[column] for column in forces}
    recorded = JointPoints(
        motion.joint_names,
        motion.positions[rows],
        times=times,
        ignored_columns=tuple(x for x in motion.ignored_columns if x not in force_headings),
        recorded=True,
    )
    return recorded, Readings(times, table.numbers(forces)[rows])
