"""Both nodes start from the parameter file that `suction-totp init` writes."""

from pathlib import Path

from retimer_requests import RetimeTrajectory, box, call_retime, path
from std_srvs.srv import Trigger

from suction_grasp_totp.cli.main import main

URDF = Path(__file__).parents[1] / "support" / "small_arm.urdf"
FLAGS = (
    "--offset 180mm --gripper-mass 1.8 --grid 2 2 --pitch 0.1 --cup-diameter 50mm "
    "--pull-off-force 80 --default-max-acceleration 8 --default-max-jerk 200"
)


def test_both_nodes_start_from_it(graph, tmp_path):
    folder = tmp_path / "my cell"
    assert main(["init", "--urdf", str(URDF), "-o", str(folder), *FLAGS.split()]) == 0
    given = ["--params-file", str(folder / "node_params.yaml")]
    nodes = [
        graph.start(name, namespace="/left", ros_args=given)
        for name in ("retimer_node", "grasp_monitor_node")
    ]
    turn = path(["turn", "shoulder", "elbow", "wrist"], [[x, 0, 0, 1.57] for x in (0, 1)])
    request = RetimeTrajectory.Request(path=turn, box=box((0.3, 0.2, 0.15), 3))
    response = call_retime(graph, request, "/left")
    assert response.success, response.message
    assert 0.5 <= response.min_margin < 1
    assert not graph.call(Trigger, "/left/grasp_monitor/tare", Trigger.Request()).success
    assert not any("ignored" in node.output for node in nodes)
