"""Record what a trajectory was timed for, and tell a later call what it leaves out."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..constraints.constraint import Constraint
from ..model.grasp.box import Box
from ..model.grasp.gripper import Gripper
from ..options import Use, declared
from ..trajectory.trajectory import Trajectory

_RECORDED = [x.name for x in declared(Use.RESUME) if x.name != "time_limit"]
# These values restrict nothing, so nothing is lost if a later call leaves them out.
_NEUTRAL: dict[str, tuple[Any, ...]] = {
    **dict.fromkeys(("velocity_scaling", "acceleration_scaling", "torque_scaling"), (0, 1)),
    **dict.fromkeys(("max_tool_speed", "max_tool_angular_speed"), (np.inf,)),
    "from_support": (False,),
    "min_duration": (0,),
    "controller": ("joint_trajectory_controller",),
    "interpolation": ("quintic",),
    "fixed_positions": ({},),
}


def record(gripper: Gripper | None, box: Box | None, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the value of `Trajectory.timed_for` for a call whose options have been validated."""
    given = {name: snapshot(options[name]) for name in _RECORDED if name in options}
    return given | {k: x for k, x in (("gripper", gripper), ("box", box)) if x is not None}


def after_stop(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return a record without the settings that refer to the path's end or to its segments."""
    return {
        name: value
        for name, value in settings.items()
        if not name.startswith("approach_")
        and name != "min_duration"
        and not (name.startswith("max_tool_") and np.size(value) > 1)
    }


def snapshot(value: Any) -> Any:
    """Return an option's value in a form that the caller cannot change afterwards."""
    if isinstance(value, (np.ndarray, np.generic)):
        value = value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    return tuple(value) if np.iterable(value) and not isinstance(value, str) else value


def left_out_of_resume(old: Trajectory, settings: Mapping[str, Any], stop: bool) -> Iterator[str]:
    """Warn of each setting that a trajectory was timed for, and that the new `settings` lack."""
    yield from left_out_of_check(old, *map(settings.get, ("box", "constraints", "scene")))
    recorded = old.timed_for or {}
    if "gripper" in recorded and "gripper" not in settings and "box" not in recorded:
        yield "The trajectory was timed for a gripper, and none is given now: its mass is left out."
    # `resume` takes these from the trajectory's own fields.
    carried = {"active_cups", "from_support", "fixed_positions"}
    given = {name for name, value in settings.items() if value is not None}
    given |= {name for name in carried if getattr(old, name)} | {"constraints", "scene"}
    if "box" not in given:
        given |= {"active_cups", "from_support", "max_arrival_sway"}
    if stop:
        given.add("min_duration")
    for name in _RECORDED:
        value = recorded.get(name)
        if name not in given and value not in (None, *_NEUTRAL.get(name, ())):
            yield (
                f"The trajectory was timed for {name}={value!r:.60}, which this call leaves "
                "out, so it no longer holds. Give it again, or use Retimer.resume."
            )


def left_out_of_check(
    trajectory: Trajectory, box: Box | None, constraints: Sequence[Constraint] | None, scene: Any
) -> Iterator[str]:
    """Warn of a box, a scene or a constraint that a trajectory was timed for and a call lacks."""
    recorded = trajectory.timed_for or {}
    if box is None and (trajectory.load_model or "box" in recorded):
        yield "The trajectory was timed for a box, and none is given now: the grasp is not judged."
    if scene is None and recorded.get("scene") is not None:
        yield "The trajectory was timed for a scene, and none is given now: no obstacle is judged."
    given = {constraint.kind for constraint in constraints or ()}
    for kind in sorted({x.kind for x in recorded.get("constraints") or ()} - given):
        yield (
            f"The trajectory was timed for the constraint {kind}, which this call leaves out, so "
            "it is not judged. Give it in constraints again."
        )
