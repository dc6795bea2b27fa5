"""The inner loops of the rigid models in plain NumPy, name for name as in the compiled module.

They state what that does, the tests hold the two against each other, and a checkout that has not
been built runs on them. The files above document the arguments; the last ones are filled in.
"""

from .curves import bspline_basis, nearest_chords, polynomial_extremes, polynomial_states
from .dynamics import efforts, frame_poses, frame_rates
from .pieces import gap_slopes, guess_planes, joint_poses, near_pairs, pair_gaps, place_pairs
from .rigid import first_failures, first_unproven, rigid_usages
from .rows import add_row_products, add_rows, advance_timing, multiply_rows, screen_rows
from .spline import add_slopes_along, closest_places, point_slopes

__all__ = [
    "add_row_products",
    "add_rows",
    "add_slopes_along",
    "advance_timing",
    "bspline_basis",
    "closest_places",
    "efforts",
    "first_failures",
    "first_unproven",
    "frame_poses",
    "frame_rates",
    "gap_slopes",
    "guess_planes",
    "joint_poses",
    "multiply_rows",
    "near_pairs",
    "nearest_chords",
    "pair_gaps",
    "place_pairs",
    "point_slopes",
    "polynomial_extremes",
    "polynomial_states",
    "rigid_usages",
    "screen_rows",
]
