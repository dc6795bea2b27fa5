"""The mass and centre of mass of a box that is held at rest."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..errors import ErrorCode, RetimingError
from ..model.grasp.box import Box
from ..validation import Array, triple
from .sensor import AXES

MIN_READINGS = 10
#: A weighed box's tolerances span this many standard deviations.
COVERAGE = 3.0
# Readings are steady while the means of this many consecutive blocks agree: to within the noise,
# plus a floor [N, N m], plus a share of the load.
_BLOCKS = 10
_STEADY_DEVIATIONS = 4
_STEADY_FLOOR = np.repeat([0.5, 0.05], 3)
_STEADY_SHARE = 0.01
# The share of the weight that may point across gravity: a base or sensor mounted 3 degrees off.
_SIDEWAYS_SHARE = 0.05


class UnsettledError(RetimingError):
    """The readings are too few or still changing. Waiting may cure it."""

    def __init__(self, message: str, code: ErrorCode = ErrorCode.NOT_READY, value: object = None):
        super().__init__(message, code, value)


class Average(NamedTuple):
    """A mean wrench (6,), that mean's covariance (6, 6) and the number of readings in it."""

    wrench: Array
    covariance: Array
    readings: int


@dataclass(frozen=True, eq=False)
class Weighing:
    """What readings at rest show of a box, in the gripper frame.

    Attributes:
        mass: [kg], with `mass_stddev`.
        center: (3,) the point nearest the prior on the line that the centre of mass lies on [m].
        unobserved_axis: (3,) that line's direction, a unit vector along gravity.
        center_stddev: Across the line [m].
        readings: How many were averaged.
    """

    mass: float
    mass_stddev: float
    center: Array
    unobserved_axis: Array
    center_stddev: float
    readings: int

    @property
    def mass_tolerance(self) -> float:
        """The fraction of `mass` that the true mass is within."""
        return COVERAGE * self.mass_stddev / self.mass

    def applied_to(self, prior: Box) -> Box:
        """Return `prior` with these estimates. Its range along gravity, which is unseen, stays."""
        along = np.abs(self.unobserved_axis)
        across = np.sqrt(np.maximum(1 - along**2, 0))
        spread = COVERAGE * self.center_stddev * across + (along @ prior.center_range) * along
        return replace(
            prior.with_mass(self.mass),
            center=triple(self.center, "The weighed center", ErrorCode.INVALID_BOX),
            mass_tolerance=self.mass_tolerance,
            center_range=triple(spread, "The weighed center_range", ErrorCode.INVALID_BOX),
        )


def steady_average(wrenches: Array) -> Average:
    """Average consecutive wrenches (n, 6), or raise UnsettledError if the load is changing."""
    count = len(wrenches)
    if count < MIN_READINGS:
        raise UnsettledError(f"Only {count} readings at rest; {MIN_READINGS} are needed.")
    mean = wrenches.mean(axis=0)
    blocks = np.array([block.mean(axis=0) for block in np.array_split(wrenches, _BLOCKS)])
    # The median step between Gaussian readings is 0.95 standard deviations, and a jump in the
    # load does not move it.
    noise = np.median(np.abs(np.diff(wrenches, axis=0)), axis=0) / 0.95
    size = np.repeat([np.linalg.norm(mean[:3]), np.linalg.norm(mean[3:])], 3)
    block_noise = noise / np.sqrt(count / _BLOCKS)
    allowed = _STEADY_FLOOR + _STEADY_SHARE * size + _STEADY_DEVIATIONS * block_noise
    drift = np.abs(blocks - mean).max(axis=0)
    if (drift > allowed).any():
        axis = int((drift / allowed).argmax())
        unit = "N" if axis < 3 else "N m"
        raise UnsettledError(
            f"The readings are not steady: {AXES[axis]} varies by {drift[axis]:.3g} {unit}. Hold "
            "the arm still, clear of everything, and let the box stop swinging.",
            value=float(drift[axis]),
        )
    # Sway and a driver's own filter make readings dependent; the blocks show by how much.
    independent = np.cov(wrenches.T) / count
    excess = np.maximum(blocks.var(axis=0, ddof=1) / _BLOCKS - independent.diagonal(), 0)
    return Average(mean, independent + np.diag(excess), count)


def weigh(average: Average, gravity: Array | float, prior_center: Array) -> Weighing:
    """Solve f = -m g and n = p × f for the mass m and the centre of mass p.

    Args:
        average: What the cups apply to the box at rest, in the gripper frame.
        gravity: (3,) in the gripper frame [m/s²], or its size alone where the gripper's
            orientation is unknown; the force then gives the direction.
        prior_center: (3,) supplies the centre's coordinate along gravity [m].
    """
    force, moment = average.wrench[:3], average.wrench[3:]
    strength = float(np.linalg.norm(gravity))
    if strength == 0:
        raise RetimingError("Nothing can be weighed with zero gravity.", ErrorCode.INVALID_OPTION)
    down = np.asarray(gravity) if np.ndim(gravity) else -force
    down = down / np.linalg.norm(down) if down.any() else np.array([0.0, 0.0, 1.0])
    weight = float(-force @ down)
    weight_stddev = float(np.sqrt(max(down @ average.covariance[:3, :3] @ down, 0)))
    _require_hanging_box(average, down, weight, weight_stddev)

    center = np.cross(moment, down) / weight + (prior_center @ down) * down
    # The moment about the true centre is zero, so its error over the weight is the centre's.
    # Force across a known gravity plays no part.
    counted_force = np.outer(down, down) if np.ndim(gravity) else np.eye(3)
    about_center = np.hstack([np.cross(center, np.eye(3)) @ counted_force, np.eye(3)])
    across = np.cross(down, np.eye(3)) @ about_center
    variance = np.linalg.eigvalsh(across @ average.covariance @ across.T).max(initial=0)
    return Weighing(
        mass=weight / strength,
        mass_stddev=weight_stddev / strength,
        center=center,
        unobserved_axis=down,
        center_stddev=float(np.sqrt(variance)) / weight,
        readings=average.readings,
    )


def _require_hanging_box(average: Average, down: Array, weight: float, stddev: float) -> None:
    sideways = float(np.linalg.norm(average.wrench[:3] + weight * down))
    force_stddev = np.sqrt(average.covariance[:3, :3].trace())
    resolution = max(COVERAGE * stddev, 1e-6)  # N; a noiseless reading still has rounding
    if sideways > _SIDEWAYS_SHARE * abs(weight) + COVERAGE * force_stddev + resolution:
        problem = (
            f"{sideways:.1f} N of the load points across gravity. Lift the box clear of "
            "everything; if it is, tare the sensor and check its pose."
        )
    elif weight < -resolution:
        problem = (
            f"The load points up, with {-weight:.1f} N. Lift the box clear of everything; if it "
            "is, check the sensor's sign, the tare and the tool's mass."
        )
    elif weight <= resolution:
        problem = f"No box is felt: its weight would be {weight:.2f} +- {stddev:.2f} N."
    else:
        return
    raise RetimingError(problem, ErrorCode.UNKNOWN_MASS, weight)
