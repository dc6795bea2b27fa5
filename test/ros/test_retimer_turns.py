"""A slow request does not block the cell, and the node's parameters take what a cell has."""

import numpy as np
import pytest
from retimer_requests import (
    CELL,
    JOB,
    LIFT_URDF,
    ErrorCode,
    RetimeTrajectory,
    call_retime,
    duration,
    job_request,
    lift_request,
    path,
)

LONG = path(JOB.joint_names, np.vstack([JOB.corners] * 500))


@pytest.fixture(scope="module")
def node(graph):
    return graph.start("retimer_node", CELL)


def test_a_time_limit_ends_a_request(graph, node):
    refusal = call_retime(graph, job_request(path=LONG, time_limit=0.05))
    assert (refusal.error_code, refusal.trajectory.points) == (ErrorCode.TIMED_OUT, [])
    assert call_retime(graph, job_request(time_limit=50.0)).success
    assert call_retime(graph, job_request(time_limit=-1.0)).error_code == ErrorCode.INVALID_OPTION


def test_a_moving_end_is_warned_of(graph, node):
    request = job_request()
    onward = (0.1 * (JOB.corners[-1] - JOB.corners[-2])).tolist()
    request.path.points[-1].velocities = onward
    response = call_retime(graph, request)
    assert response.success, response.message
    assert list(response.trajectory.points[-1].velocities) == pytest.approx(onward)
    assert "ends moving" in response.warnings[-1]


def test_short_requests_pass_long_ones_and_the_node_still_ends_cleanly(graph, node):
    client = graph.client(RetimeTrajectory, "/suction_retimer/retime")
    alone = call_retime(graph, job_request())
    slow = [client.call_async(job_request(path=LONG)) for _ in range(3)]
    for _ in range(5):
        assert call_retime(graph, job_request()) == alone
    assert not any(future.done() for future in slow)
    assert node.stop() == 0
    assert "Traceback" not in node.output


@pytest.mark.parametrize("as_lists", [True, False], ids=["parameter file", "launch argument"])
def test_xacro_arguments_and_several_limits_files(graph, tmp_path, as_lists):
    xacro = LIFT_URDF.replace(
        'upper="3" velocity="1"', 'upper="$(arg top)" velocity="$(arg speed)"'
    )
    xacro = xacro.replace("<robot ", '<robot xmlns:xacro="http://www.ros.org/wiki/xacro" ')
    (tmp_path / "lift.xacro").write_text(xacro)
    (tmp_path / "a.yaml").write_text(
        "joint_limits: {lift: {has_acceleration_limits: true, max_acceleration: 1}}"
    )
    (tmp_path / "b.yaml").write_text("joint_limits: {lift: {max_acceleration: 4}}")
    files, arguments = [str(tmp_path / "a.yaml"), str(tmp_path / "b.yaml")], ["top:=3", "speed:=2"]
    parameters = {
        "urdf_file": tmp_path / "lift.xacro",
        "joint_limits_file": files if as_lists else ",".join(files),
        "default_max_jerk": 40,
    }
    namespace = f"/lift_{as_lists}"
    if as_lists:
        lacking = graph.start("retimer_node", parameters, namespace="/lacking")
        assert lacking.wait() == 2
        assert "xacro_args" in lacking.output
    parameters["xacro_args"] = arguments if as_lists else " ".join(arguments)
    graph.start("retimer_node", parameters, namespace=namespace)
    # Two metres at 2 m/s, 4 m/s² and 40 or 10 m/s³.
    response = call_retime(graph, lift_request(), namespace)
    assert duration(response) == pytest.approx(2 / 2 + 2 / 4 + 4 / 40, rel=0.01)
    response = call_retime(graph, lift_request(default_max_jerk=10.0), namespace)
    assert duration(response) == pytest.approx(2 / 2 + 2 / 4 + 4 / 10, rel=0.01)
