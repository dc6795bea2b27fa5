"""The bounds and the slopes that the proof and the search rest on, on random robots."""

import numpy as np
import pytest
from random_jobs import random_cell

from suction_grasp_totp.collision.frames import JointFrames
from suction_grasp_totp.collision.model import Body, CollisionModel, Role
from suction_grasp_totp.model.robot.group import LimitOptions, select_joints
from suction_grasp_totp.model.scene.shape import Shape


def balls_on_a_random_robot(rng):
    """Return a model with a ball on each link, and the number of joints."""
    robot, _ = random_cell(rng)
    start, moves = dict.fromkeys(robot.joint_names, 0), np.ones(len(robot.joint_names), bool)
    joints = select_joints(robot, start, moves, {}, None, LimitOptions())
    bodies = []
    for link in robot.links:
        pose = np.eye(4)
        pose[:3, 3] = rng.uniform(-0.5, 0.5, 3)
        bodies.append(Body(link, Role.LINK, link, [Shape("sphere", np.full(3, 1e-3), pose)]))
    return CollisionModel(JointFrames(joints), bodies), len(joints.names)


@pytest.mark.parametrize("seed", range(12))
def test_no_point_moves_or_accelerates_by_more_than_its_bound(seed):
    rng = np.random.default_rng(seed)
    model, count = balls_on_a_random_robot(rng)
    q, v, a = rng.normal(size=(3, 300, count)) * (rng.random((3, 300, count)) < 0.6)
    pairs, step = model.near_at(model.candidates(), model.frames.poses(q), 1e3), 1e-4
    before, now, after = (
        pairs.placed(model.frames.poses(q + t * v + t**2 / 2 * a))[1] for t in (-step, 0, step)
    )
    seen = (after - before) / (2 * step), (after - 2 * now + before) / step**2
    bounds = model.frames.motion_bounds(np.abs(q).max(axis=0), model.reach).rates(abs(v), abs(a))
    frames = model.table.frames
    for rates, bound in zip(seen, bounds, strict=True):
        bound = bound[pairs.at, frames[pairs.a], frames[pairs.b]] + 1e-5
        assert 0.3 < (np.linalg.norm(rates, axis=1) / bound).max() <= 1


@pytest.mark.parametrize("seed", range(4))
def test_the_slopes_of_a_distance_are_its_finite_differences(seed):
    rng = np.random.default_rng(seed)
    model, count = balls_on_a_random_robot(rng)
    frames, q = model.frames, rng.normal(size=(3, count))
    pairs = model.near_at(model.candidates(), poses := frames.poses(q), 1e3)
    found = pairs.measure(poses)
    nudged = [pairs.distances(frames.poses(q + step)) for step in 1e-7 * np.eye(count)]
    expected = (np.transpose(nudged) - found.distances[:, None]) / 1e-7
    assert np.abs(expected).max() > 0.05
    slopes = frames.slopes(pairs, poses, found.points, found.normals)
    np.testing.assert_allclose(slopes, expected, atol=1e-5)
