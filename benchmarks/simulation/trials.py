"""Seeded pick-and-place trials on the example cell."""

from dataclasses import dataclass, replace

import numpy as np

from suction_grasp_totp import Box
from suction_grasp_totp.example import Job

# Every face is large enough for all cups of each layout, and no box is over the arm's 20 kg rating.
_SIZES = (0.32, 0.22, 0.15), (0.55, 0.40, 0.35)  # m
MASSES = {"top": (10.0, 20.0), "side": (7.0, 14.0)}  # kg
_OFF_CENTER = 0.03  # m along the gripper's x and y
_JOINT_NOISE = 0.05  # rad
# How wrong the planner's figures may be. The first is what Lee et al. report of their cell.
MASS_ERROR = 0.1
CENTER_ERROR = 0.02  # m on each axis
DAMPING_ERROR = 2.0  # a factor, either way


@dataclass(frozen=True, eq=False)
class Trial:
    """A path and a box.

    Attributes:
        grasp: "top" or "side".
        waypoints: (5, joints) [rad].
        box: What the planner is told.
        misjudged: What is carried when the planner is told wrong.
        stiffness_error: Of the cups, when the planner is told wrong: a share of the tolerance,
            from -1 to 1.
        damping_factor: Their true damping time over the one that it is told.
    """

    grasp: str
    joint_names: tuple[str, ...]
    waypoints: np.ndarray
    box: Box
    misjudged: Box
    stiffness_error: float
    damping_factor: float


def make_trial(jobs: list[Job], seed: int, index: int) -> Trial:
    """Vary one of the example's jobs. Even trials hold the box from the top, odd from the side."""
    rng = np.random.default_rng([seed, index])
    grasp = "side" if index % 2 else "top"
    job = rng.choice(jobs[index % 2 :: 2])
    waypoints = job.corners + rng.uniform(-_JOINT_NOISE, _JOINT_NOISE, job.corners.shape)
    if rng.random() < 0.5:  # unloading
        waypoints = waypoints[::-1]
    size = rng.uniform(*_SIZES)
    center = np.array([*rng.uniform(-_OFF_CENTER, _OFF_CENTER, 2), size[2] / 2])
    box = Box(size=tuple(size), mass=rng.uniform(*MASSES[grasp]), center=tuple(center))
    misjudged = replace(
        box,
        mass=box.mass * (1 + rng.uniform(-MASS_ERROR, MASS_ERROR)),
        center=tuple(center + rng.uniform(-CENTER_ERROR, CENTER_ERROR, 3)),
    )
    stiffness_error, damping_factor = rng.uniform(-1, 1), DAMPING_ERROR ** rng.uniform(-1, 1)
    return Trial(grasp, job.joint_names, waypoints, box, misjudged, stiffness_error, damping_factor)
