"""A test rig's log: the wrench at the gripper's base and the force at each cup, row by row."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..errors import ErrorCode, InvalidInputError
from ..model.grasp.gripper import Gripper, require_gripper
from ..validation import Array, Mask

MIN_ROWS = 50
#: No sensor on a gripper reads this much [N or N m]; a logger's mark for "no reading" may.
MAX_READING = 1e7
# How far the cups' total may be from the base's, as a share of the base's.
_DOUBTFUL, _IMPOSSIBLE = 0.15, 0.6


@dataclass(frozen=True, eq=False)
class CupLog:
    """All are loads on the box, in the gripper frame.

    Attributes:
        base_wrenches: (n, 6) [N, N m].
        forces: (n, active cups, 3) [N], or (n, active cups, 1) for fz alone.
        active: (cups,) which cups were on.
    """

    base_wrenches: Array
    forces: Array
    active: Mask

    @classmethod
    def checked(
        cls,
        gripper: Gripper,
        base_wrenches: ArrayLike,
        cup_forces: ArrayLike,
        active_cups: ArrayLike | None,
    ) -> CupLog:
        """Return the log of `calibrate`'s arguments, or refuse them."""
        require_gripper(gripper)
        active = gripper.model(active_cups).active
        base, forces = readings(base_wrenches, "base_wrenches"), readings(cup_forces, "cup_forces")
        rows = (*base.shape[:1], len(active))
        if base.shape[1:] != (6,) or forces.shape not in (rows, (*rows, 3), (*rows, 6)):
            raise bad_log(
                f"base_wrenches must be (n, 6), and cup_forces (n, {len(active)}) or "
                f"(n, {len(active)}, 3 or 6), not {base.shape} and {forces.shape}.",
                (base.shape, forces.shape),
            )
        if len(base) < MIN_ROWS:
            raise bad_log(f"The log has {len(base)} rows. Log at least {MIN_ROWS}.", len(base))
        return cls(base, forces.reshape(*rows, -1)[:, active, :3], active)

    def __len__(self) -> int:
        return len(self.base_wrenches)

    @property
    def has_shear(self) -> bool:
        """Whether the cups' fx and fy were logged."""
        return self.forces.shape[2] == 3

    @property
    def axes(self) -> slice:
        """The components of a wrench that `forces` holds."""
        return slice(0 if self.has_shear else 2, 3)

    def rows(self, which: Mask | slice) -> CupLog:
        """Return some of the rows."""
        return replace(self, base_wrenches=self.base_wrenches[which], forces=self.forces[which])

    def thinned(self, max_readings: int) -> CupLog:
        """Return evenly spaced rows, with about `max_readings` rows times cups at most."""
        return self.rows(slice(None, None, math.ceil(self.forces[..., 0].size / max_readings)))

    def mean_error(self, cup_wrenches: Array) -> float:
        """Return the mean absolute error [N] of predicted wrenches (n, cups, 6)."""
        return float(np.abs(cup_wrenches[:, self.active, self.axes] - self.forces).mean())

    def imbalances(self, gripper: Gripper) -> Iterator[str]:
        """Warn of, or refuse, cup forces that do not add up to the base's: no model fits those."""
        base = self.base_wrenches[:, self.axes]
        if not base.any():
            raise bad_log("The base force is zero in every row. Log while the gripper is loaded.")
        gap = np.abs(self.forces.sum(axis=1) - base).sum() / np.abs(base).sum()
        problem = (
            f"The cups' forces differ from the base's by {gap:.0%} in total. Zero the sensors with "
            "no load, and give all in the gripper frame, with one sign and in newtons."
        )
        if gap > _IMPOSSIBLE:
            raise bad_log(problem, gap)
        if gap > _DOUBTFUL:
            yield problem

        cups = [cup for cup, on in zip(gripper.cups, self.active, strict=True) if on]
        x, y, radius = np.array([(*cup.position[:2], cup.radius) for cup in cups]).T
        pulls = self.forces[..., -1]
        tipping = self.base_wrenches[:, 3:5] - np.stack([pulls @ y, -pulls @ x], axis=1)
        # Each cup's own moment is not logged, and is about its pull times its radius at most.
        if np.abs(tipping).sum() > (np.abs(pulls) @ radius).sum():
            yield (
                "The cups' fz do not explain the base's mx and my. Check that the cups are "
                "numbered as in the gripper file and that moments are about the gripper frame."
            )


def readings(value: ArrayLike, name: str) -> Array:
    """Return logged forces or moments as an array of plausible numbers."""
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        array = np.array(math.nan)
    if not (np.abs(array) < MAX_READING).all():
        raise bad_log(
            f"{name} must be an array of finite numbers below {MAX_READING:g} N or N m. "
            "Leave out rows that have no reading."
        )
    return array


def bad_log(problem: str, value: object = None) -> InvalidInputError:
    """Build the refusal of a log, for the caller to raise."""
    return InvalidInputError(problem, ErrorCode.INVALID_OPTION, value)
