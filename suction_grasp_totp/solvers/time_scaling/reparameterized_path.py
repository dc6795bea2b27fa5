"""The joint positions as a function of σ, and the boundary conditions of ends that are moving."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...path.quintics import PiecewiseQuintic
from ...validation import Array, Mask
from .grid import Grid
from .reparameterization import Reparameterization, chain

# An initial guess is blended into a boundary condition over at most this many coefficients.
_FADING_COEFFICIENTS = 12


class BoundaryCondition(NamedTuple):
    """The values of σ̇² (`x`) and σ̈ (`acceleration`) that a moving end prescribes."""

    x: float = 1.0
    acceleration: float = 0.0


@dataclass(frozen=True, eq=False)
class ReparameterizedPath:
    """The path q(u(σ)), plus a boundary blend at each end whose motion is not along the curve.

    Attributes:
        curve: A function from parameters u (n,) to q and its three derivatives by u, (4, n, d).
        start, end: The boundary conditions, or None for an end at rest.
        blends: Offsets that are added to q. Each is one quintic in σ that is zero at both its ends.
    """

    curve: Callable[[Array], Array]
    reparameterization: Reparameterization
    start: BoundaryCondition | None = None
    end: BoundaryCondition | None = None
    blends: tuple[PiecewiseQuintic, ...] = ()

    def __call__(self, sigma: Array) -> tuple[Array, Array]:
        """Return u (4, n) and q (4, n, d) at `sigma` (n,), each with three derivatives by σ."""
        parameter = self.reparameterization(sigma)
        derivatives = chain(self.curve(parameter[0]), parameter)
        for blend in self.blends:
            within = (blend.breaks[0] <= sigma) & (sigma <= blend.breaks[-1])
            derivatives[:, within] += blend.states_at(sigma[within], 4)
        return parameter, derivatives

    def pinned(self, grid: Grid, x: Array) -> tuple[Mask, Array]:
        """Return a mask of the coefficients that moving ends fix, and `x` adjusted to match."""
        mask, x = np.zeros(len(x), dtype=bool), x.copy()
        for condition, inward in ((self.start, 1), (self.end, -1)):
            if condition:
                # These views start at this end, and writing to them changes `x` and `mask`.
                x_view, mask_view = x[::inward], mask[::inward]
                next_to_end = (
                    condition.x + inward * condition.acceleration * grid.widths[::inward][0]
                )
                # A guess with a jump would be a poor point at which to linearize the jerk.
                reach = min(_FADING_COEFFICIENTS, len(x) / 2 - 1)
                fading = np.maximum(1 - np.arange(len(x) - 1) / reach, 0) ** 2
                x_view[1:] *= (max(next_to_end, condition.x / 100) / x_view[1]) ** fading
                x_view[0] = condition.x
                mask_view[:2] = True
        return mask, x
