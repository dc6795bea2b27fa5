"""Decoding, locations and atomic writes."""

import os
from pathlib import Path

import pytest

from suction_grasp_totp.errors import ErrorCode, InvalidInputError
from suction_grasp_totp.formats.text import MAX_FILE_BYTES, read_text, write_atomically

TEXT = "Gelenk_ä,joint2\n0.5,-1\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_encoding_and_line_end_reads_alike(tmp_path, encoding, line_end):
    file = tmp_path / "path.csv"
    file.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_text(file) == TEXT


@pytest.mark.parametrize(
    ("name", "encoding"), [("плечо", "cp1251"), ("関節", "cp932"), ("kloub_č", "cp1250")]
)
def test_expected_names_choose_the_code_page(tmp_path, name, encoding):
    file = tmp_path / "path.csv"
    file.write_bytes(f"{name}\n1\n".encode(encoding))
    assert read_text(file, expected=["other", name]) == f"{name}\n1\n"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (b"PK\x03\x04rest", "Save it as CSV"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
        ("a,b".encode("utf-16")[:-1], "damaged"),
    ],
)
def test_what_is_not_text_is_refused(tmp_path, data, cause):
    (tmp_path / "file").write_bytes(data)
    with pytest.raises(InvalidInputError, match=f"file: .*{cause}"):
        read_text(tmp_path / "file")


def test_what_is_not_a_file_is_refused(tmp_path):
    os.mkfifo(tmp_path / "idle_pipe")
    for location in (tmp_path, tmp_path / "missing", tmp_path / "idle_pipe", "", "a\0b", None, 0):
        with pytest.raises(InvalidInputError) as refusal:
            read_text(location)
        assert refusal.value.code == ErrorCode.INVALID_FILE


def test_a_file_past_the_limit_is_refused(tmp_path):
    with open(tmp_path / "huge", "wb") as stream:
        stream.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InvalidInputError, match="larger than 64 MiB") as refusal:
        read_text(tmp_path / "huge")
    assert refusal.value.code == ErrorCode.TOO_LARGE


@pytest.mark.parametrize(
    ("variable", "folder"),
    [("AMENT_PREFIX_PATH", "share/my_cell"), ("ROS_PACKAGE_PATH", "clone/description")],
)
def test_package_urls_resolve_without_ros(tmp_path, monkeypatch, variable, folder):
    (tmp_path / folder).mkdir(parents=True)
    (tmp_path / folder / "package.xml").write_text("<package><name>my_cell</name></package>")
    (tmp_path / folder / "a.txt").write_text("found")
    with pytest.raises(InvalidInputError, match="Cannot find the ROS package 'my_cell'"):
        read_text("package://my_cell/a.txt")
    monkeypatch.setenv(variable, f"{tmp_path / 'elsewhere'}:{tmp_path}")
    assert read_text("package://my_cell/a.txt") == "found"
    assert read_text(Path("package://my_cell/a.txt")) == "found"


def test_a_write_follows_a_link_and_keeps_the_mode(tmp_path):
    target, link = tmp_path / "a b.csv", tmp_path / "latest.csv"
    target.write_text("old")
    target.chmod(0o640)
    link.symlink_to(target)
    write_atomically(link, "new")
    assert read_text(target.as_uri()) == "new"
    assert link.is_symlink()
    assert target.stat().st_mode & 0o777 == 0o640


def test_a_full_disk_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def disk_full(descriptor):
        raise OSError(28, "No space left on device")

    file = tmp_path / "out.csv"
    file.write_text("old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(InvalidInputError, match="No space left"):
        write_atomically(file, "new")
    assert file.read_text() == "old"
    assert list(tmp_path.iterdir()) == [file]
