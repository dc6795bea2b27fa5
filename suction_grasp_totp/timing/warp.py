"""A path parameter σ in which rest at both ends is automatic."""

from dataclasses import dataclass

import numpy as np

from ..validation import Array

# A ramp of width w in σ covers this share of w in u.
RAMP_COVER = 0.6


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
        z = np.clip(inward / width, 0, 1)
        covered = width * z**3 * (2 + z * (0.6 * z - 2)) + np.maximum(inward - width, 0)
        return np.array(
            [
                np.where(late, self.length - covered, covered),
                z * z * (6 + z * (3 * z - 8)),
                12 * sign * z * (1 - z) ** 2 / width,
                12 * (1 - z) * (1 - 3 * z) / width**2,
            ]
        )

    def inverse(self, u: Array) -> Array:
        """Return roughly the σ of each u."""
        ramp = np.linspace(0, 1, 33)
        sigma = np.concatenate([self.start * ramp, self.span - self.end * ramp[::-1]])
        return np.asarray(np.interp(u, self(sigma)[0], sigma))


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
