"""Set off for the heaviest box, weigh this one during the lift, and have the rest timed anew."""

import sys
import time
from typing import Any, NamedTuple

import numpy as np
from trajectory_msgs.msg import JointTrajectory

from ...example import load_jobs
from ...model.grasp.box import Box
from ...model.grasp.gripper import Gripper
from ...model.mounting import mounted
from ...model.robot.robot import Robot
from ...monitoring.sensor import wrench_map
from ...planning.check import check_trajectory
from ...srv import ResumeTrajectory, RetimeTrajectory
from ...trajectory.trajectory import Trajectory
from ...validation import Array
from ..conversions import box_to_message, path_to_message, stamp_seconds, trajectory_from_message
from ..local_graph import LocalGraph, example_parameters
from . import GRIPPER
from .lift_weighing import RESUMED_AT, WEIGHED_UNTIL, weighed_in_motion
from .simulated_sensor import (
    SENSOR_FRAME,
    exact_readings,
    rocking_readings,
    rocking_wrenches,
    with_errors,
)

HEAVIEST, TRUE_MASS = 20.0, 8.0  # kg
_JOB = 5  # a side grasp, in which the mass matters most
_PERIOD = 0.002  # s between readings, and between the controller's commands
_TARE_READINGS = 100
_RESUME = "/suction_retimer/resume"


class Outcome(NamedTuple):
    """One move.

    Attributes:
        first: As it was sent at the start, and `played` with the answer spliced in.
        round_trip: Of the call of `~/resume` [s].
        margin: The worst of the true box along `played`.
    """

    weighed: Box
    first: Trajectory
    played: Trajectory
    round_trip: float
    margin: float


def sensed_forces(
    robot: Robot, move: Trajectory, gripper: Gripper, box: Box
) -> tuple[Array, Array]:
    """Return times (n,) [s] of the lift, and the forces (n, 3) [N] on the box as they are read."""
    random = np.random.default_rng(0)
    times, wrenches = rocking_wrenches(robot, move, gripper, box, _PERIOD)
    lift = times <= WEIGHED_UNTIL
    times, wrenches = times[lift], wrenches[lift]
    readings = with_errors(rocking_readings(robot, move, gripper, wrenches, times), random)

    tool = exact_readings(robot, move, gripper, None, times)
    empty = with_errors(np.tile(tool[0], (_TARE_READINGS, 1)), random)
    bias = empty.mean(axis=0) - tool[0]
    robot, gripper = mounted(robot, gripper)
    to_gripper = wrench_map(robot.fixed_transform(SENSOR_FRAME, gripper.frame))
    return times, ((tool + bias - readings) @ to_gripper.T)[:, :3]


def spliced(first: JointTrajectory, second: JointTrajectory, arrival: float) -> Trajectory:
    """Return the commands of a controller that gets `second` so long [s] after `first` began.

    Like joint_trajectory_controller, it drops the first and reads the second by its own stamp.
    """
    old, new = trajectory_from_message(first), trajectory_from_message(second)
    shift = stamp_seconds(second.header.stamp) - stamp_seconds(first.header.stamp)
    times = _PERIOD * np.arange(np.ceil((shift + new.duration) / _PERIOD) + 1)
    before = old.sample(times[times < arrival])
    after = new.sample(np.clip(times[times >= arrival] - shift, 0, new.duration))
    positions, velocities, accelerations = map(np.vstack, zip(before, after, strict=True))
    return Trajectory(old.joint_names, times, positions, velocities, accelerations)


def carry(graph: LocalGraph) -> Outcome:
    """Make the move, with a retimer that is running on `graph`."""

    def granted(service_type: Any, name: str, request: Any) -> JointTrajectory:
        response = graph.call(service_type, name, request)
        if not response.success:
            sys.exit(f"{name}: {response.message}")
        return response.trajectory

    job, files = load_jobs()[_JOB], example_parameters(GRIPPER)
    robot = Robot.from_urdf(files["urdf_file"], files["joint_limits_file"])
    gripper, box = Gripper.from_yaml(files["gripper_file"]), job.box.with_mass(TRUE_MASS)
    heaviest = job.box.with_mass(HEAVIEST)
    path = path_to_message(job.joint_names, job.corners)
    request = RetimeTrajectory.Request(path=path, box=box_to_message(heaviest))
    graph.client(ResumeTrajectory, _RESUME)
    sent = granted(RetimeTrajectory, "/suction_retimer/retime", request)
    sent.header.stamp = graph.node.get_clock().now().to_msg()
    first = trajectory_from_message(sent)

    lift = sensed_forces(robot, first, gripper, box)
    weighed = weighed_in_motion(robot, first, gripper, heaviest, *lift)
    request = ResumeTrajectory.Request(trajectory=sent, at=RESUMED_AT, box=box_to_message(weighed))
    start = time.perf_counter()
    answer = granted(ResumeTrajectory, _RESUME, request)
    round_trip = time.perf_counter() - start

    # The simulated clock waits for a late answer. A real cell must keep to the first trajectory.
    played = spliced(sent, answer, min(WEIGHED_UNTIL + round_trip, RESUMED_AT))
    margin = check_trajectory(robot, played, gripper=gripper, box=box).min_margin
    return Outcome(weighed, first, played, round_trip, margin)


def format_outcome(outcome: Outcome) -> list[str]:
    """Return the story of the move, a line for each step."""
    weighed, first, played, round_trip, margin = outcome
    allowed, saved = RESUMED_AT - WEIGHED_UNTIL, first.duration - played.duration
    late = " Too late for a real arm; this one waited." if round_trip > allowed else ""
    return [
        f"  0.00 s  Set off for {HEAVIEST:g} kg, which takes {first.duration:.2f} s.",
        f"  {WEIGHED_UNTIL:.2f} s  The wrist sensor gives {weighed.mass:.2f} kg "
        f"+-{weighed.mass_tolerance:.0%}; the simulated box has {TRUE_MASS:g} kg.",
        f"          ~/resume answered in {1e3 * round_trip:.0f} of the {1e3 * allowed:.0f} ms "
        f"allowed.{late}",
        f"  {RESUMED_AT:.2f} s  The new timing takes over.",
        f"  {played.duration:.2f} s  Arrived, with a worst margin of {margin:.2f}. "
        f"Time saved: {saved:.2f} s ({saved / first.duration:.0%}).",
    ]


def main() -> int:
    """Run the demo and return the exit status."""
    print("\nA simulated box of unknown mass, weighed on the way:\n", flush=True)
    with LocalGraph() as graph:
        graph.start("retimer_node", example_parameters(GRIPPER))
        print(*format_outcome(carry(graph)), sep="\n")
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
