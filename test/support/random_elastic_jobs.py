"""The seeded random arms and paths, with boxes on random springs, judged by the reference."""

from dataclasses import replace
from itertools import product

import numpy as np
from elastic_reference import Case, Cups, Motion, inertia_of, pendulum, simulate
from playback_check import assert_guarantees, boxes_in_range, mass_properties, usage, wrenches_on
from random_jobs import assert_rightly_refused, log_uniform, random_gripper, random_job

from suction_grasp_totp import Box, Elasticity, ErrorCode, InfeasibleError, Trajectory, retime

# The reference is slow, so longer paths are cut short.
_DURATION = 1.0  # s
_MOST_STEPS = 20_000
# The reference and the package take different steps, and so find slightly different peaks.
_ALLOWED_USAGE = 1.005


def random_springs(rng, suction):
    """Return springs that are straight, soften as a bellows does, or bottom out."""
    stretch, shape = log_uniform(rng, 0.002, 0.012), rng.integers(3)
    pull = np.array([[(1, 1)], [(0.3, 0.6), (1, 1)], [(0.7, 0.4), (1, 1)]][shape])
    shear = suction / stretch * log_uniform(rng, 0.5, 2)
    damping, tolerance = log_uniform(rng, 0.001, 0.004), rng.choice([0, 0.1, 0.3])
    return Elasticity((pull * (stretch, suction)).tolist(), shear, damping, tolerance)


def cut_short(waypoints, share):
    """Return the first share of a path, by the waypoints' count."""
    end = share * (len(waypoints) - 1)
    places = np.append(np.arange(np.ceil(end)), end)
    return np.transpose([np.interp(places, range(len(waypoints)), x) for x in waypoints.T])


