"""From recorded joint positions to a trajectory whose accelerations are not mostly noise."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.linalg import solveh_banded
from scipy.signal import savgol_filter

from ...budget import MAX_POINTS
from ...errors import ErrorCode, InvalidInputError
from ...io.motion import JointPoints
from ...model.robot.robot import Robot
from ...trajectory.trajectory import Trajectory
from ...validation import Array

_CUTOFFS = (60.0, 42.0, 30.0, 21.0, 15.0, 10.0, 7.0)  # Hz
_KNOTS_PER_PERIOD = 3
_NOISE = 0.1  # rad/s² or m/s², the standard deviation that a cutoff may let through
_DEGREE, _PENALTY_ORDER = 5, 4
_LEAST_SAMPLES = 12
_CLOCK_WINDOW = 201  # samples over which a controller's clock is taken to tick evenly
_LONGEST_GAP = 0.1  # s
_STILL, _REST_SPEED = 1e-3, 0.02  # rad or m, and that per second


class Smoothed(NamedTuple):
    """A trajectory without what the recording has above `cutoff` [Hz]."""

    trajectory: Trajectory
    cutoff: float


def smoothed(robot: Robot, recorded: JointPoints, fixed_positions: Mapping[str, float]) -> Smoothed:
    """Fit a quintic spline to recorded positions, whose times rise.

    It keeps the highest frequencies that the recording's own noise allows, and delays nothing.
    """
    joint_names, times, positions = recorded.joint_names, recorded.times, recorded.positions
    assert times is not None
    if len(times) < _LEAST_SAMPLES:
        message = f"A recording needs at least {_LEAST_SAMPLES} joint states, not {len(times)}."
        raise InvalidInputError(message, ErrorCode.INVALID_PATH, len(times))
    # A mimic joint's own noise would contradict its leader.
    kept = [robot.joints[name].leader not in joint_names for name in joint_names]
    names, positions = tuple(np.compress(kept, joint_names).tolist()), positions[:, kept]
    rate = 1 / float(np.median(np.diff(times)))
    if rate < 1 or (times[-1] - times[0]) * _KNOTS_PER_PERIOD * _CUTOFFS[0] > MAX_POINTS:
        raise InvalidInputError(
            f"The recording has {rate:.3g} joint states a second for {times[-1] - times[0]:.6g} s. "
            "Give its times in seconds, and take no more than an hour.",
            ErrorCode.TOO_LARGE,
        )
    spline, cutoff = _sharpest_quiet_fit(times, positions - positions[0], rate)
    knots = spline.t[_DEGREE:-_DEGREE]
    at, speeds, accelerations = (spline(knots, order) for order in range(3))
    for end in (0, -1):  # noise must not pass for an arm that has not stopped
        if np.abs(speeds[end]).max() < _REST_SPEED:
            speeds[end] = 0
    warnings = _gap_warnings(times, positions, rate)
    trajectory = Trajectory(
        names, knots, at + positions[0], speeds, accelerations, fixed_positions, warnings=warnings
    )
    return Smoothed(trajectory, cutoff)


def _sharpest_quiet_fit(times: Array, values: Array, rate: float) -> tuple[BSpline, float]:
    """Return the spline with the highest cutoff whose accelerations are quiet, and that [Hz]."""
    cutoffs = sorted({min(cutoff, rate / 4) for cutoff in _CUTOFFS}, reverse=True)
    # The true clock is the one that leaves the least scatter.
    clock = min(_clocks(times), key=lambda at: _fit(at, values, cutoffs[0], rate)[1])
    for cutoff in cutoffs:
        spline, scatter = _fit(clock, values, cutoff, rate)
        # White noise of this scatter, cut off there and differentiated twice.
        if scatter * (2 * math.pi * cutoff) ** 2 * math.sqrt(2 * cutoff / rate / 5) < _NOISE:
            break
    return spline, cutoff


def _clocks(times: Array) -> list[Array]:
    """Return when the samples may have been taken: as stamped, or evenly but stamped late."""
    window = min(_CLOCK_WINDOW, len(times) if len(times) % 2 else len(times) - 1)  # must be odd
    steps = np.diff(times)
    period = np.median(steps)
    none_lost, some_lost = np.ones_like(steps), np.maximum(np.rint(steps / period), 1)
    clocks = [times]
    for ticks in (none_lost, some_lost):
        even = period * np.append(0, np.cumsum(ticks))
        clocks.append(even + savgol_filter(times - even, window, 1))  # follows a slow drift
    return [clock for clock in clocks if (np.diff(clock) > 0).all()]


def _fit(times: Array, values: Array, cutoff: float, rate: float) -> tuple[BSpline, float]:
    """Return a penalised spline of gain 1 / (1 + (f / cutoff)⁸), and the worst joint's scatter."""
    spans = max(2, math.ceil((times[-1] - times[0]) * cutoff * _KNOTS_PER_PERIOD))
    step, count = (times[-1] - times[0]) / spans, spans + _DEGREE
    knots = times[0] + step * np.arange(-_DEGREE, count + 1)
    basis = BSpline.design_matrix(np.minimum(times, knots[count]), knots, _DEGREE)
    # The penalty is on the coefficients' fourth differences (a P-spline).
    stencil = np.diff(np.eye(_PENALTY_ORDER + 1), _PENALTY_ORDER, axis=0)[0]
    rough = sparse.diags(stencil, range(len(stencil)), (count - _PENALTY_ORDER, count))
    weight = rate * step / (2 * math.pi * cutoff * step) ** (2 * _PENALTY_ORDER)
    normal = basis.T @ basis + weight * (rough.T @ rough)
    bands = np.array([np.pad(normal.diagonal(k), (0, k)) for k in range(_DEGREE + 1)])
    coefficients = solveh_banded(bands, basis.T @ values, lower=True)
    # Noise grows with speed where the stamps jitter, so a long rest must not hide it.
    travel = np.abs(np.gradient(basis @ coefficients, axis=0)).max(axis=1)
    busy = travel >= 0.1 * travel.max()
    scatter = np.sqrt(((basis @ coefficients - values)[busy] ** 2).mean(axis=0)).max()
    return BSpline(knots, coefficients, _DEGREE), float(scatter)


def _gap_warnings(times: Array, positions: Array, rate: float) -> tuple[str, ...]:
    gaps = np.diff(times) * (np.abs(np.diff(positions, axis=0)).max(axis=1) > _STILL)
    if gaps.max() < max(_LONGEST_GAP, 3 / rate):
        return ()
    return (
        f"There are no joint states for {gaps.max():.2g} s from {times[gaps.argmax()]:.2f} s, "
        "while the arm moves. Its motion there is a guess.",
    )
