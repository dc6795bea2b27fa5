"""The quickest free move of a pallet job as IPOPT finds it, through CasADi.

There are three phases of free duration, each with equal steps of constant jerk: within the
tolerance of the first segment, free, and within that of the last. A plane separates the box at both
ends of a step from each obstacle that is near. The arm's links are left out, and the limits hold at
the steps' ends only, so this problem is a little easier than the one that `retime` solves.
"""

from itertools import product
from typing import NamedTuple

import casadi
import numpy as np
import pinocchio
from collision_check import RESTING_DEPTH
from collision_files import read_scene
from playback_check import played

from benchmarks.other_solvers.general_solver import bounded, carried_efforts
from suction_grasp_totp import Trajectory

STEPS = (6, 30, 8)
#: An obstacle gets a plane if the first guess comes this near [m]: in the tolerance, and free.
NEAR = (0.05, 0.45, 0.05)
_SIGNS = np.array(list(product((-1, 1), repeat=3)))


class Solution(NamedTuple):
    """The move, or None if IPOPT failed, and the processor time [ms] of the solve alone."""

    trajectory: Trajectory | None
    time: float
    iterations: int
    planes: int


def solve(robot, job, frame, start, clearance, max_tilt, tolerance=0.01, carried=None):
    """Return what IPOPT reaches from the trajectory `start`, which follows the job's path."""
    names, path = job.joint_names, job.path
    joints = [robot.joints[name] for name in names]
    limits = [[getattr(x, kind) for x in joints] for kind in ("velocity", "acceleration", "jerk")]
    phases, count = np.arange(3).repeat(STEPS), sum(STEPS)
    # The first guess leaves the first segment, and joins the last, halfway along it.
    grid = np.linspace(0, start.duration, 2000)
    middles = (path[[0, -1]] + path[[1, -2]]) / 2
    changes = np.linalg.norm(played(start)(grid) - middles[:, None], axis=2).argmin(axis=1)
    passing = np.array([0, *grid[changes], start.duration])
    times = np.interp(np.arange(count + 1), np.cumsum([0, *STEPS]), passing)
    first = [played(start)(times, order).T for order in range(3)]
    first.append(np.diff(first[2]) / np.diff(times))

    problem = casadi.Opti()
    lower, upper = (np.array([[getattr(x, end)] for x in joints]) for end in ("lower", "upper"))
    q = casadi.horzcat(path[0], bounded(problem, first[0][:, 1:-1], lower, upper), path[-1])
    v, a, jerk = (
        casadi.diag(limit) @ bounded(problem, guess / np.array(limit)[:, None], -1, 1)
        for guess, limit in zip(first[1:], limits, strict=True)
    )
    durations = bounded(problem, np.ones((1, 3)), 0.1, 3) * np.diff(passing)[None]
    problem.minimize(casadi.sum2(durations) / start.duration)
    steps = (durations / np.array([STEPS]))[0, phases.tolist()]
    h = casadi.repmat(steps, len(names))
    problem.subject_to(a[:, 1:] == a[:, :-1] + h * jerk)
    problem.subject_to(v[:, 1:] == v[:, :-1] + h * (a[:, :-1] + h * jerk / 2))
    problem.subject_to(q[:, 1:] == q[:, :-1] + h * (v[:, :-1] + h * (a[:, :-1] + h * jerk / 3) / 2))
    problem.subject_to([v[:, [0, -1]] == 0, a[:, [0, -1]] == 0])
    for nodes, (end, other) in (
        (range(1, STEPS[0] + 1), path[[0, 1]]),
        (range(count - STEPS[2], count), path[[-1, -2]]),
    ):
        chord = other - end
        for node in nodes:
            guess = np.clip((first[0][:, node] - end) @ chord / (chord @ chord), 0, 1)
            along = bounded(problem, np.full((1, 1), guess), 0, 1)
            problem.subject_to(casadi.sumsqr((q[:, node] - end - along * chord) / tolerance) <= 1)
    if carried:
        efforts = carried_efforts(robot, names, carried).map(count + 1)(q, v, a)
        problem.subject_to(casadi.vec(carried.faces @ efforts) <= 1)

    placed = _placement(robot, names, frame, job.box.corners())
    corners, downward = zip(*(placed(q[:, node]) for node in range(count + 1)), strict=True)
    problem.subject_to(casadi.vertcat(*downward[1:-1]) >= np.cos(max_tilt))
    guessed = np.array([np.array(placed(x)[0]).T for x in first[0].T])
    planes = 0
    for solid, step in product(read_scene(job.scene_file, {}).obstacles, range(count)):
        vertices = (_SIGNS * solid.half) @ solid.pose[:3, :3].T + solid.pose[:3, 3]
        normal, gap = _separation(guessed[step : step + 2], vertices)
        if gap > NEAR[phases[step]]:
            continue
        planes += 1
        n, middle = bounded(problem, normal[:, None], -2, 2), solid.pose[:3, 3]
        offset = bounded(problem, np.full((1, 1), ((vertices - middle) @ normal).max()), 0, 10)
        margin = clearance if phases[step] == 1 else -RESTING_DEPTH if gap < RESTING_DEPTH else 0
        problem.subject_to([casadi.sumsqr(n) == 1, (vertices - middle) @ n <= offset])
        for node in (step, step + 1):
            problem.subject_to(corners[node].T @ n - casadi.dot(middle, n) >= offset + margin)

    of_ipopt = {"print_level": 0, "sb": "yes", "max_iter": 500, "tol": 1e-4, "mu_init": 1e-3}
    of_casadi = {"print_time": False, "record_time": True, "expand": True}
    problem.solver("ipopt", of_casadi | {"detect_simple_bounds": True}, of_ipopt)
    try:
        value = problem.solve().value
        states = (value(x).T for x in (q, v, a))
        trajectory = Trajectory(names, np.append(0, np.cumsum(value(steps))), *states)
    except RuntimeError:
        trajectory = None
    stats = problem.stats()
    return Solution(trajectory, 1e3 * stats["t_proc_total"], stats["iter_count"], planes)


