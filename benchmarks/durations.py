"""The example jobs' smoothest curves against the durations that config/jobs.yaml has for them.

scripts/in-ros python -m benchmarks durations
"""

from functools import partial

import numpy as np

from benchmarks.common.example_cell import ALLOWED_USAGE, GRIPPER, JOBS, NAMES, ROBOT, judge, played
from benchmarks.common.measuring import print_machine, print_table, verdict
from suction_grasp_totp import retime

# By key of `reachable`: the path, its tolerance, whether it carries the box, the allowed excess.
FIGURES = {
    "dense": ("dense", 0.002, True, 0.02),
    "dense_without_grasp": ("dense", 0.002, False, 0.02),
    "corners_0.01": ("corners", 0.01, True, 0.03),
    "corners_0.1": ("corners", 0.1, True, 0.03),
}
ONE_JOB_ALLOWANCE = 0.03  # on top of the mean's


def call_for(job, name):
    path, tolerance, carries, _ = FIGURES[name]
    grasp = {"gripper": GRIPPER, "box": job.box} if carries else {}
    return partial(
        retime,
        ROBOT,
        NAMES,
        getattr(job, path),
        path_tolerance=tolerance,
        shape_path=False,
        **grasp,
    )


def violates(trajectory, box):
    usage, margins = judge(played(trajectory), box)
    return max(usage.values()) > ALLOWED_USAGE or margins[GRIPPER.load_model] < 0


def main():
    print_machine()
    calls = {(job, name): call_for(job, name) for job in JOBS for name in FIGURES}
    trajectories = {key: call() for key, call in calls.items()}
    excess = {
        (job, name): x.duration / job.reachable[name] - 1 for (job, name), x in trajectories.items()
    }

    rows = []
    for name, (_, _, carries, allowed) in FIGURES.items():
        above = [excess[job, name] for job in JOBS]
        violations = sum(
            violates(trajectories[job, name], job.box if carries else None) for job in JOBS
        )
        worst_allowed = allowed + ONE_JOB_ALLOWANCE
        met = np.mean(above) <= allowed and max(above) <= worst_allowed and not violations
        rows.append(
            [
                f"`{name}`",
                f"{np.mean(above):+.2%} ({allowed:+.0%})",
                f"{max(above):+.2%} ({worst_allowed:+.0%})",
                violations,
                verdict(met),
            ]
        )
    header = ["Figure", "Mean (target)", "Worst job (target)", "Jobs with a violation", "Result"]
    print_table("Duration against `reachable`:", header, rows)
