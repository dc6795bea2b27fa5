"""Build shapes and poses from numbers that are already checked."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ...validation import Array
from .shape import Mesh, Shape

_CONE_SIDES = 32  # a cone is then at most 0.5% too wide
# A plane becomes a sheet that is wider than any arm's reach [m].
_PLANE_SIZE = (100.0, 100.0, 1e-5)


def box(size: ArrayLike) -> Shape:
    """Return a box with the edges `size` (3,) [m]."""
    return Shape("box", np.array(size, dtype=float), np.eye(4))


def cylinder(radius: float, length: float) -> Shape:
    """Return a cylinder along z [m]."""
    return Shape("cylinder", np.array([2.0 * radius, 2.0 * radius, length]), np.eye(4))


def sphere(radius: float) -> Shape:
    """Return a sphere [m]."""
    return Shape("sphere", np.full(3, 2.0 * radius), np.eye(4))


def mesh_shape(mesh: Mesh, scale: ArrayLike = 1.0) -> Shape:
    """Return a mesh, stretched by one factor or by one (3,) for each axis."""
    factors = np.broadcast_to(np.asarray(scale, dtype=float), 3)
    is_mirrored = np.sign(factors).prod() < 0
    triangles = mesh.triangles[:, ::-1].copy() if is_mirrored else mesh.triangles
    with np.errstate(over="ignore", invalid="ignore"):  # the caller refuses a size that overflows
        vertices = mesh.vertices * factors
        return Shape("mesh", np.ptp(vertices, axis=0), np.eye(4), Mesh(vertices, triangles))


def cone(radius: float, height: float) -> Shape:
    """Return a mesh around a cone [m] that is centred on half its height, with its tip on +z."""
    rim = np.column_stack([radius * circle(_CONE_SIDES), np.full(_CONE_SIDES, -height / 2)])
    vertices = np.vstack([rim, [0.0, 0.0, height / 2]])
    sides = [(i, (i + 1) % _CONE_SIDES, _CONE_SIDES) for i in range(_CONE_SIDES)]
    base = [(0, i + 1, i) for i in range(1, _CONE_SIDES - 1)]
    return mesh_shape(Mesh(vertices, np.array(sides + base, dtype=np.intp)))


def plane(coefficients: ArrayLike) -> Shape:
    """Return a thin, wide box in the plane a x + b y + c z + d = 0, around the origin's foot."""
    *direction, constant = np.asarray(coefficients, dtype=float).tolist()
    length = math.hypot(*direction)
    x, y, z = normal = np.array(direction) / length
    turn = (0.0, math.atan2(math.hypot(x, y), z), math.atan2(y, x))
    return box(_PLANE_SIZE).moved(rpy_pose(-constant / length * normal, turn))


def convex_hull(points: Array) -> Shape:
    """Return the convex mesh around `points` (n, 3) [m], with its triangles facing outwards."""
    from scipy.spatial import ConvexHull  # slow to import, and --help needs none of it

    hull = ConvexHull(points)
    a, b, c = points[hull.simplices.T]
    is_inward = (np.cross(b - a, c - a) * hull.equations[:, :3]).sum(axis=1) < 0
    triangles = np.where(is_inward[:, None], hull.simplices[:, ::-1], hull.simplices)
    used, renumbered = np.unique(triangles, return_inverse=True)
    return mesh_shape(Mesh(points[used], renumbered.reshape(-1, 3)))


def circle(sides: int) -> Array:
    """Return the corners (sides, 2) of the regular polygon around the unit circle."""
    angles = (np.arange(sides) + 0.5) * 2 * math.pi / sides
    return np.column_stack([np.cos(angles), np.sin(angles)]) / math.cos(math.pi / sides)


def reach(shape: Shape, direction: Array) -> float:
    """Return how far a placed shape extends along a unit `direction` (3,) of its frame [m]."""
    local, half = direction @ shape.pose[:3, :3], shape.size / 2
    if shape.mesh is not None:
        extent = (shape.mesh.vertices @ local).max()
    elif shape.kind == "cylinder":
        extent = half[0] * math.hypot(*local[:2]) + half[2] * abs(local[2])
    else:
        extent = half[0] if shape.kind == "sphere" else half @ abs(local)
    return float(extent + direction @ shape.pose[:3, 3])


def rpy_pose(xyz: ArrayLike, rpy: ArrayLike = (0.0, 0.0, 0.0)) -> Array:
    """Return the pose (4, 4) of a URDF origin [m, rad]."""
    (cr, cp, cy), (sr, sp, sy) = np.cos(rpy).tolist(), np.sin(rpy).tolist()
    pose = np.eye(4)
    pose[:3, :3] = [
        [cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr],
        [sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr],
        [-sp, cp * sr, cp * cr],
    ]
    pose[:3, 3] = xyz
    return pose
