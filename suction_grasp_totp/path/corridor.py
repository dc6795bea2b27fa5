"""How far a played motion strays from the waypoints and the straight segments between them."""

from collections.abc import Iterable

import numpy as np

from .. import kernel
from ..validation import Array, Indices
from .quintics import Quintics
from .sections import EXACT, Section

# Between the samples the distance can be a little greater.
_SAMPLED_SHARE = 0.996
_MOST_SAMPLES = 1_000_000


def strays(
    section: Section, motion: Quintics, samples: Iterable[tuple[Indices, Array]], tolerance: float
) -> Array:
    """Return for each segment of a motion its distance as a share of what is allowed.

    Args:
        section: What the motion follows.
        motion: The joints, and as a last column the section's parameter. That only suggests which
            part of the path to measure against: a wrong value can fail a motion but not pass it.
        samples: Batches of segments and fractions of them, dense along the motion.
        tolerance: The path tolerance.
    """
    corners, parameters = section.waypoints, section.parameters
    allowed = _SAMPLED_SHARE * tolerance
    if section.is_straight:
        # The line has used its share of the tolerance, so the motion must stay on it.
        corners, parameters = corners[[0, -1]], parameters[[0, -1]]
        allowed = max((1 - _SAMPLED_SHARE) * tolerance, EXACT / 2)
    worst = np.zeros(len(motion.steps))
    for segments, fractions in samples:
        states = motion.states(segments, fractions, 1)[0]
        chord = np.searchsorted(parameters[1:-1], states[:, -1], side="right")
        np.maximum.at(worst, segments, kernel.nearest_chords(states, corners, chord).distances)
    if len(corners) > 2:
        np.maximum.at(worst, *_to_waypoints(section, motion))
    return worst / allowed


def _to_waypoints(section: Section, motion: Quintics) -> tuple[Indices, Array]:
    """Return the segment in which each waypoint is passed, in order, and how closely."""
    parts = min(16, 2 + _MOST_SAMPLES // len(motion.steps))  # many segments are short ones
    fractions = np.arange(parts) / parts
    times = np.append(
        motion.breaks[:-1, None] + motion.steps[:, None] * fractions, motion.breaks[-1]
    )
    progress = motion.coefficients[..., -1].T @ np.vander(fractions, 6, increasing=True).T
    progress = np.maximum.accumulate(np.append(progress, section.length))
    passing = np.interp(section.parameters, progress, times)
    # One Newton step, kept short so that the order stands.
    segments, fractions = motion.locate(passing)
    states = motion.columns(slice(-1, None)).states(segments, fractions, 2)[..., 0]
    step = (section.parameters - states[0]) / np.maximum(states[1], 1e-30)
    reach = motion.steps[segments] / (2 * parts)
    segments, fractions = motion.locate(
        np.maximum.accumulate(passing + np.clip(step, -reach, reach))
    )
    positions = motion.states(segments, fractions, 1)[0, :, :-1]
    return segments, np.linalg.norm(positions - section.waypoints, axis=1)
