"""Follow an elastic grasp through a played motion, in every sampled case."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ... import kernel
from ...model.grasp.box import Body
from ...model.grasp.elastic.cases import Cases
from ...model.grasp.elastic.model import ElasticModel
from ...model.grasp.elastic.swing import Steps, Swing
from ...model.grasp.model import GraspState
from ...progress import checkpoint
from ...validation import Array, Indices
from ..budget import require_work, simulation_cost
from .gripper_motion import PlayedFrame

#: The last axis of `Run.peaks`.
USAGE, SWAY, SWING = range(3)
#: Peaks are kept for each stretch of time this long [s].
BIN = 0.02


class Run(NamedTuple):
    """One body in its c cases.

    Attributes:
        rows: The kernel's cases.
        peaks: (c, bins, 3) the grasp's usage, the sway [m] and the swing after arrival [m].
        steps: (c, bins, 3) when each peak is reached.
    """

    swing: Swing
    drive: kernel.Drive
    rows: Array
    peaks: Array
    steps: Indices
    step: float

    def trace(self, cases: Indices) -> Array:
        """Return the displacements (cases, steps, 6)."""
        return kernel.displacements(self.swing.model.springs, self.drive, self.rows[cases])

    def states(self, case: int, traced: Array, steps: Indices) -> GraspState:
        """Return the grasp at some steps of a case whose displacements are `traced`."""
        stiffness, override, _ = self.swing.cases.take(np.array([case]))
        before, after = (traced.take(steps + side, axis=0, mode="clip") for side in (-1, 1))
        velocities = (after - before) * override / (2 * self.step)
        return self.swing.model.state(traced[steps], velocities, stiffness)

    def causes(self, case: int, steps: Indices) -> Indices:
        """Return what has the worst margin at some steps of a case."""
        with np.errstate(all="ignore"):  # a box that topples has no finite state
            state = self.states(case, self.trace(np.array([case]))[0], steps)
        return self.swing.model.causes(state)


class Worst(NamedTuple):
    """The greatest of one kind of peak, and where it is."""

    value: float
    run: Run
    case: int
    step: int

    @property
    def time(self) -> float:
        """From the start of the motion, on its own clock [s]."""
        return self.step * self.run.step


class Simulation:
    """Some bodies on one gripper, for any motion between the same two poses.

    Args:
        corners: (8, 3) of the box.
        ends: (2, 3) gravity's opposite in the gripper frame at those poses [m/s²].
        from_support: Also follow each case as it is lifted off a support.
        since: The grasp's usage counts as 0 before this time [s].
    """

    def __init__(
        self,
        model: ElasticModel,
        bodies: Sequence[Body],
        corners: Array,
        cases: Cases,
        ends: Array,
        from_support: bool,
        since: float = 0.0,
    ) -> None:
        self._since = since
        self.swings = [Swing(model, body, corners, cases, ends, from_support) for body in bodies]
        self.step = min(swing.longest_step() for swing in self.swings)
        self.tail = max(swing.tail() for swing in self.swings)

    def cost(self, duration: float) -> float:
        """Return what `run` is foreseen to take for a motion of this duration [s]."""
        cases = sum(len(swing.on_support) for swing in self.swings)
        cups = len(self.swings[0].model.suction)
        return simulation_cost((duration + self.tail) / self.step, cases, cups)

    def run(self, played: PlayedFrame) -> list[Run]:
        """Return a run for each body."""
        duration = float(played.edges[-1])
        size = f"following {len(self.swings)} extreme box(es) through {duration:.4g} s of rocking"
        # Twice, because the peaks of a simulation that took the whole budget would fill the memory.
        require_work(2 * self.cost(duration), size, "Split the path, narrow the box's ranges")
        steps, runs = played.stepped(self.step, self.tail), []
        for index, swing in enumerate(self.swings):
            checkpoint("simulating", index / len(self.swings))
            runs.append(simulate(swing, steps, math.floor(self._since / self.step)))
        return runs


def simulate(swing: Swing, steps: Steps, unjudged: int = 0) -> Run:
    """Return the peaks of one body along a motion, but no usage in so many `unjudged` steps."""
    drive = swing.drive(steps)
    rows, count = swing.rows(steps.step, drive), len(drive.loads)
    width = max(1, round(BIN / steps.step))
    first_end = unjudged % width or width  # so that a bin ends where the judging starts
    bin_ends = np.append(np.arange(first_end, count, width), count)
    peaks, peak_steps = kernel.peaks(swing.model.springs, drive, rows, bin_ends)
    peaks[:, bin_ends <= unjudged, USAGE] = 0.0
    peaks[~swing.stable[: len(rows)], 0, USAGE] = np.inf
    return Run(swing, drive, rows, peaks, peak_steps, steps.step)


def worst_of(runs: Sequence[Run], kind: int) -> Worst:
    """Return the greatest USAGE, SWAY or SWING."""
    run = max(runs, key=lambda run: run.peaks[..., kind].max())
    case, at = divmod(int(run.peaks[..., kind].argmax()), run.peaks.shape[1])
    return Worst(float(run.peaks[case, at, kind]), run, case, int(run.steps[case, at, kind]))
