"""Where the time of one retime() call goes, on the example jobs' dense paths.

scripts/in-ros python -m benchmarks stages
"""

import time
from collections import Counter
from contextlib import ExitStack
from unittest.mock import patch

import numpy as np

from benchmarks.common.example_cell import GRIPPER, JOBS, NAMES, ROBOT, ROBOT_WITHOUT_JERK
from benchmarks.common.measuring import print_machine, print_table
from suction_grasp_totp import retime
from suction_grasp_totp.planning import legs
from suction_grasp_totp.planning.section import sequence, solving
from suction_grasp_totp.planning.section.problem import SectionProblem
from suction_grasp_totp.solvers.path_optimization.problem import ShapingProblem
from suction_grasp_totp.solvers.time_scaling.solver import TimeScalingSolver

REPEATS = 9
# A stage is not charged for another that it calls, so their times add up.
STAGES = {
    "Smoothest curve": (legs, "smooth_section"),
    "First guess and grid": (sequence, "guess_section"),
    "Search for the quickest curve": (ShapingProblem, "solve"),
    "Dynamics and rows": (solving, "_solver"),
    "Solve, with grasp cuts": (TimeScalingSolver, "solve"),
    "Final check": (SectionProblem, "verify"),
}
#: By column, the robot and `shape_path`.
VARIANTS = {
    "Shaped": (ROBOT, True),
    "Not shaped": (ROBOT, False),
    "Not shaped, no jerk limits": (ROBOT_WITHOUT_JERK, False),
}


def stage_times(job, robot, shape_path):
    """Return the processor time [ms] of each stage, then of the rest."""
    spent = Counter()

    def timed(name, function):
        def wrapper(*arguments, **options):
            start, before = time.process_time(), spent.total()
            result = function(*arguments, **options)
            spent[name] += 1e3 * (time.process_time() - start) - (spent.total() - before)
            return result

        return wrapper

    with ExitStack() as patches:
        for name, (owner, attribute) in STAGES.items():
            patches.enter_context(
                patch.object(owner, attribute, timed(name, getattr(owner, attribute)))
            )
        timed("rest", retime)(
            robot,
            NAMES,
            job.dense,
            gripper=GRIPPER,
            box=job.box,
            path_tolerance=0.002,
            shape_path=shape_path,
        )
    return [spent[name] for name in (*STAGES, "rest")]


def main():
    print_machine()
    runs = [
        [[stage_times(job, *variant) for variant in VARIANTS.values()] for job in JOBS]
        for _ in range(REPEATS)
    ]
    times = np.min(runs, axis=0).mean(axis=0)
    shares = (times / times.sum(axis=1, keepdims=True)).T
    names = [*STAGES, "Input checks, output and the rest"]
    rows = [[name, *(f"{x:.0%}" for x in row)] for name, row in zip(names, shares, strict=True)]
    print_table("Share of the call:", ["Stage", *VARIANTS], rows)
