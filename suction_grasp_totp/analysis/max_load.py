"""The heaviest box of a given shape that a timed trajectory can carry.

The wrench on a box is proportional to its mass, so each instant is a ray of wrenches, which is
walked exactly. What remains is to choose the instants. Under the adjusted model the first failing
mass jumps with time, and a dip can be briefer than any fixed step, so a span of time is split for
as long as it could hide a lighter failure.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..checking.blocks import Blocks, block_batches
from ..checking.check import box_wrenches, moving_part
from ..checking.inputs.job import checked_fixed, checked_grasp
from ..checking.inputs.mounting import mounted
from ..checking.inputs.recording import unit_warnings
from ..checking.inputs.review import review_grasp
from ..checking.trajectory import Trajectory
from ..errors import ErrorCode, InvalidInputError
from ..grasp.box import MAX_MASS, Box
from ..grasp.gripper import LOAD_MODELS, Gripper, rigid_model
from ..pacing import checkpoint
from ..path.quintics import Quintics
from ..robot.robot import Robot
from ..validation import Array, Mask, suggestion
from .rocking_load import lightest_rocking_failure
from .weak_stability import CAUSES, weak_rows

MODELS = (*LOAD_MODELS, "weak")

_NODES = np.linspace(0, 1, 5)
_PARTS = len(_NODES) - 1
# Fifteen splits take a span of 32 ms to well under a nanosecond.
_MAX_SPLITS = 15
# A span is straight once its wrenches are this close to their chord, as a share of the largest.
# Its parts are sixteen times straighter.
_STRAIGHT = 1e-3
# Less than this is rounding, which is never straight [N/kg or N m/kg].
_NEGLIGIBLE = 1e-6
# A failure less than this share below the lightest one so far is not worth a search.
_MASS_TOLERANCE = 2e-4
# Cups whose pulls differ by less than this share of the threshold switch together.
_SAME_PULL = 1e-7
# A walk costs cups², so this bounds the spans that one round splits for the order of switching.
_ORDER_WORK = 1_000_000


@dataclass(frozen=True)
class LoadLimit:
    """The first failure, counting up from no mass. It includes no safety factor.

    Attributes:
        mass: [kg]. Infinite if no mass fails, as when the box only presses on the cups.
        time: When that mass fails, on the trajectory's clock [s]. A box that rocks can fail
            after the last point.
        cause: "cup 3", "cup 3 creep", a slip mode, "toppling" or, for the weak model,
            "suction loss". Empty if none fails.
        warnings: How the answer is limited.
        load_model: The model that found it.
    """

    mass: float
    time: float
    cause: str
    warnings: tuple[str, ...] = ()
    load_model: str = ""


def max_load(
    robot: Robot,
    trajectory: Trajectory,
    gripper: Gripper,
    box: Box,
    *,
    load_model: str | None = None,
    active_cups: ArrayLike | None = None,
    fixed_positions: Mapping[str, float] | None = None,
    from_support: bool | None = None,
) -> float:
    """Return the first mass that fails, counting up from zero [kg]: `load_limit(...).mass`."""
    return load_limit(
        robot,
        trajectory,
        gripper,
        box,
        load_model=load_model,
        active_cups=active_cups,
        fixed_positions=fixed_positions,
        from_support=from_support,
    ).mass


def load_limit(
    robot: Robot,
    trajectory: Trajectory,
    gripper: Gripper,
    box: Box,
    *,
    load_model: str | None = None,
    active_cups: ArrayLike | None = None,
    fixed_positions: Mapping[str, float] | None = None,
    from_support: bool | None = None,
) -> LoadLimit:
    """Return the lightest box that the grasp loses, within 0.5%, with when and why.

    Only the grasp is judged, not the joints' torques.

    Args:
        robot: Needs no joint limits.
        trajectory: Judged as a controller plays it.
        gripper: Its safety factor is not used.
        box: Gives the nominal shape: centre of mass and inertia per kilogram. Its mass and its
            ranges of uncertainty are not used.
        load_model: "elastic", "adjusted", "linear" or "weak". None: the gripper's. The elastic
            model samples the masses, and every stiffness in the tolerance.
        active_cups: One boolean a cup. None: the trajectory's.
        fixed_positions: Where other joints stand; adds to and overrides the trajectory's.
        from_support: For the elastic model, as in `retime`. None: the trajectory's.
    """
    for value, kind, code in (
        (trajectory, Trajectory, ErrorCode.INVALID_PATH),
        (gripper, Gripper, ErrorCode.INVALID_GRIPPER),
        (box, Box, ErrorCode.INVALID_BOX),
    ):
        if not isinstance(value, kind):
            name = kind.__name__
            raise InvalidInputError(f"{name.lower()} must be a {name}.", code, value)
    robot, gripper = mounted(robot, gripper)
    if fixed_positions is not None:
        fixed = checked_fixed(trajectory.fixed_positions) | checked_fixed(fixed_positions)
        trajectory = replace(trajectory, fixed_positions=fixed)
    cups = trajectory.active_cups if active_cups is None else active_cups
    model = _checked_model(load_model) or gripper.load_model
    if model != "weak":
        gripper = replace(gripper, load_model=model)
    warnings = _review(robot, trajectory, gripper, box, cups)
    if model == "elastic":
        support = trajectory.from_support if from_support is None else from_support
        limit = LoadLimit(*lightest_rocking_failure(robot, trajectory, gripper, box, cups, support))
    elif from_support:
        raise InvalidInputError(
            f"from_support needs the elastic model: the {model} one is rigid. Leave it out.",
            ErrorCode.INVALID_OPTION,
            from_support,
        )
    else:
        judge = _Weak(gripper, cups) if model == "weak" else _Shared(gripper, cups)
        limit = _lightest_rigid_failure(robot, trajectory, gripper, box, judge)
    return replace(limit, warnings=warnings + limit.warnings, load_model=str(model))


def _review(
    robot: Robot, trajectory: Trajectory, gripper: Gripper, box: Box, cups: ArrayLike | None
) -> tuple[str, ...]:
    grasp = checked_grasp(gripper, box, cups)
    assert grasp
    group, _ = moving_part(robot, trajectory, grasp)
    return (
        *robot.model_warnings,
        *review_grasp(group, grasp, trajectory.positions[:, group.columns]),
        *unit_warnings(robot, trajectory),
    )


def _lightest_rigid_failure(
    robot: Robot, trajectory: Trajectory, gripper: Gripper, box: Box, judge: _Shared | _Weak
) -> LoadLimit:
    def per_kilogram(times: Array) -> Array:
        return box_wrenches(robot, trajectory, gripper, box, times) / box.mass

    playback = trajectory.playback
    lever = min(cup.radius for cup in gripper.cups)
    limit = LoadLimit(math.inf, float(trajectory.times[0]), "")
    batches = list(block_batches(playback, playback.peaks(1)))
    for done, blocks in enumerate(batches):
        checkpoint("searching", done / len(batches))
        limit = _search(_node_times(playback, blocks), per_kilogram, judge, lever, limit)
    return limit


def _node_times(playback: Quintics, blocks: Blocks) -> Array:
    """Return (blocks, 5) times, all inside their own segment: acceleration may jump at its end."""
    segments, fractions = blocks.samples(_NODES)
    times = playback.breaks[segments] + playback.steps[segments] * fractions
    return np.minimum(times, np.nextafter(playback.breaks[segments + 1], -np.inf)).reshape(
        -1, len(_NODES)
    )


def _search(
    times: Array,
    per_kilogram: Callable[[Array], Array],
    judge: _Shared | _Weak,
    lever: float,
    limit: LoadLimit,
) -> LoadLimit:
    """Return `limit` or a lighter failure within the spans whose nodes are `times` (spans, 5)."""
    largest = np.full(2, _NEGLIGIBLE)
    for _ in range(_MAX_SPLITS):
        wrenches = per_kilogram(times.ravel())
        mass, node, cause = judge.lightest_failure(wrenches, limit.mass)
        if mass < limit.mass:
            limit = LoadLimit(mass, float(times.flat[node]), cause)
        largest = np.maximum(largest, np.abs(wrenches).reshape(-1, 2, 3).max(axis=(0, 2)))
        force, moment = largest
        allowed = _STRAIGHT * np.repeat([force, moment + lever * force], 3)

        nodes = wrenches.reshape(len(times), len(_NODES), 6)
        chords = nodes[:, :1] + _NODES[:, None] * (nodes[:, -1:] - nodes[:, :1])
        split = np.repeat((np.abs(nodes - chords) > allowed).any(axis=(1, 2)), _PARTS)
        if math.isfinite(limit.mass):
            lighter = (1 - _MASS_TOLERANCE) * limit.mass * nodes
            split |= judge.may_fail_between(
                lighter[:, :-1].reshape(-1, 6), lighter[:, 1:].reshape(-1, 6)
            )
        if not split.any():
            break
        starts, ends = times[:, :-1].reshape(-1, 1)[split], times[:, 1:].reshape(-1, 1)[split]
        times = np.minimum(starts + _NODES * (ends - starts), ends)
    return limit


def _checked_model(load_model: str | None) -> str | None:
    if load_model is not None and load_model not in MODELS:
        raise InvalidInputError(
            f"load_model is 'elastic', 'adjusted', 'linear' or 'weak', not {load_model!r}."
            f"{suggestion(load_model, MODELS)}",
            ErrorCode.INVALID_OPTION,
            load_model,
        )
    return load_model


class _Shared:
    """Judges rays of wrenches by the linear or the adjusted distribution."""

    def __init__(self, gripper: Gripper, active_cups: ArrayLike | None) -> None:
        self._model = rigid_model(gripper, active_cups)

    def lightest_failure(self, per_kilogram: Array, below: float) -> tuple[float, int, str]:
        """Return the least mass under `below` that fails on rays (n, 6), its ray and its cause."""
        model = self._model
        # A walk merges switches that are close for its length, so it must not be far too long.
        usage = 1 - model.min_margins(per_kilogram).min()
        reach = below if math.isfinite(below) else 2 / max(usage, 2 / MAX_MASS)
        while True:
            failures = model.first_failure(np.zeros(6), reach * per_kilogram)
            ray = int(failures.fraction.argmin())
            mass = float(reach * failures.fraction[ray])
            if math.isfinite(mass) or reach >= min(below, MAX_MASS):
                return mass, ray, model.cause_name(int(failures.cause[ray]))
            reach *= 4

    def may_fail_between(self, starts: Array, ends: Array) -> Mask:
        """Return (n,) whether a triangle from zero to two wrenches whose rays hold may not hold.

        Margins are concave between the switching planes, so a failure shows at a corner of the
        cells that the planes cut. Those lie on the two rays, on the far side, or where two planes
        cross, and there two cups change the order in which they switch.
        """
        model = self._model
        if not model.switches:
            return np.zeros(len(starts), dtype=bool)
        fails = np.isfinite(model.first_failure(starts, ends).fraction)
        if model.threshold == 0:  # no plane crosses a ray
            return np.asarray(fails)
        # Above 1, a cup has switched on the way out from zero; the greatest did so first.
        pulls = np.maximum(np.array([starts, ends]) @ model.first_pass.T / model.threshold, 1)
        order = pulls.sum(axis=0).argsort(axis=1)
        steps = np.diff(np.take_along_axis(pulls, order[None], axis=2), axis=2)
        disorder = -steps.min(axis=(0, 2), initial=0.0)
        worst = np.argsort(-disorder)[: max(_PARTS, _ORDER_WORK // len(model.suction) ** 2)]
        fails[worst] |= disorder[worst] > _SAME_PULL
        return np.asarray(fails)


class _Weak:
    """Judges rays of wrenches by weak stability, whose wrenches that hold are a convex set."""

    def __init__(self, gripper: Gripper, active_cups: ArrayLike | None) -> None:
        self._rows, self._causes = weak_rows(gripper, active_cups)

    def lightest_failure(self, per_kilogram: Array, below: float) -> tuple[float, int, str]:
        usage = per_kilogram @ self._rows.T
        ray, row = divmod(int(usage.argmax()), len(self._rows))
        mass = float(1 / usage[ray, row]) if usage[ray, row] > 1 / MAX_MASS else math.inf
        return mass, ray, CAUSES[self._causes[row]]

    def may_fail_between(self, starts: Array, ends: Array) -> Mask:
        return np.zeros(len(starts), dtype=bool)
