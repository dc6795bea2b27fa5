#!/usr/bin/env python3
"""Carry boxes along seeded moves in MuJoCo, and count the drops of each way of timing them."""

import argparse
import json
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

try:
    import mujoco

    from benchmarks.simulation.experiment import Experiment
    from benchmarks.simulation.planning import METHODS
    from benchmarks.simulation.report import as_text, summarize
    from benchmarks.simulation.scene import MOUNTS
    from suction_grasp_totp import Gripper, RetimingError
except ModuleNotFoundError as error:
    sys.exit(f"{error}. Run this through scripts/in-ros, or first `pip install . mujoco`.")

_BAR_WIDTH = 30


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, epilog="See docs/simulation.md.")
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
    add("--find-limit", action="store_true", help="also search for the fastest move that holds")
    arguments = parser.parse_args()
    if arguments.trials < 1 or arguments.seed < 0:
        parser.error("--trials must be at least 1, and --seed at least 0")
    return arguments


def with_progress(total: int):
    """Count from 0 and draw a bar on stderr: in place on a terminal, else ten lines at most."""
    start, on_terminal = time.monotonic(), sys.stderr.isatty()
    for done in range(1, total + 1):
        yield done - 1
        if on_terminal or 10 * done // total > 10 * (done - 1) // total:
            bar = "#" * (_BAR_WIDTH * done // total)
            left = (time.monotonic() - start) * (total - done) / done
            end = "\r" if on_terminal and done < total else "\n"
            line = f"[{bar:{_BAR_WIDTH}}] {done}/{total} trials, {left:4.0f} s left"
            print(line, end=end, file=sys.stderr, flush=True)


def main() -> None:
    arguments = parse_arguments()
    experiment = Experiment(MOUNTS[arguments.mount], arguments.safety_factor, arguments.box)
    results = [
        experiment.run(
            experiment.trial(arguments.seed, index), arguments.methods, arguments.find_limit
        )
        for index in with_progress(arguments.trials)
    ]
    settings = {name: getattr(arguments, name) for name in ("trials", "seed", "mount", "box")}
    settings |= {"safety_factor": experiment.gripper.safety_factor, "mujoco": mujoco.__version__}
    summary = summarize(results)
    if arguments.json:
        print(json.dumps(settings | summary, indent=2, allow_nan=False))
    else:
        print("Simulated:", ", ".join(f"{name} {value}" for name, value in settings.items()))
        print(f"\n{as_text(summary)}")


if __name__ == "__main__":
    try:
        main()
    except RetimingError as error:
        sys.exit(f"drop_test.py: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
