"""Weigh boxes during the lift in MuJoCo, resume or stop, and count the drops and the time saved."""

import argparse
from functools import partial

import numpy as np

from benchmarks.common.measuring import print_table
from benchmarks.common.workers import run_all
from benchmarks.simulation.experiment import Experiment, Run
from benchmarks.simulation.mounts import MOUNTS
from benchmarks.simulation.resuming import Resumed, weigh_and_resume


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--trials", type=int, default=40, metavar="N", help="default: %(default)s")
    add("--mount", choices=MOUNTS, default="bellows", help="default: %(default)s")
    add("--seed", type=int, default=0, metavar="S", help="picks the boxes, paths and noise")
    add("--safety-factor", type=float, default=1.1, metavar="F", help="default: %(default)s")
    add("--jobs", type=int, default=1, metavar="N", help="worker processes (default: 1)")
    arguments = parser.parse_args()
    if min(arguments.trials, arguments.jobs) < 1 or arguments.seed < 0:
        parser.error("--trials and --jobs must be at least 1, and --seed at least 0")
    return arguments


def span(values: list[float], style: str) -> str:
    if not values:
        return "none"
    return f"{np.mean(values):{style}} on average, {min(values):{style}} to {max(values):{style}}"


def print_results(trials: dict[int, Resumed]) -> None:
    carried = {
        name: {i: x.runs[name] for i, x in trials.items() if isinstance(x.runs[name], Run)}
        for name in ("heaviest", "resumed", "stopped")
    }
    rows = []
    for name, runs in carried.items():
        drops, leaks = sum(x.dropped for x in runs.values()), sum(x.leaked for x in runs.values())
        rows.append((name, len(runs), len(trials) - len(runs), drops, leaks))
    print_table("Simulated:", ["Move", "Carried", "Refused", "Dropped", "Leaked"], rows)

    errors = [x.true_mass / x.weighed.mass - 1 for x in trials.values()]
    tolerances = [x.weighed.mass_tolerance for x in trials.values()]
    outside = (np.abs(errors) > tolerances).sum()
    print(f"\nTrue mass over the one planned for: {span(errors, '+.1%')}")
    print(f"Its tolerance: {span(tolerances, '.1%')}; {outside} boxes are outside theirs")
    pairs = [(carried["heaviest"][i].duration, x.duration) for i, x in carried["resumed"].items()]
    print(f"Time saved [s]: {span([old - new for old, new in pairs], '.3f')}")
    print(f"As a share: {span([1 - new / old for old, new in pairs], '.1%')}")
    stops = [run.duration - trials[i].stop_at for i, run in carried["stopped"].items()]
    print(f"Time to stop [s]: {span(stops, '.3f')}")
    for index, trial in trials.items():
        for name, run in trial.runs.items():
            if isinstance(run, str) or run.dropped:
                print(f"Trial {index}, {name}: {run}")


def main() -> None:
    arguments = parse_arguments()
    experiment = Experiment(MOUNTS[arguments.mount], arguments.safety_factor, springs="misjudged")
    work = partial(weigh_and_resume, experiment, arguments.seed)
    results = run_all(work, range(arguments.trials), arguments.jobs)
    trials = {index: result for index, result in enumerate(results) if result}
    print(f"The heaviest box is refused in {len(results) - len(trials)} of {len(results)} trials.")
    print_results(trials)
