"""``suction-totp score``: which grasp model predicts a cell's drops best."""

from __future__ import annotations

import math
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import asdict, astuple
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from ..errors import InvalidInputError
from ..io.trial_table import read_trials
from ..model.grasp.gripper import Gripper
from ..model.grasp.plausibility import mass_warnings
from ..options import Use
from ..progress import as_part
from .flags import options
from .flags.job import add_job_flags
from .flags.trajectory import trajectory_from
from .output import ExitCode, answer, warn

if TYPE_CHECKING:
    from ..commissioning.scoring import Score
    from ..trajectory.trajectory import Trajectory

# Trials that share a mistake word it each with their own figures.
_MOST_WARNINGS = 10
_DESCRIPTION = """
Score each grasp model against trials in which a box was held or dropped: how many drops it
foresees, and how many good moves it would have slowed.
"""


def register(subparsers: Any) -> None:
    """Add the subcommand."""
    summary = "score each grasp model against trials in which a box was held or dropped"
    parser = subparsers.add_parser("score", help=summary, description=_DESCRIPTION)
    parser.set_defaults(run=run)
    parser.add_argument(
        "trials",
        metavar="TRIALS",
        help="a table with the columns trajectory (a file, from the table's folder), size_x, "
        "size_y, size_z [m], mass [kg] and outcome (held or dropped); optionally active_cups, "
        "center_x, orientation_w, inertia_xy and their like, which mean what retime's flags do",
    )
    parser.add_argument(
        "--spline",
        action="store_true",
        help="use only each trajectory's times and positions, joined by a cubic spline",
    )
    options.add_robot_options(parser)
    options.add_gripper_options(parser, required=True)
    add_job_flags(parser, Use.CHECK, only=("from_support",))


def run(args: Namespace) -> ExitCode:
    """Find every trial's maximum load under every model, and print the scores."""
    from ..analysis.max_load import load_limit
    from ..commissioning.scoring import models_for, score

    trials, ignored = read_trials(args.trials)
    if ignored:
        warn(f"Ignored columns: {', '.join(ignored):.300}")
    gripper = Gripper.from_yaml(args.gripper)
    usual_cups = options.active_cups_from(args, gripper)
    robot, models = options.robot_from(args), models_for(gripper)
    if "adjusted" not in models:
        warn("The gripper has no compressed compliance, so the adjusted model is not scored.")
    if args.from_support and "elastic" not in models:
        raise options.bad_option("--from-support needs a gripper with `elasticity`. Leave it out.")
    supported = {name: bool(args.from_support) and name == "elastic" for name in models}

    @lru_cache(maxsize=16)
    def trajectory_in(name: str) -> Trajectory:
        return trajectory_from(Namespace(**vars(args), trajectory=name), robot)

    rows: list[dict[str, Any]] = []
    warnings: list[str] = []
    for index, trial in enumerate(trials):
        with as_part("scoring", index, len(trials)):
            try:
                listed = Namespace(active_cups=trial.active_cups or None)
                cups = options.active_cups_from(listed, gripper) or usual_cups
                job = (robot, trajectory_in(trial.trajectory), gripper, trial.box)
                limits = {
                    name: load_limit(
                        *job, load_model=name, active_cups=cups, from_support=supported[name]
                    )
                    for name in models
                }
            except InvalidInputError as error:
                message = f"{args.trials}: line {trial.line}: {error}"
                raise InvalidInputError(message, error.code, error.value) from None
            loads = {name: limit.mass for name, limit in limits.items()}
            warnings += [*mass_warnings(trial.box), *limits["linear"].warnings]
            rows.append(
                {"line": trial.line, "mass": trial.box.mass, "held": trial.held, "max_load": loads}
            )
    for warning in list(dict.fromkeys(warnings))[:_MOST_WARNINGS]:
        warn(warning)

    masses, held = [trial.box.mass for trial in trials], [trial.held for trial in trials]
    scores = {name: score([row["max_load"][name] for row in rows], masses, held) for name in models}
    if all(held) or not any(held):
        warn("Every trial ended the same way. Comparing models takes both holds and drops.")
    fields = {
        "ok": True,
        "models": {name: _fields(scores[name]) for name in models},
        "trials": rows,
    }
    answer(args, fields, _summary(scores, held))
    return ExitCode.OK


def _fields(score: Score) -> dict[str, float]:
    return asdict(score) | {
        "true_negative_ratio": score.true_negative_ratio,
        "false_alarm_rate": score.false_alarm_rate,
    }


def _summary(scores: dict[str, Score], held: list[bool]) -> Iterator[str]:
    def line(name: str, counts: list[str], rates: list[str]) -> str:
        return (
            f"{name:<8}" + "".join(f"{x:>12}" for x in counts) + "".join(f"{x:>6}" for x in rates)
        )

    yield f"{len(held)} trials: {sum(held)} held, {len(held) - sum(held)} dropped"
    yield line("model", ["TP", "TN", "FP", "FN"], ["TNR", "FAR"])
    for name, score in scores.items():
        rates = (score.true_negative_ratio, score.false_alarm_rate)
        yield line(
            name,
            [f"{count} ({count / len(held):.0%})" for count in astuple(score)],
            ["-" if math.isnan(rate) else f"{rate:.0%}" for rate in rates],
        )
    yield "Positive: expected to hold, so FP is a drop that the model missed."
    yield "TNR, true negative ratio: drops foreseen. FAR, false alarm rate: holds expected to drop."
