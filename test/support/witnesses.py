"""What is possible and what is not, shown with no code from the package.

A witness is a motion that is built directly and passes the independent check. It proves that a job
has an answer, and bounds how long that may take. A braking distance proves that a job has none.
"""

import numpy as np
from numpy.polynomial import Polynomial
from playback_check import (
    boxes_in_range,
    margins,
    mass_properties,
    play,
    played,
    usage,
    worst_margin,
    wrenches_on,
)
from tool_check import Track, tool_states

from suction_grasp_totp import Trajectory

#: How far a resumed motion may leave the old curve [rad or m].
ON_THE_CURVE = 1e-5
_SAMPLES = 300


def joint_limits(cell, names, job):
    """Return the limits (3, joints) on velocity, acceleration and jerk."""
    speeds = cell.model.velocityLimit[[joint.idx_v for joint in cell.joints(names)]]
    limits = [speeds, *([x.get(n, np.inf) for n in names] for x in (cell.acceleration, cell.jerk))]
    scalings = job.get("velocity_scaling", 1), job.get("acceleration_scaling", 1), 1
    return np.array(limits) * np.array(scalings)[:, None]


def keeps_limits(cell, motion, job, since=0.0):
    """Whether the joints' limits, the true jerk among them, and a rigid grasp hold."""
    rates = np.abs(play(motion, _SAMPLES, since=since)[1:]).max(axis=1)
    if (rates > joint_limits(cell, motion.joint_names, job)).any():
        return False
    box = job.get("box")
    bodies = [mass_properties(box), *boxes_in_range(box, 12 * box.is_uncertain)] if box else []
    fixed = {"fixed_positions": job.get("fixed_positions")}
    shares, moving, still = usage(cell, motion, "tool", bodies, fixed, _SAMPLES, since)
    return shares["torque"] <= 1 and all(
        worst_margin(job["gripper"], body, moving, still, job["active_cups"]) >= 0
        for body in bodies
    )


def passes(assertion, *arguments):
    try:
        assertion(*arguments)
    except AssertionError:
        return False
    return True


def overridden(old, at, override, ramp, period=None):
    """Return `old` with a speed override that goes smoothly from 1 at `at`, in `ramp` [s].

    With an override of 0 it ends at rest. None: the old motion is over before the ramp is, or
    points that are a `period` apart do not keep to its curve.
    """
    if period:
        at, ramp = period * np.ceil(np.array([at, ramp]) / period - 1e-9)
    share = Polynomial([0, 1 / ramp])
    place = at + (1 + (override - 1) * (3 * share**2 - 2 * share**3)).integ()
    if (reached := place(ramp)) > old.duration - 1e-3:
        return None
    fine = np.linspace(0, ramp, 2001)

    def new_times(old_times):
        ramping = at + np.interp(old_times, place(fine), fine)
        beyond = np.maximum(old_times - reached, 0) / (override or np.inf)
        return np.where(old_times < at, old_times, ramping + beyond)

    def states(times):
        ramped = np.clip(times - at, 0, ramp)
        beside = np.minimum(times - at, 0) + override * np.maximum(times - at - ramp, 0)
        places = np.minimum(place(ramped) + beside, old.duration)
        speed, push = (place.deriv(order)(ramped)[:, None] for order in (1, 2))
        q, v, a = (played(old)(places, order) for order in range(3))
        return q, v * speed, a * speed**2 + v * push

    # The old points are kept, as jerk may jump there.
    knots = np.union1d(new_times(old.times), at + fine[::250])
    knots = knots[np.append(np.diff(knots) > 1e-5, True)]
    if period:
        knots = period * np.arange(np.ceil(knots[-1] / period - 1e-6) + 1)
    passing = new_times(old.waypoint_times)
    motion = Trajectory(old.joint_names, knots, *states(knots), waypoint_times=passing)
    middles = knots[:-1] + np.diff(knots) / 2
    errors = np.linalg.norm(played(motion)(middles) - states(middles)[0], axis=1)
    return motion if errors.max() <= ON_THE_CURVE else None


