"""Wall time and peak memory of `suction-totp` on jobs at and past its size limits.

scripts/in-ros python -m benchmarks largest_jobs
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import yaml
from scipy.interpolate import CubicSpline

from benchmarks.common.example_cell import JOBS, NAMES
from benchmarks.common.measuring import print_machine, print_table, verdict
from suction_grasp_totp.example import example_dir

MOST_ANSWER, MOST_REFUSAL, MOST_MEMORY = 60.0, 5.0, 2000.0  # s, s and MB
JOB, CELL = JOBS[0], example_dir()
ROBOT = ["--urdf", CELL / "robot.urdf", "--limits", CELL / "joint_limits.yaml"]
BOX = ["--box-size", *JOB.box.size, "--box-mass", JOB.box.mass]
RIGID, ELASTIC = (["--gripper", CELL / f"gripper_{name}.yaml", *BOX] for name in ("8", "elastic"))
EVERY_MS = ["--sample-period", 0.001]


def laps(count):
    return np.vstack([JOB.corners] * count)


def noisy(count):
    """The dense path back and forth, a thousand points each way, with 0.005 rad of noise."""
    along = np.abs(np.sin(np.linspace(0, count / 1000 * np.pi / 2, count)))
    curve = CubicSpline(np.linspace(0, 1, len(JOB.dense)), JOB.dense)(along)
    return curve + 0.005 * np.random.default_rng(0).normal(size=curve.shape)


def uncertain_on(rows, columns):
    """Flags for a box with ranges, on the example's suction shared among a grid of cups."""
    gripper = yaml.safe_load((CELL / "gripper_8.yaml").read_text())["gripper"]
    share = 8 / (rows * columns)
    gripper["cup_radius"] *= share**0.5
    gripper["suction_force"] *= share
    gripper["compliance"]["compressed_above"] *= share
    gripper["cups"] = [
        {"position": [0.32 * (x / columns - 0.5), 0.2 * (y / rows - 0.5)]}
        for x in np.arange(0.5, columns).tolist()
        for y in np.arange(0.5, rows).tolist()
    ]
    name = f"cups_{rows * columns}.yaml"
    Path(name).write_text(yaml.safe_dump({"gripper": gripper}))
    ranges = ["--box-mass-tolerance", 0.1, "--box-center-range", 0.02, 0.02, 0.02]
    return ["--gripper", name, *BOX[:-1], 10, *ranges, "--box-inertia-factor", 4]


def jobs():
    yield "100 laps at 1 ms", laps(100), RIGID + EVERY_MS
    yield "The same, to a file", laps(100), [*RIGID, *EVERY_MS, "-o", "out.csv"]
    yield "300 laps at 1 ms", laps(300), RIGID + EVERY_MS
    yield "The same, with no box", laps(300), EVERY_MS
    yield "800 laps", laps(800), RIGID
    yield "100 laps, elastic", laps(100), ELASTIC
    yield "150 laps, stopping at each corner", laps(150), [*RIGID, "--path-tolerance", 0]
    yield "30,000 noisy points", noisy(30_000), []
    yield "100,000 noisy points", noisy(100_000), []
    yield "990,000 rows", laps(198_000), []
    yield "An uncertain box on 128 cups", JOB.corners, uncertain_on(8, 16)
    yield "The same for 10 laps", laps(10), uncertain_on(8, 16)


def measured(name, waypoints, flags):
    np.savetxt("path.csv", waypoints, "%.5f", ",", header=",".join(NAMES), comments="")
    command = [sys.executable, "-m", "suction_grasp_totp.cli", "retime", "path.csv", "--json"]
    start = time.monotonic()
    with open("answer.json", "w") as answer:
        process = subprocess.Popen(
            [*command, *map(str, ROBOT + flags)], stdout=answer, stderr=subprocess.DEVNULL
        )
        megabytes = os.wait4(process.pid, 0)[2].ru_maxrss / 1e3
    seconds, fields = time.monotonic() - start, json.loads(Path("answer.json").read_text())
    in_time = seconds <= (MOST_ANSWER if fields["ok"] else MOST_REFUSAL)
    outcome = f"{fields['points']:,} points" if fields["ok"] else fields["error"]
    met = verdict(in_time and megabytes <= MOST_MEMORY)
    return [name, outcome, f"{seconds:.1f}", f"{megabytes:,.0f}", met]


def main():
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        header = ["Job", "Outcome", "Wall time, s", "Peak memory, MB", "Within the aim"]
        print_table("Laps of job 00:", header, (measured(*job) for job in jobs()))
