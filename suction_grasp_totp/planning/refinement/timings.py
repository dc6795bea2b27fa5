"""Other timings of a whole trajectory along the same curves, and their verification."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...constraints.constraint import Constraint
from ...constraints.verdict import Verdict
from ...errors import ErrorCode, InfeasibleError, InvalidInputError
from ...solvers.time_scaling.grid import coefficient_starts
from ...solvers.time_scaling.lengthening import slowed
from ...solvers.time_scaling.linear_constraints import LinearConstraints
from ...solvers.time_scaling.problem import STEP_LABEL, Cause
from ...trajectory.motion import Motion
from ...trajectory.playback import Playback
from ...validation import Array
from ..plan import Plan, verify_and_join
from ..problem import Problem
from ..section.discretization import discretize
from ..section.problem import TimedSection
from ..section.sequence import lengthened, require_valid
from ..verification import verify

# A slowdown goes in steps of at most the first factor, since its estimate is rough. If any valid
# timing will do, or if the last step changed nothing, they are up to the second.
_MAX_STEP, _HASTY_STEP = 1.15, 2.0
# A step adds at least the first fraction. For final points it starts at the second and doubles.
_GROWTH, _FIRST_GROWTH = 0.02, 2e-3
# A timing is never slowed to more than this many times its first duration.
_MAX_STRETCH = 100.0
# This many steps in a row end it if they gain nothing, or with a moving end if they gain under this
# fraction of the excess.
_STALLS, _LEAST_GAIN = 3, 0.1
# Where σ̇² has fallen below this fraction, a constraint with memory is what limits it.
_SLOWED = 0.98


@dataclass(frozen=True, eq=False)
class Trial:
    """A timing of the whole trajectory, with the verdicts of some constraints that have memory.

    Attributes:
        x: The coefficients of σ̇², one section's after another's.
        spans: When each interval starts and ends [s], shape (2, intervals), if points are at knots.
        plan: The plan, if the points are the final ones.
    """

    x: Array
    motion: Motion
    playback: Playback | None
    verdicts: Sequence[tuple[Constraint, Verdict]]
    spans: Array
    plan: Plan | None = None

    @classmethod
    def of(cls, x: Array, plan: Plan) -> Trial:
        """Return the trial that a plan stands for."""
        verdicts = [pair for pair in plan.verification.verdicts if pair[0].has_memory]
        return cls(x, plan.motion, plan.playback, verdicts, np.empty((2, 0)), plan)

    @property
    def duration(self) -> float:
        """The time that the whole trajectory takes [s]."""
        return self.motion.duration

    @property
    def is_accepted(self) -> bool:
        """Whether every verdict passes, with the planner's reserve."""
        return all(verdict.is_accepted for _, verdict in self.verdicts)

    @cached_property
    def worst(self) -> tuple[Constraint, Verdict]:
        """The constraint that fails or else is closest to its limit, and its verdict."""
        return max(self.verdicts, key=lambda pair: (not pair[1].is_accepted, pair[1].utilization))

    @property
    def known(self) -> tuple[Motion, Playback] | None:
        """The points and their playback, whose verdicts another trial may reuse."""
        return (self.motion, self.playback) if self.playback else None


