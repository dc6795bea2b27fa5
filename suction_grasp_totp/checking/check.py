"""Judge any timed trajectory against the joint limits and the grasp."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..errors import ErrorCode, InvalidInputError
from ..grasp.box import Box
from ..grasp.gripper import Gripper
from ..grasp.model import GraspState
from ..pacing import Deadline, watched_by
from ..path.quintics import Quintics
from ..robot.group import CHECKED_POSITION_SLACK, JointGroup, LimitOptions, select_joints
from ..robot.plausibility import soft_stop_warnings
from ..robot.robot import Robot
from ..validation import Array
from .budget import budget_for, checking_cost, require_load_work, within
from .elastic_check import ElasticVerdict
from .elastic_load import ElasticLoad
from .inputs import (
    checked_fixed,
    checked_grasp,
    checked_joints,
    load_for,
    require_following,
    unused_options,
)
from .inspection import LIMIT_TOLERANCE, Inspection, block_batches, inspect
from .load import Grasp, Load
from .mounting import mounted
from .recording import rounding_warnings, unit_warnings
from .review import review_job
from .trajectory import Rocking, Trajectory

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
            1 at the limit, 0 where there is none.
        wrenches: (n, 6) on the box, and `grasp` their margins; None without a box.
        rocking: Under the elastic model, whose samples go on past the last point while the box
            swings; otherwise None.
        sway: (n,) of the nominal box's farthest corner [m]; None unless there is `rocking`.
        load_model: The gripper's, and `safety_factor` too; None without a box.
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

    @property
    def ok(self) -> bool:
        """Whether every limit holds."""
        return not self.violations


def check_trajectory(
    robot: Robot,
    trajectory: Trajectory,
    *,
    gripper: Gripper | None = None,
    box: Box | None = None,
    active_cups: ArrayLike | None = None,
    default_max_acceleration: float | None = None,
    max_arrival_sway: float | None = None,
    from_support: bool | None = None,
    default_max_jerk: float | None = None,
    torque_scaling: float = 1.0,
    time_limit: float | None = None,
) -> Report:
    """Play a trajectory as a controller would, and judge it as `retime` judges its own.

    Joint limits get 0.1% of slack. The grasp must hold with its safety factor, and at any speed
    override (docs/guarantees.md). `active_cups` and `from_support` default to the trajectory's.
    """
    deadline = Deadline(time_limit)
    _require_trajectory(trajectory)
    cups = trajectory.active_cups if active_cups is None else active_cups
    support = trajectory.from_support if from_support is None else from_support
    robot, gripper = mounted(robot, gripper)
    grasp = checked_grasp(gripper, box, cups, support, max_arrival_sway)
    limits = LimitOptions(default_max_acceleration, default_max_jerk, torque_scaling)
    group, playback = moving_part(robot, trajectory, grasp, limits)
    group.require_limits()
    warnings = (
        *review_job(group, grasp, trajectory.positions[:, group.columns]),
        *unused_options(grasp, bool(from_support), max_arrival_sway),
        *unit_warnings(robot, trajectory),
        *soft_stop_warnings(
            robot.joints, trajectory.joint_names, trajectory.positions, trajectory.velocities
        ),
    )
    with watched_by(deadline), within(budget_for(time_limit)):
        return _judged(trajectory, playback, load_for(group, grasp), warnings)


def _judged(
    trajectory: Trajectory, playback: Quintics, load: Load, warnings: tuple[str, ...]
) -> Report:
    group, grasp, robot = load.group, load.grasp, load.group.robot
    blocks = sum(len(batch.segments) for batch in block_batches(playback, playback.peaks(1)))
    require_load_work(checking_cost(load, blocks), f"checking {blocks:,} parts of the move", load)
    # Resampling cannot keep the jerk of each quintic, and a controller at that rate sees the mean.
    mean_jerk = len(playback.steps) > 2 and bool(np.ptp(playback.steps) < 2e-9)
    found = inspect(playback, load, reserve=0.0, mean_jerk=mean_jerk)
    warnings += tuple(rounding_warnings(trajectory, group, found.usage))
    if mean_jerk and np.isfinite(group.jerk).any():
        warnings += ("The points are evenly spaced, so jerk is judged as the mean between them.",)

    segments, fractions = map(np.concatenate, zip(*(b.nodes() for b in found.blocks), strict=True))
    times = playback.breaks[segments] + playback.steps[segments] * fractions
    times, first = np.unique(np.minimum(times, trajectory.times[-1]), return_index=True)
    keep = np.linspace(0, len(times) - 1, min(len(times), _MAX_REPORT_SAMPLES)).astype(int)
    segments, fractions = segments[first[keep]], fractions[first[keep]]
    positions, velocities, accelerations, jerks = playback.states(segments, fractions, 4)
    efforts = load.efforts(positions, velocities, accelerations)
    shares = {
        "velocity": np.abs(velocities) / group.velocity,
        "acceleration": np.abs(accelerations) / group.acceleration,
        "jerk": np.abs(playback.mean_jerks()[segments] if mean_jerk else jerks) / group.jerk,
        "torque": load.torque_usage(efforts),
    }
    wrenches, is_elastic = efforts[:, load.wrench], isinstance(load, ElasticLoad)
    report = Report(
        violations=(*_parked_outside(robot, trajectory, group), *violations(found, playback, load)),
        warnings=warnings,
        min_margin=found.min_margin,
        peak_usage={kind: float(x.max(initial=0.0)) for kind, x in found.usage.items()},
        times=times[keep],
        usage={
            kind: share
            @ np.equal.outer(np.array(_names(group, kind), object), trajectory.joint_names)
            for kind, share in shares.items()
        },
        wrenches=wrenches if grasp else None,
        grasp=load.rigid.assess(wrenches) if grasp and not is_elastic else None,
        load_model=grasp.gripper.load_model if grasp else None,
        safety_factor=grasp.gripper.safety_factor if grasp else None,
    )
    if isinstance(load, ElasticLoad):
        return _with_rocking(report, load, ElasticVerdict(load, playback))
    return report


def box_wrenches(
    robot: Robot, trajectory: Trajectory, gripper: Gripper, box: Box, times: ArrayLike
) -> Array:
    """Return the wrenches (n, 6) that hold the nominal box rigidly, at `times` (n,) [s]."""
    _require_trajectory(trajectory)
    robot, gripper = mounted(robot, gripper)
    grasp = checked_grasp(gripper, box, None)
    if grasp is None:
        raise InvalidInputError("Give the box that is carried.", ErrorCode.INVALID_BOX, box)
    group, playback = moving_part(robot, trajectory, grasp)
    load = Load(group, grasp)
    at = np.atleast_1d(np.asarray(times, dtype=float))
    return load.efforts(*playback.states(*playback.locate(at)))[:, load.wrench]


def violations(found: Inspection, playback: Quintics, load: Load) -> Iterator[str]:
    """Say what an inspection found wrong, the worst case of each limit."""

    def when(column: Array) -> str:
        start, end = playback.breaks[column.argmax() :][:2]
        return f"between {start:.3f} and {end:.3f} s"

    for kind, usage in found.usage.items():
        for name, column in zip(_names(load.group, kind), usage.T, strict=True):
            if not column.max() <= 1 + 2 * LIMIT_TOLERANCE:
                limit = load.group.robot.joints[name].effort_name if kind == "torque" else kind
                yield f"{name} reaches {column.max():.1%} of its {limit} limit {when(column)}."
    for name, column in zip(load.group.names, found.overreach.T, strict=True):
        if not column.max() <= CHECKED_POSITION_SLACK:
            yield f"{name} passes its position limit by {column.max():.3g} {when(column)}."
    on_grasp = found.cuts.labels >= load.joints
    if load.grasp and on_grasp.any():
        first = np.flatnonzero(on_grasp)[found.cut_times[on_grasp].argmin()]
        cause = load.grasp.model.cause_name(found.cuts.labels[first] - load.joints)
        where = f"({cause}, first at {found.cut_times[first]:.3f} s)"
        if found.min_margin < 0:
            yield f"The grasp fails {where}; its worst margin is {found.min_margin:.3f}."
        else:
            yield (
                f"The grasp holds as played, but not for every box in range, every mass up to "
                f"{load.grasp.gripper.safety_factor:g} times theirs and every override {where}."
            )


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


def _require_trajectory(trajectory: Trajectory) -> None:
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


def _names(group: JointGroup, kind: str) -> np.ndarray:
    return np.array(group.loaded if kind == "torque" else group.names, dtype=str)


def _parked_outside(robot: Robot, trajectory: Trajectory, group: JointGroup) -> Iterator[str]:
    for name, position in zip(trajectory.joint_names, trajectory.positions[0], strict=True):
        joint = robot.joints[name]
        inside = max(joint.lower - position, position - joint.upper) <= CHECKED_POSITION_SLACK
        if name not in group.names and not inside:
            yield f"{name} stands at {position:g}, outside its position limits."
