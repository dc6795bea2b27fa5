"""Every shape as convex pieces, whose distances coal can measure.

A link's mesh is one piece: its convex hull. An obstacle's mesh may be concave, as a bin is, so it
is a tree. Each node is the hull of some triangles, and is split in two only if that is too coarse.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ..model.scene.shape import Shape
from ..validation import Array, Indices, Mask

try:
    import coal
except ImportError:  # its name in Pinocchio 2
    import hppfcl as coal

# Points that lie this close to a plane are in it [m].
_FLAT = 1e-7
# Triangles that lie this close to a plane are one face, as a file's rounding leaves them [m].
_COPLANAR = 1e-5
# A face that leaves less than this of its hull uncovered is convex [m²].
_NO_AREA = 1e-6
# Two areas that differ by less than this fraction are the same.
_SAME_AREA = 1e-5
# A face with this fraction of a patch's area is split off. It is sought at these fractions of it.
_LARGE_FACE, _FACES_TRIED = 0.1, (np.arange(6) + 0.5) / 6
# A hull may stand in for its triangles if it is this thin [m], and covers at most this much more
# area, as a fraction and in m².
_THIN, _UNFILLED_FRACTION, _UNFILLED_AREA = 0.002, 0.1, 0.0025
# coal searches fewer points than this one by one, and needs no faces for that.
_FEW_POINTS = 32
# coal takes at most 255 edges at one corner. One that has too many is rounded with this radius [m].
_MOST_EDGES, _TIP_RADIUS = 250, 2e-6


class Piece:
    """A convex solid: a box, swept by a disc about its z axis and by a ball, or else a hull.

    Attributes:
        pose: Its placement (4, 4) in the frame that holds its shape.
        sizes: The half edges of the box, or of the box around the hull, and then the radii of the
            disc and the ball [m].
        vertices: The corners (k, 3) of a hull in its own frame. Any other piece has none.
        is_splittable: Whether it has `children`.
        is_close_fit: Whether it is so close to those that it may stand in for them.
    """

    vertices = np.empty((0, 3))
    is_splittable, is_close_fit = False, True

    def __init__(self, pose: Array, half: Array, disc: float = 0.0, ball: float = 0.0) -> None:
        self.pose, self.sizes = pose, np.array([*half, disc, ball])

    @property
    def children(self) -> tuple[Piece, ...]:
        """The pieces that describe the same surface more closely. An exact piece has none."""
        return ()

    @cached_property
    def geometry(self) -> Any:
        """The piece as coal takes it."""
        *half, disc, ball = self.sizes.tolist()
        if len(self.vertices):
            return _convex(self.vertices)
        if ball:
            return coal.Sphere(ball)
        return coal.Cylinder(disc, 2 * half[2]) if disc else coal.Box(*(2 * x for x in half))


class _Hull(Piece):
    """The convex hull of some points (n, 3), in a frame along their principal axes."""

    def __init__(self, points: Array) -> None:
        spread = points - points.mean(axis=0)
        axes = np.linalg.eigh(spread.T @ spread)[1][:, ::-1].copy()
        axes[:, 2] *= np.sign(np.linalg.det(axes))
        local = points @ axes
        low, high, pose = local.min(axis=0), local.max(axis=0), np.eye(4)
        pose[:3, :3], pose[:3, 3] = axes, axes @ (low + high) / 2
        half = (high - low) / 2
        super().__init__(pose, half)
        self.vertices = _extreme_points(local - (low + high) / 2, half)


class _Patch(_Hull):
    """The hull of some of a mesh's triangles (m, 3, 3)."""

    def __init__(self, triangles: Array) -> None:
        super().__init__(triangles.reshape(-1, 3))
        self._triangles = triangles
        edges = triangles[:, 1:] - triangles[:, :1]
        self._areas = np.cross(edges[:, 0], edges[:, 1]) / 2  # along each triangle's normal
        thickness = 2 * self.sizes[2]
        if len(triangles) > 1:
            outline, unfilled = self._unfilled() if thickness < _THIN else (0.0, np.inf)
            self.is_close_fit = unfilled <= min(_UNFILLED_FRACTION * outline, _UNFILLED_AREA)
            self.is_splittable = thickness > _COPLANAR or unfilled > _NO_AREA

    @cached_property
    def children(self) -> tuple[Piece, ...]:  # type: ignore[override]
        is_first = self._largest_face() if 2 * self.sizes[2] > _COPLANAR else None
        if is_first is None:
            centers = self._triangles.mean(axis=1)
            order = np.argsort(centers[:, np.ptp(centers, axis=0).argmax()], kind="stable")
            is_first = np.argsort(order) < len(order) // 2
        return _Patch(self._triangles[is_first]), _Patch(self._triangles[~is_first])

    @cached_property
    def is_closed_and_convex(self) -> bool:
        """Whether the triangles are the whole surface of their hull."""
        if 2 * self.sizes[2] <= _COPLANAR:
            return False
        area = np.linalg.norm(self._areas, axis=1).sum()
        return bool(abs(area - _hull(self.vertices).area) <= _SAME_AREA * area)

    def _largest_face(self) -> Mask | None:
        """Return the triangles of a large flat face, if there is one. Most of a cell is flat."""
        areas, best, largest = np.linalg.norm(self._areas, axis=1), None, _LARGE_FACE
        if not (total := areas.sum()):
            return None
        for tried in np.unique(np.cumsum(areas).searchsorted(total * _FACES_TRIED)):
            heights = (self._triangles - self._triangles[tried, 0]) @ self._areas[tried]
            is_in_plane = np.abs(heights).max(axis=1) <= _COPLANAR / 2 * areas[tried]
            if largest < (fraction := areas[is_in_plane].sum() / total) and not is_in_plane.all():
                best, largest = is_in_plane, fraction
        return best

    def _unfilled(self) -> tuple[float, float]:
        """Return the area of a thin hull, and how much of it no triangle covers [m²]."""
        areas = self._areas @ self.pose[:3, 2]
        # The two sides of a sheet cover the same area.
        covered = max(areas[areas > 0].sum(), -areas[areas < 0].sum())
        outline = _hull(self.vertices[:, :2]).volume if self.sizes[1] > _FLAT else 0.0
        # More than the outline means that triangles lie on each other, and may leave gaps.
        return float(outline), float(abs(outline - covered))


