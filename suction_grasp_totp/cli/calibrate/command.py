"""``suction-totp calibrate``: fit a gripper file to force logs."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...formats.text import write_atomically
from ...io.force_log import read_cup_log, read_forces
from ...io.gripper_file import write_gripper
from ...model.grasp.cup import Cup
from ...model.grasp.gripper import Gripper
from ...progress import checkpoint
from ...validation import Array
from ..flags import options
from ..flags.wrist import add_wrist_options, log_file
from ..output import ExitCode, answer, warn
from ..plots.file import add_plot_option, plot_format
from .findings import Findings, blaming
from .shake import fit_shake

# A measurement this many times off the gripper file's value is more likely a wrong log.
_SURPRISE = 2.0
_DESCRIPTION = """
Fit a gripper file to force logs, each a ROS bag (BAG:/TOPIC names a topic) or a table in N and N
m. Give any of --shake, --pull, --slide and LOG. The robot, box and wrist sensor flags are for
--shake, which needs --urdf, --box-size and --box-mass. Without -o, the fit is only printed.
"""


def register(subparsers: Any) -> None:
    """Add the subcommand."""
    summary = "fit a gripper's elasticity, compliance, suction force and friction to force logs"
    parser = subparsers.add_parser("calibrate", help=summary, description=_DESCRIPTION)
    parser.set_defaults(run=run)
    add = parser.add_argument
    add(
        "log",
        nargs="?",
        metavar="LOG",
        help="for the compliance: a table of the gripper base's fx to mz with cup0_fz, cup1_fz and "
        "so on, or BAG:/base:/cup0:/cup1 and so on",
    )
    add(
        "--shake",
        metavar="LOG",
        help="for the elasticity: a ROS bag or a table, of joint states and the wrist's wrench "
        "while a known box is moved briskly (see shake-move)",
    )
    add(
        "--pull",
        action="append",
        metavar="LOG",
        help="for the suction force: fz while one cup is pulled off; may be repeated",
    )
    add(
        "--slide",
        action="append",
        metavar="LOG",
        help="for the friction: fx, fy and fz while one cup is slid; may be repeated",
    )
    add(
        "--cup",
        type=int,
        metavar="N",
        help="which cup was pulled or slid, counted from 0; needed if the cups differ",
    )
    add("--negate", action="store_true", help="LOG, --pull and --slide count a pull as positive fz")
    add("-o", "--output", metavar="FILE", help="write the calibrated gripper file")
    add_plot_option(parser, "measured against predicted forces, of LOG or of --shake")
    options.add_gripper_options(parser, required=True)
    _add_shake_options(parser)


def _add_shake_options(parser: ArgumentParser) -> None:
    options.add_robot_options(parser, required=False)
    options.add_box_options(parser)
    add_wrist_options(parser)


def run(args: Namespace) -> ExitCode:
    """Fit whatever the given logs show, then write and print the result."""
    single_cup_logs = [*(args.pull or ()), *(args.slide or ())]
    _refuse_idle_flags(args, bool(single_cup_logs))
    logs = [log_file(log) for log in (args.log, args.shake, *single_cup_logs) if log is not None]
    inputs = [args.gripper, args.urdf, *args.limits, *logs]
    options.refuse_overwriting([args.output, args.plot], inputs)
    if args.plot is not None:
        plot_format(args.plot)

    found = Findings(Gripper.from_yaml(args.gripper))
    sign = -1.0 if args.negate else 1.0
    if single_cup_logs:
        cup = _tested_cup(args.cup, found.gripper)
        suction = found.gripper.cups[cup].suction_force
        if args.pull:
            _fit_suction(found, args.pull, cup, sign)
        if args.slide:
            _fit_friction(found, args.slide, cup, sign)
        elif (gain := found.gripper.cups[cup].suction_force / suction) > 1:
            found.warnings.append(
                f"The suction force is {gain - 1:.0%} higher than it was, and so is the shear that "
                "the cup is taken to hold, which was not measured. Add --slide, or lower friction "
                f"to {found.gripper.friction / gain:.3g}."
            )
    if args.log is not None:
        _fit_compliance(found, args, sign)
    if args.shake is not None:
        fit_shake(found, args)

    for warning in found.warnings:
        warn(warning)
    warnings = [*found.said, *found.warnings]
    if args.output is not None:
        notes = ["Calibrated by suction-totp.", *found.lines, *warnings]
        write_gripper(args.output, found.gripper, "\n".join(notes))
    if found.image is not None:
        write_atomically(args.plot, found.image)
    answer(args, {"ok": True, **found.fields, "warnings": warnings}, found.lines)
    return ExitCode.OK


def _refuse_idle_flags(args: Namespace, has_single_cup_logs: bool) -> None:
    has_cup_logs = has_single_cup_logs or args.log is not None
    if not has_cup_logs and args.shake is None:
        raise options.bad_option(
            "Give a LOG of all cups, or --pull or --slide logs of one, or a wrist's as --shake."
        )
    has_whole_gripper_log = args.log is not None or args.shake is not None
    if not has_whole_gripper_log and (args.plot is not None or args.active_cups is not None):
        raise options.bad_option("--plot and --active-cups need the LOG of all cups, or --shake.")
    if None not in (args.log, args.shake, args.plot):
        raise options.bad_option("--plot draws one fit. Give LOG and --shake in separate calls.")
    if args.cup is not None and not has_single_cup_logs:
        raise options.bad_option("--cup needs --pull or --slide.")
    if args.negate and not has_cup_logs:
        raise options.bad_option("--shake finds its sensor's sign, or takes --sensor-sign.")
    shake_flags = ArgumentParser()  # parsing nothing with it lists their defaults
    _add_shake_options(shake_flags)
    for name, default in vars(shake_flags.parse_args([])).items():
        if args.shake is None and getattr(args, name) != default:
            raise options.bad_option(f"--{name.replace('_', '-')} needs --shake.")


def _tested_cup(number: int | None, gripper: Gripper) -> int:
    if number is None and len(set(map(_kind, gripper.cups))) > 1:
        raise options.bad_option("The gripper's cups differ. Say with --cup which one was tested.")
    if not 0 <= (number or 0) < len(gripper.cups):
        last = len(gripper.cups) - 1
        raise options.bad_option(f"--cup takes a number from 0 to {last}, not {number}.", number)
    return number or 0


def _kind(cup: Cup) -> tuple[float, float]:
    return cup.radius, cup.suction_force


def _fit_suction(found: Findings, logs: list[str], tested: int, sign: float) -> None:
    from ...commissioning.single_cup import pull_off_forces

    trials = []
    for log in logs:
        fz = sign * read_forces(log, ["fz"])[:, 0]
        with blaming(log):
            trials.append(pull_off_forces(fz))
    cups = found.gripper.cups
    force = _least(found, "suction_force", " N", np.concatenate(trials), cups[tested].suction_force)
    alike = _kind(cups[tested])
    cups = tuple(replace(cup, suction_force=force) if _kind(cup) == alike else cup for cup in cups)
    found.gripper = replace(found.gripper, cups=cups)


def _fit_friction(found: Findings, logs: list[str], tested: int, sign: float) -> None:
    from ...commissioning.single_cup import friction_coefficients

    trials = []
    for log in logs:
        forces = sign * read_forces(log, ["fx", "fy", "fz"])
        with blaming(log):
            trials.append(friction_coefficients(forces, found.gripper.cups[tested].suction_force))
    friction = _least(found, "friction", "", np.concatenate(trials), found.gripper.friction)
    found.gripper = replace(found.gripper, friction=friction)


def _least(found: Findings, name: str, unit: str, trials: Array, before: float) -> float:
    """Record and return the worst trial: planning for the mean would drop every other box."""
    value = float(f"{trials.min():.4g}")
    found.fields |= {name: value, f"{name}_trials": trials}
    spread = f"least of {len(trials)} trials, up to {trials.max():.4g}{unit}"
    found.lines.append(f"{name:<18}{value:g}{unit} ({spread if len(trials) > 1 else 'one trial'})")
    if not 1 / _SURPRISE < value / before < _SURPRISE:
        found.warnings.append(
            f"The measured {name} is {value:g}{unit}, but the gripper file has {before:g}{unit}. "
            "Check that the log is of one cup and in newtons."
        )
    return value


def _fit_compliance(found: Findings, args: Namespace, sign: float) -> None:
    from ...commissioning.calibration import calibrate

    active = options.active_cups_from(args, found.gripper) or (True,) * len(found.gripper.cups)
    base, forces = (sign * values for values in read_cup_log(args.log, active))
    with blaming(args.log):
        progress = partial(checkpoint, "searching")
        fit = calibrate(found.gripper, base, forces, active_cups=active, progress=progress)
    found.gripper = fit.gripper
    found.warnings += fit.warnings
    found.fields |= {**fit.parameters, "undetermined": fit.undetermined, "errors": fit.errors}
    for name, value in fit.parameters.items():
        unit = " N" if name == "compressed_above" else ""
        doubt = " (not determined)" if name in fit.undetermined else ""
        found.lines.append(f"{name:<18}{value:.4g}{unit}{doubt}")
    errors = ", ".join(f"{model} {error:.2f} N" for model, error in fit.errors.items())
    found.lines.append(f"mean error on {fit.held_out.sum()} held-out rows: {errors}")
    if args.plot is not None:
        from .cups_figure import render

        found.image = render(plot_format(args.plot), fit, base, forces, active)