class Timings:
    """Tries other timings of some sections, each of which keeps the constraints without memory.

    Attributes:
        initial: The coefficients of the sections as they were given.
        pinned: Whether a moving end fixes each coefficient.
    """

    def __init__(self, problem: Problem, sections: Sequence[TimedSection]) -> None:
        self.problem, self._sections = problem, sections
        self.scalings = [timed.solver.problem for timed in sections]
        self.grids = [scaling.grid for scaling in self.scalings]
        self.initial = np.concatenate([timed.solver.x for timed in sections])
        self.pinned = np.concatenate([timed.solver.pinned for timed in sections])
        self._starts = coefficient_starts(self.grids)
        self._longest = _MAX_STRETCH * max(
            problem.join([x.section for x in sections], [x.motion for x in sections])[0].duration,
            problem.min_duration,
        )

    def copy(self) -> Timings:
        """Return timings in the same state, whose further work leaves these as they are."""
        sections = [timed._replace(kept_solver=timed.solver.copy()) for timed in self._sections]
        other = Timings(self.problem, sections)
        other.initial = self.initial
        return other

    def evaluate(
        self, constraints: Sequence[Constraint], x: Array, like: Trial | None = None
    ) -> Trial:
        """Verify some constraints on coefficients, with a point at each knot."""
        parts = zip(self._sections, self.scalings, self._split(x), strict=True)
        motions = [timed.task.motion(scaling, part) for timed, scaling, part in parts]
        motion, starts = self.problem.join([timed.section for timed in self._sections], motions)
        times = [start + own.times for start, own in zip(starts, motions, strict=True)]
        spans = np.concatenate([[own[:-1], own[1:]] for own in times], axis=1)
        playback = like.playback if like and like.motion.has_same_points(motion) else None
        playback = playback or self.problem.play(motion, since=self.problem.since)
        return Trial(x, motion, playback, verify(constraints, playback).verdicts, spans)

    def deliver(self, trial: Trial) -> Plan:
        """Give a timing its final points, and slow it until they pass."""
        final = self._finalized(trial.x, self.problem.min_duration, trial)

        def slower(before: Trial, stretch: float) -> Trial:
            if before.plan and before.plan.is_held_back:  # so slowing `x` would change nothing
                return self._finalized(before.x, stretch * before.duration)
            return self._finalized(self._slowed(before.x, stretch), self.problem.min_duration)

        final = self._slow(final, slower, _FIRST_GROWTH, _MAX_STEP)
        assert final.plan
        return final.plan if final.plan.is_held_back else self._labeled(final.plan, *final.worst)

    def slow_until_accepted(self, trial: Trial, is_hasty: bool = False) -> Trial:
        """Slow a timing evenly until its constraints accept it, in few steps if `is_hasty`."""
        constraints = [constraint for constraint, _ in trial.verdicts]

        def slower(before: Trial, stretch: float) -> Trial:
            return self.evaluate(constraints, self._slowed(before.x, stretch))

        return self._slow(trial, slower, _GROWTH, _HASTY_STEP if is_hasty else _MAX_STEP)

    def move_to(self, x: Array) -> float:
        """Make `linear_constraints` those around `x`, and return their greatest utilization."""
        parts = zip(self._sections, self._split(x), strict=True)
        return max(timed.solver.move_to(part) for timed, part in parts)

    def linear_constraints(self) -> LinearConstraints:
        """Return the sections' own constraints that a step is likely to meet."""
        parts = [timed.solver.chosen_rows() for timed in self._sections]
        shifted = zip(parts, self._starts, strict=False)
        return LinearConstraints.join([x._replace(intervals=x.intervals + at) for x, at in shifted])

    def _slow(
        self, trial: Trial, slower: Callable[[Trial, float], Trial], growth: float, max_step: float
    ) -> Trial:
        """Slow a trial until it is accepted, or raise InfeasibleError if that does not help."""
        stalls, changed_nothing = 0, False
        while not trial.is_accepted:
            before = trial.worst[1]
            if (
                stalls >= _STALLS
                or trial.duration > self._longest
                or not before.slowdown < math.inf
            ):
                raise self._refusal(*trial.worst)
            stretch = min(max(before.slowdown, 1 + growth), max_step)
            try:
                trial = slower(trial, _HASTY_STEP if changed_nothing else stretch)
            except InvalidInputError as error:
                if error.code != ErrorCode.INVALID_PATH:
                    raise
                # A joint's limit ends the braking from a moving end, but it is not the cause.
                raise self._refusal(*trial.worst) from error
            after = trial.worst[1]
            changed_nothing = abs(after.utilization - before.utilization) < 1e-4 * (stretch - 1)
            if self.pinned.any() and growth >= _GROWTH:
                has_gained = after.slowdown**2 - 1 < (1 - _LEAST_GAIN) * (before.slowdown**2 - 1)
                stalls = 0 if has_gained else stalls + 1
            elif not self.pinned.any():  # a constraint on places, such as an obstacle, never gains
                stalls = stalls + 1 if changed_nothing else 0
            growth = min(2 * growth, _GROWTH)
        return trial

    def _slowed(self, x: Array, stretch: float) -> Array:
        parts = zip(self._sections, self._split(x), strict=True)
        return np.concatenate([slowed(timed.solver, part, stretch) for timed, part in parts])

    def _finalized(self, x: Array, least: float, like: Trial | None = None) -> Trial:
        self.move_to(x)
        quickest = [require_valid(discretize(timed.task, timed.solver)) for timed in self._sections]
        sections = lengthened(self.problem, quickest, least)
        return Trial.of(
            x, verify_and_join(self.problem, sections, known=like.known if like else None)
        )

    def _refusal(self, constraint: Constraint, verdict: Verdict) -> InfeasibleError:
        reason = (
            "Slowing down does not help. Relax that constraint, or change the path or the load."
        )
        if self.pinned.any():
            reason = (
                f"It is at {verdict.utilization:.1%} of its limit, and the motion that is already "
                "under way, or wanted at the end, leaves no room to slow down."
            )
        said = [
            f"No timing was found that keeps the {constraint.kind}.",
            *verdict.violations(),
            reason,
        ]
        return InfeasibleError(
            " ".join(said), constraint.error_code, verdict.utilization, cause=constraint.kind
        )

    def _labeled(self, plan: Plan, constraint: Constraint, verdict: Verdict) -> Plan:
        """Name what limits the speed. Where a constraint slowed it, that is its nearest peak."""
        times, causes = np.zeros(1), [Cause(constraint.kind, "")]
        if linearizer := constraint.linearizer(self.scalings, verdict):
            times, causes = linearizer.active_causes(verdict)
        borders, sections = (times[:-1] + times[1:]) / 2, []
        for timed, start, x in zip(
            plan.sections, plan.starts, self._split(self.initial), strict=True
        ):
            solver = timed.solver
            nearest = solver.problem.new_labels(causes)[
                np.searchsorted(borders, start + timed.knots[:-1])
            ]
            labels = solver.tightest(np.where((solver.x < _SLOWED * x)[1:-1], nearest, STEP_LABEL))
            sections.append(timed._replace(causes=solver.problem.causes(labels)))
        return replace(plan, sections=sections)

    def _split(self, x: Array) -> list[Array]:
        return np.split(x, self._starts[1:-1])
