"""Plan a trial by each method, and carry the box in the simulation."""

from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple

from suction_grasp_totp import Box, Elasticity, Gripper, Robot, SolverError, Trajectory, max_load
from suction_grasp_totp.example import Job, example_dir, load_jobs

from .arm import Arm
from .carrying import carry, holds_at_rest
from .layouts import make_gripper
from .mounts import Mount
from .planning import plan
from .trials import CENTER_ERROR, MASS_ERROR, Trial, make_trial

SCORED_MODELS = ("weak", "linear", "adjusted", "elastic")
SPARE = 1.2  # a refusal is needless if the rig holds this many times the box's mass at rest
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
        fastest: The duration with joint limits alone [s].
        runs: By method; None where it refused or its solver failed.
        max_loads: Of the move without grasp limits, by model [kg]; None where the solver failed.
            Empty if that move was not run.
        limit: The duration of the fastest move found that holds [s], if one was sought and found.
        holds_at_rest: Whether the rig holds SPARE times the box along the path. None unless a
            method refused it.
        solver_errors: Their messages, by method or by "max_load" and the model.
    """

    grasp: str
    mass: float
    fastest: float
    runs: dict[str, Run | None]
    max_loads: dict[str, float | None]
    limit: float | None = None
    holds_at_rest: bool | None = None
    solver_errors: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Experiment:
    """The example cell, with a choice of cups and of what the planner knows.

    Attributes:
        mount: As its data sheet describes it.
        safety_factor: Replaces the gripper file's.
        knowledge: "exact" carries the box that the planner is told of, "misjudged" another one,
            and "ranges" that other one with the planner told how wrong it may be.
        tolerance: The fraction by which the planner is told that the stiffness may be off.
        springs: "exact" are as on the data sheet. "misjudged" ones differ in each trial, in
            stiffness by up to `tolerance` and in damping by up to `trials.DAMPING_ERROR`.
        layout: One of `layouts.LAYOUTS`.
        start: One of `rig.STARTS`.
        shape_path: For `retime`.
        elasticity: What the planner is told in place of the mount's data sheet and `tolerance`.
    """

    mount: Mount
    safety_factor: float
    knowledge: str = "exact"
    tolerance: float = 0.2
    springs: str = "exact"
    layout: str = "eight"
    start: str = "hanging"
    shape_path: bool = True
    elasticity: Elasticity | None = None

    @property
    def robot(self) -> Robot:
        """The arm as the planner knows it."""
        return _robot()

    @property
    def arm(self) -> Arm:
        """The arm as MuJoCo knows it."""
        return _arm(self.gripper.frame)

    @property
    def gripper(self) -> Gripper:
        """The gripper as the static models know it."""
        return replace(make_gripper(self.layout), safety_factor=self.safety_factor)

    def trial(self, seed: int, index: int) -> Trial:
        """Return a trial, which depends on these two numbers alone."""
        return make_trial(_jobs(), seed, index)

    def true_mount(self, trial: Trial) -> Mount:
        """Return the springs that carry a trial's box."""
        if self.springs == "exact":
            return self.mount
        return self.mount.scaled(1 + self.tolerance * trial.stiffness_error, trial.damping_factor)

    def plan(self, method: str, trial: Trial) -> Trajectory | None:
        """Time a trial's path from what the planner is told. Return None if the method refuses."""
        box = trial.box
        if self.knowledge == "ranges":
            box = replace(box, mass_tolerance=MASS_ERROR, center_range=(CENTER_ERROR,) * 3)
        gripper, options = self.told(method)
        return plan(method, self.robot, gripper, trial, box, self.shape_path, **options)

    def run(self, trial: Trial, methods, find_limit: bool = False) -> Result:
        """Try each of `methods`."""
        errors = {}

        def attempt(label: str, solve, *arguments):
            try:
                return solve(*arguments)
            except SolverError as error:
                errors[label] = str(error)
                return None

        fastest = self.plan("none", trial)
        plans = {method: attempt(method, self.plan, method, trial) for method in methods}
        runs = self._carry_each(trial, plans)
        max_loads = {
            model: attempt(f"max_load {model}", self._max_load, model, trial, fastest)
            for model in (SCORED_MODELS if "none" in methods else ())
        }
        limit = attempt("limit", self._fastest_held, trial, runs) if find_limit else None
        refused = any(not plans[method] and method not in errors for method in methods)
        at_rest = self._holds_at_rest(trial, fastest) if refused else None
        return Result(
            trial.grasp, trial.box.mass, fastest.duration, runs, max_loads, limit, at_rest, errors
        )

    def told(self, model: str) -> tuple[Gripper, dict]:
        """Return the gripper and the keywords that the library is given for a method or model."""
        if model != "elastic":
            return self.gripper, {}
        elasticity = self.elasticity or self.mount.data_sheet(self.tolerance)
        gripper = replace(self.gripper, elasticity=elasticity, load_model="elastic")
        return gripper, {"from_support": True} if self.start == "support" else {}

    def _true_box(self, trial: Trial) -> Box:
        return trial.box if self.knowledge == "exact" else trial.misjudged

    def _max_load(self, model: str, trial: Trial, trajectory: Trajectory) -> float:
        gripper, options = self.told(model)
        return max_load(self.robot, trajectory, gripper, trial.box, load_model=model, **options)

    def carry(self, trial: Trial, trajectory: Trajectory) -> Run:
        """Play a trajectory with the trial's true box and springs."""
        box, mount = self._true_box(trial), self.true_mount(trial)
        outcome = carry(self.gripper, box, mount, self.arm.follow(trajectory), start=self.start)
        return Run(trajectory.duration, *outcome)

    def _carry_each(self, trial: Trial, plans: dict) -> dict[str, Run | None]:
        """Carry each trajectory once: where the grasp limits nothing, methods agree exactly."""
        runs, by_points = dict.fromkeys(plans), {}
        for method, path in plans.items():
            if path:
                states = path.times, path.positions, path.velocities, path.accelerations
                points = b"".join(state.tobytes() for state in states)
                if points not in by_points:
                    by_points[points] = self.carry(trial, path)
                runs[method] = by_points[points]
        return runs

    def _holds_at_rest(self, trial: Trial, trajectory: Trajectory) -> bool:
        box = self._true_box(trial)
        heavier, motion = box.with_mass(SPARE * box.mass), self.arm.follow(trajectory)
        return holds_at_rest(self.gripper, heavier, self.true_mount(trial), motion)

    def _fastest_held(self, trial: Trial, runs: dict[str, Run | None]) -> float | None:
        """Bisect the mass that `linear` is told, with the simulation as the only judge."""
        if (unlimited := runs.get("none")) and not unlimited.dropped:
            return unlimited.duration
        tried, box = list(runs.values()), self._true_box(trial)
        gripper = replace(self.gripper, safety_factor=1.0)
        low, high = _SEARCH_RANGE
        for _ in range(_SEARCH_STEPS):
            share = (low * high) ** 0.5
            trajectory = plan("linear", self.robot, gripper, trial, box.with_mass(share * box.mass))
            tried.append(run := trajectory and self.carry(trial, trajectory))
            low, high = (share, high) if run and run.dropped else (low, share)
        return min((run.duration for run in tried if run and not run.dropped), default=None)


# Loaded once in each process, so that an Experiment is small enough to send to a worker.
@cache
def _robot() -> Robot:
    return Robot.from_urdf(example_dir() / "robot.urdf", example_dir() / "joint_limits.yaml")


@cache
def _arm(frame: str) -> Arm:
    return Arm(example_dir() / "robot.urdf", frame)


@cache
def _jobs() -> list[Job]:
    return load_jobs()
