"""Load a simulated grasp and watch its seals."""

import mujoco
import numpy as np

from suction_grasp_totp import Box, Gripper

from .arm import Motion
from .floor import Floor
from .mounts import Mount
from .scene import (
    BOX_DOFS,
    BOX_POSE,
    CARRIER_DOFS,
    CARRIER_INERTIA,
    CARRIER_POSE,
    CUP_DOFS,
    CUP_POSES,
    STANDARD,
    Resolution,
    build_model,
)

STARTS = ("hanging", "support")
SEAL_GAP = 1e-4  # m: a cup loses its suction for good once a rim point is this far off the box
# ... for this long. MuJoCo's sliding contacts hop for a step or two, by more the longer the step.
SEAL_DWELL = 2e-3  # s
MAX_SLIP = 5e-3  # m: a box that has slid this far under a sealed cup counts as dropped
LOOK_INTERVAL = 2e-3  # s between checks for either; while a rim point is off, every step is checked
GRAVITY = 9.81  # m/s²
_UP = np.array([0, 0, 1, 0, 0, 0])
_LIFT_TIME = 0.1  # s
_SETTLED_SPEED = 1e-3  # m/s and rad/s
_SETTLING_DRAG = 60.0  # 1/s
_MAX_SETTLING_TIME = 5.0  # s
_SHEAR_JOINTS = [0, 1, 5]  # of a cup's six: both shifts and the yaw
_STRETCH_JOINT = 2


