"""How the gripper frame moves, in the terms that shake a box."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...errors import ErrorCode, InvalidInputError
from ...model.grasp.elastic.inertia import MOTION_TERMS
from ...model.grasp.elastic.oscillator import Steps
from ...model.robot.kinematics import LinkKinematics
from ...path.quintics import PiecewiseQuintic
from ...trajectory.sampling import NODES, block_batches, node_weights
from ...validation import Array, Indices

#: The most steps of one simulation: over half an hour at 1 ms.
MAX_STEPS = 2_000_000
# The columns of `motion_terms`.
_RESTING, ADDED, _VELOCITY = slice(3), slice(3, 3 + MOTION_TERMS), slice(3 + MOTION_TERMS, None)


def motion_terms(link: LinkKinematics, states: Array) -> Array:
    """Return the columns of `Steps` side by side (n, 24), for joint states (3, n, d)."""
    twists, accelerations = link.rates(*states)
    spin_products = (twists[:, 3:, None] * twists[:, None, 3:]).reshape(-1, 9)
    return np.hstack([link.upward(states[0]), accelerations, spin_products, twists])


class Pieces(NamedTuple):
    """p parts of a motion that each lie in one step and one span. Every field has the shape (p,).

    Attributes:
        steps: Each piece's step, and `spans` its span. Both are in order.
        fractions: Where in its span a piece's middle is.
        weights: The fraction of its step that a piece takes.
    """

    steps: Indices
    spans: Indices
    fractions: Array
    weights: Array


def pieces(edges: Array, step: float) -> Pieces:
    """Cut the spans between times `edges` [s] where steps meet, halfway between their centres."""
    first, last = math.ceil(edges[0] / step - 0.5), math.floor(edges[-1] / step - 0.5)
    cuts = np.union1d(edges, np.clip((np.arange(first, last + 1) + 0.5) * step, *edges[[0, -1]]))
    middles = (cuts[:-1] + cuts[1:]) / 2
    spans = np.searchsorted(edges[1:-1], middles, side="right")
    fractions = (middles - edges[spans]) / np.diff(edges)[spans]
    return Pieces(np.rint(middles / step).astype(np.intp), spans, fractions, np.diff(cuts) / step)


class PlayedFrame:
    """The gripper frame's motion along one trajectory, known at five nodes of each block.

    Attributes:
        resting: The opposite of gravity in the frame (blocks + 1, 3), at the blocks' `edges` [s].
    """

    def __init__(self, link: LinkKinematics, playback: PiecewiseQuintic) -> None:
        starts, nodes = [], []
        for blocks in block_batches(playback):
            segments = blocks.segments
            starts.append(playback.breaks[segments] + playback.steps[segments] * blocks.starts)
            nodes.append(motion_terms(link, playback.states(*blocks.samples(NODES))))
        self.edges = np.concatenate([*starts, playback.breaks[-1:]]) - playback.breaks[0]
        self._nodes = np.concatenate(nodes)
        self.resting = np.vstack([self._nodes[:: len(NODES), _RESTING], self._nodes[-1, _RESTING]])

    def motion_terms(self) -> Array:
        """Return the motion terms at the nodes (nodes, MOTION_TERMS), with gravity."""
        terms = self._nodes[:, ADDED].copy()
        terms[:, :3] += self._nodes[:, _RESTING]
        return terms

    def stepped(self, step: float, tail: float) -> Steps:
        """Return the means over even steps [s], going on for `tail` [s] after the motion.

        Means keep the impulse of whatever is briefer than a step.
        """
        duration = float(self.edges[-1])
        arrival = math.ceil(duration / step)
        count = arrival + math.ceil(tail / step) + 1
        if count > MAX_STEPS:
            raise InvalidInputError(
                f"The motion lasts {duration:.4g} s, and this box's rocking must be followed "
                f"in steps of {1e3 * step:.2g} ms; the limit is {MAX_STEPS} steps. Split the path, "
                "or check the joint limits and the scaling factors.",
                ErrorCode.TOO_LARGE,
                duration,
            )
        parts, width = pieces(self.edges, step), len(NODES)
        weights = parts.weights[:, None] * node_weights(parts.fractions)
        columns = width * parts.spans[:, None] + np.arange(width)
        rows = width * np.searchsorted(parts.steps, np.arange(count + 1))
        mean = sparse.csr_matrix(
            (weights.ravel(), columns.ravel(), rows), (count, len(self._nodes))
        )
        table = mean @ self._nodes
        # The rest of the first and the last steps is spent standing.
        standing = 1 - np.bincount(parts.steps, parts.weights, count)
        table[0, _RESTING] += 0.5 * self.resting[0]
        standing[0] -= 0.5
        table[:, _RESTING] += standing[:, None] * self.resting[-1]
        return Steps(step, arrival, table[:, _RESTING], table[:, ADDED], table[:, _VELOCITY])
