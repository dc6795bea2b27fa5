"""The recursive Newton-Euler algorithm. Every vector is (n, 3), in its own frame's axes."""

from typing import NamedTuple

import numpy as np

from ...validation import Array
from ..dynamics import Arm, Held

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

    def inwards(self, wrench: Array) -> Array:
        """Return a wrench (2, n, 3) in the parent's frame."""
        force, moment = (self.rotation @ wrench[..., None])[..., 0]
        return np.array([force, moment + np.cross(self.translation, force)])


def efforts(arm: Arm, held: Held, states: Array, out: Array) -> None:
    """Motions go outwards from the base, and wrenches come back."""
    tree, count = arm.tree, states.shape[1]
    still = np.zeros((count, 3))
    motions, poses = {-1: _Motion(still - tree.gravity, still, still)}, []
    for joint, (parent, slides) in enumerate(tree.links):
        column, (multiplier, offset) = arm.roles[joint, 0], arm.gearing[joint]
        state = multiplier * states[..., column] if column >= 0 else np.zeros((3, count))
        position, rate, rate_change = state
        poses.append(_pose(tree.placements[joint], position + offset, slides))
        acceleration, spin, spin_rate = poses[joint].outwards(motions[parent])
        along, pushed = np.outer(rate, _Z), np.outer(rate_change, _Z)
        if slides:
            motions[joint] = _Motion(
                acceleration + pushed + 2 * np.cross(spin, along), spin, spin_rate
            )
        else:
            motions[joint] = _Motion(
                acceleration, spin + along, spin_rate + pushed + np.cross(spin, along)
            )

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
