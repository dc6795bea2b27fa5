"""Timings of a whole motion, each with the simulation of the box that rocks along it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...constraints.elastic.load import ElasticLoad
from ...constraints.elastic.verdict import ElasticVerdict
from ...errors import ErrorCode, InfeasibleError, RetimingError, SolverError
from ...solvers.time_scaling.grid import coefficient_starts
from ...solvers.time_scaling.lengthening import slowed
from ...solvers.time_scaling.linear_constraints import LinearConstraints
from ...solvers.time_scaling.problem import STEP_LABEL
from ...validation import Array
from ..job import Job
from ..motion import Motion
from ..section.finishing import finished, lengthened
from ..section.task import TimedSection, laid_out

# A timing holds if it stays this far below the limit, for the cases between the sampled ones, or
# a quarter of the room that the box has at rest if that is less.
_RESERVE = 0.004
# A slow-down goes in steps of at most the first factor, since its estimate is rough.
_STRETCH_STEP, _MAX_STRETCH = 1.15, 100.0
# The least step for a trial, and the share by which final points that fail are slowed at first.
_LEAST_STRETCH, _FIRST_GROWTH = 1.02, 2e-3
# With a moving end, so many slow-downs in a row that gain under this share of the excess end it.
_STALLS, _LEAST_GAIN = 3, 0.1
# Where σ̇² has fallen below this share, the grasp is what limits it.
_SLOWED = 0.98


class Trial(NamedTuple):
    """Coefficients of σ̇², one section's after another's, with their motion and its simulation.

    Attributes:
        motion: The whole, with the job's lead and its pauses.
        spans: (2, points less sections) when each segment of a section starts and ends [s].
    """

    x: Array
    motion: Motion
    spans: Array
    verdict: ElasticVerdict

    @property
    def duration(self) -> float:
        """[s]."""
        return self.motion.duration


class Trials:
    """Tries other timings of some sections, whose own timing ignores the grasp.

    Attributes:
        unlimited: That timing, with the points that it would be returned with.
        room: The share of its limit that the grasp has left at rest.
        accepted: The greatest share with which a timing holds.
        pinned: The coefficients that moving ends fix.
    """

    def __init__(self, sections: Sequence[TimedSection], job: Job) -> None:
        assert isinstance(job.load, ElasticLoad)
        self._sections, self._job, self.load = sections, job, job.load
        self.pinned = np.concatenate([section.solver.pinned for section in sections])
        self.problems = [section.solver.problem for section in sections]
        self.grids = [problem.grid for problem in self.problems]
        self._starts = coefficient_starts(self.grids)
        x = np.concatenate([section.solver.x for section in sections])
        self.unlimited = self._simulated(x, [section.motion for section in sections], None)
        self.room = max(1 - self.unlimited.verdict.resting_share, 0.0)
        self.accepted = 1 - min(_RESERVE, self.room / 4)

    def holds(self, trial: Trial) -> bool:
        """Return whether the box holds, and arrives settled, in every sampled case."""
        return trial.verdict.share <= self.accepted

    def tried(self, x: Array) -> Trial:
        """Simulate coefficients, with a point at each knot and the joint limits unchecked."""
        parts = zip(self._sections, self.problems, self._split(x), strict=True)
        motions = [timed.task.motion(problem, part) for timed, problem, part in parts]
        return self._simulated(x, motions, self.unlimited)

    def slowed_to_hold(self, trial: Trial) -> Trial:
        """Slow a whole timing until it holds."""
        stalls = 0
        while not self.holds(trial):
            before, trial = trial, self.tried(self._slower(trial, _LEAST_STRETCH))
            excess, new_excess = (x.verdict.share - self.accepted for x in (before, trial))
            stalls = 0 if new_excess < (1 - _LEAST_GAIN) * excess else stalls + 1
            if self.pinned.any() and stalls >= _STALLS:
                raise self._refusal(trial)
        return trial

    def delivered(self, trial: Trial) -> tuple[list[TimedSection], ElasticVerdict]:
        """Give a timing its final points and check them, slowing it until they pass."""
        x, growth, least = trial.x, _FIRST_GROWTH, self._job.min_duration
        while True:
            self.move_to(x)
            quickest = [finished(timed.task, timed.solver) for timed in self._sections]
            sections = lengthened(quickest, self._job, least)
            trial = self._simulated(x, [section.motion for section in sections], trial)
            is_held_back = sections is not quickest
            if self.holds(trial):
                labelled = sections if is_held_back else self._labelled(sections, trial.verdict)
                return labelled, trial.verdict
            if growth > 1 and self.pinned.any():
                raise self._refusal(trial)
            if is_held_back:  # another speed has the swing at another phase
                least *= 1 + growth
            else:
                x = self._slower(trial, 1 + growth)
            growth *= 2

    def move_to(self, x: Array) -> float:
        """Make `joint_rows` those around `x`, and return the worst usage of a joint's limit."""
        parts = zip(self._sections, self._split(x), strict=True)
        return max(section.solver.move_to(part) for section, part in parts)

    def joint_rows(self) -> LinearConstraints:
        """Return the joints' limits that a step is likely to meet."""
        parts = [section.solver.chosen_rows() for section in self._sections]
        shifted = zip(parts, self._starts, strict=False)
        return LinearConstraints.join(
            [rows._replace(intervals=rows.intervals + at) for rows, at in shifted]
        )

    def _simulated(self, x: Array, motions: Sequence[Motion], known: Trial | None) -> Trial:
        motion, starts = self._job.laid_out([timed.section for timed in self._sections], motions)
        times = [start + own.times for start, own in zip(starts, motions, strict=True)]
        spans = np.concatenate([[own[:-1], own[1:]] for own in times], axis=1)
        if (
            known
            and np.array_equal(motion.nanoseconds, known.motion.nanoseconds)
            and np.array_equal(motion.states, known.motion.states)
        ):
            return Trial(x, motion, spans, known.verdict)
        simulation = known.verdict.simulation if known else None
        playback = self._job.spacing.playback(motion)
        return Trial(x, motion, spans, ElasticVerdict(self.load, playback, simulation))

    def _slower(self, trial: Trial, least_stretch: float) -> Array:
        """Estimate the slow-down: what a motion adds to the load falls with the speed squared."""
        verdict, rest = trial.verdict, 1 - self.room
        longest = _MAX_STRETCH * max(self.unlimited.duration, self._job.min_duration)
        if trial.duration > longest or not self.room:
            raise self._refusal(trial)
        excess = max((verdict.grasp_share - rest) / (self.accepted - rest), verdict.share)
        stretch = min(max(math.sqrt(excess), least_stretch), _STRETCH_STEP)
        parts = zip(self._sections, self._split(trial.x), strict=True)
        return np.concatenate([slowed(timed.solver, part, stretch) for timed, part in parts])

    def _refusal(self, trial: Trial) -> RetimingError:
        verdict = trial.verdict
        said = " ".join(["No timing was found that keeps the rocking box.", *verdict.violations()])
        if self.pinned.any():
            return InfeasibleError(
                f"{said} The grasp is at {verdict.share:.1%} of its limit, and the motion that is "
                "already under way, or wanted at the end, leaves no room to slow down.",
                ErrorCode.GRASP_INFEASIBLE,
                verdict.share,
            )
        cure = "Use more cups or a lighter box, and please report this job."
        return SolverError(f"{said} {cure}", value=verdict.share)

    def _labelled(
        self, sections: list[TimedSection], verdict: ElasticVerdict
    ) -> list[TimedSection]:
        """Name what limits the speed. Where the grasp slowed it, that is the nearest tight peak."""
        times, causes = verdict.tightest()
        labels, borders = self.load.joints + causes, (times[:-1] + times[1:]) / 2
        starts, result = laid_out(self._job, sections)[1], []
        for timed, start, x in zip(sections, starts, self._split(self.unlimited.x), strict=True):
            is_slowed = (timed.solver.x < _SLOWED * x)[1:-1]
            nearest = labels[np.searchsorted(borders, start + timed.knots[:-1])]
            tightest = timed.solver.tightest(np.where(is_slowed, nearest, STEP_LABEL))
            result.append(timed._replace(causes=timed.task.causes(timed.solver.problem, tightest)))
        return result

    def _split(self, x: Array) -> list[Array]:
        return np.split(x, self._starts[1:-1])
