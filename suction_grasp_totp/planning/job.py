"""All that a timing needs to know besides its path."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..constraints.blocks import Played
from ..constraints.limits.tool_speed import ToolSpeed
from ..constraints.load import Load
from ..path.sections import Section
from ..solvers.time_scaling.initial_guess import RateLimits
from ..solvers.time_scaling.solver import InnerSolver
from ..validation import Array
from .motion import Motion, joined
from .spacing import Spacing


@dataclass(frozen=True, eq=False)
class Job:
    """One call of `retime` or `resume`.

    Attributes:
        lead: What comes before the first section: its first point, a wait, or what has been played.
        shape: Whether to look for the quickest curve.
        min_duration: Of the whole, the lead included [s].
        tool_limits: Gives the limits on the tool along a section, by its parameter, if its motion
            keeps to the curve or else takes some course.
    """

    load: Load
    spacing: Spacing
    solver: InnerSolver
    lead: Motion
    shape: bool = False
    min_duration: float = 0.0
    tool_limits: Callable[..., Sequence[ToolSpeed]] = lambda *_: ()

    @cached_property
    def rates(self) -> RateLimits:
        """The joint limits to solve for, whose jerk is one that the points can follow."""
        group = self.load.group
        jerk = group.jerk
        if self.spacing.tick > 1:
            jerk = np.minimum(jerk, group.acceleration / self.spacing.least_ramp)
        return RateLimits(group.velocity, group.acceleration, jerk)

    def played(self, motion: Motion) -> Played:
        """Return a motion as the controller plays it. Evenly spaced points keep their mean jerk."""
        return Played(self.spacing.playback(motion), self.load, bool(self.spacing.period))

    def laid_out(
        self, sections: Sequence[Section], motions: Sequence[Motion]
    ) -> tuple[Motion, Array]:
        """Return the whole, with the lead and the pauses, and when each section starts [s]."""
        parts = [self.lead]
        for section, motion in zip(sections, motions, strict=True):
            parts += [motion, self.spacing.pause(section.leg.waypoints[-1], section.leg.pause)]
        ends = np.cumsum([part.nanoseconds[-1] for part in parts])
        # A section starts where the lead or a pause ends, and those are every other part.
        return joined(parts), ends[:-1:2] / 1e9
