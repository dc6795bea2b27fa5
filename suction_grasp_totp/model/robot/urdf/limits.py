"""A joint's limits in a URDF: the tightest of `<limit>`, `<safety_controller>` and ros2_control."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element

from ..joint import Joint
from ..warnings import Doubt
from .values import number, number_or_nan

#: The field of `Joint` for each attribute of `<limit>` that bounds a magnitude.
RATE_FIELDS = {
    "velocity": "velocity",
    "acceleration": "acceleration",
    "deceleration": "deceleration",
    "jerk": "jerk",
    "effort": "torque",
}
_CONTINUOUS = (
    "The URDF's position limits of {} are not used, as the type is continuous. If there is a stop, "
    "make the type revolute, or give min_position and max_position in the limits file."
)
_NO_ROOM = "The range from {} leaves the joint no room, and is not used. Correct or remove it."
_UNREAD_COMMAND = (
    "The URDF's ros2_control limits of {} are not used. Give min and max as plain numbers other "
    "than 0, for position, velocity, acceleration, jerk or effort."
)


def with_urdf_limits(joint: Joint, element: Element, controlled: list[Element]) -> Joint:
    """Return a movable joint with the limits of its `<joint>`, and of those in `<ros2_control>`."""
    enforced = _with_soft_limits(joint, element)
    for entry in filter(_is_enforced, controlled):
        for interface in filter(_is_enforced, entry.findall("command_interface")):
            enforced = _with_command_limits(enforced, interface)
    joint = replace(joint, enforced=enforced, soft_gain=enforced.soft_gain, doubts=enforced.doubts)
    joint = within_enforced(_with_limit(joint, element.find("limit")))
    losses = element.find("dynamics")
    friction, damping = (
        number_or_nan(None if losses is None else losses.get(key))
        for key in ("friction", "damping")
    )
    return replace(
        joint,
        urdf_velocity=joint.velocity,
        friction=friction if friction > 0 else 0.0,
        damping=damping if damping > 0 else 0.0,
    )


def within_enforced(joint: Joint, lifted: Collection[str] = ()) -> Joint:
    """Return the joint within its `enforced` limits, but for the `lifted` kinds."""
    if (enforced := joint.enforced) is None:
        return joint
    for kind, field in RATE_FIELDS.items():
        if kind not in lifted:
            joint = _capped(joint, kind, getattr(enforced, field))
    if "position" in lifted:
        return joint
    return _narrowed(joint, enforced.lower, enforced.upper, enforced.range_source)


def _with_limit(joint: Joint, limit: Element | None) -> Joint:
    for key in RATE_FIELDS:
        # Exporters write 0 (or -1) for a limit that they do not know.
        if (bound := number(limit, key, "0", joint.name)) > 0:
            joint = _capped(joint, key, bound)
        elif key == "deceleration" and bound < 0:  # Pilz writes it negative
            joint = _capped(joint, key, -bound)
    if limit is None or not {"lower", "upper"} & limit.attrib.keys():
        return joint
    if joint.kind == "continuous":
        return _unbounded(joint, *(number_or_nan(limit.get(key)) for key in ("lower", "upper")))
    lower, upper = (number(limit, key, "0", joint.name) for key in ("lower", "upper"))
    return replace(joint, lower=lower, upper=upper)


def _with_soft_limits(joint: Joint, element: Element) -> Joint:
    safety = element.find("safety_controller")
    lower = number(safety, "soft_lower_limit", "-inf", joint.name)
    upper = number(safety, "soft_upper_limit", "inf", joint.name)
    if safety is None or lower == upper == 0:  # as exporters write "not known"
        return joint
    if joint.kind == "continuous":
        return _unbounded(joint, lower, upper)
    gain = number(safety, "k_position", "0", joint.name)
    joint = replace(joint, soft_gain=gain if gain > 0 else math.inf)
    return _narrowed(joint, lower, upper, "the URDF's <safety_controller> soft limits")


def _with_command_limits(joint: Joint, interface: Element) -> Joint:
    kind = interface.get("name", "")
    given = {param.get("name"): number_or_nan(param.text) for param in interface.findall("param")}
    bounds = {key: given[key] for key in ("min", "max") if key in given}
    usable = {
        key: bound
        for key, bound in bounds.items()
        if not math.isnan(bound) and (kind == "position" or (kind in RATE_FIELDS and bound != 0))
    }
    # Other interfaces, such as a gain, limit no motion.
    if usable != bounds and kind in (*RATE_FIELDS, "position"):
        joint = doubted(joint, _UNREAD_COMMAND, f"{joint.name}/{kind}")
    if usable and kind == "position":
        lower, upper = usable.get("min", -math.inf), usable.get("max", math.inf)
        return _narrowed(joint, lower, upper, "the URDF's <ros2_control> command limits")
    return _capped(joint, kind, min(map(abs, usable.values()))) if usable else joint


def doubted(joint: Joint, sentence: str, subject: str) -> Joint:
    """Return the joint with one more doubt."""
    return replace(joint, doubts=(*joint.doubts, Doubt(sentence, subject)))


def _is_enforced(element: Element) -> bool:
    switch = element.find("limits")
    return switch is None or switch.get("enable", "true").lower() != "false"


def _capped(joint: Joint, key: str, bound: float) -> Joint:
    change: dict[str, Any] = {RATE_FIELDS[key]: min(getattr(joint, RATE_FIELDS[key]), bound)}
    return replace(joint, **change)


def _narrowed(joint: Joint, lower: float, upper: float, source: str) -> Joint:
    lower, upper = max(lower, joint.lower), min(upper, joint.upper)
    if (lower, upper) == (joint.lower, joint.upper):
        return joint
    if lower >= upper:
        return doubted(joint, _NO_ROOM, f"{source} for {joint.name}")
    return replace(joint, lower=lower, upper=upper, range_source=source)


def _unbounded(joint: Joint, lower: float, upper: float) -> Joint:
    """Keep a continuous joint free. Many carry a nominal range, of nothing or of whole turns."""
    is_stop = 0 < upper - lower < 0.99 * math.tau
    return doubted(joint, _CONTINUOUS, joint.name) if is_stop else joint
