"""What a path or trajectory file holds."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..errors import InvalidInputError


@dataclass(frozen=True, eq=False)
class JointPoints:
    """Points in joint space, with whatever else the file gives. All values are finite and SI.

    Attributes:
        joint_names: The columns of the arrays.
        positions: Shape (points, joints).
        velocities: Shape (points, joints); of a path, the first point's alone: (1, joints).
        accelerations: Likewise.
        times: [s], shape (points,). Never read for a path.
        ignored_columns: Headings of a table that mean nothing to us.
        end_velocities: Of a path's last point: (1, joints).
        recorded: Whether the points are an arm's measured joint states, with their noise.
        notes: What else the user should know of the reading.
        inner_points_move: Whether any other point of a path has a velocity.
        column_order: `joint_names` from left to right in a table. Empty for other files.
    """

    joint_names: tuple[str, ...]
    positions: NDArray[np.float64]
    velocities: NDArray[np.float64] | None = None
    accelerations: NDArray[np.float64] | None = None
    times: NDArray[np.float64] | None = None
    ignored_columns: tuple[str, ...] = ()
    end_velocities: NDArray[np.float64] | None = None
    recorded: bool = False
    notes: tuple[str, ...] = ()
    inner_points_move: bool = False
    column_order: tuple[str, ...] = ()

    @property
    def warnings(self) -> tuple[str, ...]:
        """The `notes`, and the columns that were not used, in case one was meant as a joint."""
        ignored = f"Ignored columns that name no joint: {', '.join(self.ignored_columns):.300}"
        return (*self.notes, ignored) if self.ignored_columns else self.notes


@contextmanager
def noting_refusal(what: str, notes: list[str]) -> Iterator[None]:
    """Turn a refusal into one of the `notes`: a path can be timed without `what`."""
    try:
        yield
    except InvalidInputError as error:
        notes.append(f"{error} The {what} are not used.")
