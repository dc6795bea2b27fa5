"""The seeded random jobs, with tool limits, stops, moving ends, a controller and a resumption."""

from functools import wraps

import numpy as np
from playback_check import assert_guarantees, assert_within_limits, played
from random_jobs import assert_rightly_refused, log_uniform, random_job
from tool_check import Track
from witnesses import quickest_witness, why_unmeetable

from suction_grasp_totp import ErrorCode, InfeasibleError, InvalidInputError, resume, retime

#: The speed overrides that a witness tries for a quicker motion.
QUICKER = (2.0, 1.6, 1.3)
MOVING_ENDS = ("start_velocities", "start_accelerations", "end_velocities")
RESUMED_OPTIONS = (
    *("gripper", "box", "velocity_scaling", "acceleration_scaling", "tool_link"),
    *("max_tool_speed", "max_tool_angular_speed", "approach_distance", "approach_speed"),
    *("depart_distance", "depart_speed"),
)


class LeftOutError(Exception):
    """A case ends before what it was drawn to test. The message is its outcome."""


def or_left_out(check):
    @wraps(check)
    def outcome(seed):
        try:
            return check(seed)
        except LeftOutError as reason:
            return str(reason)

    return outcome


def random_options(rng, plain, waypoints, job):
    """Return options in proportion to the `plain` trajectory, which has none of them."""
    options, segments, tool = {"tool_link": "tool"}, len(waypoints) - 1, plain.tool

    def one_or_each(low, high):
        if rng.random() < 0.5:
            return log_uniform(rng, low, high)
        levels = [log_uniform(rng, low, high) for _ in range(3)]
        return [levels[3 * i // segments] for i in range(segments)]

    speed, spin = max(tool.peak_speed, 1e-3), max(tool.peak_angular_speed, 1e-3)
    if rng.random() < 0.3:
        options["max_tool_speed"] = one_or_each(0.15 * speed, 1.1 * speed)
    if rng.random() < 0.2:
        options["max_tool_angular_speed"] = one_or_each(0.15 * spin, 1.1 * spin)
    for end in ("depart", "approach"):
        if rng.random() < 0.2:
            options[f"{end}_distance"] = speed * plain.duration * log_uniform(rng, 0.003, 0.2)
            options[f"{end}_speed"] = speed * log_uniform(rng, 0.03, 0.5)
    if rng.random() < 0.2:
        options["tool_tolerance"] = one_or_each(3e-4, 0.02)
    if rng.random() < 0.15:
        options["path_tolerance"] = one_or_each(1e-3, 0.05)
    if segments > 1 and rng.random() < 0.2:
        options["stop_at"] = sorted({int(i) for i in rng.integers(1, segments, 2)})
        options["pauses"] = [rng.choice([0, 0.05, 0.3]) for _ in options["stop_at"]]
    if rng.random() < 0.15:
        options["min_duration"] = plain.duration * rng.uniform(0.9, 2.5)
    if rng.random() < 0.15 and "sample_period" not in job:
        options["controller"] = "motoros2"

    # A share of the plain motion's state soon after its start, and soon before its end.
    _, velocities, accelerations = plain.sample(plain.duration * np.array([0.1, 0.9]))
    velocities *= rng.uniform(0.05, 0.8, (2, 1))
    if rng.random() < 0.35 and np.abs(velocities[0]).max() > 2e-3:
        options["start_velocities"] = velocities[0]
        if rng.random() < 0.5:
            options["start_accelerations"] = rng.uniform(-0.3, 0.7) * accelerations[0]
    if rng.random() < 0.15 and np.abs(velocities[1]).max() > 2e-3:
        options["end_velocities"] = velocities[1]
    return options


def random_move(seed):
    """Return a random stream, and then what `random_job` does, with a cell's options added.

    Raises:
        LeftOutError: The job has no motion to draw options in proportion to.
    """
    robot, cell, names, waypoints, job = random_job(seed)
    rng = np.random.default_rng([seed, 1])
    try:
        plain = retime(robot, names, waypoints, **job, tool_link="tool", shape_path=False)
    except InfeasibleError as error:
        assert_rightly_refused(cell, names, waypoints, job, error)
        raise LeftOutError("infeasible at rest") from None
    if not 0 < plain.duration < 30:
        raise LeftOutError("left out as standing or very long")
    return rng, robot, cell, names, waypoints, job | random_options(rng, plain, waypoints, job)


def without(job, *names):
    return {name: value for name, value in job.items() if name not in names}


def retimed(robot, cell, names, waypoints, job):
    """Return the trajectory of a job from rest to rest, unless it is rightly refused."""
    try:
        return retime(robot, names, waypoints, **job)
    except InfeasibleError as error:  # on the edge at rest, along another curve
        assert_rightly_refused(cell, names, waypoints, job, error)
        raise LeftOutError("infeasible at rest") from None
    except InvalidInputError as error:
        if "max_points" in str(error) and "controller" in job:
            raise LeftOutError("too many points") from None
        raise


@or_left_out
def check_random_move(seed):
    """Assert the guarantees, and return what became of the job."""
    rng, robot, cell, names, waypoints, job = random_move(seed)
    if not job.keys() & MOVING_ENDS:
        trajectory = retimed(robot, cell, names, waypoints, job)
    else:
        try:
            trajectory = retime(robot, names, waypoints, **job)
        except (InfeasibleError, InvalidInputError):
            if why_unmeetable(cell, names, waypoints, job):
                return "moving end rightly refused"
            retimed(robot, cell, names, waypoints, without(job, *MOVING_ENDS))
            return "moving end refused without proof"
        assert not why_unmeetable(cell, names, waypoints, job)
    assert_guarantees(cell, trajectory, waypoints, "tool", most=600, **job)
    assert_options_kept(cell, trajectory, waypoints, job)
    if "controller" in job or len(trajectory.times) == 1:
        return "retimed"
    return check_resumption(rng, robot, cell, trajectory, job)


def assert_options_kept(cell, trajectory, waypoints, job):
    assert trajectory.duration >= job.get("min_duration", 0)
    if len(trajectory.times) == 1:
        return
    track = Track(cell, trajectory, "tool", 600, **job)
    track.assert_speeds()
    assert track.speed.max() <= 1.002 * trajectory.tool.peak_speed + 1e-9
    if "tool_tolerance" in job:
        allowed = np.max(job["tool_tolerance"])
        assert max(track.deviations(waypoints).max() - 2e-5, trajectory.tool.deviation) <= allowed
    for index, pause in zip(job.get("stop_at", ()), job.get("pauses", ()), strict=True):
        arrival = trajectory.waypoint_times[index]
        q, v, _ = trajectory.sample([arrival, arrival + pause])
        np.testing.assert_allclose(q, waypoints[[index, index]], atol=1e-8)
        np.testing.assert_allclose(v, 0, atol=1e-8)
    if "controller" in job:
        assert len(trajectory.times) <= 200
        assert not (trajectory.times_ns % 1_000_000).any()


def check_resumption(rng, robot, cell, old, job):
    """Resume with the same limits, a lighter box or to a stop. Each of those must be possible."""
    at, stop = old.duration * rng.uniform(0, 0.95), rng.random() < 0.3
    again = {name: job[name] for name in RESUMED_OPTIONS if name in job}
    if "box" in job and not job["box"].is_uncertain and rng.random() < 0.5:
        box = job["box"]
        again["box"] = type(box)(box.size, box.mass * rng.uniform(0.3, 1), box.center)
    witness = quickest_witness(cell, old, at, [0] if stop else QUICKER, job | again)
    try:
        new = resume(robot, old, at, stop=stop, **again)
    except InfeasibleError as error:  # a lighter box can make a counterweighted joint work harder
        is_lighter = again.get("box") is not job.get("box")
        if error.code == ErrorCode.TORQUE_INFEASIBLE and is_lighter and not witness:
            return "retimed"
        raise
    except InvalidInputError:
        if stop and "end_velocities" in job and not witness:
            return "too late to stop"
        raise
    assert_resumed(cell, old, new, at, "tool", 600, **(job | again))
    assert new.duration <= old.duration + 1e-9 or "box" in job or stop
    assert not (stop and new.velocities[-1].any())
    assert_as_quick(new, witness, at, job, stop)
    return "stopped" if stop else "resumed"


def latest_end(witness, at, job, stop):
    """Return when a resumption must be over. A witness also hurries through the pauses."""
    pauses = 0 if stop else sum(job.get("pauses", ()))
    return at + 1.1 * (witness.duration - at) + 0.02 + 2 * job.get("sample_period", 0) + pauses


def assert_as_quick(new, witness, at, job, stop):
    if witness:
        assert new.duration <= latest_end(witness, at, job, stop), (
            f"ends {new.duration - at:.3f} s on, and a witness {witness.duration - at:.3f} s on"
        )


def assert_resumed(cell, old, new, at, frame, most=4000, **job):
    """The same up to `at`, and from there on the same curve and within the limits."""
    before = np.linspace(0, at, 200)
    for order, tolerance in enumerate((1e-9, 1e-7, 1e-5)):
        expected = played(old)(before, order)
        np.testing.assert_allclose(played(new)(before, order), expected, atol=tolerance)
    if new.duration <= at + 4e-3:
        return
    assert_within_limits(cell, new, frame, most, since=at + 4e-3, **job)
    if new.waypoint_times is not None:
        Track(cell, new, frame, 600, **job).assert_speeds(since=at + 4e-3)
        np.testing.assert_array_equal(new.positions[-1], old.positions[-1])

    # Newton steps from the nearest of many samples find each point's place on the old curve.
    curve, points = played(old), played(new)(np.linspace(at, new.duration, 40))
    grid = np.interp(np.arange(0, len(old.times) - 1, 0.1), np.arange(len(old.times)), old.times)
    nearest = np.linalg.norm(curve(grid) - points[:, None], axis=2).argsort(axis=1)[:, :40:2]
    places = grid[nearest]
    for _ in range(30):
        tangents, offsets = curve(places, 1), points[:, None] - curve(places)
        steps = (offsets * tangents).sum(-1) / ((tangents**2).sum(-1) + 1e-18)
        places = np.clip(places + steps.clip(-0.01, 0.01), 0, old.duration)
    distances = np.linalg.norm(curve(places) - points[:, None], axis=2).min(axis=1)
    for point in points[distances > 1.1e-5]:  # on a noisy curve they can find the wrong fold
        dense = curve(np.linspace(0, old.duration, 3_000_000))
        assert np.linalg.norm(dense - point, axis=1).min() <= 1.1e-5
