"""A path parameter σ in which rest at both ends is automatic."""

from dataclasses import dataclass

import numpy as np

from ..validation import Array

# A ramp of width w in σ covers this share of w in u.
RAMP_COVER = 0.6


def _ramp(z: Array) -> tuple[Array, Array, Array, Array]:
    """Return u and its three derivatives on a ramp of width 1."""
    square, remaining = z * z, 12 * (1 - z)
    covered, rate = square * z * (2 + z * (0.6 * z - 2)), square * (6 + z * (3 * z - 8))
    return covered, rate, z * (1 - z) * remaining, (1 - 3 * z) * remaining


_ON_RAMP = np.linspace(0, 1, 33)
_COVERED = _ramp(_ON_RAMP)[0]


@dataclass(frozen=True)
class Warp:
    """u(σ), which grows like σ³ from both ends and like σ between two ramps.

    Any smooth, positive σ̇ then starts and ends with zero velocity and acceleration. On a ramp,
    du/dσ = 6z² - 8z³ + 3z⁴, with z the fraction of the ramp; it meets 1 with no jump in jerk.

    Attributes:
        length: The last u.
        start, end: The ramps' widths in σ. Together they cover at most the length. A curve
            that comes to rest by itself has 0 for both, and then u is σ.
    """

    length: float
    start: float
    end: float

    @property
    def span(self) -> float:
        """The last σ."""
        return self.length + (1 - RAMP_COVER) * (self.start + self.end)

    def __call__(self, sigma: Array) -> Array:
        """Return u and its first three derivatives, (4, n)."""
        if not (self.start or self.end):
            return np.array([sigma, np.ones_like(sigma), 0 * sigma, 0 * sigma])
        late = sigma > self.span - self.end
        width, sign = np.where(late, self.end, self.start), np.where(late, -1.0, 1.0)
        inward = np.where(late, self.span - sigma, sigma)
        z = np.minimum(np.maximum(inward / width, 0), 1)
        covered, rate, bend, twist = _ramp(z)
        covered = width * covered + np.maximum(inward - width, 0)
        u = np.where(late, self.length - covered, covered)
        return np.array([u, rate, sign * bend / width, twist / width**2])

    def inverse(self, u: Array) -> Array:
        """Return roughly the σ of each u."""
        sigma = np.concatenate([self.start * _ON_RAMP, self.span - self.end * _ON_RAMP[::-1]])
        covered = np.concatenate([self.start * _COVERED, self.length - self.end * _COVERED[::-1]])
        return np.asarray(np.interp(u, covered, sigma))


def chain(derivatives: Array, warp: Array) -> Array:
    """Return q and its three derivatives by σ, (4, n, d), from those by u and from `Warp`'s."""
    q, first, second, third = derivatives
    _, u1, u2, u3 = warp[:, :, None]
    return np.array(
        [
            q,
            first * u1,
            second * u1**2 + first * u2,
            third * u1**3 + second * (3 * u1 * u2) + first * u3,
        ]
    )
