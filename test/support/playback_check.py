"""Plays a trajectory at 1 kHz and judges it with no code from the package.

Quintics come from a linear solve, the wrench from the equations of motion, torques from the
Jacobian, and the load on each cup from the paper's matrices written out.
"""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pinocchio as pin
from scipy.interpolate import CubicHermiteSpline, PPoly
from scipy.spatial.transform import Rotation

_ENDS = np.array(
    [
        [np.polynomial.Polynomial.basis(power).deriv(order)(end) for power in range(6)]
        for end in (0, 1)
        for order in range(3)
    ]
)


def quintics(times, positions, velocities, accelerations):
    step = np.diff(times)[:, None]
    ends = [0 * positions[1:], velocities[:-1] * step, accelerations[:-1] * step**2]
    ends += [np.diff(positions, axis=0), velocities[1:] * step, accelerations[1:] * step**2]
    powers = np.tensordot(np.linalg.inv(_ENDS), ends, 1) / step ** np.arange(6)[:, None, None]
    powers[0] = positions[:-1]
    return PPoly(powers[::-1], times)


def played(trajectory, controller=None):
    """Return the curve that joint_trajectory_controller plays, or MotoROS2."""
    t = trajectory
    if controller == "motoros2":
        milliseconds = np.rint(t.times * 1e9) // 1_000_000
        return CubicHermiteSpline(milliseconds / 1e3, t.positions, t.velocities)
    return quintics(t.times, t.positions, t.velocities, t.accelerations)


def distribution(cups, compliances):
    """Return (cups, 6, 6): from the total wrench to each cup's."""

    def to_wrench(point):
        x, y, z = point
        return np.array([*np.eye(3), (0, -z, y), (z, 0, -x), (-y, x, 0)])

    ways = np.array([(1, 0, 0), (0, 1, 0), (-1, 0, 0), (0, -1, 0)])
    a = np.hstack([to_wrench(cup.position + cup.radius * way) for cup in cups for way in ways])
    spread = a.T / np.repeat(compliances, 4, axis=0).reshape(-1, 1)
    forces = (spread @ np.linalg.inv(a @ spread)).reshape(-1, 12, 6)
    return (
        np.array([np.hstack([to_wrench(cup.radius * way) for way in ways]) for cup in cups])
        @ forces
    )


def margins(gripper, wrenches, active=None):
    """Return the worst margin of each wrench."""
    cups = [cup for index, cup in enumerate(gripper.cups) if active is None or active[index]]
    psi = np.array([cup.suction_force for cup in cups])
    radii = np.array([cup.radius for cup in cups])
    compliance, mu = gripper.compliance, gripper.friction

    def share(compliances, loads):
        return (loads @ distribution(cups, compliances).reshape(-1, 6).T).reshape(-1, len(cups), 6)

    shares = share([compliance.normal] * len(cups), wrenches)
    if gripper.load_model == "adjusted":
        compressed = shares[..., 2] > compliance.compressed_above
        keys = compressed @ np.random.default_rng(0).random(len(cups))
        for key in np.unique(keys):
            rows = np.flatnonzero(keys == key)
            weights = np.where(
                compressed[rows[0], :, None], compliance.compressed, compliance.normal
            )
            shares[rows] = share(weights, wrenches[rows])
    suction = (psi + shares[..., 2] - np.abs(shares[..., 3:5]).sum(axis=2) / radii) / psi

    total = psi.sum()
    centre = psi @ [cup.position for cup in cups] / total
    offsets = np.array([cup.position for cup in cups]) - centre
    x, y, _ = (np.abs(offsets) + radii[:, None]).max(axis=0)
    arm = psi @ np.maximum(np.linalg.norm(offsets, axis=1), radii) / total
    fx, fy, fz = wrenches[:, :3].T
    mx, my, mz = (wrenches[:, 3:] - np.cross(centre, wrenches[:, :3])).T
    grip = mu * (total + fz)
    low = -(x + y) * grip + abs(y * fx - mu * mx) + abs(x * fy - mu * my)
    high = (x + y) * grip - abs(y * fx + mu * mx) - abs(x * fy + mu * my)
    rectangle = np.minimum(mz - low, high - mz) / (x + y)
    slip = np.minimum(grip - abs(fx) - abs(fy) - abs(mz) / arm, rectangle) / (mu * total)
    return np.minimum(suction.min(axis=1), slip)


def mass_properties(box):
    x, y, z = box.size
    inertia = box.mass / 12 * np.diag([y * y + z * z, x * x + z * z, x * x + y * y])
    turn = Rotation.from_quat(box.orientation or (0, 0, 0, 1)).as_matrix()
    inertia = turn @ (inertia if box.inertia is None else np.array(box.inertia)) @ turn.T
    return box.mass, np.array(box.center or (0, 0, z / 2)), inertia