def _separation(boxes, vertices):
    """Return a good normal and its gap [m], between boxes (2, 8, 3) and another (8, 3)."""
    edges = np.vstack([x[[1, 2, 4]] - x[0] for x in (boxes[0], vertices)])
    points = boxes.reshape(-1, 3)
    normals = np.vstack([edges, -edges, (points[:, None] - vertices).reshape(-1, 3)])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-12
    gaps = (normals @ points.T).min(axis=1) - (normals @ vertices.T).max(axis=1)
    return normals[gaps.argmax()], gaps.max()


def _placement(robot, names, frame, corners):
    """Return a function from q to the corners (3, 8) and the cosine of the tilt."""
    model, mount = robot.model, robot.mount(frame)[1]
    q, data = casadi.SX.sym("q", len(names)), model.createData()
    rotation, origin = casadi.SX.eye(3), casadi.SX.zeros(3)
    for i in range(len(names)):
        placement = model.jointPlacements[i + 1]
        axis = pinocchio.computeJointJacobian(model, data, np.zeros(model.nq), i + 1)[3:, i].copy()
        skew = pinocchio.skew(axis)
        turn = np.eye(3) + casadi.sin(q[i]) * skew + (1 - casadi.cos(q[i])) * (skew @ skew)
        origin += rotation @ placement.translation.copy()
        rotation = rotation @ placement.rotation.copy() @ turn
    on_joint = corners @ mount.rotation.T + mount.translation
    points = rotation @ on_joint.T + casadi.repmat(origin, 1, len(corners))
    return casadi.Function("placed", [q], [points, -(rotation @ mount.rotation.copy())[2, 2]])
