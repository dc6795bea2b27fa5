"""The seeded random jobs, among obstacles. The judge must agree with each answer and refusal."""

import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from collision_check import BOX, GRIPPER, RESTING_DEPTH, Judge, along, assert_clear, is_within
from playback_check import assert_follows, assert_guarantees
from random_elastic_jobs import random_elastic_job
from random_jobs import log_uniform, random_job
from random_moves import (
    MOVING_ENDS,
    LeftOutError,
    assert_options_kept,
    or_left_out,
    random_options,
    without,
)
from random_obstacles import OBSTACLE_KINDS, random_obstacle, random_support, with_shapes
from tool_check import Track

from suction_grasp_totp import (
    ErrorCode,
    InfeasibleError,
    InvalidInputError,
    Robot,
    Scene,
    check_trajectory,
    resume,
    retime,
)

#: Within this distance [m] of contact, either answer is right.
GRAZING = 5e-4
_LONGEST = 8.0  # s


@dataclass
class Case:
    """A job in a scene. `job` holds the arguments of `retime`, and `content` the scene's."""

    robot: Robot
    cell: object
    names: list
    waypoints: np.ndarray
    job: dict
    urdf: str
    srdf: str = None
    body: list = None
    content: dict = None

    def judge(self, content, path=None):
        held = {name: self.job.get(name) for name in ("gripper", "box")}
        return Judge(
            self.urdf, content, self.names, srdf=self.srdf, body=self.body, **held,
            path=self.waypoints if path is None else path, fixed=self.job.get("fixed_positions"),
            tool="tool", gravity=self.cell.gravity,
        )  # fmt: skip

    def retime(self, **changes):
        return retime(self.robot, self.names, self.waypoints, **(self.job | changes))

    @property
    def cell_options(self):
        """The arguments that `check_trajectory` and `resume` take too."""
        return {x: self.job[x] for x in ("gripper", "box", "scene") if x in self.job}


def random_scene(seed, folder):
    """Return a random stream, a case, and its trajectory with no scene.

    Raises:
        LeftOutError: The job is infeasible without obstacles, stands still or is very long.
    """
    robot, cell, names, waypoints, job = (random_elastic_job if seed % 8 == 7 else random_job)(seed)
    rng = np.random.default_rng([seed, 5])
    job["tool_link"] = "tool"
    if rng.random() < 0.4:
        job["path_tolerance"] = log_uniform(rng, 0.02, 0.3)
    case = Case(robot, cell, names, waypoints, job, with_shapes(rng, cell.urdf, folder))
    plain = _unless_infeasible(case)
    if rng.random() < 0.4:
        job |= without(random_options(rng, plain, waypoints, job), *MOVING_ENDS)
    if "gripper" in job:
        size = rng.uniform(0.03, 0.2, 3)
        case.body = [{"box": size, "xyz": [0, 0, -size[2] / 2]}]
        job["gripper"] = replace(job["gripper"], shape=case.body)
    plain = _unless_infeasible(case)

    length = np.linalg.norm(np.diff(waypoints, axis=0), axis=1).sum()
    q = along(waypoints, length / 150)
    case.content = {"obstacles": [], "allowed": []}
    _allow_overlaps(rng, case, q)
    _add_obstacles(rng, case, q)
    job["scene"] = Scene(**case.content)
    limits = {
        name: {"has_acceleration_limits": True, "max_acceleration": limit}
        | ({"has_jerk_limits": True, "max_jerk": cell.jerk[name]} if name in cell.jerk else {})
        for name, limit in cell.acceleration.items()
    }
    case.robot = Robot.from_urdf_string(
        case.urdf, {"joint_limits": limits}, gravity=cell.gravity, srdf=case.srdf
    )
    if rng.random() < 0.5:
        job["clearance"] = log_uniform(rng, 0.002, 0.08)
        if rng.random() < 0.6:
            job["max_tilt"] = log_uniform(rng, 0.03, 1.5)
    return rng, case, plain


