"""`clearance` and `max_tilt`, by closed forms on a gantry and by MuJoCo on the pallet jobs."""

from dataclasses import replace

import numpy as np
import pytest
from gantry_cell import (
    BOX,
    CELL,
    FLOOR,
    GRIPPER,
    OVER,
    WALL,
    block,
    box_mesh,
    distances_to,
    move,
    sampled,
)
from playback_check import assert_guarantees

from suction_grasp_totp import InvalidInputError, Obstacle, Scene, retime
from suction_grasp_totp.example import load_pallet_jobs

ALOFT = OVER + np.array([0, 0, 0.5, 0])


def off_path(q, path):
    """Return (n,) the distance from the straight segments."""
    starts, chords = path[:-1], np.diff(path, axis=0)
    offsets = q[:, None] - starts
    along = ((offsets * chords).sum(axis=2) / (chords**2).sum(axis=1)).clip(0, 1)
    return np.linalg.norm(offsets - along[..., None] * chords, axis=2).min(axis=1)


def assert_rule(trajectory, path, clearance, *obstacles, tolerance=0.01, controller=None):
    """Assert the rule of a free curve, and return its positions and which are off the path."""
    q = sampled(trajectory, 5e-4, controller)[1]
    assert np.abs(q[:, 1]).max() < 0.5  # the blocks are wider, so y does not matter
    distances = np.min([distances_to(obstacle, q) for obstacle in obstacles], axis=0)
    is_off = off_path(q, path) > tolerance
    assert distances[is_off].min() >= clearance
    assert distances.min() > -5e-4
    return q, is_off


def test_in_empty_space_a_detour_takes_as_long_as_the_straight_line():
    straight = move(ALOFT[[0, -1]]).duration
    assert move(ALOFT, clearance=0.02).duration == pytest.approx(straight, rel=0.015)
    assert move(ALOFT).duration > 2 * straight


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"sample_period": 0.008},
        {"controller": "motoros2"},
        {"time_limit": 20},
        {"max_tool_speed": 1.0},
    ],
)
@pytest.mark.parametrize("clearance", [0, 0.05])
def test_a_free_curve_keeps_its_clearance_or_stays_on_the_path(clearance, options):
    trajectory = move(OVER, FLOOR, WALL, clearance=clearance, **options)
    q, _ = assert_rule(
        trajectory, OVER, clearance, FLOOR, WALL, controller=options.get("controller")
    )
    assert np.abs(q[:, 3]).max() <= 0.2
    assert trajectory.duration < 0.75 * move(OVER, FLOOR, WALL, **options).duration
    job = {"gripper": GRIPPER, "box": BOX, "path_tolerance": 10} | options
    assert_guarantees(CELL, trajectory, OVER, "lips", **job)
    assert (np.diff(trajectory.waypoint_times) >= 0).all()


def test_a_thin_sheet_is_not_jumped_through():
    sheet = Obstacle("sheet", mesh=box_mesh((0.5, -1, 0), (0.5001, 1, 0.6), cells=3))
    trajectory = move(OVER, FLOOR, sheet, clearance=0.02)
    assert_rule(trajectory, OVER, 0.02, FLOOR, block("sheet", (0.5, -1, 0), (0.5001, 1, 0.6)))
    assert trajectory.duration < 0.85 * move(OVER).duration


@pytest.mark.parametrize("is_closed", [False, True])
def test_a_curved_mesh_gives_about_the_move_that_its_primitive_does(is_closed):
    angles, i = np.linspace(0, 2 * np.pi, 40, endpoint=False), np.arange(40)
    ring, j = np.column_stack([np.cos(angles), 0 * angles, np.sin(angles)]) / 4, (i + 1) % 40
    vertices = np.vstack([ring - (0, 1, 0), ring - (0, -1, 0), [0, -1, 0], [0, 1, 0]])
    faces = [(i, j, i + 40), (j, j + 40, i + 40), (i, j, 0 * i + 80), (i + 40, j + 40, 0 * i + 81)]
    triangles, at = np.hstack(faces[: 4 if is_closed else 2]).T, {"xyz": (0.5, 0, 0.1)}
    drum = Obstacle("drum", cylinder={"radius": 0.25, "length": 2}, rpy=(np.pi / 2, 0, 0), **at)
    as_mesh = move(OVER, Obstacle("drum", mesh=(vertices, triangles), **at), clearance=0.02)
    assert as_mesh.duration == pytest.approx(move(OVER, drum, clearance=0.02).duration, rel=0.02)


def test_the_curve_goes_round_a_tight_place_if_it_can_and_else_stays_on_the_path():
    below = block("below", (0.4, -3, 0), (0.6, 3, 0.695))
    above = block("above", (0.4, -3, 0.6 + 0.825), (0.6, 3, 3))
    for obstacles, stays in (((below,), False), ((below, above), True)):
        trajectory = move(OVER, *obstacles, clearance=0.03)
        q, is_off = assert_rule(trajectory, OVER, 0.03, below)
        assert is_off[np.abs(q[:, 0] - 0.5) < 0.1].any() != stays


