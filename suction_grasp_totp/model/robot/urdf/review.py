"""Find what a URDF says that we do not read, and figures that are probably not in SI units."""

import math
from collections import Counter
from collections.abc import Iterator
from difflib import get_close_matches
from xml.etree.ElementTree import Element

from ..warnings import Doubt
from .limits import RATE_FIELDS
from .values import MOMENTS, number, numbers

_VERSIONS = ("1.0", "1.1", "1.2")
# The elements that change geometry, mass or a limit: the children and the attributes of each.
_CHILDREN = {
    "link": ("inertial",),
    "inertial": ("origin", "mass", "inertia"),
    "joint": (
        *("origin", "parent", "child", "axis", "limit"),
        *("safety_controller", "mimic", "dynamics"),
    ),
}
_ATTRIBUTES = {
    "origin": ("xyz", "rpy", "quat_xyzw"),
    "axis": ("xyz",),
    "mass": ("value",),
    "inertia": MOMENTS,
    "limit": ("lower", "upper", *RATE_FIELDS),
    "safety_controller": ("soft_lower_limit", "soft_upper_limit", "k_position", "k_velocity"),
    "mimic": ("joint", "multiplier", "offset"),
}
_ELEMENTS = {child for children in _CHILDREN.values() for child in children}
_LONGEST = 10.0  # m between two frames of a robot, or a radius of gyration
_HEAVIEST = 5000.0  # kg of one link
_WIDEST_ANGLE = 6.3  # rad: a whole turn, however it was rounded

_UNREAD = "The URDF's {} is not read. Correct its name or its place, or remove it."
_REPEATED = "The URDF repeats {}, and only the first counts. Merge them."
_VERSION = "The URDF's version is {}; only what versions 1.0 to 1.2 define is read."
_OLD_QUATERNION = (
    "The quat_xyzw of {} is used here, but ROS ignores it in a URDF of version 1.0. "
    'Set <robot version="1.1">, or give rpy.'
)
_NOT_UNIT = "The quat_xyzw of {} is far from length 1, and was normalised. Check its four numbers."
_LENGTH = f"The URDF's {{}} is over {_LONGEST:g} m. Is it in millimetres? Give metres."
_ANGLE = "The URDF's {} is over a whole turn. Is it in degrees? Give radians."
_MASS = f"The URDF's {{}} is over {_HEAVIEST:g} kg. Is it in grams? Give kilograms."
_INERTIA = "No link has the URDF's inertia of {}. Give positive moments in kg m²."


def review(root: Element) -> Iterator[Doubt]:
    """Yield the doubts about a URDF whose tree and numbers have been accepted."""
    version = root.get("version", "1.0")
    if version not in _VERSIONS:
        yield Doubt(_VERSION, repr(version))
    moving = _moving_links(root)
    for joint in root.findall("joint"):
        name = f"joint {joint.get('name')}"
        yield from _unread(joint, name)
        # A robot may stand anywhere in a large hall.
        is_placement = joint.findall("parent")[0].get("link") not in moving
        yield from _origin_doubts(joint, name, version, is_placement)
        yield from _mimic_doubts(joint, name)
    for link in (link for link in root.findall("link") if link.get("name") in moving):
        name = f"link {link.get('name')}"
        yield from _unread(link, name)
        if (inertial := link.find("inertial")) is not None and len(inertial):
            yield from _origin_doubts(inertial, name, version, is_placement=False)
            yield from _mass_doubts(inertial, name)


def _moving_links(root: Element) -> set[str | None]:
    ends = [
        (j.findall("parent")[0].get("link"), j.findall("child")[0].get("link"), j.get("type"))
        for j in root.findall("joint")
    ]
    moving = {child for _, child, kind in ends if kind != "fixed"}
    while beyond := {child for parent, child, _ in ends if parent in moving} - moving:
        moving |= beyond
    return moving


def _unread(element: Element, owner: str) -> Iterator[Doubt]:
    """Other tools keep their own elements here, so only one that looks like ours is doubted."""
    known = _CHILDREN.get(element.tag, ())
    for tag, count in Counter(child.tag for child in element).items():
        if tag in known and count > 1:
            yield Doubt(_REPEATED, f"<{tag}> in {owner}")
        elif tag not in known and get_close_matches(tag.lower(), _ELEMENTS, cutoff=0.8):
            yield Doubt(_UNREAD, f"<{tag}> in {owner}")
    for child in (child for child in element if child.tag in known):
        for key in child.attrib if child.tag in _ATTRIBUTES else ():
            if key not in _ATTRIBUTES[child.tag]:
                yield Doubt(_UNREAD, f"<{child.tag} {key}> of {owner}")
        yield from _unread(child, owner)


def _origin_doubts(
    element: Element, owner: str, version: str, is_placement: bool
) -> Iterator[Doubt]:
    if (origin := element.find("origin")) is None:
        return
    xyz, rpy = (numbers(origin, key, "0 0 0", owner, 3) for key in ("xyz", "rpy"))
    if math.hypot(*xyz) > _LONGEST and not is_placement:
        yield Doubt(_LENGTH, f'offset xyz="{origin.get("xyz")}" of {owner}')
    if max(map(abs, rpy)) > _WIDEST_ANGLE:
        yield Doubt(_ANGLE, f'rpy="{origin.get("rpy")}" of {owner}')
    if "quat_xyzw" in origin.attrib:
        if version == "1.0":
            yield Doubt(_OLD_QUATERNION, owner)
        if abs(math.hypot(*numbers(origin, "quat_xyzw", None, owner, 4)) - 1) > 0.02:
            yield Doubt(_NOT_UNIT, owner)


def _mimic_doubts(joint: Element, owner: str) -> Iterator[Doubt]:
    if joint.get("type") == "fixed":
        return
    offset = number(joint.find("mimic"), "offset", "0", owner)
    sentence, most = (
        (_LENGTH, _LONGEST) if joint.get("type") == "prismatic" else (_ANGLE, _WIDEST_ANGLE)
    )
    if abs(offset) > most:
        yield Doubt(sentence, f"mimic offset {offset:g} of {owner}")


def _mass_doubts(inertial: Element, owner: str) -> Iterator[Doubt]:
    mass = number(inertial.find("mass"), "value", None, owner)
    moments = [number(inertial.find("inertia"), key, "0", owner) for key in ("ixx", "iyy", "izz")]
    if mass > _HEAVIEST:
        yield Doubt(_MASS, f"mass {mass:g} of {owner}")
    # Frames often carry a token inertia with next to no mass.
    if min(moments) < 0 or max(moments) > max(mass, 0.1) * _LONGEST**2:
        yield Doubt(_INERTIA, owner)
