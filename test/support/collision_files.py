"""Reads the shapes of a URDF and a scene for `collision_check`, with no code from the package."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import yaml
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

# MuJoCo needs a volume, so a triangle is a prism of twice this thickness [m].
_SKIN = 5e-6


@dataclass
class Solid:
    """A convex shape that fits in ± `half` (3,) around its `pose` (4, 4) in `link` (None: root)."""

    name: str
    kind: str
    half: np.ndarray
    pose: np.ndarray
    link: str = None
    vertices: np.ndarray = None

    @property
    def radius(self):
        return self.half[0] if self.kind == "sphere" else np.linalg.norm(self.half)

    def on(self, link, pose=None):
        return replace(self, link=link, pose=self.pose if pose is None else pose @ self.pose)


@dataclass
class Content:
    obstacles: list = field(default_factory=list)
    attached: list = field(default_factory=list)
    allowed: list = field(default_factory=list)
    padding: dict = field(default_factory=dict)


def pose_of(xyz=(0, 0, 0), rpy=(0, 0, 0), quaternion=None):
    turn = Rotation.from_euler("xyz", rpy) if quaternion is None else Rotation.from_quat(quaternion)
    return np.block([[turn.as_matrix(), np.reshape(xyz, (3, 1))], [np.eye(4)[3]]])


def placed_solids(name, entry, folder=Path(), packages=None, hull=False):
    """Return the solids of an entry such as {"box": [1, 1, 1], "xyz": [0, 0, 1]}."""
    pose = pose_of(entry.get("xyz", (0, 0, 0)), entry.get("rpy", (0, 0, 0)))
    if "box" in entry:
        return [Solid(name, "box", np.divide(entry["box"], 2), pose)]
    if "sphere" in entry:
        return [Solid(name, "sphere", np.full(3, float(entry["sphere"])), pose)]
    if "cylinder" in entry:
        radius, length = entry["cylinder"]["radius"], entry["cylinder"]["length"]
        return [Solid(name, "cylinder", np.array([radius, radius, length / 2]), pose)]
    mesh = entry["mesh"]
    if isinstance(mesh, str | Path):
        triangles = _read_mesh(str(mesh), folder, packages)
    else:
        triangles = np.asarray(mesh[0], float)[np.asarray(mesh[1])]
    triangles = triangles * entry.get("scale", 1.0)
    if hull or _is_solid(triangles @ pose[:3, :3].T + pose[:3, 3]):
        return [_hull(name, np.unique(triangles.reshape(-1, 3), axis=0), pose)]
    solids = []
    for a, b, c in triangles:
        normal = np.cross(b - a, c - a)
        if np.linalg.norm(normal) > 1e-12:
            x, z = (b - a) / np.linalg.norm(b - a), normal / np.linalg.norm(normal)
            frame = np.block([[np.column_stack([x, np.cross(z, x), z, a])], [np.eye(4)[3]]])
            flat = (np.array([a, b, c]) - a) @ frame[:3, :3]
            prism = np.vstack([flat + np.array([0, 0, side]) for side in (-_SKIN, _SKIN)])
            solids.append(_hull(name, prism, pose @ frame))
    return solids


def _is_solid(triangles):
    """Return whether triangles (m, 3, 3) are the surface of a convex body beside the origin."""
    points, edges = triangles.reshape(-1, 3), triangles[:, 1:] - triangles[:, :1]
    if np.linalg.matrix_rank(points - points[0], 1e-6) < 3:
        return False
    hull = ConvexHull(points)
    area = np.linalg.norm(np.cross(edges[:, 0], edges[:, 1]), axis=1).sum() / 2
    return np.isclose(area, hull.area) and hull.equations[:, 3].max() > 0


def link_solids(urdf, folder, packages):
    """Return the collision shapes of every link of a URDF's XML."""
    solids = []
    for link in ElementTree.fromstring(urdf).findall("link"):
        for collision in link.findall("collision"):
            origin, shape = collision.find("origin"), collision.find("geometry")[0]
            entry = {key: _numbers(x) for key, x in ({} if origin is None else origin).items()}
            if shape.tag == "mesh":
                entry |= {"mesh": shape.get("filename"), "scale": _numbers(shape.get("scale", "1"))}
            elif shape.tag == "cylinder":
                entry["cylinder"] = {key: float(x) for key, x in shape.items()}
            else:
                entry[shape.tag] = _numbers(shape.get("size") or shape.get("radius")).squeeze()
            found = placed_solids(link.get("name"), entry, folder, packages, hull=True)
            solids += [solid.on(link.get("name")) for solid in found]
    return solids


