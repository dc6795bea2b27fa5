"""A small RRT-Connect with shortcuts, which makes paths for the benchmarks to retime."""

import numpy as np
from collision_check import along

_REACH = 0.5  # rad: the longest step of a tree
_RESOLUTION = 0.01  # rad between the positions that are checked
_SHORTCUTS = 150


def plan(is_free, start, goal, lower, upper, rng, attempts=3000):
    """Return waypoints (n, joints) from `start` to `goal`, or None.

    Args:
        is_free: Says whether all of some positions (n, joints) are free.
        lower: With `upper`, the bounds (joints,) of the random positions.
    """

    def is_open(a, b):
        positions = along([a, b], _RESOLUTION)
        return is_free(positions[::-10]) and is_free(positions)

    def extend(tree, target):
        """Step from the tree's nearest node towards the target, and return whether that is free."""
        nodes, parents = tree
        nearest = int(np.linalg.norm(np.array(nodes) - target, axis=1).argmin())
        step = target - nodes[nearest]
        length = np.linalg.norm(step)
        new = target if length <= _REACH else nodes[nearest] + step * _REACH / length
        if not is_open(nodes[nearest], new):
            return False
        nodes.append(new)
        parents.append(nearest)
        return True

    trees = ([start], [None]), ([goal], [None])
    for attempt in range(attempts):
        grown, other = trees if attempt % 2 else trees[::-1]
        if extend(grown, rng.uniform(lower, upper)):
            while extend(other, grown[0][-1]):
                if other[0][-1] is grown[0][-1]:
                    path = [*_to_root(trees[0])[::-1], *_to_root(trees[1])[1:]]
                    return _shortened(path, is_open, rng)
    return None


def _to_root(tree):
    (nodes, parents), index, path = tree, -1, []
    while index is not None:
        path.append(nodes[index])
        index = parents[index]
    return path


def _shortened(path, is_open, rng):
    """Join random points of the path where that is free, then drop the waypoints that can go."""
    for _ in range(_SHORTCUTS):
        first, last = np.sort(rng.integers(len(path) - 1, size=2))
        a, b = (path[i] + rng.random() * (path[i + 1] - path[i]) for i in (first, last))
        if first < last and is_open(a, b):
            path[first + 1 : last + 1] = [a, b]
    kept = [0]
    while kept[-1] < len(path) - 1:
        farther = range(len(path) - 1, kept[-1] + 1, -1)
        kept.append(next((i for i in farther if is_open(path[kept[-1]], path[i])), kept[-1] + 1))
    return np.array(path)[kept]