class Rig:
    """One box on one gripper, for one experiment. A cup that is off still touches the box.

    Args:
        start: "hanging" from the cups at rest, or on a "support" with the cups unloaded.

    Attributes:
        leaked: Whether a seal has opened.
        dropped: Whether every seal has opened, or the box has slid by MAX_SLIP.
        floor: The support, once a motion is played from one.
    """

    def __init__(
        self,
        gripper: Gripper,
        box: Box,
        mount: Mount,
        active_cups=None,
        resolution: Resolution = STANDARD,
        start: str = "hanging",
    ) -> None:
        self._box, self._mount, self._supported = box, mount, start == "support"
        self.model = build_model(gripper, box, mount, resolution, self._supported)
        self.data = mujoco.MjData(self.model)
        self.data.ctrl = [cup.suction_force for cup in gripper.cups]
        if active_cups is not None:
            self.data.ctrl *= active_cups
        self.leaked = self.dropped = False
        self.floor: Floor | None = None
        self.box = self.data.body("box")
        self._friction = gripper.friction
        self._radii = np.array([cup.radius for cup in gripper.cups])
        self._steps_per_look = round(LOOK_INTERVAL / resolution.time_step)
        self._steps_per_dwell = round(SEAL_DWELL / resolution.time_step)
        self._steps_to_look = 0
        self._beads = self.data.geom_xpos[-len(gripper.cups) * resolution.rim_points :]
        self._shear = _FallingShear(self.model, self.data, mount) if mount.shear_varies else None
        mujoco.mj_kinematics(self.model, self.data)
        self._seats = self._rims_on_box()
        self._steps_off = np.zeros(self._seats.shape[:2], dtype=int)

    def advance(self) -> None:
        """Go on for LOOK_INTERVAL under the present load."""
        for _ in range(self._steps_per_look):
            self._step()

    def play(self, motion: Motion):
        """Come to rest at the first pose, then move. Yields each step's number."""
        if motion.time_step != self.model.opt.timestep:
            raise ValueError("The motion is not sampled at the rig's time step.")
        data = self.data
        data.qpos[CARRIER_POSE] = data.qpos[BOX_POSE] = motion.poses[0]
        if self._supported:
            self.floor = Floor(self._box, motion)
            self.floor.place(data, 0)
        self._take_weight()
        drive = data.qfrc_applied[CARRIER_DOFS]
        for step, force in enumerate(CARRIER_INERTIA * (motion.accelerations() + GRAVITY * _UP)):
            yield step
            drive[:] = force
            if self.floor:
                self.floor.place(data, step)
            self._step()

    def seal_loads(self) -> np.ndarray:
        """Return the suction that each round lip needs now: pull + moment / radius [N].

        It is read from the contacts, so it is noisy while a cup slides.
        """
        on_cups = self.data.qfrc_constraint[CUP_DOFS] + self.data.qfrc_actuator[CUP_DOFS]
        _, _, pull, roll, pitch, _ = on_cups.reshape(-1, 6).T
        return pull + np.hypot(roll, pitch) / self._radii

    def spring_loads(self) -> np.ndarray:
        """Return about the suction at which each spring would tip its cup or slide it [N]."""
        x, y, pull, roll, pitch, yaw = -self.data.qfrc_passive[CUP_DOFS].reshape(-1, 6).T
        sliding = (np.hypot(x, y) + np.abs(yaw) / self._radii) / self._friction
        return pull + np.maximum(np.hypot(roll, pitch) / self._radii, sliding)

    def _step(self) -> None:
        if self._shear:
            self._shear.update()
        mujoco.mj_step(self.model, self.data)
        self._steps_to_look -= 1
        if self._steps_to_look <= 0:
            self._look()

    def _take_weight(self) -> None:
        """Turn gravity up, with drag on the box, so that the move starts from equilibrium."""
        model, data = self.model, self.data
        for time in np.arange(LOOK_INTERVAL, _MAX_SETTLING_TIME, LOOK_INTERVAL):
            gravity = GRAVITY * np.sin(np.pi / 2 * min(time / _LIFT_TIME, 1.0)) ** 2
            model.opt.gravity[2] = -gravity
            data.qfrc_applied[CARRIER_DOFS] = CARRIER_INERTIA * gravity * _UP
            for dofs in (BOX_DOFS, CUP_DOFS):
                data.qvel[dofs] *= np.exp(-_SETTLING_DRAG * LOOK_INTERVAL)
            before = np.abs(data.qvel[BOX_DOFS]).max()
            self.advance()
            # Slow before and after, or this may be the turning point of a swing.
            still = max(before, np.abs(data.qvel[BOX_DOFS]).max()) < _SETTLED_SPEED
            if time >= _LIFT_TIME and (still or self.dropped):
                return

    def _look(self) -> None:
        if self.data.warning.number.any():
            raise RuntimeError("The simulation became unstable; its outcome would mean nothing.")
        moved = self._rims_on_box() - self._seats
        suction = self.data.ctrl
        off = (moved[..., 2] < -SEAL_GAP) & (suction > 0)[:, None]
        self._steps_off = (self._steps_off + 1) * off
        self._steps_to_look = 1 if off.any() else self._steps_per_look
        opened = self._steps_off.max(axis=1) > self._steps_per_dwell
        if opened.any():
            suction[opened] = 0.0
            self.leaked = True
        slides = np.hypot(moved[..., 0], moved[..., 1])[suction > 0]
        if not slides.size or slides.max() > MAX_SLIP:
            self.dropped = True

    def _rims_on_box(self) -> np.ndarray:
        """Return the rim points (cups, rim points, 3) in the box's frame [m]."""
        offsets = self._beads - self.box.xpos
        return (offsets @ self.box.xmat.reshape(3, 3)).reshape(len(self._radii), -1, 3)


class _FallingShear:
    """Resets each cup's shear springs and dampers by its stretch, which no MuJoCo spring can."""

    def __init__(self, model, data, mount: Mount) -> None:
        self._stretches = data.qpos[CUP_POSES][_STRETCH_JOINT::6]
        shares = np.divide(mount.shear_stiffnesses, mount.shear_stiffnesses[0])
        self._curve = np.array(mount.stretches), shares
        dofs = np.arange(model.nv)[CUP_DOFS].reshape(-1, 6)[:, _SHEAR_JOINTS].T
        self._targets = [
            (values, where, values[where])
            for values, where in (
                (model.jnt_stiffness, model.dof_jntid[dofs]),
                (model.dof_damping, dofs),
            )
        ]

    def update(self) -> None:
        shares = np.interp(self._stretches, *self._curve)
        for values, where, unstretched in self._targets:
            values[where] = shares * unstretched
