"""Fit the adjusted model's compliance to logged base wrenches and cup forces.

On a flat gripper each axis's share of the load depends only on the ratio of compressed to normal
compliance, so `normal` stays as it is. Round cups give alike along x and y. That leaves three
parameters: the threshold and two ratios. The error jumps with the threshold, hence a global search.

A `point` of that search is (threshold [N], log ratio_z, log ratio_xy), in the order of PARAMETERS.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import differential_evolution

from ..analysis.l1_distribution import l1_distribution
from ..errors import ErrorCode, InvalidInputError
from ..model.grasp.cup import Compliance
from ..model.grasp.gripper import Gripper, rigid_model
from ..validation import Array, Mask
from .cup_log import CupLog
from .scoring import models_for

PARAMETERS = ("compressed_above", "ratio_z", "ratio_xy")

_RATIO_OF_AXIS = [2, 2, 1]  # where in a point the ratios along x, y and z are
_NO_STIFFENING = np.zeros(3)
_MAX_RATIO = 1000.0
_MAX_GENERATIONS = 150
_CONVERGED = 1e-4  # the spread of the population's errors, as a share of their mean
# Neighbouring rows of a log are nearly the same, so whole stretches are held out.
_STRETCHES, _HOLD_OUT_EVERY = 25, 5
# A longer log is thinned evenly to this many cup readings, which bounds the time of the search.
_MAX_FIT_READINGS = 24_000
_MAX_L1_READINGS = 4000
# A parameter is determined if moving it this far either way makes the fit clearly worse.
_RATIO_STEP = 1.25
_THRESHOLD_STEP = 0.05  # of the mean suction force
_CLEARLY = 3.0  # standard errors


@dataclass(frozen=True, eq=False)
class Calibration:
    """A fitted gripper, and how far to trust it.

    Attributes:
        gripper: The given one, with the fitted compliance.
        parameters: "compressed_above" [N], and "ratio_z" and "ratio_xy" of compressed to normal
            compliance. Empty if the gripper is left without a compressed compliance.
        undetermined: The parameters that the log does not pin down.
        errors: For "adjusted", "linear", "elastic" and "l1", as far as the gripper has their
            figures: the mean absolute error of the cups' logged forces on the held-out rows [N].
        held_out: (n,) the rows that the search never saw.
        warnings: What is doubtful about the log or the result.
    """

    gripper: Gripper
    parameters: dict[str, float]
    undetermined: tuple[str, ...]
    errors: dict[str, float]
    held_out: Mask
    warnings: tuple[str, ...]


def calibrate(
    gripper: Gripper,
    base_wrenches: ArrayLike,
    cup_forces: ArrayLike,
    *,
    active_cups: ArrayLike | None = None,
    progress: Callable[[float], None] | None = None,
) -> Calibration:
    """Fit the compressed compliance and its threshold. The same log gives the same result.

    Only rows in which some cups are bottomed out and others are not say anything. Only each
    axis's ratio of `compressed` to `normal` can be observed, and round cups share one for x and y.
    Of the three parameters, only `ratio_z` and the threshold affect margins.

    The search is SciPy's differential evolution, on the mean absolute error of the cups' forces.
    A fifth of the log, in five stretches, is held out for the reported errors. Long logs are
    thinned evenly: to 24,000 cup readings for the search, and 4,000 for the L1 error.

    A parameter is undetermined unless moving it either way (a ratio by a factor of 1.25, the
    threshold by 5% of the suction force) worsens the fit by three standard errors. It then keeps
    its given value unless the log contradicts that; a ratio that has none is 1.

    There is also a warning if no cup stiffens, which gives the linear model; if a bottomed-out cup
    is softer, as with reversed signs; if the cups' forces are over 15% from the base's, or do not
    explain its moments; and if the linear model predicts the held-out rows better.

    Args:
        gripper: Gives the layout and `normal`. A value that the log neither determines nor
            contradicts is kept.
        base_wrenches: (n, 6) on the box, in the gripper frame [N, N m], in the order logged.
            At least 50 rows, and none after the load has come off.
        cup_forces: What each cup applies to the box [N]: (n, cups, 3), (n, cups, 6) of which
            the moments are not used, or (n, cups) for fz alone. A pull is a negative fz.
        active_cups: The cups that were on. None: all.
        progress: Called with the share of the search that is done, from 0 to 1.

    Returns:
        The fitted `gripper`, its `parameters`, those that are `undetermined`, each model's
        `errors` [N] on the rows that are `held_out` (n,), and `warnings`.

    Raises:
        InvalidInputError: The log is malformed, or the cups' forces are over 60% from the base's.
    """
    log = CupLog.checked(gripper, base_wrenches, cup_forces, active_cups)
    if log.active.sum() < 2:
        raise InvalidInputError(
            "One cup takes the whole load whatever its compliance. Log at least two cups.",
            ErrorCode.INVALID_GRIPPER,
        )
    warnings = list(log.imbalances(gripper))
    stretches = np.arange(len(log)) * _STRETCHES // len(log)
    held_out = stretches % _HOLD_OUT_EVERY == _HOLD_OUT_EVERY // 2
    misfit = _Misfit(gripper, log.rows(~held_out).thinned(_MAX_FIT_READINGS))
    best = _search(misfit, progress or (lambda done: None))

    undetermined = _undetermined(misfit, best, gripper.model(active_cups).suction.mean())
    fitted = _with_compliance(gripper, _chosen(gripper.compliance, best, undetermined, misfit))
    parameters = _parameters(fitted.compliance)
    errors = _errors(fitted, log.rows(held_out))
    warnings += _doubts(parameters, undetermined, errors, log, fitted.load_model == "elastic")
    return Calibration(fitted, parameters, undetermined, errors, held_out, tuple(warnings))


class _Misfit:
    """The error on a log of a point. Arrays have the rows of the log last, as `Springs` does."""

    def __init__(self, gripper: Gripper, log: CupLog) -> None:
        model = rigid_model(gripper, log.active)
        self._springs, self._axes = model.springs, log.axes
        self._wrenches = np.ascontiguousarray(log.base_wrenches.T)
        self._measured = np.ascontiguousarray(log.forces.T)
        self._normal = 1 / np.array(gripper.compliance.normal)[:, None, None]
        self.first_pass = model.first_pass @ self._wrenches

    def of_rows(self, point: Array) -> Array:
        """Return each row's mean absolute error [N].

        Squares would let the few rows that noise puts across the threshold steer the fit.
        """
        stiffer = np.exp(-point[_RATIO_OF_AXIS, None, None]) - 1
        stiffness = self._normal * (1 + stiffer * (self.first_pass > point[0]))
        predicted = self._springs.share(stiffness, self._wrenches)[self._axes]
        return np.asarray(np.abs(predicted - self._measured).mean(axis=(0, 1)))

    def is_worse(self, point: Array, than: Array) -> bool:
        """Tell whether the log rules `point` out, by a paired test over its rows."""
        excess = self.of_rows(point) - self.of_rows(than)
        rounding = 1e-9 * np.abs(self._measured).mean()
        return bool(excess.mean() > _CLEARLY * excess.std() / math.sqrt(len(excess)) + rounding)


def _search(misfit: _Misfit, progress: Callable[[float], None]) -> Array:
    generations, done = 0, 0.0

    def report(best: Array, convergence: float) -> None:
        nonlocal generations, done
        generations += 1
        # `convergence` grows about geometrically, from the tolerance to 1.
        converged = 1 - math.log(max(convergence, _CONVERGED)) / math.log(_CONVERGED)
        done = min(max(done, generations / _MAX_GENERATIONS, converged), 0.99)
        progress(done)

    progress(0.0)
    # A threshold beyond the readings changes nothing. Quantiles, so that no spike sets the range.
    low, high = np.quantile(misfit.first_pass, [0.002, 0.998])
    ratios = (-math.log(_MAX_RATIO), math.log(_MAX_RATIO))
    result = differential_evolution(
        lambda point: misfit.of_rows(point).mean(),
        [(low - 1, high + 1), ratios, ratios],
        maxiter=_MAX_GENERATIONS,
        tol=_CONVERGED,
        atol=1e-6,
        callback=report,
        polish=False,
        seed=0,
    )
    progress(1.0)
    return np.asarray(result.x)


def _undetermined(misfit: _Misfit, best: Array, mean_suction: float) -> tuple[str, ...]:
    steps = np.diag([_THRESHOLD_STEP * mean_suction, math.log(_RATIO_STEP), math.log(_RATIO_STEP)])
    return tuple(
        name
        for name, step in zip(PARAMETERS, steps, strict=True)
        if not (misfit.is_worse(best + step, best) and misfit.is_worse(best - step, best))
    )


def _chosen(
    given: Compliance, best: Array, undetermined: tuple[str, ...], misfit: _Misfit
) -> Compliance:
    """Return the fit, but with the given values wherever the log has nothing to say."""
    known = _parameters(given)
    start = _NO_STIFFENING
    if known:
        start = np.array(
            [known["compressed_above"], *np.log([known["ratio_z"], known["ratio_xy"]])]
        )
    if "compressed_above" in undetermined:
        if not misfit.is_worse(start, best):
            return given
        if not misfit.is_worse(_NO_STIFFENING, best):
            return Compliance(given.normal)
    for index, name in enumerate(PARAMETERS):
        kept = best.copy()
        kept[index] = start[index]
        has_fallback = bool(known) or name != "compressed_above"  # a ratio's is 1
        if name in undetermined and has_fallback and not misfit.is_worse(kept, best):
            best = kept
    x, y, z = (float(f"{value:.5g}") for value in given.normal * np.exp(best[_RATIO_OF_AXIS]))
    return Compliance(given.normal, (x, y, z), float(f"{best[0]:.5g}"))


def _with_compliance(gripper: Gripper, compliance: Compliance) -> Gripper:
    # "linear" is a choice only where there was a compressed compliance to ignore.
    model = gripper.load_model
    chosen = model == "elastic" or (model == "linear" and gripper.compliance.compressed is not None)
    rigid = "linear" if compliance.compressed is None else "adjusted"
    return replace(gripper, compliance=compliance, load_model=model if chosen else rigid)


def _parameters(compliance: Compliance) -> dict[str, float]:
    if compliance.compressed is None or compliance.compressed_above is None:
        return {}
    x, y, z = np.divide(compliance.compressed, compliance.normal).tolist()
    return dict(zip(PARAMETERS, (compliance.compressed_above, z, math.sqrt(x * y)), strict=True))


def _errors(gripper: Gripper, log: CupLog) -> dict[str, float]:
    errors = {
        name: log.mean_error(
            replace(gripper, load_model=name).assess(log.base_wrenches, log.active).cup_wrenches
        )
        for name in models_for(gripper)
        if name != "weak"
    }
    few = log.thinned(_MAX_L1_READINGS)
    return errors | {"l1": few.mean_error(l1_distribution(gripper, few.base_wrenches, log.active))}


def _doubts(
    parameters: dict[str, float],
    undetermined: tuple[str, ...],
    errors: dict[str, float],
    log: CupLog,
    is_elastic: bool,
) -> Iterator[str]:
    cures = {
        "compressed_above": "Log off-centre pulls that rise slowly until some cups lift off their "
        "stops while others stay bottomed out.",
        "ratio_z": "Log more rows in which only some cups are bottomed out.",
        "ratio_xy": "Log sideways loads while only some cups are bottomed out."
        if log.has_shear
        else "Log each cup's fx and fy too. It changes no margin.",
    }
    for name in undetermined:
        yield f"The log does not determine {name}. {cures[name]}"
    if is_elastic:
        yield (
            "The gripper keeps the elastic model, whose `elasticity` is not fitted: a log of "
            "forces shows no stretch. The compliance serves only the adjusted model."
        )
    if not parameters:
        if not is_elastic:
            yield "The log shows no cup stiffening, so the gripper gets the linear model."
        return
    if parameters["ratio_z"] > _RATIO_STEP:
        yield (
            "The fit makes a bottomed-out cup softer, not stiffer. Are the signs reversed? "
            "A pulling cup must have a negative fz."
        )
    if errors["adjusted"] > 1.01 * errors["linear"]:
        yield "The linear model predicts the held-out rows better. Prefer it, or log more."
