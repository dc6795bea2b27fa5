"""A slow approach or departure stays on the given path, also when the rest of the curve is free."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...model.robot.kinematics import LINEAR
from ...model.robot.tool import Tool
from ...solvers.path_optimization.poses import PoseConstraints
from ...solvers.path_optimization.problem import ShapingProblem
from ...trajectory.playback import Playback
from ...validation import Array, Mask
from ..constraint import Constraint
from ..off_path import OffPath
from ..verdict import Verdict

# The search keeps this much more distance [m], and its constraint changes by 1 over the second.
_MARGIN, _SCALE = 0.002, 0.05
_FRACTIONS = np.linspace(0, 1, 5)


class OnPathNearEnd(Constraint):
    """Keeps a motion on its path while the tool is within a `distance` [m] of its place at an end.

    The tool travels at least as far as the straight line, so that covers the whole slow zone.
    """

    kind, has_memory, is_in_peak_usage, judges_curve = "path_tolerance", False, False, True

    def __init__(self, tool: Tool, end: Array, distance: float, off_path: OffPath) -> None:
        self._link, self._distance, self._off_path = tool.kinematics, distance, off_path
        self._center = self._link.poses(end[None])[1][0]

    def verify(self, playback: Playback) -> Verdict:
        edges = self._off_path.edges(playback)
        times = np.concatenate([x.times for x in playback.samples()])
        times = np.append(edges, times[np.searchsorted(edges, times) % 2 == 1])
        positions = playback.curve.states_at(times, 1)[0]
        least = np.linalg.norm(self._offsets(positions), axis=1).min(initial=np.inf)
        violation = "The motion leaves the path during its slow approach or departure."
        return Verdict(self._distance / max(least, 1e-12), violation)

    def confines(self, positions: Array, verdict: Verdict | None) -> Mask:
        return np.asarray(
            np.linalg.norm(self._offsets(positions), axis=1) < self._distance + 2 * _MARGIN
        )

    def constrain_path(self, problem: ShapingProblem, verdict: Verdict | None) -> None:
        places = np.unique(np.flatnonzero(problem.is_free)[:, None] + _FRACTIONS)

        def find(positions_at: Callable[[Array], Array]) -> PoseConstraints:
            positions = positions_at(places)
            offsets = self._offsets(positions)
            distances = np.maximum(np.linalg.norm(offsets, axis=1), 1e-12)
            jacobians = self._link.on_root_axes(positions, self._link.jacobians(positions))[
                :, LINEAR
            ]
            gradients = np.einsum("mi,mij->mj", offsets / distances[:, None], jacobians)
            values = 1 + (self._distance + _MARGIN - distances) / _SCALE
            return PoseConstraints(places, values, -gradients / _SCALE, np.arange(len(places)))

        if len(places):
            problem.limit_poses(find)

    def _offsets(self, positions: Array) -> Array:
        return np.asarray(self._link.poses(positions)[1] - self._center)
