"""What a peer is handed: our curve, a grid on it, and the torque and grasp limits as rows."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import PPoly
from scipy.linalg import block_diag

from benchmarks.common.example_cell import (
    LIMITS,
    LINEAR_GRIPPER,
    NAMES,
    ROBOT,
    efforts,
    tool_speeds,
)
from suction_grasp_totp.path.route import Leg
from suction_grasp_totp.path.sections import smooth_section

GRID_POINTS = 300


@dataclass(frozen=True)
class PeerProblem:
    """`faces @ (a s̈ + b ṡ² + c) <= 1` at each of the n `grid` points of `curve`, q(s).

    Attributes:
        a, b, c: (n, joints + 6) the joint torques, then the wrench on the box.
        faces: (rows, joints + 6) both signs of each torque limit, then the linear grasp model.
    """

    curve: PPoly
    grid: np.ndarray
    a: np.ndarray
    b: np.ndarray
    c: np.ndarray
    faces: np.ndarray

    def states(self, s, speed, acceleration):
        """Return joint positions, velocities and accelerations from s, ṡ and s̈, each (m,)."""
        q, first, second = (self.curve(s, order) for order in range(3))
        speed, acceleration = speed[:, None], acceleration[:, None]
        return q, first * speed, second * speed**2 + first * acceleration


def peer_problem(waypoints, tolerance, box):
    """Return the problem on the curve that `retime` fits to these waypoints."""
    bounds = np.array([(ROBOT.joints[name].lower, ROBOT.joints[name].upper) for name in NAMES]).T
    leg = Leg(waypoints, np.arange(len(waypoints)), np.full(len(waypoints) - 1, tolerance))
    fitted = smooth_section(leg, bounds).curve
    scales = fitted.steps[:, None] ** np.arange(6)[:, None, None]
    curve = PPoly((fitted.coefficients / scales)[::-1], fitted.breaks)
    grid = _grid(fitted.breaks)
    q, first, second = (curve(grid, order) for order in range(3))
    rest, pushed, moving = (
        np.hstack(efforts((q, v, a), box))
        for v, a in ((0 * q, 0 * q), (0 * q, first), (first, second))
    )
    return PeerProblem(curve, grid, pushed - rest, moving - rest, rest, effort_faces())


def with_tool_speed(problem, limit):
    """Return the problem with one more row: the tool's squared speed, which is linear in ṡ²."""
    per_rate = tool_speeds([problem.curve(problem.grid, order) for order in range(3)])
    nothing = np.zeros(len(per_rate))
    return replace(
        problem,
        a=np.column_stack([problem.a, nothing]),
        b=np.column_stack([problem.b, per_rate**2]),
        c=np.column_stack([problem.c, nothing]),
        faces=block_diag(problem.faces, 1 / limit**2),
    )


def _grid(knots):
    """Return points on both sides of every knot: half go by length and half by knot interval.

    On the jobs tried, that gave the peers shorter motions and less overshoot than even spacing
    did, with or without a close pair of points at each knot.
    """
    even = np.linspace(knots[0], knots[-1], GRID_POINTS)
    weight = even / even[-1] + np.interp(even, knots, np.linspace(0, 1, len(knots)))
    return np.interp(np.linspace(0, 2, GRID_POINTS), weight, even)


def _cup_rows(model):
    """Return a linear model's four rows for each cup, one for each sign of its two moments."""
    unit = model.assess(np.eye(6)).cup_wrenches.transpose(2, 1, 0)  # by part, cup and wrench
    pull, (about_x, about_y) = unit[2], unit[3:5] / model.springs.radii[:, None]
    rows = [a * about_x + b * about_y - pull for a in (1, -1) for b in (1, -1)]
    return np.concatenate([row / model.suction[:, None] for row in rows])


def effort_faces():
    """Return the rows `face @ efforts <= 1` on the torques and the wrench, side by side."""
    model = LINEAR_GRIPPER.model(None)
    grasp = np.vstack([_cup_rows(model), model.slip_rows])
    torque = np.diag(1 / LIMITS["torque"])
    return block_diag(np.vstack([torque, -torque]), LINEAR_GRIPPER.safety_factor * grasp)
