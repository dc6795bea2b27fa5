"""Seeded random moves that set off slowly, and resume with more room, with less, or to stop."""

import numpy as np
from playback_check import played
from random_moves import (
    MOVING_ENDS,
    QUICKER,
    RESUMED_OPTIONS,
    assert_as_quick,
    assert_resumed,
    latest_end,
    or_left_out,
    random_move,
    retimed,
    without,
)
from tool_check import Track
from witnesses import joint_limits, quickest_witness

from suction_grasp_totp import InfeasibleError, InvalidInputError, resume

CHANGES = ("speed up", "slow down", "stop")


def tighter_limit(rng, cell, old, job):
    """Return a limit that `old` breaks at its peak, and a time well before it first does."""
    track = Track(cell, old, "tool", 600, **job)
    speeds = np.abs(played(old)(track.times, 1)) / joint_limits(cell, old.joint_names, {})[0]
    name, values = "velocity_scaling", speeds.max(axis=1)
    if rng.random() < 0.5 and track.speed.max() > 1e-3 and "max_tool_speed" not in job:
        name, values = "max_tool_speed", track.speed
    limit = rng.uniform(0.6, 0.9) * values.max()
    return {name: limit}, rng.uniform(0, 1) * track.times[np.argmax(values > 0.5 * limit)]


@or_left_out
def check_random_resumption(seed):
    """Assert that `resume` keeps up with a witness, and return what the case has shown."""
    _, robot, cell, names, waypoints, job = random_move(seed)
    rng, change = np.random.default_rng([seed, 2]), CHANGES[seed % len(CHANGES)]
    job = without(job, *MOVING_ENDS, "controller", "min_duration")
    quickest = retimed(robot, cell, names, waypoints, job | {"shape_path": False})
    slowly = {
        "velocity_scaling": 0.5 * job.get("velocity_scaling", 1),
        "min_duration": rng.uniform(2, 3) * quickest.duration,
    }
    old = retimed(robot, cell, names, waypoints, job | slowly)
    at, stop = old.duration * rng.uniform(0.02, 0.6), change == "stop"
    if len(old.times) == 1:
        return "left out as standing or very long"
    if change == "slow down":
        limit, at = tighter_limit(rng, cell, old, job)
        job |= limit
    overrides = {"speed up": QUICKER, "slow down": [0.55], "stop": [0]}[change]
    witness = quickest_witness(cell, old, at, overrides, job)
    again = {name: job[name] for name in RESUMED_OPTIONS if name in job}
    try:
        new = resume(robot, old, at, stop=stop, **again)
    except (InfeasibleError, InvalidInputError) as error:
        assert change == "slow down" and not witness, f"refuses what is possible: {error}"
        return "tighter limit refused without proof"
    assert_resumed(cell, old, new, at, "tool", 600, **job)
    assert not new.velocities[-1].any()
    assert_as_quick(new, witness, at, job, stop)
    if change == "slow down":
        return "kept a tighter limit"
    assert new.duration <= old.duration + 1e-9
    if not witness or latest_end(witness, at, job, stop) >= old.duration:
        return "resumed with no room shown"
    return "stopped early" if stop else "sped up"
