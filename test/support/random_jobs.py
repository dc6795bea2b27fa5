"""Seeded random robots, grippers, boxes and paths."""

import math

import numpy as np
from playback_check import Cell, assert_guarantees, margins, mass_properties, wrenches_on

from suction_grasp_totp import (
    Box,
    Compliance,
    Cup,
    Gripper,
    InfeasibleError,
    Robot,
    max_load,
    retime,
)

PATH_KINDS = ("corners", "dense", "noisy", "reversal", "zigzag", "loop", "tiny", "mixed", "limit")
REACH = 2.5


def words(values):
    return " ".join(map(str, np.asarray(values).tolist()))


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def random_cell(rng):
    """Return a serial arm as the package reads it, and as the independent check does."""
    count, parts, acceleration, jerk = int(rng.integers(1, 8)), ['<link name="l0"/>'], {}, {}
    jerky, strength = rng.choice([0, 0.6, 1, 1]), rng.choice([0, 1, 1, 5])
    for i in range(count):
        name, kind = f"j{i}", rng.choice(["revolute", "continuous", "prismatic"], p=[0.7, 0.2, 0.1])
        speed = log_uniform(rng, 0.5, 8) * (0.01 if rng.random() < 0.02 else 1)
        acceleration[name] = log_uniform(rng, 1, 60)
        if rng.random() < jerky:
            jerk[name] = acceleration[name] * log_uniform(rng, 2, 600)
        axis = np.eye(3)[rng.integers(3)] if rng.random() < 0.7 else rng.normal(size=3)
        effort = strength * rng.uniform(60, 150) * (count - i) ** 1.5
        parts.append(
            f'<joint name="{name}" type="{kind}"><parent link="l{i}"/><child link="l{i + 1}"/>'
            f'<origin xyz="{words(rng.uniform(-0.25, 0.25, 3))}" '
            f'rpy="{words(rng.normal(size=3))}"/>'
            f'<axis xyz="{words(axis / np.linalg.norm(axis))}"/>'
            f'<limit lower="-{REACH}" upper="{REACH}" velocity="{speed}" effort="{effort}"/>'
            f'</joint><link name="l{i + 1}"><inertial>'
            f'<origin xyz="{words(rng.uniform(-0.1, 0.1, 3))}"/>'
            f'<mass value="{rng.uniform(1, 6)}"/>'
            '<inertia ixx="0.05" iyy="0.04" izz="0.03" ixy="0" ixz="0" iyz="0"/></inertial></link>'
        )
    parts.append(
        f'<joint name="mount" type="fixed"><parent link="l{count}"/><child link="tool"/>'
        f'<origin xyz="0 0.05 0.1" rpy="{words(rng.normal(size=3))}"/></joint><link name="tool"/>'
    )
    urdf = f'<robot name="random">{"".join(parts)}</robot>'
    gravity = np.roll([0, 0, rng.choice([-9.81, 9.81])], rng.integers(3))
    limits = {
        name: {"has_acceleration_limits": True, "max_acceleration": limit}
        | ({"has_jerk_limits": True, "max_jerk": jerk[name]} if name in jerk else {})
        for name, limit in acceleration.items()
    }
    robot = Robot.from_urdf_string(urdf, {"joint_limits": limits}, gravity=gravity)
    return robot, Cell(urdf, acceleration, jerk, gravity)


def random_gripper(rng):
    if rng.random() < 0.6:
        columns, rows = (np.arange(n) - (n - 1) / 2 for n in rng.integers(1, 5, 2))
        cups = [Cup((0.08 * x, 0.1 * y, 0), 0.03, 118.6) for x in columns for y in rows]
    else:
        cups = []
        for _ in range(rng.integers(1, 10)):
            place, radius = rng.uniform(-0.15, 0.15, 2), rng.uniform(0.015, 0.05)
            force = min(rng.uniform(60, 200), 9e4 * np.pi * radius**2)
            if all(math.dist(place, cup.position[:2]) > radius + cup.radius for cup in cups):
                cups.append(Cup(place, radius, force))
    compressed = (0.84, 0.84, log_uniform(rng, 0.1, 2))
    return Gripper(
        "tool",
        cups,
        friction=rng.uniform(0.3, 1),
        compliance=Compliance((1, 1, 2.37), compressed, -rng.uniform(10, 60)),
        safety_factor=rng.choice([1, 1.5, 2]),
        load_model=rng.choice(["adjusted", "adjusted", "linear"]),
    )


def random_path(rng, joints):
    kind = rng.choice(PATH_KINDS)
    corners = np.cumsum(rng.normal(size=(rng.integers(2, 7), joints)), 0) * log_uniform(
        rng, 0.1, 0.8
    )
    along = np.linspace(0, 1, rng.integers(20, 200))[:, None]
    waves = rng.uniform(0, 0.8, joints) * np.sin(rng.uniform(1, 7, joints) * along + corners[0])
    if kind == "dense":
        points = np.round(waves, rng.choice([4, 6, 16]))
    elif kind == "noisy":  # a recording, with a dwell at each end
        points = np.pad(waves, ((15, 15), (0, 0)), "edge")
        points += rng.normal(size=points.shape) * log_uniform(rng, 1e-5, 3e-3)
    elif kind == "reversal":
        points = np.vstack([corners, corners[-2::-1] + rng.choice([0, 1e-9, 1e-3]) * corners[0]])
    elif kind == "zigzag":
        points = along[:20] * 5 * corners[0]
        points[::2] += corners[1] * log_uniform(rng, 1e-3, 0.3)
    elif kind == "loop":
        points = np.vstack([corners, corners[:1]])
    elif kind == "tiny":
        points = 1 + corners * log_uniform(rng, 1e-9, 1e-2)
    elif kind == "mixed":  # repeats and tiny steps beside long ones
        points = np.repeat(corners, rng.integers(1, 4, len(corners)), axis=0)
        points += rng.normal(size=points.shape) * rng.choice(
            [0, 1e-9, 1e-5, 5e-3], (len(points), 1)
        )
    else:
        points = corners + REACH * (kind == "limit") * rng.choice([-1, 0, 1], joints)
    return np.clip(points, -REACH, REACH)


