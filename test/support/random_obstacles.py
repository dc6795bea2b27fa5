"""Seeded random collision shapes for an arm, and obstacles that are placed by the judge."""

import re
from itertools import product

import numpy as np
from collision_check import BOX, Judge
from random_jobs import log_uniform, words
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

OBSTACLE_KINDS = ("box", "cylinder", "sphere", "rock", "fence", "sheet", "bin")
_CUBE = np.array(list(product((-0.5, 0.5), repeat=3)))
# The cube's faces but that at +z, as two triangles each.
_BIN = np.array([(0, 1, 3, 2), (4, 5, 7, 6), (0, 1, 5, 4), (2, 3, 7, 6), (0, 2, 6, 4)])
_BIN = _BIN[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
_MOST_STEPS = 25


def random_rpy(rng):
    return rng.uniform(-np.pi, np.pi, 3) * (rng.random() < 0.8)


def rock(rng, size):
    """Return the vertices and the triangles of a convex mesh."""
    points = rng.uniform(-size, size, (10, 3))
    return points, ConvexHull(points).simplices


def with_shapes(rng, urdf, folder):
    """Return the URDF with one or two shapes on each link. Meshes are written to `folder`."""

    def collision(name):
        x, y, z = rng.uniform(0.02, 0.12, 3)
        geometry = rng.choice(
            [
                f'<box size="{x} {y} {z}"/>',
                f'<cylinder radius="{x / 2}" length="{2 * y}"/>',
                f'<sphere radius="{x / 2}"/>',
                f'<mesh filename="file://{folder}/{name}.stl" scale="0.001 0.001 0.001"/>',
            ]
        )
        if "mesh" in geometry:
            vertices, triangles = rock(rng, 500 * x)
            facets = (
                "facet normal 0 0 0\nouter loop\n"
                + "".join(f"vertex {words(vertex)}\n" for vertex in corners)
                + "endloop\nendfacet\n"
                for corners in vertices[triangles]
            )
            (folder / f"{name}.stl").write_text(f"solid a\n{''.join(facets)}endsolid a\n")
        origin = (
            f'<origin xyz="{words(rng.uniform(-0.06, 0.06, 3))}" rpy="{words(random_rpy(rng))}"/>'
        )
        return f"<collision>{origin}<geometry>{geometry}</geometry></collision>"

    def link(found):
        return found[0] + "".join(collision(f"{found[1]}_{i}") for i in range(rng.integers(1, 3)))

    return re.sub(r'<link name="(l\d)">', link, urdf.replace('name="l0"/>', 'name="l0"></link>'))


def random_obstacle(rng, name, kind, gap, judge_of, q):
    """Return a scene's entry that is about `gap` [m] from the robot along the positions `q`.

    With a `gap` of None it lies across the path. Return None if no place is found.
    """
    size = log_uniform(rng, 0.03, 0.5)
    entry = {"name": name, "rpy": random_rpy(rng)} | {
        "box": {"box": size * rng.uniform(0.3, 2, 3)},
        "cylinder": {
            "cylinder": {"radius": size * log_uniform(rng, 0.02, 0.5), "length": 3 * size}
        },
        "sphere": {"sphere": size / 2},
        "rock": {"mesh": rock(rng, size)},
        "fence": {"box": [3 * size, 2 * size, log_uniform(rng, 1e-4, 5e-3)]},
        "sheet": {"mesh": (3 * size * _CUBE[::2] * [1, 1, 0], [(0, 1, 3), (0, 3, 2)])},
        "bin": {"mesh": (0.1 * _CUBE, _BIN)},
    }[kind]
    bare = judge_of(None)
    moving = [index for index, x in enumerate(bare.solids) if x.link != "l0"]
    poses = bare.poses(q)[:, moving][..., :3, 3]
    entry["xyz"] = poses[rng.integers(len(q)), rng.choice([-1, rng.integers(len(moving))])]
    if gap is None:
        return entry
    if kind == "bin":
        return _bin_around(entry, poses[rng.choice([0, -1]), -1], gap, judge_of, q)
    direction = rng.normal(size=3)
    direction /= np.linalg.norm(direction)
    entry["xyz"] = entry["xyz"] + 3 * direction
    judge: Judge = judge_of({"obstacles": [entry]})
    for _ in range(_MOST_STEPS):  # each step is too short to pass anything
        step = judge.distance_to_obstacles(q) - gap
        if abs(step) < 0.05 * gap:
            return entry
        entry["xyz"] = entry["xyz"] - step * direction
        for solid in judge.solids:
            if solid.name == name:
                solid.pose[:3, 3] -= step * direction
    return entry if step > 0 else None


def _bin_around(entry, centre, gap, judge_of, q):
    """Return the smallest bin around `centre` (3,), open towards the base, that keeps `gap`."""
    turn = Rotation.align_vectors([-centre, entry["rpy"] + 1], [(0, 0, 1), (1, 0, 0)], [1e3, 1])[0]
    for side in np.geomspace(0.2, 4, _MOST_STEPS):
        entry |= {"mesh": (side * _CUBE, _BIN), "xyz": centre, "rpy": turn.as_euler("xyz")}
        if judge_of({"obstacles": [entry]}).distance_to_obstacles(q) >= gap:
            return entry
    return None


def random_support(rng, name, judge, q):
    """Return a slab that the box stands on at `q[0]`, and leaves as it sets off, or None."""
    index = [solid.name for solid in judge.solids].index(BOX)
    corners = (
        judge.poses(q)[:, index] @ np.vstack([(2 * _CUBE * judge.solids[index].half).T, [1] * 8])
    )[:, :3]
    travel = np.linalg.norm(corners.mean(axis=2) - corners[0].mean(axis=1), axis=1)
    if travel.max() < 0.05:
        return None
    up = (corners[np.argmax(travel >= 0.05)] - corners[0]).mean(axis=1)
    up /= np.linalg.norm(up)
    lowest = corners[0].T[(up @ corners[0]).argmin()]
    turn = Rotation.align_vectors([up, np.cross(up, rng.normal(size=3))], [(0, 0, 1), (1, 0, 0)])[0]
    centre = lowest + (rng.choice([0, 0, -5e-4, 1e-3]) - 0.025) * up
    return {"name": name, "box": [0.3, 0.3, 0.05], "xyz": centre, "rpy": turn.as_euler("xyz")}
