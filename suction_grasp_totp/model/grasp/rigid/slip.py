"""The slip margins, as rows that are linear in the wrench."""

from itertools import product

import numpy as np

from ....validation import Array
from ..model import suction_center
from .distribution import shift_to

#: The index in SLIP_MODES of each row.
MODE_OF_ROW = np.repeat([0, 1, 2], [4, 8, 8])
#: Where each mode's rows begin.
FIRST_ROWS = np.searchsorted(MODE_OF_ROW, [0, 1, 2])


def slip_rows(positions: Array, radii: Array, suction: Array, friction: float) -> Array:
    """Return (20, 6) rows: a mode's margin is the least `1 - row @ wrench` among its rows.

    Args:
        positions: (cups, 2) centres of the active cups [m].
        radii: (cups,) [m].
        suction: (cups,) [N].
        friction: Coulomb coefficient.
    """
    total = suction.sum()
    center, arm = suction_center(positions, radii, suction)
    reach_x, reach_y = (np.abs(positions - center) + radii[:, None]).max(axis=0)
    mu, reach = friction, reach_x + reach_y

    # A condition on absolute values is one linear row for each choice of their signs a, b and c.
    signs = (1.0, -1.0)
    slide = [[a, b, -mu, 0, 0, 0] for a, b in product(signs, repeat=2)]
    rectangle_twist = [
        np.array([a * reach_y, b * reach_x, -mu * reach, a * c * mu, b * c * mu, c]) / reach
        for a, b, c in product(signs, repeat=3)
    ]
    cup_twist = [[a, b, -mu, 0, 0, c / arm] for a, b, c in product(signs, repeat=3)]
    rows = np.vstack([slide, rectangle_twist, cup_twist])
    return np.asarray(rows @ shift_to(center) / (mu * total))
