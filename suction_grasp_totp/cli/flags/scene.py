"""The flags that turn collision checks on."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import Any

from ...model.scene.scene import Scene
from ..output import warn
from .options import bad_option


def add_scene_options(parser: ArgumentParser) -> None:
    """Declare the flag of `scene_option_from`, and the SRDF that `robot_from` reads."""
    add = parser.add_argument_group("obstacles").add_argument
    add(
        "--scene",
        metavar="FILE",
        help="the obstacles that nothing may touch: a scene file, or a MoveIt PlanningScene as "
        "YAML. Without it, collisions are not checked",
    )
    add(
        "--srdf",
        metavar="FILE",
        help="SRDF or xacro, with the pairs of links that are not checked (default: neighbours, "
        "and pairs that overlap all along the path)",
    )


def scene_option_from(args: Namespace) -> dict[str, Any]:
    """Return the library's option `scene`, or nothing if there is no ``--scene``."""
    if args.scene is not None:
        return {"scene": Scene.from_yaml(args.scene)}
    if getattr(args, "clearance", None) is not None:
        raise bad_option("--clearance needs --scene, the obstacles to keep clear of.")
    if args.srdf is not None:
        warn("Without --scene no collisions are checked, so --srdf has no effect.")
    return {}
