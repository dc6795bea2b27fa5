"""How long a path takes for each mass of box, up to the heaviest that can be carried along it."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..errors import ErrorCode, InfeasibleError, RetimingError, SolverError
from ..model.grasp.box import Box
from ..model.grasp.gripper import Gripper
from ..progress import as_part
from ..trajectory.trajectory import Trajectory
from .mass_search import HEAVIEST, LIGHTEST

#: `retime` with everything but the box given. None is the empty gripper.
Timer = Callable[[Box | None], Trajectory]

# A box on the edge of falling can only crawl, which may be more work than a job is allowed.
_GAVE_UP = (ErrorCode.TOO_LARGE, ErrorCode.TIMED_OUT)
# The share by which the search for the heaviest box steps down.
_STEP = 0.02
_GRAVITY = 9.81  # m/s², only to choose where that search starts


@dataclass(frozen=True)
class RatedMass:
    """One row of a rating.

    Attributes:
        mass: [kg]; 0 is the empty gripper.
        duration: Of a checked trajectory [s]; NaN if `retime` refused.
        limited_by: The share of that time for which each kind of limit sets the speed, most first.
        refusal: Why there is no duration.
    """

    mass: float
    duration: float
    limited_by: dict[str, float]
    refusal: str = ""


@dataclass(frozen=True)
class Rating:
    """Durations by rising mass.

    Attributes:
        rows: The empty gripper first.
        heaviest: The heaviest box that `retime` could time, within 2% unless it gave up [kg].
        beyond: Its refusal of the next mass; None if it refuses none.
        warnings: Those of the trajectories, one of each kind.
    """

    rows: tuple[RatedMass, ...]
    heaviest: float
    beyond: RetimingError | None
    warnings: tuple[str, ...]


def rate(
    timer: Timer, gripper: Gripper, box: Box, steps: int, masses: Sequence[float] = ()
) -> Rating:
    """Time a path empty, for up to `steps` round masses, for `masses` [kg] and for the heaviest.

    `box` gives the shape and the ranges of uncertainty.

    Raises:
        RetimingError: As `retime` does, if the path cannot be timed with the lightest of boxes.
    """
    answers: dict[float, Trajectory | RetimingError] = {0.0: timer(None)}
    with as_part("rating", 0, 2):
        heaviest, slowest, beyond = _heaviest(timer, gripper, box)
    answers[heaviest] = slowest
    others = sorted({*_round_masses(heaviest, steps), *masses} - {heaviest})
    for index, mass in enumerate(others):
        with as_part("rating", len(others) + index, 2 * len(others)):
            answers[mass] = _answer(timer, box.with_mass(mass))
    ordered = sorted(answers.items())
    timed = [answer for _, answer in ordered if isinstance(answer, Trajectory)]
    warnings = _one_of_each([warning for answer in timed for warning in answer.warnings])
    return Rating(tuple(_row(*each) for each in ordered), heaviest, beyond, warnings)


def _heaviest(
    timer: Timer, gripper: Gripper, box: Box
) -> tuple[float, Trajectory, RetimingError | None]:
    """Return the heaviest mass [kg], its trajectory, and the refusal of the next.

    A box that fails at rest is refused in milliseconds, while timing one that nearly does takes a
    thousand times as long. So the search creeps down from above, where bisection would be slower.
    """
    suction = sum(cup.suction_force for cup in gripper.cups)
    mass = _three_digits((1 + _STEP) * suction / gripper.safety_factor / _GRAVITY)
    step = _STEP
    # Only a box that rests on the cups, or in weak gravity, beats their suction.
    while isinstance(answer := _answer(timer, box.with_mass(mass)), Trajectory):
        if mass >= HEAVIEST:
            return mass, answer, None
        mass = _three_digits(2 * mass)
    while isinstance(answer, RetimingError):
        refusal = answer
        if isinstance(refusal, InfeasibleError) and refusal.code != ErrorCode.COLLISION:
            # It may say what would hold at rest.
            mass = min(mass, (1 + _STEP) * (refusal.max_load or mass))
        else:  # that one took its time, or hardly depends on the mass
            step *= 2
        mass = _three_digits(mass / (1 + step))
        if mass < LIGHTEST:
            raise refusal
        answer = _answer(timer, box.with_mass(mass))
    return mass, answer, refusal


def _three_digits(mass: float) -> float:
    return float(f"{mass:.3g}")


def _answer(timer: Timer, box: Box) -> Trajectory | RetimingError:
    """Return the trajectory, or a refusal that another mass may cure. Others are raised."""
    try:
        return timer(box)
    except RetimingError as error:
        if isinstance(error, (InfeasibleError, SolverError)) or error.code in _GAVE_UP:
            return error
        raise


def _round_masses(heaviest: float, steps: int) -> list[float]:
    """Return the multiples below `heaviest` of the least round step that needs at most `steps`."""
    decade = 10.0 ** math.floor(math.log10(heaviest / steps))
    step = next(x * decade for x in (1, 2, 2.5, 5, 10) if steps * x * decade >= heaviest)
    return [float(f"{index * step:.6g}") for index in range(1, math.ceil(heaviest / step - 1e-9))]


def _row(mass: float, answer: Trajectory | RetimingError) -> RatedMass:
    if isinstance(answer, RetimingError):
        return RatedMass(mass, math.nan, {}, str(answer))
    shares: dict[str, float] = {}
    for span in answer.limited_by if answer.duration else ():
        shares[span.kind] = shares.get(span.kind, 0.0) + (span.end - span.start) / answer.duration
    return RatedMass(mass, answer.duration, dict(Counter(shares).most_common()))


def _one_of_each(warnings: list[str]) -> tuple[str, ...]:
    """Of warnings that differ in their figures alone, keep the last: that of the heaviest box."""
    kinds = {"".join(filter(str.isalpha, warning)): warning for warning in warnings}
    return tuple(kinds.values())
