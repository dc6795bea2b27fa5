import pytest


@pytest.fixture(scope="module")
def graph():
    """A private ROS graph for one module; the modules skip themselves where ROS is missing."""
    from suction_grasp_totp.ros.local_graph import LocalGraph

    with LocalGraph() as graph:
        yield graph


@pytest.fixture(scope="module")
def job():
    """A top grasp whose box, not the joints, limits the speed."""
    from suction_grasp_totp.example import load_jobs

    return load_jobs()[0]
