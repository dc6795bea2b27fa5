"""The slopes of a cubic spline's points, and the places closest to others."""

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval

from ...validation import Array, Indices


def point_slopes(
    weights: Array, controls: Array, intervals: Indices, mixes: Array, slopes: Array
) -> None:
    """A point is linear in the control points, with weights that depend on the steps."""
    mixed = np.einsum("mf,mfcs->mcs", mixes, weights[intervals])
    local = controls[intervals[:, None] + np.arange(4)] - controls[intervals, None]
    slopes[..., 1::2] = mixed[:, None, :, 0]
    slopes[..., ::2] = local.transpose(0, 2, 1) @ mixed[..., 1:]


def add_slopes_along(slopes: Array, directions: Array, rows: Array) -> None:
    """All joints share the steps, and each has its own control points."""
    joints = directions.shape[2]
    rows[..., :: joints + 1] += directions @ slopes[..., ::2]
    for control in range(4):
        first = control * (joints + 1) + 1
        rows[..., first : first + joints] += directions * slopes[:, None, :, 2 * control + 1]


def closest_places(
    cubics: Array, targets: Array, steps: int, places: Array, offsets: Array, tangents: Array
) -> None:
    """Newton's method on half the squared distance, half an interval at a time at most."""
    for steps_left in range(steps, -1, -1):
        np.clip(places, 0, len(cubics), out=places)
        intervals = np.minimum(places.astype(np.intp), len(cubics) - 1)
        own, fractions = cubics[intervals].transpose(1, 0, 2), (places - intervals)[:, None]
        point, heading, bend = (polyval(fractions, polyder(own, k), tensor=False) for k in range(3))
        offsets[:] = point - targets
        bending = np.maximum((offsets * bend).sum(axis=1), 0)
        curvature = (heading**2).sum(axis=1) + bending + 1e-300
        if steps_left:
            places -= np.clip((offsets * heading).sum(axis=1) / curvature, -0.5, 0.5)
    tangents[:] = heading / np.sqrt(curvature)[:, None]
