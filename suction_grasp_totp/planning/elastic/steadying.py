"""Retime a motion until its box, rocking on elastic cups, holds in every sampled case.

Each round simulates the motion, linearises the peaks that are near their limits, and takes the
quickest timing within a trust region. That mostly moves the changes of acceleration, so that they
stop feeding the swing. The swing carries over a stop, so all sections are solved as one.

The rounds start from the timing that ignores the grasp. Where the box swings too wildly there for
a linearisation to help, they start again from a slow timing that holds.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...constraints.budget import budget
from ...constraints.elastic.load import ElasticLoad
from ...constraints.elastic.verdict import ElasticVerdict
from ...errors import InfeasibleError
from ...progress import as_part
from ...solvers.time_scaling import trust_region_step
from ..forecast import LEAST_ROUNDS, round_cost
from ..job import Job
from ..section.task import TimedSection
from .rows import RockingRows
from .trials import Trial, Trials

_MAX_ROUNDS = 30
# Later rounds leave alone what holds, so that a long motion is not reworked for one bad moment.
_WHOLE_ROUNDS = 2
# A round aims this far below the limit, and lower by the second after one that should have held
# and did not; never by more than half the room that the box has at rest.
_AIM, _AIM_STEP = 0.015, 0.003
# The trust region, as a share of σ̇².
_MIN_RADIUS, _RADIUS, _MAX_RADIUS = 0.03, 0.3, 1.5
# A round that misses its forecast by this share of the forecast gain triples the caution.
_POOR_FORECAST, _MAX_CAUTION = 0.3, 300.0
# The rounds have stalled if so many in a row leave this much of an excess, and it is still large.
_STALLED_ROUNDS, _STALLED_EXCESS, _LARGE_EXCESS = 3, 0.8, 0.05
# Once a timing holds, a round that ends above this share is undone.
_UNDONE = 1.1
# A round that gains less than this share of the duration is the last.
_SETTLED = 0.004
_JOINT_TOLERANCE = 1e-3
# A round asks for half the swing on arrival, until that is this share of its limit.
_SWING_AIM = 0.85
_OUT_OF_ROUNDS = (
    "The move is so long that the search for a quicker timing was cut short. It holds, but may be "
    "slower than it needs to be. Split the path, or give a time_limit of some minutes."
)


def steady(
    sections: Sequence[TimedSection], job: Job
) -> tuple[list[TimedSection], ElasticVerdict, tuple[str, ...]]:
    """From the quickest timing that ignores the grasp, find one that holds, and any warning."""
    trials = Trials(sections, job)
    start = trials.unlimited
    if trials.holds(start) and start.duration >= job.min_duration:
        return list(sections), start.verdict, ()
    if trials.holds(start):
        return *trials.delivered(start), ()
    stepper = _Stepper(trials, trials.load)
    affordable = budget().work / round_cost(start.verdict.simulation, start.duration, len(start.x))
    rounds = min(max(int(affordable), LEAST_ROUNDS), _MAX_ROUNDS)
    quickest = _quickest(trials, stepper, rounds)
    was_cut_short = stepper.rounds == rounds < _MAX_ROUNDS
    return *trials.delivered(quickest), (_OUT_OF_ROUNDS,) if was_cut_short else ()


def _quickest(trials: Trials, stepper: _Stepper, rounds: int) -> Trial:
    """Take rounds. `held` is the quickest trial that holds, and `safest` has the least excess."""
    now = safest = first = trials.tried(trials.unlimited.x)
    held: Trial | None = None
    stalls = 0
    for done in range(rounds):
        # The swing on arrival is nearly linear, so only the grasp is a reason to start again.
        stalled = stalls >= _STALLED_ROUNDS and safest.verdict.grasp_share > 1 + _LARGE_EXCESS
        if not held and (stalled or math.isinf(now.verdict.share)):
            now = held = stepper.restart(next(_slowed_to_hold(trials, first, safest)))
        before = now
        with as_part("steadying the box", done, rounds):
            now, keeps_joints = stepper.step(before)
        if trials.holds(now) and keeps_joints:
            to_beat = (held or before).duration
            held = min(held or now, now, key=_duration)
            if now.duration > (1 - _SETTLED) * to_beat:
                break
        elif held and not now.verdict.share <= _UNDONE:
            now = stepper.retreat(held)
            if stepper.radius < _MIN_RADIUS:
                break
        gained = _excess(now) < _STALLED_EXCESS * _excess(safest)
        stalls = 0 if gained else stalls + 1
        safest = min(safest, now, key=_excess)
    return held or min(_slowed_to_hold(trials, safest, first), key=_duration)


def _slowed_to_hold(trials: Trials, *starts: Trial) -> Iterator[Trial]:
    """Yield each timing that can be slowed until it holds, and refuse if none can.

    From rest to rest each can. A moving end may leave no room.
    """
    refusals = []
    for start in starts:
        try:
            yield trials.slowed_to_hold(start)
        except InfeasibleError as refusal:
            refusals.append(refusal)
    if len(refusals) == len(starts):
        raise refusals[-1]


def _excess(trial: Trial) -> float:
    """Return the sum of all that is over the limit, which shows progress on a long motion too."""
    return float((trial.verdict.failures(1.0)[1] - 1).sum())


def _duration(trial: Trial) -> float:
    return trial.duration


class _Step(NamedTuple):
    trial: Trial
    keeps_joints: bool


class _Stepper:
    """Takes rounds, and learns from each how far the linearisation can be trusted."""

    def __init__(self, trials: Trials, load: ElasticLoad) -> None:
        self._trials, self._rows = trials, RockingRows(load, trials.problems)
        self._max_swing = load.max_arrival_sway or math.inf
        self._least_aim = 1 - trials.room / 2
        self._aim = max(1 - _AIM, self._least_aim)
        self.radius = self._usual_radius = _RADIUS
        self._caution, self.rounds = 1.0, 0

    def step(self, start: Trial) -> _Step:
        """Take one round from the trial that was last returned."""
        trials = self._trials
        swing_limit = max(_SWING_AIM * self._max_swing, start.verdict.swing.value / 2)
        free, spans = np.ones(len(start.x), dtype=bool), start.spans
        self.rounds += 1
        if self.rounds > _WHOLE_ROUNDS and not trials.holds(start):
            failing, _ = start.verdict.failures(trials.accepted)
            free = self._rows.leading_to(failing, spans, start.verdict)
        shares = self._rows.around(start.x, spans, start.verdict, swing_limit, free)
        wide = shares._replace(levels=shares.levels + 1 - self._aim)
        joints = trials.joint_rows()
        x = trust_region_step.solve(
            trials.grids, joints, wide, start.x, self.radius, self._caution, free, trials.pinned
        )
        keeps_joints, end = trials.move_to(x) < 1 + _JOINT_TOLERANCE, trials.tried(x)
        if trials.holds(end):
            self._caution = max(self._caution / 3, 1.0)
        else:
            old, new = (trial.verdict.share_of(swing_limit) for trial in (start, end))
            self._learn(old, shares.levels_at(x / start.x).max(initial=0.0), new)
        return _Step(end, keeps_joints)

    def restart(self, trial: Trial) -> Trial:
        """Go on from another trial, with fresh trust."""
        self.radius, self._caution = self._usual_radius, 1.0
        self._trials.move_to(trial.x)
        return trial

    def retreat(self, trial: Trial) -> Trial:
        """Go back to an earlier trial, and take shorter steps from now on."""
        self.radius = self._usual_radius = self._usual_radius / 2
        self._trials.move_to(trial.x)
        return trial

    def _learn(self, old: float, forecast: float, new: float) -> None:
        """Adapt to the worst share before a round, its forecast, and the share after it."""
        accepted = self._trials.accepted
        if forecast <= accepted < new:
            self._aim = max(self._aim - _AIM_STEP, self._least_aim)
        if new > accepted and new - forecast > _POOR_FORECAST * (old - forecast):
            self.radius, self._caution = self._usual_radius, min(3 * self._caution, _MAX_CAUTION)
        elif forecast > 1:  # right, but held back by the trust region
            self.radius = min(2 * self.radius, _MAX_RADIUS)
