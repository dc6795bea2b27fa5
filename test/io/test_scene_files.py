"""Scenes from our own file and from Python, and the meshes that they name."""

import pickle
import shutil
import struct
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from suction_grasp_totp import ErrorCode, InvalidInputError, Obstacle, Scene

SAMPLES = Path(__file__).with_name("samples")
WEDGE = (SAMPLES / "wedge.stl").read_text()
TRIANGLE = ([[0, 0, 0], [1, 0, 0], [0, 1, 0]], [[0, 1, 2]])
COLLADA = """<?xml version="1.0"?>
<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
<asset><unit name="centimetre" meter="0.01"/><up_axis>{up}</up_axis></asset>
<library_geometries><geometry id="g"><mesh>
  <source id="p"><float_array id="a" count="9">10 0 0 0 20 0 0 0 30</float_array>
    <technique_common><accessor source="#a" count="3" stride="3"><param name="X" type="float"/>
    <param name="Y" type="float"/><param name="Z" type="float"/></accessor></technique_common>
  </source>
  <vertices id="v"><input semantic="POSITION" source="#p"/></vertices>
  <triangles count="1"><input semantic="VERTEX" source="#v" offset="0"/><p>0 1 2</p></triangles>
</mesh></geometry></library_geometries>
<library_visual_scenes><visual_scene id="s">
  <node id="n"><translate>100 0 0</translate><instance_geometry url="#g"/></node>
</visual_scene></library_visual_scenes>
<scene><instance_visual_scene url="#s"/></scene></COLLADA>"""


def binary_stl(triangles):
    records = (struct.pack("<12fH", 0, 0, 0, *np.ravel(corners), 0) for corners in triangles)
    return (
        b"solid, as some exporters begin".ljust(80)
        + struct.pack("<I", len(triangles))
        + b"".join(records)
    )


@pytest.fixture
def read(tmp_path):
    shutil.copy(SAMPLES / "wedge.stl", tmp_path)

    def run(text):
        (tmp_path / "cell.yaml").write_text(text)
        return Scene.from_yaml(tmp_path / "cell.yaml")

    return run


def test_format_1_keeps_its_meaning(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)  # the mesh is beside the file, and not here
    scene = Scene.from_yaml(SAMPLES / "scene_format_1.yaml")
    bodies = (*scene.obstacles, *scene.attached)
    assert [(x.name, x.frame, x.shapes[0].kind) for x in bodies] == [
        ("conveyor", None, "box"),
        ("post", None, "cylinder"),
        ("lamp", "ceiling", "sphere"),
        ("wedge", None, "mesh"),
        ("camera", "tool0", "box"),
    ]
    sizes = [[2, 0.5, 0.6], [0.1, 0.1, 2], [0.2] * 3, [0.4005, 0.2, 0.3], [0.04, 0.1, 0.04]]
    places = [[1.1, -1.6, 0.3], [1.9, 0, 1], [1, 0, 2.4], [0, 1.5, 0], [0.08, 0, 0]]
    assert np.allclose([x.shapes[0].size for x in bodies], sizes)
    assert np.allclose([x.shapes[0].pose[:3, 3] for x in bodies], places)
    turn = Rotation.from_euler("xyz", [0.1, 0.2, -1.0]).as_matrix()
    assert np.allclose(bodies[0].shapes[0].pose[:3, :3], turn)
    assert [len(part) for part in bodies[3].shapes[0].mesh] == [4, 4]  # of 12 written vertices
    assert (scene.frame, scene.padding) == ("base_link", {"carried_box": 0.01})
    assert scene.allowed == (("base_link", "conveyor"), ("lamp", "*"))
    assert scene.warnings == scene.unrepresented == ()


