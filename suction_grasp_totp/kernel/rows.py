"""Matrix rows that each involve a few neighboring unknowns, and the solvers' loops over them.

A `band` (unknowns, width) holds a symmetric matrix: entry [j, k] is the matrix's [j + k, j]. Its
transpose is LAPACK's lower band form.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..validation import Array, Indices, Mask
from .loading import compiled, loops


class BandedRows(NamedTuple):
    """A sparse matrix of m groups of p rows, each row with w nonzero entries.

    Attributes:
        values: The entries (m, p, w). `values[i, k]` lies in the columns `firsts[i] + offsets[k]`.
        firsts: The first column (m,) of each group.
        offsets: The column offsets (p, w) that all groups share, increasing along w.
    """

    values: Array
    firsts: Indices
    offsets: Indices

    @staticmethod
    def solid(values: Array, firsts: Indices) -> BandedRows:
        """Return the rows `values` (m, w), each in w consecutive columns from `firsts` (m,) on."""
        values, firsts = np.ascontiguousarray(values), np.ascontiguousarray(firsts, np.int64)
        return BandedRows(values[:, None], firsts, np.arange(values.shape[1])[None])

    def times(self, x: Array) -> Array:
        """Return `rows @ x`, (m p, ...), for `x` (unknowns, ...)."""
        products = np.empty((len(self.firsts) * len(self.offsets), *x.shape[1:]))
        loops().multiply_rows(self, x, products)
        return products

    def add_to(self, sums: Array, weights: Array) -> None:
        """Add `rowsᵀ @ weights` to `sums` (unknowns, ...), for `weights` (m p, ...)."""
        loops().add_rows(self, weights, sums)

    def add_products_to(self, band: Array, weights: Array) -> None:
        """Add `Σ weight rowᵀ row` to a band, for `weights` (m p,)."""
        loops().add_row_products(self, weights, band)


def add_outer_products(
    values: Array, offsets: Indices, firsts: Indices, weights: Array, band: Array
) -> None:
    """Add `Σ weight rowᵀ row` to a band, for rows of unequal lengths.

    Row i is `values[offsets[i] : offsets[i + 1]]`, from the column `firsts[i]` on.
    """
    compiled().add_outer_products(values, offsets, firsts, weights, band)


def advance_timing(iterate: Any, gap: float, to_row: float, to_standstill: float) -> bool:
    """Take the step of `interior_point.Iterate.advance`, updating the iterate's arrays in place."""
    return bool(loops().advance_timing(iterate, gap, to_row, to_standstill))


def screen_rows(rows: Array, ways: Array, speed_rows: int) -> Mask:
    """Return a mask (n, 3, r) of the constraints that are likely to become active first.

    At each point, the constraint with the highest utilization is chosen. So is, for each of two
    directions and their opposites, the constraint whose slack would run out first.

    Args:
        rows: The r constraints at each point, (n, 3 points, 3 coefficients, r).
        ways: Each interval's coefficients, then the two directions, (n, 3, 3 coefficients).
        speed_rows: The number of leading constraints whose most utilized one is also chosen.
    """
    chosen = np.zeros((len(rows), 3, rows.shape[-1]), dtype=bool)
    loops().screen_rows(rows, ways, speed_rows, chosen)
    return chosen
