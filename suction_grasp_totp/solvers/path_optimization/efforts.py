"""Keep the torques and the grasp at a spline's knots.

An effort is a torque or a wrench. The time scaling has the last word on them, so these rows need
only be right enough to bend the curve the right way.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...kernel import BandedRows
from ...validation import Array, Indices, Mask
from ..time_scaling.solver import CutFinder
from .limits import Linearized
from .spline import Feature, TimedSpline, only

_STATE = [Feature.START, Feature.VELOCITY, Feature.ACCELERATION]
# A torque counts if the first spline uses this share of its limit.
_NOTABLE_TORQUE = 0.5
# A face of the grasp counts once this share more of what the motion adds would pass it.
_LOOKAHEAD = 1.5
_FACES_PER_KNOT = 4
# Two faces are one if their unit normals differ by less, and a level may be this much too high.
_SAME_FACE, _OVERSTATEMENT = 0.02, 0.02
# Unknown faces lie all around, so the mean square of a change of acceleration, as a share of its
# limit, costs this share of the duration; and after some steps, this many times more in each.
_CAUTION, _FREE_STEPS, _CAUTION_GROWTH = 0.08, 4, 1.3
# Slopes come from differences, and serve for this many steps of the search.
_NUDGE, _SLOPES_LAST = 1e-6, 4


class Efforts(NamedTuple):
    """What a motion asks of the arm and the grasp.

    Attributes:
        of: Gives efforts (n, width) from positions, velocities and accelerations (n, d).
        torque_usage: Gives (n, loaded joints) from efforts, 1 at a limit.
        grasp_cuts: Gives at most one cut a sample. None if there is no rigid grasp.
    """

    of: Callable[[Array, Array, Array], Array]
    torque_usage: Callable[[Array], Array]
    grasp_cuts: CutFinder | None


class _Soft(Linearized):
    """Passing a limit at one knot only slows the motion there, and a new face must not jam it."""

    softness = 0.2

    def __init__(
        self, levels: Array, slopes: BandedRows, accelerations: BandedRows, cautions: Array
    ) -> None:
        super().__init__(levels, slopes)
        self._accelerations, self._cautions = accelerations, cautions

    def add_curvature(self, band: Array, stiffness: Array, prices: Array) -> None:
        super().add_curvature(band, stiffness * (self.levels != 0), prices)
        self._accelerations.add_products_to(band, self._cautions)


class EffortLimit:
    """A limit that remembers, at each knot, the faces of the grasp that the motion came near.

    `accelerations` (d,) are the joints' limits.
    """

    def __init__(self, efforts: Efforts, start: TimedSpline, accelerations: Array) -> None:
        self._efforts, self._accelerations, count = efforts, accelerations, start.count
        self._steps_taken = 0
        moving = efforts.of(*_knot_states(start))
        self._torques = np.flatnonzero(efforts.torque_usage(moving).max(axis=0) > _NOTABLE_TORQUE)
        # A face's level is `normal @ efforts + base`. An unused one is all zeros.
        faces = _FACES_PER_KNOT if efforts.grasp_cuts else 0
        self._normals = np.zeros((count, faces, moving.shape[1]))
        self._bases = np.zeros((count, faces))
        self._slopes = np.zeros((count, 3 * start.joints, moving.shape[1]))
        self._ages = np.full(count, _SLOPES_LAST)

    @property
    def is_idle(self) -> bool:
        """Whether there is nothing to keep."""
        return not (len(self._torques) or self._efforts.grasp_cuts)

    def __call__(self, spline: TimedSpline) -> Linearized:
        """Return at each knot the levels of its faces, and then of the notable torques."""
        states = _knot_states(spline)
        moving = self._efforts.of(*states)
        if self._efforts.grasp_cuts:
            rest = self._efforts.of(states[0], *np.zeros_like(states[1:]))
            self._add_faces(self._efforts.grasp_cuts, rest, moving)
        limited = np.asarray(self._normals.any(axis=(1, 2))) | bool(len(self._torques))
        self._refresh_slopes(states, moving, limited)

        levels, slopes = self._face_levels(moving), self._slopes @ self._normals.transpose(0, 2, 1)
        if len(self._torques):
            usage = self._torque_usage(moving)
            nudged = self._torque_usage(moving[:, None] + _NUDGE * self._slopes)
            levels = np.concatenate([levels, usage], axis=1)
            slopes = np.concatenate([slopes, (nudged - usage[:, None]) / _NUDGE], axis=2)
        return self._linearized(spline, levels, slopes)

    def _linearized(self, spline: TimedSpline, levels: Array, slopes: Array) -> _Soft:
        """Turn the slopes (n, 3 d, k) of `levels` (n, k) by each knot's state into rows."""
        knots = np.arange(spline.count)
        points = [spline.point_rows(knots, only(np.full(spline.count, x))) for x in _STATE]
        directions = slopes.reshape(spline.count, 3, spline.joints, -1).transpose(1, 0, 3, 2)
        self._steps_taken += 1
        caution = _CAUTION * _CAUTION_GROWTH ** max(self._steps_taken - _FREE_STEPS, 0)
        cautions = np.outer(levels.any(axis=1), caution / spline.count / self._accelerations**2)
        rows = spline.along(*zip(points, directions, strict=True))
        return _Soft(levels.ravel(), rows, points[-1], cautions.ravel())

    def _torque_usage(self, efforts: Array) -> Array:
        usage = self._efforts.torque_usage(efforts.reshape(-1, efforts.shape[-1]))
        return usage[:, self._torques].reshape(*efforts.shape[:-1], -1)

    def _face_levels(self, moving: Array) -> Array:
        return np.asarray((self._normals @ moving[:, :, None])[..., 0] + self._bases)

    def _add_faces(self, find_cuts: CutFinder, rest: Array, moving: Array) -> None:
        """Let each new face take the place of its like, or else of the knot's least used."""
        cuts = find_cuts(rest, moving, _LOOKAHEAD)
        room = cuts.slack(rest[cuts.samples])
        usable = np.flatnonzero(room > 0)
        knots: Indices = cuts.samples[usable]
        normals = cuts.normals[usable] / room[usable, None]
        known = self._normals[knots]
        unlike = np.linalg.norm(_unit(known) - _unit(normals)[:, None], axis=2)
        levels = np.where(known.any(axis=2), self._face_levels(moving)[knots], -np.inf)
        place = np.where(unlike.min(axis=1) < _SAME_FACE, unlike.argmin(axis=1), levels.argmin(1))
        self._normals[knots, place] = normals
        self._bases[knots, place] = 1 - cuts.bounds[usable] / room[usable]

        # The set that holds is not convex, so a face may not apply to where the motion now is.
        levels = self._face_levels(moving)
        true_levels = np.full((len(levels), 1), 1 / (1 + _LOOKAHEAD))
        true_levels[knots, 0] = levels[knots, place]
        self._bases -= np.maximum(levels - true_levels - _OVERSTATEMENT, 0)

    def _refresh_slopes(self, states: Array, moving: Array, wanted: Mask) -> None:
        self._ages += 1
        knots = np.flatnonzero(wanted & (self._ages >= _SLOPES_LAST))
        if not len(knots):
            return
        joints = states.shape[2]
        nudges = _NUDGE * np.eye(3 * joints).reshape(-1, 3, joints).transpose(1, 0, 2)
        # Each knot's state, with each of its 3 d numbers nudged in turn.
        nudged_states = (states[:, knots, None] + nudges[:, None]).reshape(3, -1, joints)
        nudged = self._efforts.of(*nudged_states).reshape(len(knots), 3 * joints, -1)
        self._slopes[knots] = (nudged - moving[knots, None]) / _NUDGE
        self._ages[knots] = 0


def _unit(vectors: Array) -> Array:
    """Return vectors (..., k) at length 1, but zeros as they are."""
    return np.asarray(vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-300))


def _knot_states(spline: TimedSpline) -> Array:
    """Return the states (3, n, d) at which the intervals start."""
    return spline.features[:, _STATE].transpose(1, 0, 2)
