"""Collect the constraints on a curve, and find the quickest curve that keeps them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from ...path.route import Leg
from ...path.sections import Section
from ...validation import Array
from ..time_scaling.problem import EffortFunction
from ..time_scaling.solver import CutFinder
from .corridor import Corridor
from .efforts import EffortLimit, Efforts
from .limits import SplineLimit, joint_ranges, joint_rates, least_steps, rates_of, speeds_of
from .poses import PoseFinder, VectorFunction, found_poses, within_unit_ball
from .search import Schedule, feasible_iterates
from .spline import TimedSpline

# The search aims for this fraction of the tolerance. The rest is for its own excess, for the gaps
# between its samples and for the controller's interpolation.
_AIM = 0.985
# The search starts this much slower than the given timing, and so inside its limits.
_SLOW_START = 1.1
# The time scaling cannot slow a moving end, so then the search leaves it this fraction of the
# acceleration and the jerk.
_RESERVE_FOR_MOVING_ENDS = 0.02


class ShapingProblem:
    """The search for the quickest curve within a leg's tolerance. Constraints add their limits.

    Args:
        knots: The times (n,) of a motion along the leg, from which the search starts [s].
        states: That motion's positions, velocities and accelerations, shape (3, n, d).
        passing: About when that motion passes each of the leg's waypoints [s].
        start_is_valid: Whether that motion keeps its limits.

    Attributes:
        is_free: Whether each interval of the spline may leave the tolerance.
        caution: A factor on the margins that constraints keep. It is raised for a second attempt.
    """

    schedule, caution = Schedule(), 1.0

    def __init__(
        self, leg: Leg, knots: Array, states: Array, passing: Array, start_is_valid: bool
    ) -> None:
        self.leg, self.states, self.start_is_valid = leg, states, start_is_valid
        self._given = given = TimedSpline.through(knots, states)
        slower = 1.0 if leg.has_moving_end else _SLOW_START
        self._start = TimedSpline(given.controls, slower * given.steps)
        self.is_free, self._freedom = np.zeros(given.count, bool), float(leg.tolerances.max())
        self._geometry = self._corridors(np.interp(passing, knots, np.arange(len(knots))))
        self._rates = np.full((3, states.shape[2]), np.inf)
        self._utilizations: dict[EffortFunction, Callable[[Array], Array]] = {}
        self._cut_finders: dict[EffortFunction, CutFinder] = {}
        self._others: list[SplineLimit] = []

    def limit_positions(self, bounds: Array) -> None:
        """Keep the joints between lower and upper `bounds` (2, d)."""
        if limit := joint_ranges(
            bounds, self._start, float(self.leg.tolerances.max()), self._freedom
        ):
            self._geometry.append(limit)

    def limit_poses(self, find: PoseFinder) -> None:
        """Keep the constraints on the joints' positions that `find` gives in each iteration."""
        self._geometry.append(found_poses(find))

    def limit_length(self, vectors: VectorFunction) -> None:
        """Keep a vector, which is a smooth function of the joints' positions, no longer than 1."""
        self._geometry.append(within_unit_ball(vectors, np.ones_like(self.is_free), 2))

    def limit_derivative(self, order: int, bounds: Array) -> None:
        """Keep the joints' velocity (order 1), acceleration or jerk within `bounds` (d,)."""
        reserve = _RESERVE_FOR_MOVING_ENDS if order > 1 and self.leg.has_moving_end else 0.0
        self._rates[order - 1] = np.minimum(self._rates[order - 1], (1 - reserve) * bounds)

    def limit_efforts(self, efforts: EffortFunction, utilization: Callable[[Array], Array]) -> None:
        """Keep `utilization`, which takes some efforts (n, width) to (n, r), at or below 1."""
        self._utilizations[efforts] = utilization

    def cut_efforts(self, efforts: EffortFunction, find_cuts: CutFinder) -> None:
        """Keep some efforts inside the cutting planes that `find_cuts` gives as they are needed."""
        self._cut_finders[efforts] = find_cuts

    def limit_speed(self, velocities: Callable[[Array, Array], Array], bound: float) -> None:
        """Keep the length of a velocity (n, 3), a function of the joints' state, within a bound."""
        self._others.append(speeds_of(velocities, bound))

    def limit_rate_of_change(self, values: EffortFunction, fraction: float) -> None:
        """Keep the rate of change of some values within a fraction of its peak at the start."""
        if limit := rates_of(values, self._given, fraction):
            self._others.append(limit)

    def solve(self) -> Section | None:
        """Return the quickest curve that was found, with time as its parameter, or None."""
        start, best = self._start, None
        speed = [joint_rates(self._rates, start.count), least_steps]
        for function in {**self._utilizations, **self._cut_finders}:
            utilization = self._utilizations.get(function, lambda efforts: efforts[:, :0])
            efforts = Efforts(function, utilization, self._cut_finders.get(function))
            if not (
                limit := EffortLimit(efforts, start, self._rates[1], self.schedule.free_iterations)
            ).is_idle:
                speed.append(limit)
        for spline in feasible_iterates(
            start, self._geometry, [*speed, *self._others], self.schedule
        ):
            best = self._finisher(spline)
        return best() if best else None

    def _corridors(self, passing: Array) -> list[SplineLimit]:
        """Return the limits that keep the curve near the path, which it passes at some places."""
        self._corridor = Corridor(self.leg.waypoints, passing, _AIM * self.leg.tolerances)
        return [self._corridor]

    def _finisher(self, spline: TimedSpline) -> Callable[[], Section]:
        """Return a function that makes the latest iterate a section."""
        # The corridor goes on to splines that are not accepted, so its places are read now.
        return partial(self._section, spline, self._corridor.passing)

    def _section(self, spline: TimedSpline, passing: Array) -> Section:
        curve = spline.curve()
        times = np.interp(passing, np.arange(len(curve.breaks)), curve.breaks)
        parameters = np.array([0.0, *times, curve.breaks[-1]])
        return Section(curve, self.leg, parameters, is_timed=True, is_free=bool(self.is_free.any()))
