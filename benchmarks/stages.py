"""Where the time of one retime() call goes, on the example jobs' dense paths.

scripts/in-ros python benchmarks/stages.py
"""

import os

os.environ.setdefault("OMP_NUM_THREADS", "1")  # as in the node

import time
from collections import Counter
from contextlib import ExitStack
from unittest.mock import patch

import numpy as np
from example_cell import GRIPPER, JOBS, NAMES, ROBOT, ROBOT_WITHOUT_JERK
from measuring import print_machine, print_table

from suction_grasp_totp import retime
from suction_grasp_totp.retiming import section_timing, shaped, strategy
from suction_grasp_totp.timing.scaling import Scaling

REPEATS = 9
# No stage calls another, so their times add up.
STAGES = {
    "Smoothest curve": (strategy, "smooth_section"),
    "First guess and grid": (section_timing, "estimate"),
    "Search for the quickest curve": (shaped, "_quickest"),
    "Dynamics and rows": (section_timing, "_problem"),
    "Solve, with grasp cuts": (Scaling, "solve"),
    "Final check": (section_timing, "judge"),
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
            start = time.process_time()
            result = function(*arguments, **options)
            spent[name] += 1e3 * (time.process_time() - start)
            return result

        return wrapper

    with ExitStack() as patches:
        for name, (owner, attribute) in STAGES.items():
            patches.enter_context(
                patch.object(owner, attribute, timed(name, getattr(owner, attribute)))
            )
        timed("whole", retime)(
            robot,
            NAMES,
            job.dense,
            gripper=GRIPPER,
            box=job.box,
            path_tolerance=0.002,
            shape_path=shape_path,
        )
    stages = [spent[name] for name in STAGES]
    return [*stages, spent["whole"] - sum(stages)]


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


if __name__ == "__main__":
    main()
