"""The retimer's knowledge of attached objects: MoveIt's scene keeps their shape but no mass."""

from importlib.util import find_spec

from geometry_msgs.msg import Vector3
from rclpy.node import Node

from ...errors import ErrorCode, InvalidInputError
from ...srv import RetimeTrajectory, SetPayload
from ..conversions import box_from_message
from ..running import serve
from .payload_ledger import Payload, PayloadLedger


class PayloadTracker:
    """Serves `~/set_payload` and, where `moveit_msgs` is installed, follows MoveIt's topics."""

    def __init__(self, node: Node) -> None:
        self._ledger = PayloadLedger()
        self._topics = None
        if find_spec("moveit_msgs") is not None:
            from .payload_topics import SceneTopics

            self._topics = SceneTopics(node, self._ledger)
        serve(node, SetPayload, "~/set_payload", self._set_payload)

    def payload_for(self, request: RetimeTrajectory.Request) -> Payload:
        """Return the payload of the request's object, or refuse with UNKNOWN_MASS."""
        self._catch_up()
        size = request.box.size
        return self._ledger.payload_of(
            request.object_id, (size.x, size.y, size.z), request.object_instance
        )

    def _catch_up(self) -> None:
        if self._topics is not None:
            self._topics.catch_up()

    def _set_payload(self, request: SetPayload.Request) -> SetPayload.Response:
        object_id, message = request.object_id, request.box
        self._catch_up()
        # Even after a refusal, the caller has withdrawn the old mass.
        self._ledger.forget(object_id)
        if not object_id:
            raise InvalidInputError(
                "object_id is empty. Give the id of the attached object.", ErrorCode.INVALID_BOX
            )
        if message.mass == 0:
            return SetPayload.Response(success=True, message=f"Forgot the mass of {object_id!r}.")
        if message.frame:
            raise InvalidInputError(
                f"box.frame is {message.frame!r}. Leave it empty, and give any center in the "
                "gripper frame.",
                ErrorCode.INVALID_BOX,
                message.frame,
            )
        has_size = message.size != Vector3()
        if not has_size:
            message.size = Vector3(x=1.0, y=1.0, z=1.0)  # Box needs one to check the other values
        box = box_from_message(message)
        payload = Payload(
            mass=box.mass,
            center=box.center,
            inertia=box.inertia,
            mass_tolerance=box.mass_tolerance,
            center_range=box.center_range,
            inertia_factor=box.inertia_factor,
            active_cups=tuple(request.active_cups),
        )
        self._ledger.supply(object_id, payload, box.size if has_size else None)
        return SetPayload.Response(
            success=True, message=f"{object_id!r} weighs {box.mass:g} kg until it is detached."
        )
