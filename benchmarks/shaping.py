"""What shaping the curve gains, and how far it stays from a general solver.

    scripts/in-ros python -m benchmarks shaping [--no-solver]

The solver comes with `make bench`, and takes some minutes.
"""

import argparse
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from random_jobs import random_cell

from benchmarks.common.example_cell import (
    ELASTIC_GRIPPER,
    GRIPPER,
    JOBS,
    LINEAR_GRIPPER,
    NAMES,
    RANGES,
    ROBOT,
)
from benchmarks.common.measuring import print_machine, print_table
from benchmarks.other_solvers.peer_problem import effort_faces
from suction_grasp_totp import retime

#: The jobs whose boxes are heavy enough to set the speed.
HEAVY = [JOBS[index] for index in (0, 2, 4, 5, 8, 10)]


class Case(NamedTuple):
    waypoints: np.ndarray
    tolerance: float
    options: dict = {}  # noqa: RUF012
    robot: object = ROBOT
    names: tuple = NAMES

    def timed(self, shape_path):
        options = {**self.options, "path_tolerance": self.tolerance, "shape_path": shape_path}
        return retime(self.robot, self.names, self.waypoints, **options)

    def optimum(self, start):
        """Return the general solver's duration, or None for a model that it cannot be given."""
        from benchmarks.other_solvers.general_solver import Carried, least_duration

        gripper, box, carried = self.options.get("gripper"), self.options.get("box"), None
        if box and (gripper is not LINEAR_GRIPPER or box.is_uncertain):
            return None
        if box:
            faces = effort_faces()
            faces[:, : len(NAMES)] /= self.options.get("torque_scaling", 1)
            carried = Carried(gripper.frame, box, faces)
        return least_duration(
            self.robot, self.names, self.waypoints, self.tolerance, start, carried
        )


def zigzag(corners, seed):
    steps = np.random.default_rng(seed).uniform(-0.4, 0.4, (corners + 2, len(NAMES)))
    return JOBS[0].corners[0] + steps


def other_arms(count):
    """Yield cases on random arms of three joints or more, with jerk limits and no torque limits."""
    for seed in range(10_000):
        rng = np.random.default_rng(seed)
        robot, _ = random_cell(rng)
        joints = robot.joints.values()
        if len(joints) >= 3 and all(np.isfinite(x.jerk) and np.isinf(x.torque) for x in joints):
            waypoints = rng.uniform(-0.6, 0.6, (5, len(joints)))
            yield Case(waypoints, 0.02, {}, robot, robot.joint_names)
            if not (count := count - 1):
                return


def carrying(
    gripper, jobs=JOBS, path="corners", tolerance=0.01, weight=1.0, ranges=None, **options
):
    boxes = (replace(job.box, mass=weight * job.box.mass, **(ranges or {})) for job in jobs)
    return [
        Case(getattr(job, path), tolerance, {"gripper": gripper, "box": box, **options})
        for job, box in zip(jobs, boxes, strict=True)
    ]


def groups():
    return {
        "No box, corners, 0.01": [Case(job.corners, 0.01) for job in JOBS],
        "No box, corners, 0.1": [Case(job.corners, 0.1) for job in JOBS],
        "No box, dense, 0.002": [Case(job.dense, 0.002) for job in JOBS],
        "No box, 10 random corners, 0.01": [Case(zigzag(10, seed), 0.01) for seed in range(4)],
        "No box, 50 random corners, 0.1": [Case(zigzag(50, seed), 0.1) for seed in range(2)],
        "Random arms, 3 random corners, 0.02": list(other_arms(12)),
        "Linear, corners, 0.01": carrying(LINEAR_GRIPPER),
        "Linear, heavy boxes × 1.6, corners, 0.1": carrying(
            LINEAR_GRIPPER, HEAVY, "corners", 0.1, 1.6
        ),
        "Linear, 30% of the torque, corners, 0.01": carrying(
            LINEAR_GRIPPER, HEAVY, torque_scaling=0.3
        ),
        "Adjusted, corners, 0.01": carrying(GRIPPER),
        "Adjusted, corners, 0.1": carrying(GRIPPER, tolerance=0.1),
        "Adjusted, dense, 0.002": carrying(GRIPPER, path="dense", tolerance=0.002),
        "Adjusted, uncertain boxes, corners, 0.01": carrying(GRIPPER, ranges=RANGES),
        "Elastic, corners, 0.01": carrying(ELASTIC_GRIPPER),
        "Elastic, heavy boxes, corners, 0.1": carrying(ELASTIC_GRIPPER, HEAVY, tolerance=0.1),
        "Elastic, heavy boxes × 1.3, corners, 0.01": carrying(ELASTIC_GRIPPER, HEAVY, weight=1.3),
    }


def row(name, cases, with_solver):
    starts = [case.timed(False) for case in cases]
    smooth = np.array([start.duration for start in starts])
    shaped = np.array([case.timed(True).duration for case in cases])
    gains, beside = 1 - shaped / smooth, ""
    optima = list(map(Case.optimum, cases, starts)) if with_solver else [None]
    if None not in optima:
        over, failed = shaped / optima - 1, np.isnan(optima).sum()
        beside = f"{np.nanmean(over):+.1%}, {np.nanmax(over):+.1%}"
        beside += f" ({failed} not solved)" if failed else ""
    savings = f"{gains.mean():.1%}, {gains.min():.1%}"
    return [name, len(cases), f"{smooth.mean():.3f}", f"{shaped.mean():.3f}", savings, beside]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--no-solver", dest="solver", action="store_false")
    with_solver = parser.parse_args().solver
    print_machine(*["casadi"] * with_solver)
    header = ["Jobs and tolerance", "Count", "Not shaped, s", "Shaped, s", "Saved: mean, least"]
    header += ["Over the general solver: mean, worst"]
    rows = (row(name, cases, with_solver) for name, cases in groups().items())
    print_table("Mean durations:", header, rows)
