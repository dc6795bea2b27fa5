"""benchmarks/random_cases.py runs many more seeds."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("mujoco", reason="The independent collision check needs MuJoCo")

import random_scenes
from collision_check import Judge, keeps_rule
from random_scenes import check_random_scene

from suction_grasp_totp import ErrorCode, InfeasibleError, Trajectory, check_trajectory, retime

_SLIDE = """<robot name="slide"><link name="base"/>
<joint name="x" type="prismatic"><parent link="base"/><child link="cart"/><axis xyz="1 0 0"/>
<limit lower="-9" upper="9" velocity="9" effort="9"/></joint>
<link name="cart"><collision><geometry><sphere radius="0.1"/></geometry></collision></link>
</robot>"""
_ACROSS = Trajectory(["x"], [0, 1], [[0], [1]], np.zeros((2, 1)), np.zeros((2, 1)))
_TRIANGLES = ([(0, 0, -1), (0, 0, 1), (9, 0, 0), (0, -9, 0)], [(0, 1, 2), (0, 1, 3)])


@pytest.mark.parametrize(
    ("obstacle", "distance"),
    [
        ({"sphere": 0.2, "xyz": [0.5, 0.35, 0]}, 0.05),
        ({"cylinder": {"radius": 0.1, "length": 1}, "xyz": [0.5, 0, 0.62]}, 0.02),
        ({"box": [1e-4, 1, 1], "xyz": [0.5, 0.59, 0]}, -0.01),
        # The path lies inside the hull of these two walls.
        ({"mesh": _TRIANGLES, "xyz": [-0.5, 0.13, 0]}, 0.03),
    ],
)
def test_the_judge_measures_known_distances(obstacle, distance):
    judge = Judge(_SLIDE, {"obstacles": [{"name": "it", **obstacle}]}, ["x"], path=[[0], [0.2]])
    verdict = judge.watch(_ACROSS)
    assert verdict.obstacles.least == pytest.approx(distance, abs=5e-5)
    assert verdict.collides == (distance < 0)
    assert keeps_rule(judge, verdict, 0.04).all() == (distance > 0.04)


def test_the_judge_agrees_with_every_answer_and_refusal():
    outcomes = Counter(map(check_random_scene, [4, 9, 15, 45, 219]))
    assert outcomes["rightly refused"] >= 2
    assert outcomes["left the path"] >= 2
    assert outcomes["avoided a collision"] >= 1


def blind(*arguments, scene=None, clearance=None, max_tilt=None, **options):
    return retime(*arguments, **options)


def refusing(*arguments, **options):
    if "scene" in options:
        raise InfeasibleError("It collides.", ErrorCode.COLLISION, path_position=0.0, cause="")
    return retime(*arguments, **options)


def passing(*arguments, **options):
    return replace(check_trajectory(*arguments, **options), violations=())


@pytest.mark.parametrize(
    ("name", "sabotaged", "seed", "complaint"),
    [
        ("retime", blind, 4, "collides"),
        ("retime", blind, 45, "accepts a path that collides"),
        ("retime", refusing, 1, "refuses a clear path"),
        ("check_trajectory", passing, 45, "passes a collision"),
    ],
)
def test_a_sabotaged_call_is_noticed(name, sabotaged, seed, complaint, monkeypatch):
    monkeypatch.setattr(random_scenes, name, sabotaged)
    with pytest.raises(AssertionError, match=complaint):
        check_random_scene(seed)
