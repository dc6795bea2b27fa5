"""One section to be timed, and the final check of a motion along it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...constraints.blocks import Played
from ...constraints.inspection import LIMIT_TOLERANCE, Inspection, inspect
from ...constraints.limits.joints import joint_limits
from ...constraints.limits.limit import Limit
from ...constraints.limits.tool_speed import ToolSpeed
from ...model.robot.group import CHECKED_POSITION_SLACK
from ...path.corridor import corridor_utilization
from ...path.knots import MIN_STEP
from ...path.quintics import PiecewiseQuintic
from ...path.sections import Section
from ...solvers.time_scaling.problem import Cause, TimeScalingProblem
from ...solvers.time_scaling.reparameterized_path import ReparameterizedPath
from ...solvers.time_scaling.solver import TimeScalingSolver
from ...validation import Array, Indices, Mask
from ..job import Job
from ..motion import Motion

#: The final check asks the grasp to hold with this much more of what the motion adds.
CHECK_RESERVE = 1e-3


class Verdict(NamedTuple):
    """What the final check found, for each segment of a motion.

    Attributes:
        stretches: The slow-down that would about bring the segment within its limits.
        astray: Whether it leaves the path tolerance or the position limits.
    """

    found: Inspection
    stretches: Array
    astray: Mask

    @property
    def ok(self) -> bool:
        """Whether every guarantee holds."""
        return not (
            self.astray.any() or len(self.found.cuts.samples) or (self.stretches != 1).any()
        )


@dataclass(frozen=True, eq=False)
class Task:
    """A section of a job, whose motion may have `most_points` and may be `blended` off it."""

    section: Section
    job: Job
    most_points: int
    blended: ReparameterizedPath | None = None

    @cached_property
    def tool_limits(self) -> Sequence[ToolSpeed]:
        """By the section's parameter."""
        return self.job.tool_limits(self.section, self.blended)

    @cached_property
    def limits(self) -> list[Limit]:
        """All but the grasp."""
        return [*joint_limits(self.job.load, self.job.rates.jerk), *self.tool_limits]

    def motion(self, problem: TimeScalingProblem, x: Array, stretch: float = 1.0) -> Motion:
        """Return the unchecked motion of coefficients `x`, with a point at each knot."""
        # Every other point of the grid is a knot. q̇ = q′ σ̇ and q̈ = q″ σ̇² + q′ σ̈.
        parameter, leg = problem.parameter[:3, ::2, None], self.section.leg
        q, first, second = np.concatenate([problem.derivatives[:3, ::2], parameter], axis=2)
        squared, acceleration = (values[::2, None] for values in problem.motion(x))
        states = np.array([q, first * np.sqrt(squared), second * squared + first * acceleration])
        for index, end in ((0, leg.start), (-1, leg.end)):
            states[0, index, :-1] = leg.waypoints[index]
            states[1:, index, :-1] = end or 0.0
        steps = problem.grid.durations(x)
        if not leg.has_moving_end:
            stretch = max(stretch, (MIN_STEP + 2e-9) / steps.min())  # rounding takes up to 1 ns
        return Motion.rounded(steps, states, stretch)

    def judge(self, motion: Motion, is_final: bool = True) -> Verdict:
        """Check points as the controller plays them or, if they are not final, as quintics."""
        spacing = self.job.spacing
        both = PiecewiseQuintic(motion.times, *motion.states)
        if is_final and spacing.controller.interpolation != "quintic":
            both = spacing.playback(motion, slice(None))
        joints, parameter = both.columns(slice(-1)), both.columns(slice(-1, None))
        played = Played(joints, self.job.load, is_final and bool(spacing.period), parameter)
        found = inspect(played, self.limits, CHECK_RESERVE)
        stretches = np.ones(len(both.steps))
        for limit, usage in found.usage.items():
            # Written so that NaN fails.
            if not (usage <= 1 + LIMIT_TOLERANCE).all():
                worst = usage.max(axis=1)
                needed = np.where(worst <= 1 + LIMIT_TOLERANCE, 1.0, worst ** (1 / limit.order))
                stretches = np.maximum(stretches, needed)
        inside = (
            corridor_utilization(self.section, both, (blocks.fine() for blocks in found.blocks))
            <= 1
        )
        inside &= found.overreach.max(axis=1, initial=0.0) <= CHECKED_POSITION_SLACK
        return Verdict(found, stretches, ~inside)

    def causes(self, problem: TimeScalingProblem, labels: Indices) -> list[Cause]:
        """Return what the labels of some rows stand for."""
        known = {
            label: problem.causes.get(label) or self.job.load.describe(label)
            for label in set(labels.tolist())
        }
        return [known[label] for label in labels.tolist()]


class TimedSection(NamedTuple):
    """A motion that has passed the final check.

    Attributes:
        knots: (n + 1,) the times of the solver's knots [s], and `causes` (n,) what limits each.
        scaling: The solver's state. That is large, so it is kept only if it may be needed again.
    """

    task: Task
    motion: Motion
    found: Inspection
    knots: Array
    causes: Sequence[Cause]
    scaling: TimeScalingSolver | None

    @property
    def section(self) -> Section:
        """Its curve."""
        return self.task.section

    @property
    def solver(self) -> TimeScalingSolver:
        """The `scaling` of a section that has kept it."""
        assert self.scaling
        return self.scaling


def duration_of(sections: Sequence[TimedSection]) -> float:
    """Return the time that some sections take, one after another and without pauses [s]."""
    return sum(section.motion.duration for section in sections)


def laid_out(job: Job, sections: Sequence[TimedSection]) -> tuple[Motion, Array]:
    """As `Job.laid_out`."""
    return job.laid_out([x.section for x in sections], [x.motion for x in sections])
