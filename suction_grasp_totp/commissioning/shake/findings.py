"""How sure a fit is, and what its user should be told."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...model.grasp.box import Body, Box
from ...model.grasp.elasticity import Elasticity
from ...model.grasp.gripper import Gripper, cup_elasticities
from .guess import BOX, CENTER_UNIT, Guess
from .search import Search, prior_weights
from .springs import first_shear

NO_ROCKING = (
    "The log does not determine the elasticity, so nothing is changed: it shows no rocking that "
    "springs would explain. Check the box and the sensor's pose, use a brisker move or a heavier "
    "box, and log on after the move."
)
TOUCHED_BEND = (
    "The cups soften just where the log ends, so the last slope is a cautious guess, with a wide "
    "tolerance. Fit again before you rely on it."
)
_COVERAGE = 3.0  # standard errors
# No log shows the cups' own mass, nor how one cup differs from the next.
_LEAST_TOLERANCE = 0.1
_WIDEST = 0.5  # a stiffness that is less sure than this fraction is not determined
_WIDEST_DAMPING = math.log(3)  # nor is a damping that is less sure than a factor of 3
_PAST_BEND = 1.2  # times the pull at a bend, that a log must reach to show the next slope
WARY_TOLERANCE = 0.6
_BLOCKS = 12  # stretches of the log, whose misfits are taken to be independent
_POOR_FIT = 0.3  # the share of the rocking that may stay unexplained
_REACH = 0.8  # of the pull that a plan may use


class Errors:
    """How far each unknown of a fitted guess may be off, as `_COVERAGE` standard errors.

    A model's misfit is no white noise, so the errors are also estimated from how much separate
    stretches of the log disagree, and the greater counts. The box's ranges add to them.
    """

    FIELDS = ("pull", "shear_stiffness", "damping_time")

    def __init__(self, search: Search, guess: Guess, box: Box) -> None:
        names, misfit = guess.unknowns, search.misfit(guess).ravel()
        slopes = search.slopes(guess, names)
        noise = max(float(np.mean(misfit**2)), 1e-12)
        inverse = np.linalg.inv(
            slopes.T @ slopes + noise * np.diag(prior_weights(names) ** 2 + 1e-9)
        )
        gradients = [part.sum(axis=0) for part in np.array_split(slopes * misfit[:, None], _BLOCKS)]
        if_white = noise * inverse.diagonal()
        by_stretches = ((gradients @ inverse) ** 2).sum(axis=0)
        variances = np.maximum(if_white, by_stretches)
        errors = _COVERAGE * np.sqrt(variances)
        if box.is_uncertain and "mass" not in guess.values:
            centers = np.divide(box.center_range, CENTER_UNIT)
            ranges = [box.mass_tolerance, math.log(box.inertia_factor), *centers]
            errors += np.abs(inverse @ slopes.T @ search.slopes(guess, BOX)) @ ranges
        self._of = dict(zip(names, errors.tolist(), strict=True))

    def undetermined(self) -> tuple[str, ...]:
        """Return the FIELDS that the log leaves open."""
        is_known = {
            "pull": self._of["axial"] < _WIDEST,
            "shear_stiffness": self._of["shear"] < _WIDEST,
            "damping_time": self._of["damping"] < _WIDEST_DAMPING,
        }
        return tuple(field for field in self.FIELDS if not is_known[field])

    def tolerance(self, undetermined: tuple[str, ...]) -> float:
        """Return the fraction that covers every stiffness that was fitted."""
        names = ["axial", *(name for name in self._of if name.startswith("slope"))]
        if "shear_stiffness" not in undetermined:
            names.append("shear")
        return _LEAST_TOLERANCE + min(max(self._of[name] for name in names), _WIDEST)


def wary(guess: Guess, reach: float) -> Guess | None:
    """Return a guess with half of a last softening that the log, up to `reach` [N], only touches.

    Just past a bend, its place and the next slope trade off, and the slope can be several times
    off. One that is too soft would promise to cushion the peaks of every plan.
    """
    if not guess.bends:
        return None
    *earlier, last = sorted(range(guess.bends), key=lambda bend: guess[f"bend{bend}"])
    before = guess[f"slope{earlier[-1]}"] if earlier else 0.0
    slope = guess[f"slope{last}"]
    if slope > before or reach > _PAST_BEND * math.exp(guess[f"bend{last}"]):
        return None
    return guess.but(**{f"slope{last}": (before + slope) / 2})


def kept(
    fitted: Gripper, estimate: Gripper, undetermined: tuple[str, ...], tolerance: float
) -> tuple[Gripper, list[str]]:
    """Return the fit with its tolerance and the estimate's undetermined fields, and warnings."""

    def merged(new: Elasticity | None, old: Elasticity | None) -> Elasticity | None:
        if new is None or old is None:
            return None
        new = replace(new, tolerance=tolerance)
        if "shear_stiffness" in undetermined:
            same = len(new.pull) == len(old.pull)
            shear = old.shear_stiffness if same else first_shear(old)
            new = replace(new, shear_stiffness=shear, tolerance=max(tolerance, old.tolerance))
        if "damping_time" in undetermined:
            new = replace(new, damping_time=old.damping_time)
        return new

    cups = tuple(
        replace(old, elasticity=merged(new.elasticity, old.elasticity))
        for new, old in zip(fitted.cups, estimate.cups, strict=True)
    )
    cures = {
        "shear_stiffness": "Shake the box sideways too, and twist it.",
        "damping_time": "Log on for longer after the move.",
    }
    warnings = [
        f"The log does not determine {field}, so the estimate is kept. {cures[field]}"
        for field in undetermined
    ]
    if len(set(cup_elasticities(estimate))) > 1:
        warnings.append("One sensor cannot tell unlike cups apart: all are scaled alike.")
    if estimate.load_model != "elastic":
        warnings.append("Set load_model to 'elastic', or the elasticity has no effect.")
    elasticity = merged(fitted.elasticity, estimate.elasticity)
    return replace(estimate, cups=cups, elasticity=elasticity), warnings


