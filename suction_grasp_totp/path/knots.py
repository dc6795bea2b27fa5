"""Place knots so that their spacing follows a wanted size and changes gradually."""

import math

import numpy as np

from ..validation import Array

#: This bounds the memory of a curve and its time scaling, at about half an hour of busy motion.
MAX_KNOTS = 50_000
#: The least time between two knots, and so between two points of a trajectory [s].
MIN_STEP = 1e-3


def lower_envelope(values: Array, distances: Array) -> Array:
    """Return the minimum of `values[j] + |distances[i] - distances[j]|` over j, for each i."""
    forward = np.minimum.accumulate(values - distances) + distances
    backward = np.minimum.accumulate((values + distances)[::-1])[::-1] - distances
    # The sums round away a value that is tiny beside the distances.
    floor = max(values.min(), 1e-13 * distances[-1])
    return np.asarray(np.minimum(np.maximum(np.minimum(forward, backward), floor), values))


def graded_knots(places: Array, sizes: Array, growth: float) -> Array | None:
    """Return knots from the first place to the last, or None if that takes over MAX_KNOTS.

    Args:
        places: Increasing positions (n,) along the axis that is to be divided.
        sizes: The widest interval (n,) that is wanted at each place.
        growth: How much wider an interval may be for each unit of distance from a place.
    """
    sizes = lower_envelope(sizes, growth * places)
    # Between two places the size rises from both, to a peak.
    gaps = places[1:] - places[:-1]
    peaks = np.minimum(np.maximum(gaps + (sizes[1:] - sizes[:-1]) / growth, 0) / 2, gaps)
    places, sizes = places.repeat(2)[:-1], sizes.repeat(2)[:-1]
    places[1::2] += peaks
    sizes[1::2] += growth * peaks

    # Where the size is linear in the distance, the count of intervals is its logarithm over growth.
    rates = np.log(sizes[1:] / sizes[:-1])
    counts = np.concatenate([[0.0], np.abs(rates).cumsum() / growth])
    if not counts[-1] <= MAX_KNOTS:
        return None
    intervals = math.ceil(counts[-1])
    wanted = np.arange(intervals + 1) * (counts[-1] / max(intervals, 1))
    cell = counts[1:-1].searchsorted(wanted, side="right")
    slope = np.where(rates[cell] < 0, -growth, growth)
    knots = places[cell] + sizes[cell] * np.expm1(slope * (wanted - counts[cell])) / slope
    knots[0], knots[-1] = places[0], places[-1]
    return np.asarray(knots)
