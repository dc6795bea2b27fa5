"""The retimer's knowledge of attached objects: MoveIt's scene keeps their shape but no mass."""

from importlib.util import find_spec

import numpy as np
from rclpy.node import Node

from suction_grasp_totp.msg import Box as BoxMessage
from suction_grasp_totp.srv import RetimeTrajectory, SetPayload

from ..errors import ErrorCode, InvalidInputError, RetimingError
from ..grasp.box import Box
from .payload_ledger import Payload, PayloadLedger, Vector


class PayloadTracker:
    """Serves `~/set_payload` and, where `moveit_msgs` is installed, follows MoveIt's topics."""

    def __init__(self, node: Node) -> None:
        self._ledger = PayloadLedger()
        self._topics = None
        if find_spec("moveit_msgs") is not None:
            from .payload_topics import SceneTopics

            self._topics = SceneTopics(node, self._ledger)
        node.create_service(SetPayload, "~/set_payload", self._set_payload)

    def payload_for(self, request: RetimeTrajectory.Request) -> Payload:
        """Return the payload of the request's object, or refuse with UNKNOWN_MASS."""
        self._catch_up()
        return self._ledger.payload_of(
            request.object_id, _vector(request.box.size), request.object_instance
        )

    def _catch_up(self) -> None:
        if self._topics is not None:
            self._topics.catch_up()

    def _set_payload(
        self, request: SetPayload.Request, response: SetPayload.Response
    ) -> SetPayload.Response:
        self._catch_up()
        # Even a refused call means that the old mass is no longer the caller's word.
        self._ledger.forget(request.object_id)
        try:
            response.message = self._supply(request)
            response.success = True
        except RetimingError as error:
            response.error_code, response.message = int(error.code), str(error)
        return response

    def _supply(self, request: SetPayload.Request) -> str:
        if not request.object_id:
            raise InvalidInputError(
                "object_id is empty. Give the id of the attached object.", ErrorCode.INVALID_BOX
            )
        if request.box.mass == 0:
            return f"Forgot the mass of {request.object_id!r}."
        size = _vector(request.box.size)
        payload = _payload(request.box, tuple(map(bool, request.active_cups)))
        self._ledger.supply(request.object_id, payload, size if any(size) else None)
        return f"{request.object_id!r} weighs {payload.mass:g} kg until it is detached."


def _payload(message: BoxMessage, active_cups: tuple[bool, ...]) -> Payload:
    if message.frame:
        raise InvalidInputError(
            f"box.frame is {message.frame!r}. Leave it empty, and give any center in the gripper "
            "frame.",
            ErrorCode.INVALID_BOX,
            message.frame,
        )
    size, center = _vector(message.size), _vector(message.center)
    inertia = np.reshape(message.inertia, (3, 3))
    # Box checks the values. Without a size any will do, since the payload keeps none.
    box = Box(
        size=size if any(size) else (1.0, 1.0, 1.0),
        mass=message.mass,
        center=center if message.has_center or any(center) else None,
        inertia=inertia.tolist() if inertia.any() else None,
        mass_tolerance=message.mass_tolerance,
        center_range=_vector(message.center_range),
        inertia_factor=message.inertia_factor or 1.0,
    )
    return Payload(
        mass=box.mass,
        center=box.center,
        inertia=box.inertia,
        mass_tolerance=box.mass_tolerance,
        center_range=box.center_range,
        inertia_factor=box.inertia_factor,
        active_cups=active_cups,
    )


def _vector(message: object) -> Vector:
    x, y, z = (float(getattr(message, axis)) for axis in "xyz")
    return x, y, z