def _unless_infeasible(case):
    try:
        plain = case.retime()
    except (InfeasibleError, InvalidInputError):  # the other kinds of case judge these
        raise LeftOutError("refused with no scene") from None
    if not 0 < plain.duration < _LONGEST:
        raise LeftOutError("left out as standing or very long")
    return plain


def _allow_overlaps(rng, case, q):
    """Let what collides along the path touch, by an SRDF or the scene, in all but a few cases."""
    has_srdf, is_forgotten, listed = rng.random() < 0.5, rng.random() < 0.07, []
    while True:
        entries = "".join(f'<disable_collisions link1="{a}" link2="{b}"/>' for a, b in listed)
        case.srdf = f'<robot name="random">{entries}</robot>' if has_srdf else None
        own = case.judge(case.content).sweep(q, strict=True).own
        pairs = sorted({x for x, gap in zip(own.names, own.values, strict=True) if gap < 0.003})
        if is_forgotten or not pairs:
            return
        for pair in pairs:
            is_of_links = has_srdf and not {BOX, GRIPPER} & {*pair}
            (listed if is_of_links else case.content["allowed"]).append(pair)


def _add_obstacles(rng, case, q):
    content, across = case.content, rng.random() < 0.15
    if rng.random() < 0.1:
        content["attached"] = [
            {"name": "camera", "frame": "tool", "sphere": 0.03, "xyz": rng.uniform(-0.1, 0, 3)}
        ]
        content["allowed"] += [("camera", x) for x in (*case.robot.links, GRIPPER, BOX)]
    if rng.random() < 0.15:
        content["padding"] = {f"l{len(case.cell.acceleration)}": log_uniform(rng, 0.001, 0.02)}

    def judge_of(added):
        return case.judge(content | {"obstacles": []} | (added or {}), path=q[:1])

    for index in range(rng.integers(1, 6)):
        kind = rng.choice(OBSTACLE_KINDS)
        gap = None if across and not index else log_uniform(rng, 0.001, 0.1)
        content["obstacles"].append(random_obstacle(rng, f"{kind}_{index}", kind, gap, judge_of, q))
    for name, way in (("pick", q), ("place", q[::-1])):
        if "box" in case.job and rng.random() < 0.5:
            support = random_support(rng, name, judge_of(None), way)
            # Most supports are in the way of a random arm, so few of those are kept.
            if support and judge_of({"obstacles": [support]}).sweep(q).collides:
                support = support if rng.random() < 0.1 else None
            content["obstacles"].append(support)
    content["obstacles"] = [entry for entry in content["obstacles"] if entry]
    if across and content["obstacles"] and rng.random() < 0.3:
        content["allowed"].append((content["obstacles"][0]["name"], "*"))


def _sway(trajectory):
    return trajectory.rocking.peak_sway if trajectory.rocking else 0.0


def _may_be_refused(judge, q, sway):
    """Return whether the positions graze something, by the strictest reading of the rules."""
    seen = judge.sweep(q, strict=True)
    is_sunk = seen.resting.least + RESTING_DEPTH < 1e-4 + sway
    return is_sunk or min(seen.obstacles.least, seen.own.least) < GRAZING + sway


@or_left_out
def check_random_scene(seed):
    """Assert what a scene promises, and return what became of the job."""
    with tempfile.TemporaryDirectory() as folder:
        rng, case, blind = random_scene(seed, Path(folder))
        check_blind_move(rng, case, blind)
        judge = case.judge(case.content)
        given = judge.follow()
        try:
            trajectory = case.retime()
        except InfeasibleError as error:
            assert error.code == ErrorCode.COLLISION, f"feasible with no scene, but: {error}"
            assert_rightly_refused(case, judge, given, error, _sway(blind))
            return "rightly refused"
        assert given.spare > -GRAZING, f"accepts a path that collides: {given}"
        assert_kept(case, judge, trajectory)
        report = check_trajectory(case.robot, trajectory, **_played_by(case), **case.cell_options)
        assert report.ok, f"fails its own check: {report.violations}"
        if "controller" not in case.job:
            at, stop = trajectory.duration * rng.uniform(0, 0.9), rng.random() < 0.3
            assert_clear(judge, resume(case.robot, trajectory, at, stop=stop, **case.cell_options))
        if "clearance" in case.job:
            curve = judge.watch(trajectory, case.job.get("controller")).q
            if not is_within(curve, case.waypoints, case.job["path_tolerance"]).all():
                return "left the path"
        is_steered = judge.watch(blind, case.job.get("controller")).collides
        return "avoided a collision" if is_steered else "stayed clear"


