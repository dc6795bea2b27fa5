"""The quickest motion in the tolerance as IPOPT finds it, through CasADi.

Each segment of the path is a phase with a free duration and some equal steps of constant jerk.
Every step ends within the tolerance of its segment, and every phase within that of its waypoint.
Position limits are left out, and the others hold at the steps' ends only, so the result can be a
little quicker than one that passes a check.
"""

from typing import NamedTuple

import casadi
import numpy as np
import pinocchio

from benchmarks.common.example_cell import playback_check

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

    passing = _passing_times(start, waypoints)
    times = np.interp(np.arange(count + 1) / each, np.arange(len(passing)), passing)
    first = [_curve(start)(times, order).T for order in range(3)]
    first.append(np.diff(first[2]) / np.maximum(np.diff(times), 1e-5))
    problem = casadi.Opti()

    # A position is a share of its segment, plus an offset in tolerances.
    origins, chords = waypoints[phases].T, np.diff(waypoints, axis=0)[phases].T
    ends_phase = np.arange(count) % each == each - 1
    ahead = ((first[0][:, 1:] - origins) * chords).sum(axis=0) / (chords**2).sum(axis=0)
    ahead = np.clip(ahead, ends_phase, 1)[None]
    along = bounded(problem, ahead, 1.0 * ends_phase, 1)
    offsets = bounded(problem, (first[0][:, 1:] - origins - ahead * chords) / tolerance, -1, 1)
    problem.subject_to(casadi.sum1(offsets**2) <= 1)
    q = origins + casadi.repmat(along, len(names)) * chords + tolerance * offsets
    q = casadi.horzcat(waypoints[0], q)
    v, a, jerk = (
        casadi.diag(limit) @ bounded(problem, guess / np.array(limit)[:, None], -1, 1)
        for guess, limit in zip(first[1:], limits, strict=True)
    )
    durations = bounded(problem, np.ones((1, len(passing) - 1)), 0.2, 3) * np.diff(passing)[None]

    problem.minimize(casadi.sum2(durations) / start.duration)
    h = casadi.repmat(durations[0, phases.tolist()] / each, len(names))
    problem.subject_to(a[:, 1:] == a[:, :-1] + h * jerk)
    problem.subject_to(v[:, 1:] == v[:, :-1] + h * (a[:, :-1] + h * jerk / 2))
    problem.subject_to(q[:, 1:] == q[:, :-1] + h * (v[:, :-1] + h * (a[:, :-1] + h * jerk / 3) / 2))
    problem.subject_to([offsets[:, -1] == 0, v[:, [0, -1]] == 0, a[:, [0, -1]] == 0])
    if carried:
        efforts = carried_efforts(robot, names, carried).map(count + 1)(q, v, a)
        problem.subject_to(casadi.vec(carried.faces @ efforts) <= 1)

    of_ipopt = {"print_level": 0, "sb": "yes", "max_iter": 500, "tol": 1e-5, "mu_init": 1e-3}
    of_casadi = {"print_time": False, "expand": True, "detect_simple_bounds": True}
    problem.solver("ipopt", of_casadi, of_ipopt)
    try:
        return float(problem.solve().value(casadi.sum2(durations)))
    except RuntimeError:
        return np.nan


def bounded(problem, guess, lower, upper):
    """Return new variables. IPOPT never leaves their bounds, which tames its long first steps."""
    values = problem.variable(*guess.shape)
    lower, upper = (np.broadcast_to(x, guess.shape).ravel("F") for x in (lower, upper))
    problem.subject_to(problem.bounded(lower, casadi.vec(values), upper))
    problem.set_initial(values, guess)
    return values


def _curve(trajectory):
    states = trajectory.positions, trajectory.velocities, trajectory.accelerations
    return playback_check.quintics(trajectory.times, *states)


def _passing_times(trajectory, waypoints):
    """Return when a motion is closest to each waypoint, on a path that meets none twice."""
    times = np.linspace(0, trajectory.duration, 400 * len(waypoints))
    positions = _curve(trajectory)(times)
    passing = [times[((positions - point) ** 2).sum(axis=1).argmin()] for point in waypoints[1:-1]]
    return np.array([0, *passing, trajectory.duration])


def carried_efforts(robot, names, carried):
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
