"""The exact extremes of polynomials on [0, 1], whatever their degree."""

from functools import cache
from math import comb

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval

from ..validation import Array

# A peak that exceeds a known extreme by less than this fraction of it is a rounding error.
_ROUNDING = 1e-12
# A derivative's leading coefficient is a divisor, so it is kept above this fraction of the largest.
_MIN_LEADING = 1e-8


def widen_to_extremes(polynomials: Array, low: Array, high: Array) -> None:
    """Widen `low` and `high` in place to the polynomials' minima and maxima on [0, 1].

    Args:
        polynomials: The coefficients (degree + 1, ...), lowest power first.
        low, high: Values (...) that the polynomials are known to take.
    """
    # A polynomial stays between its Bézier points, which rules out most without finding roots.
    hull = np.tensordot(_to_bezier(len(polynomials) - 1), polynomials, axes=1)
    beyond = np.maximum(hull.max(axis=0) - high, low - hull.min(axis=0))
    may_exceed = np.isfinite(beyond) & (beyond > _ROUNDING * np.maximum(-low, high))
    if may_exceed.any():
        selected = polynomials[:, may_exceed]
        values = polyval(_turning_points(selected), selected, tensor=False)
        low[may_exceed] = np.minimum(low[may_exceed], values.min(axis=0))
        high[may_exceed] = np.maximum(high[may_exceed], values.max(axis=0))


def _turning_points(polynomials: Array) -> Array:
    """Return places (degree - 1, m) in [0, 1] that include the turning points of m polynomials."""
    derivatives = polyder(polynomials)
    derivatives /= np.maximum(np.abs(derivatives).max(axis=0), np.finfo(float).tiny)
    leading = np.where(np.abs(derivatives[-1]) < _MIN_LEADING, _MIN_LEADING, derivatives[-1])
    # The roots are the companion matrix's eigenvalues, as in numpy.roots but for many at once.
    companions = np.tile(np.eye(len(derivatives) - 1, k=1), (len(leading), 1, 1))
    companions[:, :, 0] = -(derivatives[-2::-1] / leading).T
    return np.asarray(np.clip(np.linalg.eigvals(companions).real.T, 0, 1))


@cache
def _to_bezier(degree: int) -> Array:
    """Return the matrix from a polynomial's coefficients to its Bézier points."""
    powers = range(degree + 1)
    return np.array([[comb(i, k) / comb(degree, k) for k in powers] for i in powers])
