"""Load a simulated grasp and watch its seals."""

from typing import NamedTuple

import mujoco
import numpy as np

from suction_grasp_totp import Box, Gripper

from .arm import Motion
from .scene import CARRIER_INERTIA, RIM_POINTS, TIME_STEP, Mount, build_model

SEAL_GAP = 1e-4  # m: a cup with a rim point this far off the box loses its suction for good
MAX_SLIP = 5e-3  # m: a box that has slid this far under a sealed cup counts as dropped
STEPS_PER_LOOK = 4
_GRAVITY = 9.81  # m/s²
_UP = np.array([0, 0, 1, 0, 0, 0])
_LIFT_TIME = 0.1  # s
_SETTLED_SPEED = 1e-3  # m/s and rad/s
_SETTLING_DRAG = 60.0  # 1/s
_MAX_SETTLING_TIME = 5.0  # s


class Rig:
    """One box on one gripper, for one experiment. A cup that is off still touches the box.

    Attributes:
        leaked: Whether a seal has opened.
        dropped: Whether every seal has opened, or the box has slid by MAX_SLIP.
    """

    def __init__(
        self, gripper: Gripper, box: Box, mount: Mount, active_cups=None, time_step=TIME_STEP
    ) -> None:
        self.model = build_model(gripper, box, mount, time_step)
        self.data = mujoco.MjData(self.model)
        self.data.ctrl = [cup.suction_force for cup in gripper.cups]
        if active_cups is not None:
            self.data.ctrl *= active_cups
        self.leaked = self.dropped = False
        self.box = self.data.body("box")
        mujoco.mj_kinematics(self.model, self.data)
        self._seats = self._rims_on_box()

    def advance(self) -> None:
        """Take STEPS_PER_LOOK steps under the present load."""
        mujoco.mj_step(self.model, self.data, STEPS_PER_LOOK)
        self._look()

    def play(self, motion: Motion):
        """Take the box's weight at the first pose, then move. Yields each step's number."""
        model, data = self.model, self.data
        data.qpos[:7] = data.qpos[-7:] = motion.poses[0]
        self._take_weight()
        drive = data.qfrc_applied[:6]
        for step, force in enumerate(CARRIER_INERTIA * (motion.accelerations() + _GRAVITY * _UP)):
            yield step
            drive[:] = force
            mujoco.mj_step(model, data)
            if step % STEPS_PER_LOOK == 0:
                self._look()

    def _take_weight(self) -> None:
        """Turn gravity up, with drag on the box, so that the move starts from equilibrium."""
        model, data = self.model, self.data
        interval = STEPS_PER_LOOK * model.opt.timestep
        for time in np.arange(interval, _MAX_SETTLING_TIME, interval):
            gravity = _GRAVITY * min(time / _LIFT_TIME, 1.0)
            model.opt.gravity[2] = -gravity
            data.qfrc_applied[:6] = CARRIER_INERTIA * gravity * _UP
            data.qvel[6:] *= np.exp(-_SETTLING_DRAG * interval)
            before = np.abs(data.qvel[-6:]).max()
            self.advance()
            # Slow before and after, or this may be the turning point of a swing.
            still = max(before, np.abs(data.qvel[-6:]).max()) < _SETTLED_SPEED
            if time >= _LIFT_TIME and (still or self.dropped):
                return

    def _look(self) -> None:
        if self.data.warning.number.any():
            raise RuntimeError("The simulation became unstable; its outcome would mean nothing.")
        moved = self._rims_on_box() - self._seats
        suction = self.data.ctrl
        opened = (moved[..., 2].min(axis=1) < -SEAL_GAP) & (suction > 0)
        if opened.any():
            suction[opened] = 0.0
            self.leaked = True
        slides = np.hypot(moved[..., 0], moved[..., 1])[suction > 0]
        if not slides.size or slides.max() > MAX_SLIP:
            self.dropped = True

    def _rims_on_box(self) -> np.ndarray:
        """Return the rim points (cups, RIM_POINTS, 3) in the box's frame [m]."""
        offsets = self.data.geom_xpos[:-1] - self.box.xpos
        return (offsets @ self.box.xmat.reshape(3, 3)).reshape(-1, RIM_POINTS, 3)


class Outcome(NamedTuple):
    """Whether the box was lost, and whether any seal opened."""

    dropped: bool
    leaked: bool


def carry(gripper: Gripper, box: Box, mount: Mount, motion: Motion) -> Outcome:
    """Return what becomes of a box that is carried along a motion."""
    rig = Rig(gripper, box, mount, time_step=motion.time_step)
    for _ in rig.play(motion):
        if rig.dropped:
            break
    return Outcome(rig.dropped, rig.leaked)
