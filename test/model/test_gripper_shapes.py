"""The gripper's body: the shapes that it gives, or the one that is derived."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import ConvexHull

from suction_grasp_totp import Cup, ErrorCode, Gripper, InvalidInputError, Offset, Robot
from suction_grasp_totp.io.gripper_file import write_gripper
from suction_grasp_totp.model.grasp.gripper import gripper_shapes, has_derived_body
from suction_grasp_totp.model.mounting import mounted

GRID = [(x, y) for x in (0, 0.2) for y in (-0.05, 0.05)]
PLATE = {"box": [0.3, 0.2, 0.1], "xyz": [0, 0, -0.05]}
FILE = """gripper: {{frame: tool, friction: 0.5, shape: {},
  cups: [{{position: [0, 0], radius: 0.03, suction_force: 100}}]}}"""


def gripper(places=GRID, **fields):
    return Gripper("suction_frame", [Cup(at, 0.03, 100) for at in places], 0.5, **fields)


@pytest.mark.parametrize(
    ("places", "offset", "kind", "size", "centre"),
    [
        (GRID, None, "box", [0.26, 0.16, 0.03], [0.1, 0, -0.015]),
        (GRID, Offset((0, 0, 0.2), (0, 0, 1)), "box", [0.26, 0.16, 0.2], [0.1, 0, -0.1]),
        (GRID, Offset((0.2, 0, 0), (0, np.pi / 2, 0)), "box", [0.26, 0.16, 0.2], [0.1, 0, -0.1]),
        (GRID, Offset((0, 0, -0.2)), "box", [0.26, 0.16, 0.03], [0.1, 0, -0.015]),
        ([(0, 0)], Offset((0, 0, 0.2)), "cylinder", [0.06, 0.06, 0.2], [0, 0, -0.1]),
    ],
)
def test_a_derived_body_is_a_primitive_where_it_can_be(places, offset, kind, size, centre):
    (body,) = gripper_shapes(gripper(places, offset=offset))
    assert body.kind == kind
    assert np.allclose([body.size, body.pose[:3, 3]], [size, centre])


@pytest.mark.parametrize(("places", "link"), [(GRID[:3], (0, 0, -0.2)), (GRID, (-0.3, 0, -0.2))])
def test_any_other_is_the_hull_of_the_cups_and_the_link(places, link):
    (body,) = gripper_shapes(gripper(places, offset=Offset(np.negative(link))))
    vertices, triangles = body.mesh
    hull = ConvexHull(vertices)
    rims = [
        (x + 0.03 * np.cos(angle), y + 0.03 * np.sin(angle), z)
        for x, y in places
        for angle in np.linspace(0, 6.3, 99)
        for z in (0, -0.2)
    ]
    assert (np.array([link, *rims]) @ hull.equations[:, :3].T + hull.equations[:, 3]).max() < 1e-9
    assert (hull.equations @ [0.229, 0.079, -0.1, 1]).max() > 0  # the bounding box's corner
    assert vertices[:, 2].max() == 0
    assert np.linalg.det(vertices[triangles]).sum() / 6 == pytest.approx(hull.volume)


@pytest.mark.parametrize("shape", [None, PLATE])
def test_mounting_keeps_the_body(config_dir, shape):
    given = gripper(offset=Offset((0, 0, 0.25)), shape=shape)
    _, on_robot = mounted(Robot.from_urdf(config_dir / "robot.urdf"), given)
    for each in (given, on_robot, replace(on_robot, friction=0.4)):
        assert gripper_shapes(each)[0].size[2] == pytest.approx(0.1 if shape else 0.25)
        assert has_derived_body(each) == (shape is None)


def test_grippers_compare_by_their_shapes():
    alike = {"xyz": np.array([0, 0, -0.05]), "box": (0.3, 0.2, 0.1)}
    assert len({gripper(shape=PLATE), gripper(shape=[alike])}) == 1
    assert len({gripper(), gripper(shape=PLATE), gripper(shape=[PLATE, PLATE])}) == 3


def test_a_file_that_is_written_elsewhere_keeps_its_shapes(tmp_path):
    (tmp_path / "body.obj").write_text("v 0 0 0\nv 100 0 -50\nv 0 200 -80\nf 1 2 3\n")
    stem = "{cylinder: {radius: 0.04, length: 0.2}, xyz: [0, 0, -0.1]}"
    (tmp_path / "a.yaml").write_text(FILE.format(f"[{{mesh: body.obj, scale: 0.001}}, {stem}]"))
    read = Gripper.from_yaml(tmp_path / "a.yaml")
    assert np.allclose(
        [x.size for x in gripper_shapes(read)], [[0.1, 0.2, 0.08], [0.08, 0.08, 0.2]]
    )
    (tmp_path / "new").mkdir()
    write_gripper(tmp_path / "new/b.yaml", read)
    assert "../body.obj" in (tmp_path / "new/b.yaml").read_text()
    assert Gripper.from_yaml(tmp_path / "new/b.yaml") == read


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        ("{box: [0.3, 0.2, 0.1]}", "0.05 m past the lips.*lower its z by 0.05"),
        ("{box: [0.3, 0.2, 0.02], rpy: [0, 1.5708, 0]}", "0.15 m past the lips"),
        ("{cylinder: {radius: 0.1, length: 0.02}, rpy: [1.5708, 0, 0]}", "0.1 m past the lips"),
        ("{sphere: 0.1, xyz: [0, 0, 0.1]}", "0.2 m past the lips"),
        ("{box: [30, 20, 10], xyz: [0, 0, -5]}", "millimetres"),
        ("{name: body, sphere: 0.01}", "unknown key 'name'"),
        ("{mesh: body.stl}", "no such mesh file"),
        ("box", "one shape or a list"),
        ("", "one shape or a list"),
    ],
)
def test_a_mistaken_shape_is_refused(tmp_path, shape, message):
    (tmp_path / "a.yaml").write_text(FILE.format(shape))
    with pytest.raises(InvalidInputError, match=message) as refusal:
        Gripper.from_yaml(tmp_path / "a.yaml")
    assert refusal.value.code == ErrorCode.INVALID_GRIPPER
