"""The compiled inner loops: arrays in, arrays out. Long ones release the GIL."""

from .curves import bspline_basis, nearest_chords, polynomial_extremes, polynomial_states
from .dynamics import Arm, Frame, Held, Tree, efforts, frame_poses, frame_rates
from .elastic import (
    Drive,
    Equilibria,
    Influence,
    Springs,
    Target,
    case_rows,
    displacements,
    peaks,
    settle,
    slopes,
)
from .pieces import (
    Pieces,
    gap_slopes,
    guess_planes,
    joint_poses,
    near_pairs,
    pair_gaps,
    place_pairs,
)
from .rigid import Found, Patterns, RigidCups, first_failures, first_unproven, rigid_usages
from .rows import BandedRows, add_outer_products, advance_timing, screen_rows
from .spline import add_slopes_along, closest_places, point_slopes

__all__ = [
    "Arm",
    "BandedRows",
    "Drive",
    "Equilibria",
    "Found",
    "Frame",
    "Held",
    "Influence",
    "Patterns",
    "Pieces",
    "RigidCups",
    "Springs",
    "Target",
    "Tree",
    "add_outer_products",
    "add_slopes_along",
    "advance_timing",
    "bspline_basis",
    "case_rows",
    "closest_places",
    "displacements",
    "efforts",
    "first_failures",
    "first_unproven",
    "frame_poses",
    "frame_rates",
    "gap_slopes",
    "guess_planes",
    "joint_poses",
    "near_pairs",
    "nearest_chords",
    "pair_gaps",
    "peaks",
    "place_pairs",
    "point_slopes",
    "polynomial_extremes",
    "polynomial_states",
    "rigid_usages",
    "screen_rows",
    "settle",
    "slopes",
]
