"""The services with obstacles, judged by the independent collision check."""

import copy

import numpy as np
import pytest
import yaml
from retimer_requests import CELL, ErrorCode, RetimeTrajectory, box, call_retime, duration, path

pytest.importorskip("mujoco", reason="the independent collision check needs MuJoCo")

from collision_check import Judge, assert_clear
from geometry_msgs.msg import Point, Pose, Quaternion
from scipy.spatial.transform import Rotation
from shape_msgs.msg import Mesh, MeshTriangle, Plane, SolidPrimitive

from suction_grasp_totp.example import example_dir, load_pallet_jobs
from suction_grasp_totp.msg import AllowedPair, Obstacle, Padding, Scene, Shape
from suction_grasp_totp.ros.conversions import trajectory_from_message
from suction_grasp_totp.srv import ResumeTrajectory

JOB = load_pallet_jobs()[0]
SRDF = example_dir() / "robot.srdf"
ENTRIES = yaml.safe_load(JOB.scene_file.read_text())["scene"]["obstacles"]
BOX = box(JOB.box.size, 2.0)
CUBE = SolidPrimitive(type=SolidPrimitive.BOX, dimensions=[0.1] * 3)
CORNERS = [(0.0, 0.0, 0.0), (0.1, 0.0, 0.0), (0.0, 0.1, 0.0)]


def pose(xyz, rpy=(0, 0, 0)):
    place = dict(zip("xyz", map(float, xyz), strict=True))
    turn = dict(zip("xyzw", Rotation.from_euler("xyz", rpy).as_quat().tolist(), strict=True))
    return Pose(position=Point(**place), orientation=Quaternion(**turn))


def triangle(corners=CORNERS, indices=(0, 1, 2)):
    vertices = [Point(x=x, y=y, z=z) for x, y, z in corners]
    return Mesh(vertices=vertices, triangles=[MeshTriangle(vertex_indices=indices)])


def single(name="post", frame="", **fields):
    return Obstacle(name=name, frame=frame, shapes=[Shape(**fields)])


def pallet(*others, **fields):
    obstacles = [
        single(
            entry["name"],
            primitive=SolidPrimitive(type=SolidPrimitive.BOX, dimensions=entry["box"]),
            pose=pose(entry["xyz"], entry["rpy"]),
        )
        for entry in ENTRIES
    ]
    return Scene(obstacles=[*obstacles, *others], **fields)


def retimed(graph, namespace="", waypoints=JOB.path, **fields):
    fields = {"path": path(JOB.joint_names, waypoints), "box": BOX, "shape_path": False} | fields
    return call_retime(graph, RetimeTrajectory.Request(**fields), namespace)


def resumed(graph, old, namespace="", **fields):
    request = ResumeTrajectory.Request(trajectory=old.trajectory, at=0.3, box=BOX, **fields)
    return graph.call(ResumeTrajectory, f"{namespace}/suction_retimer/resume", request)


def folded(graph, namespace):
    """A move of the elbow that brings link2 and link4 together, which only the SRDF allows."""
    waypoints = [[2.5, 0, -0.5, elbow, 0, 0, 0] for elbow in (1.5, 2.4)]
    empty = {"box": box((0, 0, 0), 0), "no_box": True}
    return retimed(graph, namespace, waypoints, scene=Scene(check_if_empty=True), **empty)


@pytest.fixture(scope="module", autouse=True)
def nodes(graph):
    """One node with no obstacles of its own, and one in /fixed with the pallet's."""
    semantic = {"robot_description_semantic": SRDF.read_text()}
    graph.start("retimer_node", CELL | semantic)
    fixed = {"scene_file": JOB.scene_file, "srdf_file": SRDF}
    graph.start("retimer_node", CELL | fixed, namespace="/fixed")


@pytest.fixture(scope="module")
def on_the_way(robot):
    """A point that the middle of the box passes."""
    return (robot.link_pose("suction_frame", JOB.path[2]) @ (0, 0, JOB.box.size[2] / 2, 1))[:3]


@pytest.fixture(scope="module")
def judge(gripper):
    urdf = CELL["urdf_file"]
    job = {"srdf": SRDF, "path": JOB.path, "gripper": gripper, "box": JOB.box}
    return Judge(urdf, JOB.scene_file, JOB.joint_names, **job)


