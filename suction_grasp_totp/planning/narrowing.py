"""Narrow the path tolerance where a curve goes wrong, such as into an obstacle."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..path.route import Leg
from .plan import Plan

_FACTOR = 0.25
# The stretch that is narrowed lasts this fraction of the move longer on each side.
_SPREAD = 0.05


def narrowed(legs: Sequence[Leg], plan: Plan | None) -> tuple[Leg, ...]:
    """Return legs with less tolerance where a plan along them is misplaced, or else everywhere."""
    if not (plan and plan.verification.misplaced.any()):
        return tuple(replace(leg, tolerances=_FACTOR * leg.tolerances) for leg in legs)
    playback, misplaced = plan.verification.playback, plan.verification.misplaced
    passing, spread = playback.waypoint_times(plan.problem.waypoint_count), _SPREAD * plan.duration
    starts, ends = playback.curve.breaks[:-1][misplaced], playback.curve.breaks[1:][misplaced]
    result = []
    for leg in legs:
        times = passing[leg.indices]
        begun, ended = (
            starts.searchsorted(times[1:] + spread),
            ends.searchsorted(times[:-1] - spread),
        )
        result.append(replace(leg, tolerances=np.where(begun > ended, _FACTOR, 1) * leg.tolerances))
    return tuple(result)


def exact(legs: Sequence[Leg]) -> tuple[Leg, ...]:
    """Return legs that must be followed exactly."""
    return tuple(replace(leg, tolerances=0 * leg.tolerances) for leg in legs)