def boxes_in_range(box, count):
    """Draw mass properties from inside a box's ranges, a third of each range on its edges."""
    mass, centre, inertia = mass_properties(box)
    for draw in np.clip(np.random.default_rng(0).uniform(-1.5, 1.5, (count, 5)), -1, 1):
        scale = 1 + box.mass_tolerance * draw[3]
        factor = 1 + (box.inertia_factor - 1) * (1 + draw[4]) / 2
        yield scale * mass, centre + draw[:3] * box.center_range, scale * factor * inertia


def wrenches_on(body, kinematics):
    """From the frame's (acceleration less gravity, spin, angular acceleration), each (n, 3)."""
    (mass, centre, inertia), (a, omega, alpha) = body, kinematics
    force = mass * (a + np.cross(alpha, centre) + np.cross(omega, np.cross(omega, centre)))
    moment = alpha @ inertia + np.cross(omega, omega @ inertia) + np.cross(centre, force)
    return np.hstack([force, moment])


@dataclass
class Cell:
    """A URDF, and by joint name the limits that it does not hold."""

    urdf: str
    acceleration: dict
    jerk: dict
    gravity: tuple = (0, 0, -9.81)
    model: object = field(init=False)

    def __post_init__(self):
        self.model = pin.buildModelFromXML(self.urdf)
        self.model.gravity = pin.Motion(np.array(self.gravity, float), np.zeros(3))

    def joints(self, names):
        return [self.model.joints[self.model.getJointId(name)] for name in names]

    def dynamics(self, names, q, v, a, frame, fixed=None):
        """Return the arm's torques, and the frame's Jacobians and kinematics, moving and still."""
        model, data, fixed = self.model, self.model.createData(), fixed or {}
        full_q, full_v, full_a = (np.zeros((len(q), n)) for n in (model.nq, model.nv, model.nv))
        columns = [*q.T, *(np.full(len(q), value) for value in fixed.values())]
        for joint, column in zip(self.joints([*names, *fixed]), columns, strict=True):
            values = [column] if joint.nq == 1 else [np.cos(column), np.sin(column)]
            full_q[:, joint.idx_q : joint.idx_q + joint.nq] = np.transpose(values)
        rates = [joint.idx_v for joint in self.joints(names)]
        full_v[:, rates], full_a[:, rates] = v, a
        link, rows = model.getFrameId(frame), []
        for state in zip(full_q, full_v, full_a, strict=True):
            torque = pin.rnea(model, data, *state).copy()
            jacobian = pin.computeFrameJacobian(model, data, state[0], link, pin.LOCAL)
            pin.forwardKinematics(model, data, *state)
            up = -pin.updateFramePlacement(model, data, link).rotation.T @ model.gravity.linear
            spin = pin.getFrameVelocity(model, data, link, pin.LOCAL).angular
            change = pin.getFrameClassicalAcceleration(model, data, link, pin.LOCAL)
            rows.append(
                (torque, jacobian.reshape(6, -1), [change.linear + up, spin, change.angular], up)
            )
        torques, jacobians, moving, up = map(np.array, zip(*rows, strict=True))
        return torques, jacobians, moving.transpose(1, 0, 2), np.array([up, 0 * up, 0 * up])


def play(trajectory, most, controller=None, since=0.0):
    """Return position, velocity, acceleration and jerk at 1 kHz (thinned past `most` samples)."""
    t = trajectory.times
    step = max(min(1e-3, t[-1] / 100), t[-1] / most)  # finer for a move of a few milliseconds
    at = np.unique([*np.arange(0, t[-1], step), *t[:-1], *t[:-1] + np.diff(t) / 3])
    at = np.append(at, t[1:] - 1e-10 if controller else t[-1])  # a cubic's acceleration jumps
    return [played(trajectory, controller)(np.sort(at[at >= since]), order) for order in range(4)]


def usage(cell, trajectory, frame, bodies, job, most, since=0.0):
    """Return the worst share of each kind of limit, and the frame's kinematics moving and still."""
    scaling = job.get("velocity_scaling", 1), job.get("acceleration_scaling", 1)
    names, model = trajectory.joint_names, cell.model
    q, v, a, jerk = play(trajectory, most, job.get("controller"), since)
    if 0 < (job.get("sample_period") or 0) <= 0.02 and not job.get("controller"):
        jerk = np.diff(trajectory.accelerations, axis=0) / np.diff(trajectory.times)[:, None]
    torques, jacobians, moving, still = cell.dynamics(
        names, q, v, a, frame, job.get("fixed_positions")
    )
    if bodies:
        wrenches = np.array([wrenches_on(body, moving) for body in bodies])
        torques = torques + np.einsum("nij,bni->bnj", jacobians, wrenches)
    speed_limits = model.velocityLimit[[joint.idx_v for joint in cell.joints(names)]]
    shares = {
        "velocity": v / speed_limits / scaling[0],
        "acceleration": a / [cell.acceleration[name] for name in names] / scaling[1],
        "jerk": jerk / [cell.jerk.get(name, np.inf) for name in names],
        "torque": torques / np.where(model.effortLimit > 0, model.effortLimit, np.inf),
    }
    return {kind: np.abs(share).max() for kind, share in shares.items()}, moving, still


