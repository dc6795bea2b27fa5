"""``suction-totp replay``: the margins of a recorded pick, and where the box was lost."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from ...formats.text import write_atomically
from ...model.grasp.box import Box
from ...model.grasp.gripper import Gripper
from ..flags import options
from ..flags.wrist import WristLog, add_wrist_options, log_file, wrist_log_from
from ..output import ExitCode, answer, warn
from ..plots.file import add_plot_option, plot_format

if TYPE_CHECKING:
    from ...commissioning.recording.replay import Carry, Replay

_MASS_SURPRISE = 0.1  # beyond the box's own tolerance
_DESCRIPTION = """
Show the grasp's margins in a recording of the joints and the wrist sensor, and where a box was
lost. Each box is weighed from the readings; the --box flags are optional, and add the margin that
was to be expected. The exit code is 1 if a box was lost.
"""


def register(subparsers: Any) -> None:
    """Add the subcommand."""
    summary = "show the grasp's margins in a recording, and where a box was lost"
    parser = subparsers.add_parser("replay", help=summary, description=_DESCRIPTION)
    parser.set_defaults(run=run)
    add = parser.add_argument
    add(
        "log",
        metavar="LOG",
        help="joint states and the wrist's wrench: a ROS bag (BAG:/TOPIC names a topic), or a "
        "table of time, joint positions and fx, fy, fz, mx, my, mz",
    )
    add(
        "--tare",
        type=float,
        metavar="S",
        help="a time at which the gripper is empty, to find the sensor's bias [s from the log's "
        "start] (default: the log's start or end, if it is empty then)",
    )
    add_plot_option(parser, "margins, load and speed over time")
    options.add_robot_options(parser)
    options.add_gripper_options(parser, required=True)
    add_wrist_options(parser)
    options.add_box_options(parser)


def run(args: Namespace) -> ExitCode:
    """Judge the recording. A lost box is a failed check."""
    from ...commissioning.recording.replay import margins, replay

    inputs = [log_file(args.log), args.urdf, *args.limits, args.gripper]
    options.refuse_overwriting([args.plot], inputs)
    if args.plot is not None:
        plot_format(args.plot)
    gripper, box = Gripper.from_yaml(args.gripper), options.box_from(args)
    cups = options.active_cups_from(args, gripper)
    log = wrist_log_from(args, args.log, options.robot_from(args), gripper, box)
    motion, times = log.motion, log.motion.times
    if args.tare is not None and not times[0] - 1 <= args.tare <= times[-1] + 1:
        raise options.bad_option(f"--tare must be from {times[0]:.1f} to {times[-1]:.1f} s.")
    on_box, body = log.wrenches - motion.part(log.besides), box.body() if box else None
    found = replay(gripper, motion, on_box, cups, args.tare, body)
    expected = None
    if body is not None:
        expected = np.column_stack(margins(gripper, motion.wrenches(body), cups)).min(axis=1)
    carries = [_fields(carry, times, expected) for carry in found.carries]
    ringing = None if carries else motion.ringing(found.wrenches)

    warnings = list(_warnings(found, box))
    for warning in warnings:
        warn(warning)
    if args.plot is not None:
        from .figure import render

        write_atomically(args.plot, render(plot_format(args.plot), motion, found, expected))
    ok = all(carry.outcome != "lost" for carry in found.carries)
    fields = {
        "ok": ok,
        "boxes": carries,
        "ring_down": ringing and ringing._asdict(),
        "bias": found.bias,
        "tared_at": found.tared_at,
        "sensor_sign": log.sign,
        "load_model": gripper.load_model,
        "warnings": [*log.warnings, *warnings],
    }
    lines = [*_heading(log, found, gripper)]
    for number, (carry, own) in enumerate(zip(found.carries, carries, strict=True), start=1):
        lines += _summary(number, carry, own["expected_margin"])
    if not carries:
        lines += ["no box is seen", *([f"rings down    {ringing}"] if ringing else [])]
    answer(args, fields, lines)
    return ExitCode.OK if ok else ExitCode.CHECK_FAILED


def _fields(carry: Carry, times: np.ndarray, expected: np.ndarray | None) -> dict[str, Any]:
    within = (times >= carry.start) & (times <= carry.end)
    return asdict(carry) | {
        "ring_down": carry.ring_down and carry.ring_down._asdict(),
        "expected_margin": None if expected is None else float(expected[within].min()),
    }


def _warnings(found: Replay, box: Box | None) -> Iterator[str]:
    if found.weightless:
        cure = (
            "The given box's weight is put back."
            if box
            else "If it is a box, give its --box flags."
        )
        yield (
            f"About {found.weightless:.2g} kg moves with the gripper and weighs nothing, so the "
            f"sensor was zeroed with it on. {cure}"
        )
    elif found.tared_at is None:
        yield (
            "The gripper is not seen empty, so the sensor's bias stays in the readings. If it is "
            "empty at some time, give that as --tare."
        )
    for number, carry in enumerate(found.carries, start=1):
        if box is not None and abs(carry.mass / box.mass - 1) > box.mass_tolerance + _MASS_SURPRISE:
            yield f"Box {number} weighs {carry.mass:.3g} kg, not the {box.mass:g} kg of --box-mass."


def _heading(log: WristLog, found: Replay, gripper: Gripper) -> Iterator[str]:
    times, bias = log.motion.times, np.linalg.norm(found.bias[:3])
    tare = "" if found.tared_at is None else f", bias {bias:.1f} N at {found.tared_at:.1f} s"
    yield f"readings      {len(times)} in {times[-1] - times[0]:.1f} s, sign {log.sign}{tare}"
    yield f"grasp model   {gripper.load_model}, no safety factor"


def _summary(number: int, carry: Carry, expected: float | None) -> Iterator[str]:
    yield f"{f'box {number}':<14}{carry.mass:.2f} kg, from {carry.start:.2f} s"
    yield f"  margin      {carry.min_margin:.2f} at {carry.time:.2f} s ({carry.weakest})"
    if expected is not None:
        yield f"  expected    {expected:.2f} for the given box, if it did not rock"
    if carry.ring_down:
        yield f"  rings down  {carry.ring_down}"
    if carry.outcome == "lost":
        cause = "overloaded" if carry.is_overloaded else "look for a leak, a knock or a weak cup"
        yield (
            f"  LOST        at {carry.end:.2f} s and {carry.speed:.2f} m/s, after a margin of "
            f"{carry.last_margin:.2f}: {cause}"
        )
    elif carry.outcome == "released":
        yield f"  released    at {carry.end:.2f} s, with the arm at rest"
    else:
        yield "  held        to the log's end"
