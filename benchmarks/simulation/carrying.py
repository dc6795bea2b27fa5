"""Put a box through one motion on a fresh rig, and say what became of it."""

from itertools import islice
from typing import NamedTuple

import numpy as np

from suction_grasp_totp import Box, Gripper

from .arm import Motion, rotations, then_standing
from .layouts import with_suction
from .mounts import Mount
from .rig import Rig
from .scene import STANDARD, Resolution

# The standstill is watched in windows, each about as long as the slowest swing on soft cups.
_WINDOW = 0.4  # s
_SAMPLES_PER_WINDOW = 100
# Two modes that beat can swing wider in the next window than in this one.
_BEATING = 1.5
_DIED_DOWN = 0.01  # of a cup's suction
_RESTING_POSES = 12
_UNBREAKABLE = 5.0  # times the suction


class Outcome(NamedTuple):
    """Whether the box was lost, and whether any seal opened."""

    dropped: bool
    leaked: bool


def carry(
    gripper: Gripper,
    box: Box,
    mount: Mount,
    motion: Motion,
    resolution: Resolution = STANDARD,
    start: str = "hanging",
) -> Outcome:
    """Return what becomes of a box along a motion, and while it swings after it."""
    rig = Rig(gripper, box, mount, resolution=resolution, start=start)
    may_end = resolution.ends_early and motion.arrival is not None
    stride = round(_WINDOW / _SAMPLES_PER_WINDOW / motion.time_step)
    window = []
    for step in rig.play(motion):
        if rig.dropped:
            break
        if may_end and step >= motion.arrival and step % stride == 0:
            window.append(rig.spring_loads())
            if len(window) == _SAMPLES_PER_WINDOW:
                if _is_harmless(np.array(window), rig.data.ctrl):
                    break
                window.clear()
    return Outcome(rig.dropped, rig.leaked)


def holds_at_rest(gripper: Gripper, box: Box, mount: Mount, motion: Motion) -> bool:
    """Return whether a box stays on while the gripper stands at poses along a motion.

    At rest only the direction of gravity matters, so the poses are evenly spaced in that.
    """
    upward = rotations(motion.poses).as_matrix()[:, 2]
    turned = np.cumsum(np.linalg.norm(np.diff(upward, axis=0, prepend=upward[:1]), axis=1))
    steps = np.unique(np.searchsorted(turned, np.linspace(0, turned[-1], _RESTING_POSES)))
    return not any(
        carry(gripper, box, mount, then_standing(motion.poses[[step]])).dropped for step in steps
    )


def peak_seal_load(
    gripper: Gripper,
    box: Box,
    mount: Mount,
    motion: Motion,
    until: float,
    resolution: Resolution = STANDARD,
    start: str = "hanging",
) -> float:
    """Return the most that any seal is loaded up to the time `until` [s], over its suction.

    The cups are made too strong to let go, so the answer can be over 1.
    """
    suction = np.array([cup.suction_force for cup in gripper.cups])
    rig = Rig(with_suction(gripper, _UNBREAKABLE), box, mount, resolution=resolution, start=start)
    steps = islice(rig.play(motion), round(until / motion.time_step))
    return float((np.array([rig.seal_loads() for _ in steps]) / suction).max())


def _is_harmless(loads: np.ndarray, suction: np.ndarray) -> bool:
    """Return whether a swing (samples, cups) [N] is too small to move any sealed cup."""
    middle, amplitude = (loads.max(axis=0) + loads.min(axis=0)) / 2, np.ptp(loads, axis=0) / 2
    harmless = (middle + _BEATING * amplitude < suction) | (amplitude < _DIED_DOWN * suction)
    return bool(harmless[suction > 0].all())
