"""The verdict on a trajectory, as its caller gets it."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..model.grasp.model import GraspState
from ..validation import Array
from .trajectory import LeastDistance, Rocking, ToolMotion


@dataclass(frozen=True, eq=False)
class Report:
    """The verdict on a trajectory, and n samples of it to plot.

    Attributes:
        violations: One sentence for each limit that is broken; empty if `ok`.
        warnings: Sentences that say what the verdict does not cover.
        min_margin: The worst grasp margin of the played motion. It is 1 without a box.
        peak_usage: For each kind of limit, the greatest fraction of it that is used.
        times: The samples' times (n,) [s].
        usage: For each kind of limit, the fraction of it that is used at each sample, or 0 where
            there is no limit. "velocity", "acceleration", "jerk" and "torque" have one column for
            each of the trajectory's joints. A limit on the tool has one column.
        wrenches: The wrenches (n, 6) on the box [N, N m]. It is None without a box.
        grasp: The cups' state under those wrenches. It is None without a box.
        rocking: How the box sways under the elastic model, or else None. The samples then go on
            past the last point, until the box has settled.
        sway: How far the nominal box's farthest corner is displaced (n,) [m], or else None.
        load_model: The gripper's grasp model. Like `safety_factor`, it is None without a box.
        tool: How the tool moves. It is None if a joint that carries the tool has no known position.
        peak_names: For each kind of limit, the joint or link that reaches `peak_usage`.
        least_distance: How close it comes to the obstacles. It is None if no obstacle was judged.
    """

    violations: tuple[str, ...]
    warnings: tuple[str, ...]
    min_margin: float
    peak_usage: dict[str, float]
    times: Array
    usage: dict[str, Array]
    wrenches: Array | None
    grasp: GraspState | None
    rocking: Rocking | None = None
    sway: Array | None = None
    load_model: str | None = None
    safety_factor: float | None = None
    tool: ToolMotion | None = None
    peak_names: dict[str, str] = field(default_factory=dict)
    least_distance: LeastDistance | None = None

    @property
    def ok(self) -> bool:
        """Whether every limit holds."""
        return not self.violations
