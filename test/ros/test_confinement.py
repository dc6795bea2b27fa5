"""What keeps the demo and the tests from a robot on the network."""

import pytest

pytest.importorskip("suction_grasp_totp.srv", reason="needs the workspace: use scripts/in-ros")

from suction_grasp_totp.ros.confinement import this_host_only
from suction_grasp_totp.ros.local_graph import LocalGraph


@pytest.mark.parametrize(("distro", "value"), [("humble", "1"), ("", "1"), ("jazzy", None)])
def test_a_distribution_that_may_not_know_the_range_gets_the_old_variable(
    monkeypatch, distro, value
):
    monkeypatch.setenv("ROS_DISTRO", distro)
    assert this_host_only().get("ROS_LOCALHOST_ONLY") == value


def test_a_local_graph_drops_the_users_discovery_settings(monkeypatch):
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "OFF")
    monkeypatch.setenv("ROS_STATIC_PEERS", "127.0.0.1")
    with LocalGraph() as graph:
        assert graph.environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
        assert "ROS_STATIC_PEERS" not in graph.environment
