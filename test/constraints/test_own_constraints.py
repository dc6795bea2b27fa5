"""Constraints that a user passes to `retime`, `resume` and `check_trajectory`."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from mistaken_jobs import BOX, GRIPPER, JOB, ROBOT, refusal_of, run
from scipy.interpolate import BPoly

from suction_grasp_totp import (
    Constraint,
    ErrorCode,
    InfeasibleError,
    InvalidInputError,
    SecondOrderConstraint,
    Verdict,
    check_trajectory,
    resume,
    retime,
)

EXAMPLE = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "tool_acceleration.py"))
LINK, LIMIT = "suction_frame", 5.0  # m/s²
TOOL = EXAMPLE["ToolAcceleration"](ROBOT, LINK, LIMIT)
FREE = run(box=None)
STEP = 1e-3  # s


def played(trajectory, since=0.0):
    """The joints' positions every STEP, on SciPy's quintics through the points."""
    states = np.stack([trajectory.positions, trajectory.velocities, trajectory.accelerations], 1)
    times = np.arange(since, trajectory.duration, STEP)
    return BPoly.from_derivatives(trajectory.times, states)(times)


def tool_positions(positions):
    return ROBOT.link_pose(LINK, positions, joint_names=JOB.joint_names)[:, :3, 3]


def peak_acceleration(trajectory, since=0.0):
    """The tool's greatest acceleration [m/s²], by finite differences of its position."""
    steps = np.diff(tool_positions(played(trajectory, since)), 2, axis=0)
    return np.linalg.norm(steps, axis=1).max() / STEP**2


def kinds(trajectory):
    return {span.kind for span in trajectory.limited_by}


class Vectors(SecondOrderConstraint):
    kind = "custom"

    def __init__(self, function, names=("the motion",)):
        self.function, self.names = function, names

    def values(self, positions, velocities, accelerations):
        return self.function(positions, velocities, accelerations)


class Judge(Constraint):
    kind = "custom"

    def __init__(self, function):
        self.function = function

    def verify(self, playback):
        return self.function(playback)


def sampled(playback):
    return playback.sample(np.linspace(playback.since, playback.end, 1000))


def joint_speed(playback):
    """Allows the vector of the joints' speeds a length of 2 rad/s."""
    return Verdict(np.linalg.norm(sampled(playback)[1], axis=1).max() / 2, "It is too quick.")


def peak_joint_speed(trajectory, since=0.0):
    return np.linalg.norm(np.diff(played(trajectory, since), axis=0), axis=1).max() / STEP


def distance_from_path(positions):
    starts, steps = JOB.corners[:-1], np.diff(JOB.corners, axis=0)
    offsets = positions[:, None] - starts
    along = np.clip((offsets * steps).sum(axis=2) / (steps**2).sum(axis=1), 0, 1)
    return np.linalg.norm(offsets - along[..., None] * steps, axis=2).min(axis=1).max()


def test_the_example_runs(capsys):
    EXAMPLE["main"]()
    assert "with the limit" in capsys.readouterr().out


@pytest.mark.parametrize(
    "options", [{"box": None}, {}, {"sample_period": 0.01}, {"shape_path": False}], ids=str
)
def test_the_tools_acceleration_reaches_its_limit_and_keeps_it(options):
    free, limited = run(**options), run(constraints=[TOOL], **options)
    assert 0.97 * LIMIT < peak_acceleration(limited) < 1.001 * LIMIT
    evenly_slowed = free.duration * np.sqrt(peak_acceleration(free) / LIMIT)
    assert free.duration < limited.duration < 0.9 * evenly_slowed
    assert ("tool_acceleration", LINK) in {(span.kind, span.name) for span in limited.limited_by}
    box = options.get("box", BOX)
    assert check_trajectory(ROBOT, limited, gripper=GRIPPER, box=box, constraints=[TOOL]).ok


def test_a_check_measures_and_names_the_constraint():
    report = check_trajectory(ROBOT, FREE, constraints=[TOOL])
    [violation] = report.violations
    assert violation.startswith(f"{LINK} reaches")
    assert "tool_acceleration limit" in violation
    expected = pytest.approx(peak_acceleration(FREE) / LIMIT, rel=0.01)
    assert report.peak_usage["tool_acceleration"] == expected
    assert report.usage["tool_acceleration"].shape == (len(report.times), 1)
    assert report.peak_names["tool_acceleration"] == LINK


