"""The lightest box that an elastic grasp loses along a timed trajectory.

A heavier box rocks more slowly, and may miss a resonance that a lighter one meets. So masses are
tried in order, on rungs as close as those of the stiffness, and the first rung that fails is
divided again.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ..constraints.elastic_grasp.gripper_motion import PlayedFrame
from ..constraints.elastic_grasp.simulation import UTILIZATION, Run, Simulation
from ..constraints.elastic_grasp.verdict import NEVER_LIFTED
from ..constraints.grasp import TOPPLING
from ..model.grasp.box import MAX_MASS, Box
from ..model.grasp.elastic.cases import Cases, stiffness_cases
from ..model.grasp.elastic.inertia import wrench_matrix
from ..model.grasp.elastic.model import ElasticModel
from ..model.grasp.gripper import Gripper
from ..model.robot.robot import Robot
from ..planning.inputs.grasp import parse_grasp
from ..planning.inputs.joints import moving_part
from ..trajectory.trajectory import Trajectory
from ..validation import Array
from .first_failure import LoadLimit

# The ratio of neighbouring masses. One batch of finer rungs divides a rung into steps of 0.25%.
_RUNG, _RUNGS_PER_BATCH = 1.03, 12
_FINE_RUNG = _RUNG ** (1 / _RUNGS_PER_BATCH)
# The search starts where the grasp, loaded slowly, would use this share of its limit, and lower if
# the swing brings it above the second.
_START, _CLEARLY_HOLDS = 0.35, 0.7
# So many rungs below the start, down to an eighth of it, must clearly hold as well. A box that is
# lighter still fails only if it rings at over twenty times its steady load.
_RUNGS_BELOW = 70
_LEAST_MASS = 1e-6  # kg


def lightest_rocking_failure(
    robot: Robot,
    trajectory: Trajectory,
    gripper: Gripper,
    box: Box,
    active_cups: ArrayLike | None,
    from_support: bool,
) -> LoadLimit:
    """Return the first failure at full speed, over the stiffnesses in the tolerance."""
    search = _Masses(robot, trajectory, gripper, box, active_cups, from_support)
    start = float(trajectory.times[0])
    failing = _first_failing(search, _below_every_failure(search), _RUNG)
    failing = _first_failing(search, failing / _RUNG, _FINE_RUNG)
    if math.isinf(failing):
        return LoadLimit(math.inf, start, "")
    run = search.run(np.array([failing]))
    time, cause = _worst_peak(run)
    warnings = (NEVER_LIFTED,) if from_support and not len(run.drive.lifts) else ()
    # The failure begins somewhere on the last rung, so give its middle.
    return LoadLimit(failing / math.sqrt(_FINE_RUNG), start + time, cause, warnings)


def _first_failing(search: _Masses, holding: float, rung: float) -> float:
    """Climb from a mass that holds, and return the first that fails [kg], or infinity."""
    while holding < MAX_MASS:
        masses = holding * rung ** np.arange(1, _RUNGS_PER_BATCH + 1)
        fails = ~(search.usages(masses) <= 1)
        if fails.any():
            return float(masses[fails.argmax()])
        holding = masses[-1]
    return math.inf


def _below_every_failure(search: _Masses) -> float:
    """Return a mass [kg] that clearly holds, as do the lighter ones."""
    mass = _START / max(search.steady_usage(), 1 / MAX_MASS)
    while mass > _LEAST_MASS:
        if search.usages(np.array([mass]))[0] > _CLEARLY_HOLDS:
            mass /= 2
            continue
        # Of the boxes that rock at one frequency, that on the stiffest cups is the heaviest.
        lighter = mass / _RUNG ** np.arange(_RUNGS_BELOW, 0, -1)
        doubtful = search.usages(lighter, stiffest_only=True) > _CLEARLY_HOLDS
        if not doubtful.any():
            return mass
        mass = lighter[doubtful.argmax()]
    return _LEAST_MASS


class _Masses:
    """Simulates boxes of one shape along one trajectory."""

    def __init__(
        self,
        robot: Robot,
        trajectory: Trajectory,
        gripper: Gripper,
        box: Box,
        active_cups: ArrayLike | None,
        from_support: bool,
    ) -> None:
        grasp = parse_grasp(gripper, box, active_cups, from_support)
        assert grasp and isinstance(grasp.model, ElasticModel)
        self._model, self._from_support = grasp.model, grasp.from_support
        self._kilogram, self._corners = box.with_mass(1.0).body(), box.corners()
        group, playback = moving_part(robot, trajectory, gripper.frame)
        self._played = PlayedFrame(group.kinematics(gripper.frame), playback)

    def steady_usage(self) -> float:
        """Return the most that one kilogram would use of the grasp if it did not rock."""
        wrenches = self._played.motion_terms() @ wrench_matrix(self._kilogram).T
        return float(1 - self._model.assess(wrenches).min_margin.min())

    def usages(self, masses: Array, stiffest_only: bool = False) -> Array:
        """Return the worst usage (n,) of each of some rising masses (n,) [kg]."""
        peaks = self.run(masses, stiffest_only).peaks[..., UTILIZATION].max(axis=1)
        # The cases go by start (hanging, and perhaps on a support), then mass, then stiffness.
        by_case = peaks.reshape(-1, len(masses), len(self._stiffnesses(stiffest_only)))
        return np.asarray(by_case.max(axis=(0, 2)))

    def run(self, masses: Array, stiffest_only: bool = False) -> Run:
        """Simulate each of some rising masses [kg] at each stiffness."""
        stiffness = self._stiffnesses(stiffest_only)
        shares = np.repeat(masses / masses[-1], len(stiffness))
        cases = Cases(np.tile(stiffness, len(masses)), np.ones_like(shares), shares)
        # Not through a Box, which would refuse the last rungs of a search that finds no failure.
        body = self._kilogram._replace(mass=masses[-1], inertia=masses[-1] * self._kilogram.inertia)
        ends = self._played.resting[[0, -1]]
        simulation = Simulation(self._model, [body], self._corners, cases, ends, self._from_support)
        (run,) = simulation.run(self._played)
        return run

    def _stiffnesses(self, stiffest_only: bool) -> Array:
        ladder = stiffness_cases(self._model.tolerance).stiffness
        return ladder[-1:] if stiffest_only else ladder


def _worst_peak(run: Run) -> tuple[float, str]:
    """Return the time [s] and the cause of a run's worst peak."""
    usages = run.peaks[..., UTILIZATION]
    case, at = divmod(int(usages.argmax()), usages.shape[1])
    steps = run.steps[case, [at], UTILIZATION]
    if np.isinf(usages[case, at]):
        return float(steps[0] * run.step), TOPPLING
    return float(steps[0] * run.step), run.oscillator.model.cause_name(run.causes(case, steps)[0])
