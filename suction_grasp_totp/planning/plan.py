"""Join timed sections into a verified plan, and make it the trajectory that the caller gets."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np

from ..budget import require_size
from ..constraints.at_rest import place_in_words
from ..errors import InfeasibleError, RetimingError, SolverError
from ..model.robot.plausibility import soft_stop_warnings
from ..path.polyline import Polyline
from ..progress import deadline
from ..solvers.time_scaling.problem import Cause
from ..trajectory.motion import Motion
from ..trajectory.playback import Part, Playback
from ..trajectory.trajectory import LimitSpan, Trajectory
from ..validation import Array
from .problem import Problem
from .section.discretization import HELD_BACK
from .section.problem import TimedSection
from .verification import Verification, verify

_PAUSE, _UNCHANGED = Cause("pause", ""), Cause("unchanged", "")
_CUT_SHORT = (
    "The search was cut short, since the time_limit was running out. The move holds, but may be "
    "slower than it needs to be. Raise time_limit for a quicker one."
)
_OUT_OF_WORK = (
    "The search for a quicker timing was cut short, as this job takes long to simulate. The move "
    "holds, but may be slower than it needs to be. Split the path, or give a time_limit of some "
    "minutes."
)


@dataclass(frozen=True, eq=False)
class Plan:
    """A whole motion for a `problem`, and its verification. It is an `Outcome`.

    Attributes:
        starts: The time at which each of the `sections` starts [s].
        playback: The whole `motion` as it is played. The verification's own leaves the prefix out.
        first: The index of the first point that was verified.
        notes: Warnings about this plan.
        is_out_of_work: Whether the budget of work ended the search for it.
    """

    problem: Problem
    sections: Sequence[TimedSection]
    starts: Array
    motion: Motion
    playback: Playback
    first: int
    verification: Verification
    notes: tuple[str, ...] = ()
    is_out_of_work: bool = False

    @property
    def duration(self) -> float:
        """The time from the first point to the last [s]."""
        return self.motion.duration

    @property
    def is_valid(self) -> bool:
        """Whether every constraint holds."""
        return not self.verification.violations

    @property
    def excess(self) -> float:
        """The greatest utilization of any constraint."""
        return max(verdict.utilization for _, verdict in self.verification.verdicts)

    @property
    def is_misplaced(self) -> bool:
        """Whether its curve goes where it must not, so that no other timing can make it valid."""
        return any(np.any(verdict.misplaced) for _, verdict in self.verification.verdicts)

    @property
    def is_narrowed(self) -> bool:
        """Whether it was timed within a narrower tolerance than its problem has."""
        return any(timed.task.problem.legs is not self.problem.legs for timed in self.sections)

    @property
    def is_held_back(self) -> bool:
        """Whether `min_duration` sets its duration."""
        return any(HELD_BACK in timed.causes[:1] for timed in self.sections)

    def refusal(self) -> RetimingError:
        """Return the error that says how the plan failed."""
        for constraint, _ in self.verification.violations:
            verdict = self.verification.verdict_of(constraint)
            if verdict and (own := verdict.refusal(self._locate)):
                return own
        constraint, violation = self.verification.violations[0]
        message = f"The trajectory failed its check: {violation}"
        if self.sections:
            cure = "Try another tolerance or sample_period, and please report this job."
            return SolverError(f"{message} {cure}")
        return InfeasibleError(message, constraint.error_code, self.excess, cause=constraint.kind)

    def noting(self, *notes: str) -> Plan:
        """Return the same plan with more warnings."""
        return replace(self, notes=(*self.notes, *notes))

    def waypoint_times(self) -> Array:
        """Return when each waypoint of the problem's path is passed [s]."""
        # The verified part may be on a clock of its own, which starts after a wait.
        new = self.verification.playback
        times = new.waypoint_times(self.problem.waypoint_count)
        return times + np.where(times > 0, self.problem.prefix.duration - new.start, 0.0)

    def trajectory(self, **fields: Any) -> Trajectory:
        """Return a valid plan in the caller's columns, with any further `fields` of Trajectory."""
        problem, names = self.problem, tuple(self.problem.columns)
        positions, velocities, accelerations = self._in_callers_columns()
        for _, verdict in self.verification.verdicts:
            verdict.add_to_trajectory(fields, self.motion, self.first)
        warnings = (
            *problem.warnings,
            *([_CUT_SHORT] if deadline().has_cut_short else []),
            *([_OUT_OF_WORK] if self.is_out_of_work else []),
            *self.notes,
            *self.verification.warnings(),
            *soft_stop_warnings(problem.joints.robot.joints, names, positions, velocities),
        )
        return problem.spacing.controller.trajectory_type(
            names,
            self.motion.times,
            positions,
            velocities,
            accelerations,
            fixed_positions={
                k: float(x) for k, x in problem.fixed_positions.items() if k not in names
            },
            limited_by=_spans(list(self._causes()), self.duration),
            warnings=warnings,
            **fields,
        )

    def _locate(self, playback: Playback, time: float) -> tuple[str, float]:
        """Act as a `Locator`. Without a path, the index is one of the plan's points."""
        if not (legs := self.problem.legs):
            time += self.duration - playback.end  # a part of the plan has a clock of its own
            times = self.motion.times
            return f"at {time:.3f} s", float(np.interp(time, times, np.arange(len(times))))
        path = Polyline(np.concatenate([leg.waypoints for leg in legs]))
        position = playback.curve.states_at(np.array([time]), 1)[0]
        _, (segment,), (nearest,) = path.project(position)
        along = math.dist(nearest, path.corners[segment]) / (
            math.hypot(*path.steps[segment]) or 1.0
        )
        last = np.concatenate([leg.indices for leg in legs])[segment + 1]
        return place_in_words(place := float(last - 1 + along)), place

    def _in_callers_columns(self) -> Array:
        """Return the states (3, n, columns), with the joints that stand and those that mimic."""
        joints, columns, moving = self.problem.joints, self.problem.columns, self.motion.states
        states = np.zeros((3, moving.shape[1], len(columns)))
        states[0] = list(columns.values())
        states[..., joints.columns] = moving
        for column, joint in enumerate(joints.robot.joints[name] for name in columns):
            if joint.leader in joints.names:
                states[..., column] = (
                    joint.multiplier * moving[..., joints.names.index(joint.leader)]
                )
                states[0, :, column] += joint.offset
        return states

    def _causes(self) -> Iterator[tuple[float, Cause]]:
        """Yield what limits the motion from each time on [s]."""
        if (prefix := self.problem.prefix).duration:
            yield 0.0, _UNCHANGED if prefix.states[1].any() else _PAUSE
        for timed, start in zip(self.sections, self.starts.tolist(), strict=True):
            yield from zip((start + timed.knots).tolist(), timed.causes, strict=False)
            if timed.section.leg.pause:
                yield start + timed.motion.duration, _PAUSE


