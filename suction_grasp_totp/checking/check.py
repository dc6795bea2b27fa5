"""Judge any timed trajectory against the joint limits and the grasp."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import ErrorCode, InvalidInputError
from ..grasp.box import Box
from ..grasp.gripper import Gripper
from ..grasp.model import GraspState
from ..options import Options, Use, options_of, with_options
from ..pacing import Deadline, watched_by
from ..path.quintics import Quintics
from ..robot.group import CHECKED_POSITION_SLACK, JointGroup, LimitOptions, select_joints
from ..robot.plausibility import soft_stop_warnings
from ..robot.robot import Robot
from ..validation import Array
from .blocks import Played, Samples
from .budget import budget_for, checking_cost, require_load_work, within
from .controller import checked_controller
from .elastic.load import ElasticLoad
from .elastic.verdict import ElasticVerdict
from .inputs.job import (
    checked_fixed,
    checked_grasp,
    checked_joints,
    job_grasp,
    limit_options,
    load_for,
    require_following,
)
from .inputs.mounting import mounted
from .inputs.recording import rounding_warnings, unit_warnings
from .inputs.review import review_job
from .inspection import Inspection, inspect
from .limits.joints import joint_limits
from .limits.limit import Limit
from .limits.tool_caps import ToolCaps
from .limits.tool_speed import ToolSpeed
from .load import Grasp, Load
from .tool_motion import ToolTrack, chosen_tool
from .trajectory import Rocking, ToolMotion, Trajectory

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


@with_options(Use.CHECK)
def check_trajectory(
    robot: Robot,
    trajectory: Trajectory,
    *,
    gripper: Gripper | None = None,
    box: Box | None = None,
    **options: Any,
) -> Report:
    """Play a trajectory as a controller would, and judge it as `retime` judges its own.

    Joint limits get 0.1% of slack. The grasp must hold with its safety factor, and at any speed
    override (docs/guarantees.md). `active_cups` and `from_support` default to the trajectory's.
    """
    given = options_of(Use.CHECK, options)
    deadline, controller = Deadline(given.time_limit), checked_controller(given)
    require_trajectory(trajectory)
    robot, gripper = mounted(robot, gripper)
    grasp, unused = timed_grasp(trajectory, gripper, box, given)
    caps = ToolCaps.checked(given, segments_of(trajectory))
    unplayable = tuple(controller.violations(trajectory))
    trajectory = controller.played(trajectory, bool(given.controller or given.interpolation))
    group, playback = moving_part(robot, trajectory, grasp, limit_options(given))
    group.require_limits()
    warnings = (
        *review_job(group, grasp, trajectory.positions[:, group.columns]),
        *unused,
        *controller.warnings(trajectory),
        *unit_warnings(robot, trajectory),
        *soft_stop_warnings(
            robot.joints, trajectory.joint_names, trajectory.positions, trajectory.velocities
        ),
    )
    # Resampling cannot keep the jerk of each quintic, and a controller at that rate sees the mean.
    played = Played(playback, load_for(group, grasp), mean_jerk=is_even(playback.steps))
    with watched_by(deadline), within(budget_for(given.time_limit)):
        require_checkable(played)
        limits, motion = joint_limits(played.load), None
        if tool := chosen_tool(played.load, gripper, given.tool_link, bool(caps)):
            track = ToolTrack(tool, played)
            limits += track.limits(caps, trajectory.waypoint_times)
            motion = track.motion
            warnings += tuple(caps.warnings(track.travel.done[-1]))
        report = _report(trajectory, inspect(played, limits))
    violations, warnings = unplayable + report.violations, warnings + report.warnings
    return replace(report, violations=violations, warnings=warnings, tool=motion)


def timed_grasp(
    trajectory: Trajectory, gripper: Gripper | None, box: Box | None, options: Options
) -> tuple[Grasp | None, tuple[str, ...]]:
    """As `job_grasp`, with the cups and the support that a trajectory was timed for as defaults."""
    if options.active_cups is None:
        options = replace(options, active_cups=trajectory.active_cups)
    grasp, unused = job_grasp(gripper, box, options)
    if grasp and options.from_support is None:
        grasp = grasp._replace(from_support=trajectory.from_support)
    return grasp, unused


def segments_of(trajectory: Trajectory) -> int | None:
    """Return the number of segments of the path that a trajectory was timed from, if known."""
    return None if trajectory.waypoint_times is None else len(trajectory.waypoint_times) - 1


def is_even(steps: Array) -> bool:
    """Whether points with these times (n,) between them [s] were resampled."""
    return len(steps) > 2 and bool(np.ptp(steps) < 2e-9)


def require_checkable(played: Played) -> None:
    """Refuse a motion that is too large to check."""
    blocks, load = sum(len(batch.segments) for batch in played.batches()), played.load
    require_load_work(checking_cost(load, blocks), f"checking {blocks:,} parts of the move", load)


def _report(trajectory: Trajectory, found: Inspection) -> Report:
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
    segments, fractions = map(np.concatenate, zip(*(b.nodes() for b in found.blocks), strict=True))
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


def box_wrenches(
    robot: Robot, trajectory: Trajectory, gripper: Gripper, box: Box, times: ArrayLike
) -> Array:
    """Return the wrenches (n, 6) that hold the nominal box rigidly, at `times` (n,) [s]."""
    require_trajectory(trajectory)
    robot, gripper = mounted(robot, gripper)
    grasp = checked_grasp(gripper, box, None)
    if grasp is None:
        raise InvalidInputError("Give the box that is carried.", ErrorCode.INVALID_BOX, box)
    group, playback = moving_part(robot, trajectory, grasp)
    load = Load(group, grasp)
    at = np.atleast_1d(np.asarray(times, dtype=float))
    return load.efforts(*playback.states(*playback.locate(at)))[:, load.wrench]


def _with_rocking(report: Report, load: ElasticLoad, verdict: ElasticVerdict) -> Report:
    """Add the elastic grasp to a report on the joints, which stand still while the box swings."""
    tail = np.arange(report.times[-1] + _TAIL_SAMPLE, verdict.end, _TAIL_SAMPLE)
    times = np.append(report.times, tail)
    states, sway = verdict.nominal_states(times)
    usage = {
        kind: np.pad(shares, ((0, len(tail)), (0, 0))) for kind, shares in report.usage.items()
    }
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


def require_trajectory(trajectory: Trajectory) -> None:
    """Refuse anything else."""
    if not isinstance(trajectory, Trajectory):
        raise InvalidInputError("Give a Trajectory.", ErrorCode.INVALID_PATH, trajectory)


def moving_part(
    robot: Robot,
    trajectory: Trajectory,
    grasp: Grasp | None,
    limits: LimitOptions | None = None,
) -> tuple[JointGroup, Quintics]:
    """Return the joints that a trajectory moves or loads, and how they are played."""
    names = checked_joints(robot, trajectory.joint_names)
    states = np.array([trajectory.positions, trajectory.velocities, trajectory.accelerations])
    require_following(robot, names, trajectory.positions)
    group = select_joints(
        robot,
        dict(zip(names, states[0, 0].tolist(), strict=True)),
        (np.ptp(states[0], axis=0) > 0) | states[1:].any(axis=(0, 1)),
        checked_fixed(trajectory.fixed_positions),
        grasp.gripper.frame if grasp else None,
        limits or LimitOptions(),
    )
    return group, trajectory.playback_type(trajectory.times, *states[:, :, group.columns])


def _parked_outside(trajectory: Trajectory, group: JointGroup) -> Iterator[str]:
    for name, position in zip(trajectory.joint_names, trajectory.positions[0], strict=True):
        joint = group.robot.joints[name]
        inside = max(joint.lower - position, position - joint.upper) <= CHECKED_POSITION_SLACK
        if name not in group.names and not inside:
            yield f"{name} stands at {position:g}, outside its position limits."
