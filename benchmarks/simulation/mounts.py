"""The springs behind the cups, and what a data sheet would say of them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from suction_grasp_totp import Elasticity

_SUCTION = 118.6  # N, of the example's cups

# What Lee et al. (arXiv:2408.03498) measured on their bellows: stiffer while pulled less.
_STOP_RELEASE = 47.19  # N
_STOP_STIFFENING = 2.3682 / 0.1321

# One real bellows cup, fitted from the recordings in github.com/CaptainCabbage/suctioncup_cal.
_BELLOWS_STRETCHES = (0.0, 0.001, 0.002, 0.003, 0.006, 0.013)  # m from the first pose
_BELLOWS_PULLS = (-18.8, -3.9, 1.3, 3.3, 6.3, 8.0)  # N, tared at some other pose
_BELLOWS_SHEAR = (6800.0, 5300.0, 2700.0, 1700.0, 1300.0, 800.0)  # N/m

# A data sheet has no row for no stretch, so its first row is this far along the first slope.
_FIRST_ROW = 0.1


@dataclass(frozen=True)
class Mount:
    """The spring between each cup and the carrier. It stretches and tilts like a thin tube.

    Attributes:
        stretches: Rising from 0 [m].
        pulls: At each stretch, from 0 [N]. Straight between them, and on past both ends.
        shear_stiffnesses: At each stretch [N/m]. Straight between them, and level past both ends.
        damping_time: Damping over stiffness [s]; along the axis, over the last slope. The default
            is a loss factor of 0.13 at 10 Hz, as of rubber.
    """

    stretches: tuple[float, ...]
    pulls: tuple[float, ...]
    shear_stiffnesses: tuple[float, ...]
    damping_time: float = 2e-3

    @property
    def slopes(self) -> np.ndarray:
        """The axial stiffness from each stretch to the next [N/m]."""
        return np.diff(self.pulls) / np.diff(self.stretches)

    @property
    def shear_varies(self) -> bool:
        """Whether the shear stiffness depends on the stretch."""
        return len(set(self.shear_stiffnesses)) > 1

    def scaled(self, stiffness: float, damping_time: float = 1.0) -> Mount:
        """Return the mount with these figures multiplied. Its curve bends at the same pulls."""
        return replace(
            self,
            stretches=tuple(stretch / stiffness for stretch in self.stretches),
            shear_stiffnesses=tuple(shear * stiffness for shear in self.shear_stiffnesses),
            damping_time=self.damping_time * damping_time,
        )

    def data_sheet(self, tolerance: float) -> Elasticity:
        """Return what the planner is told, with the stiffness good to the fraction `tolerance`."""
        from suction_grasp_totp import Elasticity

        stretches, shear = self.stretches[1:], self.shear_stiffnesses[0]
        if self.shear_varies:
            stretches = (_FIRST_ROW * stretches[0], *stretches)
            shear = tuple(np.interp(stretches, self.stretches, self.shear_stiffnesses).tolist())
        pulls = np.interp(stretches, self.stretches, self.pulls).tolist()
        return Elasticity(
            pull=tuple(zip(stretches, pulls, strict=True)),
            shear_stiffness=shear,
            damping_time=self.damping_time,
            tolerance=tolerance,
        )


def _plain_spring(stretch: float) -> Mount:
    """Return a spring, alike in all directions, that the suction force stretches so far [m]."""
    return Mount((0.0, stretch), (0.0, _SUCTION), (_SUCTION / stretch,) * 2)


def _bottoming(spring: Mount) -> Mount:
    """Return a plain spring that suction holds against a stiff stop until it is pulled hard."""
    (slope,) = spring.slopes.tolist()
    release = _STOP_RELEASE / (slope * _STOP_STIFFENING)
    stretches = (0.0, release, release + (_SUCTION - _STOP_RELEASE) / slope)
    return Mount(stretches, (0.0, _STOP_RELEASE, _SUCTION), (slope,) * 3)


def _measured_bellows() -> Mount:
    """Return the measured cup, made as strong as the example's.

    Its first pose is taken as unloaded and its last as the pull-off. That multiplies every force
    and stiffness by 4.4, and keeps the stretches.
    """
    pulls = np.subtract(_BELLOWS_PULLS, _BELLOWS_PULLS[0])
    scale = _SUCTION / pulls[-1]
    shear = np.multiply(_BELLOWS_SHEAR, scale)
    return Mount(_BELLOWS_STRETCHES, tuple((scale * pulls).tolist()), tuple(shear.tolist()))


MOUNTS = {
    "firm": _plain_spring(0.002),
    "soft": _plain_spring(0.01),
    "bottoming": _bottoming(_plain_spring(0.01)),
    "bellows": _measured_bellows(),
}
