"""The part of ``suction-totp demo`` that shows a taught move beside the free one."""

from __future__ import annotations

from argparse import Namespace
from typing import TYPE_CHECKING, Any, NamedTuple

from ..example import PalletJob
from ..model.grasp.gripper import Gripper
from .motion_lines import distance_fields
from .view.flag import write_view

if TYPE_CHECKING:
    from ..model.robot.robot import Robot

_CLEARANCE = 0.02  # m


class PalletDemo(NamedTuple):
    """What ``--json`` says, the summary's lines, and the page to serve, if any."""

    fields: dict[str, Any]
    lines: list[str]
    page: str | None


def compare_on_pallet(
    args: Namespace, robot: Robot, gripper: Gripper, job: PalletJob
) -> PalletDemo:
    """Time a job along its taught path and with a free curve, and view both if that is asked."""
    from ..model.scene.scene import Scene
    from ..planning.retime import retime

    cell: dict[str, Any] = {"gripper": gripper, "box": job.box}
    cell["scene"] = Scene.from_yaml(job.scene_file)
    taught = retime(robot, job.joint_names, job.path, **cell)
    free = retime(robot, job.joint_names, job.path, **cell, clearance=_CLEARANCE)
    page = write_view(args, robot, cell, ("Free", free), ("Taught", taught))

    lines = [
        f"Pallet job {job.name}: a {job.box.mass:g} kg box goes from a conveyor into its slot, "
        f"among {len(cell['scene'].obstacles)} obstacles.",
        "",
        f"{'':<28}{'duration':>10}{'least distance':>17}",
    ]
    labels = {"taught path": taught, f"free, {1e3 * _CLEARANCE:g} mm of clearance": free}
    for label, move in labels.items():
        least = move.least_distance
        gap = f"{1e3 * least.distance:>14.1f} mm, {' to '.join(least.between)}" if least else ""
        lines.append(f"{label:<28}{move.duration:>8.3f} s{gap}")
    lines += [
        "",
        f"The free move takes {1 - free.duration / taught.duration:.0%} less time. Where it is "
        "nearer than its clearance, it keeps to the path.",
    ]
    if args.view is None:
        lines.append("To watch both in 3D, add --view.")
    elif args.view:
        lines.append(f"Wrote {args.view}.")
    fields = {
        name: {"duration": move.duration, **distance_fields(move.least_distance)}
        for name, move in (("taught", taught), ("free", free))
    }
    return PalletDemo(fields, lines, page)
