"""The retimer's knowledge of attached objects: MoveIt's scene keeps their shape but no mass."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from importlib.util import find_spec
from typing import NamedTuple

from geometry_msgs.msg import Vector3
from rclpy.node import Node

from ...errors import ErrorCode, InvalidInputError
from ...model.grasp.box import Box
from ...srv import RetimeTrajectory, SetPayload
from ..conversions import box_from_message
from ..running import serve
from .payload_ledger import SAME_SIZE_TOLERANCE, Payload, PayloadLedger

# Two weighings of one box differ by less than this share.
_SAME_MASS = 0.02
_SOURCES = {
    "set_payload": "~/set_payload",
    "attached object": "the attached object's weight",
    "earlier request": "an earlier request",
}


class Carried(NamedTuple):
    """A request's box in the gripper frame, and the cups that hold it: empty means all.

    Attributes:
        mass_source: As in the response, and `mass_age` too [s].
        provenance: A sentence on a mass that the request did not give.
    """

    box: Box
    active_cups: tuple[bool, ...]
    mass_source: str = "request"
    mass_age: float = 0.0
    provenance: str = ""
    warnings: tuple[str, ...] = ()


class PayloadTracker:
    """Serves `~/set_payload` and, where `moveit_msgs` is installed, follows MoveIt's topics."""

    def __init__(self, node: Node) -> None:
        self._ledger = PayloadLedger()
        self._topics = None
        if find_spec("moveit_msgs") is not None:
            from .payload_topics import SceneTopics

            self._topics = SceneTopics(node, self._ledger)
        serve(node, SetPayload, "~/set_payload", self._set_payload)

    def carried(self, request: RetimeTrajectory.Request, box_of: Callable[[float], Box]) -> Carried:
        """Add what is known of a request's object to its box, which `box_of` gives for a mass.

        Refuses with UNKNOWN_MASS if neither has a mass.
        """
        self._catch_up()
        name, cups, size = request.object_id, tuple(request.active_cups), request.box.size
        identity = (name, (size.x, size.y, size.z), request.object_instance)
        if name and request.box.mass == 0:
            known = self._ledger.payload_of(*identity)
            age = time.monotonic() - known.given_at
            return Carried(
                known.complete(box_of(known.mass)),
                cups or known.active_cups,
                known.source,
                age,
                f"The mass of {name!r} is from {_SOURCES[known.source]} {age:.1f} s ago, and has "
                f"served {known.uses} request(s) before. If this is another box, give its mass.",
                tuple(_cup_warnings(name, cups, known)),
            )
        box = box_of(request.box.mass)
        if (other := self._ledger.note_mass(*identity, box.mass)) is None:
            return Carried(box, cups)
        # What the request gives outranks what was known, which fills in the rest.
        known = other.with_mass(box.mass, "request")
        known = replace(
            known, center=box.center or known.center, inertia=box.inertia or known.inertia
        )
        return Carried(
            known.complete(box),
            cups or other.active_cups,
            warnings=(*_box_warnings(name, box, other), *_cup_warnings(name, cups, other)),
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


def _box_warnings(name: str, box: Box, known: Payload) -> Iterator[str]:
    if abs(box.mass - known.mass) > _SAME_MASS * known.mass:
        yield (
            f"The request gives {name!r} {box.mass:g} kg, but {_SOURCES[known.source]} gave "
            f"{known.mass:g} kg. This move is timed for {box.mass:g} kg, and any that gives no "
            f"mass will be for {max(box.mass, known.mass):g} kg. Settle it with ~/set_payload."
        )
    if box.center and known.center and math.dist(box.center, known.center) > SAME_SIZE_TOLERANCE:
        yield (
            f"The request's center of {name!r} is used, and not {known.center} from ~/set_payload. "
            "To use that, leave the request's mass at 0."
        )


def _cup_warnings(name: str, cups: tuple[bool, ...], known: Payload) -> Iterator[str]:
    pairs = enumerate(zip(cups, known.active_cups, strict=False))
    if revived := [str(cup) for cup, (now, before) in pairs if now and not before]:
        yield (
            f"The request counts on cup {', '.join(revived)}, which ~/set_payload said does not "
            f"hold {name!r}. Leave active_cups empty to keep it off."
        )
