"""The recursive Newton-Euler algorithm. Every vector is (n, 3), in its own frame's axes."""

from typing import NamedTuple

import numpy as np

from ...validation import Array
from ..dynamics import Arm, Frame, Held

_Z = np.array([0.0, 0.0, 1.0])


class _Motion(NamedTuple):
    """The origin's acceleration less gravity, the angular velocity, and its rate."""

    acceleration: Array
    spin: Array
    spin_rate: Array

    def wrench_on(self, body: Array) -> Array:
        """Return the force and the moment (2, n, 3) that give a body this motion."""
        mass, first_moment, inertia = body[0], body[1:4], body[4:13].reshape(3, 3)
        moment = self.spin_rate @ inertia + np.cross(self.spin, self.spin @ inertia)
        force = mass * self.acceleration + self.added_at(first_moment)
        return np.array([force, moment + np.cross(first_moment, self.acceleration)])

    def added_at(self, point: Array) -> Array:
        """Return what the turning adds to the acceleration of a point."""
        return np.cross(self.spin_rate, point) + np.cross(self.spin, np.cross(self.spin, point))


class _Pose(NamedTuple):
    """A frame on its parent: a rotation (n, 3, 3) and a translation."""

    rotation: Array
    translation: Array

    def outwards(self, parent: _Motion) -> _Motion:
        """Return the frame's motion, if it were fixed to its parent."""
        acceleration = parent.acceleration + parent.added_at(self.translation)
        vectors = np.array([acceleration, parent.spin, parent.spin_rate])
        return _Motion(*(vectors[:, :, None] @ self.rotation)[:, :, 0])

    def velocity(self, of_parent: Array, spin: Array) -> Array:
        """Return the velocity of the frame's origin, if it were fixed to its parent."""
        velocity = of_parent + np.cross(spin, self.translation)
        return np.asarray(velocity[:, None] @ self.rotation)[:, 0]

    def inwards(self, wrench: Array) -> Array:
        """Return a wrench (2, n, 3) in the parent's frame."""
        force, moment = (self.rotation @ wrench[..., None])[..., 0]
        return np.array([force, moment + np.cross(self.translation, force)])


def _forward(
    arm: Arm, states: Array, gravity: Array | float
) -> tuple[list[_Pose], dict[int, _Motion], dict[int, Array]]:
    """Return each joint's pose on its parent, its motion, and the velocity of its origin."""
    tree, count = arm.tree, states.shape[1]
    still = np.zeros((count, 3))
    poses, motions, velocities = [], {-1: _Motion(still - gravity, still, still)}, {-1: still}
    for joint, (parent, slides) in enumerate(tree.links):
        column, (multiplier, offset) = arm.roles[joint, 0], arm.gearing[joint]
        state = multiplier * states[..., column] if column >= 0 else np.zeros((3, count))
        position, rate, rate_change = state
        poses.append(_pose(tree.placements[joint], position + offset, slides))
        acceleration, spin, spin_rate = poses[joint].outwards(motions[parent])
        along, pushed = np.outer(rate, _Z), np.outer(rate_change, _Z)
        velocity = poses[joint].velocity(velocities[parent], motions[parent].spin)
        velocities[joint] = velocity + along * slides
        if slides:
            motions[joint] = _Motion(
                acceleration + pushed + 2 * np.cross(spin, along), spin, spin_rate
            )
        else:
            motions[joint] = _Motion(
                acceleration, spin + along, spin_rate + pushed + np.cross(spin, along)
            )
    return poses, motions, velocities


def frame_poses(arm: Arm, frame: Frame, positions: Array, out: Array) -> None:
    """The placements are composed from the frame inwards."""
    poses = _forward(arm, np.array([positions, 0 * positions, 0 * positions]), 0.0)[0]
    rotation, origin = frame.placement[:9].reshape(3, 3), frame.placement[9:]
    joint = frame.joint
    while joint >= 0:
        turn, shift = poses[joint]
        rotation, origin = turn @ rotation, (turn @ origin[..., None])[..., 0] + shift
        joint = arm.tree.links[joint, 0]
    out[:, :9], out[:, 9:] = rotation.reshape(-1, 9), origin


def frame_rates(arm: Arm, frame: Frame, states: Array, out: Array) -> None:
    """Velocities and accelerations go outwards from a base that stands still."""
    _, motions, velocities = _forward(arm, states, 0.0)
    mount, carrier = _pose(frame.placement, np.zeros(len(out)), slides=True), motions[frame.joint]
    acceleration, spin, spin_rate = mount.outwards(carrier)
    velocity = mount.velocity(velocities[frame.joint], carrier.spin)
    out[:] = np.hstack([velocity, spin, acceleration, spin_rate])


def efforts(arm: Arm, held: Held, states: Array, out: Array) -> None:
    """Motions go outwards from the base, and wrenches come back."""
    tree, count = arm.tree, states.shape[1]
    poses, motions, _ = _forward(arm, states, tree.gravity)

    def torques(wrenches: dict[int, Array]) -> Array:
        result = np.zeros((count, arm.loaded))
        for joint in reversed(range(len(poses))):
            if joint in wrenches:
                (parent, slides), motor = tree.links[joint], arm.roles[joint, 1]
                if motor >= 0:
                    force, moment = wrenches[joint]
                    result[:, motor] += arm.gearing[joint, 0] * (force if slides else moment)[:, 2]
                wrenches[parent] = wrenches.get(parent, 0) + poses[joint].inwards(wrenches[joint])
        return result

    of_arm = torques({joint: motions[joint].wrench_on(x) for joint, x in enumerate(tree.bodies)})
    mount = _pose(held.placement, np.zeros(count), slides=True)  # a slide of 0 is a fixed joint
    blocks = []
    for body in held.bodies:
        wrench = mount.outwards(motions[held.joint]).wrench_on(body)
        with_arm = body[13]
        blocks += [with_arm * of_arm + torques({held.joint: mount.inwards(wrench)}), *wrench]
    out[:] = np.hstack(blocks) if blocks else of_arm


def _pose(placement: Array, position: Array, slides: bool) -> _Pose:
    rotation, translation = placement[:9].reshape(3, 3), placement[9:]
    if slides:
        return _Pose(rotation, translation + np.outer(position, rotation[:, 2]))
    x, y, z = rotation.T
    cosine, sine = np.cos(position)[:, None], np.sin(position)[:, None]
    axes = [cosine * x + sine * y, cosine * y - sine * x, np.tile(z, (len(position), 1))]
    return _Pose(np.stack(axes, axis=2), translation)
