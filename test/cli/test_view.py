"""--view. The page itself needs viser, and what it shows does not."""

import base64
import re
import signal
import subprocess
import sys
from dataclasses import replace
from http.client import HTTPConnection
from importlib import metadata
from types import SimpleNamespace

import numpy as np
import pytest
from playback_check import Cell, played
from tool_check import tool_states

from suction_grasp_totp import Obstacle, Robot, Scene, retime
from suction_grasp_totp.cli.view import flag
from suction_grasp_totp.cli.view.animation import Move, animate
from suction_grasp_totp.example import load_pallet_jobs

JOB = load_pallet_jobs()[0]


@pytest.fixture
def viser():
    return pytest.importorskip("viser", minversion="1.1", reason="viser is not installed")


@pytest.fixture
def retiming(config_dir, cell_flags):
    return ["retime", config_dir / "pallet" / "00_path.csv", *cell_flags]


def lips(cell, trajectory, times):
    q = played(trajectory)(np.minimum(times, trajectory.duration))
    return tool_states(cell, trajectory.joint_names, q, 0 * q, "suction_frame")[0]


def centres(parts, role):
    """Return (shapes, frames, 3)."""
    shapes = [(part, shape) for part in parts if part.role == role for shape in part.shapes]
    return np.array([(part.poses @ shape.pose)[:, :3, 3] for part, shape in shapes])


def test_each_box_follows_its_own_move_and_the_obstacles_stand(robot, gripper, cell):
    quick = retime(robot, JOB.joint_names, JOB.path, path_tolerance=0.2)
    slow = retime(robot, JOB.joint_names, JOB.path)
    scene = Scene([Obstacle("lamp", sphere=0.1, xyz=(1, 2, 3))])
    held = {"gripper": gripper, "box": JOB.box, "scene": scene, "waypoints": JOB.path}
    shown = animate(robot, Move("Quick", quick), Move("Slow", slow), **held)

    assert shown.times[-1] == slow.duration > quick.duration
    for parts, trajectory in ((shown.parts, quick), (shown.ghost, slow)):
        expected = lips(cell, trajectory, shown.times) @ [0, 0, JOB.box.size[2] / 2, 1]
        np.testing.assert_allclose(centres(parts, "box")[0], expected[:, :3], atol=1e-9)
        assert len(centres(parts, "link")) == 8
    assert centres(shown.parts, "obstacle").tolist() == [[[1, 2, 3]]]
    assert not len(centres(shown.ghost, "obstacle"))
    assert shown.track.caption == f"Quick: {quick.duration:.3f} s"
    assert shown.given_track.caption == f"Slow: {slow.duration:.3f} s"
    corners = tool_states(cell, JOB.joint_names, JOB.path, 0 * JOB.path, "suction_frame")[0]
    misses = np.linalg.norm(shown.given_track.points - corners[:, None, :3, 3], axis=2)
    assert misses.min(axis=1).max() < 1e-9
    assert not shown.warnings


def test_an_arm_whose_meshes_are_missing_is_drawn_as_sticks(config_dir, limits):
    urdf = (config_dir / "robot.urdf").read_text()
    urdf = urdf.replace('<sphere radius="0.13"/>', '<mesh filename="nowhere.stl"/>')
    robot = Robot.from_urdf_string(urdf, limits)
    move = retime(robot, JOB.joint_names, JOB.path)
    shown = animate(robot, Move("Move", move))
    assert re.search("as sticks.*nowhere.stl", shown.warnings[0])
    stick = shown.parts[-1]
    tip = stick.poses @ stick.shapes[-1].pose @ [0, 0, stick.shapes[-1].size[2] / 2, 1]
    np.testing.assert_allclose(tip, lips(Cell(urdf, {}, {}), move, shown.times)[..., 3], atol=1e-9)


