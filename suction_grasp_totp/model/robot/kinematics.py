"""Forward kinematics of one link, for many joint states at once."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ... import kernel
from ...errors import ErrorCode, InvalidInputError
from ...validation import Array

#: The columns of a twist or of an acceleration.
LINEAR, ANGULAR = slice(3), slice(3, 6)


class LinkKinematics:
    """Computes the motion of one link from n states of d joints, each array of shape (n, d).

    Twists, accelerations and Jacobians are those of the link's origin, on the link's own axes.
    """

    def __init__(self, arm: kernel.Arm, frame: kernel.Frame) -> None:
        self._arm, self._frame = arm, frame

    def poses(self, positions: Array) -> tuple[Array, Array]:
        """Return the link's rotations (n, 3, 3) and origins (n, 3) [m] in the root link."""
        poses = kernel.frame_poses(self._arm, self._frame, positions)
        return poses[:, :9].reshape(-1, 3, 3), poses[:, 9:]

    def twists(self, positions: Array, velocities: Array) -> Array:
        """Return the link's linear and angular velocities (n, 6) [m/s and rad/s]."""
        return self.rates(positions, velocities, np.zeros_like(positions))[0]

    def rates(
        self, positions: Array, velocities: Array, accelerations: Array
    ) -> tuple[Array, Array]:
        """Return the link's twists (n, 6) and its accelerations (n, 6), without gravity."""
        states = np.array([positions, velocities, accelerations], dtype=float, order="C")
        rates = kernel.frame_rates(self._arm, self._frame, states)
        return rates[:, :6], rates[:, 6:]

    def jacobians(self, positions: Array) -> Array:
        """Return the matrices (n, 6, d) that take joint velocities to the link's twist."""
        count, joints = positions.shape
        twists = self.twists(positions.repeat(joints, axis=0), np.tile(np.eye(joints), (count, 1)))
        return twists.reshape(count, joints, 6).transpose(0, 2, 1)

    def upward(self, positions: Array) -> Array:
        """Return the opposite of gravity (n, 3) on the link's axes [m/s²]."""
        return np.asarray(np.einsum("i,nij->nj", -self._arm.tree.gravity, self.poses(positions)[0]))

    def on_root_axes(self, positions: Array, vectors: Array) -> Array:
        """Turn linear and angular vectors (n, 6, ...) from the link's axes to the root link's."""
        pairs = vectors.reshape(len(vectors), 2, 3, vectors.shape[2] if vectors.ndim > 2 else 1)
        return np.asarray(self.poses(positions)[0][:, None] @ pairs).reshape(vectors.shape)


def parse_states(given: Mapping[str, ArrayLike], joints: int) -> list[Array]:
    """Return a caller's named arrays, which must all have the shape (joints,) or (n, joints)."""
    states: list[Array] = []
    for name, value in given.items():
        try:
            state = np.asarray(value, dtype=float)
        except (TypeError, ValueError):
            state = np.empty(())
        states.append(state)
        if state.ndim not in (1, 2) or state.shape != (*states[0].shape[:-1], joints):
            raise InvalidInputError(
                f"{name} must have one number for each of the {joints} joint names, in as many "
                f"rows as the positions. Its shape is {state.shape}.",
                ErrorCode.INVALID_OPTION,
                value,
            )
    return states
