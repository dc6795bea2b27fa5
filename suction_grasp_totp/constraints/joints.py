"""The joints' limits on position, velocity, acceleration and jerk."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..model.robot.group import CHECKED_POSITION_SLACK, JointGroup
from ..path.sections import Section
from ..solvers.path_optimization.problem import ShapingProblem
from ..solvers.time_scaling.problem import Cause, TimeScalingProblem
from ..trajectory.playback import Playback, Samples
from ..validation import Array
from .constraint import Constraint
from .limit import Limit, worst_segment
from .verdict import Verdict


class PositionLimit(Constraint):
    """Keeps every moving joint within its range."""

    kind, has_memory, is_in_peak_usage = "position", False, False

    def __init__(self, joints: JointGroup) -> None:
        self._joints = joints

    def verify(self, playback: Playback) -> Verdict:
        curve, lower, upper = playback.curve, self._joints.lower, self._joints.upper
        starts, reach = curve.coefficients[0], playback.peak_speeds * curve.steps[:, None]
        if ((starts - reach >= lower) & (starts + reach <= upper)).all():
            return Verdict(0.0)
        low, high = curve.extremes(0)
        excess = np.maximum(np.maximum(lower - low, high - upper), 0)
        return _PositionVerdict(self._joints.names, excess, curve.breaks)

    def constrain_path(self, problem: ShapingProblem, verdict: Verdict | None) -> None:
        problem.limit_positions(np.array([self._joints.lower, self._joints.upper]))


class _PositionVerdict(Verdict):
    """Holds the `excess` (segments, d) by which each joint passes its range [rad or m]."""

    def __init__(self, names: tuple[str, ...], excess: Array, times: Array) -> None:
        super().__init__(excess.max(initial=0.0) / CHECKED_POSITION_SLACK)
        self._names, self._excess, self._times = names, excess, times
        self.misplaced = ~(excess.max(axis=1, initial=0.0) <= CHECKED_POSITION_SLACK)

    def violations(self) -> Iterator[str]:
        for name, column in zip(self._names, self._excess.T, strict=True):
            if not column.max() <= CHECKED_POSITION_SLACK:
                when = worst_segment(self._times, column)
                yield f"{name} passes its position limit by {column.max():.3g} {when}."


class _DerivativeLimit(Limit):
    """A limit on a time derivative of the joints' positions, whose peaks are known exactly.

    The solvers keep the bounds `planned` (d,), which may be tighter than those that are verified.
    """

    is_per_joint = True

    def __init__(self, joints: JointGroup, planned: Array | None = None) -> None:
        self.names, self._bounds = joints.names, getattr(joints, self.kind)
        self._planned = self._bounds if planned is None else planned

    def utilization(self, samples: Samples) -> Array:
        states = samples.playback.curve.states(samples.segments, samples.fractions, self.order + 1)
        return np.asarray(np.abs(states[-1]) / self._bounds)

    def exact_peaks(self, playback: Playback) -> Array:
        return np.asarray(playback.curve.peaks(self.order) / self._bounds)

    def constrain_path(self, problem: ShapingProblem, verdict: Verdict | None) -> None:
        problem.limit_derivative(self.order, self._planned)


class VelocityLimit(_DerivativeLimit):
    """Bounds each joint's velocity, which is q′ σ̇ along a path."""

    kind, order = "velocity", 1

    def exact_peaks(self, playback: Playback) -> Array:
        return np.asarray(playback.peak_speeds / self._bounds)

    def constrain_timing(self, problem: TimeScalingProblem, section: Section) -> None:
        rates = problem.derivatives[1] / self._planned
        problem.limit_speeds(rates[problem.grid.point_of], self.causes)


class AccelerationLimit(_DerivativeLimit):
    """Bounds each joint's acceleration, which is q′ σ̈ + q″ σ̇² along a path."""

    kind, order = "acceleration", 2

    def constrain_timing(self, problem: TimeScalingProblem, section: Section) -> None:
        problem.limit_efforts(problem.derivatives[1:3] / self._planned, 0.0, self.causes)


class JerkLimit(_DerivativeLimit):
    """Bounds each joint's jerk: its peak, or its mean over each period of a servo."""

    kind, order = "jerk", 3

    def constrain_timing(self, problem: TimeScalingProblem, section: Section) -> None:
        # A joint with no jerk limit may still have to ramp up its acceleration.
        kinds = np.where(np.isinf(self._bounds), AccelerationLimit.kind, self.kind).tolist()
        problem.limit_jerks(self._planned, list(map(Cause, kinds, self.names)))

    def utilization(self, samples: Samples) -> Array:
        if samples.playback.mean_jerk:
            return self.exact_peaks(samples.playback)[samples.segments]
        return super().utilization(samples)

    def exact_peaks(self, playback: Playback) -> Array:
        if np.isinf(self._bounds).all():
            return np.zeros((len(playback.curve.steps), len(self.names)))
        if playback.mean_jerk:
            return np.asarray(playback.curve.mean_jerks() / self._bounds)
        return super().exact_peaks(playback)
