"""`fit_elasticity`: from a wrist sensor's log to a gripper (docs/commissioning.md)."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ...model.grasp.box import Box
from ...model.grasp.elasticity import Elasticity, pull_curve
from ...model.grasp.gripper import Gripper, cup_elasticities
from ...model.robot.robot import Robot
from ...trajectory.trajectory import Trajectory
from ...validation import Array
from ..recording.wrist import besides_the_box
from .findings import (
    NO_ROCKING,
    TOUCHED_BEND,
    WARY_TOLERANCE,
    Errors,
    box_warnings,
    kept,
    misfit_warnings,
    reach_warnings,
    wary,
)
from .guess import BOX, DELAY_UNIT, Guess
from .inputs import prepared
from .prediction import axis_scales
from .search import Found, Search
from .springs import changed_elasticities, first_shear, first_slope, rounded, with_typical_springs

_MOST_BENDS = 2
# What a richer guess must take off the mean squared misfit: a share, and so many readings' worth.
_GAIN, _BOX_GAIN, _EVIDENCE = 0.05, 0.3, 60.0
_LEAST_BEND = 1.3  # the ratio of the slopes on its two sides
_LEAST_STIFFENING = 0.1  # the share of the greatest stretch that a steeper slope must save


@dataclass(frozen=True, eq=False)
class ElasticityFit:
    """What a shake has shown.

    Attributes:
        gripper: With the fitted `elasticity` and its `tolerance`.
        undetermined: Those of "pull", "shear_stiffness" and "damping_time" that keep their
            estimate, since the log does not determine them.
        warnings: What else the caller should know.
        delay: By how much the wrenches are late [s].
        bias: (6,) of the wrenches [N, N m].
        frequency: The lowest at which the box rocks on the fitted cups [Hz].
        greatest_pull: The most that the log loads a cup [N]. Beyond it the curve is not measured.
        predicted: (n, 6) the wrenches as fitted, with the delay and the bias.
        rigid: (n, 6) likewise, of a box that does not rock.
    """

    gripper: Gripper
    undetermined: tuple[str, ...]
    warnings: tuple[str, ...]
    delay: float
    bias: Array
    frequency: float
    greatest_pull: float
    predicted: Array
    rigid: Array


def fit_elasticity(
    robot: Robot,
    gripper: Gripper,
    box: Box,
    trajectory: Trajectory,
    times: ArrayLike,
    wrenches: ArrayLike,
) -> ElasticityFit:
    """Fit the cups' springs to the wrenches that a known box felt along a brisk move.

    The elastic model is simulated along the move, at stiffnesses up to 32 times either side of the
    estimate. Then the springs, the damping, and the sensor's bias and delay are fitted by least
    squares. The pull curve gets up to two bends, and the box is corrected, where that explains the
    log clearly better. `tolerance` is 0.1 plus three standard errors.

    The curve is measured only up to the log's greatest pull. If the cups soften just there, the
    last slope is taken stiffer than fitted and `tolerance` is 0.6. Either way a warning asks for
    another fit, with a heavier box on a move that is timed with this result.

    Args:
        gripper: Its `elasticity` is the estimate to start from, which may be far off or absent.
        box: It hangs still when the move starts. Its ranges of uncertainty widen the tolerance.
        trajectory: As the arm moved. Its `active_cups` and `fixed_positions` count.
        times: (n,) increasing [s], on the trajectory's clock but for an unknown delay. They may
            start before the move and run on past it.
        wrenches: (n, 6) force, then moment, on the box in the gripper frame [N, N m], with any
            constant bias.

    Returns:
        The fitted `gripper`, its `undetermined` fields, `warnings`, the sensor's `delay` [s] and
        `bias` (6,), the box's lowest `frequency` [Hz], the `greatest_pull` on a cup [N], and the
        wrenches (n, 6) as `predicted` and as a `rigid` grasp would have them.

    Raises:
        InvalidInputError: The input is malformed, or the wrenches are not those of this move.
    """
    return fit_sensed(robot, gripper, box, trajectory, times, wrenches, besides_the_box(None, None))


def fit_sensed(
    robot: Robot,
    gripper: Gripper,
    box: Box,
    trajectory: Trajectory,
    times: ArrayLike,
    wrenches: ArrayLike,
    besides: Array,
) -> ElasticityFit:
    """Like `fit_elasticity`, for wrenches that hold more than the box: see `besides_the_box`."""
    search, times, warnings = prepared(robot, gripper, box, trajectory, times, wrenches, besides)
    estimate = gripper if cup_elasticities(gripper) else with_typical_springs(gripper)
    log = search.log
    given = Guess(replace(estimate, load_model="elastic"), tied=True)
    rigid = search.rocked.rigid(search.body)
    found = _best_explanation(search, given.base)
    rigid_cost = min(
        float(np.mean((log.misfit(rigid, delay) / log.noise) ** 2))
        for delay in (log.rough_delay, found.guess.delay)
    )
    errors = Errors(search, found.guess, box)
    shows_rocking = _gains(search, found.cost, rigid_cost, _GAIN)
    undetermined = errors.undetermined() if shows_rocking else Errors.FIELDS
    if "pull" in undetermined:  # the rest was fitted to springs that mean nothing
        undetermined = Errors.FIELDS
        guess = given.but(delay=log.rough_delay / DELAY_UNIT)
        fitted, greatest = gripper, 0.0
        warnings += (NO_ROCKING,)
    else:
        greatest, tolerance = search.greatest_pull(found.guess), errors.tolerance(undetermined)
        if cautious := wary(found.guess, greatest):
            tolerance = WARY_TOLERANCE
            warnings += (TOUCHED_BEND,)
        # A gripper has one damping time, so fit that again with the dampers tied to it.
        guess = search.descended(replace(cautious or found.guess, tied=True), steps=10).guess
        fitted, notes = kept(guess.gripper(), estimate, undetermined, tolerance)
        fitted = changed_elasticities(fitted, rounded)
        warnings += (
            *notes,
            *misfit_warnings(search, found.guess, rigid_cost),
            *box_warnings(search.body, guess.body(search.body)),
            *reach_warnings(fitted, greatest),
        )
    predicted = search.predicted(guess)
    bias = (log.wrenches - log.sampled(predicted, guess.delay)).mean(axis=0)
    return ElasticityFit(
        gripper=fitted,
        undetermined=undetermined,
        warnings=warnings,
        delay=guess.delay,
        bias=bias,
        frequency=search.frequency(guess),
        greatest_pull=greatest,
        predicted=log.sampled(predicted, guess.delay, times) + bias,
        rigid=log.sampled(rigid, guess.delay, times) + bias,
    )


def _best_explanation(search: Search, gripper: Gripper) -> Found:
    """Return the simplest springs, on the given box if that will do, that explain the log."""
    own = set(cup_elasticities(gripper))
    is_curved = any(len(each.pull) > 1 for each in own)
    plain = search.best_scaled(Guess(changed_elasticities(gripper, _straightened)))
    # Weigh the axes by what is left unexplained, which is nearer to the sensor's noise.
    search.log.noise = axis_scales(search.misfit(plain.guess) * search.log.noise)
    best = search.descended(plain.guess, steps=10)
    corrected = search.descended(best.guess.but(**dict.fromkeys(BOX, 0.0)), steps=15)
    if _gains(search, corrected.cost, best.cost, _BOX_GAIN):
        best = corrected
    straight = best.guess
    while len(own) == 1 and best.guess.bends < _MOST_BENDS:
        bent = search.best_bent(best.guess)
        if not (_gains(search, bent.cost, best.cost, _GAIN) and _bends_clearly(search, bent.guess)):
            break
        best = bent
    if is_curved:
        # The given curve may be a measurement beyond this log's reach, so it wins a tie.
        shaped = search.best_scaled(replace(straight, base=gripper))
        if not _gains(search, best.cost, shaped.cost, _GAIN):
            best = shaped
    return best


def _gains(search: Search, cost: float, before: float, share: float) -> bool:
    """Whether a cost is below that `before` by a `share`, and by more than chance would give."""
    return cost < before * (1 - max(share, _EVIDENCE / search.log.wrenches.size))


def _bends_clearly(search: Search, guess: Guess) -> bool:
    """Whether every bend of a guess's curve is sharp enough to be real."""
    own, reach = cup_elasticities(guess.gripper())[0], search.greatest_pull(guess)
    stretches, pulls = np.transpose([(0, 0), *own.pull])
    _, slopes = pull_curve(own)
    if guess.bends > 1 and wary(guess, reach):  # a second bend at the very peak only fits that peak
        return False
    changes = np.diff(np.log(slopes))
    # On plain springs, the peaks of a wide swing can pass for a slight stiffening.
    saved = (reach - pulls[1:-1]) * -np.diff(1 / slopes) / np.interp(reach, pulls, stretches)
    is_real = (changes < 0) | (saved > _LEAST_STIFFENING)
    return bool((is_real & (np.abs(changes) > math.log(_LEAST_BEND))).all())


def _straightened(own: Elasticity) -> Elasticity:
    """Return plain springs, as stiff as a curve is at its start."""
    end = own.pull[-1][1]
    pull = ((end / first_slope(own), end),)
    return replace(own, pull=pull, shear_stiffness=first_shear(own))