def misfit_warnings(search: Search, guess: Guess, rigid_cost: float) -> Iterator[str]:
    """Warn if much that is no noise stays unexplained."""
    misfit = search.misfit(guess)
    # The second difference of white noise has 1 + 4 + 1 times its variance.
    white = np.mean(np.diff(misfit, 2, axis=0) ** 2) / 6
    share = (np.mean(misfit**2) - white) / max(rigid_cost - white, 1e-12)
    if share > _POOR_FIT:
        yield (
            f"The springs leave {min(share, 1):.0%} of the rocking unexplained, so do not trust "
            "the tolerance. Check the box, the tool's mass and the sensor's pose, and that the "
            "contents cannot shift."
        )


def box_warnings(given: Body, fitted: Body) -> Iterator[str]:
    """Warn if the fit had to correct the box."""
    if fitted.mass != given.mass:
        center = " ".join(f"{x:.3f}" for x in fitted.center)
        inertia = np.trace(fitted.inertia) / max(np.trace(given.inertia), 1e-12)
        yield (
            f"The log does not fit the box as given. It was fitted with {fitted.mass:.3g} kg, the "
            f"centre at {center} m and {inertia:.2f} times the inertia. Check the box, the tool's "
            "mass and the sensor's pose."
        )


def reach_warnings(gripper: Gripper, greatest_pull: float) -> Iterator[str]:
    """Warn if plans will load the cups well beyond what the log did."""
    allowed = max(cup.suction_force for cup in gripper.cups) / gripper.safety_factor
    if greatest_pull < _REACH * allowed:
        yield (
            f"The log does not determine the pull curve beyond {greatest_pull:.0f} N a cup, and "
            f"plans may use {allowed:.0f} N. If the cups soften or bottom out there, fit again to "
            "a heavier box on a move that is timed with this result."
        )
