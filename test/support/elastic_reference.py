"""The elastic grasp in plain NumPy, with no code from the package.

Forces are summed over the rim points, in double precision, and integrated by Runge-Kutta in real
time. With δ = (t, θ), w = (f, m) the wrench of a rigid grasp and p the centre of mass:

    M δ̈ = springs(δ, δ̇) − w + (g, p × g),   g = θ × f
"""

from itertools import product
from typing import NamedTuple

import numpy as np
import pinocchio as pin
from playback_check import mass_properties, quintics, wrenches_on
from scipy.optimize import root

CREEP_ALLOWANCE = 2e-3  # m
_WAYS = np.array([(1.0, 0, 0), (0, 1, 0), (-1, 0, 0), (0, -1, 0)])
_FAR = 1e3  # m: where a curve's straight ends are cut off
_FLOOR_STIFFNESS = 2e6  # N/m under each foot


def moves(points):
    """Return (points, 3, 6): from δ to how far each point moves. Transposed, force to wrench."""
    return np.array([np.hstack([np.eye(3), np.cross(np.eye(3), point).T]) for point in points])


def inertia_of(body):
    mass, centre, inertia = body
    matrix = mass * moves([centre])[0].T @ moves([centre])[0]
    matrix[3:, 3:] += inertia
    return matrix


def pendulum(force, centre):
    """Return (..., 6, 6): from δ to (g, p × g), for forces (..., 3)."""
    matrix = np.zeros((*force.shape[:-1], 6, 6))
    turned = np.cross(np.eye(3), force[..., None, :]).swapaxes(-1, -2)
    matrix[..., 3:] = moves([centre])[0].T @ turned
    return matrix


def corners_of(box):
    x, y, _ = mass_properties(box)[1]
    return np.array(list(product((-0.5, 0.5), (-0.5, 0.5), (0, 1)))) * box.size + (x, y, 0)


def sway(box, displacements):
    moved = displacements @ moves(corners_of(box)).reshape(-1, 6).T
    return np.linalg.norm(moved.reshape(*moved.shape[:-1], -1, 3), axis=-1).max(axis=-1)