def test_resume_keeps_the_constraint():
    slow = run(box=None, constraints=[TOOL], velocity_scaling=0.2)
    at = 0.3 * slow.duration
    kept = resume(ROBOT, slow, at, constraints=[TOOL])
    assert kept.duration < slow.duration
    assert 0.97 * LIMIT < peak_acceleration(kept, at) < 1.001 * LIMIT
    assert peak_acceleration(resume(ROBOT, slow, at), at) > 1.5 * LIMIT
    stopped = resume(ROBOT, slow, at, stop=True, constraints=[TOOL])
    assert peak_acceleration(stopped, at) < 1.001 * LIMIT


def test_each_name_has_a_limit_of_its_own():
    columns = [ROBOT.joint_names.index(name) for name in JOB.joint_names[:2]]
    squared_speeds = Vectors(lambda q, v, a: (v[:, columns] / [0.24, 0.2]) ** 2, ("one", "two"))
    trajectory = run(box=None, constraints=[squared_speeds])
    peaks = np.abs(np.diff(played(trajectory)[:, :2], axis=0)).max(axis=0) / STEP
    assert peaks == pytest.approx([0.24, 0.2], rel=0.01)
    assert {x.name for x in trajectory.limited_by if x.kind == "custom"} == {"one", "two"}


def test_a_limit_may_jump_at_the_border_of_a_zone():
    border = np.interp(0.4, [0, 1], np.sort(JOB.corners[:, 0])[[0, -1]])

    def in_zone(positions, velocities, accelerations):
        return accelerations / np.where(positions[:, :1] > border, 2.0, 100.0)

    positions = played(run(box=None, shape_path=False, constraints=[Vectors(in_zone)]))
    values = in_zone(positions[1:-1], None, np.diff(positions, 2, axis=0) / STEP**2)
    assert 0.97 < np.linalg.norm(values, axis=1).max() < 1.001


def test_a_constraint_that_fails_at_rest_is_infeasible():
    refusal = refusal_of(constraints=[Vectors(lambda q, v, a: 2 + 0 * a[:, 0])])
    assert isinstance(refusal, InfeasibleError)
    assert refusal.code == ErrorCode.CONSTRAINT_INFEASIBLE
    assert "200.0% of its custom limit even at rest" in str(refusal)


def test_a_constraint_that_only_verifies_slows_the_move():
    constraints = [Judge(joint_speed)]
    trajectory = run(box=None, constraints=constraints)
    assert 0.9 * 2 < peak_joint_speed(trajectory) < 1.001 * 2
    assert "custom" in kinds(trajectory)
    assert check_trajectory(ROBOT, trajectory, constraints=constraints).ok
    report = check_trajectory(ROBOT, FREE, constraints=constraints)
    assert report.violations == ("It is too quick.",)
    assert report.peak_usage["custom"] == pytest.approx(peak_joint_speed(FREE) / 2, rel=0.01)


def test_the_slp_solver_does_not_take_a_constraint_for_a_rocking_box():
    options = {"box": None, "waypoints": JOB.corners[:2], "solver": "slp"}
    assert run(constraints=[Judge(joint_speed)], **options).warnings == ()


def test_resume_keeps_a_constraint_that_only_verifies():
    slow = FREE.slowed(6)
    kept = resume(ROBOT, slow, 1.0, constraints=[Judge(joint_speed)])
    assert kept.duration < 0.8 * slow.duration
    assert peak_joint_speed(kept) < 1.001 * 2


@pytest.mark.parametrize("constraint", [TOOL, Judge(joint_speed)])
@pytest.mark.parametrize("stop", [False, True])
def test_resume_names_a_constraint_that_is_already_broken(constraint, stop):
    with pytest.raises(InfeasibleError, match=constraint.kind):
        resume(ROBOT, FREE, 0.5, stop=stop, constraints=[constraint])


