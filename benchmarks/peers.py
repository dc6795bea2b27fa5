"""retime() beside other retimers on the twelve example jobs; docs/evidence.md has the figures.

make bench
scripts/in-ros python -m benchmarks peers [--paths dense|corners] [--repeats 5]

Compute time is processor time on one thread: the least of the repeats, in which the methods and the
jobs take turns. What each method is given, and what is timed:

retime    The waypoints and the box. The whole call: curve, dynamics, solve, check and output.
Scaled    The usual practice: no box, and the largest scaling, in hundredths, at which all twelve
          boxes hold. The whole call, but not the search for the scaling.
TOPP3-LP  Our smoothest curve, the joint limits, and the torque and linear grasp rows at 300 points,
          which lie on both sides of every knot and closer together in tight corners. Two
          iterations from its TOPP2-RA solution, in copp's open edition.
TOPP2-RA  The same, without jerk limits. The solve.
toppra    The same, with `seidel` and `ParametrizeConstAccel`. Setting up, the solve and sampling.
Ruckig    One axis along the line, with the tightest of the joints' limits. The solve.

Each peer's motion is sampled at 1 kHz from its own interpolation, and ours from the quintics that a
controller plays. The tests' independent check judges them; jerk is the mean over a millisecond.
"""

import argparse
from functools import partial
from typing import NamedTuple

import numpy as np

from benchmarks.common.example_cell import (
    ELASTIC_GRIPPER,
    GRIPPER,
    JOBS,
    LINEAR_GRIPPER,
    NAMES,
    ROBOT,
    ROBOT_WITHOUT_JERK,
    TOLERANCES,
    judge,
    played,
)
from benchmarks.common.measuring import figure, least_times, print_machine, print_table, verdict
from benchmarks.common.uniform_scaling import largest_safe_scaling, scaled
from benchmarks.other_solvers.peer_problem import peer_problem
from benchmarks.other_solvers.peer_solvers import CoppTopp2, CoppTopp3, Ruckig, Toppra
from suction_grasp_totp import retime

MOST_SPREAD, MOST_OVER_OPTIMUM = 3, 0.01

OURS, ELASTIC = "`retime`", "`retime`, elastic model"
UNSHAPED, WITHOUT_JERK = "`retime`, not shaped", "`retime`, not shaped, no jerk limits"
TOPP3, TOPP2 = "copp TOPP3-LP, solve alone", "copp TOPP2-RA, solve alone"
TOPPRA = "toppra, solve and sampling"
#: A peer, one of ours, and how many times quicker ours is meant to be at the median.
SPEED_UPS = [
    (TOPP3, OURS, 10),
    (TOPP3, ELASTIC, 4),
    (TOPP3, UNSHAPED, 60),
    (TOPPRA, WITHOUT_JERK, 2),
    (TOPP2, WITHOUT_JERK, None),
]


class Outcome(NamedTuple):
    """One method on one job: duration [s], compute time [ms], and what `judge` found."""

    duration: float
    compute: float
    usage: dict
    margins: dict


class Library:
    """A call to this library, in the shape of a peer."""

    def __init__(self, function, *arguments, **options):
        self.solve = partial(function, *arguments, **options)

    def duration(self, trajectory):
        return trajectory.duration

    def sample(self, trajectory):
        return played(trajectory)


def methods_for(waypoints, tolerance, box, scalings):
    """Return the methods by name: first those with jerk limits, then those without."""

    def ours(robot, gripper, **options):
        options.update(gripper=gripper, box=box, path_tolerance=tolerance)
        return Library(retime, robot, NAMES, waypoints, **options)

    problem = peer_problem(waypoints, tolerance, box)
    return {
        OURS: ours(ROBOT, GRIPPER),
        "`retime`, linear model": ours(ROBOT, LINEAR_GRIPPER),
        ELASTIC: ours(ROBOT, ELASTIC_GRIPPER),
        UNSHAPED: ours(ROBOT, GRIPPER, shape_path=False),
        f'{UNSHAPED}, `solver="slp"`': ours(ROBOT, GRIPPER, shape_path=False, solver="slp"),
        **{
            f"Scaled for all jobs: velocity {v:g}, acceleration {a:g}": Library(
                scaled, waypoints, tolerance, v, a
            )
            for v, a in scalings
        },
        f"{UNSHAPED}, linear model": ours(ROBOT, LINEAR_GRIPPER, shape_path=False),
        TOPP3: CoppTopp3(problem),
        WITHOUT_JERK: ours(ROBOT_WITHOUT_JERK, GRIPPER, shape_path=False),
        f"{WITHOUT_JERK}, linear model": ours(ROBOT_WITHOUT_JERK, LINEAR_GRIPPER, shape_path=False),
        TOPPRA: Toppra(problem),
        TOPP2: CoppTopp2(problem),
    }


