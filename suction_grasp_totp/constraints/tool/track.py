"""Follow the tool along a trajectory."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...model.robot.kinematics import ANGULAR, LINEAR
from ...model.robot.tool import Tool
from ...trajectory.playback import Playback
from ...trajectory.trajectory import ToolMotion
from ...validation import Array
from .caps import SegmentChanges, ToolCap, Travel, Zones


class ToolTrack(NamedTuple):
    """The tool's peak speeds along a trajectory, and its `travel` by time."""

    motion: ToolMotion
    travel: Travel


class ToolTracker:
    """Measures a tool along any playback, once for each, and holds the `caps` on its speed."""

    def __init__(self, tool: Tool, caps: Sequence[ToolCap]) -> None:
        self.tool, self.caps = tool, caps

    def warnings(self, track: ToolTrack) -> Iterator[str]:
        """Warn of caps that seem to be in another unit, for a tool that moves so."""
        for cap in self.caps:
            yield from cap.warnings(track.travel.done[-1])

    def track(self, playback: Playback) -> ToolTrack:
        """Return how the tool moves."""
        return playback.cached(self._track)

    def zones(self, cap: ToolCap, playback: Playback, waypoint_times: Array | None) -> Zones | None:
        """Place a cap by time, on a trajectory that passes its waypoints at these times [s]."""
        changes = None
        if waypoint_times is not None and len(waypoint_times) > 1:
            # A segment between repeats of a waypoint takes no time, so its cap has no place.
            lasting = np.flatnonzero(np.diff(waypoint_times) > 0)
            inner = waypoint_times[lasting[1:]]
            changes = SegmentChanges(
                lasting if len(lasting) else np.zeros(1, np.intp), inner, inner
            )
        return cap.zones(self.track(playback).travel, changes)

    def _track(self, playback: Playback) -> ToolTrack:
        times, speeds, spin = [], [], 0.0
        for samples in playback.samples():
            twists = samples.values(self.tool.twists)
            times.append(samples.times)
            speeds.append(np.linalg.norm(twists[:, LINEAR], axis=1))
            spin = max(spin, float(np.linalg.norm(twists[:, ANGULAR], axis=1).max()))
        linear = np.concatenate(speeds)
        motion = ToolMotion(self.tool.link, float(linear.max()), spin)
        return ToolTrack(motion, Travel.of(np.concatenate(times), linear))
