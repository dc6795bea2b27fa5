"""The other retimers. Creating one loads its problem, `solve` times the path, `sample` plays it.

`solve` returns what `duration` and `sample` take. `sample` returns joint positions, velocities and
accelerations at 1 kHz, by the peer's own interpolation.
"""

import copp_py as copp
import numpy as np
import ruckig
import toppra
from toppra.constraint.linear_constraint import LinearConstraint, canlinear_colloc_to_interpolate

from benchmarks.common.example_cell import LIMITS, NAMES, ticks

_TOPP3_ITERATIONS = 2


class CoppTopp2:
    """copp's reachability analysis, without jerk limits. Its `a` is ṡ² and its `b` is s̈."""

    def __init__(self, problem):
        self.problem, self.grid = problem, problem.grid
        q, first, second, third = (problem.curve(self.grid, order) for order in range(4))
        self.robot = robot = copp.Robot(len(NAMES), capacity=len(q))
        robot.append_s(self.grid)
        robot.set_q(q, first, second, 0, dddq=third)
        robot.add_velocity_limits(LIMITS["velocity"], -LIMITS["velocity"], start_idx_s=0)
        robot.add_acceleration_limits(
            LIMITS["acceleration"], -LIMITS["acceleration"], start_idx_s=0
        )
        a, b, c = (x @ problem.faces.T for x in (problem.a, problem.b, problem.c))
        robot.constraints.add_constraint_2nd(b, a, 1 - c, 0)

    def solve(self):
        solver = copp.solver.topp2_ra
        return solver.solve(solver.Problem(self.robot.constraints, (0, len(self.grid) - 1)))

    def duration(self, a):
        return copp.interpolation.s_to_t_topp2(self.grid, a)[0]

    def sample(self, a):
        duration, arrivals = copp.interpolation.s_to_t_topp2(self.grid, a)
        s = copp.interpolation.t_to_s_topp2_samples(self.grid, a, arrivals, ticks(duration))
        b = copp.interpolation.a_to_b_topp2(self.grid, a)
        speed = np.sqrt(np.interp(s, self.grid, a))
        return self.problem.states(s, speed, b[np.searchsorted(self.grid[1:-1], s, "right")])


class CoppTopp3(CoppTopp2):
    """copp's jerk-limited linear programs, first linearised at its own jerk-free solution."""

    def __init__(self, problem):
        super().__init__(problem)
        self.robot.add_jerk_limits(LIMITS["jerk"], -LIMITS["jerk"], start_idx_s=0)
        self.start = super().solve()
        self.robot.constraints.amax_substitute(self.start, 0)

    def solve(self):
        solver, a = copp.solver.topp3_lp, self.start
        for _ in range(_TOPP3_ITERATIONS):
            profile = solver.solve(solver.Problem(self.robot.constraints, a))
            a = np.maximum(profile.a, 0)
        return profile

    def duration(self, profile):
        return copp.interpolation.s_to_t_topp3(self.grid, profile)[0]

    def sample(self, profile):
        grid, a, b = self.grid, profile.a, profile.b
        duration, arrivals = copp.interpolation.s_to_t_topp3(grid, profile)
        s = copp.interpolation.t_to_s_topp3_samples(grid, profile, arrivals, ticks(duration))
        # copp gives s alone. In its model s̈ is linear in s between grid points...
        interval = np.searchsorted(grid[1:-1], s, "right")
        acceleration = np.interp(s, grid, b)
        squared = a[interval] + (b[interval] + acceleration) * (s - grid[interval])
        # ...but linear in time next to rest.
        head, tail = profile.num_stationary
        for rest, edge in ((0, head), (-1, -1 - tail)):
            near = np.abs(s - grid[rest]) < abs(grid[edge] - grid[rest])
            share = np.cbrt((s[near] - grid[rest]) / (grid[edge] - grid[rest]))
            squared[near], acceleration[near] = a[edge] * share**4, b[edge] * share
        return self.problem.states(s, np.sqrt(np.maximum(squared, 0)), acceleration)


class Toppra:
    """toppra with its Seidel solver and constant-acceleration output, without jerk limits."""

    def __init__(self, problem):
        self.path, self.grid = _ToppraPath(problem.curve), problem.grid
        self.constraints = [
            toppra.constraint.JointVelocityConstraint(LIMITS["velocity"]),
            toppra.constraint.JointAccelerationConstraint(LIMITS["acceleration"]),
            _ToppraRows(problem),
        ]

    def solve(self):
        return toppra.algorithm.TOPPRA(
            self.constraints,
            self.path,
            self.grid,
            solver_wrapper="seidel",
            parametrizer="ParametrizeConstAccel",
        ).compute_trajectory(0, 0)

    def duration(self, trajectory):
        return trajectory.duration

    def sample(self, trajectory):
        return [trajectory(ticks(trajectory.duration), order) for order in range(3)]


class _ToppraPath(toppra.interpolator.AbstractGeometricPath):
    def __init__(self, curve):
        self.curve = curve

    def __call__(self, path_positions, order=0):
        return self.curve(path_positions, order)

    @property
    def dof(self):
        return len(NAMES)

    @property
    def path_interval(self):
        return self.curve.x[[0, -1]]


class _ToppraRows(LinearConstraint):
    """Rows worked out beforehand, at both ends of each interval as is toppra's default."""

    def __init__(self, problem):
        super().__init__()
        self.identical, self.dof = True, len(NAMES)
        rows = problem.a, problem.b, problem.c, problem.faces, np.ones(len(problem.faces))
        self.parameters = canlinear_colloc_to_interpolate(*rows, None, None, problem.grid, True)

    def compute_constraint_params(self, path, gridpoints):
        return self.parameters


class Ruckig:
    """The exact optimum along a line, as one axis that has the tightest of the joints' limits.

    State to state only: given intermediate waypoints, Ruckig would call a cloud service.
    """

    def __init__(self, start, end):
        self.start, self.travel = start, end - start
        self.generator, self.request = ruckig.Ruckig(1), ruckig.InputParameter(1)
        self.request.current_position, self.request.target_position = [0.0], [1.0]
        for kind in ("velocity", "acceleration", "jerk"):
            setattr(self.request, f"max_{kind}", [1 / np.abs(self.travel / LIMITS[kind]).max()])

    def set_ends(self, start_velocity, start_acceleration, end_velocity):
        """Take shares of the axis's limits, and return the same ends as options of `retime`."""
        request = self.request
        request.current_velocity = [start_velocity * request.max_velocity[0]]
        request.current_acceleration = [start_acceleration * request.max_acceleration[0]]
        request.target_velocity = [end_velocity * request.max_velocity[0]]
        return {
            "start_velocities": request.current_velocity[0] * self.travel,
            "start_accelerations": request.current_acceleration[0] * self.travel,
            "end_velocities": request.target_velocity[0] * self.travel,
        }

    def solve(self):
        trajectory = ruckig.Trajectory(1)
        result = self.generator.calculate(self.request, trajectory)
        if result != ruckig.Result.Working:
            raise RuntimeError(f"Ruckig failed: {result}")
        return trajectory

    def duration(self, trajectory):
        return trajectory.duration

    def sample(self, trajectory):
        along = np.array([trajectory.at_time(t) for t in ticks(trajectory.duration)])
        q, v, a = along.transpose(1, 0, 2) * self.travel
        return self.start + q, v, a
