"""Set off for the heaviest box, weigh this one on the rig during the lift, and resume or stop."""

from typing import NamedTuple

import numpy as np

from suction_grasp_totp import Box, InfeasibleError, RetimingError, Trajectory, resume, retime
from suction_grasp_totp.ros.demo.lift_weighing import RESUMED_AT, WEIGHED_UNTIL, weighed_in_motion

from .experiment import Experiment, Run
from .rig import Rig
from .trials import MASSES, Trial
from .wrist_sensor import Log, as_logged, felt_wrenches

_PICKED = -0.1  # s: the gripper is empty before this, which gives the sensor's bias


class Resumed(NamedTuple):
    """One trial.

    Attributes:
        runs: "heaviest" as it set off, "resumed" and "stopped"; or the message of a refusal.
        stop_at: When the stop begins [s].
    """

    true_mass: float
    weighed: Box
    runs: dict[str, Run | str]
    stop_at: float


def weigh_and_resume(experiment: Experiment, seed: int, index: int) -> Resumed | None:
    """Run one trial. Return None if the heaviest box of its kind of grasp is refused."""
    trial, rng = experiment.trial(seed, index), np.random.default_rng([seed, index, 1])
    robot, (gripper, _) = experiment.robot, experiment.told("elastic")
    heaviest = trial.box.with_mass(MASSES[trial.grasp][1])
    try:
        first = retime(robot, trial.joint_names, trial.waypoints, gripper=gripper, box=heaviest)
    except InfeasibleError:
        return None
    lift = _sensed_forces(experiment, trial, first, rng)
    weighed = weighed_in_motion(robot, first, gripper, heaviest, *lift)

    runs = {"heaviest": experiment.carry(trial, first)}

    def change(name: str, old: Trajectory, at: float, stop: bool) -> Trajectory:
        try:
            new = resume(robot, old, at, gripper=gripper, box=weighed, stop=stop)
        except RetimingError as error:
            runs[name] = str(error)
            return old
        runs[name] = experiment.carry(trial, new)
        return new

    under_way = change("resumed", first, RESUMED_AT, stop=False)
    stop_at = RESUMED_AT + rng.uniform(0, 0.7) * (under_way.duration - RESUMED_AT)
    change("stopped", under_way, stop_at, stop=True)
    return Resumed(trial.box.mass, weighed, runs, stop_at)


def _sensed_forces(
    experiment: Experiment, trial: Trial, move: Trajectory, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return times (n,) [s] of the lift, and the tared forces (n, 3) [N] that are logged then."""
    rig = Rig(experiment.gripper, trial.box, experiment.true_mount(trial))
    felt = felt_wrenches(rig, experiment.arm.follow(move), until=WEIGHED_UNTIL)
    with_pick = Log(np.append(_PICKED, felt.times), np.vstack([np.zeros(6), felt.wrenches]))
    times, readings = as_logged(with_pick, rng)
    forces = readings[:, :3] - readings[times < _PICKED, :3].mean(axis=0)
    return times[times >= 0], forces[times >= 0]