def random_elastic_job(seed):
    """Return what `random_job` does, with another gripper and box from a stream of their own."""
    robot, cell, names, waypoints, job = random_job(seed)
    rng = np.random.default_rng([seed, 4])
    job = {name: job[name] for name in job if name not in ("gripper", "box", "active_cups")}
    try:
        empty = retime(robot, names, waypoints, **job, shape_path=False)
        if empty.duration > _DURATION:
            reached = np.interp(_DURATION, empty.waypoint_times, np.linspace(0, 1, len(waypoints)))
            waypoints = cut_short(waypoints, reached)
    except InfeasibleError:
        pass  # the arm cannot hold itself, so the job's own refusal will be judged

    gripper = random_gripper(rng)
    springs = random_springs(rng, np.mean([cup.suction_force for cup in gripper.cups]))
    cups = list(gripper.cups)
    if rng.random() < 0.3:
        own = replace(random_springs(rng, cups[0].suction_force), tolerance=springs.tolerance)
        cups[0] = replace(cups[0], elasticity=own)
    job["gripper"] = gripper = replace(gripper, cups=cups, elasticity=springs, load_model="elastic")
    job["active_cups"] = active = rng.random(len(cups)) < rng.choice([0.7, 1])
    active[rng.integers(len(active))] = True

    spread = np.ptp([cup.position for cup in cups], axis=0)
    size = np.maximum(rng.uniform(0.15, 0.5, 3), spread + 0.01)
    center = None if rng.random() < 0.5 else (*rng.uniform(-0.03, 0.03, 2), size[2] / 3)
    # Weigh the box by what the grasp holds at rest, so that it often limits the speed.
    poses = waypoints[:: 1 + len(waypoints) // 8]
    light = usages_at_rest(cell, names, poses, job, mass_properties(Box(size, 0.05, center)), [1])
    capacity = 0.05 / max(light.max(), 1e-9) / gripper.safety_factor
    job["box"] = Box(size, min(capacity, 40) * rng.uniform(0.4, 0.9), center)
    if rng.random() < 0.15:
        ranges = rng.uniform(0, 0.1), rng.uniform(0, 0.01, 3), rng.uniform(1, 2)
        job["box"] = Box(size, 0.8 * job["box"].mass, center, None, None, *ranges)
    return robot, cell, names, waypoints, job


def springs_at(cups, displacement, stiffness, order=0):
    """Return the cups' stiffness (6, 6) at a displacement, or with `order` 1 their damping."""
    state = np.array([np.tile(displacement, (6, 1)), np.zeros((6, 6))])
    before = cups.wrench(*state, stiffness)
    state[order] += 1e-8 * np.eye(6)
    return (before - cups.wrench(*state, stiffness)).T / 1e-8


class BalancedCups(Cups):
    """The reference's search for an equilibrium can stall at its start, as with a light box."""

    def balance(self, wrench, k=1.0, centre=None):
        at, tilt = np.zeros(6), pendulum(wrench[:3], centre)
        for _ in range(20):
            unbalanced = self.wrench(at, 0 * at, k) - wrench + tilt @ at
            if np.abs(unbalanced).max() < 1e-6:
                return at
            at = at + np.linalg.solve(springs_at(self, at, k) - tilt, unbalanced)
        return super().balance(wrench, k, centre)


def corners_of_ranges(box):
    """Return the heaviest body at each corner of the centre's range."""
    mass, centre, inertia = mass_properties(box.with_mass(box.mass * (1 + box.mass_tolerance)))
    signs = product((-1, 1), repeat=3) if box.is_uncertain else [(0, 0, 0)]
    return [(mass, centre + np.multiply(x, box.center_range), inertia) for x in signs]


def usages_at_rest(cell, names, poses, job, body, stiffnesses):
    """Return the share of the suction that each pose needs: infinite where the box topples."""
    cups, usages = BalancedCups(job["gripper"], job["active_cups"]), []
    rest = cell.dynamics(names, poses, 0 * poses, 0 * poses, "tool", job.get("fixed_positions"))[3]
    for wrench in wrenches_on(body, rest):
        for k in stiffnesses:
            try:
                at = cups.balance(wrench, k, body[1])
            except AssertionError:
                usages.append(np.inf)
                continue
            restoring = springs_at(cups, at, k) - pendulum(wrench[:3], body[1])
            stands = np.linalg.eigvals(np.linalg.solve(inertia_of(body), restoring)).real.min() > 0
            usages.append(cups.usages(at, 0 * at, k).max() if stands else np.inf)
    return np.array(usages)


def stable_step(cups, cases):
    """Return a step [s] that follows the quickest mode, on the slack or the stretched springs."""
    rates = []
    for case in cases:
        yielding = np.linalg.inv(inertia_of(case.body))
        for at in (np.zeros(6), np.eye(6)[2]):
            k, c = (yielding @ springs_at(cups, at, case.stiffness, order) for order in (0, 1))
            system = np.block([[np.zeros((6, 6)), np.eye(6)], [-k, -c]])
            rates.append(np.abs(np.linalg.eigvals(system)).max())
    return min(1e-3, 1.5 / max(rates))


def with_fixed_joints(trajectory):
    t, fixed = trajectory, trajectory.fixed_positions
    still = np.zeros((len(t.times), len(fixed)))
    columns = (
        (t.positions, still + list(fixed.values())),
        (t.velocities, still),
        (t.accelerations, still),
    )
    return Trajectory((*t.joint_names, *fixed), t.times, *map(np.hstack, columns))


def check_random_elastic_job(seed):
    """Assert the guarantees, or that a refusal is right. Return what became of the job."""
    robot, cell, names, waypoints, job = random_elastic_job(seed)
    gripper, box = job["gripper"], job["box"]
    bodies = [mass_properties(box), *boxes_in_range(box, 4 * box.is_uncertain)]
    stiffnesses = 1 + gripper.elasticity.tolerance * np.array([0, -1, 1, -0.5, 0.5])
    try:
        trajectory = retime(robot, names, waypoints, **job)
    except InfeasibleError as error:
        if error.code == ErrorCode.TORQUE_INFEASIBLE:
            assert_rightly_refused(cell, names, waypoints, job, error)
            return "infeasible at rest"
        place = cut_short(waypoints, error.path_position / (len(waypoints) - 1))[-1]
        offsets = np.random.default_rng(0).uniform(-1, 1, (10, len(names))) * job["path_tolerance"]
        poses = np.vstack([place, place + offsets])
        worst = max(
            usages_at_rest(cell, names, poses, job, body, stiffnesses[1:3]).max()
            for body in corners_of_ranges(box)
        )
        # `retime` leaves 1% for the motion.
        assert gripper.safety_factor * worst > 0.985, f"refuses a box that holds at rest: {error}"
        return "infeasible at rest"

    unloaded = {name: job[name] for name in job if name != "box"}
    assert_guarantees(cell, trajectory, waypoints, "tool", most=600, **unloaded)
    if len(trajectory.times) == 1:
        at_rest = usages_at_rest(cell, names, waypoints[:1], job, bodies[0], stiffnesses)
        assert gripper.safety_factor * at_rest.max() <= _ALLOWED_USAGE
        return "held at rest"
    assert usage(cell, trajectory, "tool", bodies, job, 600)[0]["torque"] <= 1.001

    cups = BalancedCups(gripper, job["active_cups"])
    cases = [Case(body, k) for body in bodies for k in stiffnesses]
    at_full_speed = slice(len(cases))
    cases += [Case(bodies[0], k, 0.9) for k in stiffnesses[1:3]]
    step = stable_step(cups, cases)
    if trajectory.duration / step > _MOST_STEPS:
        return "too long for the reference"
    motion = Motion(cell, with_fixed_joints(trajectory), "tool")
    history = simulate(cups, box, motion, cases, tail=0.25, step=step)
    share = gripper.safety_factor * history.peak_usage.max()
    assert share <= _ALLOWED_USAGE, f"the box needs {share:.1%} of the suction"
    # These figures cover the cases that were checked, which are dense only at full speed.
    rocking = trajectory.rocking
    assert history.peak_usage[at_full_speed].max() <= _ALLOWED_USAGE * (1 - rocking.worst_margin)
    assert history.sway[:, at_full_speed].max() <= 1.01 * rocking.peak_sway
    return "held with little to spare" if share > 0.9 else "held"