def race(methods_by_job, boxes, repeats):
    """Return, by method, an Outcome for each job."""

    def run(name, method):
        solution = method.solve()
        if name == TOPPRA:
            method.sample(solution)
        return solution

    calls = {
        (job, name): partial(run, name, method)
        for job, methods in enumerate(methods_by_job)
        for name, method in methods.items()
    }
    solutions, times = least_times(calls, repeats)
    outcomes = {name: [] for name in methods_by_job[0]}
    for (job, name), solution in solutions.items():
        method = methods_by_job[job][name]
        found = judge(method.sample(solution), boxes[job])
        outcomes[name].append(Outcome(method.duration(solution), times[job, name], *found))
    return outcomes


def print_outcomes(title, outcomes, grasp):
    header = ["Method", "Mean duration, s", "Median compute, ms", "Slowest, ms"]
    header += ["Worst velocity, acceleration or torque", "Worst jerk"]
    header += ["Worst margin, linear", "Worst margin, adjusted"] if grasp else []
    rows = []
    for name, jobs in outcomes.items():
        durations, computes, usages, margins = zip(*jobs, strict=True)
        others = max(share for usage in usages for kind, share in usage.items() if kind != "jerk")
        jerk = max(usage["jerk"] for usage in usages)
        row = [name, f"{np.mean(durations):.3f}", figure(np.median(computes))]
        row += [figure(max(computes)), f"{others:.2%}", f"{jerk:,.{2 if jerk < 2 else 0}%}"]
        if grasp:
            row += [f"{min(m[model] for m in margins):+.4f}" for model in ("linear", "adjusted")]
        rows.append(row)
    print_table(title, header, rows)


def speed_targets(outcomes):
    compute = {name: np.array([job.compute for job in jobs]) for name, jobs in outcomes.items()}
    median = {name: np.median(times) for name, times in compute.items()}
    rows = []
    for peer, ours, least in SPEED_UPS:
        ratio = median[peer] / median[ours]
        target, result = (f"at least {least}", verdict(ratio >= least)) if least else ("", "")
        rows.append((f"{peer.split(',')[0]} over {ours}", target, figure(ratio), result))
    spread = compute[OURS].max() / median[OURS]
    name = "`retime`, slowest job over the median"
    return [
        *rows,
        (name, f"at most {MOST_SPREAD}", f"{spread:.2f}", verdict(spread <= MOST_SPREAD)),
    ]


def compare_on_jobs(kind, repeats):
    """Print the table for the jobs' dense or corner paths, and return the targets' rows."""
    paths, boxes = [getattr(job, kind) for job in JOBS], [job.box for job in JOBS]
    tolerance = TOLERANCES[kind]
    scalings = [largest_safe_scaling(paths, boxes, tolerance, both) for both in (True, False)]
    methods = [
        methods_for(path, tolerance, box, scalings) for path, box in zip(paths, boxes, strict=True)
    ]
    outcomes = race(methods, boxes, repeats)
    print_outcomes(f"The `{kind}` paths at `path_tolerance` {tolerance}:", outcomes, grasp=True)
    return speed_targets(outcomes)


def compare_on_lines(repeats):
    """Print the table for straight moves with no box, and return the target's row."""
    lines = [job.corners[[0, -1]] for job in JOBS]
    methods = [
        {OURS: Library(retime, ROBOT, NAMES, line), "Ruckig, solve alone": Ruckig(*line)}
        for line in lines
    ]
    outcomes = race(methods, [None] * len(lines), repeats)
    print_outcomes("Straight from each job's start to its end, no box:", outcomes, grasp=False)
    excess = max(a.duration / b.duration - 1 for a, b in zip(*outcomes.values(), strict=True))
    return [
        (
            "Straight moves, worst duration above Ruckig's",
            f"at most {MOST_OVER_OPTIMUM:.0%}",
            f"{excess:.2%}",
            verdict(excess <= MOST_OVER_OPTIMUM),
        )
    ]


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--paths", choices=TOLERANCES, default="dense")
    parser.add_argument("--repeats", type=int, choices=range(1, 101), default=5, metavar="N")
    arguments = parser.parse_args()
    print_machine("copp-py", "toppra", "ruckig")
    targets = compare_on_jobs(arguments.paths, arguments.repeats)
    targets += compare_on_lines(arguments.repeats)
    print_table("Targets:", ["Ratio", "Target", "Measured", "Result"], targets)