def worst_margin(gripper, body, moving, still, active=None, steps=5):
    """Return the worst margin over masses up to S times the body's, and over speed overrides."""
    full, rest, safety = wrenches_on(body, moving), wrenches_on(body, still), gripper.safety_factor
    shares = np.linspace(0, 1, steps + 1)
    loads = [safety * share * full for share in shares[1:]]
    loads += [scale * (rest + share * (full - rest)) for scale in {1, safety} for share in shares]
    return margins(gripper, np.concatenate(loads), active).min()


def assert_follows(trajectory, waypoints, tolerance, controller=None):
    """Within each segment's tolerance of it, and past each waypoint in order."""
    allowed, t = np.resize(np.maximum(tolerance, 1e-9), len(waypoints) - 1), trajectory.times
    curve = played(trajectory, controller)
    count = int(np.clip(50_000 / len(t), 3, 199 if np.diff(t).max() > 20 * allowed.min() else 23))
    q = curve(np.append(t[:-1, None] + np.diff(t)[:, None] * np.arange(count) / count, t[-1]))

    def distances(points, starts, ends):
        chords = ends - starts
        along = np.sum((points - starts) * chords, -1) / (np.sum(chords**2, -1) + 1e-300)
        return np.linalg.norm(points - starts - np.clip(along, 0, 1)[..., None] * chords, axis=-1)

    outside = q
    for (start, end), radius in zip(pairwise(waypoints), allowed, strict=True):
        outside = outside[distances(outside, start, end) > radius]
    assert not len(outside), "leaves the path"
    reached = 0
    for index, waypoint in enumerate(waypoints):
        radius = allowed[max(index - 1, 0) : index + 1].max()
        near = distances(waypoint, q[reached:-1], q[reached + 1 :]) <= radius
        assert near.any(), f"misses waypoint {index}"
        reached += near.argmax()


def assert_guarantees(cell, trajectory, waypoints, frame, most=4000, **job):
    """Assert all that `retime` promises. `job` holds the arguments that it was called with."""
    waypoints, period = np.asarray(waypoints), job.get("sample_period")
    tolerance, times = job.get("path_tolerance", 0.01), trajectory.times
    np.testing.assert_array_equal(trajectory.positions[[0, -1]], waypoints[[0, -1]])
    assert (trajectory.velocities[0] == job.get("start_velocities", 0)).all()
    assert (trajectory.accelerations[0] == job.get("start_accelerations", 0)).all()
    assert (trajectory.velocities[-1] == job.get("end_velocities", 0)).all()
    assert not trajectory.accelerations[-1].any()
    steps = np.diff(np.rint(times * 1e9))
    assert times[0] == 0
    assert (np.rint(times * 1e9) / 1e9 == times).all()
    assert (steps == round(period * 1e9) if period else steps >= 1e6).all()
    if len(times) == 1:
        assert np.linalg.norm(waypoints - waypoints[0], axis=1).max() <= np.max(tolerance) + 1e-9
        return
    if len(waypoints) > 1:
        assert_follows(trajectory, waypoints, tolerance, job.get("controller"))
    positions = play(trajectory, most, job.get("controller"))[0].T
    for joint, column in zip(cell.joints(trajectory.joint_names), positions, strict=True):
        if joint.nq == 1:
            assert column.min() >= cell.model.lowerPositionLimit[joint.idx_q] - 1e-9
            assert column.max() <= cell.model.upperPositionLimit[joint.idx_q] + 1e-9
    assert_within_limits(cell, trajectory, frame, most, **job)


def assert_within_limits(cell, trajectory, frame, most=4000, since=0.0, **job):
    """Assert the joints' limits and the grasp from some time on."""
    box, gripper, active = job.get("box"), job.get("gripper"), job.get("active_cups")
    bodies = [mass_properties(box), *boxes_in_range(box, 4 * box.is_uncertain)] if box else []
    shares, moving, still = usage(cell, trajectory, frame, bodies, job, most, since)
    assert max(shares.values()) <= 1.001, shares
    for body in bodies:
        assert worst_margin(gripper, body, moving, still, active) >= 0
    if box:
        least = margins(gripper, wrenches_on(bodies[0], moving), active).min()
        assert trajectory.min_margin >= 0
        # The adjusted margin jumps, so samples at other times can find another least value.
        if gripper.load_model == "linear":
            gap = min(trajectory.min_margin, 1) - min(least, 1)
            # A resumed trajectory's own figure counts from a little before `since`.
            assert gap < 0.02 if since else abs(gap) < 0.02
