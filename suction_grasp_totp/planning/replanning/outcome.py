"""Warn of a resumed trajectory that is not what its caller probably expects."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...trajectory.trajectory import Trajectory
from ..plan import Plan

# Without a record of the old limits, a peak speed that rises by this factor suggests a lost one.
_MUCH_QUICKER = 1.5
_SPEED_OPTIONS = ("velocity_scaling", "acceleration_scaling", "max_tool_speed", "min_duration")


def outcome_warnings(
    old: Trajectory, plan: Plan, settings: Mapping[str, Any], stop: bool
) -> Iterator[str]:
    """Yield the warnings for a plan that resumes the `old` trajectory under new `settings`."""
    if stop:
        if plan.duration > old.duration - 1e-9:
            yield (
                "The stop is no shorter than the move: the limits leave no room to come to rest "
                "before the trajectory's own end. Ask earlier."
            )
    elif not plan.sections:
        if old.timed_for != settings and plan.problem.since < old.duration:
            yield "The old timing is kept. It holds, and no quicker one was found."
    elif old.timed_for is None and all(settings.get(x) is None for x in _SPEED_OPTIONS):
        joints = plan.problem.joints
        before = np.abs(old.velocities[:, joints.columns] / joints.velocity).max()
        after = np.abs(plan.motion.states[1] / joints.velocity).max()
        if after > _MUCH_QUICKER * before > 0:
            yield (
                f"The new timing reaches {after / before:.1f} times the old peak speed. The "
                "trajectory does not say what it was timed for, so give again any "
                "velocity_scaling, acceleration_scaling, tool speed or min_duration that it had."
            )
