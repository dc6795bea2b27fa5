"""Timings of a whole motion, each with the simulation of the box that rocks along it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..checking.elastic_check import ElasticVerdict
from ..checking.elastic_load import ElasticLoad
from ..errors import SolverError
from ..path.quintics import Quintics
from ..timing.grid import coefficient_starts
from ..timing.problem import KINDS, STEP_LABEL
from ..timing.rows import Rows
from ..validation import Array
from .motion import Motion, joined
from .section_timing import Settings, TimedSection, solver_motion, timed_again

# A timing holds if it stays this far below the limit, for the cases between the sampled ones, or
# a quarter of the room that the box has at rest if that is less.
_RESERVE = 0.004
# A slow-down goes in steps of at most the first factor, since its estimate is rough.
_STRETCH_STEP, _MAX_STRETCH = 1.15, 100.0
# Where σ̇² has fallen below this share, the grasp is what limits it.
_SLOWED = 0.98


class Trial(NamedTuple):
    """Coefficients of σ̇², one section's after another's, with their motion and its simulation."""

    x: Array
    motion: Motion
    verdict: ElasticVerdict

    @property
    def duration(self) -> float:
        """[s]."""
        return float(self.motion.times[-1])


class Trials:
    """Tries other timings of some sections, whose own timing ignores the grasp.

    Attributes:
        unlimited: That timing, with the points that it would be returned with.
        room: The share of its limit that the grasp has left at rest.
        accepted: The greatest share with which a timing holds.
    """

    def __init__(
        self, sections: Sequence[TimedSection], load: ElasticLoad, settings: Settings
    ) -> None:
        self._sections, self._load, self._settings = sections, load, settings
        self.problems = [section.solver.problem for section in sections]
        self.grids = [problem.grid for problem in self.problems]
        self._starts = coefficient_starts(self.grids)
        x = np.concatenate([section.solver.x for section in sections])
        motion = joined([section.motion for section in sections])
        self.unlimited = Trial(x, motion, ElasticVerdict(load, _played(motion)))
        self.room = max(1 - self.unlimited.verdict.resting_share, 0.0)
        self.accepted = 1 - min(_RESERVE, self.room / 4)

    def holds(self, trial: Trial) -> bool:
        """Return whether the box holds, and arrives settled, in every sampled case."""
        return trial.verdict.share <= self.accepted

    def tried(self, x: Array) -> Trial:
        """Simulate coefficients, with a point at each knot and the joint limits unchecked."""
        parts = zip(self._sections, self.problems, self._split(x), strict=True)
        motions = [solver_motion(timed.section, problem, part) for timed, problem, part in parts]
        return self._simulated(x, motions, self.unlimited)

    def slowed_to_hold(self, trial: Trial) -> Trial:
        """Slow a whole timing until it holds."""
        while not self.holds(trial):
            trial = self.tried(self._slower(trial, 1.02))
        return trial

    def delivered(self, trial: Trial) -> tuple[list[TimedSection], ElasticVerdict]:
        """Give a timing its final points and check them, slowing it until they pass."""
        x, least_stretch = trial.x, 2e-3
        while True:
            self.move_to(x)
            sections = [timed_again(timed, self._load, self._settings) for timed in self._sections]
            trial = self._simulated(x, [section.motion for section in sections], trial)
            if self.holds(trial):
                return self._labelled(sections, trial.verdict), trial.verdict
            x = self._slower(trial, 1 + least_stretch)
            least_stretch *= 2

    def move_to(self, x: Array) -> float:
        """Make `joint_rows` those around `x`, and return the worst usage of a joint's limit."""
        parts = zip(self._sections, self._split(x), strict=True)
        return max(section.solver.move_to(part) for section, part in parts)

    def joint_rows(self) -> Rows:
        """Return the joints' limits that a step is likely to meet."""
        parts = [section.solver.chosen_rows() for section in self._sections]
        shifted = zip(parts, self._starts, strict=False)
        return Rows.join([rows._replace(intervals=rows.intervals + at) for rows, at in shifted])

    def _simulated(self, x: Array, motions: Sequence[Motion], known: Trial) -> Trial:
        motion = joined(motions)
        if np.array_equal(motion.nanoseconds, known.motion.nanoseconds) and np.array_equal(
            motion.states, known.motion.states
        ):
            return Trial(x, motion, known.verdict)
        simulation = known.verdict.simulation
        return Trial(x, motion, ElasticVerdict(self._load, _played(motion), simulation))

    def _slower(self, trial: Trial, least_stretch: float) -> Array:
        """Estimate the slow-down: what a motion adds to the load falls with the speed squared."""
        verdict, rest = trial.verdict, 1 - self.room
        if trial.duration > _MAX_STRETCH * self.unlimited.duration or not self.room:
            raise SolverError(
                " ".join(["No timing was found that keeps the rocking box.", *verdict.violations()])
                + " Use more cups or a lighter box, and please report this job.",
                value=verdict.share,
            )
        excess = max((verdict.grasp_share - rest) / (self.accepted - rest), verdict.share)
        return np.asarray(trial.x / min(max(math.sqrt(excess), least_stretch), _STRETCH_STEP) ** 2)

    def _labelled(
        self, sections: list[TimedSection], verdict: ElasticVerdict
    ) -> list[TimedSection]:
        """Name what limits the speed. Where the grasp slowed it, that is the nearest tight peak."""
        times, causes = verdict.tightest()
        labels = len(KINDS) * len(self._load.group.names) + self._load.joints + causes
        borders, offset, result = (times[:-1] + times[1:]) / 2, 0.0, []
        for timed, unlimited in zip(sections, self._split(self.unlimited.x), strict=True):
            slowed = (timed.solver.x < _SLOWED * unlimited)[1:-1]
            nearest = labels[np.searchsorted(borders, offset + timed.label_starts)]
            tightest = timed.solver.tightest(np.where(slowed, nearest, STEP_LABEL))
            result.append(timed._replace(labels=tightest))
            offset += timed.motion.times[-1]
        return result

    def _split(self, x: Array) -> list[Array]:
        return np.split(x, self._starts[1:-1])


def _played(motion: Motion) -> Quintics:
    return Quintics(motion.times, *motion.states[..., :-1])
