"""Seeded random moving ends that are known to be possible, being cut from a slower motion."""

import numpy as np
from playback_check import assert_follows, assert_guarantees, played
from random_moves import assert_options_kept, or_left_out, random_move, retimed
from tool_check import Track
from witnesses import joint_limits, keeps_limits, passes, why_unmeetable

from suction_grasp_totp import RetimingError, Trajectory, retime

#: What a part of a move can share with the whole.
KEPT_OPTIONS = (
    *("gripper", "box", "active_cups", "fixed_positions", "unwrap_continuous", "tool_link"),
    *("velocity_scaling", "acceleration_scaling", "max_tool_speed", "max_tool_angular_speed"),
)


def part_of(whole, first, last, override, jerk):
    """Return `whole` between two times, played slower, and led on until it stops accelerating."""
    inner = whole.times[(whole.times > first + 1e-4) & (whole.times < last - 1e-4)]
    places = np.array([first, *inner, last])
    times = (places - first) / override
    q, v, a = (played(whole)(places, order) * override**order for order in range(3))
    if last < whole.duration:
        h = max(2 * (np.abs(a[-1]) / jerk).max(), 2e-3)
        q = np.vstack([q, q[-1] + v[-1] * h + a[-1] * h**2 / 3])
        v, a = np.vstack([v, v[-1] + a[-1] * h / 2]), np.vstack([a, 0 * a[-1]])
        times = np.append(times, times[-1] + h)
    return Trajectory(whole.joint_names, times, q, v, a, waypoint_times=times[[0, -1]])


@or_left_out
def check_random_ends(seed):
    """Assert that ends which a witness has are met, and return which of them moved."""
    _, robot, cell, names, waypoints, drawn = random_move(seed)
    rng = np.random.default_rng([seed, 3])
    job = {name: drawn[name] for name in KEPT_OPTIONS if name in drawn}
    job |= {name: np.min(job[name]) for name in job if name.startswith("max_tool")}
    tolerance = max(np.min(drawn["path_tolerance"]), 1e-4)
    # The cut moves the end segments by up to this tolerance, which leaves as much to spare.
    narrow = {"path_tolerance": tolerance / 3, "shape_path": False}
    whole = retimed(robot, cell, names, waypoints, job | narrow)
    job["path_tolerance"] = tolerance

    moving = rng.choice(["start", "end", "start and end"])
    first = whole.duration * rng.uniform(0.05, 0.45) * ("start" in moving)
    last = whole.duration * (rng.uniform(0.55, 0.95) if "end" in moving else 1)
    if last - first < 0.01:
        return "left out as standing or very long"
    jerk = joint_limits(cell, names, job)[2]
    witness = part_of(whole, first, last, rng.uniform(0.3, 0.7), jerk)
    between = (first < whole.waypoint_times) & (whole.waypoint_times < last)
    path = np.vstack([witness.positions[0], waypoints[between], witness.positions[-1]])
    if np.abs(witness.velocities[[0, -1]]).max() < 2e-3:
        return "left out as standing or very long"
    if "start" in moving and np.abs(witness.velocities[0]).max() > 2e-3:
        job["start_velocities"] = witness.velocities[0]
        job["start_accelerations"] = witness.accelerations[0]
    if "end" in moving and np.abs(witness.velocities[-1]).max() > 2e-3:
        job["end_velocities"] = witness.velocities[-1]
    if not (
        passes(assert_follows, witness, path, 0.8 * tolerance)
        and keeps_limits(cell, witness, job)
        and passes(Track(cell, witness, "tool", 600, **job).assert_speeds)
    ):
        return "no witness"
    assert not why_unmeetable(cell, names, path, job)
    try:
        trajectory = retime(robot, names, path, **job)
    except RetimingError as error:
        raise AssertionError(f"refuses what is possible: {error}") from error
    assert_guarantees(cell, trajectory, path, "tool", most=600, **job)
    assert_options_kept(cell, trajectory, path, job)
    return f"met a moving {moving}"