def read_scene(scene, packages):
    """Return the content of a scene's file, or of the mapping that such a file holds.

    A mapping may also have `attached` and `padding`, as a `Scene` does.
    """
    folder = Path()
    if isinstance(scene, str | Path):
        scene, folder = yaml.safe_load(Path(scene).read_text()), Path(scene).parent
    if scene and "world" in scene:
        return _planning_scene(scene)
    scene = (scene or {}).get("scene", scene or {})

    def solids(key):
        return [
            solid.on(entry.get("frame", scene.get("frame")))
            for entry in scene.get(key, ())
            for solid in placed_solids(entry["name"], entry, folder, packages, key == "attached")
        ]

    allowed = [set(pair) for pair in scene.get("allowed", ())]
    return Content(solids("obstacles"), solids("attached"), allowed, scene.get("padding", {}))


def _planning_scene(scene):
    """Read the primitives of a MoveIt scene in the root link, and its allowed pairs."""

    def pose(entry):
        return pose_of(entry["position"], quaternion=entry["orientation"]) if entry else np.eye(4)

    content = Content()
    for thing in scene["world"]["collision_objects"]:
        assert not thing.get("meshes"), "The judge reads only a planning scene's primitives."
        for shape, place in zip(thing["primitives"], thing["primitive_poses"], strict=True):
            size = shape["dimensions"]
            values = {"box": size, "sphere": size[0]}
            values["cylinder"] = {"length": size[0], "radius": size[-1]}
            (solid,) = placed_solids(thing["id"], {shape["type"]: values[shape["type"]]})
            content.obstacles.append(solid.on(None, pose(thing.get("pose")) @ pose(place)))
    matrix = scene.get("allowed_collision_matrix", {})
    names = matrix.get("entry_names", [])
    content.allowed = [{names[a], names[b]} for a, b in np.argwhere(matrix.get("entry_values", []))]
    return content


def _hull(name, vertices, pose):
    low, high = vertices.min(axis=0), vertices.max(axis=0)
    middle = (low + high) / 2
    return Solid(name, "mesh", high - middle, pose @ pose_of(middle), vertices=vertices - middle)


def _numbers(text):
    return np.array(text.split(), float)


def _read_mesh(address, folder, packages):
    """Return the triangles (m, 3, 3) of an STL or OBJ file."""
    if address.startswith("package://"):
        package, _, rest = address.removeprefix("package://").partition("/")
        address = str(Path(packages[package], rest))
    data = (folder / address.removeprefix("file://")).read_bytes()
    if len(data) == 84 + 50 * int.from_bytes(data[80:84], "little"):
        facet = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
        return np.frombuffer(data, facet, offset=84)["corners"].astype(float)
    rows = [line.split() for line in data.decode().splitlines() if line.strip()]
    vertices = np.array([row[1:4] for row in rows if row[0] in ("v", "vertex")], float)
    faces = [[int(x.split("/")[0]) - 1 for x in row[1:]] for row in rows if row[0] == "f"]
    fans = [(face[0], *face[i : i + 2]) for face in faces for i in range(1, len(face) - 1)]
    return vertices[np.array(fans)] if fans else vertices.reshape(-1, 3, 3)
