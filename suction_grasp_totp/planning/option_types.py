"""The options of `options.py` as type checkers need them. A test keeps the two in step."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TypedDict

from numpy.typing import ArrayLike

from ..constraints.constraint import Constraint
from ..model.scene.scene import Scene


class CheckOptions(TypedDict, total=False):
    """The options of `check_trajectory`."""

    active_cups: ArrayLike | None
    velocity_scaling: float | None
    acceleration_scaling: float | None
    torque_scaling: float
    default_max_acceleration: float | None
    default_max_jerk: float | None
    max_arrival_sway: float | None
    from_support: bool | None
    time_limit: float | None
    max_tool_speed: ArrayLike | None
    max_tool_angular_speed: ArrayLike | None
    tool_link: str | None
    approach_distance: float | None
    approach_speed: float | None
    depart_distance: float | None
    depart_speed: float | None
    controller: str | None
    interpolation: str | None
    time_resolution: float | None
    max_points: int | None
    constraints: Sequence[Constraint] | None
    scene: Scene | None


class ResumeOptions(CheckOptions, total=False):
    """The options of `resume`."""

    fixed_positions: Mapping[str, float] | None
    min_duration: float | None


class RetimeOptions(ResumeOptions, total=False):
    """The options of `retime`."""

    path_tolerance: ArrayLike
    tool_tolerance: ArrayLike | None
    shape_path: bool
    sample_period: float | None
    unwrap_continuous: bool
    start_velocities: ArrayLike | None
    start_accelerations: ArrayLike | None
    end_velocities: ArrayLike | None
    stop_at: Sequence[int] | None
    pauses: ArrayLike | None
    solver: str
    clearance: float | None
    max_tilt: float | None