def quickest_witness(cell, old, at, overrides, job):
    """Return the first of some overrides, on its shortest ramp, that keeps the job's limits."""
    period = job.get("sample_period")
    ramps = max(0.01, period or 0) * 1.3 ** np.arange(36)
    for override in overrides:
        for ramp in ramps if override < 1 else (old.duration - at) * np.array([0.1, 0.3]):
            if ramp < ramps[0] or not (motion := overridden(old, at, override, ramp, period)):
                continue
            if keeps_limits(cell, motion, job, at) and (
                not override or passes(Track(cell, motion, "tool", 600, **job).assert_speeds, at)
            ):
                return motion
    return None


def why_unmeetable(cell, names, waypoints, job):
    """Return why no motion has the job's moving ends, or None if these bounds do not show it."""
    limits, still = 1.001 * joint_limits(cell, names, job), np.zeros(len(names))
    if "controller" in job:  # a cubic's acceleration jumps
        limits[2] = np.inf
    start, end = job.get("start_velocities", still), -job.get("end_velocities", still)
    push = job.get("start_accelerations", still)
    # An end is the start of the same move, played backwards.
    ends = (start, push, end, 1, "depart"), (end, still, start, -1, "approach")
    for v, a, other, order, zone in ends:
        if not v.any():
            continue
        points = waypoints[::order]
        state = points[:1], v[None]
        speed, spin = tool_states(cell, names, *state, "tool", job.get("fixed_positions"))[1][0]
        caps = [
            np.atleast_1d(job.get(name, np.inf))[::order][0]
            for name in ("max_tool_speed", "max_tool_angular_speed")
        ]
        if speed > 1.001 * min(caps[0], job.get(f"{zone}_speed", np.inf)) or spin > 1.001 * caps[1]:
            return "the tool is too fast"
        if "box" in job:
            moving = cell.dynamics(names, *state, a[None], "tool", job.get("fixed_positions"))[2]
            load = job["gripper"].safety_factor * wrenches_on(mass_properties(job["box"]), moving)
            if margins(job["gripper"], load, job["active_cups"])[0] < 0:
                return "the grasp fails"
        if _leaves_the_path(points, np.max(job["path_tolerance"]), v, a, -other, limits):
            return "it cannot brake or turn within the tolerance"
    return None


def _leaves_the_path(points, tolerance, v, a, last_velocity, limits):
    """Whether, at some time, all that the joints can reach is too far from every segment.

    Each joint lies between its hardest braking and its hardest push, which makes a box.
    """
    times = np.geomspace(1e-5, 3, 150)[:, None]
    most, jerk = limits[1], np.minimum(limits[2], 1e12)

    def farthest(sign):
        ramp = np.minimum(times, np.maximum(most - sign * a, 0) / jerk)
        surge = jerk * ramp * (ramp**2 / 6 + (times - ramp) * times / 2)
        return points[0] + v * times + a * times**2 / 2 + sign * surge

    low, high = farthest(-1), farthest(1)
    starts, chords = points[:-1], np.diff(points, axis=0)
    # The distance from a box is convex along a segment, so a ternary search finds its least.
    bounds = np.zeros((len(times), len(chords))), np.ones((len(times), len(chords)))

    def distances(shares):
        q = starts + shares[..., None] * chords
        return np.linalg.norm(q - q.clip(low[:, None], high[:, None]), axis=-1)

    for _ in range(60):
        left, right = (2 * bounds[0] + bounds[1]) / 3, (bounds[0] + 2 * bounds[1]) / 3
        falls = distances(left) > distances(right)
        bounds = np.where(falls, left, bounds[0]), np.where(falls, bounds[1], right)
    outside = distances(bounds[0]).min(axis=1) > 1.001 * tolerance + 1e-8
    # The move is not over before each joint has changed to its last velocity.
    lasts = (np.abs(last_velocity - v) / most).max()
    return bool(outside[times[:, 0] <= max(lasts, 1e-3)].any())
