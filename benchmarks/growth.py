"""Time and memory of retime() for ten times the waypoints, the path length and the cups.

scripts/in-ros python -m benchmarks growth
"""

import math
import tracemalloc
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.interpolate import CubicSpline

from benchmarks.common.example_cell import (
    ELASTIC_GRIPPER,
    GRIPPER,
    JOBS,
    LINEAR_GRIPPER,
    NAMES,
    ROBOT,
)
from benchmarks.common.measuring import figure, least_times, print_machine, print_table, verdict
from suction_grasp_totp import Cup, retime

MOST_GROWTH = 12
REPEATS = 5
TIME_LIMIT = 3600  # s: the longest paths get all the rounds that the short ones do
JOB = JOBS[0]  # a heavy box, so that the grasp limits the speed


def call_for(waypoints, tolerance, gripper=GRIPPER):
    return partial(
        retime,
        ROBOT,
        NAMES,
        waypoints,
        gripper=gripper,
        box=JOB.box,
        path_tolerance=tolerance,
        time_limit=TIME_LIMIT,
    )


def with_waypoints(count):
    """The job's dense path, sampled `count` times."""
    curve = CubicSpline(np.linspace(0, 1, len(JOB.dense)), JOB.dense)
    return call_for(curve(np.linspace(0, 1, count)), 0.002)


def with_laps(gripper, count):
    """Round the job's corners and straight back to its start, `count` times without stopping."""
    return call_for(np.vstack([*[JOB.corners] * count, JOB.corners[0]]), 0.01, gripper)


def with_cups(gripper, count):
    """The example gripper's face and total suction, shared among a grid of `count` cups."""
    rows = max(n for n in range(1, math.isqrt(count) + 1) if count % n == 0)
    share = len(gripper.cups) / count
    radius, force = gripper.cups[0].radius * math.sqrt(share), gripper.cups[0].suction_force * share
    cups = [
        Cup((x, y, 0), radius, force)
        for x in 0.32 * ((np.arange(count // rows) + 0.5) / (count // rows) - 0.5)
        for y in 0.20 * ((np.arange(rows) + 0.5) / rows - 0.5)
    ]
    if whole := gripper.elasticity:
        pull = [(stretch, share * force) for stretch, force in whole.pull]
        parts = {
            "elasticity": replace(whole, pull=pull, shear_stiffness=share * whole.shear_stiffness)
        }
    else:
        threshold = gripper.compliance.compressed_above * share
        parts = {"compliance": replace(gripper.compliance, compressed_above=threshold)}
    return call_for(JOB.corners, 0.01, replace(gripper, cups=cups, **parts))


# Each ends near the library's size limit, or past what it would shape without a time_limit.
SERIES = {
    "Waypoints": (with_waypoints, (100, 1_000, 10_000, 100_000)),
    "Path length, laps": (partial(with_laps, GRIPPER), (4, 40, 400)),
    "Path length, laps, elastic model": (partial(with_laps, ELASTIC_GRIPPER), (3, 30)),
    "Cups, adjusted model": (partial(with_cups, GRIPPER), (10, 100, 1_000)),
    "Cups, linear model": (partial(with_cups, LINEAR_GRIPPER), (10, 100, 1_000)),
    "Cups, elastic model": (partial(with_cups, ELASTIC_GRIPPER), (10, 100, 1_000)),
}


def peak_memory(call):
    """Return the most that a call holds at once in Python objects and NumPy arrays [MB]."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def rows():
    for name, (make_call, sizes) in SERIES.items():
        calls = {size: make_call(size) for size in sizes}
        trajectories, times = least_times(calls, REPEATS)
        memory = {size: peak_memory(call) for size, call in calls.items()}
        for before, size in zip((None, *sizes), sizes, strict=False):
            row = ["" if before else name, f"{size:,}", figure(trajectories[size].duration)]
            row += [f"{len(trajectories[size].times):,}", figure(times[size]), figure(memory[size])]
            if before:
                growth = times[size] / times[before]
                row += [f"{growth:.1f}", f"{memory[size] / memory[before]:.1f}"]
                yield [*row, verdict(growth <= MOST_GROWTH)]
            else:
                yield [*row, "", "", ""]


def main():
    print_machine()
    header = ["What grows", "Size", "Duration, s", "Points", "Compute, ms", "Peak memory, MB"]
    header += ["Compute ratio", "Memory ratio", f"Compute ratio at most {MOST_GROWTH}"]
    print_table("Ratios are to the row above:", header, rows())
