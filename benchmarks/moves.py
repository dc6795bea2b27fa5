"""Moving starts beside Ruckig, tool speeds beside toppra, and what `resume` and MotoROS2 cost."""

import argparse
from collections import defaultdict
from functools import partial
from itertools import product

import numpy as np
import playback_check

from benchmarks.common.example_cell import (
    ALLOWED_USAGE,
    CELL,
    ELASTIC_GRIPPER,
    GRIPPER,
    JOBS,
    LIMITS,
    LINEAR_GRIPPER,
    NAMES,
    ROBOT,
    ROBOT_WITHOUT_JERK,
    TOLERANCES,
    played,
    tool_speeds,
)
from benchmarks.common.measuring import figure, least_times, print_machine, print_table
from benchmarks.other_solvers.peer_problem import peer_problem, with_tool_speed
from benchmarks.other_solvers.peer_solvers import Ruckig, Toppra
from suction_grasp_totp import RetimingError, resume, retime

MOST_OVER_PEER, MOST_FOR_MOTOROS2 = 0.01, 0.03
TOOL_SPEEDS = (0.25, 1.0, 2.0)  # m/s
RESUMED_SHARES = (0.25, 0.5, 0.75)  # of the duration
_BRAKES_TO = 0.5  # of the speed at the start
PATHS = list(product(JOBS, TOLERANCES))


def timed(robot, job, kind, gripper, **options):
    options.update(gripper=gripper, box=job.box, path_tolerance=TOLERANCES[kind])
    return retime(robot, NAMES, getattr(job, kind), **options)


def spread(excesses, target):
    """Return the cells for the median, the worst, and how many are over the target."""
    if not excesses:
        return "", "", ""
    over = sum(excess > target for excess in excesses)
    return f"{np.median(excesses):+.2%}", f"{max(excesses):+.2%}", over


def random_line(seed):
    """Return a part of a job's straight move, and its ends as `Ruckig.set_ends` takes them."""
    rng = np.random.default_rng(seed)
    start, end = JOBS[seed % len(JOBS)].corners[[0, -1]]
    line = np.array([start, start + (end - start) * np.exp(rng.uniform(-3, 0))])
    velocity = rng.choice([rng.uniform(0, 1), rng.uniform(0, 0.1), 1.0])
    acceleration = rng.choice([0, rng.uniform(-1, 1), 1.0], p=[0.4, 0.55, 0.05])
    return line, (velocity, acceleration, rng.choice([0, 0, rng.uniform(0, 1)]))


def kind_of_optimum(peer, optimum):
    """Return the class of a move, by what Ruckig's answer does and never by ours."""
    positions, velocities, accelerations = peer.sample(optimum)
    length = np.linalg.norm(peer.travel)
    along, speeds = (x @ peer.travel / length for x in (positions - peer.start, velocities))
    overshoot = max(-along.min(), along.max() - length)
    if np.abs(velocities / LIMITS["velocity"]).max() > ALLOWED_USAGE:
        return "5. Breaks the velocity limit"
    if overshoot > TOLERANCES["corners"]:
        return "4. Passes an end by more than the tolerance"
    if overshoot > 1e-9:
        return "3. Passes an end within the tolerance"
    speeding_up = np.flatnonzero(accelerations @ peer.travel > 0)
    slowest = speeds[: speeding_up[-1] + 1].min() if len(speeding_up) else speeds[0]
    if slowest < _BRAKES_TO * speeds[0]:
        return "2. Loses over half its speed or turns back, then speeds up"
    return "1. Goes straight on"


def moving_starts(arguments):
    counts, excesses = defaultdict(int), defaultdict(list)
    for seed in range(arguments.lines):
        line, ends = random_line(seed)
        peer = Ruckig(*line)
        options, optimum = peer.set_ends(*ends), peer.solve()
        counts[kind := kind_of_optimum(peer, optimum)] += 1
        try:
            ours = retime(ROBOT, NAMES, line, **options)
        except RetimingError:
            continue  # counted as refused below
        excesses[kind].append(ours.duration / optimum.duration - 1)
    rows = [
        (kind, count, count - len(excesses[kind]), *spread(excesses[kind], MOST_OVER_PEER))
        for kind, count in sorted(counts.items())
    ]
    header = ["Ruckig's answer", "Moves", "We refuse", "Median", "Worst", "Over 1%"]
    print_table("Straight moves from a moving start, duration over Ruckig's:", header, rows)


