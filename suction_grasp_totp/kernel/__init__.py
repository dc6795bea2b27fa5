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
from .rigid import Patterns, RigidCups, first_failing_pieces, first_unproven
from .rows import BandedRows, add_outer_products, advance_timing, screen_rows

__all__ = [
    "BandedRows",
    "Chain",
    "Drive",
    "Equilibria",
    "Influence",
    "Patterns",
    "RigidCups",
    "Springs",
    "add_outer_products",
    "advance_timing",
    "case_rows",
    "chain_motion",
    "displacements",
    "first_failing_pieces",
    "first_unproven",
    "nearest_chords",
    "peaks",
    "polynomial_extremes",
    "polynomial_states",
    "screen_rows",
    "settle",
    "slopes",
]
