"""The straight segments between some points, and the nearest place on them."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .. import kernel
from ..kernel.curves import Nearest
from ..validation import Array, Indices
from .quintics import PiecewiseQuintic
from .route import subdivided

# `kernel.nearest_chords` tries three segments at once. Up to so many, all are tried.
_FEW_SEGMENTS = 9
# A longer polyline is searched from the nearest of about so many points on it, and its corners.
_SEARCH_POINTS, _DESCENTS = 2000, 2


class Projection(NamedTuple):
    """For each of n points, its distance, the nearest segment and the nearest point (n, d)."""

    distances: Array
    segments: Indices
    points: Array


class Polyline:
    """The segments between `corners` (k, d). A lone corner is a segment without length."""

    def __init__(self, corners: Array) -> None:
        self.corners = np.ascontiguousarray(corners if len(corners) > 1 else corners[[0, 0]])
        self.steps = np.diff(self.corners, axis=0)

    def project(self, points: Array) -> Projection:
        """Return the nearest place on any segment for some points (n, d)."""
        points, count = np.ascontiguousarray(points), len(self.steps)
        if count <= _FEW_SEGMENTS:
            distances, segments, along = self._among(points, 1)
            for guess in range(4, count + 1, 3):
                found = self._among(points, guess)
                for best, other in zip((along, segments, distances), found[::-1], strict=True):
                    np.copyto(best, other, where=found.distances < distances)
        else:
            tree, owners = self._index
            segments = owners[tree.query(points)[1]]
            for _ in range(_DESCENTS):
                distances, segments, along = kernel.nearest_chords(points, self.corners, segments)
        nearest = self.corners[segments] + along[:, None] * self.steps[segments]
        return Projection(distances, segments, nearest)

    def curve(self) -> PiecewiseQuintic:
        """Return the segments as a curve whose parameter is the fractional index of a corner."""
        still = np.zeros_like(self.corners)
        curve = PiecewiseQuintic(np.arange(len(still), dtype=float), self.corners, still, still)
        curve.coefficients[1], curve.coefficients[2:] = self.steps, 0.0
        return curve

    def _among(self, points: Array, middle: int) -> Nearest:
        """Measure points against one segment and its two neighbours."""
        guesses = np.full(len(points), min(middle, len(self.steps) - 1))
        return kernel.nearest_chords(points, self.corners, guesses)

    @cached_property
    def _index(self) -> tuple[Any, Indices]:
        """A search tree of points on the segments, and each point's segment."""
        from scipy.spatial import cKDTree  # slow to import, and few jobs need it

        points, places = subdivided(self.corners, 1e-12, _SEARCH_POINTS)
        return cKDTree(points), np.searchsorted(places[1:-1], np.arange(len(points)), side="right")
