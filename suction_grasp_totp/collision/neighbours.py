"""The parts of a robot that touch because of how it is built, or of how coarsely it is drawn."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from ..path.route import on_segments
from ..validation import Array
from .model import Candidates, CollisionModel, Role

# Two bodies overlap if they are this close [m].
_OVERLAP = 1e-4
# A path is looked at in so many even steps, and at up to so many of its own points.
_STEPS, _POINTS = 32, 100
# Links that overlap in this fraction of the poses around a path are built that way.
_MOSTLY = 0.75
# Without an SRDF, the links on the two sides of a third may overlap this deep on the given path,
# as coarse shapes do at a bent elbow. A motion may then go deeper than the path by the second [m].
_GRAZING, _DEEPER = 0.015, 0.002


def excuse_overlaps(model: CollisionModel, path: Array, has_srdf: bool) -> Iterator[str]:
    """Stop judging the neighbours, and what overlaps all along a path (n, d). Yield warnings.

    An SRDF speaks for the links, so with one only those are excused that overlap in other poses
    too. The box is never excused.
    """
    apart = _joints_apart(model)
    unlisted = {} if has_srdf else {x: n for x, n in apart.items() if _are_links(model, x)}
    model.skip(pair for pair, count in unlisted.items() if count == 1)
    candidates = model.candidates(against=(Role.LINK, Role.TOOLING, Role.FIXTURE))
    always, grazing = [], []
    for pair, depths in _depths(model, candidates, _places(path), _OVERLAP).items():
        if Role.BOX in model.roles[list(pair)]:
            continue
        if np.isfinite(depths).all():
            always.append(pair)
        elif unlisted.get(pair) == 2 and depths.max() <= _GRAZING:
            model.overlaps[pair] = model.overlaps[pair[::-1]] = depths.max() + _DEEPER
            grazing.append(f"{_names(model, pair)} by {1e3 * max(depths.max(), 0):.1f} mm")
    if always and has_srdf:
        elsewhere = _depths(model, candidates, _around(path[0]), _OVERLAP)
        always = [x for x in always if np.isfinite(elsewhere.get(x, np.inf)).mean() > _MOSTLY]
    model.skip(always)
    # A gripper often reaches into the wrist that carries it.
    always = [pair for pair in always if apart.get(pair) != 1 or _are_links(model, pair)]
    cure = "If that is how they are built, list them in an SRDF or in the scene's `allowed`."
    if always:
        names = "; ".join(_names(model, pair) for pair in always)
        yield f"These overlap all along the path, so they are not checked: {names:.300}. {cure}"
    if grazing:
        yield (
            f"Links that are almost neighbours overlap on the path: {'; '.join(grazing):.300}. "
            f"That is put down to coarse shapes, and the motion may do the same. {cure}"
        )


def excuse_fixtures(model: CollisionModel, path: Array, clearance: float) -> None:
    """Waive the clearance [m] between a link and a fixture that are closer all along a path.

    Such a fixture is part of the robot's mounting, and would keep every curve on the path.
    """
    candidates = model.candidates(model.pieces_of(Role.LINK), against=(Role.FIXTURE,))
    if len(candidates.extra):
        for pair, depths in _depths(model, candidates, _places(path), clearance).items():
            model.keeps_clearance[pair] &= not np.isfinite(depths).all()


def _joints_apart(model: CollisionModel) -> dict[tuple[int, int], int]:
    """Return 1 for the pairs of bodies on the two sides of a joint, and 2 if a link is between.

    A link without a shape does not count.
    """
    own = np.flatnonzero(model.roles < Role.BOX).tolist()
    frames, parents = model.body_frames.tolist(), model.frames.parents.tolist()
    shaped = {frames[body] for body in own}

    def inner(frame: int | None) -> int | None:
        if frame is None or frame < 0:
            return None
        return parents[frame] if parents[frame] in shaped else inner(parents[frame])

    steps: dict[tuple[int | None, int], int] = {}
    for frame in shaped:
        steps |= {(inner(inner(frame)), frame): 2, (inner(frame), frame): 1}
    both = {
        (a, b): (min(frames[a], frames[b]), max(frames[a], frames[b]))
        for a, b in combinations(own, 2)
    }
    return {pair: steps[key] for pair, key in both.items() if key in steps}


def _places(path: Array) -> Array:
    path = path[[0, 0]] if len(path) == 1 else path
    travel = np.append(0, np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1)))
    even = on_segments(path, travel, np.linspace(0, travel[-1], _STEPS + 1))[1]
    return np.vstack([even, path[:: 1 + len(path) // _POINTS]])


def _around(position: Array) -> Array:
    """Return some positions (n, d) that are scattered widely around one, the same each time."""
    return np.asarray(position + np.random.default_rng(0).uniform(-1, 1, (_STEPS, len(position))))


def _depths(
    model: CollisionModel, candidates: Candidates, positions: Array, distance: float
) -> dict[tuple[int, int], Array]:
    """Return the depths (n,) [m] of each pair of bodies that comes within a distance [m].

    At a position where the two are farther apart, the depth is minus infinity.
    """
    pairs, found = model.within(candidates, model.frames.poses(positions), distance)
    depths: dict[tuple[int, int], Array] = {}
    owners = np.sort(model.table.owners[pairs.rows[1:].T]).tolist()
    for at, (a, b), gap in zip(pairs.at, owners, found.distances, strict=True):
        own = depths.setdefault((a, b), np.full(len(positions), -np.inf))
        own[at] = max(own[at], -gap)
    return depths


def _are_links(model: CollisionModel, pair: tuple[int, int]) -> bool:
    return bool((model.roles[list(pair)] == Role.LINK).all())


def _names(model: CollisionModel, pair: tuple[int, int]) -> str:
    return " and ".join(model.names[body] for body in pair)