def tool_speed(_):
    rows = []
    for limit in TOOL_SPEEDS:
        excesses, peaks = [], []
        for job, kind in PATHS:
            options = {"max_tool_speed": limit, "shape_path": False}
            ours = timed(ROBOT_WITHOUT_JERK, job, kind, LINEAR_GRIPPER, **options)
            problem = peer_problem(getattr(job, kind), TOLERANCES[kind], job.box)
            peer = Toppra(with_tool_speed(problem, limit))
            theirs = peer.solve()
            excesses.append(ours.duration / theirs.duration - 1)
            peaks.append([tool_speeds(x).max() for x in (played(ours), peer.sample(theirs))])
        shares = [f"{peak / limit:.2%}" for peak in np.max(peaks, axis=0)]
        rows.append((limit, len(PATHS), *spread(excesses, MOST_OVER_PEER), *shares))
    header = ["Limit, m/s", "Paths", "Median", "Worst", "Over 1%", "Our peak", "toppra's peak"]
    print_table("A tool speed limit and no jerk limits, duration over toppra's:", header, rows)


def resuming(arguments):
    rows = []
    for gripper in (GRIPPER, ELASTIC_GRIPPER):
        calls = {}
        for index, job in enumerate(JOBS):
            calls["retime", index] = partial(timed, ROBOT, job, "corners", gripper)
            old = calls["retime", index]()
            at = RESUMED_SHARES[index % len(RESUMED_SHARES)] * old.duration
            again = partial(resume, ROBOT, old, at, gripper=gripper)
            calls["resume", index] = partial(again, box=job.box.with_mass(job.box.mass / 2))
            calls["stop", index] = partial(again, box=job.box, stop=True)
        times = least_times(calls, arguments.repeats)[1]
        whole = np.array([times["retime", index] for index in range(len(JOBS))])
        for name in ("retime", "resume", "stop"):
            own = np.array([times[name, index] for index in range(len(JOBS))])
            cells = figure(np.median(own)), figure(own.max()), (own > whole).sum()
            rows.append((gripper.load_model, name, *cells))
    header = ["Model", "Call", "Median, ms", "Slowest, ms", "Jobs slower than `retime`"]
    print_table("Compute time on the corner paths; `resume` is for half the mass:", header, rows)


def as_motoros2_plays(trajectory, box, has_jerk_limits):
    """Return the worst share of each kind of limit, and the worst margin."""
    body, job = playback_check.mass_properties(box), {"controller": "motoros2"}
    rates = [dict(zip(NAMES, LIMITS[kind], strict=True)) for kind in ("acceleration", "jerk")]
    cell = playback_check.Cell(CELL.urdf, rates[0], rates[1] if has_jerk_limits else {})
    shares, *motion = playback_check.usage(cell, trajectory, GRIPPER.frame, [body], job, 4000)
    return *shares.values(), playback_check.worst_margin(GRIPPER, body, *motion)


def motoros2(_):
    rows = []
    for robot, jerk in ((ROBOT, "yes"), (ROBOT_WITHOUT_JERK, "no")):
        plain = [timed(robot, *path, GRIPPER) for path in PATHS]
        made_for = [timed(robot, *path, GRIPPER, controller="motoros2") for path in PATHS]
        for name, moves in (("motoros2", made_for), ("default", plain)):
            costs = [a.duration / b.duration - 1 for a, b in zip(moves, plain, strict=True)]
            found = np.array(
                [
                    as_motoros2_plays(move, job.box, robot is ROBOT)
                    for move, (job, _) in zip(moves, PATHS, strict=True)
                ]
            )
            shares, margins = found[:, :-1], found[:, -1]
            broken = ((shares > ALLOWED_USAGE).any(axis=1) | (margins < 0)).sum()
            row = [jerk, name, *spread(costs, MOST_FOR_MOTOROS2)]
            row += [*(f"{x:,.1%}" for x in shares.max(axis=0)), f"{margins.min():+.4f}"]
            rows.append([*row, (margins < 0).sum(), broken])
    header = ["Jerk limits", "Timed for", "Median cost", "Worst", "Over 3%", "Velocity"]
    header += ["Acceleration", "Jerk", "Torque", "Margin", "Grasp broken", "Any broken"]
    print_table(f"The {len(PATHS)} paths, played as cubics on whole milliseconds:", header, rows)


PARTS = {part.__name__: part for part in (moving_starts, tool_speed, resuming, motoros2)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--parts", nargs="+", choices=PARTS, default=list(PARTS), help="default: all")
    add("--lines", type=int, default=300, metavar="N", help="moving starts (default: 300)")
    add("--repeats", type=int, choices=range(1, 101), default=3, metavar="N", help="default: 3")
    arguments = parser.parse_args()
    print_machine("toppra", "ruckig")
    for name in arguments.parts:
        PARTS[name](arguments)
