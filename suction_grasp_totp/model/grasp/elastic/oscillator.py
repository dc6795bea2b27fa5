"""One box on the springs, set up for the kernel to simulate in many cases.

    M δ̈ = springs(δ, δ̇) − w + (g, p × g),   g = θ × f

The last term is the pendulum effect: `w = (f, m)` is the wrench of a rigid grasp, `p` the centre
of mass. All cases share one grid of steps on the motion's own clock, so an override makes the
steps longer and not more.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .... import kernel
from ....validation import Array
from ..box import Body
from .cases import Cases
from .inertia import inertia_matrix, wrench_matrix
from .model import ElasticModel
from .support import lifts, support_under

_STEPS = (1e-4, 2e-3)  # s, the least and the greatest
_STEP_ON_SUPPORT = 1e-3  # s: a support can be only as stiff as the step can follow
# The phase [rad] by which a step may advance the slowest mode, and any that has no damping.
_SLOW_PHASE, _FAST_PHASE = 0.15, 0.5
_STEP_DAMPING, _DAMPED_OVERRIDE = 0.3, 0.7  # a ratio, and the override below which it is added
# After the move the swing is followed until it has decayed by 1/e, within these many periods.
_TAIL_PERIODS = (2, 10)
_MAX_TAIL = 10.0  # s


class Steps(NamedTuple):
    """The gripper frame's motion, as means over even steps. It stands still from `arrival` on.

    Attributes:
        step: [s]. Step n is centred on n times this.
        resting: (steps, 3) gravity's opposite [m/s²].
        added: (steps, MOTION_TERMS) what the motion adds to that.
        velocities: (steps, 6) linear and angular.
    """

    step: float
    arrival: int
    resting: Array
    added: Array
    velocities: Array


class Oscillator:
    """A box with `corners` (8, 3), in some cases, between two poses at rest.

    Args:
        ends: (2, 3) gravity's opposite in the gripper frame, at the start and at the end [m/s²].
        from_support: Follow each case twice: hanging at the start, and standing on a support.

    Attributes:
        cases: With `on_support` (c,), what each row of the results is.
        stable: (c,) whether a case has a stable rest at both ends.
    """

    def __init__(
        self,
        model: ElasticModel,
        body: Body,
        corners: Array,
        cases: Cases,
        ends: Array,
        from_support: bool,
    ) -> None:
        self.model, self.body, self.corners = model, body, corners
        self.to_wrench = wrench_matrix(body)
        self._inertia, self._gravity = inertia_matrix(body), float(np.linalg.norm(ends[0]))
        self._support = None
        if from_support and self._gravity > 0:
            self._support = support_under(corners, body.center, ends[0] / self._gravity)
        count = len(cases.mass)
        rows = np.arange(2 * count if self._support else count)
        self.cases, self.on_support = cases.take(rows % count), rows >= count
        self._start, self._end = self._hanging(ends[0]), self._hanging(ends[1])
        self.stable = np.isfinite(self._start.usage) & np.isfinite(self._end.usage)
        self._stiff_modes = _Modes(self._inertia, model.stiffest, model.damping)
        self._rows: dict[float, Array] = {}

    def lowest_frequency(self) -> float:
        """Return that of the first case at rest at either end [Hz], or 0 if it topples."""
        if not self.stable[0]:
            return 0.0
        tangents = (rest.tangents[0] for rest in (self._start, self._end))
        inertia = self.cases.mass[0] * self._inertia
        slowest = max(  # 1 / ω²
            np.abs(np.linalg.eigvals(np.linalg.solve(k, inertia))).max() for k in tangents
        )
        return 1 / (2 * math.pi * math.sqrt(slowest))

    def longest_step(self) -> float:
        """Return the step [s] that follows every mode that can ring."""
        rates, damping = self._stiff_modes.at(self.cases.stiffness.max())
        # Damping lets a step be longer, and a mode that is past critical damping sets no bound.
        phases = np.where(damping < 1, _FAST_PHASE + 2 * damping, np.inf)
        phases[rates.argmin()] *= _SLOW_PHASE / _FAST_PHASE
        step = float(np.clip((phases / rates).min(), *_STEPS))
        return min(step, _STEP_ON_SUPPORT) if self._support else step

    def tail(self) -> float:
        """Return for how long to follow the swing after the move [s]."""
        model, softest = self.model, self.cases.stiffness.min()
        fewest_periods, most_periods = _TAIL_PERIODS
        soft_rates, _ = _Modes(self._inertia, model.softest, model.damping).at(softest)
        tail = fewest_periods * 2 * math.pi / soft_rates.min()
        if self.stable[0]:
            at_rest = 2 * math.pi * self.lowest_frequency()
            rates, damping = self._stiff_modes.at(softest)
            # A swing decays at ω times its damping ratio, and that ratio is proportional to ω.
            decay = at_rest * (damping / rates * at_rest).min()
            tail = max(tail, min(1 / decay, most_periods * 2 * math.pi / at_rest))
        return min(tail, _MAX_TAIL)

    def drive(self, steps: Steps) -> kernel.Drive:
        """Return what a motion asks of this box. It has no `lifts` unless it leaves a support."""
        loads = np.empty((len(steps.added), 2, 6))
        loads[:, 0] = steps.resting @ self.to_wrench[:, :3].T
        loads[:, 1] = steps.added @ self.to_wrench.T
        feet, raised = np.empty((0, 4)), None
        if self._support:
            ups, sag = steps.resting / self._gravity, self.sway(self._start.displacements).max()
            feet = self._support.feet
            raised = lifts(feet, ups, steps.step * steps.velocities, float(sag))
        if raised is None:
            raised = np.empty((0, 3 + len(feet)))
        return kernel.Drive(loads, steps.arrival, self.body.center, self.corners, feet, raised)

    def rows(self, step: float, drive: kernel.Drive) -> Array:
        """Return the kernel's cases for a `step` [s]; without the support if it is never left."""
        if step not in self._rows:
            self._rows[step] = self._case_rows(step)
        return self._rows[step] if len(drive.lifts) else self._rows[step][~self.on_support]

    def sway(self, displacements: Array) -> Array:
        """Return (n,) how far displacements (n, 6) move the farthest corner [m]."""
        moved = displacements[:, None, :3] + np.cross(displacements[:, None, 3:], self.corners)
        return np.asarray(np.linalg.norm(moved, axis=2).max(axis=1))

    def _hanging(self, upward: Array) -> kernel.Equilibria:
        """Return each case at rest, where gravity's opposite is `upward` (3,)."""
        weights = np.outer(self.cases.mass, self.to_wrench[:, :3] @ upward)
        return kernel.settle(self.model.springs, weights, self.cases.stiffness, self.body.center)

    def _case_rows(self, step: float) -> Array:
        stiffness, override, mass = self.cases
        steps = step / override
        # A mode that is too quick for the step gets the inertia that keeps it stable. It then
        # follows its load, as it would have.
        modes, least = self._stiff_modes, (stiffness * steps**2 / 2)[:, None]
        modal = np.maximum(np.outer(mass, modes.inertias), least)
        # The long steps of a low override feed such a mode at each bend of a curve. Damping that
        # fades out towards the higher overrides and the slower modes takes that back.
        slowness = np.maximum(1 - override / _DAMPED_OVERRIDE, 0)[:, None]
        ratios = _STEP_DAMPING * slowness * (least / modal) ** 3
        damping = modes.matrices(2 * ratios * np.sqrt(stiffness[:, None] * modal))
        damping += stiffness[:, None, None] * self.model.damping
        # The dampers act on the mean of the velocities before and after a step.
        inertia = modes.matrices(modal) + steps[:, None, None] / 2 * damping
        gain = steps[:, None, None] * np.linalg.inv(inertia)
        support_stiffness = np.zeros_like(steps)
        if self._support:  # as stiff as a step can follow: it stops the feet in one
            pushes = self._support.pushes
            yielding = np.linalg.eigvalsh(pushes @ gain @ pushes.T)[:, -1]
            support_stiffness = self.on_support / (steps * yielding)
        return kernel.case_rows(
            stiffness=stiffness,
            weight=mass,
            push=mass * override**2,
            step=steps,
            support_weight=self.on_support * mass * self.body.mass * self._gravity,
            support_stiffness=support_stiffness,
            start=self._start.displacements * ~self.on_support[:, None],
            end=self._end.displacements,
            gain=gain,
            loss=gain @ damping,
        )


class _Modes:
    """The modes of a body on plain springs, scaled to unit stiffness, as inertia may be singular.

    Attributes:
        inertias: (6,) of each mode, which is 1 / ω² [s²].
    """

    def __init__(self, inertia: Array, stiffness: Array, damping: Array) -> None:
        root = np.linalg.cholesky(stiffness)
        to_unit = np.linalg.inv(root)
        inertias, turns = np.linalg.eigh(to_unit @ inertia @ to_unit.T)
        shapes = to_unit.T @ turns
        self.inertias, self._forces = np.maximum(inertias, 1e-30), root @ turns
        self._damping_times = np.einsum("im,ij,jm->m", shapes, damping, shapes)

    def matrices(self, modal: Array) -> Array:
        """Return (c, 6, 6) the matrices that have the values `modal` (c, 6) on the modes."""
        return np.asarray((self._forces * modal[:, None]) @ self._forces.T)

    def at(self, stiffness: float) -> tuple[Array, Array]:
        """Return each mode's ω [rad/s] and damping ratio, at a factor on the stiffness."""
        rates = np.sqrt(stiffness / self.inertias)
        return rates, self._damping_times * rates / 2
