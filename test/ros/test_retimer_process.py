"""How the node starts and ends, and the demo."""

import re
import signal
import subprocess
import sys

import pytest
from retimer_requests import (
    CELL,
    JOB,
    LIFT_URDF,
    ErrorCode,
    RetimeTrajectory,
    box,
    call_retime,
    duration,
    job_request,
    lift_request,
)


@pytest.mark.parametrize(
    ("parameters", "word"),
    [
        ({"joint_limits_file": "/nowhere/limits.yaml"}, "/nowhere/limits.yaml"),
        ({"default_max_acceleration": "fast"}, "default_max_acceleration must be a number"),
        (CELL | {"gravity": [0.0, -9.81]}, "gravity"),
    ],
    ids=["missing file", "wrong type", "bad value"],
)
def test_a_bad_parameter_stops_the_start_with_one_line(graph, parameters, word):
    node = graph.start("retimer_node", parameters, namespace="/bad")
    assert node.wait() == 2
    [line] = node.output.splitlines()
    assert word in line


def test_a_node_with_a_description_parameter_and_no_gripper(graph):
    from rcl_interfaces.srv import DescribeParameters, ListParameters

    parameters = {"robot_description": LIFT_URDF, "default_max_acceleration": 4, "griper_file": "x"}
    parameters["robot_description_planning"] = {"cartesian_limits": {"max_trans_vel": 0.1}}
    node = graph.start("retimer_node", parameters, namespace="/lift")
    assert duration(call_retime(graph, lift_request(), "/lift")) == pytest.approx(2.25, rel=0.01)
    refusal = call_retime(graph, lift_request(box=box(), no_box=False), "/lift")
    assert refusal.error_code == ErrorCode.INVALID_GRIPPER
    assert "gripper_file" in refusal.message
    assert "Did you mean 'gripper_file'?" in node.output
    assert "does not read robot_description_planning.cartesian_limits" in node.output

    prefix = "/lift/suction_retimer"
    listed = graph.call(ListParameters, f"{prefix}/list_parameters", ListParameters.Request())
    ours = set(listed.result.names) - {"use_sim_time", "start_type_description_service"}
    request = DescribeParameters.Request(names=sorted(ours))
    described = graph.call(DescribeParameters, f"{prefix}/describe_parameters", request)
    assert ours >= {"urdf_file", "robot_description", "joint_limits_file", "gripper_file"}
    assert all(entry.description and entry.read_only for entry in described.descriptors)

    assert node.stop(signal.SIGTERM) == 0
    assert "Traceback" not in node.output


def test_ctrl_c_twice_in_the_middle_of_work_is_clean(graph):
    node = graph.start("retimer_node", CELL, namespace="/busy")
    client = graph.client(RetimeTrajectory, "/busy/suction_retimer/retime")
    futures = [client.call_async(job_request()) for _ in range(200)]
    graph.spin_until(futures[0].done)
    node.process.send_signal(signal.SIGINT)
    assert node.stop(signal.SIGINT) == 0
    assert not futures[-1].done()
    assert "Traceback" not in node.output


_DISGUISED_INTERRUPT = """
import signal, sys
from rclpy.node import Node
from suction_grasp_totp.ros.running import run_node

def interrupted():
    try:
        signal.getsignal(signal.SIGINT)()  # Python's handler runs before rclpy shuts down
    except KeyboardInterrupt as error:
        raise SystemError("as from a C function") from error
    except TypeError:
        sys.exit("the node went on")

def make_node():
    node = Node("interrupted")
    node.create_timer(0.01, interrupted)
    return node

sys.exit(run_node(make_node))
"""


def test_ctrl_c_inside_c_code_is_clean(graph):
    command = [sys.executable, "-c", _DISGUISED_INTERRUPT]
    done = subprocess.run(
        command, env=graph.environment, capture_output=True, text=True, timeout=60
    )
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr


def python(*arguments):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_a_client_loads_none_of_the_library():
    code = "import sys, suction_grasp_totp.srv; print({'scipy', 'pinocchio'} & set(sys.modules))"
    assert python("-c", code).strip() == "set()"


def test_the_demo_shows_that_retiming_beats_slowing_down():
    output = python("-m", "suction_grasp_totp.ros.demo")
    table = re.findall(r" (\S+) s +(-?[\d.]+)  (.*)", output)
    fast, slowed, retimed, _ = (float(row[0]) for row in table)
    assert fast == pytest.approx(JOB.reachable["dense_without_grasp"], rel=0.05)
    assert fast < retimed < 0.95 * slowed
    assert [row[2] for row in table] == ["drops the box", "holds", "holds", "holds"]
    loose, settled = map(float, re.findall(r"Hz;.* mm, and by (\S+) mm on arrival", output))
    assert settled <= 5 < loose
    assert "stiffness is assumed" in output
