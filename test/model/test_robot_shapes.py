"""A URDF's collision shapes, and the pairs that an SRDF skips."""

import numpy as np
import pinocchio
import pytest

from suction_grasp_totp import ErrorCode, InvalidInputError, Robot

TRIANGLE = "v 0 0 0\nv 100 0 0\nv 0 200 300\nf 1 2 3\n"
SCALE = 'scale="0.001 0.002 0.001"'


def urdf(*geometries, origin=""):
    shapes = "".join(f"<collision>{origin}<geometry>{x}</geometry></collision>" for x in geometries)
    return f"""<robot name="r">
      <link name="base"/><link name="arm">{shapes}</link><link name="hand"/>
      <joint name="turn" type="continuous"><parent link="base"/><child link="arm"/></joint>
      <joint name="wrist" type="continuous"><parent link="arm"/><child link="hand"/></joint>
    </robot>"""


def skipped(body):
    robot = Robot.from_urdf_string(urdf(), srdf=f"<robot>{body}</robot>")
    return sorted(map(sorted, robot.skipped_pairs)), " ".join(robot.model_warnings)


def test_primitives_agree_with_pinocchio(tmp_path):
    (tmp_path / "r.urdf").write_text(
        urdf(
            '<box size="0.1 0.2 0.3"/>',
            '<cylinder radius="0.1" length="0.5"/>',
            '<sphere radius="0.2"/>',
            origin='<origin xyz="0.1 0.2 0.3" rpy="0.4 -0.5 0.6"/>',
        )
    )
    path = str(tmp_path / "r.urdf")
    model = pinocchio.buildModelFromUrdf(path)
    theirs = pinocchio.buildGeomFromUrdf(model, path, pinocchio.COLLISION).geometryObjects
    ((link, ours),) = Robot.from_urdf(path).collision_shapes().items()
    assert (link, [x.kind for x in ours]) == ("arm", ["box", "cylinder", "sphere"])
    for shape, other in zip(ours, theirs, strict=True):
        other.geometry.computeLocalAABB()
        assert np.allclose(shape.size, 2 * other.geometry.aabb_local.max_)
        assert np.allclose(shape.pose, other.placement.homogeneous)


def test_a_capsule_is_a_cylinder_and_two_spheres():
    xml = urdf('<capsule radius="0.1" length="0.6"/>', origin='<origin rpy="0 1.5707963268 0"/>')
    shapes = Robot.from_urdf_string(xml).collision_shapes()["arm"]
    assert [x.kind for x in shapes] == ["cylinder", "sphere", "sphere"]
    assert np.allclose([x.pose[:3, 3] for x in shapes], [[0, 0, 0], [-0.3, 0, 0], [0.3, 0, 0]])


@pytest.mark.parametrize(
    ("address", "folder", "found_by"),
    [
        ("../meshes/a.obj", "clone", None),
        ("file://{root}/clone/meshes/a.obj", "clone", None),
        ("package://cell/meshes/a.obj", "clone", "package.xml"),
        ("package://cell/meshes/a.obj", "cell", None),
        ("package://cell/meshes/a.obj", "install/share/cell", "AMENT_PREFIX_PATH"),
        ("package://cell/meshes/a.obj", "install/src/cell", "ROS_PACKAGE_PATH"),
    ],
)
def test_a_mesh_is_found_and_scaled(tmp_path, monkeypatch, address, folder, found_by):
    package, is_listed = tmp_path / folder, found_by and found_by.endswith("PATH")
    description = (tmp_path if is_listed else package) / "urdf"
    for each in (package / "meshes", description):
        each.mkdir(parents=True)
    (package / "meshes/a.obj").write_text(TRIANGLE)
    if found_by:
        (package / "package.xml").write_text("<package><name>cell</name></package>")
    if is_listed:
        monkeypatch.setenv(found_by, str(tmp_path / "install"))
    mesh = f'<mesh filename="{address.format(root=tmp_path)}" {SCALE}/>'
    (description / "r.urdf").write_text(urdf(mesh))
    monkeypatch.chdir(description)
    robot = Robot.from_urdf("r.urdf")
    monkeypatch.chdir("/")
    assert np.allclose(robot.collision_shapes()["arm"][0].size, [0.1, 0.4, 0.3])


