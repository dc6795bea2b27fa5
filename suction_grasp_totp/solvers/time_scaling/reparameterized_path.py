"""The joints' positions along σ, and what a moving end fixes of the timing."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...path.quintics import PiecewiseQuintic
from ...validation import Array, Mask
from .grid import Grid
from .reparameterization import Reparameterization, chain

# A guess is bent towards a pin over at most so many coefficients.
_FADING_COEFFICIENTS = 12


class BoundaryCondition(NamedTuple):
    """σ̇² and σ̈ at a moving end."""

    x: float = 1.0
    acceleration: float = 0.0


@dataclass(frozen=True, eq=False)
class ReparameterizedPath:
    """A curve under a warp, with a swerve at each end that does not move along the curve.

    Attributes:
        curve: Gives q and its three derivatives (4, n, d) at parameters (n,).
        start, end: None at rest.
        swerves: Offsets from the curve, each one quintic in σ that is zero at both its ends.
    """

    curve: Callable[[Array], Array]
    reparameterization: Reparameterization
    start: BoundaryCondition | None = None
    end: BoundaryCondition | None = None
    blends: tuple[PiecewiseQuintic, ...] = ()

    def __call__(self, sigma: Array) -> tuple[Array, Array]:
        """Return the curve's parameter (4, n) and q (4, n, d), each with three derivatives by σ."""
        parameter = self.reparameterization(sigma)
        derivatives = chain(self.curve(parameter[0]), parameter)
        for blend in self.blends:
            within = (blend.breaks[0] <= sigma) & (sigma <= blend.breaks[-1])
            derivatives[:, within] += blend.states(*blend.locate(sigma[within]), 4)
        return parameter, derivatives

    def pinned(self, grid: Grid, x: Array) -> tuple[Mask, Array]:
        """Return which coefficients (n + 2,) the moving ends fix, and `x` bent to meet them."""
        mask, x = np.zeros(len(x), dtype=bool), x.copy()
        for condition, inward in ((self.start, 1), (self.end, -1)):
            if condition:
                # Views that start at this end, so writing to them changes `x` and `mask`.
                x_view, mask_view = x[::inward], mask[::inward]
                next_to_end = (
                    condition.x + inward * condition.acceleration * grid.widths[::inward][0]
                )
                # A guess that jumped would be a poor place to linearise the jerk.
                reach = min(_FADING_COEFFICIENTS, len(x) / 2 - 1)
                fading = np.maximum(1 - np.arange(len(x) - 1) / reach, 0) ** 2
                x_view[1:] *= (max(next_to_end, condition.x / 100) / x_view[1]) ** fading
                x_view[0] = condition.x
                mask_view[:2] = True
        return mask, x
