"""Grippers, boxes and moves for the tests of the elastic model, and the reference's verdict."""

from dataclasses import replace
from functools import cache

import numpy as np
import yaml
from elastic_reference import Case, Cups, Motion, simulate
from playback_check import Cell, boxes_in_range, mass_properties
from simulated_rig import AXES, GANTRY, GRAVITY

from suction_grasp_totp import Box, Cup, Elasticity, Gripper, Robot, Trajectory, retime
from suction_grasp_totp.example import example_dir, load_jobs

_LIMITS = yaml.safe_load((example_dir() / "joint_limits.yaml").read_text())
ROBOT = Robot.from_urdf(example_dir() / "robot.urdf", _LIMITS)
CELL = Cell(
    (example_dir() / "robot.urdf").read_text(),
    *(
        {name: entry[key] for name, entry in _LIMITS["joint_limits"].items()}
        for key in ("max_acceleration", "max_jerk")
    ),
)
GANTRY_CELL = Cell(GANTRY, {}, {}, (0, 0, GRAVITY))
JOBS = load_jobs()
NAMES = JOBS[0].joint_names
TOP, SIDE = JOBS[0], JOBS[1]

SUCTION = 118.6
FIRM = Elasticity([(0.002, SUCTION)], 59300, 0.002, 0.2)
SOFT = Elasticity([(0.01, SUCTION)], 11860, 0.002, 0.2)
BELLOWS = Elasticity(
    [(0.001, 66), (0.002, 89), (0.003, 98), (0.006, 111), (0.013, SUCTION)],
    [23000, 12000, 7500, 5800, 3500],
    0.002,
    0.2,
)
BOTTOMING = Gripper.from_yaml(example_dir() / "gripper_elastic.yaml")
#: No axis of symmetry, so that every mode couples with every other.
UNEQUAL = replace(
    BOTTOMING,
    cups=(
        Cup((-0.12, -0.065, 0), 0.035, 161),
        Cup((-0.10, 0.07, 0), 0.035, 161, FIRM),
        Cup((0.12, -0.04, 0), 0.035, 161, replace(BELLOWS, damping_time=0.004)),
        Cup((0.11, 0.06, 0), 0.035, 161),
        Cup((0.03, -0.08, 0), 0.025, 82, replace(SOFT, tolerance=0.1)),
        Cup((-0.01, 0.03, 0), 0.025, 82),
    ),
)
TWO_OFF = (True, False, True, True, True, True, False, True)


def on(elasticity, **changes):
    """Return the example's eight cups on other springs."""
    return replace(BOTTOMING, elasticity=replace(elasticity, **changes))


def exact(gripper):
    """Return the gripper with no tolerance and no safety factor."""

    def sure(elasticity):
        return elasticity and replace(elasticity, tolerance=0)

    cups = [replace(cup, elasticity=sure(cup.elasticity)) for cup in gripper.cups]
    return replace(gripper, cups=cups, elasticity=sure(gripper.elasticity), safety_factor=1)


def box_of(mass, **options):
    """Return a box whose centre of mass is off every axis."""
    return Box((0.4, 0.3, 0.25), mass, **{"center": (0.015, -0.01, 0.12), **options})


@cache
def unaware(job):
    """Return a job's quickest move under the joint limits alone, and the reference's view of it."""
    trajectory = retime(ROBOT, NAMES, job.corners, path_tolerance=0.1, shape_path=False)
    return trajectory, Motion(CELL, trajectory)


def pushed(acceleration, duration):
    """Return a move of the gantry whose acceleration steps from rest to a constant (3,)."""
    a, zero = np.array(acceleration, float), np.zeros(3)
    ends = [zero, a * duration**2 / 2], [zero, a * duration], [a, a]
    return Trajectory(AXES, [0, duration], *ends)


def standing(job, point=0):
    """Return a trajectory of one point of a job."""
    q = job.corners[[point]]
    return Trajectory(NAMES, [0], q, 0 * q, 0 * q)


def cases_in_range(gripper, box):
    """Return the nominal case, the ends of the tolerance, and seeded cases between the samples."""
    tolerance, rng = gripper.elasticity.tolerance, np.random.default_rng(0)
    body = mass_properties(box)
    cases = [Case(body), Case(body, 1 - tolerance), Case(body, 1 + tolerance)]
    for index, drawn in enumerate(boxes_in_range(box, 9)):
        override = rng.uniform(0.85, 1) if index % 3 == 0 else 1.0
        cases.append(Case(drawn, 1 + tolerance * rng.uniform(-1, 1), override))
    return cases


def judged(trajectory, gripper, box, cell=CELL, **options):
    """Return the reference's history of `cases_in_range`."""
    cups, motion = Cups(gripper, trajectory.active_cups), Motion(cell, trajectory)
    return simulate(cups, box, motion, cases_in_range(gripper, box), **options)
