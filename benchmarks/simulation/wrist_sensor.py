"""What a wrist sensor would log on the rig, with the tool already subtracted."""

from itertools import islice
from typing import NamedTuple

import numpy as np

from .arm import Motion, rotations
from .rig import Rig
from .scene import BOX_DOFS, BOX_POSE, CARRIER_POSE

RATE = 500.0  # Hz
NOISE = np.repeat([1.0, 0.05], 3)  # N and N m, one standard deviation
BIAS = np.repeat([10.0, 0.5], 3)  # at most
DELAY = 0.03  # s, at most
_BEFORE, _AFTER = 0.3, 1.5  # s logged around the move


class Log(NamedTuple):
    """`wrenches` (n, 6) on the box in the gripper frame, at `times` (n,) [s] of the move."""

    times: np.ndarray
    wrenches: np.ndarray


def felt_wrenches(rig: Rig, motion: Motion, until: float | None = None) -> Log:
    """Play a motion, and return what the cups' contacts and suction apply to the box.

    Args:
        until: When to end [s]. Default: once the box has swung for a while after the move.
    """
    data, rows = rig.data, []
    steps = motion.arrival + round(_AFTER / motion.time_step)
    for step in islice(rig.play(motion), round(until / motion.time_step) if until else steps):
        if step:  # the forces are those of the step before
            force = data.qfrc_constraint[BOX_DOFS] + data.qfrc_actuator[BOX_DOFS]
            rows.append([*force, *data.qpos[BOX_POSE], *data.qpos[CARRIER_POSE]])
    force, moment, box, carrier = np.split(np.array(rows), [3, 6, 13], axis=1)
    # A free joint's force is on the world's axes, and its moment on the body's.
    moment = rotations(box).apply(moment) + np.cross(box[:, :3] - carrier[:, :3], force)
    to_gripper = rotations(carrier).inv()
    wrenches = np.hstack([to_gripper.apply(force), to_gripper.apply(moment)])
    return Log(motion.time_step * np.arange(len(rows)), wrenches)


def as_logged(felt: Log, rng: np.random.Generator) -> Log:
    """Return the readings of a sensor with noise, a bias and a delay."""
    times = np.arange(-_BEFORE, felt.times[-1], 1 / RATE)
    sensed = times - rng.uniform(0, DELAY)
    readings = np.column_stack([np.interp(sensed, felt.times, axis) for axis in felt.wrenches.T])
    return Log(times, readings + rng.uniform(-BIAS, BIAS) + rng.normal(0, NOISE, readings.shape))