def random_job(seed):
    """Return a robot, its twin for the check, joint names, waypoints and options of `retime`."""
    rng = np.random.default_rng(seed)
    robot, cell = random_cell(rng)
    names = [str(name) for name in rng.permutation(robot.joint_names)]
    job = {"path_tolerance": float(rng.choice([0, 1e-4, 0.002, 0.01, 0.01, 0.01, 0.1]))}
    if len(names) > 1 and rng.random() < 0.2:
        job["fixed_positions"] = {names.pop(): rng.uniform(-1, 1)}
    waypoints = random_path(rng, len(names))
    if job["path_tolerance"] < 1e-3:
        waypoints = waypoints[:25]
    job["unwrap_continuous"] = False
    if rng.random() < 0.2:
        job["sample_period"] = float(rng.choice([0.001, 0.004, 0.01, 0.1]))
    if rng.random() < 0.2:
        job["velocity_scaling"], job["acceleration_scaling"] = rng.uniform(0.1, 1, 2)
    if rng.random() < 0.75:
        job["gripper"] = gripper = random_gripper(rng)
        job["active_cups"] = active = rng.random(len(gripper.cups)) < rng.choice([0.7, 1])
        active[rng.integers(len(active))] = True
        spread = np.ptp([cup.position for cup in gripper.cups], axis=0)
        size = np.maximum(rng.uniform(0.05, 0.5, 3), spread + 0.01)
        center = None if rng.random() < 0.5 else (*rng.uniform(-0.03, 0.03, 2), size[2] / 3)
        # Weigh the box by what the grasp holds at rest, so that it often limits the speed.
        still = np.zeros_like(waypoints)
        rest = cell.dynamics(names, waypoints, still, still, "tool", job.get("fixed_positions"))[3]
        unit = wrenches_on(mass_properties(Box(size, 0.01, center)), rest)
        capacity = (
            0.01 / max(1 - margins(gripper, unit, active).min(), 1e-9) / gripper.safety_factor
        )
        job["box"] = Box(size, min(capacity, 40) * rng.uniform(0.2, 0.95), center)
        if rng.random() < 0.12:
            ranges = rng.uniform(0, 0.1), rng.uniform(0, 0.015, 3), rng.uniform(1, 4)
            job["box"] = Box(size, 0.7 * job["box"].mass, center, None, None, *ranges)
    return robot, cell, names, waypoints, job


def check_random_job(seed):
    """Assert the guarantees, or that a refusal is right. Return whether the job was feasible."""
    robot, cell, names, waypoints, job = random_job(seed)
    try:
        trajectory = retime(robot, names, waypoints, **job)
    except InfeasibleError as error:
        assert_rightly_refused(cell, names, waypoints, job, error)
        return False
    assert_guarantees(cell, trajectory, waypoints, "tool", most=600, **job)
    if "box" in job and len(trajectory.times) < 2000:  # this search finds the briefest dips
        required = job["gripper"].safety_factor * job["box"].mass
        assert max_load(robot, trajectory, job["gripper"], job["box"]) >= required
    return True


def assert_rightly_refused(cell, names, waypoints, job, error):
    if not ("box" in job and job["box"].is_uncertain):  # ranges err on the safe side
        assert_fails_at_rest(cell, names, waypoints, job, error)


def assert_fails_at_rest(cell, names, waypoints, job, error):
    """Near the place that a refusal names, standing still must (nearly) fail."""
    place = [
        np.interp(error.path_position, range(len(waypoints)), column) for column in waypoints.T
    ]
    tolerance = np.max(job["path_tolerance"])
    offsets = np.random.default_rng(0).uniform(-1, 1, (200, len(names))) * tolerance
    q = place + np.vstack([offsets, 0 * offsets[:1]])
    torques, jacobians, _, rest = cell.dynamics(
        names, q, 0 * q, 0 * q, "tool", job.get("fixed_positions")
    )
    wrenches = (
        wrenches_on(mass_properties(job["box"]), rest) if "box" in job else np.zeros((len(q), 6))
    )
    if error.max_load is None:
        torques += np.einsum("nij,ni->nj", jacobians, wrenches)
        assert np.abs(torques / cell.model.effortLimit).max() > 0.99
    else:
        assert error.max_load <= job["gripper"].safety_factor * job["box"].mass
        shares = error.max_load / job["box"].mass * np.array([1 + 1e-7, 1.0001, 1.001, 1.01])
        loads = np.concatenate([share * wrenches for share in shares])
        assert margins(job["gripper"], loads, job["active_cups"]).min() < 0
