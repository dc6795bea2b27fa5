"""Joint torques and the wrench on a held body, from one pass of inverse dynamics."""

from typing import Any

import numpy as np
import pinocchio

from ..validation import Array
from .group import JointGroup


class Dynamics:
    """Inverse dynamics of a joint group that may carry a rigid body.

    The body hangs on a free-flyer joint that never moves, so that joint's "torque" is the wrench
    on the body. One thread at a time.

    Args:
        group: The joints that move.
        frame: The link that carries the body, or None.
        body: Mass [kg], centre of mass (3,) [m] and inertia about it (3, 3), in `frame`.
    """

    def __init__(
        self, group: JointGroup, frame: str | None, body: tuple[float, Array, Array] | None
    ) -> None:
        self._model = model = group.robot.model.copy()
        joints = model.nv
        if frame is not None and body is not None:
            parent, placement = group.robot.mount(frame)
            flyer = model.addJoint(parent, pinocchio.JointModelFreeFlyer(), placement, "held body")
            model.appendBodyToJoint(flyer, _inertia(*body), pinocchio.SE3.Identity())
        self._offset = pinocchio.neutral(model)
        self._offset[:joints] = group.model_offset
        self._to_position = np.zeros((len(group.names), model.nq))
        self._to_position[:, :joints] = group.to_model
        self._to_rate = np.ascontiguousarray(self._to_position[:, : model.nv])
        self._gather = np.zeros((model.nv, len(group.loaded) + model.nv - joints))
        self._gather[:joints, : len(group.loaded)] = group.to_loaded
        self._gather[joints:, len(group.loaded) :] = np.eye(model.nv - joints)
        self._pool = pinocchio.ModelPool(model, 1) if hasattr(pinocchio, "rneaInParallel") else None

    def efforts(self, positions: Array, velocities: Array, accelerations: Array) -> Array:
        """Return, for states (n, d), the loaded joints' torques and then any body's wrench.

        The wrench is [fx, fy, fz, mx, my, mz] on the body, in its frame.
        """
        q = positions @ self._to_position + self._offset
        v, a = velocities @ self._to_rate, accelerations @ self._to_rate
        if self._pool is not None and len(q) > 1 and self._model.nv > 1:
            efforts = pinocchio.rneaInParallel(1, self._pool, q.T, v.T, a.T).T
        else:  # also where Pinocchio would take a one-row matrix for a vector
            data = self._model.createData()
            efforts = np.array(
                [pinocchio.rnea(self._model, data, *x).copy() for x in zip(q, v, a, strict=True)]
            )
        return np.asarray(efforts.reshape(len(q), self._model.nv) @ self._gather)


def _inertia(mass: float, center: Array, inertia: Array) -> Any:
    # Set field by field: the constructor refuses the idealised bodies that bound a range of boxes.
    result = pinocchio.Inertia.Zero()
    result.mass, result.lever, result.inertia = mass, center, (inertia + inertia.T) / 2
    return result