class Cups:
    """The active cups. `k` is a factor on their stiffness: one, or one for each leading index."""

    def __init__(self, gripper, active=None):
        cups = [cup for index, cup in enumerate(gripper.cups) if active is None or active[index]]
        self.friction = gripper.friction
        self.centres = np.array([cup.position for cup in cups])
        self.radii = np.array([cup.radius for cup in cups])
        self.suction = np.array([cup.suction_force for cup in cups])
        self.spokes = self.radii[:, None, None] * _WAYS
        self.at_rims = moves((self.centres[:, None] + self.spokes).reshape(-1, 3)).reshape(-1, 6)
        self.dampers, self.curves = np.empty((len(cups), 1, 3)), []
        own = [cup.elasticity or gripper.elasticity for cup in cups]
        for elasticity in set(own):
            which = np.flatnonzero([each == elasticity for each in own])
            u, pull = np.unique([(0, 0), *elasticity.pull], axis=0).T
            first, last = (np.diff(pull) / np.diff(u))[[0, -1]]
            pull_curve = np.r_[-_FAR, u, u[-1] + _FAR], np.r_[-_FAR * first, pull, pull[-1]]
            pull_curve[1][-1] += _FAR * last
            stretches = np.array(elasticity.pull)[:, 0]
            shear = np.broadcast_to(elasticity.shear_stiffness, stretches.shape)
            self.curves.append((which, pull_curve, (stretches, shear)))
            self.dampers[which] = elasticity.damping_time * np.array([shear[-1], shear[-1], last])

    def rim_forces(self, displacement, velocity, k):
        """Return the forces on the box (..., cups, 4, 3), and each cup's shear stiffness."""
        shape, k = (*displacement.shape[:-1], -1, 4, 3), np.asarray(k)[..., None]
        moved = (k * displacement @ self.at_rims.T).reshape(shape)
        forces = self.dampers * (k * velocity @ self.at_rims.T).reshape(shape)
        stretch = moved[..., 2]
        middle = (stretch[..., 0] + stretch[..., 2]) / 2
        pull, shear = np.empty_like(stretch), np.empty_like(middle)
        for which, pull_curve, shear_curve in self.curves:
            pull[..., which, :] = np.interp(stretch[..., which, :], *pull_curve)
            shear[..., which] = np.interp(middle[..., which], *shear_curve)
        moved *= shear[..., None, None]
        moved[..., 2] = pull
        return (forces + moved) / -4, k * shear

    def wrench(self, displacement, velocity, k=1.0):
        forces = self.rim_forces(displacement, velocity, k)[0]
        return forces.reshape(*displacement.shape[:-1], -1) @ self.at_rims

    def shares(self, displacement, velocity, k=1.0):
        """Return each cup's wrench about its centre (..., cups, 6), and its shear stiffness."""
        forces, shear = self.rim_forces(displacement, velocity, k)
        to_wrench = np.array([moves(spokes).reshape(12, 6) for spokes in self.spokes])
        by_cup = np.moveaxis(forces.reshape(*shear.shape, 12), -2, 0)
        return np.stack(list(map(np.matmul, by_cup, to_wrench)), axis=-2), shear

    def usages(self, displacement, velocity, k=1.0):
        """Return the share of the suction that seal (cups), slip (1) and creep (cups) need."""
        shares, shear = self.shares(displacement, velocity, k)
        fz, mu, psi = shares[..., 2], self.friction, self.suction
        seal = (np.abs(shares[..., 3:5]).sum(axis=-1) / self.radii - fz) / psi

        offsets = self.centres - psi @ self.centres / psi.sum()
        arm = psi @ np.maximum(np.linalg.norm(offsets, axis=1), self.radii) / psi.sum()
        total = shares.reshape(*fz.shape[:-1], -1) @ np.vstack(
            [np.vstack([at, np.eye(6)[3:]]) for at in moves(offsets)]
        )
        sliding = np.sqrt(total[..., 0] ** 2 + total[..., 1] ** 2 + (total[..., 5] / arm) ** 2)
        slip = (sliding / mu - total[..., 2]) / psi.sum()

        x, y = (displacement @ moves(self.centres)[:, axis].T for axis in (0, 1))
        drift = np.hypot(x, y) + self.radii * np.abs(displacement[..., 5:])
        creep = (shear * (drift - CREEP_ALLOWANCE) / mu - fz) / psi
        return np.concatenate([seal, slip[..., None], creep], axis=-1)

    def balance(self, wrench, k=1.0, centre=None):
        """Return δ at rest. With a `centre` of mass, the box is a pendulum."""
        tilt = np.zeros((6, 6)) if centre is None else pendulum(wrench[:3], centre)

        def rest(millimetres):
            at = millimetres / 1e3
            return self.wrench(at, 0 * at, k) - wrench + tilt @ at

        found = root(rest, np.zeros(6), method="lm", tol=1e-13)
        assert np.abs(found.fun).max() < 1e-6, "no equilibrium"
        return found.x / 1e3


class Case(NamedTuple):
    """A body (mass, centre, inertia), and factors on the stiffness and on the motion's speed."""

    body: tuple
    stiffness: float = 1.0
    override: float = 1.0


class Motion:
    """The gripper frame along a trajectory, or along another `curve` of its joints."""

    def __init__(self, cell, trajectory, frame="suction_frame", curve=None):
        t = trajectory
        curve = curve or quintics(t.times, t.positions, t.velocities, t.accelerations)
        self.duration = t.times[-1] - t.times[0]
        self.times = np.linspace(0, self.duration, int(self.duration / 5e-4) + 2)
        states = [curve(t.times[0] + self.times, order) for order in range(3)]
        self.moving, self.still = cell.dynamics(t.joint_names, *states, frame)[2:]
        self._model, self._frame, self._positions = cell.model, frame, states[0]

    def wrenches(self, case, times):
        """Return w (times, 6). Played slower, what the motion adds falls with the square."""
        rest = wrenches_on(case.body, self.still)
        added = case.override**2 * (wrenches_on(case.body, self.moving) - rest)
        return self.at(rest, case.override * times) + self.at(added, case.override * times, 0)

    def at(self, table, times, after=None):
        return np.transpose([np.interp(times, self.times, x, right=after) for x in table.T])

    def heights(self, points):
        """Return how far the points (k, 3) of the frame have been raised, (self.times, k)."""
        model, data = self._model, self._model.createData()
        up, heights = -model.gravity.linear / np.linalg.norm(model.gravity.linear), []
        for q in self._positions:
            pin.framesForwardKinematics(model, data, q)
            pose = data.oMf[model.getFrameId(self._frame)]
            heights.append((points @ pose.rotation.T + pose.translation) @ up)
        return np.array(heights) - heights[0]


