"""From URDF text to joints and a Pinocchio model with one coordinate a joint."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np
import pinocchio

from ....errors import ErrorCode, InvalidInputError
from ..joint import Joint
from ..warnings import worded
from .limits import with_urdf_limits
from .review import review
from .values import MOMENTS, invalid, number, numbers

MAX_JOINTS = 1000
_KINDS = ("revolute", "continuous", "prismatic", "fixed", "floating", "planar")


def parse_urdf(xml: str) -> tuple[dict[str, Joint], Any, tuple[str, ...]]:
    """Return the movable joints by name, the Pinocchio model, and warnings.

    Pinocchio gets a copy that holds checked frames and inertias alone. Its parser drops a
    malformed inertia without a word and rejects faults that do not matter here, such as a bad mesh.
    """
    root = robot_element(xml)
    links, joint_elements = root.findall("link"), root.findall("joint")
    if len(joint_elements) > MAX_JOINTS:
        raise InvalidInputError(
            f"The URDF has {len(joint_elements)} joints; the limit is {MAX_JOINTS}.",
            ErrorCode.TOO_LARGE,
            len(joint_elements),
        )
    _check_tree(links, joint_elements)
    controlled = root.findall("ros2_control/joint")
    every_joint = [_joint(element, controlled) for element in joint_elements]
    joints = {joint.name: joint for joint in every_joint if joint.kind != "fixed"}
    if not joints:
        raise invalid("it has no movable joint", root.get("name"))

    plain = Element("robot", name="robot")
    plain.extend([*map(_plain_link, links), *map(_plain_joint, joint_elements)])
    try:
        model = pinocchio.buildModelFromXML(ElementTree.tostring(plain, encoding="unicode"))
    except (ValueError, RuntimeError) as error:
        raise invalid(f"Pinocchio cannot read it ({error})", root.get("name")) from error
    joints = {name: _follow_to_leader(joint, joints) for name, joint in joints.items()}
    return joints, model, worded(review(root))


def robot_element(xml: str, invalid: Callable[[str, Any], Exception] = invalid) -> Element:
    """Return the <robot> of URDF or SRDF text, without namespaces. `invalid` builds a refusal."""
    if not isinstance(xml, str):
        raise invalid(f"it must be text, not {type(xml).__name__}", xml)
    if "<!ENTITY" in xml:
        raise invalid("it declares XML entities, which are not supported", "<!ENTITY")
    try:
        root = ElementTree.fromstring(xml.lstrip("\ufeff \t\r\n"))
    except (ElementTree.ParseError, ValueError) as error:
        raise invalid(f"it is not well-formed XML ({error})", xml[:80]) from error
    for element in root.iter():
        if "xacro" in element.tag:
            raise invalid("it holds xacro macros; expand them with xacro first", element.tag)
        element.tag = element.tag.rpartition("}")[2]
    if root.tag != "robot":
        raise invalid(f"its root element is <{root.tag}>, not <robot>", root.tag)
    return root


def _check_tree(links: list[Element], joints: list[Element]) -> None:
    for kind, elements in (("link", links), ("joint", joints)):
        seen: set[str] = set()
        for element in elements:
            name = element.get("name")
            if not name or name in seen:
                raise invalid(f"a {kind} has the missing or repeated name {name!r}", name)
            seen.add(name)
    names = {link.attrib["name"] for link in links}
    parent_of: dict[str, str] = {}
    for joint in joints:
        parent, child = (_link_of(joint, end) for end in ("parent", "child"))
        for link in (parent, child):
            if link not in names:
                raise invalid(f"joint {joint.get('name')!r} names the unknown link {link!r}", link)
        if child in parent_of:
            raise invalid(f"link {child!r} is the child of two joints", child)
        parent_of[child] = parent
    roots = sorted(names - parent_of.keys())
    if len(roots) != 1:
        raise invalid(f"it needs one root link and has {len(roots)}: {roots[:5]}", roots)
    for start in parent_of:
        link = start
        for _ in joints:  # the root is at most this many steps away
            if link not in parent_of:
                break
            link = parent_of[link]
        if link in parent_of:
            raise invalid(f"link {start!r} is in or beyond a loop of joints", start)


def _link_of(joint: Element, end: str) -> str:
    element = joint.find(end)
    return "" if element is None else element.get("link", "")


def _joint(element: Element, controlled: list[Element]) -> Joint:
    name, kind = element.attrib["name"], element.get("type", "")
    if kind not in _KINDS:
        raise invalid(f"joint {name!r} has the unknown type {kind!r}", kind)
    if kind == "fixed":
        return Joint(name, kind)
    own = [entry for entry in controlled if entry.get("name") == name]
    joint = with_urdf_limits(Joint(name, kind), element, own)
    if (mimic := element.find("mimic")) is None:
        return joint
    return replace(
        joint,
        leader=mimic.get("joint", ""),
        multiplier=number(mimic, "multiplier", "1", name),
        offset=number(mimic, "offset", "0", name),
    )


def _follow_to_leader(joint: Joint, joints: dict[str, Joint]) -> Joint:
    """Return a mimic joint as following the independent joint at the end of its chain."""
    for _ in joints:  # a longer chain is a loop
        if joint.leader is None:
            return joint
        if joint.leader not in joints:
            raise invalid(
                f"joint {joint.name!r} mimics {joint.leader!r}, which is no movable joint",
                joint.leader,
            )
        middle = joints[joint.leader]
        if middle.leader is None:
            return joint
        joint = replace(
            joint,
            leader=middle.leader,
            multiplier=joint.multiplier * middle.multiplier,
            offset=joint.multiplier * middle.offset + joint.offset,
        )
    raise invalid(f"joint {joint.name!r} is in a loop of mimic joints", joint.name)


def origin_of(source: Element, owner: str) -> dict[str, list[float]]:
    """Return the `xyz` [m] and `rpy` [rad] of an element's <origin>. `owner` is for messages."""
    origin = source.find("origin")
    values = {key: numbers(origin, key, "0 0 0", owner, 3) for key in ("xyz", "rpy")}
    if origin is not None and "quat_xyzw" in origin.attrib:
        values["rpy"] = _rpy_of_quaternion(origin, owner)
    return values


