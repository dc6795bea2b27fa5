"""``suction-totp calibrate --shake``: fit the elasticity to a wrist sensor's log."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import asdict

import numpy as np

from ...model.grasp.elasticity import Elasticity, pull_curve, shear_curve
from ...model.grasp.gripper import cup_elasticities
from ...validation import Array
from ..flags import options
from ..flags.wrist import wrist_log_from
from ..plots.file import plot_format
from .findings import Findings, blaming


def fit_shake(found: Findings, args: Namespace) -> None:
    """Add what the log of ``--shake`` shows."""
    from ...commissioning.shake.fit import fit_sensed
    from ...commissioning.shake.recorded import shaken_part

    box = options.box_from(args)
    if args.urdf is None or box is None:
        raise options.bad_option("--shake needs --urdf, and the box's --box-size and --box-mass.")
    robot, cups = options.robot_from(args), options.active_cups_from(args, found.gripper)
    log = wrist_log_from(args, args.shake, robot, found.gripper, box)
    motion, on_box = log.motion, log.wrenches - log.motion.part(log.besides)
    with blaming(args.shake):
        move, rows = shaken_part(log.trajectory, motion, on_box, box, cups)
        times, wrenches = motion.times[rows], log.wrenches[rows]
        fit = fit_sensed(robot, found.gripper, box, move, times, wrenches, log.besides)
    ringing = motion.ringing(on_box)

    found.gripper = fit.gripper
    found.warnings += fit.warnings
    found.said += log.warnings
    springs = next(iter(cup_elasticities(fit.gripper)), None)
    found.fields |= {
        "elasticity": springs and asdict(springs),
        "undetermined": (*found.fields.get("undetermined", ()), *fit.undetermined),
        "frequency": fit.frequency,
        "ring_down": ringing and ringing._asdict(),
        "greatest_pull": fit.greatest_pull,
        "delay": fit.delay,
        "bias": fit.bias,
        "sensor_sign": log.sign,
    }
    lines = {}
    if springs is not None:
        lines = _spring_lines(springs)
        for name in fit.undetermined:
            lines[name] += " (not determined)"
    if "pull" not in fit.undetermined:
        lines["measured up to"] = f"{fit.greatest_pull:.0f} N a cup"
        lines["rocks at"] = f"{fit.frequency:.3g} Hz and above"
    if ringing:
        lines["rings down at"] = str(ringing)
    error, rigid_error = _force_error(wrenches, fit.predicted), _force_error(wrenches, fit.rigid)
    lines["force error"] = f"{error:.2g} N, against {rigid_error:.2g} N for a rigid grasp"
    lines["sensor"] = f"sign {log.sign}, {1e3 * fit.delay:.0f} ms late"
    found.lines += [f"{name:<18}{text}" for name, text in lines.items()]
    if args.plot is not None:
        from .shake_figure import render

        found.image = render(plot_format(args.plot), fit, times, wrenches)


def _spring_lines(springs: Elasticity) -> dict[str, str]:
    slopes = pull_curve(springs)[1]
    bends = [f" up to {pull:.0f} N, then " for _, pull in springs.pull[-len(slopes) : -1]]
    pieces = (f"{slope:.0f} N/m{bend}" for slope, bend in zip(slopes, [*bends, ""], strict=True))
    return {
        "pull": "".join(pieces),
        "shear_stiffness": ", ".join(f"{slope:.0f}" for slope in shear_curve(springs)[1]) + " N/m",
        "damping_time": f"{springs.damping_time:.2g} s",
        "tolerance": f"{springs.tolerance:.2g}",
    }


def _force_error(measured: Array, predicted: Array) -> float:
    """Return the RMS difference [N] between two series of wrenches (n, 6), without its mean."""
    return float(np.linalg.norm((measured - predicted)[:, :3].std(axis=0)))
