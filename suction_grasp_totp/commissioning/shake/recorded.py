"""Find the shake in a longer recording."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...errors import ErrorCode, InvalidInputError
from ...model.grasp.box import Box
from ...trajectory.trajectory import Trajectory
from ...validation import Array
from ..recording.wrist import WristMotion

_LEAD, _TAIL = 0.3, 4.0  # s before and after the move


def shaken_part(
    recorded: Trajectory,
    motion: WristMotion,
    on_box: Array,
    box: Box,
    active_cups: tuple[bool, ...] | None,
) -> tuple[Trajectory, slice]:
    """Return the part of a trajectory that moves, and its rows of the wrenches `on_box` (n, 6)."""
    moves = motion.times[motion.moving]
    if not len(moves):
        raise InvalidInputError(
            "The gripper never moves. Record a brisk move, such as that of shake-move.",
            ErrorCode.INVALID_PATH,
        )
    rows = slice(*np.searchsorted(motion.times, [moves[0] - _LEAD, moves[-1] + _TAIL]))
    if (time := motion.load_change(on_box, box.mass, rows)) is not None:
        raise InvalidInputError(
            f"The load changes by most of the box's weight at about {time:.1f} s. If the box is "
            "picked up or let go there, cut the log with --start or --end. If not, check its mass, "
            "the gripper's and the sensor's frame.",
            ErrorCode.INVALID_OPTION,
            time,
        )
    points = (recorded.times >= moves[0] - _LEAD) & (recorded.times <= moves[-1] + _LEAD)
    move = replace(
        recorded,
        times=recorded.times[points],
        positions=recorded.positions[points],
        velocities=recorded.velocities[points],
        accelerations=recorded.accelerations[points],
        active_cups=active_cups,
    )
    return move, rows
