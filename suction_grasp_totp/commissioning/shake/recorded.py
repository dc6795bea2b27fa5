"""Find the shake in a longer recording."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...checking.trajectory import Trajectory
from ...errors import ErrorCode, InvalidInputError
from ...grasp.box import Box
from ...validation import Array, Mask
from ..recording.wrist import WristMotion, averaged

_LEAD, _TAIL = 0.3, 4.0  # s before and after the move
_SWINGS = 1.0  # s, over which the rocking averages out
_MOST_CHANGE = 0.6  # of the box's weight


def shaken_part(
    recorded: Trajectory,
    motion: WristMotion,
    on_box: Array,
    box: Box,
    active_cups: tuple[bool, ...] | None,
) -> tuple[Trajectory, Mask]:
    """Return the part of a trajectory that moves, and (n,) which wrenches `on_box` belong to it."""
    moves = motion.times[motion.moving]
    if not len(moves):
        raise InvalidInputError(
            "The gripper never moves. Record a brisk move, such as that of shake-move.",
            ErrorCode.INVALID_PATH,
        )
    rows = (motion.times >= moves[0] - _LEAD) & (motion.times <= moves[-1] + _TAIL)
    _require_same_box(motion, on_box, box, rows)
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


def _require_same_box(motion: WristMotion, on_box: Array, box: Box, rows: Mask) -> None:
    """Refuse a log in which the box is picked up or let go: its weight would pass for rocking."""
    times, left = motion.times[rows], (on_box - motion.wrenches(box.body()))[rows, :3]
    steady = averaged(times, left, _SWINGS)
    change = np.linalg.norm(steady - steady[0], axis=1)
    weight = box.mass * max(float(np.linalg.norm(motion.upward[0])), 1.0)
    if change.max() > _MOST_CHANGE * weight:
        time = times[np.argmax(change > change.max() / 2)]
        raise InvalidInputError(
            f"The load changes by {change.max():.3g} N at about {time:.1f} s, and the box weighs "
            f"{weight:.3g} N. If it is picked up or let go there, cut the log with --start or "
            "--end. If not, check its mass, the gripper's and the sensor's frame.",
            ErrorCode.INVALID_OPTION,
            float(time),
        )
