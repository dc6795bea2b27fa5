"""The loops over banded rows, written with SciPy's sparse matrices."""

from typing import Any

import numpy as np
from scipy import sparse

from ...validation import Array, Mask
from ..rows import BandedRows


def _matrix(rows: BandedRows, size: int) -> sparse.csr_matrix:
    columns = (rows.firsts[:, None, None] + rows.offsets).ravel()
    starts = np.arange(0, len(columns) + 1, rows.offsets.shape[1])
    return sparse.csr_matrix((rows.values.ravel(), columns, starts), (len(starts) - 1, size))


def multiply_rows(rows: BandedRows, x: Array, products: Array) -> None:
    """Write `rows @ x` to `products`."""
    products[:] = _matrix(rows, len(x)) @ x


def add_rows(rows: BandedRows, weights: Array, sums: Array) -> None:
    """Add `rowsᵀ @ weights` to `sums`."""
    sums += _matrix(rows, len(sums)).T @ weights


def add_row_products(rows: BandedRows, weights: Array, band: Array) -> None:
    """Add the lower half of `rowsᵀ diag(weights) rows` to `band`."""
    if len(weights):
        matrix = _matrix(rows, len(band))
        lower = sparse.tril(matrix.T @ sparse.diags(weights) @ matrix, format="coo")
        band[lower.col, lower.row - lower.col] += lower.data


def advance_timing(iterate: Any, gap: float, to_row: float, to_standstill: float) -> bool:
    """Take the iterate's own NumPy step."""
    return bool(iterate.advance_plainly(gap))


def screen_rows(rows: Array, ways: Array, speed_rows: int, chosen: Mask) -> None:
    """Fill in `chosen`, measuring each constraint's slack at a slightly slower motion."""
    value, first, second = (ways[:, None] @ rows).transpose(2, 0, 1, 3)
    rates = np.array([first, second]) / np.maximum(1 - 0.8 * value, 0.1)
    picks = [value[..., :speed_rows].argmax(2), value.argmax(2), *rates.argmax(3), *rates.argmin(3)]
    np.put_along_axis(chosen, np.stack(picks, axis=2), True, axis=2)
