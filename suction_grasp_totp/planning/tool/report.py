"""Measure the tool along a whole timing, and hold it to what the caller asked of it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...constraints.blocks import Samples
from ...constraints.deviation import deviations
from ...constraints.inspection import LIMIT_TOLERANCE
from ...constraints.limits.tool_caps import ToolCaps
from ...constraints.tool_motion import ToolTrack
from ...errors import SolverError
from ...model.robot.tool import Tool
from ...trajectory.trajectory import ToolMotion
from ...validation import Array
from ..assembly import Timing

# What a tolerance of zero means for the tool [m].
_EXACT = 1e-7


def waypoint_times(timing: Timing, count: int) -> Array:
    """Return when each of a path's `count` waypoints is passed or reached [s]."""
    times = np.zeros(count)
    for index, timed in enumerate(timing.sections):
        section = timed.section
        times[section.leg.indices[1:]] = timing.passing(index, section.parameters[1:])
    return np.maximum.accumulate(times)  # a repeated waypoint is passed with the one before


def checked_tool_motion(
    timing: Timing,
    tool: Tool,
    caps: ToolCaps,
    waypoints: Array,
    times: Array,
    tolerances: Array | None,
) -> tuple[ToolMotion, tuple[str, ...]]:
    """Return how the tool moves past `waypoints` (n, d) at `times` (n,), and any warnings.

    Raises:
        SolverError: If it breaks a cap, or its `tolerances` (n - 1,) [m].
    """
    played, track = timing.played, ToolTrack(tool, timing.played)
    limits = track.limits(caps, times)
    for blocks in played.batches() if limits else ():
        samples = Samples.of_blocks(played, blocks)
        for limit in limits:
            if not (peak := limit.shares(samples).max()) <= 1 + 2 * LIMIT_TOLERANCE:
                raise _failure(f"reaches {peak:.1%} of its {limit.title(tool.link)}")
    distances = deviations(tool, played, waypoints, times, each=tolerances is not None)
    if tolerances is not None and not (distances <= tolerances + _EXACT).all():
        segment = int((distances - tolerances).argmax())
        raise _failure(f"leaves segment {segment} by {1e3 * distances[segment]:.3g} mm")
    motion = replace(track.motion, deviation=float(distances.max(initial=0.0)))
    return motion, tuple(caps.warnings(track.travel.done[-1]))


def _failure(problem: str) -> SolverError:
    return SolverError(
        f"The trajectory failed its check: the tool {problem}. Try another tolerance or "
        "sample_period, and please report this job."
    )