_KNOWN: dict[bool, WeakKeyDictionary[Shape, Piece]] = {
    x: WeakKeyDictionary() for x in (False, True)
}


def piece_of(shape: Shape, moves: bool, robot: Array) -> Piece:
    """Return a shape's piece, which is made once. A mesh that stands is the root of a tree.

    A closed convex mesh needs no tree, unless it is a room that holds any of the points `robot`
    (n, 3). Those are where its arms are mounted, in the same frame as the shape.
    """
    piece = _known_piece(shape, as_hull=moves)
    if isinstance(piece, _Patch) and piece.is_closed_and_convex:
        local = (robot - piece.pose[:3, 3]) @ piece.pose[:3, :3]
        if (np.abs(local) > piece.sizes[:3]).any(axis=1).all():
            return _known_piece(shape, as_hull=True)
    return piece


def _known_piece(shape: Shape, as_hull: bool) -> Piece:
    known = _KNOWN[as_hull]
    if (piece := known.get(shape)) is None:
        piece = known[shape] = _new_piece(shape, as_hull)
    return piece


def _new_piece(shape: Shape, as_hull: bool) -> Piece:
    half = np.asarray(shape.size, dtype=float) / 2
    if shape.mesh:
        points = shape.mesh.vertices @ shape.pose[:3, :3].T + shape.pose[:3, 3]
        return _Hull(points) if as_hull else _Patch(points[shape.mesh.triangles])
    if shape.kind == "sphere":
        return Piece(shape.pose, np.zeros(3), ball=float(half[0]))
    if shape.kind == "cylinder":
        return Piece(shape.pose, half * (0, 0, 1), disc=float(half[0]))
    return Piece(shape.pose, half)


def _hull(points: Array, options: str | None = None) -> Any:
    from scipy.spatial import ConvexHull, QhullError  # slow to import, and only meshes need it

    try:
        return ConvexHull(points, qhull_options=options)
    except QhullError:  # nearly degenerate, which tiny random offsets cure
        return ConvexHull(points, qhull_options="QJ")


def _extreme_points(points: Array, half: Array) -> Array:
    """Return the corners of the hull of points (n, 3), which may lie in a plane or on a line."""
    if len(points) <= 6:
        return points
    axes = np.flatnonzero(half > _FLAT)
    if len(axes) < 2:
        return points[[points[:, 0].argmin(), points[:, 0].argmax()]]
    corners: Indices = _hull(points[:, axes]).vertices
    return points[corners]


def _convex(vertices: Array) -> Any:
    """Return a hull as coal takes it."""
    triangles: Any = [(0, 1, 2)]
    while len(vertices) >= _FEW_POINTS:
        triangles = _hull(vertices, "QJ").simplices  # random offsets spread a flat face's edges
        edges = np.bincount(triangles.ravel(), minlength=len(vertices))
        if not len(tips := np.flatnonzero(edges > _MOST_EDGES)):
            break
        # A tip, such as a cone's, becomes a tiny ball, whose points share its edges.
        ball = np.random.default_rng(0).normal(size=(edges.max(), 3))
        ball *= _TIP_RADIUS / np.linalg.norm(ball, axis=1, keepdims=True)
        vertices = np.vstack([vertices, (vertices[tips, None] + ball).reshape(-1, 3)])
        vertices = vertices[_hull(vertices).vertices]
    points = coal.StdVec_Vec3s() if hasattr(coal, "StdVec_Vec3s") else coal.StdVec_Vec3f()
    points.extend(np.resize(vertices, (max(len(vertices), 3), 3)))
    faces = coal.StdVec_Triangle()
    faces.extend(coal.Triangle(*map(int, triangle)) for triangle in triangles)
    return coal.Convex(points, faces)