def test_a_scene_takes_obstacles_and_mappings_and_cannot_change():
    entries = [Obstacle("a", sphere=0.1), {"name": 7, "box": np.ones(3), "xyz": (1, 2, 3)}]
    padding = {"hand": 0.01}
    scene = Scene(entries, padding=padding)
    entries.clear()
    padding.clear()
    for each in (scene, pickle.loads(pickle.dumps(scene))):
        assert ([x.name for x in each.obstacles], each.padding) == (["a", "7"], {"hand": 0.01})
    with pytest.raises(AttributeError):
        scene.obstacles[0].name = "b"
    with pytest.raises(TypeError):
        scene.padding["hand"] = 0
    assert len({scene, Scene(scene.obstacles), scene}) == 2


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("{name: a, box: [2000, 500, 600]}", "measures 2000 x 500 x 600 m. Is it in millimetres"),
        ("{name: a, box: [60, 40, 30]}", "millimetres"),
        ("{name: a, sphere: 0.1, xyz: [1100, 0, 300]}", "millimetres"),
        ("{name: a, mesh: wedge.stl}", "millimetres.*scale: 0.001"),
        ("{name: a, mesh: fence.stl}", "obstacle 'a'.*fence.stl: there is no such mesh file"),
        ("{name: a, mesh: 'package://nowhere/a.stl'}", "Cannot find the ROS package 'nowhere'"),
        ("{name: a, mesh: wedge.stl, scale: 0}", "must not be zero"),
        ("{name: a, mesh: wedge.stl, scale: 1e308}", "millimetres"),
        ("{name: a, sphere: 1, scale: 2}", "only a mesh"),
        ("{name: a, sphere: 1, rpy: [0, 0, 90]}", "degrees"),
        ("{name: a, sphere: 1, xzy: [0, 0, 1]}", "Did you mean 'xyz'"),
        ("{name: a, sphere: 1, xyz: [0, .nan, 1]}", "xyz of obstacle 'a' must be a finite number"),
        ("{name: a, sphere: 1, xyz: [0,5, 1, 1]}", "must be three numbers"),
        ("{name: a, sphere: 1, xyz: }", "must be three numbers"),
        ("{name: a, box: [1, 0, 1]}", "must be positive"),
        ("{name: a, sphere: true}", "finite number"),
        ("{name: a, cylinder: [0.1, 2]}", "keys radius, length"),
        ("{name: a, cylinder: {radius: 0.1}}", "lacks the key 'length'"),
        ("{name: a, sphere: 1, box: [1, 1, 1]}", "both a box and a sphere"),
        ("{name: a}", "has no shape"),
        ("{sphere: 1}", "obstacle 0 lacks the key 'name'"),
        ("{name: a, sphere: 1}, {name: a, sphere: 2}", "2 obstacles are named 'a'"),
        ("{name: carried_box, sphere: 1}", "stands for the box"),
        ("{name: gripper, sphere: 1}", "stands for the gripper"),
        ("{name: '*', sphere: 1}", "stands for everything"),
    ],
)
def test_a_mistaken_obstacle_is_refused_with_its_file_and_cause(read, entry, message):
    with pytest.raises(InvalidInputError, match=f"cell.yaml: .*{message}") as refusal:
        read(f"scene:\n  obstacles: [{entry}]")
    assert refusal.value.code == ErrorCode.INVALID_SCENE


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("obstacles: []", "indented under a line 'scene:'"),
        ("gripper: {}", "unknown key 'gripper'"),
        ("scene: {format: 2, solids: []}", "reads format 1"),
        ("scene: {obstacle: []}", "Did you mean 'obstacles'"),
        ("scene:\n  obstacles:", "write `obstacles: \\[\\]`"),
        ("scene: {obstacles: [], allowed: [a, b]}", "list of pairs"),
        ("scene: {obstacles: [], padding: {hand: 10}}", "millimetres"),
        ("scene: {obstacles: [], padding: 0.01}", "maps names to metres"),
        ("scene: {obstacles: [], attached: [{name: a, sphere: 1}]}", "needs a frame"),
    ],
)
def test_a_mistaken_file_is_refused(read, text, message):
    with pytest.raises(InvalidInputError, match=message):
        read(text)


