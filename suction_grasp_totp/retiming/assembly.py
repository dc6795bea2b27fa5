"""Join checked sections into the trajectory that the caller gets."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from ..errors import SolverError
from ..path.quintics import Quintics
from ..timing.problem import KINDS
from ..validation import Array
from .check import violations
from .inspection import inspect
from .load import Load
from .rest import require_holding
from .section_timing import TimedSection
from .trajectory import LimitSpan, Trajectory


def assemble(
    sections: Sequence[TimedSection],
    load: Load,
    joint_names: tuple[str, ...],
    start: Array,
    *,
    even: bool,
    fixed_positions: dict[str, float],
    warnings: tuple[str, ...],
) -> Trajectory:
    """Return the trajectory in the caller's columns, which begin at `start` (joints,)."""
    group = load.group
    offsets = np.cumsum([0, *(section.motion.nanoseconds[-1] for section in sections)])
    later = [s.motion.nanoseconds[1:] + at for s, at in zip(sections, offsets, strict=False)]
    times = np.concatenate([[0], *later]) / 1e9
    first = np.zeros((3, 1, len(group.names)))
    first[0] = start[group.columns]
    moving = np.concatenate([first, *(s.motion.states[:, 1:, :-1] for s in sections)], axis=1)

    if len(sections) == 1:
        found = sections[0].found
    else:
        require_holding(load, load.efforts(*first), None, times[:1])
        played = Quintics(times, *moving)
        found = inspect(played, load, reserve=0.0, mean_jerk=even)
        for violation in violations(found, played, load):
            raise SolverError(f"The joined trajectory failed its check: {violation}")

    states = np.zeros((3, len(times), len(joint_names)))
    states[0], states[..., group.columns] = start, moving
    for column, joint in enumerate(group.robot.joints[name] for name in joint_names):
        if joint.leader in group.names:
            states[..., column] = joint.multiplier * moving[..., group.names.index(joint.leader)]
            states[0, :, column] += joint.offset
    return Trajectory(
        joint_names,
        times,
        *states,
        fixed_positions={k: float(x) for k, x in fixed_positions.items() if k not in joint_names},
        active_cups=tuple(load.grasp.model.active.tolist()) if load.grasp else None,
        margins=found.margins[: len(times)] if load.grasp else None,
        min_margin=found.min_margin,
        limited_by=_spans(sections, offsets / 1e9, load),
        warnings=warnings,
    )


def _spans(sections: Sequence[TimedSection], offsets: Array, load: Load) -> tuple[LimitSpan, ...]:
    names = load.group.names
    labelled = [
        (label, start)
        for section, offset in zip(sections, offsets, strict=False)
        for label, start in zip(
            section.labels.tolist(), (section.label_starts + offset).tolist(), strict=True
        )
    ]
    runs = [next(run) for _, run in groupby(labelled, key=lambda pair: pair[0])]
    ends = [*(start for _, start in runs[1:]), float(offsets[-1])]

    def describe(label: int) -> tuple[str, str]:
        kind, joint = divmod(label, len(names))
        if kind < len(KINDS):
            return KINDS[kind], names[joint]
        return load.describe(label - len(KINDS) * len(names))

    return tuple(
        LimitSpan(start, end, *describe(label))
        for (label, start), end in zip(runs, ends, strict=False)
    )
