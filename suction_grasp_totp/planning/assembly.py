"""Join checked sections, check the whole, and make it the trajectory that the caller gets."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ..constraints.blocks import Played
from ..constraints.elastic.load import ElasticLoad
from ..constraints.elastic.verdict import ElasticVerdict
from ..constraints.inspection import inspect
from ..constraints.limits.joints import joint_limits
from ..errors import SolverError
from ..model.robot.plausibility import soft_stop_warnings
from ..path.corridor import passing_times
from ..path.quintics import PiecewiseQuintic
from ..solvers.time_scaling import interior_point
from ..solvers.time_scaling.problem import Cause
from ..trajectory.trajectory import LimitSpan, Trajectory
from ..validation import Array
from .elastic.steadying import steady
from .job import Job
from .motion import Motion, require_size
from .section.finishing import HELD_BACK, lengthened
from .section.rest import require_holding
from .section.task import TimedSection, laid_out

PAUSE, UNCHANGED = Cause("pause", ""), Cause("unchanged", "")
_SLP_IS_RIGID = "solver 'slp' timed the joints only: it cannot solve for a rocking box."
_SLP_RESTS = "solver 'slp' cannot solve for a moving end, so the default solver did that part."


class Timing(NamedTuple):
    """A job's whole motion, which has passed its check.

    Attributes:
        starts: When each of the `sections` starts [s].
        margins: The grasp's at each point.
        verdict: On an elastic grasp.
        remarks: Warnings about this timing of the job.
    """

    sections: Sequence[TimedSection]
    starts: Array
    motion: Motion
    played: Played
    margins: Array
    min_margin: float
    verdict: ElasticVerdict | None
    remarks: tuple[str, ...]

    @property
    def is_held_back(self) -> bool:
        """Whether `min_duration` sets its duration."""
        return any(HELD_BACK in timed.causes[:1] for timed in self.sections)

    def noting(self, *remarks: str) -> Timing:
        """Return it with more warnings."""
        return self._replace(remarks=(*remarks, *self.remarks))

    def passing(self, index: int, parameters: Array) -> Array:
        """Return when one of the sections reaches some of its rising parameters [s]."""
        motion = self.sections[index].motion
        progress = PiecewiseQuintic(motion.times, *motion.states[..., -1:])
        times = passing_times(progress, parameters)
        times[parameters >= self.sections[index].section.length] = motion.duration
        return np.asarray(self.starts[index] + times)


def settled(sections: list[TimedSection], job: Job) -> Timing:
    """Steady an elastic grasp, keep `min_duration`, and check the sections as one motion."""
    load, verdict = job.load, None
    remarks: tuple[str, ...] = ()
    is_slp = job.solver is not interior_point.solve
    if isinstance(load, ElasticLoad) and sections:
        sections, verdict, remarks = steady(sections, job)
        if is_slp:
            remarks += (_SLP_IS_RIGID,)
    else:
        sections = lengthened(sections, job, job.min_duration)
    if is_slp and any(timed.section.leg.has_moving_end for timed in sections):
        remarks += (_SLP_RESTS,)
    motion, starts = laid_out(job, sections)
    require_size(motion.duration, len(motion.times))
    if len(motion.times) > job.spacing.controller.max_points:
        raise job.spacing.too_many(len(motion.times))
    played = job.played(motion)
    margins, min_margin = _checked_margins(sections, job, motion)
    if isinstance(load, ElasticLoad):
        verdict = verdict or ElasticVerdict(load, played.playback)
        for violation in verdict.violations():
            raise SolverError(f"The trajectory failed its check: {violation}")
        margins, min_margin = verdict.nominal_margins(motion.times), verdict.nominal_margin
        remarks += tuple(verdict.warnings())
    return Timing(sections, starts, motion, played, margins, min_margin, verdict, remarks)


def _checked_margins(
    sections: Sequence[TimedSection], job: Job, motion: Motion
) -> tuple[Array, float]:
    """Check all but the lead, and return the margins at all points and the worst after the lead."""
    load, first = job.load, len(job.lead.times) - 1
    own = Motion(motion.nanoseconds[first:], motion.states[:, first:])
    if len(sections) == 1 and len(sections[0].motion.times) == len(own.times):
        found = sections[0].found  # the same points have been checked already
    else:
        if not sections:
            require_holding(load, load.efforts(*own.states[:, -1:, :-1]), None, own.times[:1])
        found = inspect(job.played(own), joint_limits(load))
        for violation in found.violations():
            raise SolverError(f"The joined trajectory failed its check: {violation}")
    earlier = np.ones(first)
    if load.grasp and first:
        earlier = load.margins(load.efforts(*motion.states[:, :first, :-1]))
    return np.append(earlier, found.margins[: len(own.times)]), found.min_margin


def assemble(
    timing: Timing,
    job: Job,
    start: Mapping[str, float],
    fixed_positions: Mapping[str, float],
    warnings: tuple[str, ...],
) -> Trajectory:
    """Return the trajectory in the caller's columns, which are the keys of their `start`."""
    group, grasp, names = job.load.group, job.load.grasp, tuple(start)
    moving, verdict = timing.motion.states[..., :-1], timing.verdict
    states = np.zeros((3, moving.shape[1], len(names)))
    states[0] = list(start.values())
    states[..., group.columns] = moving
    for column, joint in enumerate(group.robot.joints[name] for name in names):
        if joint.leader in group.names:
            states[..., column] = joint.multiplier * moving[..., group.names.index(joint.leader)]
            states[0, :, column] += joint.offset
    warnings += timing.remarks + soft_stop_warnings(group.robot.joints, names, *states[:2])
    return job.spacing.controller.trajectory_type(
        names,
        timing.motion.times,
        positions=states[0],
        velocities=states[1],
        accelerations=states[2],
        fixed_positions={k: float(x) for k, x in fixed_positions.items() if k not in names},
        active_cups=tuple(grasp.model.active.tolist()) if grasp else None,
        margins=timing.margins if grasp else None,
        min_margin=timing.min_margin,
        limited_by=_spans(list(_causes(timing, job)), timing.motion.duration),
        warnings=warnings,
        rocking=verdict.rocking() if verdict else None,
        from_support=bool(verdict and grasp and grasp.from_support),
        load_model=grasp.gripper.load_model if grasp else None,
        safety_factor=grasp.gripper.safety_factor if grasp else None,
    )


def _causes(timing: Timing, job: Job) -> Iterator[tuple[float, Cause]]:
    """Yield what limits the motion from each time on [s]."""
    if job.lead.duration:
        yield 0.0, UNCHANGED if job.lead.states[1].any() else PAUSE
    for timed, start in zip(timing.sections, timing.starts.tolist(), strict=True):
        yield from zip((start + timed.knots).tolist(), timed.causes, strict=False)
        if timed.section.leg.pause:
            yield start + timed.motion.duration, PAUSE


def _spans(causes: Sequence[tuple[float, Cause]], end: float) -> tuple[LimitSpan, ...]:
    """Merge each run of one cause into a span. The last lasts until the `end` [s]."""
    changes = [next(run) for _, run in groupby(causes, key=itemgetter(1))]
    ends = [*(time for time, _ in changes[1:]), end]
    return tuple(LimitSpan(a, b, *cause) for (a, cause), b in zip(changes, ends, strict=False))
