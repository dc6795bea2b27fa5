"""The one description of a job that `retime`, `resume` and `check_trajectory` all work on."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..constraints.at_rest import Poses
from ..constraints.constraint import Constraint
from ..constraints.tool.tolerance import ToolRoutes
from ..constraints.tool.track import ToolTracker
from ..model.robot.group import JointGroup
from ..path.route import Leg
from ..path.sections import Section
from ..solvers.time_scaling.initial_guess import RateLimits
from ..solvers.time_scaling.solver import InnerSolver
from ..trajectory.motion import Motion, joined
from ..trajectory.playback import Part, Playback
from ..trajectory.spacing import Spacing
from ..validation import Array


@dataclass(frozen=True, eq=False)
class Problem:
    """A robot, what it is to do, and the constraints on that.

    Attributes:
        joints: The joints that move.
        constraints: Everything that the trajectory must satisfy, the payload's grasp included.
        spacing: The sample period and the controller.
        rates: The joint limits to solve for. Their jerk is one that the points can follow.
        columns: The first position of each of the caller's joints, in the caller's order.
        fixed_positions: The positions of the joints that are not among those columns.
        tool: Measures the tool. It is None if the position of a joint that carries it is unknown.
        batch_size: The number of blocks of a playback that are verified at once.
        solver: The inner solver of the time scaling.
        min_duration: The least duration of the whole trajectory [s].
        warnings: What the caller should know about the inputs.
        prefix: The points before the first section: the first point, a wait there, or the part of
            an old trajectory that is kept.
        since: The time from which constraints with memory judge the trajectory [s].
        legs: The path from stop to stop. Only `retime` has any.
        waypoint_count: The number of the caller's waypoints.
        tool_routes: Where the tool goes along the path's straight segments.
        shape_path: Whether to search for the quickest curve.
        moving_end_wording: The subject and the cure of the refusal if a moving end cannot be met.
        is_free: Whether to search for a curve that leaves the path.
        free_reach: How far such a curve may leave each segment [rad or m], if that is limited.
    """

    joints: JointGroup
    constraints: tuple[Constraint, ...]
    spacing: Spacing
    rates: RateLimits
    columns: Mapping[str, float]
    fixed_positions: Mapping[str, float]
    tool: ToolTracker | None
    batch_size: int
    solver: InnerSolver
    min_duration: float
    warnings: tuple[str, ...]
    prefix: Motion
    since: float = 0.0
    legs: tuple[Leg, ...] = ()
    waypoint_count: int = 0
    tool_routes: ToolRoutes | None = None
    shape_path: bool = False
    moving_end_wording: tuple[str, str] = ("", "")
    is_free: bool = False
    free_reach: Array | None = None

    @property
    def constraints_with_memory(self) -> list[Constraint]:
        """The constraints that can only be verified on the whole trajectory."""
        return [constraint for constraint in self.constraints if constraint.has_memory]

    @property
    def segments_left(self) -> int:
        """The number of segments that the controller takes after the prefix."""
        return self.spacing.controller.max_points - len(self.prefix.times)

    def require_at_rest(self, poses: Poses) -> None:
        """Raise InfeasibleError if a constraint fails while the robot stands at some poses."""
        # The later constraints are the more specific, so they give the more useful message.
        for constraint in reversed(self.constraints):
            constraint.require_at_rest(poses)

    def join(self, sections: Sequence[Section], motions: Sequence[Motion]) -> tuple[Motion, Array]:
        """Return the prefix and the motions with their pauses, and when each motion starts [s]."""
        parts = [self.prefix]
        for section, motion in zip(sections, motions, strict=True):
            parts += [motion, self.spacing.pause(section.leg.waypoints[-1], section.leg.pause)]
        ends = np.cumsum([part.nanoseconds[-1] for part in parts])
        # A section starts where the prefix or a pause ends, and those are every other part.
        return joined(parts), ends[:-1:2] / 1e9

    def play(
        self, motion: Motion, parts: Sequence[Part] = (), since: float | None = None
    ) -> Playback:
        """Return a motion as the controller plays it."""
        curve, mean_jerk = (
            self.spacing.interpolate(motion.times, motion.states),
            self.spacing.mean_jerk,
        )
        return Playback(
            self.joints,
            curve,
            mean_jerk=mean_jerk,
            batch_size=self.batch_size,
            parts=parts,
            since=since,
        )
