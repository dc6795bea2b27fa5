"""Follow an elastic grasp through a played motion, in every sampled case."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ... import kernel
from ...budget import require_work
from ...model.grasp.box import Body
from ...model.grasp.elastic.cases import Cases
from ...model.grasp.elastic.model import ElasticModel
from ...model.grasp.elastic.oscillator import Oscillator, Steps
from ...model.grasp.model import GraspState
from ...progress import checkpoint
from ...validation import Array, Indices
from .gripper_motion import PlayedFrame

#: The kinds of peak, along the last axis of `Run.peaks`.
UTILIZATION, SWAY, RESIDUAL_SWAY = range(3)
#: Peaks are kept for each stretch of time this long [s].
BIN = 0.02


class Run(NamedTuple):
    """The simulation of one body in its c cases.

    Attributes:
        rows: The kernel's table of the cases.
        peaks: The greatest utilization of the grasp without its safety factor, the greatest sway
            [m] and the greatest residual sway after the last point [m]. Shape (c, bins, 3).
        steps: The step at which each peak is reached, shape (c, bins, 3).
    """

    oscillator: Oscillator
    drive: kernel.Drive
    rows: Array
    peaks: Array
    steps: Indices
    step: float

    def trace(self, cases: Indices) -> Array:
        """Return the displacements (cases, steps, 6)."""
        return kernel.displacements(self.oscillator.model.springs, self.drive, self.rows[cases])

    def states(self, case: int, traced: Array, steps: Indices) -> GraspState:
        """Return the grasp at some steps of a case whose displacements are `traced`."""
        stiffness, override, _ = self.oscillator.cases.take(np.array([case]))
        before, after = (traced.take(steps + side, axis=0, mode="clip") for side in (-1, 1))
        velocities = (after - before) * override / (2 * self.step)
        return self.oscillator.model.state(traced[steps], velocities, stiffness)

    def causes(self, case: int, steps: Indices) -> Indices:
        """Return what has the worst margin at some steps of a case."""
        with np.errstate(all="ignore"):  # a box that topples has no finite state
            state = self.states(case, self.trace(np.array([case]))[0], steps)
        return self.oscillator.model.causes(state)


class Worst(NamedTuple):
    """The greatest of one kind of peak, and where it is."""

    value: float
    run: Run
    case: int
    step: int

    @property
    def time(self) -> float:
        """The time of the peak, from the start of the motion [s]."""
        return self.step * self.run.step


class Simulation:
    """Simulates some bodies on one gripper, along any motion between the same two poses.

    Args:
        corners: The box's corners (8, 3) in the gripper frame [m].
        ends: The opposite of gravity (2, 3) in the gripper frame at those poses [m/s²].
        from_support: Whether each case is also followed as it is lifted off a support.
    """

    def __init__(
        self,
        model: ElasticModel,
        bodies: Sequence[Body],
        corners: Array,
        cases: Cases,
        ends: Array,
        from_support: bool,
    ) -> None:
        self.oscillators = [
            Oscillator(model, body, corners, cases, ends, from_support) for body in bodies
        ]
        self.step = min(oscillator.longest_step() for oscillator in self.oscillators)
        self.tail = max(oscillator.tail() for oscillator in self.oscillators)

    def work(self, duration: float) -> float:
        """Return the work [s] that `run` takes for a motion of this duration [s]."""
        cases = sum(len(oscillator.on_support) for oscillator in self.oscillators)
        cups = len(self.oscillators[0].model.suction)
        return simulation_work(cases * (duration + self.tail) / self.step, cups)

    def run(self, played: PlayedFrame, since: float = 0.0) -> list[Run]:
        """Return a run for each body. The grasp is not judged for the first `since` seconds."""
        duration = float(played.edges[-1])
        size = f"following {len(self.oscillators)} extreme box(es) through {duration:.4g} s of sway"
        # Twice, because the peaks of a simulation that took the whole budget would fill the memory.
        require_work(2 * self.work(duration), size, "Split the path, narrow the box's ranges")
        steps, runs = played.stepped(self.step, self.tail), []
        for index, oscillator in enumerate(self.oscillators):
            checkpoint("simulating", index / len(self.oscillators))
            runs.append(simulate(oscillator, steps, math.floor(since / self.step)))
        return runs


def simulation_work(steps: float, cups: int) -> float:
    """Return the work [s] of so many time steps of one case."""
    return steps * (90 + 2 * cups) * 1e-9


def simulate(oscillator: Oscillator, steps: Steps, unjudged: int = 0) -> Run:
    """Return the peaks of one body along a motion, leaving the first steps `unjudged`."""
    drive = oscillator.drive(steps)
    rows, count = oscillator.rows(steps.step, drive), len(drive.loads)
    width = max(1, round(BIN / steps.step))
    first_end = unjudged % width or width  # so that a bin ends where the judging starts
    bin_ends = np.append(np.arange(first_end, count, width), count)
    peaks, peak_steps = kernel.peaks(oscillator.model.springs, drive, rows, bin_ends)
    peaks[:, bin_ends <= unjudged, UTILIZATION] = 0.0
    peaks[~oscillator.stable[: len(rows)], 0, UTILIZATION] = np.inf
    return Run(oscillator, drive, rows, peaks, peak_steps, steps.step)


def worst_of(runs: Sequence[Run], kind: int) -> Worst:
    """Return the greatest peak of one kind."""
    run = max(runs, key=lambda run: run.peaks[..., kind].max())
    case, at = divmod(int(run.peaks[..., kind].argmax()), run.peaks.shape[1])
    return Worst(float(run.peaks[case, at, kind]), run, case, int(run.steps[case, at, kind]))
