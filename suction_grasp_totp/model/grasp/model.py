"""What every model of a grasp offers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import repeat
from typing import Any

import numpy as np

from ...validation import Array, Mask

SLIP_MODES = ("slide", "rectangle twist", "cup twist")


@dataclass(frozen=True, eq=False)
class GraspState:
    """Margins are 1 with no load and 0 at failure. A batch of wrenches adds a first axis.

    Attributes:
        cup_wrenches: (cups, 6), each about its cup's centre [N, N m]. Zero for a cup that is off.
        cup_margins: (cups,) against suction loss. 1 for a cup that is off.
        compressed: (cups,) whether the cup is bottomed out.
        active: (cups,) whether the cup is on; never batched.
        slide_margin: Against sliding. This and the next four are floats, or (n,) for a batch.
        rectangle_twist_margin: Against twisting, with friction on the rectangle around the cups.
        cup_twist_margin: Against twisting, with friction at the cups themselves.
        slip_margin: The least of those three. The elastic model has one margin for sliding and
            twisting, which all four fields give.
        min_margin: The least of all. The grasp holds while it is not negative.
        creep_margins: (cups,) against a cup sliding by itself; None except in the elastic model.
    """

    cup_wrenches: Array
    cup_margins: Array
    compressed: Mask
    active: Mask
    slide_margin: Any
    rectangle_twist_margin: Any
    cup_twist_margin: Any
    slip_margin: Any
    min_margin: Any
    creep_margins: Array | None = None


def each_state(states: GraspState) -> Iterator[GraspState]:
    """Yield the states of a batch, with plain floats for their single margins."""
    columns: list[Any] = []
    for name, batch in vars(states).items():
        if name == "active" or batch is None:
            columns.append(repeat(batch))
        else:
            columns.append(batch.tolist() if batch.ndim == 1 else batch)
    return map(GraspState, *columns)


def first_state(states: GraspState) -> GraspState:
    """Return the first of a batch of states."""
    return next(each_state(states))


class GraspModel(ABC):
    """The equations of one gripper with one set of active cups.

    Attributes:
        active: (cups,) whether each cup is on, and `cup_indices` those that are.
        suction: (active cups,) [N].
    """

    def __init__(self, suction: Array, active: Mask) -> None:
        self.active = active
        self.active.setflags(write=False)
        self.cup_indices = np.flatnonzero(active)
        self.suction = suction[active]

    @abstractmethod
    def assess(self, wrench: Array) -> GraspState:
        """Return the state under a steady wrench (6,), or wrenches (n, 6), on the box."""

    @abstractmethod
    def cause_name(self, cause: int) -> str:
        """Return the name of what can fail: "cup 3" for a cause below the number of cups."""


def suction_center(positions: Array, radii: Array, suction: Array) -> tuple[Array, float]:
    """Return the centre (2,) of the cups' suction, and the arm with which friction resists a twist.

    Args:
        positions: (cups, 2) centres of the active cups [m].
        radii: (cups,) [m].
        suction: (cups,) [N].
    """
    center = suction @ positions / suction.sum()
    arms = np.maximum(np.linalg.norm(positions - center, axis=1), radii)
    return center, float(suction @ arms / suction.sum())