def test_links_whose_place_is_unknown_are_named(robot):
    wrist = {"joint5": 0, "joint6": 0}
    move = retime(robot, JOB.joint_names[:5], JOB.path[:, :5], fixed_positions=wrist)
    shown = animate(robot, Move("Move", replace(move, fixed_positions={})))
    assert "leaves out link5, link6" in shown.warnings[0]


def test_a_view_that_cannot_be_made_is_refused_before_any_work(
    command, retiming, tmp_path, monkeypatch
):
    answer = command(*retiming, "--view", tmp_path / "move.png")
    assert answer.code == 2 and "must end in .html" in answer.err

    def missing(name):
        raise metadata.PackageNotFoundError(name)

    for version in (missing, lambda name: "1.0.9"):
        metadata_of_viser = SimpleNamespace(
            version=version, PackageNotFoundError=metadata.PackageNotFoundError
        )
        monkeypatch.setattr(flag, "metadata", metadata_of_viser)
        answer = command(*retiming, "-o", tmp_path / "move.csv", "--view", tmp_path / "move.html")
        assert answer.code == 2 and 'pip install "viser>=1.1"' in answer.err
    assert not list(tmp_path.iterdir())


def recorded(page):
    """Return the recording in a page, by viser's own file format."""
    import msgspec
    import zstandard

    packed = base64.b64decode(re.search('__VISER_EMBED_DATA__="([^"]+)"', page)[1])
    data = zstandard.decompress(packed[8:])
    return msgspec.msgpack.decode(data[8 : 8 + int.from_bytes(data[:8], "little")])


@pytest.mark.usefixtures("viser")
def test_the_page_holds_both_moves(command, retiming, cell_flags, cell, tmp_path):
    file, move = tmp_path / "move.html", tmp_path / "move.csv"
    given = command(*retiming, "--json").json["duration"]
    answer = command(*retiming, "--path-tolerance", 0.1, "--view", file, "-o", move, "--json")
    page = file.read_text()
    assert f"Retimed: {answer.json['duration']:.3f} s" in page
    assert f"Given path: {given:.3f} s" in page
    assert not re.search(r'(src|href)="(https?:)?//', page)
    end = tool_states(cell, JOB.joint_names, JOB.path, 0 * JOB.path, "suction_frame")[0][-1, :3, 3]
    for group, duration in (("move", answer.json["duration"]), ("ghost", given)):
        time, message = [
            (time, message)
            for time, message in recorded(page)["messages"]
            if message["type"] == "SetPositionMessage" and f"/{group}/box" in message["name"]
        ][-1]
        np.testing.assert_allclose(message["position"], end, atol=1e-3)
        assert time == pytest.approx(duration, abs=0.05)

    assert command("check", move, *cell_flags, "--view", file).code == 0
    assert "Passes: " in file.read_text()
    assert command("resume", move, "--at", 0.3, "--stop", *cell_flags, "--view", file).code == 0
    assert re.search("Before: .*Resumed: ", file.read_text()[-1000:])


@pytest.mark.usefixtures("viser")
def test_the_page_is_served_on_loopback_until_ctrl_c(retiming):
    line = [sys.executable, "-m", "suction_grasp_totp.cli", *map(str, retiming)]
    with subprocess.Popen(
        [*line, "--view"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A shell that starts the tests in the background has them ignore Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            announced = next(text for text in process.stderr if text.startswith("Open "))
            port = int(re.search(r"http://127\.0\.0\.1:(\d+)/", announced)[1])

            def get(path, **headers):
                connection = HTTPConnection("127.0.0.1", port, timeout=20)
                connection.request("GET", path, headers=headers)
                with connection.getresponse() as response:
                    return response.status, response.read().decode()

            status, page = get("/")
            assert status == 200 and "Retimed: " in page
            assert get("/setup.py")[0] == 404
            assert get("/", Host="elsewhere.invalid")[0] == 403
            process.send_signal(signal.SIGINT)
            assert process.wait(20) == 0
            assert process.stdout.read().startswith("duration")
        finally:
            process.kill()
