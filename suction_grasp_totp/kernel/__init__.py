"""The compiled inner loops: arrays in, arrays out. Long ones release the GIL."""

from .chain import Chain, chain_motion
from .curves import nearest_chords, polynomial_extremes, polynomial_states
from .elastic import (
    Drive,
    Equilibria,
    Influence,
    Springs,
    case_rows,
    displacements,
    peaks,
    settle,
    slopes,
)
from .rigid import Found, Patterns, RigidCups, first_failures, first_unproven, rigid_usages
from .rows import BandedRows, add_outer_products, advance_timing, screen_rows
from .spline import add_slopes_along, closest_places, point_slopes

__all__ = [
    "BandedRows",
    "Chain",
    "Drive",
    "Equilibria",
    "Found",
    "Influence",
    "Patterns",
    "RigidCups",
    "Springs",
    "add_outer_products",
    "add_slopes_along",
    "advance_timing",
    "case_rows",
    "chain_motion",
    "closest_places",
    "displacements",
    "first_failures",
    "first_unproven",
    "nearest_chords",
    "peaks",
    "point_slopes",
    "polynomial_extremes",
    "polynomial_states",
    "rigid_usages",
    "screen_rows",
    "settle",
    "slopes",
]
