"""The change of path parameter u(σ) that builds the state at both ends into the path."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...validation import Array

#: A ramp from rest that has the width w in σ has the length RAMP_COVER × w in u.
RAMP_COVER = 0.6
_ON_RAMP = np.linspace(0, 1, 33)


class Ramp(NamedTuple):
    """A transition of du/dσ from `rate` at an end of the path to 1, over a `width` in σ.

    The jerk is continuous where the ramp finishes. With z the fraction of the ramp and s its
    initial `slope`,

        du/dσ = rate + (1 - rate) (6z² - 8z³ + 3z⁴) + s z (1 - z)³
    """

    width: float = 0.0
    rate: float = 0.0
    slope: float = 0.0

    @property
    def cover(self) -> float:
        """The ramp's length in u."""
        return self.width * (self.rate + (1 - self.rate) * RAMP_COVER + self.slope / 20)

    def __call__(self, inward: Array) -> Array:
        """Return the distance in u from the end and three derivatives, (4, n), at σ distances."""
        if not self.width:
            return np.array([inward, np.ones_like(inward), 0 * inward, 0 * inward])
        z = np.minimum(np.maximum(inward / self.width, 0), 1)
        # The terms are the formula's integral, the formula, and its two derivatives by z. They are
        # computed for a ramp from rest, and then corrected for `rate` and `slope`.
        square, left = z * z, 1 - z
        covered, rate = square * z * (2 + z * (0.6 * z - 2)), square * (6 + z * (3 * z - 8))
        terms = np.array([covered, rate, 12 * z * left**2, 12 * (1 - 3 * z) * left])
        if self.rate or self.slope:
            terms *= 1 - self.rate
            terms[:2] += self.rate * np.array([z, np.ones_like(z)])
            from_slope = square * (1 / 2 + z * (z * (3 / 4 - z / 5) - 1))
            terms += self.slope * np.array(
                [from_slope, z * left**3, (1 - 4 * z) * left**2, (12 * z - 6) * left]
            )
        terms *= self.width ** np.array([[1.0], [0], [-1], [-2]])
        terms[0] += np.maximum(inward - self.width, 0)
        return terms


_NO_RAMP = Ramp()


@dataclass(frozen=True)
class Reparameterization:
    """The curve parameter u(σ), which has a slope of 1 between a ramp at each end.

    From an end at rest u grows like σ³, so any smooth, positive σ̇ gives zero joint velocity and
    acceleration there. A curve that already has the right state at an end needs no ramp there.

    Attributes:
        length: The final value of u. The two ramps together cover at most this length.
    """

    length: float
    start: Ramp = _NO_RAMP
    end: Ramp = _NO_RAMP

    @property
    def span(self) -> float:
        """The final value of σ."""
        start, end = self.start, self.end
        return self.length + start.width - start.cover + end.width - end.cover

    def __call__(self, sigma: Array) -> Array:
        """Return u and its first three derivatives, (4, n)."""
        terms = self.start(sigma)
        if self.end.width:
            late = sigma > self.span - self.end.width
            back = self.end(self.span - sigma[late])
            terms[:, late] = self.length - back[0], back[1], -back[2], back[3]
        return terms

    def inverse(self, u: Array, newton_steps: int = 0) -> Array:
        """Return the σ of each u by interpolation, refined by `newton_steps` Newton steps."""
        start, end = self.start.width * _ON_RAMP, self.span - self.end.width * _ON_RAMP[::-1]
        known = np.concatenate([start, end])
        sigma = np.interp(u, self(known)[0], known)
        longest = max(self.start.width, self.end.width) * _ON_RAMP[1]
        for _ in range(newton_steps):
            at, rate = self(sigma)[:2]
            step = np.clip((u - at) / np.maximum(rate, 1e-30), -longest, longest)
            sigma = np.clip(sigma + step, 0, self.span)
        return np.asarray(sigma)


def chain(derivatives: Array, reparameterization: Array) -> Array:
    """Return q and its three derivatives by σ, (4, n, d), from those of q(u) and of u(σ)."""
    q, first, second, third = derivatives
    _, u1, u2, u3 = reparameterization[:, :, None]
    return np.array(
        [
            q,
            first * u1,
            second * u1**2 + first * u2,
            third * u1**3 + second * (3 * u1 * u2) + first * u3,
        ]
    )
