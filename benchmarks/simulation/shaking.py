"""Measure the rig's springs as a user would: from a wrong estimate, a shake and a wrist sensor."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from suction_grasp_totp import Box, Elasticity, Gripper, Trajectory, fit_elasticity, retime
from suction_grasp_totp.commissioning.shake.fit import ElasticityFit
from suction_grasp_totp.commissioning.shake.move import shake_move

from .experiment import Experiment
from .mounts import Mount
from .rig import Rig
from .wrist_sensor import as_logged, felt_wrenches

WRONG_BY = 3.0
_HEAVIEST = 20.0  # kg, the arm's rating


class Shaken(NamedTuple):
    """A fit, whether the shake lost a seal, and the fitted stiffnesses over the true ones.

    `axial` is the pull curve's first slope, `secant` the slope from no load to the log's greatest
    pull, and `shear` is at half of that pull.
    """

    fit: ElasticityFit
    leaked: bool
    axial: float
    secant: float
    shear: float


def wrong_estimate(mount: Mount, factor: float) -> Elasticity:
    """Return a plain spring that is `factor` times as stiff as the mount over its whole stroke."""
    stretch, pull = mount.stretches[-1] / factor, mount.pulls[-1]
    return Elasticity(((stretch, pull),), pull / stretch, mount.damping_time / factor, 0.7)


def shake(experiment: Experiment, seed: int, index: int, again: bool = False) -> Shaken:
    """Shake a box that is held from the top. Odd shakes start too stiff, even ones too soft.

    Args:
        again: Fit once more, to the heaviest box on the trial's path, timed with the first fit.
    """
    robot, mount, trial = experiment.robot, experiment.mount, experiment.trial(seed, 2 * index)
    rng, leaks = np.random.default_rng([seed, index]), []

    def fitted(gripper: Gripper, box: Box, move: Trajectory) -> ElasticityFit:
        rig = Rig(experiment.gripper, box, mount)
        log = as_logged(felt_wrenches(rig, experiment.arm.follow(move)), rng)
        leaks.append(rig.leaked)
        return fit_elasticity(robot, gripper, box, move, *log)

    estimate = wrong_estimate(mount, WRONG_BY if index % 2 else 1 / WRONG_BY)
    gripper = replace(experiment.gripper, elasticity=estimate, load_model="elastic")
    names, waypoints = trial.joint_names, trial.waypoints
    fit = fitted(gripper, trial.box, shake_move(robot, gripper, trial.box, names, waypoints[0]))
    if again:
        box = trial.box.with_mass(_HEAVIEST)
        fit = fitted(
            fit.gripper, box, retime(robot, names, waypoints, gripper=fit.gripper, box=box)
        )

    found, reach = fit.gripper.elasticity, fit.greatest_pull or mount.pulls[-1]
    stretches, pulls = np.array([(0, 0), *found.pull]).T
    stretch = np.interp(reach, mount.pulls, mount.stretches)
    shear = np.interp(reach / 2, mount.pulls, mount.shear_stiffnesses)
    return Shaken(
        fit,
        any(leaks),
        axial=float(pulls[1] / stretches[1] / mount.slopes[0]),
        secant=float(stretch / np.interp(reach, pulls, stretches)),
        shear=float(np.mean(found.shear_stiffness) / shear),
    )
