"""`Retimer`: a cell's set-up, given once for all its moves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..model.grasp.box import Box
from ..model.grasp.gripper import Gripper
from ..model.robot.robot import Robot
from ..options import Use, declared, options_of, with_options
from ..trajectory.report import Report
from ..trajectory.trajectory import Trajectory, require_trajectory
from .check import check_trajectory
from .inputs.constraints import parse_constraints
from .inputs.joints import parse_fixed
from .option_types import CheckOptions, ResumeOptions, RetimeOptions
from .resume import resume
from .retime import retime
from .timed_for import snapshot

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Retimer:
    """Holds a robot, its gripper and the options that all moves of a cell share.

    An option of a call replaces the cell's. The exceptions are `constraints` and
    `fixed_positions`, which add to the cell's. In `resume` and `check`, the options that the
    trajectory was timed for count as the call's, unless the call gives others.
    """

    @with_options(Use.RETIME)
    def __init__(
        self, robot: Robot, gripper: Gripper | None = None, **options: Unpack[RetimeOptions]
    ) -> None:
        """Take the cell's set-up. Each method uses the options that its function takes."""
        options_of(Use.RETIME, options)
        self.robot, self.gripper = robot, gripper
        self._options = {name: snapshot(value) for name, value in options.items()}

    @with_options(Use.RETIME)
    def retime(
        self,
        joint_names: Sequence[str],
        waypoints: ArrayLike,
        *,
        box: Box | None = None,
        **options: Unpack[RetimeOptions],
    ) -> Trajectory:
        """Return the quickest verified timing of a path, as the function `retime` does."""
        merged = self._merged(Use.RETIME, {}, options)
        return retime(self.robot, joint_names, waypoints, gripper=self.gripper, box=box, **merged)

    @with_options(Use.RESUME)
    def resume(
        self,
        trajectory: Trajectory,
        at: float,
        *,
        box: Box | None = None,
        stop: bool = False,
        **options: Unpack[ResumeOptions],
    ) -> Trajectory:
        """Time a trajectory anew from `at` [s], and keep all that it was timed for.

        That includes its box, unless `box` gives another.
        """
        recorded = _record_of(trajectory)
        merged = self._merged(Use.RESUME, recorded, options)
        if stop and "min_duration" not in options:
            merged.pop("min_duration", None)
        gripper, box = self.gripper or recorded.get("gripper"), box or recorded.get("box")
        new = resume(self.robot, trajectory, at, gripper=gripper, box=box, stop=stop, **merged)
        return replace(new, warnings=new.warnings + self._overruled(merged, options))

    @with_options(Use.CHECK)
    def check(
        self, trajectory: Trajectory, *, box: Box | None = None, **options: Unpack[CheckOptions]
    ) -> Report:
        """Judge a trajectory, as the function `check_trajectory` does."""
        merged = self._merged(Use.CHECK, _record_of(trajectory), options)
        fixed = {**parse_fixed(self._options.get("fixed_positions")), **trajectory.fixed_positions}
        placed = replace(trajectory, fixed_positions=fixed)
        report = check_trajectory(self.robot, placed, gripper=self.gripper, box=box, **merged)
        return replace(report, warnings=report.warnings + self._overruled(merged, options))

    def _merged(
        self, use: Use, recorded: Mapping[str, Any], given: Mapping[str, Any]
    ) -> dict[str, Any]:
        """Return a function's options: the cell's, then the recorded ones, then the call's."""
        cell, names = self._options, {option.name for option in declared(use)}
        merged = {k: x for k, x in {**cell, **recorded}.items() if k in names} | dict(given)
        if shared := parse_constraints(cell.get("constraints")):
            own = parse_constraints(merged["constraints"])
            merged["constraints"] = (*shared, *(x for x in own if x not in shared))
        if "fixed_positions" in names and (fixed := parse_fixed(cell.get("fixed_positions"))):
            merged["fixed_positions"] = {**fixed, **parse_fixed(merged["fixed_positions"])}
        return merged

    def _overruled(self, merged: Mapping[str, Any], given: Mapping[str, Any]) -> tuple[str, ...]:
        """Warn of each option of the cell that a recorded one replaces without being stricter."""
        return tuple(
            f"The trajectory was timed for {name}={merged[name]!r:.60}, which is used instead of "
            f"the cell's {value!r:.60}. Give {name} in the call to choose."
            for name, value in self._options.items()
            if name not in (*given, "constraints", "fixed_positions")
            and not _keeps(name, merged.get(name, value), value)
        )


def _keeps(name: str, used: Any, wanted: Any) -> bool:
    """Return whether keeping the `used` value of an option also keeps the `wanted` one."""
    is_cap = name.endswith(("_scaling", "_speed", "_sway"))
    if is_cap and used and wanted:
        return bool(np.max(used) <= np.min(wanted) or used == wanted)
    return wanted is None or used == wanted


def _record_of(trajectory: Trajectory) -> Mapping[str, Any]:
    require_trajectory(trajectory)
    return trajectory.timed_for or {}
