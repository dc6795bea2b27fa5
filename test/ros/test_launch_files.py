"""The launch files, through the real `ros2 launch`."""

import shutil
import subprocess
from pathlib import Path

import pytest

pytest.importorskip("suction_grasp_totp.srv", reason="needs the workspace: use scripts/in-ros")
pytest.importorskip("launch_ros", reason="needs launch_ros, which has no wheel")
pytest.importorskip("ros2launch", reason="needs the ros2 command, which has no wheel")

import numpy as np
from geometry_msgs.msg import WrenchStamped
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python

from suction_grasp_totp.msg import GraspState
from suction_grasp_totp.ros.demo.monitor_demo import record_move
from suction_grasp_totp.ros.local_graph import PACKAGE, NodeProcess, example_parameters

LAUNCH = [shutil.which("ros2"), "launch", "--noninteractive"]
PARENT = """
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch_ros.actions import PushRosNamespace, SetParameter

def generate_launch_description():
    push = [PushRosNamespace({namespace!r})] if {namespace!r} else []
    cell = IncludeLaunchDescription({cell!r}, launch_arguments={arguments!r})
    return LaunchDescription([SetParameter("use_sim_time", True), *push, cell])
"""


@pytest.fixture
def launch(graph, tmp_path):
    """Starts launch files, and requires that every node ends cleanly on Ctrl-C."""
    started = []

    def start(name, **arguments):
        file = [name] if isinstance(name, Path) else [PACKAGE, f"{name}.launch.py"]
        command = [*LAUNCH, *file, *(f"{k}:={v}" for k, v in arguments.items())]
        started.append(NodeProcess(command, graph.environment, tmp_path / f"{len(started)}.log"))

    yield start
    for status, process in [(process.stop(), process) for process in started]:
        assert (status, "ERROR" in process.output) == (0, False), process.output


def run(graph, *arguments):
    return subprocess.run(
        [*LAUNCH, PACKAGE, *arguments],
        env=graph.environment,
        capture_output=True,
        text=True,
        timeout=60,
    )


def parameters(graph, node, *names):
    response = graph.call(
        GetParameters, f"{node}/get_parameters", GetParameters.Request(names=names)
    )
    return [parameter_value_to_python(value) for value in response.values]


@pytest.mark.parametrize("name", ["retimer", "grasp_monitor", "cell", "demo"])
def test_every_argument_is_described(graph, name):
    listing = run(graph, f"{name}.launch.py", "--show-args").stdout
    assert all(f"'{word}'" in listing for word in ("namespace", "use_sim_time", "gripper_file"))
    assert "no description given" not in listing


def test_a_missing_parameter_file_stops_the_launch(graph):
    result = run(graph, "grasp_monitor.launch.py", "monitor_params_file:=missing.yaml")
    assert result.returncode != 0
    assert "'missing.yaml' is not a file" in result.stdout + result.stderr


def test_arguments_override_the_parameter_file_only_where_given(
    graph, launch, config_dir, tmp_path
):
    six, urdf = config_dir / "gripper_6.yaml", config_dir / "robot.urdf"
    text = (config_dir / "monitor_params.yaml").read_text()
    text = text.replace('gripper_file: ""', "gripper_file: overridden.yaml")
    text = text.replace('urdf_file: ""', f"urdf_file: {urdf}")
    (tmp_path / "mine.yaml").write_text(text.replace("warn_margin: 0.2", "warn_margin: 0.4"))
    launch("grasp_monitor", monitor_params_file=tmp_path / "mine.yaml", gripper_file=six)
    launch("retimer", use_sim_time="true", **example_parameters())
    found = parameters(graph, "/grasp_monitor", "gripper_file", "urdf_file", "warn_margin")
    assert found == [str(six), str(urdf), 0.4]
    assert parameters(graph, "/suction_retimer", "use_sim_time", "urdf_file") == [True, str(urdf)]


@pytest.mark.parametrize("namespace", ["", "/pushed"])
def test_arguments_outlast_a_parents_set_parameter(graph, launch, config_dir, tmp_path, namespace):
    files = {name: str(file) for name, file in example_parameters().items()}
    cell, parent = config_dir.parent / "launch/cell.launch.py", tmp_path / "parent.launch.py"
    parent.write_text(
        PARENT.format(namespace=namespace, cell=str(cell), arguments=[*files.items()])
    )
    launch(parent)
    for node in ("suction_retimer", "grasp_monitor"):
        found = parameters(graph, f"{namespace}/{node}", "use_sim_time", "gripper_file")
        assert found == [True, files["gripper_file"]]


def test_two_cells_run_side_by_side(graph, launch, config_dir):
    cells = {"left": (8, 400.0), "right": (6, 600.0)}
    for name, (cups, _) in cells.items():
        files = example_parameters() | {"gripper_file": config_dir / f"gripper_{cups}.yaml"}
        launch("cell", namespace=name, wrench_topic="ft/wrench", **files)
    for name, (cups, pull) in cells.items():
        (gripper_file,) = parameters(graph, f"/{name}/suction_retimer", "gripper_file")
        assert gripper_file.endswith(f"gripper_{cups}.yaml")
        assert first_state(graph, name, pull).min_margin == pytest.approx(1 - pull / cups / 118.6)


def first_state(graph, namespace, pull):
    states, reading = [], WrenchStamped()
    reading.wrench.force.z = pull
    graph.node.create_subscription(
        GraspState, f"/{namespace}/grasp_monitor/state", states.append, 9
    )
    sensor = graph.node.create_publisher(WrenchStamped, f"/{namespace}/ft/wrench", 1)
    graph.spin_until(lambda: sensor.publish(reading) or (states and states[-1].valid))
    return states[-1]


def test_the_demo_plays_in_a_namespace(graph, launch):
    launch("demo", namespace="shown", job=1)
    recording = record_move(graph, "/shown")
    assert np.median(np.abs(recording.measured - recording.planned)) < 0.01
