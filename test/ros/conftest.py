import pytest


@pytest.fixture(scope="module")
def graph():
    """A private ROS graph. Nodes started in it are stopped after the module's last test."""
    reason = "needs the built ROS workspace: run it through scripts/in-ros"
    pytest.importorskip("suction_grasp_totp.srv", reason=reason)
    from suction_grasp_totp.ros.local_graph import LocalGraph

    with LocalGraph() as graph:
        yield graph
