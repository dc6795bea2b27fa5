"""The demo's loop, through three real nodes: tare, weigh, retime for that box, play, monitor."""

import numpy as np
import pytest

pytest.importorskip("suction_grasp_totp.srv", reason="needs the workspace: use scripts/in-ros")

from suction_grasp_totp.ros.demo.monitor_demo import format_recording, record_move, start_cell
from suction_grasp_totp.ros.local_graph import LocalGraph


@pytest.mark.parametrize("gripper_file", ["gripper_elastic.yaml", "gripper_8.yaml"])
def test_the_monitors_margins_follow_the_plans(gripper_file):
    with LocalGraph() as graph:
        cell = start_cell(graph, gripper_file)
        recording = record_move(graph)
        output = cell.output
    assert ("rocks at" in output) == ("elastic" in gripper_file)
    assert "The box weighs 16.2" in output or "The box weighs 16.19" in output
    assert np.ptp(recording.planned) > 0.5
    assert recording.planned.min() >= 0
    # A busy computer drops joint states, which spoils some readings' compensation.
    assert np.median(np.abs(recording.measured - recording.planned)) < 0.01
    assert f"Over {len(recording.times)} readings" in format_recording(recording)[-1]
