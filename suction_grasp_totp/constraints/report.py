"""The verdict on a trajectory, as its caller gets it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ..model.grasp.model import GraspState
from ..model.robot.group import CHECKED_POSITION_SLACK, JointGroup
from ..trajectory.trajectory import Rocking, ToolMotion, Trajectory
from ..validation import Array
from .blocks import Samples
from .elastic.load import ElasticLoad
from .elastic.verdict import ElasticVerdict
from .inputs.recording import rounding_warnings
from .inspection import Inspection
from .limits.limit import Limit
from .limits.tool_speed import ToolSpeed

# Bounds the samples that a report keeps for plots; its verdict uses them all.
_MAX_REPORT_SAMPLES = 20_000
_TAIL_SAMPLE = 0.005  # s


@dataclass(frozen=True, eq=False)
class Report:
    """The verdict on a trajectory, and n samples of it to plot.

    Attributes:
        violations: One sentence for each limit that is broken; empty if `ok`.
        warnings: How the verdict is limited.
        min_margin: The worst grasp margin of the played motion; 1 without a box.
        peak_usage: For each kind of limit, the greatest share of it that any joint uses.
        times: (n,) [s].
        usage: "velocity", "acceleration", "jerk" and "torque", each (n, the trajectory's joints);
            1 at the limit, 0 where there is none. Each limit on the tool adds its kind, (n, 1).
        wrenches: (n, 6) on the box, and `grasp` their margins; None without a box.
        rocking: Under the elastic model, whose samples go on past the last point while the box
            swings; otherwise None.
        sway: (n,) of the nominal box's farthest corner [m]; None unless there is `rocking`.
        load_model: The gripper's, and `safety_factor` too; None without a box.
        tool: None if the position of a joint that carries it is not known.
        peak_names: For each kind of limit that anything has, the joint or link of `peak_usage`.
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

    @property
    def ok(self) -> bool:
        """Whether every limit holds."""
        return not self.violations


def report_of(trajectory: Trajectory, found: Inspection) -> Report:
    """Return what an inspection found, and the verdict on an elastic grasp too."""
    played, load = found.played, found.played.load
    usage = {limit.kind: peaks for limit, peaks in found.usage.items()}
    warnings = tuple(rounding_warnings(trajectory, load.group, usage))
    if played.mean_jerk and np.isfinite(load.group.jerk).any():
        warnings += ("The points are evenly spaced, so jerk is judged as the mean between them.",)
    samples = _plot_samples(found, trajectory)
    grasp, is_elastic = load.grasp, isinstance(load, ElasticLoad)
    wrenches = samples.efforts[:, load.wrench]
    report = Report(
        violations=(*_parked_outside(trajectory, load.group), *found.violations()),
        warnings=warnings,
        min_margin=found.min_margin,
        peak_usage={kind: float(peaks.max(initial=0.0)) for kind, peaks in usage.items()},
        times=np.minimum(samples.times, trajectory.times[-1]),
        usage={limit.kind: _in_columns(limit, samples, trajectory) for limit in found.usage},
        wrenches=wrenches if grasp else None,
        grasp=load.rigid.assess(wrenches) if grasp and not is_elastic else None,
        load_model=grasp.gripper.load_model if grasp else None,
        safety_factor=grasp.gripper.safety_factor if grasp else None,
        peak_names={
            limit.kind: limit.names[peaks.max(axis=0).argmax()]
            for limit, peaks in found.usage.items()
            if limit.names
        },
    )
    if isinstance(load, ElasticLoad):
        return _with_rocking(report, load, ElasticVerdict(load, played.playback))
    return report


def _plot_samples(found: Inspection, trajectory: Trajectory) -> Samples:
    """Return the nodes of the blocks, each time once, thinned evenly if there are too many."""
    nodes = [blocks.nodes() for blocks in found.blocks]
    segments, fractions = (np.concatenate(part) for part in zip(*nodes, strict=True))
    times = np.minimum(Samples(found.played, segments, fractions).times, trajectory.times[-1])
    distinct = np.unique(times, return_index=True)[1]
    keep = np.linspace(0, len(distinct) - 1, min(len(distinct), _MAX_REPORT_SAMPLES)).astype(int)
    return Samples(found.played, segments[distinct[keep]], fractions[distinct[keep]])


def _in_columns(limit: Limit, samples: Samples, trajectory: Trajectory) -> Array:
    """Return a limit's shares, those of joints in the trajectory's own columns."""
    shares = limit.shares(samples)
    if isinstance(limit, ToolSpeed):
        return shares
    columns = np.zeros((len(shares), len(trajectory.joint_names)))
    for name, own in zip(limit.names, shares.T, strict=True):
        if name in trajectory.joint_names:
            columns[:, trajectory.joint_names.index(name)] = own
    return columns


def _with_rocking(report: Report, load: ElasticLoad, verdict: ElasticVerdict) -> Report:
    """Add the elastic grasp to a report on the joints, which stand still while the box swings."""
    tail = np.arange(report.times[-1] + _TAIL_SAMPLE, verdict.end, _TAIL_SAMPLE)
    times = np.append(report.times, tail)
    states, sway = verdict.nominal_states(times)
    usage = {
        kind: np.pad(shares, ((0, len(tail)), (0, 0))) for kind, shares in report.usage.items()
    }
    # A standing arm still bears its load.
    usage["torque"][len(report.times) :] = report.usage["torque"][-1]
    return replace(
        report,
        violations=(*report.violations, *verdict.violations()),
        warnings=(*report.warnings, *verdict.warnings()),
        min_margin=verdict.nominal_margin,
        times=times,
        usage=usage,
        wrenches=load.model.total_wrenches(states),
        grasp=states,
        rocking=verdict.rocking(),
        sway=sway,
    )


def _parked_outside(trajectory: Trajectory, group: JointGroup) -> Iterator[str]:
    for name, position in zip(trajectory.joint_names, trajectory.positions[0], strict=True):
        joint = group.robot.joints[name]
        inside = max(joint.lower - position, position - joint.upper) <= CHECKED_POSITION_SLACK
        if name not in group.names and not inside:
            yield f"{name} stands at {position:g}, outside its position limits."