def _played_by(case):
    return {"controller": case.job["controller"]} if "controller" in case.job else {}


def assert_rightly_refused(case, judge, given, error, sway):
    """The path grazes something, and the two that the refusal names do so where it says."""
    if frozenset(error.value or ()) in judge.borderline:
        return
    assert _may_be_refused(judge, given.q, sway), f"refuses a clear path ({given}): {error}"
    indices = np.arange(len(case.waypoints))
    place = [np.interp(error.path_position, indices, column) for column in case.waypoints.T]
    gap = judge.distance_between(*error.value, place)
    assert gap < 0.005 + sway, f"names two that are {gap:.4f} m apart there: {error}"


def assert_kept(case, judge, trajectory):
    job, waypoints = case.job, case.waypoints
    seen = assert_clear(judge, trajectory, **job)
    # A free curve has no tube, and `assert_clear` has judged the rule that replaces it.
    limits = job | {"path_tolerance": 100.0} if "clearance" in job else job
    if trajectory.rocking:
        assert_follows(trajectory, waypoints, limits["path_tolerance"], job.get("controller"))
    else:
        assert_guarantees(case.cell, trajectory, waypoints, "tool", most=600, **limits)
    assert_options_kept(case.cell, trajectory, waypoints, job)
    track = Track(case.cell, trajectory, "tool", 600, **job)
    for end, travel in (("depart", track.travel), ("approach", track.travel[-1] - track.travel)):
        slow = track.q[travel < 0.99 * job.get(f"{end}_distance", 0)]
        assert is_within(slow, waypoints, job["path_tolerance"]).all(), f"{end} off the path"
    assert_least_distance(judge, trajectory.least_distance, seen, _sway(trajectory))


def assert_least_distance(judge, least, seen, sway):
    """The figure is no more than the judge's, and its two names are that near at its time."""
    # It leaves out what a box rests on for 10 cm, and the sway adds to that.
    closest = judge.sweep(seen.q, release=0.11 + 2 * (sway + _padding(judge))).obstacles.least
    if least is None:
        assert not np.isfinite(closest), f"no least distance, but {seen}"
        return
    assert least.distance <= 1.005 * closest + 0.001 + _padding(judge), f"{least}, but {seen}"
    place = [np.interp(least.time, seen.times, column) for column in seen.q.T]
    gap = judge.distance_between(*least.between, place)
    assert gap <= least.distance + 0.001 + 1.5 * sway, f"{least}, but they are {gap:.5f} m apart"


def _padding(judge):
    return judge.padding.max()


def check_blind_move(rng, case, blind):
    """`check_trajectory` and `resume` find a collision in a move that was timed with no scene."""
    judge = case.judge(case.content, path=blind.positions)
    seen = judge.watch(blind, case.job.get("controller"))
    report = check_trajectory(case.robot, blind, **_played_by(case), **case.cell_options)
    is_doubtful = _may_be_refused(judge, seen.q, 1.5 * _sway(blind))
    is_doubtful |= not report.ok and frozenset(report.least_distance.between) in judge.borderline
    assert report.ok or is_doubtful, f"the check fails a clear move ({seen}): {report.violations}"
    assert not (report.ok and seen.collides), f"the check passes a collision: {seen}"
    if "controller" in case.job:
        return
    at = blind.duration * rng.uniform(0, 0.9)
    try:
        resumed = resume(case.robot, blind, at, **case.cell_options)
    except InfeasibleError as error:
        assert is_doubtful, f"does not resume a clear move ({seen}): {error}"
    else:
        assert_clear(judge, resumed, since=min(at + 0.004, resumed.duration))
