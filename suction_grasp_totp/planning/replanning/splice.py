"""Split a trajectory into what has been played, and the curves of what is left."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...path.knots import MIN_STEP
from ...path.quintics import PiecewiseQuintic
from ...path.route import Leg, MovingEnd
from ...path.sections import Section
from ...solvers.time_scaling.initial_guess import RateLimits
from ...trajectory.motion import Motion
from ...trajectory.spacing import Spacing, thinned
from ...validation import Array
from ..problem import Problem

#: How far the new motion may leave the old one's curve [rad or m].
OWN_TOLERANCE = 1e-5
# Below this, a velocity or an acceleration is rounding.
_STILL = 1e-9
# From the splice to a point on either side, with room for the solver to shorten it [ns].
_LEAST_GAP = round(2 * MIN_STEP * 1e9)
# The solver gets at least so many knots on a curve. Of evenly spaced points it gets so many a
# second, chosen by these fractions of the joints' limits.
_LEAST_KNOTS, _KNOTS_PER_SECOND, _RATE_ERROR = 32, 100, 0.01
# An error below this fraction of those is no reason for knots to crowd. No interval may take less
# than MIN_STEP, so crowded knots would keep the motion from speeding up.
_NEGLIGIBLE = 0.1


class Remainder(NamedTuple):
    """The old motion, with a point at the splice, and that point's index."""

    whole: Motion
    splice: int

    @classmethod
    def of(cls, old: Motion, time: float, spacing: Spacing) -> Remainder:
        """Splice at a time [s], or as soon after it as leaves every segment its least length."""
        times = old.nanoseconds
        # Up to a whole nanosecond, but not for a float's last digit.
        at = min(math.ceil(round(time * 1e9, 3)), int(times[-1]))
        after = int(np.searchsorted(times, at))
        if times[after] == at or spacing.period:
            return cls(old, after)
        at = spacing.whole_ticks(max(at, times[after - 1] + _LEAST_GAP) / 1e9)
        if at > times[after] - _LEAST_GAP:
            return cls(old, after)
        segment = PiecewiseQuintic(
            old.times[after - 1 : after + 1], *old.table[:, after - 1 : after + 1]
        )
        state = segment.states_at(np.array([at / 1e9]))[:, 0]
        return cls(
            Motion(np.insert(times, after, at), np.insert(old.table, after, state, 1)), after
        )

    @property
    def is_at_rest(self) -> bool:
        """Whether the robot stands at the splice."""
        return self._end(self.splice) is None

    @property
    def time(self) -> float:
        """The time of the splice [s]."""
        return int(self.whole.nanoseconds[self.splice]) / 1e9

    def up_to(self, last: int) -> Motion:
        """Return the old motion up to one of its points."""
        return self.whole.part(slice(last + 1))

    def sections(self, problem: Problem) -> list[Section]:
        """Return the curves from the splice to each stop, whose waypoints are the old points."""
        rates, is_even = problem.rates, bool(problem.spacing.period)
        states, times = self.whole.states, self.whole.times
        stops = np.flatnonzero(np.abs(states[1:]).max(axis=(0, 2), initial=0.0) <= _STILL)
        cuts = np.unique([self.splice, *stops[stops > self.splice], len(times) - 1]).tolist()
        sections: list[Section] = []
        for first, last in pairwise(cuts):
            if np.ptp(states[0, first : last + 1], axis=0).any() or self._end(first):
                sections.append(self._section(first, last, rates, is_even))
            elif sections:  # the robot stands, which is a pause after the section before
                leg = sections[-1].leg
                waited = replace(leg, pause=times[last] - times[leg.indices[-1]])
                sections[-1] = replace(sections[-1], leg=waited)
        return sections

    def _end(self, point: int) -> MovingEnd | None:
        state = self.whole.states[1:, point]
        return MovingEnd(*state) if np.abs(state).max(initial=0.0) > _STILL else None

    def _section(self, first: int, last: int, rates: RateLimits, is_even: bool) -> Section:
        own = slice(first, last + 1)
        nanoseconds = self.whole.nanoseconds[own]
        motion = Motion(nanoseconds - nanoseconds[0], self.whole.table[:, own])
        times, states = motion.times, motion.states
        tolerances, ends = np.full(last - first, OWN_TOLERANCE), (self._end(first), self._end(last))
        leg = Leg(states[0], np.arange(first, last + 1), tolerances, *ends)
        knots = times
        if is_even or np.median(np.diff(times)) < MIN_STEP:  # such points are samples, not knots
            position = np.full(states.shape[2], OWN_TOLERANCE)
            scales = np.array([position, *(_RATE_ERROR * x for x in rates[:2])])
            most = _LEAST_KNOTS + round(_KNOTS_PER_SECOND * motion.duration)
            most = min(most, 1 + len(times) // 2)
            knots = times[thinned(motion, most, PiecewiseQuintic, scales, _NEGLIGIBLE)]
        knots = _no_wider_than(knots, motion.duration / _LEAST_KNOTS)
        curve = PiecewiseQuintic(times, *states)
        return Section(
            curve,
            leg,
            times,
            is_timed=True,
            is_reference_curve=True,
            chosen_knots=knots,
            origin=nanoseconds[0] / 1e9,
        )


def cut_short(section: Section, length: float) -> Section:
    """Return the first part of a section's curve, with a stop at its end."""
    leg, kept = section.leg, section.parameters < (1 - 1e-6) * length
    count, end = int(kept.sum()), section.derivatives(np.array([length]))[0]
    waypoints = np.vstack([leg.waypoints[kept], end])
    part = Leg(waypoints, leg.indices[: count + 1], leg.tolerances[:count], leg.start)
    parameters = np.append(section.parameters[kept], length)
    return replace(section, leg=part, parameters=parameters, is_timed=False)


def _no_wider_than(knots: Array, width: float) -> Array:
    """Return the knots with each wider gap cut into equal parts."""
    parts = np.ceil(np.diff(knots) / max(width, 4 * MIN_STEP))
    counts = np.append(0, np.cumsum(parts))
    return np.asarray(np.interp(np.arange(counts[-1] + 1), counts, knots))
