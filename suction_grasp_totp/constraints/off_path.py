"""When a motion is outside the path tolerance, and so must keep the rules of a free curve."""

from __future__ import annotations

import numpy as np

from ..path.polyline import Polyline
from ..path.route import Route
from ..path.sections import EXACT
from ..trajectory.playback import Playback
from ..validation import Array

# Samples may use only this fraction of the tolerance, as the distance between them can be greater.
_SAMPLED_FRACTION = 0.996


class OffPath:
    """Measures motions against a route's straight segments and their tolerances."""

    def __init__(self, route: Route) -> None:
        self._path = Polyline(route.waypoints)
        self._allowed = np.maximum(_SAMPLED_FRACTION * route.tolerances, EXACT)

    def edges(self, playback: Playback) -> Array:
        """Return the times (2 m,) [s] at which a motion leaves the tolerance and returns to it."""
        return playback.cached(self._edges)

    def _edges(self, playback: Playback) -> Array:
        sections = [part.playback.section for part in playback.parts]
        # The corridor has vouched for any section that is not free.
        if not len(self._allowed) or (sections and not any(x and x.is_free for x in sections)):
            return np.empty(0)
        times, excess = [np.array([playback.start])], [np.array([-1.0])]
        for samples in playback.samples():
            positions = playback.curve.states(samples.segments, samples.fractions, 1)[0]
            distances, segments, _ = self._path.project(positions)
            times.append(samples.times)
            excess.append(distances / self._allowed[segments] - 1)
        at, beyond = np.concatenate([*times, [playback.end]]), np.concatenate([*excess, [-1.0]])
        before = np.flatnonzero(np.diff(beyond > 0))
        fractions = beyond[before] / (beyond[before] - beyond[before + 1])
        return np.asarray(at[before] + fractions * (at[before + 1] - at[before]))
