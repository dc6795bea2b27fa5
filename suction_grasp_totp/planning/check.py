"""`check_trajectory`: judge anyone's timed trajectory by the check that `retime` uses."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ..model.grasp.box import Box
from ..model.grasp.gripper import Gripper
from ..model.robot.group import CHECKED_POSITION_SLACK, JointGroup
from ..model.robot.plausibility import soft_stop_warnings
from ..model.robot.robot import Robot
from ..options import Use, options_of, with_options
from ..trajectory.controller import parse_controller
from ..trajectory.playback import Playback, Samples
from ..trajectory.report import Report
from ..trajectory.spacing import Spacing, is_at_servo_rate
from ..trajectory.trajectory import Trajectory, require_trajectory
from .inputs.builder import problem_for_trajectory
from .inputs.recording import rounding_warnings, unit_warnings
from .inputs.settings import within_time_limit
from .option_types import CheckOptions
from .timed_for import left_out_of_check
from .verification import Verification, verify

if TYPE_CHECKING:
    from typing_extensions import Unpack


# A report keeps at most this many samples for plots. Its verdict uses them all.
_MAX_REPORT_SAMPLES = 20_000
_MEAN_JERK = (
    "The points are evenly spaced at a servo rate, so jerk is judged as the mean between them."
)


@with_options(Use.CHECK, last=("velocity_scaling", "acceleration_scaling"))
def check_trajectory(
    robot: Robot,
    trajectory: Trajectory,
    *,
    gripper: Gripper | None = None,
    box: Box | None = None,
    **options: Unpack[CheckOptions],
) -> Report:
    """Play a trajectory as a controller would, and judge it as `retime` judges its own.

    Joint limits get 0.1% of slack. The grasp must hold with its safety factor, and at any speed
    override (docs/guarantees.md). `active_cups` and `from_support` default to the trajectory's.
    """
    given = options_of(Use.CHECK, options)
    with within_time_limit(given):
        controller = parse_controller(given)
        require_trajectory(trajectory)
        played = controller.played(trajectory, bool(given.controller or given.interpolation))
        mean_jerk = is_at_servo_rate(np.diff(played.times))
        problem, playback = problem_for_trajectory(
            robot, played, gripper, box, given, Spacing(), mean_jerk
        )
        found = verify(problem.constraints, playback)
    joints = problem.joints
    peaks = {x.kind: verdict.peaks for x, verdict in found.verdicts if verdict.peaks is not None}
    return Report(
        violations=(
            *controller.violations(trajectory),
            *_parked_outside(played, joints),
            *(violation for _, violation in found.violations),
        ),
        warnings=(
            *left_out_of_check(trajectory, box, given.constraints, given.scene),
            *problem.warnings,
            *controller.warnings(played),
            *unit_warnings(joints.robot, played),
            *soft_stop_warnings(
                joints.robot.joints, played.joint_names, played.positions, played.velocities
            ),
            *rounding_warnings(played, joints, peaks),
            *([_MEAN_JERK] if mean_jerk and np.isfinite(joints.jerk).any() else []),
            *found.warnings(),
        ),
        load_model=gripper.load_model if gripper and box else None,
        safety_factor=gripper.safety_factor if gripper and box else None,
        tool=problem.tool.track(playback).motion if problem.tool else None,
        **_measurements(found, played),
    )


def _measurements(found: Verification, trajectory: Trajectory) -> dict[str, Any]:
    """Return the fields of a report that the verdicts fill in."""
    samples = _plot_samples(found.playback, trajectory.times[-1])
    fields: dict[str, Any] = {"min_margin": 1.0, "wrenches": None, "grasp": None}
    fields |= {"usage": {}, "peak_usage": {}, "peak_names": {}}
    fields["times"] = np.minimum(samples.times, trajectory.times[-1])
    for constraint, verdict in found.verdicts:
        if constraint.is_in_peak_usage:
            before = fields["peak_usage"].get(constraint.kind, -np.inf)
            fields["peak_usage"][constraint.kind] = float(np.maximum(before, verdict.utilization))
        verdict.add_to_report(fields, samples, trajectory.joint_names)
    return fields


def _plot_samples(playback: Playback, end: float) -> Samples:
    """Return the nodes of the blocks, each time once, thinned evenly if there are too many."""
    nodes = [blocks.nodes() for blocks in playback.batches]
    segments, fractions = (np.concatenate(part) for part in zip(*nodes, strict=True))
    times = np.minimum(Samples(playback, segments, fractions).times, end)
    distinct = np.unique(times, return_index=True)[1]
    keep = np.linspace(0, len(distinct) - 1, min(len(distinct), _MAX_REPORT_SAMPLES)).astype(int)
    return Samples(playback, segments[distinct[keep]], fractions[distinct[keep]])


def _parked_outside(trajectory: Trajectory, joints: JointGroup) -> Iterator[str]:
    for name, position in zip(trajectory.joint_names, trajectory.positions[0], strict=True):
        joint = joints.robot.joints[name]
        inside = max(joint.lower - position, position - joint.upper) <= CHECKED_POSITION_SLACK
        if name not in joints.names and not inside:
            yield f"{name} stands at {position:g}, outside its position limits."
