"""The demo's loop, through three real nodes: tare, weigh, retime for that box, play, monitor."""

import numpy as np
import pytest

pytest.importorskip("suction_grasp_totp.srv", reason="needs the workspace: use scripts/in-ros")

from suction_grasp_totp.ros.demo.monitor_demo import format_recording, record_move, start_cell


def test_the_monitors_margins_follow_the_plans(graph):
    cell = start_cell(graph)
    recording = record_move(graph)
    assert "The box weighs 16.2" in cell.output or "The box weighs 16.19" in cell.output
    assert np.ptp(recording.planned) > 0.5
    assert recording.planned.min() >= 0
    # A busy computer drops joint states, which spoils some readings' compensation.
    assert np.median(np.abs(recording.measured - recording.planned)) < 0.01
    assert f"Over {len(recording.times)} readings" in format_recording(recording)[-1]
