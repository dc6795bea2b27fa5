"""What each attached object weighs, kept only while it is certainly the same object.

MoveIt names objects by an id that applications reuse. Every doubt therefore forgets the mass: a
refused plan costs a retry, and a stale mass drops a box.
"""

import math
import time
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...errors import ErrorCode, InvalidInputError
from ...model.grasp.box import Box

Vector = tuple[float, float, float]

SAME_SIZE_TOLERANCE = 1e-3  # m
MAX_OBJECTS = 1000  # bounds the memory when detaches never arrive; the oldest object goes first


@dataclass(frozen=True)
class Payload:
    """What a collision shape does not tell of a box. The fields are those of `Box`.

    Attributes:
        active_cups: The cups that hold it; empty means all.
        source: Who gave the mass, and `given_at` when, by the monotonic clock [s].
        uses: How many requests have been timed for this mass.
    """

    mass: float
    center: Vector | None = None
    inertia: tuple[tuple[float, float, float], ...] | None = None
    mass_tolerance: float = 0.0
    center_range: Vector = (0.0, 0.0, 0.0)
    inertia_factor: float = 1.0
    active_cups: tuple[bool, ...] = ()
    source: str = field(default="set_payload", compare=False)
    given_at: float = field(default_factory=time.monotonic, compare=False)
    uses: int = field(default=0, compare=False)

    def with_mass(self, mass: float, source: str) -> "Payload":
        """Return the same distribution for a mass [kg] that has just been given."""
        inertia: Any = None
        if self.inertia is not None:
            inertia = np.multiply(self.inertia, mass / self.mass).tolist()
        return replace(
            self, mass=mass, inertia=inertia, source=source, given_at=time.monotonic(), uses=0
        )

    def complete(self, box: Box) -> Box:
        """Return `box` with this mass distribution, and the wider of each uncertainty."""
        x, y, z = map(max, box.center_range, self.center_range)
        return replace(
            box,
            mass=self.mass,
            center=self.center or box.center,
            inertia=self.inertia or box.inertia,
            mass_tolerance=max(box.mass_tolerance, self.mass_tolerance),
            center_range=(x, y, z),
            inertia_factor=max(box.inertia_factor, self.inertia_factor),
        )


@dataclass
class _Entry:
    """A payload, and what tells its object from the next one with the same id."""

    payload: Payload
    link: str = ""
    size: Vector | None = None
    instance: int = 0

    def has_other_size(self, size: Vector) -> bool:
        return self.size is not None and not math.dist(self.size, size) <= SAME_SIZE_TOLERANCE

    def is_other_instance(self, instance: int) -> bool:
        return bool(instance and self.instance and instance != self.instance)


class PayloadLedger:
    """Payloads by object id.

    It hears *commands*, which an application sends to MoveIt and which may carry a weight, and
    *reports* of MoveIt's own scene. Reports come late and have no weights, but only they show what
    was detached through a service.
    """

    def __init__(self) -> None:
        self._entries: dict[str, _Entry] = {}
        self._reported: dict[str, str] = {}  # link by id, of what MoveIt last said is attached
        self._awaited: set[str] = set()  # ids with a detach that was commanded but not yet reported

    def attach(self, object_id: str, link: str, weight: float, size: Vector | None) -> None:
        """Note a command to attach. It may be a new box, so no usable `weight` [kg] forgets."""
        self.forget(object_id)
        if math.isfinite(weight) and weight > 0:
            self._store(object_id, _Entry(Payload(weight, source="attached object"), link, size))

    def supply(self, object_id: str, payload: Payload, size: Vector | None) -> None:
        """Note the user's word on the object that is attached now."""
        self.forget(object_id)
        self._store(object_id, _Entry(payload, size=size))

    def forget(self, object_id: str) -> None:
        """Drop what is known of an object that may have changed."""
        self._entries.pop(object_id, None)

    def detach(self, object_id: str) -> None:
        """Note a command to detach one object."""
        self.forget(object_id)
        if object_id in self._reported:
            self._awaited.add(object_id)

    def detach_all(self, link: str = "") -> None:
        """Note a command to detach everything from `link`, or from the robot if it is empty."""
        links = self._reported | {
            object_id: entry.link or self._reported.get(object_id, "")
            for object_id, entry in self._entries.items()
        }
        for object_id, attached_to in links.items():
            if not link or attached_to in ("", link):
                self.detach(object_id)

    def report(self, attached: dict[str, str] | None, detached: Collection[str] = ()) -> None:
        """Note a report: the link of every attached id (None if it has no such list), and removals.

        An object that no report has listed yet is not missed: its attach may be on the way.
        """
        gone = set(detached)
        if attached is not None:
            gone |= self._reported.keys() - attached.keys()
        # An awaited detach was acted on when it was commanded. Its id may by now be the next box.
        for object_id in gone - self._awaited:
            self.forget(object_id)
        if attached is None:
            self._reported = {key: link for key, link in self._reported.items() if key not in gone}
            self._awaited -= gone
        else:
            self._reported = dict(attached)
            # MoveIt merges a quick detach and attach into one report, which shows no detach.
            self._awaited.clear()

    def payload_of(self, object_id: str, size: Vector, instance: int = 0) -> Payload:
        """Return an object's payload, and tie it to this `size` [m] and (unless 0) `instance`."""
        entry = self._entries.get(object_id)
        if entry is None:
            raise _unknown(object_id, "none was given since it was attached")
        if entry.has_other_size(size):
            self.forget(object_id)
            raise _unknown(object_id, f"the last was for a box of size {entry.size}, not {size}")
        if entry.is_other_instance(instance):
            self.forget(object_id)
            raise _unknown(object_id, "the last was for an earlier object with this id")
        entry.size = entry.size or size
        entry.instance = entry.instance or instance
        payload = entry.payload
        entry.payload = replace(payload, uses=payload.uses + 1)
        return payload

    def note_mass(self, object_id: str, size: Vector, instance: int, mass: float) -> Payload | None:
        """Note that a request gives an object a `mass` [kg], and return what was known of it.

        The request may be a plan for a box to come, so it never lowers the mass that is kept.
        """
        entry = self._entries.get(object_id)
        if entry is None or entry.is_other_instance(instance) or entry.has_other_size(size):
            return None
        known = entry.payload
        if mass > known.mass:
            entry.payload = known.with_mass(mass, "earlier request")
        return known

    def _store(self, object_id: str, entry: _Entry) -> None:
        self._entries[object_id] = entry
        if len(self._entries) > MAX_OBJECTS:
            self.forget(next(iter(self._entries)))


def _unknown(object_id: str, reason: str) -> InvalidInputError:
    return InvalidInputError(
        f"The mass of {object_id!r} is unknown: {reason}. Call ~/set_payload after attaching it, "
        "or set `weight` in the message on the attached_collision_object topic (that needs "
        "moveit_msgs where the retimer runs).",
        ErrorCode.UNKNOWN_MASS,
        object_id,
    )
