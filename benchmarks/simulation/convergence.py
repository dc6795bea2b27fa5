"""Show that outcomes do not depend on how finely the rig is resolved.

`python -m benchmarks convergence` carries moves that keep to the joint limits alone,
each at several resolutions.
"""

import argparse
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from itertools import product
from statistics import fmean
from typing import NamedTuple

from benchmarks.common.workers import run_all

from .carrying import Outcome, carry, peak_seal_load
from .experiment import Experiment
from .layouts import with_suction
from .mounts import MOUNTS
from .report import table
from .scene import STANDARD, Resolution

RESOLUTIONS = {
    "standard": STANDARD,
    "half step, armature 0.02 kg": replace(STANDARD, time_step=2.5e-4, armature=0.02),
    "quarter step, no armature": replace(STANDARD, time_step=1.25e-4, armature=0.0),
    "16 rim points": replace(STANDARD, rim_points=16),
    "whole standstill": replace(STANDARD, ends_early=False),
}
_RUNG = 1.01  # shares of the suction are tried on a ladder of the powers of this
_OTHER_RUNGS = (1, 2, 4, 7, 12)  # above and below the least that holds, to test monotony


class Threshold(NamedTuple):
    """The least share of the suction with which one move keeps every seal and the box.

    Attributes:
        shares: By resolution.
        exceptions: Of the other shares tried at the standard one, how many held below that or
            failed above it.
    """

    shares: dict[str, float]
    exceptions: int


class _Move:
    """Trial `index` of seed 0 on a mount."""

    def __init__(self, mount: str, index: int) -> None:
        experiment = Experiment(MOUNTS[mount], safety_factor=1.0, shape_path=False)
        trial = experiment.trial(0, index)
        trajectory = experiment.plan("none", trial)
        self._gripper, self._load = experiment.gripper, (trial.box, experiment.mount)
        self._motion = cache(lambda time_step: experiment.arm.follow(trajectory, time_step))
        self._duration = trajectory.duration

    def outcome(self, resolution: Resolution, rung: int = 0) -> Outcome:
        gripper = with_suction(self._gripper, _RUNG**rung)
        return carry(gripper, *self._load, self._motion(resolution.time_step), resolution)

    def rung_of_peak_load(self) -> int:
        motion = self._motion(STANDARD.time_step)
        return round(
            math.log(peak_seal_load(self._gripper, *self._load, motion, self._duration), _RUNG)
        )


def least_rung(holds: Callable[[int], bool], guess: int) -> int:
    """Return a rung that holds while the one below it does not, searching out from a guess."""
    low, high, stride = guess - 1, guess, 1
    while not holds(high):
        low, high, stride = high, high + stride, 2 * stride
    while holds(low):
        low, high, stride = low - stride, low, 2 * stride
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high


def find_threshold(task: tuple[str, int]) -> Threshold:
    """Return the threshold for a mount's name and a trial's number."""
    move = _Move(*task)

    @cache
    def holds(resolution: Resolution, rung: int) -> bool:
        return not any(move.outcome(resolution, rung))

    least = least_rung(partial(holds, STANDARD), move.rung_of_peak_load())
    rungs = {name: least_rung(partial(holds, r), least) for name, r in RESOLUTIONS.items()}
    exceptions = sum(
        holds(STANDARD, least - 1 - offset) + (not holds(STANDARD, least + offset))
        for offset in _OTHER_RUNGS
    )
    return Threshold({name: _RUNG**rung for name, rung in rungs.items()}, exceptions)


def find_outcomes(task: tuple[str, int]) -> dict[str, Outcome]:
    """Return a move's outcome with the whole suction, by resolution."""
    move = _Move(*task)
    return {name: move.outcome(resolution) for name, resolution in RESOLUTIONS.items()}


def _threshold_tables(tasks: list, thresholds: list[Threshold]) -> str:
    moves = [
        {"mount": mount, "trial": index}
        | {name: f"{share:.3f}" for name, share in threshold.shares.items()}
        | {"out of order": f"{threshold.exceptions} of {2 * len(_OTHER_RUNGS)}"}
        for (mount, index), threshold in zip(tasks, thresholds, strict=True)
    ]
    changes = []
    for name in list(RESOLUTIONS)[1:]:
        moved = [t.shares[name] / t.shares["standard"] - 1 for t in thresholds]
        figures = {"mean change": fmean(moved), "least": min(moved), "most": max(moved)}
        changes.append({"resolution": name} | {k: f"{v:+.1%}" for k, v in figures.items()})
    return f"{table(moves)}\n\n{table(changes)}"


def _outcome_table(tasks: list, outcomes: list[dict[str, Outcome]]) -> str:
    rows = []
    for name in RESOLUTIONS:
        changed = [
            f"{mount} {index}"
            for (mount, index), outcome in zip(tasks, outcomes, strict=True)
            if outcome[name].dropped != outcome["standard"].dropped
        ]
        rows.append(
            {
                "resolution": name,
                "dropped": f"{sum(o[name].dropped for o in outcomes)} of {len(outcomes)}",
                "leaked": sum(o[name].leaked and not o[name].dropped for o in outcomes),
                "verdicts that change": ", ".join(changed) or "none",
            }
        )
    return table(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--mounts", nargs="+", choices=MOUNTS, default=list(MOUNTS), help="default: all")
    add("--thresholds", type=int, default=2, metavar="N", help="moves a mount (default: 2)")
    add("--outcomes", type=int, default=8, metavar="N", help="further moves a mount (default: 8)")
    add("--jobs", type=int, default=1, metavar="N", help="worker processes (default: 1)")
    arguments = parser.parse_args()
    if min(arguments.thresholds, arguments.outcomes) < 0 or arguments.jobs < 1:
        parser.error("--thresholds and --outcomes must be at least 0, and --jobs at least 1")

    def tasks(first: int, count: int) -> list[tuple[str, int]]:
        """Give each mount moves of its own."""
        return [
            (mount, first + list(MOUNTS).index(mount) * count + number)
            for mount, number in product(arguments.mounts, range(count))
        ]

    if moves := tasks(0, arguments.thresholds):
        thresholds = run_all(find_threshold, moves, arguments.jobs)
        print("The least share of the suction that holds, to 1%:\n")
        print(_threshold_tables(moves, thresholds), end="\n\n", flush=True)
    if moves := tasks(len(MOUNTS) * arguments.thresholds, arguments.outcomes):
        outcomes = run_all(find_outcomes, moves, arguments.jobs)
        print(f"With the whole suction:\n\n{_outcome_table(moves, outcomes)}")
