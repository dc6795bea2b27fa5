"""The pairs of links that an SRDF exempts from collision checks."""

from collections.abc import Mapping, Sequence
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ...errors import ErrorCode, InvalidInputError
from ...formats.locations import Location
from ...validation import suggestion
from .urdf.file import read_description

_KEYS = {
    "disable_collisions": ("link1", "link2"),
    "enable_collisions": ("link1", "link2"),
    "disable_default_collisions": ("link",),
}


def read_srdf(location: Location, xacro_args: Mapping[str, object] | None) -> str:
    """Return the text of an SRDF file, with any xacro expanded."""
    return read_description(location, xacro_args, "an SRDF")[0]


def parse_srdf(xml: str, links: Sequence[str]) -> tuple[frozenset[frozenset[str]], tuple[str, ...]]:
    """Return the pairs of `links` that are not checked, and warnings.

    As in MoveIt, `enable_collisions` outranks a link's default, and `disable_collisions` both.
    """
    root, known = _root(xml), set(links)
    named = {tag: [_links(each, tag) for each in root.findall(tag)] for tag in _KEYS}
    pairs = {one | {other} for one in named["disable_default_collisions"] for other in known}
    pairs = (pairs - set(named["enable_collisions"])) | set(named["disable_collisions"])
    warnings = []
    if unknown := sorted(
        set().union(*(names for each in named.values() for names in each)) - known
    ):
        warnings.append(
            f"The SRDF names links that the URDF lacks, so their pairs are not used: "
            f"{', '.join(unknown):.200}.{suggestion(unknown[0], links)}"
        )
    return frozenset(pair for pair in pairs if len(pair) == 2 and pair <= known), tuple(warnings)


def _root(xml: str) -> Element:
    if not isinstance(xml, str):
        raise _invalid(f"it must be text, not {type(xml).__name__}", xml)
    if "<!ENTITY" in xml:
        raise _invalid("it declares XML entities, which are not supported", "<!ENTITY")
    try:
        root = ElementTree.fromstring(xml.lstrip("\ufeff \t\r\n"))
    except (ElementTree.ParseError, ValueError) as error:
        raise _invalid(f"it is not well-formed XML ({error})", xml[:80]) from error
    for element in root.iter():
        if "xacro" in element.tag:
            raise _invalid("it holds xacro macros; expand them with xacro first", element.tag)
        element.tag = element.tag.rpartition("}")[2]
    if root.tag != "robot":
        raise _invalid(f"its root element is <{root.tag}>, not <robot>", root.tag)
    if root.find("link") is not None:
        raise _invalid("it defines links, so it is a URDF; give the .srdf file", "link")
    return root


def _links(element: Element, tag: str) -> frozenset[str]:
    names = [element.get(key, "").strip() for key in _KEYS[tag]]
    if not all(names):
        raise _invalid(f"every <{tag}> needs {' and '.join(_KEYS[tag])}", element.attrib)
    return frozenset(names)


def _invalid(reason: str, value: Any) -> InvalidInputError:
    return InvalidInputError(f"Fix the SRDF: {reason}.", ErrorCode.INVALID_ROBOT, value)
