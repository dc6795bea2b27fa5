"""The verdict on an elastic grasp along one trajectory."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ...model.grasp.model import GraspState
from ...path.route import REST_SPEED
from ...trajectory.motion import Motion
from ...trajectory.playback import Playback, Samples
from ...trajectory.trajectory import Rocking
from ...validation import Array
from ..grasp import TOPPLING, GraspConstraint
from ..verdict import Verdict
from .gripper_motion import PlayedFrame
from .hanging import HangingBox, WorstPose
from .simulation import RESIDUAL_SWAY, SWAY, UTILIZATION, Simulation, Worst, worst_of

NEVER_LIFTED = (
    "from_support is set, but the path never lifts the box clear of where it starts, so it is "
    "taken to hang from the start. A box that drags is not modelled."
)
# The model is for small angles [rad].
_SMALL_TILT = 0.25
_STATES_PER_BATCH = 500_000  # times cups
_TAIL_SAMPLE = 0.005  # s


class ElasticVerdict(Verdict):
    """Every sampled case of a grasp, simulated along one trajectory.

    Its utilization is the greater of the grasp's, with the safety factor, and the residual sway's.

    Args:
        end_velocities: The joints' velocities (2, d) at the first and at the last point.
        reserve: How far below 1 an accepted utilization is, but at most a quarter of the headroom.

    Attributes:
        runs: One run for each body. The first case of the first is the nominal box as played.
        residual_sway: The worst sway after the last point, about where the box comes to rest [m].
    """

    def __init__(
        self,
        constraint: GraspConstraint,
        box: HangingBox,
        simulation: Simulation,
        played: PlayedFrame,
        playback: Playback,
        end_velocities: Array,
        reserve: float,
    ) -> None:
        self._constraint, self._box, self._grasp = constraint, box, constraint.grasp
        self.simulation, self._played, self._reserve = simulation, played, reserve
        self.start, self.end, self._since = (
            playback.start,
            playback.end,
            playback.since - playback.start,
        )
        self._moving_ends = (np.abs(end_velocities) > REST_SPEED).any(axis=1)
        self.runs = simulation.run(played, self._since)
        self._worst = worst_of(self.runs, UTILIZATION)
        self.residual_sway = worst_of(self.runs, RESIDUAL_SWAY)
        self.grasp_utilization = constraint.safety_factor * self._worst.value
        super().__init__(self.utilization_for(self._grasp.max_arrival_sway or math.inf))

    def utilization_for(self, sway_limit: float) -> float:
        """Return the utilization under another limit on the residual sway [m], or infinity."""
        sway = self.residual_sway.value / sway_limit if math.isfinite(sway_limit) else -math.inf
        return max(self.grasp_utilization, sway)

    @property
    def headroom(self) -> float:
        """The fraction of its limit that the grasp leaves unused at the worst pose at rest."""
        return max(1 - self._constraint.safety_factor * self._at_rest.utilization, 0.0)

    @property
    def accepted(self) -> float:
        """The greatest utilization that the planner accepts."""
        return 1 - min(self._reserve, self.headroom / 4)

    @property
    def is_accepted(self) -> bool:
        # The headroom takes a while to find, so it is asked for only near the limit.
        is_clear = self.utilization <= 1 - self._reserve
        return is_clear or (self.utilization <= 1 and self.utilization <= self.accepted)

    @property
    def slowdown(self) -> float:
        """What a motion adds to the load at rest falls with the square of its speed."""
        if not self.headroom:
            return math.inf
        at_rest = 1 - self.headroom
        added = (self.grasp_utilization - at_rest) / (self.accepted - at_rest)
        return math.sqrt(min(max(added, self.utilization, 1.0), 1e6))

    def violations(self) -> Iterator[str]:
        worst, factor = self._worst, self._constraint.safety_factor
        if factor * self._at_rest.utilization > 1:
            pose, at_rest, cause = self._at_rest
            where = f"at the pose of {self.start + self._played.edges[pose]:.3f} s"
            if cause == TOPPLING:
                yield f"The grasp fails even at rest: {where}, the box topples on its cups."
                return  # it has no rest to sway about
            yield (
                f"The grasp fails even at rest ({cause}, {where}): its margin there is "
                f"{1 - at_rest:.3f}, and the safety factor {factor:g} needs {1 - 1 / factor:.3f}."
            )
        elif not self.grasp_utilization <= 1:
            cause = self._box.model.cause_name(
                worst.run.causes(worst.case, np.array([worst.step]))[0]
            )
            where = f"({cause}, worst at {self.start + worst.time:.3f} s, {_case_in_words(worst)})"
            if self._nominal_margin < 0:
                yield (
                    f"The grasp fails {where}: its margin is {1 - worst.value:.3f} there, and "
                    f"{self._nominal_margin:.3f} as played."
                )
            else:
                yield (
                    "The grasp holds as played, but not for every stiffness, box and override in "
                    f"range {where}: the margin is {1 - worst.value:.3f} there, and the safety "
                    f"factor {factor:g} needs {1 - 1 / factor:.3f}."
                )
        limit, sway = self._grasp.max_arrival_sway, self.residual_sway
        if limit is not None and not sway.value <= limit:
            yield (
                f"The box arrives swaying by {1e3 * sway.value:.3g} mm ({_case_in_words(sway)}); "
                f"max_arrival_sway is {1e3 * limit:g} mm."
            )

    def warnings(self) -> Iterator[str]:
        starts_moving, ends_moving = np.asarray(self._moving_ends)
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
        if self._grasp.from_support and not any(len(run.drive.lifts) for run in self.runs):
            yield NEVER_LIFTED
        reach = np.linalg.norm(self._grasp.box.corners(), axis=1).max()
        sway = worst_of(self.runs, SWAY).value
        if self.utilization <= 1 and sway > _SMALL_TILT * reach:
            yield (
                f"The box sways by {1e3 * sway:.0f} mm, which is beyond the small angles that the "
                "elastic model is made for. Check the elasticity, or use more or stiffer cups."
            )

    def add_to_trajectory(self, fields: dict[str, Any], motion: Motion, first: int) -> None:
        batches = 1 + len(motion.times) * len(self._box.model.active) // _STATES_PER_BATCH
        states = (self._nominal_states(part)[0] for part in np.array_split(motion.times, batches))
        fields |= {
            **self._constraint.trajectory_fields(),
            "margins": np.concatenate([state.min_margin for state in states]),
            "min_margin": self._nominal_margin,
            "rocking": self._summary(),
            "from_support": self._grasp.from_support,
        }

    def add_to_report(
        self, fields: dict[str, Any], samples: Samples, columns: tuple[str, ...]
    ) -> None:
        """The samples go on while the box settles and the joints stand still."""
        settled = self.start + (len(self.runs[0].drive.loads) - 2) * self.simulation.step
        tail = np.arange(fields["times"][-1] + _TAIL_SAMPLE, settled, _TAIL_SAMPLE)
        for kind, values in fields["usage"].items():  # a standing arm still bears its load
            mode: Any = "edge" if kind == "torque" else "constant"
            fields["usage"][kind] = np.pad(values, ((0, len(tail)), (0, 0)), mode)
        times = np.append(fields["times"], tail)
        states, sway = self._nominal_states(times)
        fields.update(
            times=times,
            min_margin=self._nominal_margin,
            wrenches=self._box.model.total_wrenches(states),
            grasp=states,
            rocking=self._summary(),
            sway=sway,
        )

    @cached_property
    def _at_rest(self) -> WorstPose:
        first = int(np.searchsorted(self._played.edges[:-1], self._since))
        worst = self._box.worst_pose(self._played.resting[first:])
        return worst._replace(pose=first + worst.pose)

    @property
    def _nominal_margin(self) -> float:
        run = self.runs[0]
        nominal = slice(None, None, np.count_nonzero(~run.oscillator.on_support))  # from each start
        return 1 - float(run.peaks[nominal, :, UTILIZATION].max())

    @cached_property
    def _nominal_displacements(self) -> Array:
        return np.asarray(self.runs[0].trace(np.zeros(1, dtype=np.intp))[0])

    def _nominal_states(self, times: Array) -> tuple[GraspState, Array]:
        """Return the nominal hanging box's grasp, and its sway (n,) [m], at `times` (n,) [s]."""
        run, displacements = self.runs[0], self._nominal_displacements
        steps = np.rint((times - self.start) / run.step).astype(np.intp)
        with np.errstate(all="ignore"):  # a box that topples has no finite state
            return run.states(0, displacements, steps), run.oscillator.sway(displacements[steps])

    def _summary(self) -> Rocking:
        return Rocking(
            frequency=self.runs[0].oscillator.lowest_frequency(),
            peak_sway=worst_of(self.runs, SWAY).value,
            arrival_sway=self.residual_sway.value,
            worst_margin=1 - self._worst.value,
        )


def _case_in_words(worst: Worst) -> str:
    oscillator = worst.run.oscillator
    stiffness, override, mass = (field[worst.case] for field in oscillator.cases)
    lifted = ", lifted off its support" if oscillator.on_support[worst.case] else ""
    return (
        f"for {mass * oscillator.body.mass:.3g} kg at {stiffness:.0%} of the stiffness and "
        f"{override:.0%} of the speed{lifted}"
    )