def _copy_origin(source: Element, target: Element, owner: str) -> None:
    values = origin_of(source, owner)
    SubElement(target, "origin", {key: " ".join(map(repr, xs)) for key, xs in values.items()})


def _rpy_of_quaternion(origin: Element, owner: str) -> list[float]:
    """Not every Pinocchio reads a quaternion, and those that do not say nothing."""
    quaternion = np.array(numbers(origin, "quat_xyzw", None, owner, 4))
    if "rpy" in origin.attrib:
        raise invalid(f"the origin of {owner!r} has both rpy and quat_xyzw; keep one", owner)
    if not quaternion.any():
        raise invalid(f"quat_xyzw of {owner!r} is all zeros; no rotation is 0 0 0 1", owner)
    x, y, z, w = quaternion / math.hypot(*quaternion)
    # By half angles, which stay exact at a pitch of 90°, where roll and yaw merge.
    half_sum, half_difference = math.atan2(z + x, w - y), math.atan2(z - x, w + y)
    pitch = 2 * math.atan2(math.hypot(w + y, z - x), math.hypot(w - y, z + x)) - math.pi / 2
    return [half_sum - half_difference, pitch, half_sum + half_difference]


def _plain_link(link: Element) -> Element:
    name = link.attrib["name"]
    plain, inertial = Element("link", name=name), link.find("inertial")
    if inertial is not None and len(inertial):
        mass = number(inertial.find("mass"), "value", None, f"{name} mass")
        if mass < 0:
            raise invalid(f"link {name!r} has the negative mass {mass:g}", mass)
        copy, inertia = SubElement(plain, "inertial"), inertial.find("inertia")
        _copy_origin(inertial, copy, name)
        SubElement(copy, "mass", value=repr(mass))
        SubElement(copy, "inertia", {k: repr(number(inertia, k, "0", name)) for k in MOMENTS})
    return plain


def _plain_joint(joint: Element) -> Element:
    name, kind = joint.attrib["name"], joint.attrib["type"]
    # A floating or planar joint only keeps its place in the tree: a job that needs it is refused.
    plain = Element("joint", name=name, type=kind if kind in ("fixed", "prismatic") else "revolute")
    for end in ("parent", "child"):
        SubElement(plain, end, link=_link_of(joint, end))
    _copy_origin(joint, plain, name)
    if kind != "fixed":
        given = None if kind == "floating" else joint.find("axis")
        axis = numbers(given, "xyz", "1 0 0", name, 3)
        length = math.hypot(*axis)
        if length == 0:
            raise invalid(f"joint {name!r} has a zero axis", axis)
        SubElement(plain, "axis", xyz=" ".join(repr(x / length) for x in axis))
        SubElement(plain, "limit", lower="0", upper="0", velocity="1", effort="1")
    return plain
