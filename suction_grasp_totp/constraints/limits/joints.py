"""The joints' limits on velocity, acceleration, jerk and torque."""

from __future__ import annotations

import numpy as np

from ...model.robot.group import JointGroup
from ...solvers.time_scaling.problem import Cause, TimeScalingProblem
from ...validation import Array
from ..blocks import Played, Samples
from ..load import Load
from .limit import Limit


class _Rate(Limit):
    """A derivative of the joints' positions, whose peaks are known exactly."""

    def __init__(self, group: JointGroup) -> None:
        self.names, self.bounds = group.names, getattr(group, self.kind)

    def shares(self, samples: Samples) -> Array:
        states = samples.played.playback.states(samples.segments, samples.fractions, self.order + 1)
        return np.asarray(np.abs(states[-1]) / self.bounds)

    def peaks(self, played: Played) -> Array:
        return np.asarray(played.playback.peaks(self.order) / self.bounds)


class Velocity(_Rate):
    """q̇ = q′ σ̇."""

    kind, order = "velocity", 1

    def peaks(self, played: Played) -> Array:
        return np.asarray(played.peak_speeds / self.bounds)

    def constrain(self, problem: TimeScalingProblem) -> None:
        rates = problem.derivatives[1] / self.bounds
        problem.limit_speeds(rates[problem.grid.point_of], self.causes)


class Acceleration(_Rate):
    """q̈ = q′ σ̈ + q″ σ̇²."""

    kind, order = "acceleration", 2

    def constrain(self, problem: TimeScalingProblem) -> None:
        problem.limit_efforts(problem.derivatives[1:3] / self.bounds, 0.0, self.causes)


class Jerk(_Rate):
    """The solver keeps `planned` (d,), which may be less than the check asks for."""

    kind, order = "jerk", 3

    def __init__(self, group: JointGroup, planned: Array | None = None) -> None:
        super().__init__(group)
        self._planned = self.bounds if planned is None else planned

    def constrain(self, problem: TimeScalingProblem) -> None:
        # A joint with no jerk limit may still have to ramp up its acceleration.
        kinds = np.where(np.isinf(self.bounds), Acceleration.kind, self.kind).tolist()
        problem.limit_jerks(self._planned, list(map(Cause, kinds, self.names)))

    def shares(self, samples: Samples) -> Array:
        if samples.played.mean_jerk:
            return self.peaks(samples.played)[samples.segments]
        return super().shares(samples)

    def peaks(self, played: Played) -> Array:
        if np.isinf(self.bounds).all():
            return np.zeros((len(played.playback.steps), len(self.names)))
        if played.mean_jerk:
            return np.asarray(played.playback.mean_jerks() / self.bounds)
        return super().peaks(played)


class Torque(Limit):
    """Of the joints that bear a load, moving or not. The solver's rows are for the nominal box."""

    kind, order = "torque", 2

    def __init__(self, load: Load) -> None:
        self.names, self._load = load.group.loaded, load

    def constrain(self, problem: TimeScalingProblem) -> None:
        own, bounds = slice(len(self.names)), self._load.group.torque
        factors, rest = problem.factors[..., own], problem.rest[:, own]
        problem.limit_efforts(factors / bounds, rest / bounds, self.causes)

    def shares(self, samples: Samples) -> Array:
        if not self.names:
            return np.zeros((len(samples.segments), 0))
        return self._load.torque_usage(samples.efforts)

    def title(self, name: str) -> str:
        return f"{self._load.group.robot.joints[name].effort_name} limit"


def joint_limits(load: Load, planned_jerk: Array | None = None) -> list[Limit]:
    """Return the limits of a load's joints."""
    group = load.group
    return [Velocity(group), Acceleration(group), Jerk(group, planned_jerk), Torque(load)]
