"""Join checked sections into the trajectory that the caller gets."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from operator import itemgetter

import numpy as np

from ..checking.check import violations
from ..checking.elastic_check import ElasticVerdict
from ..checking.elastic_load import ElasticLoad
from ..checking.inspection import inspect
from ..checking.load import Load
from ..checking.trajectory import LimitSpan, Trajectory
from ..errors import SolverError
from ..path.quintics import Quintics
from ..robot.plausibility import soft_stop_warnings
from ..timing.problem import KINDS
from ..validation import Array
from .motion import Motion, joined, require_size
from .rest import require_holding
from .section_timing import TimedSection


def assemble(
    sections: Sequence[TimedSection],
    load: Load,
    joint_names: tuple[str, ...],
    start: Array,
    *,
    verdict: ElasticVerdict | None,
    even: bool,
    fixed_positions: dict[str, float],
    warnings: tuple[str, ...],
    remarks: tuple[str, ...],
) -> Trajectory:
    """Return the trajectory in the caller's columns, which begin at `start` (joints,).

    Args:
        verdict: On an elastic grasp along these sections, if there are any.
        warnings: About the job, and `remarks` about this timing of it.
    """
    group, warnings = load.group, warnings + remarks
    offsets = np.cumsum([0, *(section.motion.nanoseconds[-1] for section in sections)])
    require_size(offsets[-1] / 1e9, 1 + sum(len(timed.motion.times) - 1 for timed in sections))
    standing = Motion(np.zeros(1, np.int64), np.zeros((3, 1, len(group.names) + 1)))
    standing.states[0, 0, :-1] = start[group.columns]
    whole = joined([standing, *(section.motion for section in sections)])
    times, moving = whole.times, whole.states[..., :-1]

    if len(sections) == 1:
        found = sections[0].found
    else:
        require_holding(load, load.efforts(*moving[:, :1]), None, times[:1])
        played = Quintics(times, *moving)
        found = inspect(played, load, reserve=0.0, mean_jerk=even)
        for violation in violations(found, played, load):
            raise SolverError(f"The joined trajectory failed its check: {violation}")
        if isinstance(load, ElasticLoad) and not verdict:
            verdict = ElasticVerdict(load, played)
    margins, min_margin = found.margins[: len(times)], found.min_margin
    if verdict:
        for violation in verdict.violations():
            raise SolverError(f"The trajectory failed its check: {violation}")
        margins, min_margin = verdict.nominal_margins(times), verdict.nominal_margin
        warnings += tuple(verdict.warnings())

    states = np.zeros((3, len(times), len(joint_names)))
    states[0], states[..., group.columns] = start, moving
    for column, joint in enumerate(group.robot.joints[name] for name in joint_names):
        if joint.leader in group.names:
            states[..., column] = joint.multiplier * moving[..., group.names.index(joint.leader)]
            states[0, :, column] += joint.offset
    return Trajectory(
        joint_names,
        times,
        positions=states[0],
        velocities=states[1],
        accelerations=states[2],
        fixed_positions={k: float(x) for k, x in fixed_positions.items() if k not in joint_names},
        active_cups=tuple(load.grasp.model.active.tolist()) if load.grasp else None,
        margins=margins if load.grasp else None,
        min_margin=min_margin,
        limited_by=_spans(sections, offsets / 1e9, load),
        warnings=warnings + soft_stop_warnings(group.robot.joints, joint_names, *states[:2]),
        rocking=verdict.rocking() if verdict else None,
        from_support=bool(verdict and load.grasp and load.grasp.from_support),
        load_model=load.grasp.gripper.load_model if load.grasp else None,
        safety_factor=load.grasp.gripper.safety_factor if load.grasp else None,
    )


def _spans(sections: Sequence[TimedSection], offsets: Array, load: Load) -> tuple[LimitSpan, ...]:
    starts: list[float] = []
    limits: list[tuple[str, str]] = []
    for section, offset in zip(sections, offsets, strict=False):
        for label, run in groupby(enumerate(section.labels.tolist()), key=itemgetter(1)):
            limit, index = _describe(label, load), next(run)[0]
            if limits[-1:] != [limit]:
                starts.append(float(offset + section.label_starts[index]))
                limits.append(limit)
    ends = [*starts[1:], float(offsets[-1])]
    return tuple(LimitSpan(a, b, *limit) for a, b, limit in zip(starts, ends, limits, strict=False))


def _describe(label: int, load: Load) -> tuple[str, str]:
    names = load.group.names
    kind, joint = divmod(label, len(names))
    if kind >= len(KINDS):
        return load.describe(label - len(KINDS) * len(names))
    # Resampling makes a joint with no jerk limit ramp up its acceleration.
    if KINDS[kind] == "jerk" and np.isinf(load.group.jerk[joint]):
        return "acceleration", names[joint]
    return KINDS[kind], names[joint]
