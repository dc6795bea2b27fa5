"""Fit the simulated cups' springs from a wrist sensor, then carry boxes on what was fitted.

The sensor has 1 N and 0.05 N m of noise at 500 Hz, up to 10 N of bias and up to 30 ms of delay. The
fit's rule for cups that soften just where the log ends was made on the trials of seed 0.
docs/evidence.md has the figures.
"""

import argparse
from dataclasses import replace
from functools import partial

from benchmarks.common.workers import run_all
from benchmarks.simulation.experiment import Experiment, Result
from benchmarks.simulation.mounts import MOUNTS
from benchmarks.simulation.shaking import WRONG_BY, shake


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--mounts", nargs="+", choices=MOUNTS, default=list(MOUNTS), help="default: all")
    add("--shakes", type=int, default=6, metavar="N", help="fits for each mount (default: 6)")
    add("--trials", type=int, default=200, metavar="N", help="shared by those fits (default: 200)")
    add("--again", action="store_true", help="fit again, to a heavy box on a retimed move")
    add("--seed", type=int, default=0, metavar="S", help="picks the boxes, poses and noise")
    add("--safety-factor", type=float, default=1.1, metavar="F", help="default: %(default)s")
    add("--jobs", type=int, default=1, metavar="N", help="worker processes (default: 1)")
    arguments = parser.parse_args()
    if min(arguments.shakes, arguments.jobs) < 1 or min(arguments.trials, arguments.seed) < 0:
        parser.error("--shakes and --jobs must be at least 1, and --trials and --seed at least 0")
    return arguments


def carry(task: tuple[Experiment, int, int]) -> Result:
    """Run one trial. Its seed is not that of the shakes, so it has another box."""
    experiment, seed, index = task
    return experiment.run(experiment.trial(seed + 1, index), ["elastic"])


def main() -> None:
    arguments = parse_arguments()
    print(f"Simulated, from estimates that are {WRONG_BY:g} times too soft and too stiff in turn.")
    for name in arguments.mounts:
        experiment = Experiment(MOUNTS[name], arguments.safety_factor)
        work = partial(shake, experiment, arguments.seed, again=arguments.again)
        shakes = run_all(work, range(arguments.shakes), arguments.jobs)
        springs = [each.fit.gripper.elasticity for each in shakes]
        print(f"{name}: {len(shakes)} shakes, {sum(each.leaked for each in shakes)} with a leak")
        for label, values in (
            ("axial error", [each.axial - 1 for each in shakes]),
            ("secant error", [each.secant - 1 for each in shakes]),
            ("shear error", [each.shear - 1 for each in shakes]),
            ("tolerance", [each.tolerance for each in springs]),
        ):
            print(f"  {label:<14}{min(values):.1%} to {max(values):.1%}", flush=True)
        if not arguments.trials:
            continue
        # Each fit gets a top grasp and then a side grasp.
        tasks = [
            (
                replace(experiment, elasticity=springs[index // 2 % len(springs)]),
                arguments.seed,
                index,
            )
            for index in range(arguments.trials)
        ]
        results = run_all(carry, tasks, arguments.jobs)
        runs = {i: run for i, each in enumerate(results) if (run := each.runs["elastic"])}
        drops = [index for index, run in runs.items() if run.dropped]
        failed = sum(bool(each.solver_errors) for each in results)
        slower = sum(run.duration / results[i].fastest - 1 for i, run in runs.items())
        print(
            f"  {len(results)} trials: {len(drops)} dropped {drops or ''}, "
            f"{sum(run.leaked for run in runs.values())} leaked, "
            f"{len(results) - len(runs) - failed} refused, {failed} solver failures, "
            f"{slower / max(len(runs), 1):.1%} longer than with no grasp limit",
            flush=True,
        )
