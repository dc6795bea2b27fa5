"""Compare lifting a box off a support with starting while it hangs, on the same moves.

`python -m benchmarks lift_off` prints drops and early cup loads for both starts.
"""

import argparse
from functools import partial
from itertools import product
from statistics import fmean
from typing import NamedTuple

import numpy as np

from benchmarks.common.workers import run_all

from .carrying import carry, peak_seal_load
from .experiment import Experiment
from .floor import Floor
from .mounts import MOUNTS
from .planning import METHODS
from .report import table
from .rig import STARTS

EARLY = 0.3  # s
_NOTABLE_DIP = 1e-4  # m


class Comparison(NamedTuple):
    """One move from both starts.

    Attributes:
        dropped: By start.
        early_load: By start, the peak seal load up to EARLY, over the cup's suction.
        dip: How far the path would have pushed the box into the floor [m].
    """

    dropped: dict[str, bool]
    early_load: dict[str, float]
    dip: float


def compare(task: tuple[str, str, int], safety_factor: float) -> Comparison | None:
    """Carry a (mount, method, trial of seed 0) from both starts. None if the method refuses."""
    mount, method, index = task
    experiment = Experiment(MOUNTS[mount], safety_factor, shape_path=False)
    trial = experiment.trial(0, index)
    if not (trajectory := experiment.plan(method, trial)):
        return None
    motion = experiment.arm.follow(trajectory)
    load = experiment.gripper, trial.box, experiment.mount, motion
    return Comparison(
        {start: carry(*load, start=start).dropped for start in STARTS},
        {start: peak_seal_load(*load, EARLY, start=start) for start in STARTS},
        Floor(trial.box, motion).dip,
    )


def _row(moves: list[Comparison]) -> dict:
    hanging, support = ([move.dropped[start] for move in moves] for start in STARTS)
    loads = np.array([[move.early_load[start] for start in STARTS] for move in moves])
    ratios = loads[:, 1] / loads[:, 0]
    return {
        "moves": len(moves),
        "dip": sum(move.dip > _NOTABLE_DIP for move in moves),
        "drops, hanging": sum(hanging),
        "support": sum(support),
        "only hanging": np.greater(hanging, support).sum(),
        "only support": np.greater(support, hanging).sum(),
        "early load, hanging": f"{fmean(loads[:, 0]):.2f}",
        "early load, support": f"{fmean(loads[:, 1]):.2f}",
        "largest rise": f"{(loads[:, 1] - loads[:, 0]).max():+.2f}",
        "ratio, mean": f"{fmean(ratios):.2f}",
        "least": f"{ratios.min():.2f}",
        "most": f"{ratios.max():.2f}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--trials", type=int, default=20, metavar="N", help="default: 20")
    add("--mounts", nargs="+", choices=MOUNTS, default=list(MOUNTS), help="default: all")
    add("--methods", nargs="+", choices=METHODS, default=["none", "linear", "adjusted"])
    add("--safety-factor", type=float, default=1.1, metavar="F", help="default: 1.1")
    add("--jobs", type=int, default=1, metavar="N", help="worker processes (default: 1)")
    arguments = parser.parse_args()
    if min(arguments.trials, arguments.jobs, arguments.safety_factor) < 1:
        parser.error("--trials, --jobs and --safety-factor must be at least 1")
    tasks = list(product(arguments.mounts, arguments.methods, range(arguments.trials)))
    work = partial(compare, safety_factor=arguments.safety_factor)
    groups = {}
    for (mount, method, _), move in zip(tasks, run_all(work, tasks, arguments.jobs), strict=True):
        if move:
            groups.setdefault((mount, method), []).append(move)
    rows = [
        {"mount": mount, "method": method, "refused": arguments.trials - len(moves)} | _row(moves)
        for (mount, method), moves in groups.items()
    ]
    print(table(rows) if rows else "Every move was refused.")
