"""The verdict on an elastic grasp along a played motion, and what there is to report of it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...model.grasp.model import GraspState
from ...path.quintics import PiecewiseQuintic
from ...path.route import REST_SPEED
from ...trajectory.trajectory import Rocking
from ...validation import Array, Indices
from .gripper_motion import PlayedFrame
from .load import ARRIVAL_SWAY, TOPPLING, ElasticLoad, Hanging
from .rocking import SWAY, SWING, USAGE, Simulation, Worst, worst_of

NEVER_LIFTED = (
    "from_support is set, but the path never lifts the box clear of where it starts, so it is "
    "taken to hang from the start. A box that drags is not modelled."
)
# The model is for small angles [rad].
_SMALL_TILT = 0.25
# Shares of the worst peak from which others count as tight. The swing is aimed well below that.
_TIGHT, _SWING_TIGHT = 0.97, 0.7
_STATES_PER_BATCH = 500_000  # times cups


class ElasticVerdict:
    """Every sampled case of a load, simulated along one motion.

    Attributes:
        runs: One for each body. The first case of the first is the nominal box as played.
        usage: The worst of the grasp, with the suction whole; `swing` that after arrival [m].
    """

    def __init__(
        self, load: ElasticLoad, playback: PiecewiseQuintic, simulation: Simulation | None = None
    ) -> None:
        self._load, self._start = load, float(playback.breaks[0])
        self._played = PlayedFrame(load.frame, playback)
        ends, velocities = playback.states(*playback.locate(playback.breaks[[0, -1]]), 2)
        self._moving_ends = (np.abs(velocities) > REST_SPEED).any(axis=1)
        self.simulation = simulation or load.simulation(ends)
        self.runs = self.simulation.run(self._played)
        self.usage, self.swing = worst_of(self.runs, USAGE), worst_of(self.runs, SWING)

    @property
    def share(self) -> float:
        """The greatest share of its limit that the grasp, or the swing on arrival, uses."""
        return self.share_of(self._load.max_arrival_sway or math.inf)

    @property
    def grasp_share(self) -> float:
        """The greatest share of its limit that the grasp uses, with the safety factor."""
        return self._load.gripper.safety_factor * self.usage.value

    def share_of(self, swing_limit: float) -> float:
        """Return `share` for another limit on the swing [m], which may be infinite."""
        grasp = self.grasp_share
        return max(grasp, self.swing.value / swing_limit) if math.isfinite(swing_limit) else grasp

    def failures(self, least: float) -> tuple[Array, Array]:
        """Return when a share is over `least`, from the start [s], and the worst share then."""
        peaks = np.max([run.peaks.max(axis=0) for run in self.runs], axis=0)
        shares = self._load.gripper.safety_factor * peaks[:, USAGE]
        if self._load.max_arrival_sway:
            shares = np.maximum(shares, peaks[:, SWING] / self._load.max_arrival_sway)
        over = shares > least
        return self.runs[0].steps[0, over, USAGE] * self.simulation.step, shares[over]

    def tightest(self) -> tuple[Array, Indices]:
        """Return the times [s] and the causes of the peaks that are about as bad as the worst."""
        least, factor = _TIGHT * self.share, self._load.gripper.safety_factor
        found: list[tuple[float, int]] = []
        usages = np.array([run.peaks[..., USAGE].max(axis=0) for run in self.runs])
        for index, run in enumerate(self.runs):
            bins = np.flatnonzero(
                (usages.argmax(axis=0) == index) & (factor * usages[index] >= least)
            )
            cases = run.peaks[:, bins, USAGE].argmax(axis=0)
            for case in np.unique(cases):
                steps = run.steps[case, bins[cases == case], USAGE]
                found += zip(steps * run.step, run.causes(case, steps), strict=True)
        if self.swing.value >= _SWING_TIGHT * least * (self._load.max_arrival_sway or math.inf):
            found.append((self._played.edges[-1], ARRIVAL_SWAY))
        times, causes = zip(*sorted(found), strict=True)
        return self._start + np.array(times), np.array(causes)

    @cached_property
    def resting_share(self) -> float:
        """The share of its limit that the grasp uses when standing at the worst pose."""
        return self._load.gripper.safety_factor * self._hanging.usage

    @cached_property
    def _hanging(self) -> Hanging:
        first = int(np.searchsorted(self._played.edges[:-1], self._load.since))
        worst = self._load.hanging(self._played.resting[first:])
        return worst._replace(pose=first + worst.pose)

    @property
    def nominal_margin(self) -> float:
        """The worst margin of the nominal box on the nominal springs, as played."""
        run = self.runs[0]
        nominal = slice(None, None, np.count_nonzero(~run.swing.on_support))  # from each start
        return 1 - float(run.peaks[nominal, :, USAGE].max())

    @property
    def end(self) -> float:
        """Until when the swing was followed, on the trajectory's clock [s]."""
        return self._start + (len(self.runs[0].drive.loads) - 2) * self.simulation.step

    def rocking(self) -> Rocking:
        """Return the summary for the caller."""
        return Rocking(
            frequency=self.runs[0].swing.lowest_frequency(),
            peak_sway=worst_of(self.runs, SWAY).value,
            arrival_sway=self.swing.value,
            worst_margin=1 - self.usage.value,
        )

    def nominal_states(self, times: Array) -> tuple[GraspState, Array]:
        """Return the nominal hanging box's grasp, and its sway (n,) [m], at `times` (n,) [s]."""
        run = self.runs[0]
        steps = np.rint((times - self._start) / run.step).astype(np.intp)
        with np.errstate(all="ignore"):  # a box that topples has no finite state
            return run.states(0, self._nominal, steps), run.swing.sway(self._nominal[steps])

    def nominal_margins(self, times: Array) -> Array:
        """Return the worst margins (n,) of `nominal_states`, in bounded memory."""
        batches = 1 + len(times) * len(self._load.model.active) // _STATES_PER_BATCH
        parts = np.array_split(times, batches)
        return np.concatenate([self.nominal_states(part)[0].min_margin for part in parts])

    def violations(self) -> Iterator[str]:
        """Say what fails, the worst case of each limit."""
        load, usage = self._load, self.usage
        factor = load.gripper.safety_factor
        if self.resting_share > 1:
            pose, resting_usage, cause = self._hanging
            where = f"at the pose of {self._start + self._played.edges[pose]:.3f} s"
            if cause == TOPPLING:
                yield f"The grasp fails even at rest: {where}, the box topples on its cups."
                return  # it has no rest to sway about
            yield (
                f"The grasp fails even at rest ({cause}, {where}): its margin there is "
                f"{1 - resting_usage:.3f}, and the safety factor {factor:g} needs "
                f"{1 - 1 / factor:.3f}."
            )
        elif not factor * usage.value <= 1:
            cause = load.model.cause_name(usage.run.causes(usage.case, np.array([usage.step]))[0])
            where = f"({cause}, worst at {self._start + usage.time:.3f} s, {self._case(usage)})"
            if self.nominal_margin < 0:
                yield (
                    f"The grasp fails {where}: its margin is {1 - usage.value:.3f} there, and "
                    f"{self.nominal_margin:.3f} as played."
                )
            else:
                yield (
                    "The grasp holds as played, but not for every stiffness, box and override in "
                    f"range {where}: the margin is {1 - usage.value:.3f} there, and the safety "
                    f"factor {factor:g} needs {1 - 1 / factor:.3f}."
                )
        if load.max_arrival_sway is not None and not self.swing.value <= load.max_arrival_sway:
            yield (
                f"The box arrives swaying by {1e3 * self.swing.value:.3g} mm "
                f"({self._case(self.swing)}); max_arrival_sway is "
                f"{1e3 * load.max_arrival_sway:g} mm."
            )

    def warnings(self) -> Iterator[str]:
        """Say how the verdict is limited."""
        starts_moving, ends_moving = self._moving_ends
        if starts_moving:
            yield (
                "The trajectory starts moving, and the box is taken to hang still at that moment. "
                "Any swing that it already has is not judged."
            )
        if ends_moving:
            yield (
                "The trajectory ends moving, and the box is taken to coast on from there. "
                "The stop that must follow is not judged."
            )
        if self._load.from_support and not any(len(run.drive.lifts) for run in self.runs):
            yield NEVER_LIFTED
        reach = np.linalg.norm(self._load.box.corners(), axis=1).max()
        sway = worst_of(self.runs, SWAY).value
        if self.share <= 1 and sway > _SMALL_TILT * reach:
            yield (
                f"The box sways by {1e3 * sway:.0f} mm, which is beyond the small angles that the "
                "elastic model is made for. Check the elasticity, or use more or stiffer cups."
            )

    @cached_property
    def _nominal(self) -> Array:
        return np.asarray(self.runs[0].trace(np.zeros(1, dtype=np.intp))[0])

    @staticmethod
    def _case(worst: Worst) -> str:
        swing = worst.run.swing
        stiffness, override, mass = (field[worst.case] for field in swing.cases)
        lifted = ", lifted off its support" if swing.on_support[worst.case] else ""
        return (
            f"for {mass * swing.body.mass:.3g} kg at {stiffness:.0%} of the stiffness and "
            f"{override:.0%} of the speed{lifted}"
        )
