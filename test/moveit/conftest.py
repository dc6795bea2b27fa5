import pytest

from suction_grasp_totp import retime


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


@pytest.fixture(scope="module")
def running_cell(graph, job, config_dir, tmp_path_factory):
    from moveit_cell import Cell

    return Cell(graph, job, config_dir, tmp_path_factory.mktemp("move_group"))


@pytest.fixture
def cell(running_cell):
    """The arm is at the start, with nothing attached and nothing in the world."""
    running_cell.reset()
    running_cell.supply(0.0)
    return running_cell


@pytest.fixture
def duration_for(cell, robot, gripper, job):
    """The library's duration for the straight move that OMPL finds in an empty world."""

    def duration_for(box, **options):
        path, held_by = [cell.start, cell.goal], gripper if box else None
        trajectory = retime(robot, job.joint_names, path, gripper=held_by, box=box, **options)
        return pytest.approx(trajectory.duration, rel=0.01)

    return duration_for