def test_a_playback_gives_the_motion_in_the_robots_order():
    playbacks = []

    def keep(playback):
        playbacks.append(playback)
        return Verdict(0.0)

    fixed = dict.fromkeys(JOB.joint_names[3:], 0.1)
    names, waypoints = JOB.joint_names[2::-1], JOB.corners[:2, 2::-1]
    first = retime(ROBOT, names, waypoints, fixed_positions=fixed).slowed(2)
    trajectory = resume(ROBOT, first, 0.2, constraints=[Judge(keep)])
    playback = playbacks[-1]
    assert (playback.start, playback.since) == (0, 0.2)
    assert playback.end == pytest.approx(trajectory.duration)
    positions, velocities, accelerations = playback.sample(trajectory.times)
    columns = [ROBOT.joint_names.index(name) for name in names]
    np.testing.assert_allclose(positions[:, columns], trajectory.positions, atol=1e-9)
    np.testing.assert_allclose(velocities[:, columns], trajectory.velocities, atol=1e-6)
    np.testing.assert_allclose(accelerations[:, columns], trajectory.accelerations, atol=1e-4)
    np.testing.assert_allclose(np.delete(positions, columns, axis=1), 0.1)


def test_a_constraint_that_forbids_rounding_makes_it_stop_at_the_corners():
    def on_the_path(playback):
        return Verdict(distance_from_path(sampled(playback)[0]) / 1e-6)

    trajectory = run(box=None, constraints=[Judge(on_the_path)])
    assert distance_from_path(played(trajectory)) < 1e-6
    assert trajectory.duration == pytest.approx(run(box=None, path_tolerance=0).duration)


@pytest.mark.parametrize("utilization", [1.5, np.inf, np.nan])
def test_a_constraint_that_never_passes_is_refused(utilization):
    constraints = [Judge(lambda playback: Verdict(utilization, "It never holds."))]
    for call in (
        lambda: run(box=None, constraints=constraints),
        lambda: run(box=None, waypoints=JOB.corners[:1], constraints=constraints),
        lambda: resume(ROBOT, FREE, 0.5, constraints=constraints),
    ):
        with pytest.raises(InfeasibleError, match="It never holds") as refusal:
            call()
        assert refusal.value.code == ErrorCode.CONSTRAINT_INFEASIBLE
    assert not check_trajectory(ROBOT, FREE, constraints=constraints).ok


class Nameless(Constraint):
    def verify(self, playback):
        return Verdict(0.0)


@pytest.mark.parametrize(
    ("constraints", "words"),
    [
        (TOOL, "must be a list of Constraint objects"),
        ([type(TOOL)], "must be a list of Constraint objects"),
        (iter([TOOL]), "must be a list of Constraint objects"),
        ([type("Twin", (Nameless,), {"kind": "jerk"})()], "for a built-in limit"),
        ([type("Both", (Vectors,), {"verify": Nameless.verify})(None)], "never be called"),
        ([Nameless()], "Nameless needs a `kind`"),
        ([Vectors(lambda q, v, a: a.T)], "must have the shape"),
        ([Vectors(lambda q, v, a: a, ("one", "two"))], "must have the shape"),
        ([Vectors(lambda q, v, a: None)], "must have the shape"),
        ([Vectors(lambda q, v, a: a, ())], "`names`"),
        ([Vectors(lambda q, v, a: a * np.nan)], "must be finite"),
        ([Judge(lambda playback: 0.5)], "must return a Verdict"),
        ([Judge(lambda playback: Verdict(False))], "must be a number"),
        ([Judge(lambda playback: Verdict(np.zeros(3)))], "must be a number"),
    ],
)
def test_a_malformed_constraint_is_refused(constraints, words):
    for call in (
        lambda: retime(ROBOT, JOB.joint_names, JOB.corners, constraints=constraints),
        lambda: resume(ROBOT, FREE, 0.5, constraints=constraints),
        lambda: check_trajectory(ROBOT, FREE, constraints=constraints),
    ):
        with pytest.raises(InvalidInputError, match=words) as refusal:
            call()
        assert refusal.value.code == ErrorCode.INVALID_OPTION


def test_values_of_another_form_are_refused():
    lengths = Vectors(lambda q, v, a: np.linalg.norm(a, axis=1) / 10)
    assert "Return the vector itself" in str(refusal_of(constraints=[lengths]))
