"""No example move gets longer than it has been."""

import csv
from dataclasses import replace
from pathlib import Path

import pytest

from suction_grasp_totp import retime
from suction_grasp_totp.example import load_jobs

JOBS = {job.name: job for job in load_jobs()}
with (Path(__file__).parents[1] / "support" / "cases" / "example_durations.csv").open() as file:
    RECORDED = list(csv.DictReader(file))


@pytest.mark.parametrize("model", ["no_box", "linear", "adjusted", "elastic"])
def test_no_example_move_is_more_than_half_a_percent_longer(model, robot, gripper, elastic):
    grippers = {"linear": replace(gripper, load_model="linear"), "adjusted": gripper}
    for row in RECORDED:
        job = JOBS[row["job"]]
        grasp = {"gripper": grippers.get(model, elastic), "box": job.box}
        trajectory = retime(
            robot,
            job.joint_names,
            getattr(job, row["path"]),
            path_tolerance=float(row["path_tolerance"]),
            **({} if model == "no_box" else grasp),
        )
        assert trajectory.duration <= 1.005 * float(row[model]), row
