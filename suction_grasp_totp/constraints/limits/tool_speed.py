"""A cap on the tool's speed that changes along the move."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...model.robot.tool import Tool
from ...solvers.time_scaling.problem import TimeScalingProblem
from ...validation import Array, Indices
from ..blocks import Played, Samples
from .limit import Limit

# A knot that is this close to an edge, as a share of the curve, is on it.
_ON_EDGE = 1e-8
_BESIDE_EDGE = 1e-9  # s


@dataclass(frozen=True, eq=False)
class ToolSpeed(Limit):
    """The tool's speed stays within `caps` (m + 1,), which change at m rising `edges`.

    Attributes:
        part: LINEAR or ANGULAR.
        edges: In the curve's parameter or, for a motion that has none, in time.
        caps: [m/s or rad/s]; infinite where the tool is free.
    """

    kind: str
    tool: Tool
    part: slice
    edges: Array
    caps: Array
    order = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "names", (self.tool.link,))

    def constrain(self, problem: TimeScalingProblem) -> None:
        knots = problem.parameter[0, ::2]
        inset = np.minimum(_ON_EDGE * knots[-1], np.diff(knots) / 4)
        first, last = np.searchsorted(self.edges, [knots[:-1] + inset, knots[1:] - inset])
        rates = self.speeds(*problem.derivatives[:2])[problem.grid.point_of]
        caps = least_between(self.caps, first, last)
        problem.limit_speeds((rates / caps[:, None])[..., None], self.causes)

    def shares(self, samples: Samples) -> Array:
        speeds = np.linalg.norm(samples.twists(self.tool)[:, self.part], axis=1)
        return np.asarray(speeds / self.caps_at(samples.progress))[:, None]

    def jumps(self, played: Played) -> Array:
        if played.parameter is not None:  # the solver has put knots on the edges
            return np.empty(0)
        edges = self.edges[np.isfinite(self.edges)]
        return np.concatenate([edges - _BESIDE_EDGE, edges + _BESIDE_EDGE])

    def title(self, name: str) -> str:
        return f"max_{self.kind}" if self.kind.startswith("tool") else self.kind

    def velocities(self, positions: Array, velocities: Array) -> Array:
        """Return (n, 3) what is capped, for states (n, d)."""
        return self.tool.kinematics.twists(positions, velocities)[:, self.part]

    def speeds(self, positions: Array, velocities: Array) -> Array:
        """Return (n,) the lengths of `velocities`."""
        return np.asarray(np.linalg.norm(self.velocities(positions, velocities), axis=1))

    def caps_at(self, progress: Array) -> Array:
        """Return the caps (n,) at some places."""
        return self.caps[np.searchsorted(self.edges, progress)]

    def from_place(self, start: float) -> ToolSpeed:
        """Return the same limit for a motion whose progress is 0 at `start`."""
        return replace(self, edges=self.edges - start)


def least_between(values: Array, first: Indices, last: Indices) -> Array:
    """Return the least of `values[first[i]]` to `values[last[i]]` for each i."""
    # Every second reduction is of a gap between two ranges. The padding lets the last one end.
    bounds = np.column_stack([first, last + 1]).ravel()
    return np.asarray(np.minimum.reduceat(np.append(values, np.inf), bounds)[::2])