def verify_and_join(
    problem: Problem,
    sections: Sequence[TimedSection],
    first: int | None = None,
    known: tuple[Motion, Playback] | None = None,
) -> Plan:
    """Return the plan that follows the problem's prefix with some sections.

    Args:
        first: The point from which to verify. The default is the prefix's last.
        known: A motion that has been verified. If the plan has the same points, that is reused.
    """
    motion, starts = problem.join([x.section for x in sections], [x.motion for x in sections])
    require_size(motion.duration, len(motion.times))
    if len(motion.times) > problem.spacing.controller.max_points:
        raise problem.spacing.too_many(len(motion.times))
    first = len(problem.prefix.times) - 1 if first is None else first
    if len(sections) == 1 and len(sections[0].motion.times) == len(motion.times) - first:
        new = sections[0].verification.playback  # which remembers its verdicts
    else:
        playbacks = (timed.verification.playback for timed in sections)
        parts = list(map(Part, starts.tolist(), playbacks))
        new = problem.play(motion.part(slice(first, None)), parts)
    if known and known[0].has_same_points(motion):
        whole = known[1]
    else:
        whole = problem.play(motion, since=problem.since) if first else new
    return Plan(
        problem, sections, starts, motion, whole, first, verify(problem.constraints, whole, new)
    )


def _spans(causes: Sequence[tuple[float, Cause]], end: float) -> tuple[LimitSpan, ...]:
    """Merge each run of one cause into a span. The last lasts until the `end` [s]."""
    changes = [next(run) for _, run in groupby(causes, key=itemgetter(1))]
    ends = [*(time for time, _ in changes[1:]), end]
    return tuple(LimitSpan(a, b, *cause) for (a, cause), b in zip(changes, ends, strict=False))
