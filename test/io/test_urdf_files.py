"""URDF and xacro files."""

import sys
from xml.etree import ElementTree

import pytest

from suction_grasp_totp.errors import InvalidInputError
from suction_grasp_totp.model.robot.urdf.file import read_urdf

ROBOT = '<robot name="r" xmlns:xacro="http://www.ros.org/wiki/xacro">{}</robot>'


@pytest.fixture
def workspace(tmp_path):
    """A source folder with two packages, one of which includes from the other."""
    pytest.importorskip("xacro", reason="xacro is not installed")
    for package in ("cell", "parts"):
        (tmp_path / package).mkdir()
        (tmp_path / package / "package.xml").write_text(f"<p><name>{package}</name></p>")
    macro = '<xacro:macro name="part" params="n"><link name="${n}_${2 * 3}"/></xacro:macro>'
    (tmp_path / "parts" / "part.xacro").write_text(ROBOT.format(macro))
    (tmp_path / "cell" / "base.xacro").write_text(ROBOT.format('<link name="base"/>'))
    body = (
        '<xacro:include filename="base.xacro"/>'
        '<xacro:include filename="$(find parts)/part.xacro"/><xacro:part n="$(arg side)"/>'
    )
    for name in ("cell.urdf.xacro", "cell.urdf"):
        (tmp_path / "cell" / name).write_text(ROBOT.format(body), encoding="utf-16")
    return tmp_path


@pytest.mark.parametrize("name", ["cell.urdf.xacro", "cell.urdf"])
def test_xacro_expands_with_arguments_and_packages(workspace, monkeypatch, name):
    monkeypatch.chdir(workspace)
    for location in (f"cell/{name}", f"package://cell/{name}"):
        robot = ElementTree.fromstring(read_urdf(location, {"side": "left"}))
        assert [link.get("name") for link in robot] == ["base", "left_6"]


def test_a_missing_argument_or_package_is_named(workspace):
    with pytest.raises(InvalidInputError, match=r"side.*Give it as a xacro argument"):
        read_urdf(workspace / "cell" / "cell.urdf.xacro")
    (workspace / "parts" / "package.xml").unlink()
    with pytest.raises(InvalidInputError, match="Cannot find the ROS package 'parts'"):
        read_urdf(workspace / "cell" / "cell.urdf.xacro", {"side": "left"})


def test_only_xacro_files_need_xacro(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "xacro", None)
    plain = ROBOT.format("<!-- <xacro:part/> -->")
    for name in ("r.urdf", "r.xacro"):
        (tmp_path / name).write_text(plain)
    assert read_urdf(tmp_path / "r.urdf") == plain
    with pytest.raises(InvalidInputError, match="pip install xacro"):
        read_urdf(tmp_path / "r.xacro")


def test_a_declared_encoding_is_used_once(tmp_path):
    text = '\n<?xml version="1.0" encoding="koi8-r"?><robot name="рука"/>'
    (tmp_path / "r.urdf").write_bytes(text.encode("koi8-r"))
    assert ElementTree.fromstring(read_urdf(tmp_path / "r.urdf").encode()).get("name") == "рука"


def test_a_file_of_another_kind_is_refused(config_dir):
    with pytest.raises(InvalidInputError, match="not XML"):
        read_urdf(config_dir / "joint_limits.yaml")