class Floor:
    """Stiff springs under a box's four lowest corners. They never catch a path that sinks."""

    def __init__(self, motion, box, cases, times):
        up, corners = motion.still[0], corners_of(box)
        feet = corners[np.argsort(corners @ up[0])[:4]]
        pushes = up / np.linalg.norm(up[0]) @ moves(feet)  # (feet, samples, 6)
        weights = np.array([motion.wrenches(case, times[:1])[0] for case in cases])
        self.preload = weights @ np.linalg.pinv(pushes[:, 0], rcond=1e-9)
        table = np.hstack([np.maximum.accumulate(motion.heights(feet)), *pushes])
        table = np.stack([motion.at(table, case.override * times) for case in cases], axis=1)
        self.heights, self.pushes = table[..., :4], table[..., 4:].reshape(len(times), -1, 4, 6)

    def wrench(self, index, displacement):
        gaps = self.heights[index] + np.einsum("cfi,ci->cf", self.pushes[index], displacement)
        forces = np.maximum(self.preload - _FLOOR_STIFFNESS * gaps, 0)
        return np.einsum("cf,cfi->ci", forces, self.pushes[index])


class History(NamedTuple):
    """Arrays by time, then by case. `usages` are those of `Cups`; sways are of corners [m]."""

    times: np.ndarray
    displacements: np.ndarray
    usages: np.ndarray
    sway: np.ndarray
    arrival_sway: np.ndarray

    @property
    def peak_usage(self):
        return self.usages.max(axis=(0, 2))


def simulate(cups, box, motion, cases, *, tail=0.4, step=1e-3, from_support=False):
    """Follow the cases from rest, until `tail` [s] after the slowest has arrived."""
    k, override = np.array([case[1:] for case in cases]).T
    count = int((motion.duration / override.min() + tail) / step)
    halves = np.arange(2 * count + 1) * step / 2
    loads = np.stack([motion.wrenches(case, halves) for case in cases], axis=1)
    tilts = np.stack([pendulum(loads[:, i, :3], c.body[1]) for i, c in enumerate(cases)], axis=1)
    yielding = np.linalg.inv([inertia_of(case.body) for case in cases])
    floor = Floor(motion, box, cases, halves) if from_support else None

    def at_rest(end):
        wrenches = [wrenches_on(case.body, motion.still[:, [end]])[0] for case in cases]
        return np.array(list(map(cups.balance, wrenches, k, [case.body[1] for case in cases])))

    def rates(index, state):
        force = cups.wrench(*state, k) - loads[index] + (tilts[index] @ state[0, ..., None])[..., 0]
        if floor:
            force += floor.wrench(index, state[0])
        return np.array([state[1], (yielding @ force[..., None])[..., 0]])

    states = np.zeros((count + 1, 2, len(cases), 6))
    states[0, 0] = 0 if floor else at_rest(0)
    for n, state in enumerate(states[:-1]):
        a = rates(2 * n, state)
        b = rates(2 * n + 1, state + step / 2 * a)
        c = rates(2 * n + 1, state + step / 2 * b)
        d = rates(2 * n + 2, state + step * c)
        states[n + 1] = state + step / 6 * (a + 2 * (b + c) + d)

    times, displacements = halves[::2], states[:, 0]
    arrived = times[:, None] * override >= motion.duration
    swing = sway(box, displacements - at_rest(-1)) * arrived
    usages = cups.usages(displacements, states[:, 1], k)
    return History(times, displacements, usages, sway(box, displacements), swing.max(axis=0))
