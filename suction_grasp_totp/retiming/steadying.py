"""Retime a motion until its box, rocking on elastic cups, holds in every sampled case.

Each round simulates the motion, linearises the peaks that are near their limits, and takes the
quickest timing within a trust region. That mostly moves the changes of acceleration, so that they
stop feeding the swing. The swing carries over a stop, so all sections are solved as one.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..checking.elastic_check import ElasticVerdict
from ..checking.elastic_load import ElasticLoad
from ..checking.rocking import Simulation
from ..errors import SolverError
from ..path.quintics import Quintics
from ..timing import coupled
from ..timing.grid import coefficient_starts
from ..timing.problem import KINDS, STEP_LABEL
from ..timing.rows import Rows
from ..validation import Array
from .motion import Motion, joined
from .rocking_rows import RockingRows
from .section_timing import Settings, TimedSection, solver_motion, timed_again

_MAX_ROUNDS = 24
_MAX_SLOWDOWNS = 16
# A timing is accepted this far below the limit, for the cases between the sampled ones, and a
# round aims lower still. Each is at most a share of the room that the box has at rest.
_ACCEPT, _AIM = 0.004, 0.015
# The aim drops by this after a round that should have passed and did not.
_AIM_STEP = 0.003
# The trust region, as a share of σ̇². It widens while the rows want more and prove right.
_RADIUS, _MAX_RADIUS = 0.3, 1.5
_MAX_CAUTION = 300.0
# A round that gains less than this share of the duration is the last.
_SETTLED = 0.004
_JOINT_TOLERANCE = 1e-3
# A round asks for half the swing on arrival, until that is this share of its limit.
_SWING_AIM = 0.85
# Where σ̇² has fallen below this share, the grasp is what limits it.
_SLOWED = 0.98


class Steadied(NamedTuple):
    """Sections that keep the joint limits, and the verdict on their box."""

    sections: list[TimedSection]
    verdict: ElasticVerdict


def steady(sections: Sequence[TimedSection], load: ElasticLoad, settings: Settings) -> Steadied:
    """Return the quickest timing found that holds, from the quickest that ignores the grasp."""
    verdict = _simulated([section.motion for section in sections], load, None)
    search = _Search(sections, load, settings, verdict)
    if verdict.share <= search.accepted:
        return Steadied(list(sections), verdict)
    return search.run()


def _simulated(
    motions: Sequence[Motion], load: ElasticLoad, simulation: Simulation | None
) -> ElasticVerdict:
    whole = joined(motions)
    return ElasticVerdict(load, Quintics(whole.times, *whole.states[..., :-1]), simulation)


class _Trial(NamedTuple):
    """Coefficients of σ̇², the times of their knots [s], and their simulation."""

    x: Array
    times: Array
    verdict: ElasticVerdict


class _Search:
    """The coefficients of all sections follow one another."""

    def __init__(
        self,
        sections: Sequence[TimedSection],
        load: ElasticLoad,
        settings: Settings,
        verdict: ElasticVerdict,
    ) -> None:
        self._sections, self._load, self._settings, self._first = sections, load, settings, verdict
        self._grids = [section.scaling.problem.grid for section in sections]
        self._starts = coefficient_starts(self._grids)
        self._unlimited = np.concatenate([section.scaling.x for section in sections])
        self._rest = verdict.resting_share
        room = max(1 - self._rest, 0.0)
        self.accepted = 1 - min(_ACCEPT, room / 4)
        self._aim, self._least_aim = 1 - min(_AIM, room / 2), 1 - room / 2

    def run(self) -> Steadied:
        """Take rounds until a timing holds and stops gaining; failing that, slow the best one."""
        rows = RockingRows(self._load, [section.scaling.problem for section in self._sections])
        now = safest = self._with_finite_share(self._unlimited)
        held: list[_Trial] = []
        radius, caution = _RADIUS, 1.0
        for _ in range(_MAX_ROUNDS):
            swing_limit = self._swing_limit(now.verdict)
            wide = rows.around(now.x, now.times, now.verdict, swing_limit)
            wide = wide._replace(levels=wide.levels + 1 - self._aim)
            x = coupled.solve(self._grids, self._joint_rows(), wide, now.x, radius, caution)
            foreseen = wide.levels_at(x / now.x).max(initial=0.0) - 1 + self._aim
            keeps_joints = self._move_to(x) < 1 + _JOINT_TOLERANCE
            before, now = now, self._with_finite_share(x)
            safest = min(safest, now, key=lambda trial: trial.verdict.share)

            if now.verdict.share <= self.accepted:
                if keeps_joints:
                    held.append(now)
                    if now.times[-1] > (1 - _SETTLED) * before.times[-1]:
                        break
                continue
            old, new = (trial.verdict.share_of(swing_limit) for trial in (before, now))
            if foreseen <= self.accepted < new:
                self._aim = max(self._aim - _AIM_STEP, self._least_aim)
            if new > self.accepted and new - foreseen > 0.3 * (old - foreseen):
                radius, caution = _RADIUS, min(3 * caution, _MAX_CAUTION)
            elif foreseen > 1:
                radius = min(2 * radius, _MAX_RADIUS)
        return self._delivered(min(held, key=lambda trial: trial.times[-1], default=safest))

    def _with_finite_share(self, x: Array) -> _Trial:
        """Simulate the coefficients, slowed if the box would topple: that has no slopes."""
        for _ in range(_MAX_SLOWDOWNS):
            motions = [
                solver_motion(timed.section, timed.scaling.problem, part)
                for timed, part in zip(self._sections, self._split(x), strict=True)
            ]
            whole = joined(motions)
            known = x is self._unlimited and not self._settings.period
            if known and np.array_equal(whole.times, self._first.times):
                verdict = self._first
            else:
                verdict = _simulated(motions, self._load, self._first.simulation)
            if math.isfinite(verdict.share):
                return _Trial(x, whole.times, verdict)
            self._move_to(x := x / 2)
        raise self._failure(verdict)

    def _delivered(self, trial: _Trial) -> Steadied:
        """Give a timing its final points and check them, slowing it until they pass."""
        x, verdict = trial.x, trial.verdict
        for tries in range(_MAX_SLOWDOWNS):
            if verdict.share > self.accepted:
                x = x / max(self._needed_stretch(verdict), 1 + 2e-3 * 2**tries) ** 2
            self._move_to(x)
            sections = [timed_again(s, self._load, self._settings) for s in self._sections]
            motions = [section.motion for section in sections]
            same = x is trial.x and not self._settings.period
            if not (same and np.array_equal(joined(motions).times, trial.times)):
                verdict = _simulated(motions, self._load, self._first.simulation)
            if verdict.share <= self.accepted:
                return Steadied(self._labelled(sections, verdict), verdict)
        raise self._failure(verdict)

    def _needed_stretch(self, verdict: ElasticVerdict) -> float:
        """Estimate the slow-down: what a motion adds to the load falls with the speed squared."""
        grasp = (verdict.share_of(math.inf) - self._rest) / max(self.accepted - self._rest, 1e-9)
        swing = verdict.swing.value / (self._load.max_arrival_sway or math.inf)
        return min(math.sqrt(max(grasp, swing, 1.0)), 2.0) if math.isfinite(verdict.share) else 2.0

    def _labelled(
        self, sections: list[TimedSection], verdict: ElasticVerdict
    ) -> list[TimedSection]:
        """Name what limits the speed. Where the grasp slowed it, that is the nearest tight peak."""
        times, causes = verdict.tightest()
        labels = len(KINDS) * len(self._load.group.names) + self._load.joints + causes
        borders, offset, result = (times[:-1] + times[1:]) / 2, 0.0, []
        for timed, unlimited in zip(sections, self._split(self._unlimited), strict=True):
            slowed = (timed.scaling.x < _SLOWED * unlimited)[1:-1]
            nearest = labels[np.searchsorted(borders, offset + timed.label_starts)]
            tightest = timed.scaling.tightest(np.where(slowed, nearest, STEP_LABEL))
            result.append(timed._replace(labels=tightest))
            offset += timed.motion.times[-1]
        return result

    def _swing_limit(self, verdict: ElasticVerdict) -> float:
        limit = self._load.max_arrival_sway or math.inf
        return max(_SWING_AIM * limit, verdict.swing.value / 2)

    def _joint_rows(self) -> Rows:
        parts = [section.scaling.chosen_rows() for section in self._sections]
        shifted = zip(parts, self._starts, strict=False)
        return Rows.join([rows._replace(intervals=rows.intervals + at) for rows, at in shifted])

    def _move_to(self, x: Array) -> float:
        """Give each section its coefficients, and return the worst usage of a joint's limit."""
        parts = zip(self._sections, self._split(x), strict=True)
        return max(section.scaling.move_to(part) for section, part in parts)

    def _split(self, x: Array) -> list[Array]:
        return np.split(x, self._starts[1:-1])

    @staticmethod
    def _failure(verdict: ElasticVerdict) -> SolverError:
        return SolverError(
            " ".join(["No timing was found that keeps the rocking box.", *verdict.violations()])
            + " Use more cups or a lighter box, and please report this job.",
            value=verdict.share,
        )