def test_the_least_distance_is_reported_with_a_scene_and_not_without(graph, judge):
    response = retimed(graph, scene=pallet())
    assert response.success, response.message
    verdict = assert_clear(judge, trajectory_from_message(response.trajectory))
    nearest = verdict.obstacles.values.argmin()
    assert response.least_distance == pytest.approx(verdict.obstacles.values[nearest], abs=1e-3)
    at = np.searchsorted(verdict.times, response.least_distance_time).clip(
        0, len(verdict.times) - 1
    )
    assert verdict.obstacles.values[at] == pytest.approx(response.least_distance, abs=1e-3)
    assert tuple(response.least_distance_between) == verdict.obstacles.names[at]
    assert " and ".join(response.least_distance_between) in response.message
    blind = retimed(graph)
    assert (blind.least_distance, blind.least_distance_between) == (-1, [])


@pytest.mark.parametrize("fields", [{"clearance": 0.02, "max_tilt": 0.05}, {"has_clearance": True}])
def test_a_clearance_frees_the_curve_even_if_it_is_zero(graph, judge, fields):
    free = retimed(graph, scene=pallet(), shape_path=True, **fields)
    assert duration(free) < 0.8 * duration(retimed(graph, scene=pallet(), shape_path=True))
    assert_clear(judge, trajectory_from_message(free.trajectory), **{"clearance": 0} | fields)
    assert "needs a scene" in retimed(graph, **fields).message


def test_each_kind_of_shape_blocks_the_path(graph, on_the_way, tmp_path):
    file = tmp_path / "in millimetres.obj"
    file.write_text("v 0 0 0\nv 100 0 0\nv 0 100 0\nf 1 2 3\n")
    kinds = [
        {"primitive": CUBE},
        {"primitive": SolidPrimitive(type=SolidPrimitive.SPHERE, dimensions=[0.05])},
        {"primitive": SolidPrimitive(type=SolidPrimitive.CONE, dimensions=[0.1, 0.05])},
        {"mesh": triangle()},
        {"mesh_file": str(file), "scale": 0.001},
        {"plane": Plane(coef=[0.0, 0.0, 1.0, 0.0])},
    ]
    for fields in kinds:
        aside = Shape(pose=pose((0, 0, 9)), **fields)
        post = Obstacle(name="post", shapes=[aside])
        assert retimed(graph, scene=Scene(obstacles=[post])).success
        post.shapes.append(Shape(pose=pose(on_the_way), **fields))
        response = retimed(graph, scene=Scene(obstacles=[post]))
        assert response.error_code == ErrorCode.COLLISION, response.message
        assert "post" in response.cause and 0 <= response.path_position < 2


def test_a_cylinders_height_comes_before_its_radius(graph, on_the_way):
    def above(dimensions):
        shape = SolidPrimitive(type=SolidPrimitive.CYLINDER, dimensions=dimensions)
        post = single(primitive=shape, pose=pose(on_the_way + np.array([0, 0, 3])))
        return retimed(graph, scene=Scene(obstacles=[post])).error_code

    assert (above([6.0, 0.01]), above([0.01, 6.0])) == (ErrorCode.COLLISION, ErrorCode.OK)


def test_allowed_pairs_padding_and_attached_bodies_count(graph, on_the_way):
    post = single(primitive=CUBE, pose=pose(on_the_way))
    anything = [AllowedPair(first="post", second="*")]
    assert retimed(graph, scene=pallet(post, allowed=anything)).success
    padded = retimed(graph, scene=pallet(padding=[Padding(name="link4", distance=0.9)]))
    assert "link4" in padded.cause
    ball = SolidPrimitive(type=SolidPrimitive.SPHERE, dimensions=[1.0])
    hose = single("hose", "link5", primitive=ball)
    assert "hose" in retimed(graph, scene=pallet(attached=[hose])).cause


def test_an_empty_scene_checks_the_robot_against_itself_by_the_srdf(graph):
    tall = box((0.3, 0.3, 1.5), 2.0)
    inwards = [[0, x, 0, 1.57, 0, 2.0, 0] for x in (0, 0.1)]
    fields = {"waypoints": inwards, "box": tall}
    assert retimed(graph, **fields).success
    assert "carried_box" in retimed(graph, scene=Scene(check_if_empty=True), **fields).cause
    assert folded(graph, "").success and folded(graph, "/fixed").success


def test_what_is_unrepresented_is_warned_of_and_never_freed(graph):
    scene = pallet(unrepresented=["an octomap"])
    assert any("an octomap" in warning for warning in retimed(graph, scene=scene).warnings)
    assert retimed(graph, scene=scene, clearance=0.02).error_code == ErrorCode.INVALID_SCENE


def test_a_requests_scene_adds_to_the_nodes(graph, on_the_way):
    expected = retimed(graph, scene=pallet())
    far = Scene(obstacles=[single(primitive=CUBE, pose=pose((0, 0, 9)))])
    for response in (retimed(graph, "/fixed"), retimed(graph, "/fixed", scene=far)):
        assert response.least_distance == pytest.approx(expected.least_distance)
    near = Scene(obstacles=[single(primitive=CUBE, pose=pose(on_the_way))])
    assert "post" in retimed(graph, "/fixed", scene=near).cause
    near.frame = "link3"
    assert "link3" in retimed(graph, "/fixed", scene=near).message
    assert "both have 'conveyor'" in retimed(graph, "/fixed", scene=pallet()).message


