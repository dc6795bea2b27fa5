"""The paper's comparison distribution: the rim forces whose absolute values sum to the least."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import linprog

from ..errors import SolverError
from ..model.grasp.gripper import Gripper, require_gripper
from ..validation import Array
from .rim import rim_points

# Wrenches are solved side by side in one program, of about this many rim force components.
_COMPONENTS_PER_PROGRAM = 4000
# A force whose reduced cost is below this can be used without raising the sum.
_TIE = 1e-7


def l1_distribution(
    gripper: Gripper, wrench: ArrayLike, active_cups: ArrayLike | None = None
) -> Array:
    """Return `GraspState.cup_wrenches`, (cups, 6) or (n, cups, 6), under the L1 model.

    Each is about its cup's centre [N, N m], and zero for a cup that is off.

    The model takes the rim forces whose absolute components sum to the least, as in the paper's
    appendix. That puts a pull on at most three rim points, which real cups do not. Many
    distributions tie, so it judges no grasp and serves only for comparison.

    Of all least sums, the answer is the one that weighs least when component k counts
    sqrt(k + π), in the order cup, rim point (+x, +y, -x, -y), axis. Load thus goes to the
    lowest-numbered cups that can take it. No rational layout makes those weights tie again.

    Args:
        gripper: Only its cups' positions and radii are used.
        wrench: On the box, in the gripper frame [N, N m], shape (6,) or (n, 6).
        active_cups: One boolean a cup. None: all are on.
    """
    require_gripper(gripper)
    state = gripper.assess(wrench, active_cups)  # which refuses bad arguments
    wrenches = np.asarray(wrench, dtype=float).reshape(-1, 6)
    rims = rim_points(gripper)[state.active]
    to_total = _to_wrench(rims.reshape(-1, 2))
    forces = np.empty((len(wrenches), to_total.shape[1]))
    batch = max(1, _COMPONENTS_PER_PROGRAM // to_total.shape[1])
    for first in range(0, len(wrenches), batch):
        forces[first : first + batch] = _rim_forces(to_total, wrenches[first : first + batch])

    to_cups = np.array([_to_wrench(rim - rim.mean(axis=0)) for rim in rims])
    shares = np.zeros((len(wrenches), len(gripper.cups), 6))
    shares[:, state.active] = np.einsum("cwf,ncf->ncw", to_cups, forces.reshape(-1, len(rims), 12))
    return shares.reshape(state.cup_wrenches.shape)


def _to_wrench(points: Array) -> Array:
    """Return the (6, 3 k) map from forces at k points (x, y) to their wrench about the origin."""
    return np.hstack(
        [np.vstack([np.eye(3), [[0, 0, y], [0, 0, -x], [-y, x, 0]]]) for x, y in points]
    )


def _rim_forces(to_total: Array, wrenches: Array) -> Array:
    """Return (n, components). Each is the difference of two variables that are not negative."""
    # The solver's tolerances are absolute, so each wrench is scaled to 1.
    scale = np.maximum(np.abs(wrenches).max(axis=1, keepdims=True), np.finfo(float).tiny)
    block = sparse.coo_array(np.hstack([to_total, -to_total]))
    matrix = sparse.block_diag([block] * len(wrenches), format="csc")
    target = (wrenches / scale).ravel()
    _, reduced_costs = _solve(np.ones(matrix.shape[1]), matrix, target)

    # Break the ties: solve again, among the variables that the least sum allows.
    parts = np.zeros(matrix.shape[1])
    tied = np.flatnonzero(reduced_costs < _TIE)
    if len(tied):
        weights = np.sqrt(tied % to_total.shape[1] + np.pi)
        parts[tied], _ = _solve(weights, matrix[:, tied], target)
    positive, negative = parts.reshape(len(wrenches), 2, -1).transpose(1, 0, 2)
    return np.asarray(scale * (positive - negative))


def _solve(costs: Array, matrix: sparse.csc_matrix, target: Array) -> tuple[Array, Array]:
    """Return the cheapest x >= 0 with `matrix @ x = target`, and its reduced costs."""
    result = linprog(costs, A_eq=matrix, b_eq=target, method="highs-ds")
    if not result.success:
        raise SolverError(f"The L1 distribution was not found: {result.message}")
    return result.x, result.lower.marginals
