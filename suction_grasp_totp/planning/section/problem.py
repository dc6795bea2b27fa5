"""One section of a problem, and a timing of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...constraints.constraint import Constraint
from ...path.knots import MIN_STEP
from ...path.quintics import PiecewiseQuintic
from ...path.sections import Section
from ...solvers.time_scaling.problem import Cause, TimeScalingProblem
from ...solvers.time_scaling.reparameterized_path import ReparameterizedPath
from ...solvers.time_scaling.solver import TimeScalingSolver
from ...trajectory.motion import Motion
from ...trajectory.playback import Playback
from ...validation import Array
from ..problem import Problem
from ..verification import Verification, verify


@dataclass(frozen=True, eq=False)
class SectionProblem:
    """A curve of a `problem` that is to be timed with at most `max_points` points.

    Attributes:
        blended: The path that is really followed, if a moving end takes it off the curve.
    """

    section: Section
    problem: Problem
    max_points: int
    blended: ReparameterizedPath | None = None

    @cached_property
    def constraints(self) -> list[Constraint]:
        """The problem's constraints as they apply along this section."""
        along = (x.along(self.section, self.blended) for x in self.problem.constraints)
        return [constraint for constraint in along if constraint is not None]

    def motion(self, scaling: TimeScalingProblem, x: Array, stretch: float = 1.0) -> Motion:
        """Return the unverified motion of the coefficients `x`, with a point at each knot."""
        # Every other point of the grid is a knot. q̇ = q′ σ̇ and q̈ = q″ σ̇² + q′ σ̈.
        parameter, leg = scaling.parameter[:3, ::2, None], self.section.leg
        q, first, second = np.concatenate([scaling.derivatives[:3, ::2], parameter], axis=2)
        squared, acceleration = (values[::2, None] for values in scaling.motion(x))
        table = np.array([q, first * np.sqrt(squared), second * squared + first * acceleration])
        for index, end in ((0, leg.start), (-1, leg.end)):
            table[0, index, :-1] = leg.waypoints[index]
            table[1:, index, :-1] = end or 0.0
        steps = scaling.grid.durations(x)
        if not leg.has_moving_end:
            stretch = max(stretch, (MIN_STEP + 2e-9) / steps.min())  # rounding takes up to 1 ns
        return Motion.rounded(steps, table, stretch)

    def verify(self, motion: Motion, is_final: bool = True) -> Verification:
        """Verify points as the controller plays them or, if they are not final, as quintics."""
        problem, spacing = self.problem, self.problem.spacing
        if is_final:
            curve = spacing.interpolate(motion.times, motion.table)
        else:
            curve = PiecewiseQuintic(motion.times, *motion.table)
        playback = Playback(
            problem.joints,
            curve,
            mean_jerk=is_final and spacing.mean_jerk,
            batch_size=problem.batch_size,
            section=self.section,
        )
        return verify(
            [x for x in self.constraints if not (x.has_memory or x.judges_curve)], playback
        )


class TimedSection(NamedTuple):
    """A motion along one section, and its verification. Only one with a moving end can have failed.

    Attributes:
        knots: The times (n + 1,) of the solver's knots [s].
        causes: What limits the speed in each of the n intervals between them.
        kept_solver: The solver's state. That is large, so it is kept only if it may be needed.
    """

    task: SectionProblem
    motion: Motion
    verification: Verification
    knots: Array
    causes: Sequence[Cause]
    kept_solver: TimeScalingSolver | None

    @classmethod
    def of(
        cls, task: SectionProblem, solver: TimeScalingSolver, motion: Motion, found: Verification
    ) -> TimedSection:
        """Label a motion with what limits the solver's timing."""
        times = np.append(0.0, np.cumsum(solver.problem.grid.durations(solver.x)))
        knots, causes = (
            times * motion.duration / times[-1],
            solver.problem.causes(solver.tightest()),
        )
        is_needed = task.problem.constraints_with_memory or task.problem.min_duration
        return cls(task, motion, found, knots, causes, solver if is_needed else None)

    @property
    def section(self) -> Section:
        """The curve that the motion follows."""
        return self.task.section

    @property
    def solver(self) -> TimeScalingSolver:
        """The solver of a section that has kept it."""
        assert self.kept_solver
        return self.kept_solver

    @property
    def excess(self) -> float:
        """The factor by which the worst segment would have to be slowed."""
        return float(np.nan_to_num(self.verification.slowdowns, nan=np.inf).max())