@pytest.mark.parametrize("namespace", ["", "/fixed"])
def test_resume_takes_a_scene_and_warns_if_it_is_left_out(graph, robot, namespace):
    def lost(response):
        assert response.success, response.message
        return [warning for warning in response.warnings if "was timed for" in warning]

    scene = Scene(obstacles=[single(primitive=CUBE, pose=pose((0, 0, 2.5)))])
    old = retimed(graph, namespace, scene=scene)
    again = resumed(graph, old, namespace, scene=scene)
    assert not lost(again) and again.least_distance > 0 and again.least_distance_time >= 0.3
    (warning,) = lost(resumed(graph, old, namespace))
    assert "scene" in warning
    assert not lost(resumed(graph, retimed(graph, namespace), namespace))
    blocked = copy.deepcopy(scene)
    blocked.obstacles[0].shapes[0].pose = pose(robot.link_pose("link6", JOB.path[3])[:3, 3])
    assert resumed(graph, old, namespace, scene=blocked).error_code == ErrorCode.COLLISION


def solid(kind, *dimensions):
    return single(primitive=SolidPrimitive(type=kind, dimensions=dimensions))


MISTAKES = {
    "has none": [single()],
    "primitive and mesh_file": [single(primitive=CUBE, mesh_file="a.stl")],
    "has no shape": [Obstacle(name="post")],
    "name": [single("", primitive=CUBE)],
    "2 obstacles are named": [single(primitive=CUBE)] * 2,
    "3 dimension": [solid(SolidPrimitive.BOX, 1.0)],
    "must be one of": [solid(0, 1.0)],
    "prism": [solid(SolidPrimitive.PRISM, 1.0)],
    "positive": [solid(SolidPrimitive.SPHERE, -1.0)],
    "millimetres": [solid(SolidPrimitive.BOX, 800.0, 1200.0, 145.0)],
    "nan": [single(primitive=CUBE, pose=pose((np.nan, 0, 0)))],
    "unit quaternion": [single(primitive=CUBE, pose=Pose(orientation=Quaternion(z=1.57)))],
    "only a mesh": [single(primitive=CUBE, scale=2.0)],
    "from 0 to 2": [single(mesh=triangle(indices=(0, 1, 3)))],
    "/nowhere/fence.stl": [single(mesh_file="/nowhere/fence.stl")],
    "'wrold'": [single(frame="wrold", primitive=CUBE)],
}


def test_a_mistaken_scene_is_refused_with_its_cause(graph):
    scenes = {word: Scene(obstacles=obstacles) for word, obstacles in MISTAKES.items()}
    scenes["twice"] = Scene(padding=[Padding(name="link1", distance=0.1)] * 2)
    for word, scene in scenes.items():
        response = retimed(graph, scene=scene)
        assert response.error_code == ErrorCode.INVALID_SCENE, (word, response.message)
        assert word in response.message


def test_a_scene_file_that_does_not_fit_the_robot_stops_the_start(graph, tmp_path):
    file = tmp_path / "scene.yaml"
    file.write_text("scene: {frame: floor, obstacles: [{name: post, sphere: 0.1}]}")
    node = graph.start("retimer_node", CELL | {"scene_file": file}, namespace="/bad")
    assert node.wait() == 2
    assert "the frame 'floor'" in node.output.splitlines()[-1]


def test_meshes_beside_the_urdf_are_found_and_a_bad_semantic_is_only_warned_of(graph, tmp_path):
    (tmp_path / "ball.obj").write_text(
        "v 0 0 0\nv 0.05 0 0\nv 0 0.05 0\nv 0 0 0.05\nf 1 2 3\nf 1 2 4\nf 1 3 4\nf 2 3 4\n"
    )
    urdf = CELL["urdf_file"].read_text()
    meshed = urdf.replace('<sphere radius="0.13"/>', '<mesh filename="ball.obj"/>')
    assert meshed != urdf
    (tmp_path / "robot.urdf").write_text(meshed)
    parameters = {"urdf_file": tmp_path / "robot.urdf", "robot_description_semantic": "<robot"}
    node = graph.start("retimer_node", CELL | parameters, namespace="/meshed")
    response = retimed(graph, "/meshed", scene=pallet())
    assert response.success, response.message
    assert "robot_description_semantic is not used" in node.output
    assert {"link2", "link4"} == set(folded(graph, "/meshed").cause.split(" and "))
