"""The path tolerance: a corridor around the straight segments between the waypoints."""

from __future__ import annotations

import numpy as np

from ..path.corridor import corridor_utilization
from ..trajectory.playback import Playback
from .constraint import Constraint
from .verdict import Verdict


class CorridorConstraint(Constraint):
    """Keeps each section within its leg's tolerance, and takes it past the waypoints in order.

    Every candidate curve is fitted inside the corridor, so the solvers need nothing from it.
    """

    kind, has_memory, is_in_peak_usage = "path_tolerance", False, False

    def verify(self, playback: Playback) -> Verdict:
        if not (section := playback.section):  # its sections have been verified, and remember that
            parts = [part.playback.cached(self.verify).utilization for part in playback.parts]
            return _verdict(float(np.max(parts, initial=0.0)))
        if section.is_free:  # the constraints that free it judge it wherever it is off the path
            return Verdict(0.0)
        samples = (blocks.fine() for blocks in playback.batches)
        utilization = corridor_utilization(section, playback.curve_with_progress, samples)
        verdict = _verdict(utilization.max())
        verdict.misplaced = ~(utilization <= 1)
        return verdict


def _verdict(utilization: float) -> Verdict:
    return Verdict(
        utilization, f"The motion leaves the path by {utilization:.1%} of its tolerance."
    )
