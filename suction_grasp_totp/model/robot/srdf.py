"""The pairs of links that an SRDF exempts from collision checks."""

from collections.abc import Sequence
from typing import Any
from xml.etree.ElementTree import Element

from ...errors import ErrorCode, InvalidInputError
from ...validation import suggestion
from .urdf.model import robot_element

_KEYS = {
    "disable_collisions": ("link1", "link2"),
    "enable_collisions": ("link1", "link2"),
    "disable_default_collisions": ("link",),
}


def parse_srdf(xml: str, links: Sequence[str]) -> tuple[frozenset[frozenset[str]], tuple[str, ...]]:
    """Return the pairs of `links` that are not checked, and warnings.

    As in MoveIt, `enable_collisions` outranks a link's default, and `disable_collisions` both.
    """
    root, known = robot_element(xml, _invalid), set(links)
    if root.find("link") is not None:
        raise _invalid("it defines links, so it is a URDF; give the .srdf file", "link")
    named = {tag: [_links(each, tag) for each in root.findall(tag)] for tag in _KEYS}
    pairs = {one | {other} for one in named["disable_default_collisions"] for other in known}
    pairs = (pairs - set(named["enable_collisions"])) | set(named["disable_collisions"])
    strays = {each.tag for each in root if "collision" in each.tag.lower()} - _KEYS.keys()
    warnings = [f"The SRDF's <{x}> is not used.{suggestion(x, _KEYS)}" for x in sorted(strays)]
    if unknown := sorted(
        set().union(*(names for each in named.values() for names in each)) - known
    ):
        warnings.append(
            f"The SRDF names links that the URDF lacks, so their pairs are not used: "
            f"{', '.join(unknown):.200}.{suggestion(unknown[0], links)}"
        )
    return frozenset(pair for pair in pairs if len(pair) == 2 and pair <= known), tuple(warnings)


def _links(element: Element, tag: str) -> frozenset[str]:
    names = [element.get(key, "").strip() for key in _KEYS[tag]]
    if not all(names):
        raise _invalid(f"every <{tag}> needs {' and '.join(_KEYS[tag])}", element.attrib)
    return frozenset(names)


def _invalid(reason: str, value: Any) -> InvalidInputError:
    return InvalidInputError(f"Fix the SRDF: {reason}.", ErrorCode.INVALID_ROBOT, value)