def test_wide_floors_quoted_numbers_and_empty_cells_are_fine(read):
    floors = "{name: a, box: [100, 100, 2]}, {name: b, box: ['1000', '1000', '0.1']}"
    assert len(read(f"scene: {{format: '1', obstacles: [{floors}]}}").obstacles) == 2
    assert read("scene: {obstacles: []}").obstacles == ()


@pytest.mark.parametrize("scale", [1e-3, 50])
def test_a_mesh_of_an_unlikely_size_gets_a_warning(scale):
    (warning,) = Scene([Obstacle("bin", mesh=TRIANGLE, scale=scale)]).warnings
    assert "'bin'" in warning
    assert "scale" in warning


def test_the_size_of_a_scene_is_limited():
    (sheet,) = Obstacle("a", mesh=(TRIANGLE[0], TRIANGLE[1] * 1000)).shapes
    for obstacles, message in (
        ([{}] * 10_001, "10,001 shapes; the limit is 10,000"),
        ([Obstacle.of_shapes("a", [sheet] * 1001)], "1,001,000 triangles; the limit is 1,000,000"),
    ):
        with pytest.raises(InvalidInputError, match=message) as refusal:
            Scene(obstacles)
        assert refusal.value.code == ErrorCode.TOO_LARGE


@pytest.mark.parametrize(
    ("mesh", "message"),
    [
        ((TRIANGLE[0], []), "no triangles"),
        ((TRIANGLE[0], [[1, 2, 3]]), "from 0 to 2"),
        ((TRIANGLE[0], [[0, 1, -1]]), "from 0 to 2"),
        ((TRIANGLE[0], [[0, 1, 1.5]]), "whole numbers"),
        ((TRIANGLE[0], [[0, 1, 2, 0]]), "rows of three"),
        (([[0, 0, np.nan]] * 3, TRIANGLE[1]), "finite"),
        (([[0, 0, 0]] * 3, TRIANGLE[1]), "no area"),
        (5, "must be a file"),
    ],
)
def test_a_mistaken_mesh_is_refused(mesh, message):
    with pytest.raises(InvalidInputError, match=message):
        Obstacle("a", mesh=mesh)


@pytest.mark.parametrize("up", ["Z_UP", "Y_UP"])
def test_collada_keeps_its_axes_and_is_scaled_by_its_unit(tmp_path, up):
    (tmp_path / "a.dae").write_text(COLLADA.format(up=up))
    vertices = Obstacle("a", mesh=tmp_path / "a.dae").shapes[0].mesh.vertices
    assert np.allclose(sorted(vertices.tolist()), [[1, 0, 0.3], [1, 0.2, 0], [1.1, 0, 0]])


def test_a_mesh_that_changes_on_disk_is_read_again(tmp_path):
    for count in (1, 2):
        (tmp_path / "a.stl").write_bytes(binary_stl([np.eye(3) + k for k in range(count)]))
        assert np.allclose(Obstacle("a", mesh=tmp_path / "a.stl").shapes[0].size, count)


def test_a_mirrored_mesh_still_faces_outwards():
    for scale in (1e-3, [1e-3, -1e-3, 1e-3]):
        vertices, triangles = Obstacle("a", mesh=SAMPLES / "wedge.stl", scale=scale).shapes[0].mesh
        assert np.linalg.det(vertices[triangles]).sum() == pytest.approx(0.4005 * 0.2 * 0.3)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"solid a\nendsolid a\n", "empty"),
        (binary_stl([]), "empty"),
        (binary_stl([np.eye(3)] * 2)[:-20], "cut short"),
        (WEDGE[: WEDGE.rindex("facet normal")].encode(), "cut short"),
        (WEDGE.replace("vertex 0 0 0\n", "\n", 1).encode(), "damaged"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
    ],
    ids=range(7),
)
def test_a_damaged_stl_is_refused_and_never_read_in_part(tmp_path, content, message):
    (tmp_path / "a.stl").write_bytes(content)
    with pytest.raises(InvalidInputError, match=f"a.stl.*{message}"):
        Obstacle("a", mesh=tmp_path / "a.stl", scale=0.001)
