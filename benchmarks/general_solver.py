"""The quickest motion in the tolerance as IPOPT finds it, through CasADi.

Each segment of the path is a phase with a free duration and some equal steps of constant jerk.
Every step ends within the tolerance of its segment, and every phase within that of its waypoint.
Limits hold at the steps' ends only, so the result is a little quicker than one that passes a check.
"""

from typing import NamedTuple

import casadi
import numpy as np
import pinocchio
from example_cell import playback_check

STEPS_PER_SEGMENT = 14
#: A dense path's segments are short, and get one step each.
DENSE = 60


class Carried(NamedTuple):
    """A box on a link, and rows `faces @ (torques, wrench) <= 1`."""

    frame: str
    box: object
    faces: np.ndarray


def least_duration(robot, names, waypoints, tolerance, start, carried=None):
    """Return the duration [s] that IPOPT reaches from the trajectory `start`, or NaN."""
    joints = [robot.joints[name] for name in names]
    limits = [[getattr(x, kind) for x in joints] for kind in ("velocity", "acceleration", "jerk")]
    each = 1 if len(waypoints) > DENSE else STEPS_PER_SEGMENT
    count, phases = each * (len(waypoints) - 1), np.arange(len(waypoints) - 1).repeat(each)

    problem = casadi.Opti()
    q, v, a = (problem.variable(len(names), count + 1) for _ in range(3))
    jerk, along = problem.variable(len(names), count), problem.variable(1, count)
    durations = problem.variable(1, len(waypoints) - 1)
    problem.minimize(casadi.sum2(durations))
    problem.subject_to(durations >= 1e-5 * each)
    h = casadi.repmat(durations[0, phases.tolist()] / each, len(names))
    problem.subject_to(a[:, 1:] == a[:, :-1] + h * jerk)
    problem.subject_to(v[:, 1:] == v[:, :-1] + h * (a[:, :-1] + h * jerk / 2))
    problem.subject_to(q[:, 1:] == q[:, :-1] + h * (v[:, :-1] + h * (a[:, :-1] + h * jerk / 3) / 2))
    for end in (0, -1):
        problem.subject_to([q[:, end] == waypoints[end], v[:, end] == 0, a[:, end] == 0])
    bounds = [([x.lower for x in joints], [x.upper for x in joints])]
    bounds += [(np.negative(limit), limit) for limit in limits]
    for values, (lower, upper) in zip((q, v, a, jerk), bounds, strict=True):
        lower, upper = (np.tile(x, values.shape[1]) for x in (lower, upper))
        problem.subject_to(problem.bounded(lower, casadi.vec(values), upper))

    ends_phase = np.arange(count) % each == each - 1
    problem.subject_to(problem.bounded(ends_phase * 1.0, along.T, np.ones(count)))
    chords = np.diff(waypoints, axis=0)[phases].T
    misses = q[:, 1:] - waypoints[phases].T - casadi.repmat(along, len(names)) * chords
    problem.subject_to(casadi.sum1(misses**2) / tolerance**2 <= 1)
    if carried:
        efforts = _efforts(robot, names, carried).map(count + 1)(q, v, a)
        problem.subject_to(casadi.vec(carried.faces @ efforts) <= 1)

    passing = _passing_times(start, waypoints)
    times = np.interp(np.arange(count + 1) / each, np.arange(len(passing)), passing)
    first = [_curve(start)(times, order).T for order in range(3)]
    for values, guess in zip((q, v, a), first, strict=True):
        problem.set_initial(values, guess)
    problem.set_initial(jerk, np.diff(first[2]) / np.maximum(np.diff(times), 1e-5))
    problem.set_initial(durations, np.diff(passing))
    ahead = ((first[0][:, 1:] - waypoints[phases].T) * chords).sum(axis=0) / (chords**2).sum(axis=0)
    problem.set_initial(along, np.clip(ahead, ends_phase, 1))
    options = {"print_level": 0, "sb": "yes", "max_iter": 500, "tol": 1e-5, "mu_init": 1e-4}
    options |= {"bound_push": 1e-6, "bound_frac": 1e-6}  # or it moves the start out of the tube
    problem.solver(
        "ipopt", {"print_time": False, "expand": True, "detect_simple_bounds": True}, options
    )
    try:
        return float(problem.solve().value(casadi.sum2(durations)))
    except RuntimeError:
        return np.nan


def _curve(trajectory):
    states = trajectory.positions, trajectory.velocities, trajectory.accelerations
    return playback_check.quintics(trajectory.times, *states)


def _passing_times(trajectory, waypoints):
    """Return when a motion is closest to each waypoint, on a path that meets none twice."""
    times = np.linspace(0, trajectory.duration, 400 * len(waypoints))
    positions = _curve(trajectory)(times)
    passing = [times[((positions - point) ** 2).sum(axis=1).argmin()] for point in waypoints[1:-1]]
    return np.array([0, *passing, trajectory.duration])


def _efforts(robot, names, carried):
    """Return a function from q, v and a to the torques and the wrench, on a revolute chain."""
    model, (last, mount) = robot.model, robot.mount(carried.frame)
    assert list(model.names)[1:] == list(names) and last == len(names)
    q, v, a = (casadi.SX.sym(name, len(names)) for name in "qva")
    cross, data = casadi.cross, model.createData()

    def moved(motion, rotation, offset):
        acceleration, spin, spin_rate = motion
        acceleration = acceleration + cross(spin_rate, offset) + cross(spin, cross(spin, offset))
        return [rotation.T @ x for x in (acceleration, spin, spin_rate)]

    def needed(motion, mass, center, inertia):
        acceleration, spin, spin_rate = moved(motion, np.eye(3), center)
        force = mass * acceleration
        return force, inertia @ spin_rate + cross(spin, inertia @ spin) + cross(center, force)

    def passed(wrench, rotation, offset):
        force, moment = (rotation @ x for x in wrench)
        return force, moment + cross(offset, force)

    motion, links = [casadi.SX(x) for x in (-robot.gravity, np.zeros(3), np.zeros(3))], []
    for i in range(len(names)):
        placement, body = model.jointPlacements[i + 1], model.inertias[i + 1]
        axis = pinocchio.computeJointJacobian(model, data, np.zeros(model.nq), i + 1)[3:, i].copy()
        skew = pinocchio.skew(axis)
        turn = np.eye(3) + casadi.sin(q[i]) * skew + (1 - casadi.cos(q[i])) * (skew @ skew)
        pose = placement.rotation @ turn, placement.translation.copy()
        acceleration, spin, spin_rate = moved(motion, *pose)
        motion = (
            acceleration,
            spin + v[i] * axis,
            spin_rate + a[i] * axis + cross(spin, v[i] * axis),
        )
        links.append((pose, axis, needed(motion, body.mass, body.lever.copy(), body.inertia)))
    pose = mount.rotation.copy(), mount.translation.copy()
    on_box = needed(moved(motion, *pose), *playback_check.mass_properties(carried.box))
    wrench, torques = passed(on_box, *pose), []
    for pose, axis, own in reversed(links):
        wrench = [x + y for x, y in zip(wrench, own, strict=True)]
        torques.insert(0, casadi.dot(axis, wrench[1]))
        wrench = passed(wrench, *pose)
    return casadi.Function("efforts", [q, v, a], [casadi.vertcat(*torques, *on_box)])
