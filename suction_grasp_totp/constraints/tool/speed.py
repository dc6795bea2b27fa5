"""The constraints on the tool's speed."""

from __future__ import annotations

import numpy as np

from ...model.robot.tool import Tool
from ...path.sections import Section
from ...solvers.path_optimization.problem import ShapingProblem
from ...solvers.time_scaling.initial_guess import SpeedCap
from ...solvers.time_scaling.problem import TimeScalingProblem
from ...solvers.time_scaling.reparameterized_path import ReparameterizedPath
from ...trajectory.playback import Playback, Samples
from ...validation import Array
from ..constraint import Constraint
from ..limit import Limit
from ..verdict import Verdict
from .caps import ToolCap, Zones, least_between
from .track import ToolTracker
from .zones import RouteGeometry

# A knot that is this close to an edge, as a fraction of the curve, is on it.
_ON_EDGE = 1e-8
_BESIDE_EDGE = 1e-9  # s
_LEAST_CAP_SAMPLES = 128
# A change of the cap by less than this factor is not worth a knot.
_NOTABLE_CHANGE = 1.02


class ToolSpeedLimit(Limit):
    """Keeps the tool's speed within a cap that changes from zone to zone.

    The zones' edges are path parameters, as `Playback.progress` gives them, or else times.
    """

    order = 1

    def __init__(self, cap: ToolCap, tool: Tool, zones: Zones, by_time: bool = False) -> None:
        self.kind, self.names = cap.kind, (tool.link,)
        self._cap, self._tool, self._by_time = cap, tool, by_time
        self._edges, self._speeds = zones

    def utilization(self, samples: Samples) -> Array:
        speeds = np.linalg.norm(samples.values(self._tool.twists)[:, self._cap.part], axis=1)
        return np.asarray(
            speeds / self._caps_at(samples.times if self._by_time else samples.progress)
        )[:, None]

    def jump_times(self, playback: Playback) -> Array:
        if playback.parts and not self._by_time:  # the solver has put knots on the edges
            return np.empty(0)
        edges = self._edges[np.isfinite(self._edges)]
        return np.concatenate([edges - _BESIDE_EDGE, edges + _BESIDE_EDGE])

    def title(self, name: str) -> str:
        return self._cap.option

    def speed_cap(self, section: Section) -> tuple[SpeedCap, Array]:
        before, after, edges = self._speeds[:-1], self._speeds[1:], self._edges - section.origin
        is_notable = np.maximum(before, after) > _NOTABLE_CHANGE * np.minimum(before, after)
        edges, hair = (
            edges[is_notable & (edges > 0) & (edges < section.length)],
            1e-6 * section.length,
        )
        at = np.union1d(np.linspace(0, section.length, _LEAST_CAP_SAMPLES), section.knots)
        at = np.union1d(at, np.clip([edges - hair, edges + hair], 0, section.length))
        rates = np.linalg.norm(self._velocities(*section.derivatives(at)[:2]), axis=1)
        return SpeedCap(
            at, 1 / np.maximum(rates / self._caps_at(section.origin + at), 1e-15)
        ), edges

    def constrain_timing(self, problem: TimeScalingProblem, section: Section) -> None:
        knots, edges = problem.parameter[0, ::2], self._edges - section.origin
        inset = np.minimum(_ON_EDGE * knots[-1], np.diff(knots) / 4)
        first, last = np.searchsorted(edges, [knots[:-1] + inset, knots[1:] - inset])
        rates = np.linalg.norm(self._velocities(*problem.derivatives[:2]), axis=1)
        caps = least_between(self._speeds, first, last)
        problem.limit_speeds((rates[problem.grid.point_of] / caps[:, None])[..., None], self.causes)

    def constrain_path(self, problem: ShapingProblem, verdict: Verdict | None) -> None:
        # Knots slide along the path, and would slip out of a slow zone. Time scaling adds those.
        if np.isfinite(loosest := float(self._speeds.max())):
            problem.limit_speed(self._velocities, loosest)

    def _velocities(self, positions: Array, velocities: Array) -> Array:
        return self._tool.kinematics.twists(positions, velocities)[:, self._cap.part]

    def _caps_at(self, progress: Array) -> Array:
        return self._speeds[np.searchsorted(self._edges, progress)]


class RouteSpeedLimit(Constraint):
    """A cap on the tool's speed along a path that has no curve yet, and so no zones.

    Along each section the zones are placed with a reserve. The final check places them anew, by
    the tool's true travel.
    """

    has_memory = False

    def __init__(self, cap: ToolCap, tracker: ToolTracker, route: RouteGeometry) -> None:
        self.kind, self._cap, self._tracker, self._route = cap.kind, cap, tracker, route

    def along(self, section: Section, blended: ReparameterizedPath | None) -> Constraint | None:
        zones = self._cap.zones(*self._route.along(section, blended))
        return ToolSpeedLimit(self._cap, self._tracker.tool, zones) if zones else None

    def verify(self, playback: Playback) -> Verdict:
        times = playback.waypoint_times(self._route.waypoint_count)
        zones = self._tracker.zones(self._cap, playback, times)
        if not zones:
            return Verdict(0.0)
        return ToolSpeedLimit(self._cap, self._tracker.tool, zones, by_time=True).verify(playback)
