"""The collision shapes of a URDF's links, which are read only when a scene needs them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ....errors import ErrorCode, InvalidInputError
from ...scene.mesh import read_mesh
from ...scene.shape import Shape
from ...scene.solids import box, cylinder, mesh_shape, rpy_pose, sphere
from ...scene.units import looks_like_millimetres
from .model import origin_of, robot_element
from .values import invalid, numbers


class CollisionShapes:
    """The shapes of one URDF. Every copy of a robot shares it, so meshes are read once.

    Attributes:
        folder: Where relative mesh paths start. None: the working directory.
    """

    def __init__(self, xml: str) -> None:
        self.folder: Path | None = None
        self._xml = xml
        self._by_link: dict[str, tuple[Shape, ...]] | None = None

    def by_link(self) -> Mapping[str, tuple[Shape, ...]]:
        """Return the shapes of each link that has any, in the link's frame."""
        if self._by_link is None:
            links = robot_element(self._xml).findall("link")
            found = {link.attrib["name"]: tuple(self._shapes(link)) for link in links}
            self._by_link = {name: shapes for name, shapes in found.items() if shapes}
        return self._by_link

    def _shapes(self, link: Element) -> Iterator[Shape]:
        name = link.attrib["name"]
        for collision in link.findall("collision"):
            elements = collision.findall("geometry/*")
            if len(elements) != 1:
                raise invalid(f"each <collision> of {name!r} needs one shape in <geometry>", name)
            pose = rpy_pose(**origin_of(collision, name))
            for shape in self._solids(elements[0], name):
                if looks_like_millimetres(shape.size):
                    raise invalid(
                        f"a collision {shape.kind} of {name!r} is {shape.size.max():.4g} m long. "
                        'Is it in millimetres? Give metres, or a mesh scale="0.001 0.001 0.001"',
                        name,
                    )
                yield shape.moved(pose)

    def _solids(self, element: Element, link: str) -> list[Shape]:
        if element.tag == "mesh":
            return [self._mesh(element, link)]
        if element.tag == "box":
            return [box(_sizes(element, "size", link, 3))]
        if element.tag not in ("sphere", "cylinder", "capsule"):
            raise invalid(f"link {link!r} has the unknown shape <{element.tag}>", element.tag)
        (radius,) = _sizes(element, "radius", link)
        if element.tag == "sphere":
            return [sphere(radius)]
        (length,) = _sizes(element, "length", link)
        ends = (-length / 2, length / 2) if element.tag == "capsule" else ()
        caps = [sphere(radius).moved(rpy_pose((0.0, 0.0, z))) for z in ends]
        return [cylinder(radius, length), *caps]

    def _mesh(self, element: Element, link: str) -> Shape:
        scale = np.array(numbers(element, "scale", "1 1 1", link, 3))
        if not scale.all():
            raise invalid(f"a collision mesh of {link!r} has a scale of zero", link)
        try:
            return mesh_shape(read_mesh(element.get("filename", "").strip(), self.folder), scale)
        except InvalidInputError as error:
            code = error.code if error.code == ErrorCode.TOO_LARGE else ErrorCode.INVALID_ROBOT
            message = f"The collision mesh of the link {link!r} is needed. {error}"
            raise InvalidInputError(message, code, error.value) from None


def _sizes(element: Element, key: str, link: str, count: int = 1) -> list[float]:
    """Return lengths [m]. Zero is allowed, since URDFs use it for plates and points."""
    sizes = numbers(element, key, None, link, count)
    if min(sizes) < 0:
        raise invalid(f"the {key} of a collision {element.tag} of {link!r} is negative", sizes)
    return sizes
