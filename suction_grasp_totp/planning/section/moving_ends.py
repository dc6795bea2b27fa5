"""Fit a path to the state at an end that moves.

What points along the curve fixes σ̇ and σ̈ there. The rest makes the motion leave the curve,
in a boundary blend that returns to it as gently as the tolerance allows.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...path.corridor import corridor_utilization
from ...path.knots import MIN_STEP
from ...path.quintics import PiecewiseQuintic
from ...path.route import MovingEnd
from ...path.sections import Section
from ...solvers.time_scaling.initial_guess import (
    EndState,
    InitialGuess,
    RateLimits,
    parameter_limits,
    with_knots_at,
)
from ...solvers.time_scaling.reparameterized_path import BoundaryCondition, ReparameterizedPath
from ...validation import Array
from ..problem import Problem

# A blend that would stay within this is rounding [rad or m].
_NEGLIGIBLE = 1e-10
_BLEND_INTERVALS = 8
_HALVINGS = 7
# A blend may use this fraction of the tolerance. A smoothed curve takes a little less.
_BLEND_FRACTION = 0.998
# An end that brakes is followed along the curve only if it can keep this fraction of its speed.
_KEPT_SPEED = 0.02
_SAMPLES = np.linspace(0, 1, 9)


def end_states(section: Section, rates: RateLimits) -> tuple[EndState, EndState]:
    """Return the parameter's own part of the state at the start and at the end."""
    leg = section.leg
    if not leg.has_moving_end:
        return EndState(), EndState()
    derivatives = section.derivatives(np.array([0, section.length]))
    jerks = parameter_limits(derivatives, rates)[2]

    def end_state(end: MovingEnd | None, index: int, inwards: int) -> EndState:
        if end is None:
            return EndState()
        _, tangent, bend, _ = derivatives[:, index]
        along = tangent / (tangent @ tangent + 1e-300)
        speed = max(float(end.velocity @ along), 0.0)
        acceleration = inwards * float((end.acceleration - bend * speed**2) @ along)
        # Otherwise it would turn back before jerk could end the braking.
        goes_on = (
            acceleration >= 0 or acceleration**2 < 2 * jerks[index] * (1 - _KEPT_SPEED) * speed
        )
        return EndState(speed, acceleration) if goes_on else EndState(speed)

    return end_state(leg.start, 0, 1), end_state(leg.end, 1, -1)


def with_moving_ends(guess: InitialGuess, section: Section, problem: Problem) -> InitialGuess:
    """Return a guess whose path has the states of the section's moving ends."""
    reparameterization, (first, last) = (
        guess.path.reparameterization,
        end_states(section, problem.rates),
    )
    for end, ramp, edge, state, inwards in (
        (section.leg.start, reparameterization.start, 0.0, first, 1),
        (section.leg.end, reparameterization.end, reparameterization.span, last, -1),
    ):
        if end is None:
            continue
        # The parameter's speed is `rate σ̇`, and its acceleration `bend σ̇² + rate σ̈`.
        _, rate, bend, _ = ramp(np.zeros(1))[:, 0]
        speed, acceleration = np.sqrt(guess.x[::inwards][0]), 0.0
        if rate:
            speed = state.speed / rate
            acceleration = inwards * (state.acceleration - bend * speed**2) / rate
        elif bend:
            speed = np.sqrt(state.acceleration / bend)
        condition = BoundaryCondition(speed**2, acceleration)
        path = (
            replace(guess.path, start=condition)
            if inwards > 0
            else replace(guess.path, end=condition)
        )

        # The q′ and q″ that give the end's state at that σ̇ and σ̈, less those that the path has.
        slope = end.velocity / speed
        wanted = np.array([slope, (end.acceleration - slope * acceleration) / speed**2])
        missing = wanted - path(np.array([edge]))[1][1:3, 0]
        guess = guess._replace(path=path)
        if (
            np.abs(missing).max(axis=1) @ [reparameterization.span, reparameterization.span**2]
            > _NEGLIGIBLE
        ):
            shortest = 2 * _BLEND_INTERVALS * MIN_STEP * speed
            guess = _with_longest_blend(guess, section, problem, missing, inwards, shortest)
    return guess


def _with_longest_blend(
    guess: InitialGuess,
    section: Section,
    problem: Problem,
    missing: Array,
    inwards: int,
    shortest: float,
) -> InitialGuess:
    """Add the blend that has the `missing` (2, d) slope and bend at one end."""
    span = guess.path.reparameterization.span

    def blended(width: float) -> tuple[ReparameterizedPath, Array]:
        states = np.zeros((3, 2, missing.shape[1]))
        states[1:, 0] = missing
        ends = np.array([0.0, width] if inwards > 0 else [span - width, span])
        blends = (*guess.path.blends, PiecewiseQuintic(ends, *states[:, ::inwards]))
        places = np.linspace(ends[0], ends[1], _BLEND_INTERVALS + 1)
        return replace(guess.path, blends=blends), places

    # Bisect for the widest blend that fits.
    fitting, beyond = min(shortest, span), span
    if _fits(*blended(span), guess.knots, section, problem):
        fitting = span
    for _ in range(_HALVINGS if fitting < span else 0):
        width = np.sqrt(fitting * beyond)
        fits = _fits(*blended(width), guess.knots, section, problem)
        fitting, beyond = (width, beyond) if fits else (fitting, width)
    path, places = blended(fitting)
    has_knots = np.diff(np.searchsorted(guess.knots, places)).all()
    return with_knots_at(guess._replace(path=path), places[[0, -1]] if has_knots else places)


def _fits(
    path: ReparameterizedPath, places: Array, knots: Array, section: Section, problem: Problem
) -> bool:
    """Return whether a path keeps the tolerance and the position limits between `places` in σ."""
    sigma = np.union1d(knots, places)
    sigma = sigma[np.append(True, np.diff(sigma) > 1e-6 * sigma[-1])]
    parameter, derivatives = path(sigma)
    followed = PiecewiseQuintic(
        sigma, *np.concatenate([derivatives, parameter[..., None]], axis=2)[:3]
    )
    within = np.flatnonzero((sigma[1:] > places[0]) & (sigma[:-1] < places[-1]))
    samples = within.repeat(len(_SAMPLES)), np.tile(_SAMPLES, len(within))
    positions, joints = followed.states(*samples, 1)[0, :, :-1], problem.joints
    in_range = (joints.lower - _NEGLIGIBLE <= positions) & (positions <= joints.upper + _NEGLIGIBLE)
    return bool(
        in_range.all()
        and corridor_utilization(section, followed, [samples])[within].max() <= _BLEND_FRACTION
    )
