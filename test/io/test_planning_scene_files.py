"""A MoveIt PlanningScene that was saved to a file."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial import ConvexHull

from suction_grasp_totp import InvalidInputError, Scene

SAMPLE = Path(__file__).with_name("samples") / "planning_scene.yaml"
QUARTER_TURN = [0, 0, 0.5**0.5, 0.5**0.5]
CALL = (
    "requester: making request: moveit_msgs.srv.GetPlanningScene_Request(components=0)\n\n"
    "response:\n"
    "moveit_msgs.srv.GetPlanningScene_Response(scene=moveit_msgs.msg.PlanningScene(name='a', "
    "world=moveit_msgs.msg.PlanningSceneWorld(collision_objects=[moveit_msgs.msg.CollisionObject("
    "id='bin', pose=geometry_msgs.msg.Pose(position=geometry_msgs.msg.Point(x=-1.5, y=0.0, "
    "z=1e-05)), primitives=[shape_msgs.msg.SolidPrimitive(type=2, dimensions=array('d', [0.25]))], "
    "planes=[shape_msgs.msg.Plane(coef=array([0., 0., 1., 0.], dtype=float64))], "
    "operation=b'\\x00')]), is_diff=False))\n\n"
)


def ball(name="a", at=(0, 0, 0), frame="", **fields):
    return {
        "id": name,
        "header": {"frame_id": frame},
        "primitives": [{"type": "sphere", "dimensions": [0.1]}],
        "primitive_poses": [{"position": at, "orientation": [0, 0, 0, 1]}],
        **fields,
    }


def solid(kind, *dimensions):
    return ball(primitives=[{"type": kind, "dimensions": dimensions}])


def fixed(frame, child, translation=(0, 0, 0), rotation=(0, 0, 0, 1)):
    transform = {"translation": translation, "rotation": rotation}
    return {"header": {"frame_id": frame}, "child_frame_id": child, "transform": transform}


def places(scene):
    return {
        x.name: (x.frame, *(shape.pose[:3, 3].round(9).tolist() for shape in x.shapes))
        for x in scene.obstacles
    }


@pytest.fixture
def read(tmp_path):
    def run(*objects, text=None, octomap=None, **fields):
        message = {"world": {"collision_objects": objects, "octomap": octomap}, **fields}
        (tmp_path / "scene.yaml").write_text(text or json.dumps(message))
        return Scene.from_yaml(tmp_path / "scene.yaml")

    return run


def test_an_echoed_scene_is_read_whole():
    scene = Scene.from_yaml(SAMPLE)
    # The table is turned by 90°, so its leg at x = 0.3 stands at y = 0.3.
    assert places(scene) == {"table": (None, [1, 0, 0.5], [1, 0.3, 0.25], [1, 0, 0.52])}
    top, leg, flag = scene.obstacles[0].shapes
    assert (top.kind, leg.kind, flag.kind) == ("box", "cylinder", "mesh")
    assert np.allclose([top.size, leg.size], [[0.8, 0.6, 0.04], [0.06, 0.06, 0.5]])
    assert np.allclose(top.pose[:3, 0], [0, 1, 0])
    (camera,) = scene.attached
    assert (camera.frame, camera.shapes[0].pose[2, 3], camera.shapes[0].size[0]) == (
        "tool0",
        0.1,
        0.1,
    )
    assert set(scene.allowed) == {("base_link", "table"), ("camera", "tool0"), ("camera", "hand")}
    assert scene.padding == {"hand": 0.02}
    assert scene.warnings == scene.unrepresented == ()


def test_the_output_of_a_service_call_is_read_and_never_run(read, tmp_path):
    assert places(read(text=CALL)) == {"bin": (None, [-1.5, 0, 1e-5], [-1.5, 0, 1e-5])}
    program = CALL.replace("name='a'", f"name=open('{tmp_path / 'ran'}', 'w')")
    for text in (CALL[:-40], CALL[: CALL.index("response")], program):
        with pytest.raises(InvalidInputError, match="not one whole response"):
            read(text=text)
    assert not (tmp_path / "ran").exists()


def test_frames_are_resolved_as_moveit_resolves_them(read):
    shelf = ball(
        "shelf",
        pose={"position": [0, 0, 1]},
        subframe_names=["top"],
        subframe_poses=[{"position": [0, 0, 2]}],
    )
    scene = read(
        ball("a", (1, 0, 0), "/map"),
        ball("b", (1, 0, 0), "pallet"),
        ball("c", (1, 0, 0), "base_link"),
        shelf,
        ball("d", (1, 0, 0), "shelf"),
        ball("e", (1, 0, 0), "shelf/top"),
        fixed_frame_transforms=[
            fixed("pallet", "map", (2, 0, 0), QUARTER_TURN),
            fixed("map", "map"),
        ],
    )
    assert places(scene) == {
        "a": (None, [1, 0, 0]),
        "b": (None, [2, 1, 0]),
        "c": ("base_link", [1, 0, 0]),
        "shelf": (None, [0, 0, 1]),
        "d": (None, [1, 0, 1]),
        "e": (None, [1, 0, 3]),
    }


def test_a_virtual_joint_places_the_robot(read):
    base = {"translation": [2, 0, 0], "rotation": QUARTER_TURN}
    scene = read(ball(at=(2, 1, 0)), robot_state={"multi_dof_joint_state": {"transforms": [base]}})
    assert places(scene) == {"a": (None, [1, 0, 0])}
    assert "multi_dof_joint_state" in scene.warnings[0]


def test_operations_apply_in_order(read):
    scene = read(
        ball("cleared"),
        {"id": "", "operation": 1},
        ball("removed"),
        ball("a", (1, 0, 0), operation="ADD"),
        {"id": "removed", "operation": "\1"},
        ball("a", (2, 0, 0), operation=2),
        {"id": "a", "operation": 3, "pose": {"position": [0, 0, 1], "orientation": [0, 0, 0, 0]}},
    )
    assert places(scene) == {"a": (None, [1, 0, 1], [2, 0, 1])}


def test_a_cone_is_enclosed_tightly(read):
    hull = ConvexHull(read(solid(4, 0.6, 0.2)).obstacles[0].shapes[0].mesh.vertices)
    angles = np.linspace(0, 2 * np.pi, 999)
    points = [[0, 0, 0.3, 1], *([0.2 * np.cos(a), 0.2 * np.sin(a), -0.3, 1] for a in angles)]
    assert (hull.equations @ np.transpose(points)).max() < 1e-12
    assert hull.volume < 1.01 * np.pi * 0.2**2 * 0.6 / 3


def test_a_plane_is_a_wide_sheet(read):
    wall = {"id": "wall", "planes": [{"coef": [2, -4, 4, -12]}], "plane_poses": [{}]}
    (sheet,) = read(wall).obstacles[0].shapes
    assert np.allclose(sheet.pose[:3, 2:].T, np.outer([1, 2], [1 / 3, -2 / 3, 2 / 3]))
    assert sheet.size[:2].min() >= 100
    assert sheet.size[2] < 1e-4


@pytest.mark.parametrize(
    ("objects", "fields", "phrase"),
    [
        ([], {"octomap": {"octomap": {"id": "OcTree", "data": [1, "..."]}}}, "an octomap"),
        ([], {"is_diff": True}, "only a diff"),
        ([], {"link_scale": [{"link_name": "hand", "scale": 1.1}]}, "link_scale above 1 (hand)"),
        ([solid(5, 0.1)], {}, "a prism of object 'a'"),
        ([{"id": "a", "type": {"key": "mug"}}], {}, "object 'a', which has no shape"),
        ([{"id": "a", "operation": "move"}], {}, "moved but never added"),
        (
            [],
            {
                "robot_state": {
                    "attached_collision_objects": [
                        {"link_name": "hand", "object": ball(frame="map")}
                    ]
                }
            },
            "not placed in hand",
        ),
    ],
)
def test_what_cannot_be_represented_is_listed(read, objects, fields, phrase):
    (listed,) = read(*objects, **fields).unrepresented
    assert phrase in listed


def test_what_is_safe_to_leave_out_gets_a_warning(read):
    scene = read(link_scale=[{"link_name": "hand", "scale": 0.9}])
    assert not scene.unrepresented
    assert "full size" in scene.warnings[0]
    scene = read(robot_state={"joint_state": {"name": ["finger"], "position": [0.4]}})
    assert "joint_state is not used" in scene.warnings[0]


def test_an_entry_of_the_matrix_outranks_a_default(read):
    def allowed(**defaults):
        matrix = {
            "entry_names": ["hand", "curtain"],
            "entry_values": [[0, 0], [0, 0]],
            "default_entry_names": list(defaults),
            "default_entry_values": list(defaults.values()),
        }
        padding = [{"link_name": "turret", "padding": 0}]
        return set(read(allowed_collision_matrix=matrix, link_padding=padding).allowed)

    assert allowed(mist=True) == {("mist", "*")}
    assert allowed(curtain=True) == {("curtain", x) for x in ("turret", "gripper", "carried_box")}
    assert allowed(curtain=True, turret=False) == {
        ("curtain", "gripper"),
        ("curtain", "carried_box"),
    }


@pytest.mark.parametrize(
    ("objects", "fields", "message"),
    [
        ([ball(), ball()], {}, "two objects are named 'a'"),
        ([ball("gripper")], {}, "stands for the gripper"),
        ([ball(at=(900, 0, 0))], {}, "millimetres"),
        ([solid("box", 400, 300, 200)], {}, "millimetres"),
        ([solid("box", 1, 1)], {}, "has 3 dimension"),
        ([solid("cylinder", 1, 1, 1)], {}, "has 2 dimension"),
        ([solid("sphere", -1)], {}, "must be positive"),
        ([solid(0, 1)], {}, r"one of box \(1\)"),
        ([ball(primitive_poses=[])], {}, "1 primitives and 0 primitive_poses"),
        ([ball(primitive_pose=[])], {}, "Did you mean 'primitive_poses'"),
        ([ball(pose={"orientation": [0, 0, 90, 1]})], {}, "no unit quaternion"),
        ([ball(pose={"position": {"x": float("nan")}})], {}, "finite number"),
        ([ball(), "..."], {}, "--full-length"),
        ([], {"fixed_frame_transforms": [fixed("", "table", (1, 0, 0))]}, "its own name"),
        ([], {"allowed_collision_matrix": {"entry_names": ["a"]}}, "one row"),
        (
            [],
            {
                "allowed_collision_matrix": {
                    "entry_names": ["a", "b"],
                    "entry_values": [[0, 1], [0, 0]],
                }
            },
            "both allows and forbids a and b",
        ),
    ],
)
def test_a_mistaken_scene_is_refused(read, objects, fields, message):
    with pytest.raises(InvalidInputError, match=message):
        read(*objects, **fields)
