"""The flags and the output that belong to the elastic model."""

from __future__ import annotations

from argparse import ArgumentParser
from collections.abc import Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..checking.trajectory import Rocking


def add_rocking_options(parser: ArgumentParser, arrival: bool) -> None:
    """Declare ``--from-support`` and, with ``arrival``, ``--max-arrival-sway``."""
    add = parser.add_argument_group("elastic model").add_argument
    add("--from-support", action="store_true", help="the box may stand on a support at first")
    if arrival:
        add(
            "--max-arrival-sway",
            type=float,
            metavar="D",
            help="how far the box's corners may swing after the last point [m]",
        )


def rocking_fields(rocking: Rocking | None) -> dict[str, Any]:
    """Return what ``--json`` says about the rocking, in SI units: nothing for a rigid model."""
    return {"rocking": asdict(rocking)} if rocking else {}


def rocking_lines(rocking: Rocking | None) -> Iterator[str]:
    """Return the summary's lines about the rocking."""
    if rocking:
        yield f"worst case    {rocking.worst_margin:.3f}, over stiffnesses, boxes and overrides"
        yield f"rocks at      {rocking.frequency:.1f} Hz"
        yield (
            f"corner sway   {1e3 * rocking.peak_sway:.2f} mm at most, "
            f"{1e3 * rocking.arrival_sway:.2f} mm on arrival"
        )
