"""Carry boxes along seeded moves in MuJoCo, and count the drops of each way of timing them."""

import argparse
import json
from functools import partial

import mujoco

from benchmarks.common.workers import run_all
from benchmarks.simulation.experiment import Experiment
from benchmarks.simulation.layouts import LAYOUTS
from benchmarks.simulation.mounts import MOUNTS
from benchmarks.simulation.planning import METHODS
from benchmarks.simulation.report import as_text, summarize
from benchmarks.simulation.rig import STARTS
from benchmarks.simulation.trials import DAMPING_ERROR
from suction_grasp_totp import Gripper

# Springs that are any stiffer, and damped as heavily as a trial may have them, need a finer step.
_MAX_TOLERANCE = 0.5
_SETTINGS = (
    "trials",
    "seed",
    "mount",
    "box",
    "safety_factor",
    "tolerance",
    "springs",
    "layout",
    "start",
    "shape_path",
)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, epilog="See docs/evidence.md.")
    add = parser.add_argument
    add("--trials", type=int, default=20, metavar="N", help="how many moves (default: 20)")
    add("--seed", type=int, default=0, metavar="S", help="picks the moves and boxes (default: 0)")
    add("--json", action="store_true", help="print JSON, with every trial, instead of tables")
    add("--methods", nargs="+", choices=METHODS, default=METHODS, help="default: all")
    add("--mount", choices=MOUNTS, default="firm", help="how the cups give (default: firm)")
    add(
        "--safety-factor",
        type=float,
        default=Gripper.safety_factor,
        metavar="F",
        help="default: the library's, %(default)s",
    )
    add(
        "--box",
        choices=("exact", "misjudged", "ranges"),
        default="exact",
        help="the planner knows the box (default), has its mass and centre wrong, or has them "
        "wrong and is told by how much at most",
    )
    add(
        "--tolerance",
        type=float,
        default=Experiment.tolerance,
        metavar="T",
        help="the elastic model is told that the stiffness may be off by this fraction "
        "(default: %(default)s)",
    )
    add(
        "--springs",
        choices=("exact", "misjudged"),
        default="exact",
        help="the cups are as the planner is told (default), or in each trial their stiffness is "
        f"off by up to the tolerance and their damping by up to a factor of {DAMPING_ERROR:g}",
    )
    add("--layout", choices=LAYOUTS, default="eight", help="of the cups (default: eight)")
    add(
        "--start",
        choices=STARTS,
        default="hanging",
        help="the box hangs from the cups (default), or is lifted off a support",
    )
    add("--no-shape-path", dest="shape_path", action="store_false", help="time the smoothest curve")
    add("--jobs", type=int, default=1, metavar="N", help="worker processes (default: 1)")
    add("--find-limit", action="store_true", help="also search for the fastest move that holds")
    arguments = parser.parse_args()
    if arguments.trials < 1 or arguments.seed < 0:
        parser.error("--trials must be at least 1, and --seed at least 0")
    if arguments.jobs < 1:
        parser.error("--jobs must be at least 1")
    if not 0 <= arguments.tolerance <= _MAX_TOLERANCE:
        parser.error(f"--tolerance must be from 0 to {_MAX_TOLERANCE}")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    experiment = Experiment(
        MOUNTS[arguments.mount],
        arguments.safety_factor,
        knowledge=arguments.box,
        tolerance=arguments.tolerance,
        springs=arguments.springs,
        layout=arguments.layout,
        start=arguments.start,
        shape_path=arguments.shape_path,
    )
    trials = [experiment.trial(arguments.seed, index) for index in range(arguments.trials)]
    run = partial(experiment.run, methods=arguments.methods, find_limit=arguments.find_limit)
    results = run_all(run, trials, arguments.jobs)
    settings = {name: getattr(arguments, name) for name in _SETTINGS}
    settings["mujoco"] = mujoco.__version__
    summary = summarize(results)
    if arguments.json:
        print(json.dumps(settings | summary, indent=2, allow_nan=False))
    else:
        print("Simulated:", ", ".join(f"{name} {value}" for name, value in settings.items()))
        print(f"\n{as_text(summary)}")
