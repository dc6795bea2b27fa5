"""Weak grasp stability (Pham and Pham 2019): some distribution within the limits exists.

A cup keeps its seal exactly when its contact force, suction included, is a sum of pushes at its
four rim points. Some distribution therefore exists exactly when the centre of pressure of the whole
contact force lies in the convex hull of all rim points: one linear row for each edge of that hull,
and no linear program. Slip is judged on the total wrench, as in every other model.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import ConvexHull

from ..model.grasp.gripper import Gripper, require_gripper, rigid_model
from ..model.grasp.model import SLIP_MODES
from ..model.grasp.rigid.slip import MODE_OF_ROW
from ..validation import Array, Indices
from .rim import rim_points

CAUSES = (*SLIP_MODES, "suction loss")


@dataclass(frozen=True, eq=False)
class WeakState:
    """Margins are 1 with no load and 0 at failure: floats, or (n,) for a batch of wrenches.

    Attributes:
        suction_margin: The worst cup's margin under the distribution that makes it greatest.
        slip_margin: As in `GraspState`.
        min_margin: The lesser of the two.
    """

    suction_margin: Any
    slip_margin: Any
    min_margin: Any


def assess_weak(
    gripper: Gripper, wrench: ArrayLike, active_cups: ArrayLike | None = None
) -> WeakState:
    """Like `Gripper.assess`, if the cups shared the wrench in the best way (Pham and Pham 2019).

    It is never stricter than the rigid models, so it bounds what a layout can carry. Do not plan
    by it: passive cups share a load by their stiffness, not in the way that would save the grasp,
    so it approves moves that peel off an edge cup.

    Args:
        gripper: Only its cups and its friction are used.
        wrench: On the box, in the gripper frame [N, N m], shape (6,) or (n, 6).
        active_cups: One boolean a cup. None: all are on.

    Returns:
        `suction_margin`, `slip_margin` and `min_margin`: floats or (n,), 1 unloaded, 0 at failure.
    """
    require_gripper(gripper)
    slip = replace(gripper, load_model="linear").assess(wrench, active_cups).slip_margin
    usage = np.asarray(wrench, dtype=float) @ _suction_rows(gripper, active_cups).T
    suction = 1 - usage.max(axis=-1)
    return WeakState(suction, slip, np.minimum(suction, slip))


def weak_rows(gripper: Gripper, active_cups: ArrayLike | None) -> tuple[Array, Indices]:
    """Return (k, 6) rows that hold while `row @ wrench <= 1`, and each one's index in `CAUSES`."""
    suction = _suction_rows(gripper, active_cups)
    causes = np.append(MODE_OF_ROW, np.full(len(suction), len(SLIP_MODES)))
    return np.vstack([rigid_model(gripper, active_cups).slip_rows, suction]), causes


def _suction_rows(gripper: Gripper, active_cups: ArrayLike | None) -> Array:
    """Return each hull edge's tipping moment, as a share of the moment that suction has there."""
    model = rigid_model(gripper, active_cups)
    rims = rim_points(gripper)[model.active]
    # A point (x, y) is inside an edge while outward_x x + outward_y y + offset <= 0.
    edges = ConvexHull(rims.reshape(-1, 2)).equations
    outward_x, outward_y, offset = edges.T
    holding = -(edges[:, :2] @ rims.mean(axis=1).T + offset[:, None]) @ model.suction
    rows = np.zeros((len(edges), 6))
    rows[:, 2], rows[:, 3], rows[:, 4] = offset, outward_y, -outward_x
    return np.asarray(rows / holding[:, None])
