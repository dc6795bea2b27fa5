"""Measure how far an interpolated motion deviates from the waypoints and the segments between."""

from collections.abc import Iterable

import numpy as np

from .. import kernel
from ..validation import Array, Indices
from .quintics import PiecewiseQuintic
from .route import LEAST_SMOOTHING, at_waypoints
from .sections import EXACT, Section

# Samples may use only this fraction of the tolerance, as the distance between them can be greater.
_SAMPLED_FRACTION = 0.996
_MAX_SAMPLES = 1_000_000


def corridor_utilization(
    section: Section, motion: PiecewiseQuintic, samples: Iterable[tuple[Indices, Array]]
) -> Array:
    """Return each motion segment's distance from the path, as a fraction of the allowed distance.

    Args:
        section: The section that the motion follows.
        motion: The joint positions, with the section's parameter u as a last column. That column
            only selects the part of the path to measure against, so a wrong value can fail a good
            motion but cannot pass a bad one.
        samples: Batches of segment indices and fractions, which cover the motion densely.
    """
    leg, worst = section.leg, np.zeros(len(motion.steps))
    corners, parameters = leg.waypoints, section.parameters
    allowed = _SAMPLED_FRACTION * leg.tolerances
    least = leg.tolerances.min()
    if section.is_straight and (least < LEAST_SMOOTHING or not leg.has_moving_end):
        # The line itself has used up most of the tolerance, so the motion must stay on it.
        corners, parameters = corners[[0, -1]], parameters[[0, -1]]
        allowed = np.array([max((1 - _SAMPLED_FRACTION) * least, EXACT / 2)])
    for segments, fractions in samples:
        states = motion.states(segments, fractions, 1)[0]
        if section.is_reference_curve:
            utilization = _from_curve(section.curve, states) / least
        else:
            guesses = np.searchsorted(parameters[1:-1], states[:, -1], side="right")
            nearest = kernel.nearest_chords(states, corners, guesses)
            utilization = nearest.distances / allowed[nearest.chords]
        np.maximum.at(worst, segments, utilization)
    if len(corners) > 2 and not section.is_reference_curve:
        segments, distances = _to_waypoints(section, motion)
        np.maximum.at(worst, segments, distances / at_waypoints(allowed))
    return worst


def _from_curve(curve: PiecewiseQuintic, states: Array) -> Array:
    """Return the distances of positions from a curve, near the u in the last column of `states`."""
    points, tangents = curve.states_at(states[:, -1], 2)
    offsets = states[:, :-1] - points
    # Take one step along the tangent, toward the nearest point.
    slide = (offsets * tangents).sum(axis=1) / ((tangents**2).sum(axis=1) + 1e-300)
    closer = curve.states_at(states[:, -1] + slide, 1)[0]
    return np.asarray(np.linalg.norm([offsets, states[:, :-1] - closer], axis=2).min(axis=0))


def passing_times(motion: PiecewiseQuintic, parameters: Array) -> Array:
    """Return the times at which a motion's last column reaches the increasing `parameters`."""
    parts = min(16, 2 + _MAX_SAMPLES // len(motion.steps))  # Many segments imply short ones.
    fractions = np.arange(parts) / parts
    times = np.append(
        motion.breaks[:-1, None] + motion.steps[:, None] * fractions, motion.breaks[-1]
    )
    progress = motion.coefficients[..., -1].T @ np.vander(fractions, 6, increasing=True).T
    last = motion.coefficients[:, -1, -1].sum()
    passing = np.interp(parameters, np.maximum.accumulate(np.append(progress, last)), times)
    # Take one Newton step, kept short so that the times stay in order.
    segments, fractions = motion.locate(passing)
    states = motion.columns(slice(-1, None)).states(segments, fractions, 2)[..., 0]
    step = (parameters - states[0]) / np.maximum(states[1], 1e-30)
    reach = motion.steps[segments] / (2 * parts)
    passing += np.clip(step, -reach, reach) * (times[0] < passing) * (passing < times[-1])
    return np.asarray(np.clip(np.maximum.accumulate(passing), times[0], times[-1]))


def _to_waypoints(section: Section, motion: PiecewiseQuintic) -> tuple[Indices, Array]:
    """Return the motion segment that passes each waypoint, in order, and the distance there."""
    segments, fractions = motion.locate(passing_times(motion, section.parameters))
    positions = motion.states(segments, fractions, 1)[0, :, :-1]
    return segments, np.linalg.norm(positions - section.leg.waypoints, axis=1)