@pytest.mark.parametrize("max_tilt", [0, 0.05, None, 0.6])
def test_a_heavy_box_leans_into_its_acceleration_as_far_as_it_may(max_tilt):
    """A straight path. Friction limits the box, and a lean turns shear into pull."""
    job = {
        "gripper": replace(GRIPPER, friction=0.15),
        "box": BOX.with_mass(8),
        "max_tilt": max_tilt,
    }
    line = ALOFT[[0, -1]]
    upright, leaning = move(line, **job), move(line, clearance=0.02, **job)
    allowed = 0.2 if max_tilt is None else max_tilt
    assert np.abs(sampled(leaning)[1][:, 3]).max() <= allowed + 1e-4
    assert leaning.duration <= upright.duration
    if allowed >= 0.2:
        assert np.corrcoef(leaning.positions[:, 3], leaning.accelerations[:, 0])[0, 1] > 0.5
        assert leaning.duration < 0.98 * upright.duration


def test_max_tilt_also_holds_within_a_wide_tolerance():
    job = {
        "gripper": replace(GRIPPER, friction=0.15),
        "box": BOX.with_mass(8),
        "path_tolerance": 0.2,
    }
    path = ALOFT + np.outer([1, 0, 0, 0], [0, 0, 0, 0.01])
    assert np.abs(sampled(move(path, **job))[1][:, 3]).max() > 0.05
    assert np.abs(sampled(move(path, max_tilt=0.02, **job))[1][:, 3]).max() <= 0.03


def test_a_free_curve_reaches_each_stop():
    trajectory = move(OVER, FLOOR, WALL, clearance=0.02, stop_at=[1], pauses=0.5)
    assert_rule(trajectory, OVER, 0.02, FLOOR, WALL)
    waiting = trajectory.sample(trajectory.waypoint_times[1] + np.array([0, 0.5]))[0]
    np.testing.assert_allclose(waiting, OVER[[1, 1]], atol=1e-9)


def test_a_slow_approach_and_departure_stay_on_the_path():
    slow = {
        "approach_distance": 0.3,
        "approach_speed": 0.5,
        "depart_distance": 0.2,
        "depart_speed": 0.5,
    }
    q = sampled(move(ALOFT, clearance=0.02, **slow))[1]
    travel = np.append(0, np.cumsum(np.linalg.norm(np.diff(q[:, :3], axis=0), axis=1)))
    is_slow = (travel < 0.2) | (travel > travel[-1] - 0.3)
    assert off_path(q[is_slow], ALOFT).max() <= 0.01 < 0.1 < off_path(q, ALOFT).max()


def test_tool_tolerance_still_holds():
    trajectory = move(ALOFT, clearance=0.02, tool_tolerance=0.08)
    deviation = off_path(sampled(trajectory)[1][:, :3], ALOFT[:, :3]).max()
    assert 0.04 < deviation <= trajectory.tool.deviation + 1e-4 <= 0.0801


def test_a_free_curve_may_start_moving():
    trajectory = move(ALOFT, clearance=0.02, start_velocities=[0, 0, 1, 0])
    np.testing.assert_allclose(trajectory.velocities[0], [0, 0, 1, 0])
    assert trajectory.duration < 0.6 * move(ALOFT, start_velocities=[0, 0, 1, 0]).duration


@pytest.mark.parametrize(
    ("path", "options", "words"),
    [
        (OVER, {"clearance": 1.5}, "no room for the clearance"),
        (OVER, {"shape_path": False}, "shape_path is off"),
        (OVER, {"path_tolerance": 0}, "path_tolerance is not 0"),
        (OVER, {"min_duration": 30}, "min_duration"),
        ([*OVER[:3], *OVER[1::-1]], {}, "ends where it starts"),
    ],
)
def test_a_clearance_that_frees_nothing_is_told(path, options, words):
    trajectory = move(path, FLOOR, WALL, **{"clearance": 0.02} | options)
    (warning,) = (x for x in trajectory.warnings if x.startswith("clearance has no effect"))
    assert words in warning
    assert off_path(sampled(trajectory)[1], np.array(path)).max() <= 0.01


def test_a_segment_that_must_be_exact_is_told_to_cost_a_stop():
    trajectory = move(OVER, FLOOR, WALL, clearance=0.02, path_tolerance=[0, 0.05, 0])
    assert "stops at the ends of each segment" in " ".join(trajectory.warnings)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"clearance": 20}, "millimetres"),
        ({"clearance": -0.01}, "from 0"),
        ({"clearance": float("nan")}, "clearance"),
        ({"clearance": 0.02, "scene": None}, "needs a scene"),
        ({"max_tilt": 15}, "degrees"),
    ],
)
def test_mistaken_options_are_refused(options, words):
    with pytest.raises(InvalidInputError, match=words):
        move(OVER, **options)


@pytest.mark.parametrize("job", load_pallet_jobs()[1::3], ids=lambda job: job.name)
def test_pallet_moves_are_as_quick_as_a_general_solvers(job, robot, gripper, config_dir, cell):
    collision_check = pytest.importorskip("collision_check")
    held, free = {"gripper": gripper, "box": job.box.with_mass(0.5)}, {"clearance": 0.02}
    scene = Scene.from_yaml(job.scene_file)
    trajectory = retime(robot, job.joint_names, job.path, scene=scene, **held, **free)
    assert trajectory.duration < 1.01 * job.reachable["best"]
    urdf = config_dir / "robot.urdf"
    judge = collision_check.Judge(urdf, job.scene_file, job.joint_names, path=job.path, **held)
    collision_check.assert_clear(judge, trajectory, **free)
    assert_guarantees(cell, trajectory, job.path, "suction_frame", path_tolerance=10, **held)
