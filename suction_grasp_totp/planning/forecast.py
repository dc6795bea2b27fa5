"""Refuse a path that is too large, from a quick guess of its timing."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..constraints.budget import (
    checking_cost,
    require_load_work,
    require_memory,
    shaping_cost,
    solving_cost,
)
from ..constraints.elastic.load import ElasticLoad
from ..constraints.elastic.rocking import Simulation
from ..constraints.load import Load
from ..path.sections import Section
from ..solvers.time_scaling import interior_point
from ..solvers.time_scaling.initial_guess import InitialGuess
from .job import Job
from .motion import require_size
from .section.task import TimedSection, duration_of

# The solver's points on a line between two stops.
_POINTS_OF_A_LINE = 85
# The guess of a duration can be this much too long.
_GUESS_ERROR = 1.15
# A job that is cheaper than this [s] is spared the milliseconds of foreseeing its rocking.
_NOTICEABLE = 0.1
_SLP_COST = 3.5  # times the interior-point method's
_SHAPING_MEMORY = 2.0  # times the time scaling's
# A round of steadying costs so many simulations, and so many seconds for each point.
_SIMULATIONS_PER_ROUND, _ROUND_COST_PER_POINT = 4.5, 3e-4
#: Steadying needs the budget for this many rounds.
LEAST_ROUNDS = 4


def require_stops(count: int, load: Load) -> None:
    """Refuse so many straight sections before any is looked at."""
    size = f"a path that stops at {count - 1:,} corners"
    require_load_work(solving_cost(load, _POINTS_OF_A_LINE * count), size, load)


def require_affordable(
    sections: Sequence[Section], guesses: Sequence[InitialGuess], job: Job
) -> None:
    """Refuse sections whose guessed timings exceed the budget."""
    load, period = job.load, job.spacing.period
    solved = sum(len(guess.knots) for guess in guesses)
    duration = sum(guess.duration for guess in guesses) / _GUESS_ERROR
    require_size(duration, _sampled(duration, period) or solved - len(guesses))
    # An elastic grasp has all sections solved as one.
    is_elastic = isinstance(load, ElasticLoad)
    require_memory(load, solved if is_elastic else max(len(guess.knots) for guess in guesses))
    cost = solving_cost(load, solved) * (1 if job.solver is interior_point.solve else _SLP_COST)
    _require_work(cost, sections, solved, duration, load, period)


def require_shapeable(sections: Sequence[TimedSection], waypoints: int, job: Job) -> None:
    """Refuse to shape and time anew a path of so many waypoints if that exceeds the budget."""
    load, period, duration = job.load, job.spacing.period, duration_of(sections)
    solved = sum(len(timed.causes) for timed in sections)
    require_memory(load, math.ceil(_SHAPING_MEMORY * solved))
    cost = shaping_cost(load, solved, waypoints) + solving_cost(load, solved)
    _require_work(cost, [timed.section for timed in sections], solved, duration, load, period)


def _sampled(duration: float, period: int | None) -> int:
    return math.ceil(duration * 1e9 / period) if period else 0


def _require_work(
    cost: float,
    sections: Sequence[Section],
    solved: int,
    duration: float,
    load: Load,
    period: int | None,
) -> None:
    """Add to the `cost` [s] of solving for so many points that of resampling and of steadying."""
    sampled = _sampled(duration, period)
    cost += checking_cost(load, sampled)
    if isinstance(load, ElasticLoad) and cost > _NOTICEABLE:
        ends = np.array([sections[0].leg.waypoints[0], sections[-1].leg.waypoints[-1]])
        cost += LEAST_ROUNDS * round_cost(load.simulation(ends), duration, solved)
    require_load_work(
        cost, f"a move of over {duration:.3g} s and {max(solved, sampled):,} points", load
    )


def round_cost(simulation: Simulation, duration: float, points: int) -> float:
    """Return the cost of one round of steadying a motion of this duration [s]."""
    return _SIMULATIONS_PER_ROUND * simulation.cost(duration) + _ROUND_COST_PER_POINT * points
