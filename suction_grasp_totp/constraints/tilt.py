"""The limit on how far the tool may tilt from the attitudes that it has along the given path."""

from __future__ import annotations

import math

import numpy as np

from ..collision.frames import JointFrames
from ..path.polyline import Polyline
from ..path.route import subdivided
from ..solvers.path_optimization.problem import ShapingProblem
from ..trajectory.playback import Playback
from ..validation import Array
from .constraint import Constraint
from .limit import worst_segment
from .verdict import Verdict

# The path's directions are sampled this far apart [rad or m], and at most so many times.
_STEP, _MOST_SAMPLES = 0.01, 100_000
# What a limit of zero means, given that the samples are joined by chords [rad].
_EXACT = 1e-4
# The search aims for this fraction of the limit. A direction this close to the last is left out.
_AIM, _SAME = 0.98, 1e-6


class TiltLimit(Constraint):
    """Keeps gravity, seen from a link, within an angle [rad] of its directions along a path."""

    kind, has_memory, is_in_peak_usage, judges_curve = "tilt", False, False, True

    def __init__(self, frames: JointFrames, link: str, waypoints: Array, angle: float) -> None:
        # Angles are the same in every frame that is fixed to the link, so its joint's will do.
        self._frames, self._frame, self._angle = frames, frames.mount(link)[0], angle
        self._chord = 2 * math.sin(min(max(angle, _EXACT), math.pi) / 2)
        directions = self._directions(subdivided(waypoints, _STEP, _MOST_SAMPLES)[0])
        turned = np.cumsum(np.append(0, np.linalg.norm(np.diff(directions, axis=0), axis=1)))
        self._given = Polyline(directions[np.unique(turned // _SAME, return_index=True)[1]])

    def verify(self, playback: Playback) -> Verdict:
        peaks = np.zeros((len(playback.curve.steps), 1))
        for samples in playback.samples():
            chords = self._given.project(samples.values(self._directions)).distances
            samples.segment_peaks(chords[:, None], peaks)
        tilt, when = (
            2 * math.asin(min(peaks.max() / 2, 1)),
            worst_segment(playback.curve.breaks, peaks),
        )
        violation = f"The tool tilts by {tilt:.3g} rad {when}; max_tilt is {self._angle:g}."
        verdict = Verdict(peaks.max() / self._chord, violation)
        verdict.misplaced = ~(peaks[:, 0] <= self._chord)
        return verdict

    def constrain_path(self, problem: ShapingProblem, verdict: Verdict | None) -> None:
        if self._angle < math.pi:
            problem.limit_length(self._offsets)

    def _directions(self, positions: Array, *rates: Array) -> Array:
        """Return the unit vectors (n, 3) that point up, on the link's axes."""
        return self._seen(self._frames.poses(positions))

    def _seen(self, poses: Array) -> Array:
        return np.asarray(self._frames.upward @ poses[:, self._frame, :3, :3])

    def _offsets(self, positions: Array) -> tuple[Array, Array]:
        poses, scale = self._frames.poses(positions), 1 / (_AIM * self._chord)
        directions = self._seen(poses)
        offsets = directions - self._given.project(directions).points
        return scale * offsets, scale * self._frames.turning(
            poses, self._frame, self._frames.upward
        )
