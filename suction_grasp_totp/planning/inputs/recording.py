"""Warn of a trajectory whose numbers seem to be in another unit, or to have been rounded."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...constraints.limit import LIMIT_TOLERANCE
from ...model.robot.group import JointGroup
from ...model.robot.robot import Robot
from ...trajectory.trajectory import EVEN_STEPS, Trajectory
from ...validation import Array

# Read as milliseconds, such a slow move would be an ordinary move.
_SLOW_DURATION, _SLOW_SPEED = 30.0, 0.015  # s, and rad/s or m/s
_DIGITS = range(3, 11)
# Fewer values than this may be round because someone typed them.
_LEAST_VALUES, _MOST_VALUES = 10, 200
# Errors of ±1 at the ends of a quintic that lasts 1 s change its acceleration and jerk by this.
_ERROR_GAINS = {"acceleration": (12.0, 2), "jerk": (120.0, 3)}


def unit_warnings(robot: Robot, trajectory: Trajectory) -> Iterator[str]:
    """Warn of times or positions that are probably not in SI units."""
    if trajectory.duration > _SLOW_DURATION:
        steps = np.abs(np.diff(trajectory.positions, axis=0)).max(axis=1)
        speed = (steps / np.diff(trajectory.times)).max()
        if 0 < speed < _SLOW_SPEED:
            yield (
                f"The trajectory lasts {trajectory.duration:.4g} s, and no joint covers more than "
                f"{speed:.2g} rad or m a second. Are its times in milliseconds? Give seconds."
            )
    reaches = np.abs(trajectory.positions).max(axis=0)
    for name, reach in zip(trajectory.joint_names, reaches, strict=True):
        joint = robot.joints[name]
        if reach > 2 * max(abs(joint.lower), abs(joint.upper)):
            unit = "millimetres" if joint.kind == "prismatic" else "degrees"
            yield f"{name} is far outside its limits. Is the file in {unit}? Give SI units."
            return


def rounding_warnings(
    trajectory: Trajectory, group: JointGroup, peaks: dict[str, Array]
) -> Iterator[str]:
    """Say so if rounding may be all that breaks a limit. `peaks` is (segments, d) by kind."""
    steps = np.diff(trajectory.times)[:, None]
    if not len(steps):
        return
    speed, allowed = np.abs(trajectory.velocities).max(), 1 + 2 * LIMIT_TOLERANCE
    digits, quantum = _rounding(trajectory.positions)
    time_digits, time_quantum = _rounding(trajectory.times)
    if np.ptp(steps) < EVEN_STEPS:  # even times are round by design
        time_quantum = 0.0
    error = (quantum + speed * time_quantum) / 2
    for kind, (gain, power) in _ERROR_GAINS.items():
        explained = gain * error / steps**power / getattr(group, kind)
        over = peaks[kind] > allowed
        if over.any() and (peaks[kind] - explained <= allowed).all():
            yield (
                f"The numbers seem rounded to {digits or time_digits}. Between points "
                f"{1e3 * steps[over.any(axis=1)].min():.3g} ms apart, that rounding alone can "
                f"explain the excess {kind}. Save the trajectory at full precision, 17 digits."
            )
            return


def _rounding(values: Array) -> tuple[str, float]:
    """Return to what all values are rounded, in words and as a step; nothing if they are not."""
    distinct = np.unique(values)
    if len(distinct) < _LEAST_VALUES:
        return "", 0.0
    sample = distinct[:: 1 + len(distinct) // _MOST_VALUES].tolist()
    for count in _DIGITS:
        # Times of whole nanoseconds are what we write.
        if count < 9 or values.ndim > 1:
            if all(round(x, count) == x for x in sample):
                return f"{count} decimals", 10.0**-count
            if all(float(f"{x:.{count}g}") == x for x in sample):
                magnitude = np.ceil(np.log10(np.abs(distinct).max()))
                return f"{count} digits", float(10.0 ** (magnitude - count))
    if (distinct.astype(np.float32) == distinct).all():
        return "single precision", float(np.spacing(np.float32(np.abs(distinct).max())))
    return "", 0.0
