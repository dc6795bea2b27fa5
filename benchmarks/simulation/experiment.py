"""Plan a trial by each method, and carry the box in the simulation."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from suction_grasp_totp import Box, Gripper, Robot, Trajectory, max_load
from suction_grasp_totp.analysis.scoring import models_for
from suction_grasp_totp.example import example_dir, load_jobs

from .arm import Arm
from .planning import plan
from .rig import carry
from .scene import Mount
from .trials import CENTER_ERROR, MASS_ERROR, Trial, make_trial

# The search for the simulated limit tells the planner masses in this range, times the true one.
_SEARCH_RANGE = (0.4, 2.0)
_SEARCH_STEPS = 6


class Run(NamedTuple):
    """One trajectory's duration [s], and what became of its box."""

    duration: float
    dropped: bool
    leaked: bool


@dataclass(frozen=True)
class Result:
    """One trial.

    Attributes:
        mass: As the planner was told [kg].
        runs: By method; None where it refused.
        max_loads: Of the move without grasp limits, by model [kg]. Empty if that was not run.
        limit: The duration of the fastest move found that holds [s], if one was sought and found.
    """

    grasp: str
    mass: float
    runs: dict[str, Run | None]
    max_loads: dict[str, float]
    limit: float | None


class Experiment:
    """The example cell with its eight-cup gripper.

    Args:
        safety_factor: Replaces the gripper file's.
        knowledge: "exact" carries the box that the planner is told of, "misjudged" another one,
            and "ranges" that other one with the planner told how wrong it may be.
    """

    def __init__(self, mount: Mount, safety_factor: float, knowledge: str = "exact") -> None:
        folder = example_dir()
        self.robot = Robot.from_urdf(folder / "robot.urdf", folder / "joint_limits.yaml")
        gripper = Gripper.from_yaml(folder / "gripper_8.yaml")
        self.gripper = replace(gripper, safety_factor=safety_factor)
        self.arm = Arm(folder / "robot.urdf", self.gripper.frame)
        self.mount = mount
        self._knowledge = knowledge
        self._jobs = load_jobs()

    def trial(self, seed: int, index: int) -> Trial:
        """Return a trial, which depends on these two numbers alone."""
        return make_trial(self._jobs, seed, index)

    def run(self, trial: Trial, methods, find_limit: bool = False) -> Result:
        """Try each of `methods`."""
        told = trial.box
        carried = told if self._knowledge == "exact" else trial.misjudged
        if self._knowledge == "ranges":
            told = replace(told, mass_tolerance=MASS_ERROR, center_range=(CENTER_ERROR,) * 3)
        plans = {method: plan(method, self.robot, self.gripper, trial, told) for method in methods}
        runs = {method: path and self._carry(path, carried) for method, path in plans.items()}
        max_loads = {
            model: max_load(self.robot, plans["none"], self.gripper, trial.box, load_model=model)
            for model in (models_for(self.gripper) if "none" in plans else ())
        }
        limit = self._fastest_held(trial, carried, runs) if find_limit else None
        return Result(trial.grasp, told.mass, runs, max_loads, limit)

    def _carry(self, trajectory: Trajectory, box: Box) -> Run:
        outcome = carry(self.gripper, box, self.mount, self.arm.follow(trajectory))
        return Run(trajectory.duration, *outcome)

    def _fastest_held(self, trial: Trial, box: Box, runs: dict[str, Run | None]) -> float | None:
        """Bisect the mass that `linear` is told, with the simulation as the only judge."""
        if (unlimited := runs.get("none")) and not unlimited.dropped:
            return unlimited.duration
        tried = list(runs.values())
        gripper = replace(self.gripper, safety_factor=1.0)
        low, high = _SEARCH_RANGE
        for _ in range(_SEARCH_STEPS):
            share = (low * high) ** 0.5
            trajectory = plan("linear", self.robot, gripper, trial, box.with_mass(share * box.mass))
            tried.append(run := trajectory and self._carry(trajectory, box))
            low, high = (share, high) if run and run.dropped else (low, share)
        return min((run.duration for run in tried if run and not run.dropped), default=None)