def test_meshes_are_read_once_and_only_when_they_are_needed(tmp_path):
    (tmp_path / "r.urdf").write_text(urdf(f'<mesh filename="a.obj" {SCALE}/>'))
    robot = Robot.from_urdf(tmp_path / "r.urdf", srdf=None)
    longer = robot.with_link("lips", "hand", np.eye(4), pinocchio.Inertia.Zero())
    with pytest.raises(InvalidInputError, match=r"link 'arm'.*a\.obj: there is no such") as refusal:
        robot.collision_shapes()
    assert refusal.value.code == ErrorCode.INVALID_ROBOT
    (tmp_path / "a.obj").write_text(TRIANGLE)
    shapes = longer.collision_shapes()
    (tmp_path / "a.obj").unlink()
    assert robot.collision_shapes() is shapes


@pytest.mark.parametrize(
    ("geometry", "message"),
    [
        ('<box size="100 200 300"/>', "millimetres"),
        ('<box size="1 1"/>', "size of 'arm' must be 3"),
        ('<sphere radius="-1"/>', "negative"),
        ('<cone radius="1"/>', "unknown shape <cone>"),
        ('<mesh filename="a.obj" scale="1 0 1"/>', "scale of zero"),
        ("<mesh/>", "Expected a file name"),
        ("", "needs one shape"),
    ],
)
def test_a_mistaken_shape_is_refused_only_when_it_is_needed(geometry, message):
    robot = Robot.from_urdf_string(urdf(geometry))
    with pytest.raises(InvalidInputError, match=message):
        robot.collision_shapes()


def test_an_srdf_is_applied_in_moveits_order():
    default = '<disable_default_collisions link="hand"/>'
    enable, disable = (
        f'<{x}_collisions link1="base" link2="hand"/>' for x in ("enable", "disable")
    )
    assert Robot.from_urdf_string(urdf()).skipped_pairs is None
    assert skipped("") == ([], "")
    assert skipped(disable) == skipped(disable + enable) == ([["base", "hand"]], "")
    assert skipped(default) == ([["arm", "hand"], ["base", "hand"]], "")
    assert skipped(enable + default) == ([["arm", "hand"]], "")


def test_what_an_srdf_misspells_gets_a_warning():
    for body, cure in (
        ('<disable_collisions link1="base" link2="hnad"/>', "hand"),
        ('<disable_collision link1="base" link2="hand"/>', "disable_collisions"),
    ):
        pairs, warning = skipped(body)
        assert not pairs
        assert f"Did you mean '{cure}'?" in warning


@pytest.mark.parametrize(
    ("srdf", "message"),
    [
        (urdf(), "it is a URDF"),
        ("robot.srdf", "not well-formed"),
        ('<robot><disable_collisions link1="arm"/></robot>', "needs link1 and link2"),
    ],
    ids=range(3),
)
def test_a_mistaken_srdf_is_refused(srdf, message):
    with pytest.raises(InvalidInputError, match=f"Fix the SRDF: .*{message}"):
        Robot.from_urdf_string(urdf(), srdf=srdf)


def test_a_xacro_srdf_takes_arguments_beside_a_plain_urdf(tmp_path):
    pytest.importorskip("xacro")
    (tmp_path / "r.urdf").write_text(urdf())
    (tmp_path / "r.srdf.xacro").write_text(
        '<robot xmlns:xacro="http://www.ros.org/wiki/xacro">'
        '<disable_collisions link1="base" link2="$(arg tool)"/></robot>'
    )
    robot = Robot.from_urdf(
        tmp_path / "r.urdf", srdf=tmp_path / "r.srdf.xacro", xacro_args={"tool": "hand"}
    )
    assert robot.skipped_pairs == {frozenset({"base", "hand"})}
