"""What the command says of the tool's motion, of a rocking box and of the nearest obstacle."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..trajectory.trajectory import LeastDistance, Rocking, ToolMotion


def tool_fields(tool: ToolMotion | None) -> dict[str, Any]:
    """Return what ``--json`` says about the tool, in SI units."""
    return {"tool": asdict(tool)} if tool else {}


def tool_lines(tool: ToolMotion | None) -> Iterator[str]:
    """Return the summary's lines about the tool."""
    if tool:
        speeds = f"{tool.peak_speed:.3g} m/s and {tool.peak_angular_speed:.3g} rad/s"
        yield f"tool speed    {speeds} at most, of {tool.link}"
        if tool.deviation is not None:
            yield f"deviation     {1e3 * tool.deviation:.1f} mm at most, of it or the box"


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


def distance_fields(least: LeastDistance | None) -> dict[str, Any]:
    """Return what ``--json`` says about the nearest obstacle: nothing if none was judged."""
    return {"least_distance": asdict(least)} if least else {}


def distance_lines(least: LeastDistance | None) -> Iterator[str]:
    """Return the summary's line about the nearest obstacle."""
    if least:
        gap = f"{1e3 * least.distance:.1f} mm at least" if least.distance > 0 else "contact"
        yield f"distance      {gap}, at {least.time:.3f} s, between {' and '.join(least.between)}"
